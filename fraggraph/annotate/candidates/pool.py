"""The pool of candidates for a precursor, and what is known of each before any fragment is seen."""

from collections.abc import Iterator
from dataclasses import dataclass
from functools import cache, lru_cache
from typing import Any, NamedTuple

import numpy as np

from fraggraph.annotate.candidates.bottom_up import ASSEMBLED_ABOVE_DA, assemble
from fraggraph.annotate.candidates.cations import LIKELY_CATION, cation_odds, is_charged_complex
from fraggraph.annotate.candidates.formula_list import SOURCES, FormulaList
from fraggraph.annotate.candidates.isotope_fit import isotope_scores
from fraggraph.annotate.candidates.isotope_signs import sign_scores
from fraggraph.annotate.candidates.polyethers import Chain
from fraggraph.annotate.candidates.prior import ElementProfile, Prior
from fraggraph.annotate.candidates.radicals import radical_odds
from fraggraph.annotate.candidates.readings import AdductTable, Candidates, first_of_each, is_molecule
from fraggraph.annotate.candidates.variants import listed_variants, variant_scores
from fraggraph.annotate.evidence import Evidence
from fraggraph.annotate.fragments.subformulas import fits_word
from fraggraph.annotate.model import Model
from fraggraph.chem.adduct import Adduct
from fraggraph.chem.alphabet import Alphabet, Counts, Floats, Mask
from fraggraph.chem.decompose import decompose
from fraggraph.chem.formula import Formula
from fraggraph.chem.ion_types import RARE_SHARE, SHARES
from fraggraph.chem.limits import parse_elements

# The formulas that decomposition gives for the likeliest adduct. Others get fewer, by the root of their share.
POOL_SIZE = 1000
# Hardly a real formula costs as much; see `ElementProfile`. Where fewer than `_FEW` are found, the ceiling is raised by
# each of these in turn.
_COST_CEILING, _FEW, _CEILING_RAISES = 16.0, 8, (0, 5, 12)
# Only an adduct with more than this share of the likeliest one's prior is searched with every element profile.
_ALL_PROFILES_SHARE = 0.3
# Log priors above which an adduct's atoms may be in a bottom-up formula, and above which that is read as the adduct.
_ASSEMBLED_WITH_ATOMS, _ASSEMBLED_AS_ADDUCT = -3, -3.5
# An ion type with a lesser default share gets only listed and assembled formulas, unless the file or a list favors it.
_SEARCHED_SHARE = 0.004
# It counts as favored where its prior is at least this share of the likeliest adduct's.
_FAVORED_SHARE = 0.02
# Labelled forms and complexes are looked up for the adducts whose log prior is within this of the likeliest one's.
_VARIANTS_WITHIN = -4.0
# Log odds: a suspect starts 100 times as likely, and each element that the model does not know a quarter as likely.
_SUSPECT_BONUS = float(np.log(100))
_UNKNOWN_ELEMENT = float(np.log(0.25))
# The odds for a rare ion type make up for its small prior, so one that is stated needs few. These log odds are the most
# that it keeps, for the networks underrating such ions.
_BEYOND_CERTAIN = 5.0


class Query(NamedTuple):
    """What to search, at one charge. Without ``elements`` the named formulas are the only candidates."""

    adducts: tuple[Adduct, ...]
    # The log of each adduct's assumed share, and the same with less trust in a stated one, for choosing what to keep.
    adduct_prior: Floats
    lenient_prior: Floats
    # For each adduct, the log odds that its telling fragments bring; minus infinity if it is not tried.
    telling: Floats
    # The `elements` setting, and the built-in list unless it is turned off.
    elements: str | None
    known: FormulaList | None = None
    # Formulas that reach the ranking whatever the elements, if their mass fits. Suspects are favored there too.
    named: tuple[Formula, ...] = ()
    suspects: tuple[Formula, ...] = ()
    # The polyethers that fit the precursor and its fragments.
    chains: tuple[Chain, ...] = ()


