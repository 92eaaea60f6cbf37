"""The vertices of a fragmentation graph: the subformulas of a candidate that explain a peak.

Carbon weighs exactly 12, so a peak is explained by some heteroatoms and h hydrogens when their mass equals the
peak's modulo 12. One index per spectrum lists every (peak, h) by that residue. A candidate then costs one look-up for
each subset of its heteroatoms, and no peak is ever decomposed over the whole alphabet.

A subformula's counts are packed into one 64-bit integer, its *word*. Each count has a spare bit above it, so testing
whether one formula contains another is a subtraction and a mask. A fragment with several charges has its own atoms in
that word, and the key and unsaturation of its singly charged form.
"""

from typing import NamedTuple

import numpy as np

from fraggraph.annotate.calibration import error_density
from fraggraph.annotate.candidates.readings import Candidates
from fraggraph.annotate.evidence import Evidence
from fraggraph.annotate.fragments.frequencies import (
    EXCESS_RANGE,
    MOST_ATOMS,
    SHARE_BINS,
    FrequencyTables,
    look_up,
    uncommon_loss,
)
from fraggraph.chem import elements
from fraggraph.chem.alphabet import CARBON, HYDROGEN, Alphabet, Counts, Floats, Mask
from fraggraph.jit import compiled, inlined, inner

# The columns of `Vertices.ints`: the packed formula, its key for look-ups, twice its rings and double bonds, and its
# unsigned charge.
WORD, KEY, UNSATURATION, CHARGE, INT_COLUMNS = range(5)
# The columns of `Vertices.floats`.
FROM_ROOT = 0  # the likelihood ratio of the fragment as a direct loss from the precursor, against noise
ERROR = 1  # the peak's m/z minus the formula's, in Da; recalibrated, unless it fits better as measured
LIKELIHOOD = 2  # the part of any such ratio that comes from the peak's mass error and intensity
AS_FRAGMENT = 3  # its probability as a common fragment
AS_CLEAVAGE = 4  # as a random cleavage of the molecule
AS_ROOT_LOSS = 5  # as a common loss from the precursor, or from its core
MASS = 6  # the measured mass of its atoms
FLOAT_COLUMNS = 7
# A peak keeps this many of its likeliest formulas, which bounds a graph's size.
FORMULAS_PER_PEAK = 10
# A lighter fragment carries one charge; a heavier one has each further charge at these odds.
_LEAST_MASS_PER_CHARGE, _FURTHER_CHARGE = 110.0, 0.25
# The probability of the ion that is left when the adduct or the other molecule leaves.
_CORE = 0.1
# The index divides the 12 Da of residues into this many buckets, of 6 mDa each. It is a power of two, for masking.
_BUCKETS = 2048
_HYDROGEN_MASS = elements.MASS["H"]
# Heteroatom subsets that one candidate may try; real molecules have thousands.
_MAX_SUBSETS = 300_000


class PeakIndex(NamedTuple):
    """The chosen peaks, and every way to read one as hydrogens plus carbons plus a rest of heteroatoms."""

    # A row for each peak, heaviest first, as in `Evidence` and its `Calibration`.
    mass: Floats
    sigma: Floats
    tolerance: Floats
    odds: Floats
    drift: Floats
    doubt: float
    # For each bucket of the rest's mass modulo 12: where its entries start.
    starts: Counts
    # A row for each entry, within a bucket by rising hydrogen count.
    peak: Counts
    hydrogens: Counts
    charge: Counts


class Precursors(NamedTuple):
    """Candidates and their alphabet as plain arrays, for compiled code."""

    # A row for each candidate, as in `Candidates`.
    ions: Counts
    monomers: Counts
    molecules: Counts
    multimer: Counts
    core_keys: Counts
    # The bit at which each count starts in a word, and last the word's length.
    offsets: Counts
    # A row for each element, as in `Alphabet`.
    mass: Floats
    bonds: Counts
    keys: Counts
    # Signed.
    charge: int


class Vertices(NamedTuple):
    """One candidate's most probable subformulas for each peak."""

    # For each peak, its number of formulas.
    sizes: Counts
    # A row for each formula, with the columns above. Each peak has the same number of rows, of which the first `sizes`
    # are filled.
    ints: Counts
    floats: Floats


