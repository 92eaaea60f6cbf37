"""Counting fragments and losses in the trees of true formulas.

Trees and counts improve each other in turn. A formula counts once, however many spectra it has.
"""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from fraggraph.annotate.candidates.readings import Candidates
from fraggraph.annotate.evidence import gather_evidence
from fraggraph.annotate.fragments import frequencies as bins
from fraggraph.annotate.fragments.frequencies import POLARITIES, Frequencies
from fraggraph.annotate.fragments.greedy_trees import RATIO, ROOT, UNEXPLAINED, build_greedy_trees
from fraggraph.annotate.fragments.subformulas import CHARGE, WORD, fits_word, index_peaks, pack, unpack, word_offsets
from fraggraph.annotate.settings import Settings
from fraggraph.chem.alphabet import FITTED, HYDROGEN, Alphabet, Counts, Floats
from fraggraph.chem.formula import Formula
from fraggraph.learn.standards import Standard
from fraggraph.spectra.peaks.cleanup import merge_scans
from fraggraph.spectra.peaks.isotope_pattern import Isotopologue

# Taken from every count, so that what a single formula showed is dropped.
_DISCOUNT = 0.85
# A fragment or loss is kept if more than this is left of its count.
_LEAST_COUNT = 0.3
# The likelihood ratio at which a fragment is as likely real as not. A cleaned list holds no noise, so whatever fits is
# believed sooner.
_EVEN_RATIO_RAW, _EVEN_RATIO_CLEANED = 1, 0.1
# A lighter loss from the precursor, in Da, is counted as a step loss too.
_SMALL_LOSS_DA = 120
# Any two fragments differ by something. So a step loss is at most this many times as likely as the same root loss.
_MOST_STEP_OVER_ROOT = 8


class TrueTree(NamedTuple):
    """The greedy tree of a standard's true formula.

    Its formulas are rows of counts over ``FITTED``, singly charged, with Na and K as H.
    """

    formula: Formula
    polarity: str
    # Whether the peak list still has its noise.
    is_raw: bool
    # The [M+H]+ or [M-H]- from which root losses are taken.
    core: Counts
    # These three have a row for each fragment.
    fragments: Counts
    # The loss from the parent; all zero where the parent is the root.
    steps: Counts
    # How likely each fragment is real.
    belief: Floats
    # For every chosen peak: the log of its relative intensity, and how far it is explained, from 0 to 1.
    log_intensities: Floats
    explained: Floats


def true_tree(standard: Standard, counted: Frequencies) -> TrueTree | None:
    """The standard's tree under the frequencies counted so far. None for a multimer or an unknown element."""
    adduct, compound = standard.adduct, standard.compound
    assert adduct is not None
    candidate = Candidates.of([standard.formula], [adduct])
    is_known = adduct.multimer == 1 and set(standard.formula) <= set(FITTED.symbols)
    if not is_known or (candidate.ions < 0).any() or not fits_word(candidate).all():
        return None
    evidence = gather_evidence(compound, merge_scans(compound.ms2), adduct.charge, Isotopologue(), Settings(), counted)
    greedy = build_greedy_trees(index_peaks(evidence), counted.tables[adduct.polarity], pack(candidate))
    counts, sign = unpack(greedy.ints[0, :, WORD], word_offsets(candidate)[0]), np.sign(adduct.charge)
    atoms = _singly_charged(counts, candidate.alphabet, sign * (greedy.ints[0, :, CHARGE] - 1))
    core = _singly_charged(candidate.cores, candidate.alphabet, adduct.charge - sign)[0]
    parent, ratio = greedy.parent[0], greedy.values[0, :, RATIO]
    belief = ratio / (ratio + (_EVEN_RATIO_RAW if standard.peak_list == "raw" else _EVEN_RATIO_CLEANED))
    found = (parent != UNEXPLAINED) & (atoms >= 0).all(axis=1)
    steps = np.maximum(atoms[parent[found]] - atoms[found], 0) * (parent[found] != ROOT)[:, None]
    facts = (standard.formula, adduct.polarity, standard.peak_list == "raw")
    return TrueTree(
        *facts,
        core,
        atoms[found],
        steps,
        belief[found],
        np.log10(evidence.relative_intensity),
        np.minimum(3 * belief, 1),
    )


def _singly_charged(counts: Counts, alphabet: Alphabet, protons: Counts | int) -> Counts:
    """The formulas over ``FITTED``, with Na and K as H, and without these further ``protons``."""
    atoms = counts @ alphabet.from_fitted.T
    atoms[:, HYDROGEN] += counts @ alphabet.alkali - protons
    return atoms.astype(np.int16)