@dataclass(frozen=True, eq=False)
class Pool:
    """Candidate readings of a precursor. Each array has a row for each candidate."""

    query: Query
    candidates: Candidates
    # The log prior of the molecule's composition.
    prior: Floats
    # The log odds that no network sees: of the isotope pattern, suspects, unknown elements and unusual ions.
    bonus: Floats
    # Its number of entries in each source of the built-in list.
    entries: Counts
    # Whether the query names it, so that it is never dropped; and whether the bottom-up search found its ion.
    named: Mask
    assembled: Mask

    def __len__(self) -> int:
        return len(self.candidates)

    @property
    def listed(self) -> Mask:
        """Whether each molecule is on the built-in list."""
        return np.asarray(self.entries.any(axis=1))

    def find(self, molecule: Formula, adduct: Adduct | None = None) -> Counts:
        """The rows with this molecule, under this adduct or under any."""
        candidates = self.candidates
        fits = np.array([adduct in (None, own) for own in candidates.types.adducts])[candidates.adduct]
        fits &= set(molecule) <= set(candidates.alphabet.symbols)
        return np.flatnonzero(fits & (candidates.molecules == candidates.alphabet.counts(molecule)).all(axis=1))

    def find_ion(self, ion: Formula) -> Counts:
        """The rows whose ion has this formula, whatever the molecule and the adduct."""
        alphabet = self.candidates.alphabet
        fits = (self.candidates.ions == alphabet.counts(ion)).all(axis=1)
        return np.flatnonzero(fits & (set(ion) <= set(alphabet.symbols)))

    def take(self, rows: Counts | Mask) -> "Pool":
        columns: tuple[Any, ...] = (self.prior, self.bonus, self.entries, self.named, self.assembled)
        return Pool(self.query, self.candidates.take(rows), *(column[rows] for column in columns))


def fill_pool(evidence: Evidence, query: Query, model: Model) -> Pool:
    """The candidates that fit the precursor: named, decomposed, listed, and for a heavy one found bottom-up."""
    named = query.named + query.suspects
    limits = _limits(query.elements) if query.elements else {}
    alphabet = Alphabet.of(limits, *named, *(adduct.shift for adduct in query.adducts))
    types = AdductTable.of(query.adducts, alphabet)
    masses = (evidence.ion_mass - types.shift_mass) / types.multimer
    tolerances = evidence.precursor_tolerance * evidence.charge / types.multimer

    def fitting(molecules: Counts) -> Candidates:
        row, adduct = np.nonzero(np.abs((molecules @ alphabet.mass)[:, None] - masses) <= tolerances)
        return Candidates(types, molecules[row], adduct)

    parts, ions = [fitting(_counts(named, alphabet))], types.shifts[:0]
    if query.elements:
        # Beside the likeliest adduct's. Telling fragments widen the search of theirs, and narrow no other.
        log_shares = np.minimum(query.lenient_prior - query.lenient_prior.max() + query.telling, 0)
        decomposed = _decompositions(masses, tolerances, log_shares, query.elements, types, model)
        searched = [Candidates(types, *found) for found in decomposed]
        if query.chains:
            searched.append(fitting(_counts(tuple(chain.formula for chain in query.chains), alphabet)))
        if query.known:
            searched.append(Candidates(types, *query.known.near(masses, tolerances, alphabet)))
            if query.elements != "auto":
                common = np.flatnonzero(log_shares > _VARIANTS_WITHIN)
                most = _bounds(query.elements, alphabet)[1]
                variants, place = listed_variants(query.known, masses[common], tolerances[common], alphabet, most)
                searched.append(Candidates(types, variants, common[place]))
        if evidence.ion_mass > ASSEMBLED_ABOVE_DA:
            added = np.maximum(types.shifts[query.lenient_prior > _ASSEMBLED_WITH_ATOMS], 0).max(axis=0, initial=0)
            most = _bounds(query.elements, alphabet)[1] + added
            ions = assemble(evidence, model, alphabet, most)
            searched.append(_as_adducts(ions, types, np.flatnonzero(query.lenient_prior > _ASSEMBLED_AS_ADDUCT)))
        parts.append(_allowed(_join(types, searched), query.elements))
    return _scored_pool(_join(types, parts), evidence, query, model, ions)


def add_twins(pool: Pool, evidence: Evidence, model: Model) -> Pool:
    """The pool's rows, and after them every other reading of their ions."""
    candidates, query = pool.candidates, pool.query
    types, monomers = candidates.types, np.flatnonzero(candidates.types.multimer == 1)
    if not query.elements or len(monomers) < 2:
        return pool
    twins = _allowed(_as_adducts(candidates.ions[candidates.multimer == 1], types, monomers), query.elements)
    return _scored_pool(_join(types, [candidates, twins]), evidence, query, model, candidates.ions[pool.assembled])