def index_peaks(evidence: Evidence, rows: Counts | slice = slice(None)) -> PeakIndex:
    """The index of the chosen peaks, or of these ``rows`` of them."""
    columns = (evidence.mass, evidence.calibration.sigma, evidence.tolerance, evidence.odds, evidence.calibration.drift)
    mass, sigma, tolerance, odds, drift = (np.ascontiguousarray(column[rows]) for column in columns)
    starts, nowhere = np.zeros(_BUCKETS + 2, np.int64), np.empty((3, 0), np.int64)
    # A counting sort: the first pass sizes the buckets, and the second fills them.
    _list_entries(mass, tolerance, drift, evidence.charge, starts[2:], nowhere)
    entries = np.empty((3, starts.cumsum(out=starts)[-1]), np.int64)
    _list_entries(mass, tolerance, drift, evidence.charge, starts[1:], entries)
    return PeakIndex(mass, sigma, tolerance, odds, drift, evidence.calibration.doubt, starts, *entries)


@compiled
def _list_entries(mass: Floats, tolerance: Floats, drift: Floats, most: int, places: Counts, entries: Counts) -> None:
    """Go through every peak, charge up to ``most``, and number of hydrogens, and count it in its buckets.

    ``places`` has each bucket's next free place. If ``entries`` has room, the entry is written there too.
    """
    # No ion has more hydrogens than about a sixth of its mass: a saturated chain has a seventh.
    for hydrogens in range(int(mass[0] * most / 6) + 11 if len(mass) else 0):
        for charge in range(1, most + 1):
            for peak in range(len(mass)):
                if hydrogens > mass[peak] * charge / 6 + 8 or (charge > 1 and mass[peak] < _LEAST_MASS_PER_CHARGE):
                    continue
                # Whole carbons are added, so that nothing is negative.
                rest = mass[peak] * charge - hydrogens * _HYDROGEN_MASS + 120
                first = int((rest + (min(drift[peak], 0.0) - tolerance[peak]) * charge) * (_BUCKETS / 12))
                last = int((rest + (max(drift[peak], 0.0) + tolerance[peak]) * charge) * (_BUCKETS / 12))
                for bucket in range(first, last + 1):
                    place = places[bucket & (_BUCKETS - 1)]
                    places[bucket & (_BUCKETS - 1)] += 1
                    if entries.shape[1]:
                        entries[0, place], entries[1, place], entries[2, place] = peak, hydrogens, charge


def singly_charged_keys(ions: Counts, alphabet: Alphabet, charge: int) -> Counts:
    """The key of each ion with all but one of its charges taken off as protons. ``charge`` has its sign."""
    return ions @ alphabet.keys - (charge - np.sign(charge)) * alphabet.keys[HYDROGEN]


def word_offsets(candidates: Candidates) -> Counts:
    """For each candidate, the bit at which each element's count starts in a word, and last the word's length."""
    offsets = np.zeros((len(candidates), candidates.ions.shape[1] + 1), np.int64)
    _lay_out_words(candidates.ions, candidates.shifts, candidates.multimer, offsets)
    return offsets


@compiled
def _lay_out_words(ions: Counts, shifts: Counts, multimer: Counts, offsets: Counts) -> None:
    """Fill ``offsets``: each element of the ion gets the bits that its count needs, and a spare one."""
    for row in range(len(ions)):
        for element in range(ions.shape[1]):
            widest, bits = ions[row, element], 0
            if multimer[row] > 1:
                # A fragment is tried before it is checked against the ion, and may have more of what the adduct takes.
                widest += max(-shifts[row, element], 0) + (element == HYDROGEN)
            while widest > 0:
                widest, bits = widest >> 1, bits + 1
            offsets[row, element + 1] = offsets[row, element] + bits + (bits > 0)


def fits_word(candidates: Candidates) -> Mask:
    """Whether each candidate's counts fit into one word. Only one with very many elements does not."""
    return word_offsets(candidates)[:, -1] <= 63


def pack(candidates: Candidates) -> Precursors:
    """The candidates as compiled code takes them."""
    alphabet = candidates.alphabet
    formulas = (candidates.ions, candidates.monomers, candidates.molecules, candidates.multimer)
    charge, by_element = candidates.types.charge, (alphabet.mass, alphabet.bonds, alphabet.keys)
    core_keys = singly_charged_keys(candidates.cores, alphabet, charge)
    return Precursors(*formulas, core_keys, word_offsets(candidates), *by_element, charge)


def unpack(words: Counts, offsets: Counts) -> Counts:
    """The counts in each word. ``offsets`` is one candidate's row, or a row for each word."""
    return (words[..., None] >> offsets[..., :-1]) & ((1 << (offsets[..., 1:] - offsets[..., :-1])) - 1)