def count_frequencies(trees: Sequence[TrueTree]) -> Frequencies:
    """The frequencies of fragments, losses and their properties, each fragment weighed by its probability."""
    molecule_numbers = {name: n for n, name in enumerate(dict.fromkeys(tree.formula for tree in trees))}
    sizes = [len(tree.belief) for tree in trees]
    # From here on there is a row for each fragment of each tree.
    molecule = np.repeat([molecule_numbers[tree.formula] for tree in trees], sizes)
    positive = np.repeat([tree.polarity == "positive" for tree in trees], sizes)
    core = np.repeat([tree.core for tree in trees], sizes, axis=0)
    fragment, step, belief = (
        np.concatenate([getattr(tree, n) for tree in trees]) for n in ("fragments", "steps", "belief")
    )
    lost = core - fragment

    def frequencies(formulas: Counts, rows: np.ndarray) -> dict[str, float]:
        return _frequencies(formulas[rows], molecule[rows], core[rows], belief[rows])

    is_loss = (lost.min(axis=1) >= 0) & (lost.max(axis=1) > 0)
    root_losses = frequencies(lost, is_loss)
    is_small = is_loss & (step.max(axis=1) == 0) & (lost @ FITTED.mass < _SMALL_LOSS_DA)
    steps = frequencies(np.where(is_small[:, None], lost, step), is_small | step.any(axis=1))
    step_losses = {
        name: min(chance, _MOST_STEP_OVER_ROOT * root_losses[name])
        for name, chance in steps.items()
        if name in root_losses
    }

    unsaturation = FITTED.unsaturation(fragment)
    excess = unsaturation - (fragment @ FITTED.mass) / (core @ FITTED.mass) * FITTED.unsaturation(core)
    loss = np.where(step.any(axis=1, keepdims=True), step, lost)
    size = _histogram(loss @ FITTED.mass // bins.LOSS_BIN_DA, belief, bins.LOSS_BINS)
    size = np.maximum.accumulate(size[::-1])[::-1]
    rings = FITTED.unsaturation(lost[is_loss]) - bins.LEAST_LOSS_UNSATURATION
    rings = np.maximum.accumulate(_histogram(rings, belief[is_loss], bins.LOSS_UNSATURATIONS + 1)[:-1])
    return Frequencies(
        fragments={name: frequencies(fragment, positive == (name == "positive")) for name in POLARITIES},
        root_losses=root_losses,
        step_losses=step_losses,
        radicals=round(float(np.average(unsaturation % 2 == 0, weights=belief)), 4),
        excess=_rounded(_histogram(np.round(excess) + bins.EXCESS_RANGE, belief, 2 * bins.EXCESS_RANGE + 1)),
        # Softened, since the small losses that trees prefer are mostly common ones, which are scored apart.
        loss_size=_rounded((size / size[0]) ** 0.2),
        loss_unsaturation=_rounded(rings / rings[-1]),
        intensity_odds=_intensity_odds([tree for tree in trees if tree.is_raw] or trees),
    )


def _frequencies(formulas: Counts, molecule: Counts, core: Counts, belief: Floats) -> dict[str, float]:
    """Each formula's share of all that was seen in the molecules which have its heteroatoms.

    The arrays have a row for each sighting: the fragment or loss, the number of its molecule, that molecule's ion, and
    the probability that it is real. A molecule counts once for a formula, with its surest sighting.
    """
    keys = formulas @ FITTED.keys
    order = np.lexsort((-belief, keys, molecule))
    once = order[np.append(True, (np.diff(keys[order]) != 0) | (np.diff(molecule[order]) != 0))[: len(order)]]
    _, first, kind = np.unique(keys[once], return_index=True, return_inverse=True)
    count = np.bincount(kind, belief[once]) - _DISCOUNT
    kept, count = formulas[once[first]][count > _LEAST_COUNT], count[count > _LEAST_COUNT]
    # A set of heteroatoms is a bit mask. `eligible` sums, for each set, the sightings in molecules that have all of it.
    bits = np.append(np.zeros(HYDROGEN + 1, np.int64), 1 << np.arange(len(FITTED.symbols) - HYDROGEN - 1))
    sets = np.arange(2 * bits[-1])
    seen = np.bincount((core[once] > 0) @ bits, belief[once], len(sets))
    eligible = ((sets[:, None] & np.flatnonzero(seen)) == sets[:, None]) @ seen[seen > 0]
    chance = count / (0.9 * eligible[(kept > 0) @ bits] + 0.1 * seen.sum())
    return dict(sorted(zip(FITTED.names(kept), _rounded(chance), strict=True)))


def _histogram(places: Floats | Counts, weights: Floats, size: int) -> Floats:
    """The share of the weight in each of ``size`` bins, with half a count added to each."""
    counts = np.bincount(np.clip(places, 0, size - 1).astype(np.int64), weights, size) + 0.5
    return counts / counts.sum()


def _intensity_odds(trees: Sequence[TrueTree]) -> tuple[float, ...]:
    """The odds that a peak is explained, near each of the ``INTENSITY_KNOTS``. They never fall with intensity."""
    log_intensities, explained = (
        np.concatenate([getattr(tree, name) for tree in trees]) for name in ("log_intensities", "explained")
    )
    near = np.abs(log_intensities - bins.INTENSITY_KNOTS[:, None]) < 0.35
    odds = (near @ explained + 1) / (near @ (1 - explained) + 1)
    return _rounded(np.minimum.accumulate(np.clip(odds, 0.05, 20)[::-1])[::-1])


def _rounded(values: Floats) -> tuple[float, ...]:
    """To three significant digits, which keeps the model file small."""
    return tuple(float(f"{value:.3g}") for value in values)