def usual_compositions(
    mass: float, tolerance: float, alphabet: Alphabet, elements: str, prior: Prior, share: float, closed_shell: bool
) -> Counts:
    """The most usual formulas of this mass by each element profile, the general one first, as rows of counts.

    ``share`` is the adduct's prior over the likeliest adduct's. A lesser one gets fewer formulas.
    """
    parts: list[Counts] = []
    for profile in prior.profiles if share > _ALL_PROFILES_SHARE else prior.profiles[:1]:
        bounds = _profile_bounds(profile, elements, alphabet)
        # The profile's own atoms must leave mass for a carbon skeleton.
        if bounds is None or (parts and bounds[0] @ alphabet.mass > 0.9 * mass - 30):
            continue
        limit, costs = int(POOL_SIZE * (share * profile.share) ** 0.5) + 10, profile.costs(mass, alphabet)
        ceiling = _COST_CEILING + np.log(share * profile.share)
        for raised in _CEILING_RAISES if share * profile.share > 0.5 else (0,):
            found, _ = decompose(
                mass, tolerance, alphabet, bounds, closed_shell=closed_shell, costs=costs, limit=limit,
                ceiling=ceiling + raised,
            )  # fmt: skip
            if len(found) >= _FEW:
                break
        parts.append(found)
    return np.concatenate(parts)


def _decompositions(
    masses: Floats, tolerances: Floats, log_shares: Floats, elements: str, types: AdductTable, model: Model
) -> Iterator[tuple[Counts, Counts]]:
    """For each adduct that is worth a search of its own: the molecules, and with each the adduct's position.

    ``masses`` and ``tolerances`` are those of the neutral molecule. Like ``log_shares``, they are by adduct.
    """
    alphabet, shares = types.alphabet, np.exp(log_shares)
    has_plain = elements.startswith("auto") and any(adduct.is_plain for adduct in types.adducts)
    for place, (adduct, mass, share) in enumerate(zip(types.adducts, masses.tolist(), shares.tolist(), strict=True)):
        # An ion that has lost water is found as a protonated molecule, and gets its other readings later.
        is_covered = has_plain and adduct.multimer == 1 and types.shift_mass[place] < -2 and share < 0.5
        # A multimer is no other reading's twin, so it is searched at a fifth of that share.
        default_share = SHARES.get(adduct, RARE_SHARE) * (1 if adduct.multimer == 1 else 5)
        is_rare = default_share < _SEARCHED_SHARE and share < _FAVORED_SHARE
        if mass > 1 and share > 0 and not is_covered and not is_rare:
            closed = not adduct.own_charge and not alphabet.variable.any()
            found = usual_compositions(mass, tolerances[place], alphabet, elements, model.prior, share, closed)
            yield found, np.full(len(found), place)


def _as_adducts(ions: Counts, types: AdductTable, adducts: Counts) -> Candidates:
    """Each ion read as each of the adducts at these positions, where that leaves a whole molecule."""
    molecules, rest = np.divmod(ions[:, None] - types.shifts[adducts], types.multimer[adducts, None])
    ion, adduct = np.nonzero(((rest == 0) & (molecules >= 0)).all(axis=2))
    return Candidates(types, molecules[ion, adduct], adducts[adduct])


def _allowed(candidates: Candidates, elements: str) -> Candidates:
    """The candidates whose molecule is within the element limits, and whose valences add up."""
    molecules, alphabet = candidates.molecules, candidates.alphabet
    least, most = _bounds(elements, alphabet)
    within = ((least <= molecules) & (molecules <= most)).all(axis=1) & molecules.any(axis=1)
    return candidates.take(within & is_molecule(molecules, alphabet, candidates.own_charge))


def _join(types: AdductTable, parts: list[Candidates]) -> Candidates:
    """The candidates of all parts as one list."""
    molecules = np.concatenate([types.shifts[:0], *(part.molecules for part in parts)])
    return Candidates(types, molecules, np.concatenate([types.multimer[:0], *(part.adduct for part in parts)]))