def empty_vertices(peaks: int, per_peak: int) -> Vertices:
    ints, floats = np.zeros((peaks * per_peak, INT_COLUMNS), np.int64), np.zeros((peaks * per_peak, FLOAT_COLUMNS))
    return Vertices(np.zeros(peaks, np.int64), ints, floats)


@compiled
def spare_bits(offsets: Counts) -> int:
    """The mask of the spare bit above each count, for one candidate's ``offsets``."""
    spare = 0
    for element in range(1, len(offsets)):
        if offsets[element] > offsets[element - 1]:
            spare |= 1 << (offsets[element] - 1)
    return spare


@inlined
def contains(word: int, part: int, spare: int) -> bool:
    """Whether ``part`` is a subformula of ``word``: then no count's subtraction borrows its spare bit."""
    return ((word | spare) - part) & spare == spare


@inlined
def can_lose(ints: Counts, parent: int, child: int, spare: int) -> bool:
    """Whether the child can be a fragment of the parent: a proper subformula with no more charges."""
    above, below = ints[parent, WORD], ints[child, WORD]
    return above != below and contains(above, below, spare) and ints[parent, CHARGE] >= ints[child, CHARGE]


@inlined
def step_chance(
    step_keys: Counts, step: Floats, loss_shape: Floats, ints: Counts, floats: Floats, parent: int, child: int
) -> tuple[float, float]:
    """The chance that the child arises from this parent, and the part of it that is due to a common step loss."""
    common = look_up(step_keys, step, ints[parent, KEY] - ints[child, KEY])
    unsaturation = ints[parent, UNSATURATION] - ints[child, UNSATURATION] + 2
    shape = uncommon_loss(loss_shape, floats[parent, MASS] - floats[child, MASS], unsaturation)
    return common + (floats[child, AS_FRAGMENT] + floats[child, AS_CLEAVAGE]) * shape, common


@inner
def _totals(counts: Counts, offsets: Counts, precursors: Precursors) -> tuple[int, int, int, float]:
    """A formula's word, key, unsaturation and mass."""
    word, key, unsaturation, mass = 0, 0, 2, 0.0
    for element in range(len(counts)):
        word += counts[element] << offsets[element]
        key += counts[element] * precursors.keys[element]
        unsaturation += counts[element] * precursors.bonds[element]
        mass += counts[element] * precursors.mass[element]
    return word, key, unsaturation, mass