def _scored_pool(candidates: Candidates, evidence: Evidence, query: Query, model: Model, assembled: Counts) -> Pool:
    """The candidates with their priors, isotope scores and entries in the built-in list.

    Repeats are dropped, and so are adducts that are not tried, and molecules that lack the atoms which their adduct
    takes away.
    """
    rows = first_of_each(candidates.identities)
    is_sound = (candidates.ions >= 0).all(axis=1) & candidates.ions.any(axis=1) & fits_word(candidates)
    is_sound &= query.telling[candidates.adduct] > -np.inf
    candidates = candidates.take(rows[is_sound[rows]])
    molecules, alphabet = candidates.molecules, candidates.alphabet
    is_suspect = _among(molecules, _counts(query.suspects, alphabet), alphabet)
    entries = np.zeros((len(molecules), len(SOURCES)), np.int64)
    if query.known:
        entries = query.known.look_up(molecules, alphabet)
    return Pool(
        query,
        candidates,
        model.prior.log_density(molecules, alphabet) if len(molecules) else np.zeros(0),
        _bonus(candidates, np.asarray(entries.any(axis=1)), evidence, query, model) + _SUSPECT_BONUS * is_suspect,
        entries,
        is_suspect | _among(molecules, _counts(query.named, alphabet), alphabet),
        _among(candidates.ions, assembled, alphabet),
    )


def _bonus(candidates: Candidates, listed: Mask, evidence: Evidence, query: Query, model: Model) -> Floats:
    """The log odds that no network sees, since its training spectra have no MS1 and hardly an unusual ion."""
    molecules, alphabet = candidates.molecules, candidates.alphabet
    unknown = [column for column, symbol in enumerate(alphabet.symbols) if symbol not in model.prior.elements]
    bonus = isotope_scores(evidence, candidates) + sign_scores(evidence.signs, candidates.ions, alphabet)
    bonus += _UNKNOWN_ELEMENT * (molecules[:, unknown] > 0).sum(axis=1) + variant_scores(molecules, alphabet, listed)
    for_ion_type = query.telling[candidates.adduct] + (_own_charge_scores(candidates) if query.known else 0)
    bonus += np.minimum(for_ion_type, _BEYOND_CERTAIN - query.adduct_prior[candidates.adduct])
    for chain in query.chains:
        is_chain = _among(molecules, _counts((chain.formula,), alphabet), alphabet)
        bonus += chain.log_odds * (is_chain & (candidates.adduct == query.adducts.index(chain.adduct)))
    return bonus


def _own_charge_scores(candidates: Candidates) -> Floats:
    """The log odds that a reading such as [M]+ gains where its molecule is a likely cation, or may be a radical."""
    scores, alphabet = np.zeros(len(candidates)), candidates.alphabet
    rows = np.flatnonzero(candidates.own_charge)
    molecules, charges = candidates.molecules[rows], candidates.own_charge[rows]
    parents = zip(charges.tolist(), alphabet.parent_identities(molecules).tolist(), strict=True)
    scores[rows] = [_own_charge_odds(charge, candidates.types.charge).get(parent, 0.0) for charge, parent in parents]
    if alphabet.has_metals:
        scores[rows] = np.where((charges == 1) & is_charged_complex(molecules, alphabet), LIKELY_CATION, scores[rows])
    return scores


@cache
def _own_charge_odds(own_charge: int, charge: int) -> dict[int, float]:
    """By identity, the log odds of the molecules that have this charge of their own in an ion of that charge."""
    return cation_odds(own_charge) | (radical_odds(charge) if own_charge == charge and abs(charge) == 1 else {})


_limits = lru_cache(maxsize=16)(parse_elements)


@lru_cache(maxsize=256)
def _bounds(elements: str, alphabet: Alphabet) -> tuple[Counts, Counts]:
    return alphabet.bounds(_limits(elements))


@lru_cache(maxsize=256)
def _profile_bounds(profile: ElementProfile, elements: str, alphabet: Alphabet) -> tuple[Counts, Counts] | None:
    """The limits on each element within the profile, or None if ``elements`` rules it out."""
    least, most = profile.bounds(*_bounds(elements, alphabet), alphabet)
    return (least, most) if (least <= most).all() and set(profile.least) <= set(alphabet.symbols) else None


def _counts(formulas: tuple[Formula, ...], alphabet: Alphabet) -> Counts:
    return np.array([alphabet.counts(formula) for formula in formulas], np.int64).reshape(-1, len(alphabet.symbols))


def _among(formulas: Counts, others: Counts, alphabet: Alphabet) -> Mask:
    """Whether each of the formulas is one of the others."""
    if not len(others):
        return np.zeros(len(formulas), dtype=bool)
    return np.isin(formulas @ alphabet.identities, others @ alphabet.identities)