@compiled
def find_vertices(index: PeakIndex, tables: FrequencyTables, precursors: Precursors, row: int, out: Vertices) -> int:
    """Fill ``out`` with each peak's likeliest subformulas of the candidate in this ``row``; return the work done.

    It goes through every subset of the candidate's heteroatoms. The index gives the peaks and hydrogen counts that suit
    the subset's mass, and whole carbons must make up the rest.
    """
    peak_mass, sigma, tolerance, odds, drift, doubt, starts, entry_peak, entry_hydrogens, entry_charge = index
    fragment_keys, fragment, root_keys, root, step_keys, step, split, excess, parity, loss_shape = tables
    sizes, ints, floats = out
    mass, bonds, keys = precursors.mass, precursors.bonds, precursors.keys
    monomer, offsets, core_key = precursors.monomers[row], precursors.offsets[row], precursors.core_keys[row]
    ion_word, ion_key, ion_unsaturation, ion_mass = _totals(precursors.ions[row], offsets, precursors)
    _, _, monomer_unsaturation, monomer_mass = _totals(monomer, offsets, precursors)
    molecule_word, molecule_key, molecule_unsaturation, molecule_mass = _totals(
        precursors.molecules[row], offsets, precursors
    )
    spare, sign = spare_bits(offsets), 1 if precursors.charge > 0 else -1
    ion_key -= (precursors.charge - sign) * keys[HYDROGEN]
    ion_unsaturation += precursors.charge - sign
    heaviest = 0.0
    for at in peak_mass:
        heaviest = max(heaviest, (at + 0.5) * abs(precursors.charge))
    slots = len(ints) // max(len(sizes), 1)
    present, kinds = np.zeros(len(monomer), np.int64), 0
    for element in range(HYDROGEN + 1, len(monomer)):
        if monomer[element]:
            present[kinds] = element
            kinds += 1
    # The current subset of heteroatoms. The `base_` values below are its totals, with the intact molecules'.
    counts = np.zeros(len(monomer), np.int64)
    sizes.fill(0)
    work = 0
    # A multimer's fragment is a piece of one molecule, with none or some of the others intact.
    for intact in range(precursors.multimer[row]):
        base_word, base_key, base_mass = intact * molecule_word, intact * molecule_key, intact * molecule_mass
        base_bonds, intact_bonds = 2, intact * (molecule_unsaturation - 2)
        for _ in range(_MAX_SUBSETS):
            bucket = int(base_mass * (_BUCKETS / 12)) & (_BUCKETS - 1)
            work += 1
            for entry in range(starts[bucket], starts[bucket + 1] if base_mass < heaviest else 0):
                peak, hydrogens = entry_peak[entry], entry_hydrogens[entry]
                if hydrogens > monomer[HYDROGEN]:
                    break
                charge = entry_charge[entry]
                own_mass, protons = peak_mass[peak] * charge, sign * (charge - 1)
                rest = own_mass - base_mass - hydrogens * _HYDROGEN_MASS
                carbons = int(rest * (1 / 12) + 1000.5) - 1000  # rounded, also where it is negative
                unsaturation = base_bonds + 2 * carbons - hydrogens + protons
                if carbons < 0 or carbons > monomer[CARBON] or unsaturation < -1:
                    continue
                error = (rest - 12.0 * carbons) / charge
                if min(abs(error), abs(error + drift[peak])) > tolerance[peak]:
                    continue
                word = base_word + (carbons << offsets[CARBON]) + (hydrogens << offsets[HYDROGEN])
                if word == ion_word or not contains(ion_word, word, spare):
                    continue
                work += 2
                key = base_key + carbons * keys[CARBON] + (hydrogens - protons) * keys[HYDROGEN]
                # The formula fits. Now its chance by each way of arising, first by a random cleavage.
                share = min(max((own_mass - intact * molecule_mass) / monomer_mass, 0.0), 0.999)
                beyond = int(unsaturation - share * monomer_unsaturation + EXCESS_RANGE + 0.5)
                as_cleavage = excess[min(max(beyond, 0), 2 * EXCESS_RANGE)] * parity[unsaturation & 1] / monomer_mass
                for kind in range(kinds):
                    atoms, held = min(monomer[present[kind]], MOST_ATOMS), min(counts[present[kind]], MOST_ATOMS)
                    as_cleavage *= split[int(share * SHARE_BINS), atoms, held]
                as_fragment = look_up(fragment_keys, fragment, key)
                as_root_loss = look_up(root_keys, root, ion_key - key)
                if core_key != ion_key:
                    as_root_loss += _CORE if key == core_key else look_up(root_keys, root, core_key - key)
                unsaturation += intact_bonds
                shape = uncommon_loss(loss_shape, max(ion_mass - own_mass, 0.0), ion_unsaturation - unsaturation + 2)
                # The mass error counts both with and without the recalibration.
                recalibrated = (1 - doubt) * error_density(error, sigma[peak])
                as_measured = doubt * error_density(error + drift[peak], sigma[peak])
                likelihood = odds[peak] * (recalibrated + as_measured) * (_FURTHER_CHARGE if protons else 1.0)
                if as_measured > recalibrated:
                    error += drift[peak]
                as_step = look_up(step_keys, step, ion_key - key)
                from_root = likelihood * (as_step + as_root_loss + (as_fragment + as_cleavage) * shape)
                # It takes a free row of its peak, or else that of the least likely formula.
                slot = peak * slots + sizes[peak]
                if sizes[peak] == slots:
                    slot = peak * slots
                    for other in range(peak * slots + 1, (peak + 1) * slots):
                        if floats[other, FROM_ROOT] < floats[slot, FROM_ROOT]:
                            slot = other
                    if from_root <= floats[slot, FROM_ROOT]:
                        continue
                else:
                    sizes[peak] += 1
                ints[slot, WORD], ints[slot, KEY] = word, key
                ints[slot, UNSATURATION], ints[slot, CHARGE] = unsaturation, charge
                floats[slot, FROM_ROOT], floats[slot, ERROR], floats[slot, MASS] = from_root, error, own_mass
                floats[slot, LIKELIHOOD], floats[slot, AS_FRAGMENT] = likelihood, as_fragment
                floats[slot, AS_CLEAVAGE], floats[slot, AS_ROOT_LOSS] = as_cleavage, as_root_loss
            # The next subset of heteroatoms, as on an odometer.
            kind = 0
            while kind < kinds:
                element = present[kind]
                change = 1 if counts[element] < monomer[element] else -counts[element]
                counts[element] += change
                base_word += change * (1 << offsets[element])
                base_key += change * keys[element]
                base_bonds += change * bonds[element]
                base_mass = max(base_mass + change * mass[element], 0.0)
                if change == 1:
                    break
                kind += 1
            if kind == kinds:
                break
        counts.fill(0)
    return work
