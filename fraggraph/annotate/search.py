"""Turning a compound and the settings into a search at each likely charge, and running it."""

import math
from collections.abc import Callable
from dataclasses import dataclass, replace
from typing import Any, NamedTuple

import numpy as np

from fraggraph.annotate import model_1
from fraggraph.annotate.candidates.formula_list import builtin_list
from fraggraph.annotate.candidates.isotope_fit import TYPICAL_FIT, is_pattern
from fraggraph.annotate.candidates.isotope_signs import widened
from fraggraph.annotate.candidates.polyethers import find_ladders, fitting_chains
from fraggraph.annotate.candidates.pool import Query, fill_pool
from fraggraph.annotate.candidates.suspects import load_suspects
from fraggraph.annotate.candidates.telling_fragments import telling_scores
from fraggraph.annotate.evidence import Evidence, gather_evidence
from fraggraph.annotate.fragments.greedy_trees import RATIO
from fraggraph.annotate.fragments.subformulas import KEY
from fraggraph.annotate.ion_states import Declined, IonState, ion_states, polarity_of, stated_adduct
from fraggraph.annotate.model import Model, load_model
from fraggraph.annotate.ranking.features import precursor_errors
from fraggraph.annotate.ranking.funnel import Ranking, rank, rank_further
from fraggraph.annotate.settings import Settings
from fraggraph.annotate.unusual_ions import cation_notes, rival_notes, sign_notes
from fraggraph.chem.alphabet import Floats
from fraggraph.chem.formula import Formula
from fraggraph.errors import FraggraphError
from fraggraph.results.shortlist import ISOTOPE_NOTE, SUSPECT_NOTE, Reading, with_probabilities
from fraggraph.spectra.compound import Compound
from fraggraph.spectra.peaks.cleanup import merge_scans

# A reading is kept for linking if it is among so many, and no further behind the best than this, in log odds.
_MOST_READINGS, _KEPT_MARGIN = 60, 13.0
# Linking may find a rare adduct to be common. So for that margin, a reading is given back this share of what its
# adduct's log prior lies below this level.
_REFUNDED_SHARE, _COMMON_ADDUCT_PRIOR = 0.7, -1.5
# Readings whose trees explain no peak have together at most these odds against "none of these": where there is little
# to explain, and where there are three peaks or more.
_ODDS_WITHOUT_FRAGMENTS, _ODDS_AGAINST_FRAGMENTS = 2.0, 0.5
# Beside a score this high, an unlikely charge is not searched.
_SOUND_SCORE = 2.0
# The odds that the masses are too rough for any formula, where the reader doubts their accuracy.
_ODDS_OF_BAD_MASSES = 3.0


class Attempt(NamedTuple):
    """The search at one charge and one isotope peak."""

    state: IonState
    evidence: Evidence
    ranking: Ranking


@dataclass(frozen=True, eq=False)
class Search:
    """All that was ranked for a compound, over the charges and isotope peaks that were tried."""

    # The one with the best reading first.
    attempts: tuple[Attempt, ...]
    # Best first. Their greedy trees are numbered through the attempts, one after another.
    readings: tuple[Reading, ...]
    # The score of "none of these".
    absent: float
    notes: tuple[str, ...] = ()
    # The part of `absent` that `excluding` has added.
    excluded: float = -math.inf

    @property
    def evidence(self) -> Evidence:
        """The spectra as read for the best reading's charge and isotope peak."""
        return self.attempts[0].evidence

    @property
    def elements(self) -> str | None:
        """The ``elements`` that were searched, with those that the MS1 showed. None where the formula was given."""
        return self.attempts[0].ranking.pool.query.elements

    def with_absent(self, absent: float) -> "Search":
        """A copy with this score for "none of these", and the readings' probabilities that follow."""
        return replace(self, readings=with_probabilities(self.readings, absent), absent=absent)

    def excluding(self, score: float) -> "Search":
        """A copy that allows for an answer with this score, which cannot be reported."""
        excluded, absent = (float(np.logaddexp(own, score)) for own in (self.excluded, self.absent))
        return replace(self.with_absent(absent), excluded=excluded)

    def fragments(self) -> tuple[np.ndarray, Floats]:
        """Each fragment's key, or 0 for an unexplained peak, and the probability that it is real.

        Both have a row for each greedy tree, and a column for each chosen peak of ``evidence``.
        """
        keys, beliefs, chosen = [], [], self.evidence.chosen
        for _, evidence, ranking in self.attempts:
            # Another charge may have chosen other peaks. `same` maps its columns to those of the best attempt.
            greedy, same = ranking.finalists.greedy, evidence.chosen[:, None] == chosen
            ratio = greedy.values[:, :, RATIO]
            keys.append(greedy.ints[:, :, KEY] if evidence is self.evidence else greedy.ints[:, :, KEY] @ same)
            beliefs.append(ratio / (1 + ratio) @ same)
        return np.concatenate(keys), np.concatenate(beliefs)


def check_settings(settings: Settings) -> None:
    """Raise ``FraggraphError`` if a file that the settings name cannot be used."""
    load_model(settings.model)
    load_suspects(settings.suspects)


def prepare(
    compound: Compound, settings: Settings, model: Model, struck: Formula | None = None
) -> list[tuple[IonState, Evidence, Query]]:
    """Each state of the precursor with its evidence and its query, not yet searched. Raises ``Declined``.

    ``struck`` is taken off the built-in list.
    """
    states, set_up = _plan(compound, settings, model, struck)
    return [(state, *set_up(state)) for state in states]


def search(
    compound: Compound, settings: Settings, model: Model, *, struck: Formula | None = None, named: Formula | None = None
) -> Search:
    """Rank the compound's readings, or raise ``Declined``. A ``named`` formula is ranked if it fits the precursor."""
    states, set_up = _plan(compound, settings, model, struck)

    def attempt(**changes: Any) -> list[Attempt]:
        """Search the states in turn, with these changes to their queries. Unlikely ones may be skipped."""
        made: list[Attempt] = []
        for state in states:
            best = max((one.ranking.score.max() + one.state.support for one in made), default=-math.inf)
            if (state.is_last_resort and made) or (state.is_unlikely and best > _SOUND_SCORE and not named):
                continue
            evidence, query = set_up(state)
            if pool := fill_pool(evidence, query._replace(**changes), model):
                made.append(Attempt(state, evidence, rank(evidence, pool, model)))
        if made and (further := rank_further(made[0].evidence, made[0].ranking, model, settings.top_k)):
            made.append(made[0]._replace(ranking=further))
        return made

    notes, attempts = [], []
    if settings.known_formula == "use" and compound.formula:
        try:
            attempts = attempt(elements=None, named=(Formula.parse_stated(compound.formula),), suspects=())
            fate = "was used" if attempts else "does not fit the precursor and was ignored"
        except FraggraphError:
            fate = "cannot be read and was ignored"
        notes.append(f"the file's formula {compound.formula} {fate}")
    is_known = bool(attempts)
    if not (attempts := attempts or attempt(named=(named,) if named else ())):
        raise Declined("no_candidate", _no_candidate(*set_up(states[0])))
    found = _merge(attempts, is_known, settings.top_k)
    if compound.doubtful_masses and not is_known:
        scores = [reading.score + math.log(_ODDS_OF_BAD_MASSES) for reading in found.readings]
        found = found.excluding(float(np.logaddexp.reduce(scores)))
    return replace(found, notes=(*found.evidence.notes, *notes, *_notes(compound, found, settings)))


def _plan(
    compound: Compound, settings: Settings, model: Model, struck: Formula | None
) -> tuple[list[IonState], Callable[[IonState], tuple[Evidence, Query]]]:
    """The precursor's possible states, and a function that gives a state's evidence and query. Raises ``Declined``."""
    if compound.status != "ok":
        raise Declined(compound.status, compound.reason)
    if not compound.precursor_mz:
        raise Declined("no_precursor", "the precursor m/z is missing")
    if not any(map(len, compound.ms2)):
        raise Declined("no_peaks", "there are no MS/MS peaks")
    settings = model_1.narrow(settings) if model.is_version_1 else settings
    peaks, suspects = merge_scans(compound.ms2), load_suspects(settings.suspects)
    known = replace(builtin_list(), struck=struck) if settings.formula_list == "builtin" else None
    ladders = find_ladders(peaks, compound.precursor_mz) if polarity_of(compound, settings) == "positive" else []

    def set_up(state: IonState) -> tuple[Evidence, Query]:
        """The spectra as read for this state, and what to search there, with the suspects that fit the precursor."""
        charge = state.adducts[0].charge
        evidence = gather_evidence(compound, peaks, charge, state.isotopologue, settings, model.frequencies)
        tolerance = evidence.precursor_tolerance * evidence.charge
        near = tuple(
            formula
            for adduct in (state.adducts if settings.suspects else ())
            for formula in suspects.near(adduct.molecule_mass(evidence.precursor_mz), tolerance / adduct.multimer)
        )
        priors = (state.adduct_prior, state.lenient_prior, telling_scores(evidence, state.adducts, state.adduct_prior))
        elements = widened(settings.elements, evidence.signs, stated_adduct(compound, settings))
        chains = tuple(fitting_chains(ladders, state.adducts, evidence.precursor_mz, evidence.precursor_tolerance))
        return evidence, Query(state.adducts, *priors, elements, known, suspects=near, chains=chains)

    return ion_states(compound, peaks, settings, ladders), set_up


def _merge(attempts: list[Attempt], is_known: bool, at_least: int) -> Search:
    """The attempts' readings as one list, best first, without those that are too far behind for linking to lift.

    ``is_known`` says that the formula was given. Each attempt keeps ``at_least`` so many readings, if it has them.
    """
    has_pattern = any(is_pattern(attempt.evidence.pattern) for attempt in attempts)
    absent = -math.inf if is_known else TYPICAL_FIT * has_pattern
    scored = [(_scores(attempt, has_pattern, absent), attempt) for attempt in attempts]
    scored.sort(key=lambda pair: -pair[0].max())
    best, readings, trees = scored[0][0].max(), [], 0
    for score, (state, evidence, ranking) in scored:
        pool, tree = ranking.finalists.readings, ranking.finalists.tree
        prior = state.adduct_prior[pool.candidates.adduct]
        order = np.lexsort((pool.candidates.adduct, -score))
        behind = score + np.maximum(_COMMON_ADDUCT_PRIOR - prior, 0) * _REFUNDED_SHARE - best
        place = np.arange(len(order))
        is_close = (behind[order] > -_KEPT_MARGIN) & (place < _MOST_READINGS)
        rows = order[is_close | (place < at_least) | pool.named[order]]
        candidates = pool.candidates.take(rows)
        columns = (
            candidates.alphabet.names(candidates.molecules),
            [state.adducts[adduct].name for adduct in candidates.adduct.tolist()],
            candidates.alphabet.names(candidates.ions),
            score[rows].tolist(),
            prior[rows].round(4).tolist(),
            [0.0] * len(rows),
            [state.isotopologue.number] * len(rows),
            pool.listed[rows].tolist(),
            (precursor_errors(evidence, candidates) / evidence.precursor_mz * 1e6).round(3).tolist(),
            (tree[rows] + trees).tolist(),
        )
        readings += [Reading(*fields) for fields in zip(*columns, strict=True)]
        trees += len(ranking.finalists.greedy.parent)
    readings.sort(key=lambda reading: -reading.score)
    return Search(tuple(attempt for _, attempt in scored), tuple(readings), absent).with_absent(absent)


def _scores(attempt: Attempt, has_pattern: bool, absent: float) -> Floats:
    """The scores of an attempt's readings, made comparable with those of the other attempts.

    ``has_pattern`` says that some attempt found an isotope pattern. One that found none then scores a typical fit.
    """
    state, evidence, ranking = attempt
    finalists = ranking.finalists
    score = ranking.score + state.support + TYPICAL_FIT * (has_pattern and not is_pattern(evidence.pattern))
    candidates = finalists.readings.candidates
    if state.against_lighter_peak and "Se" in candidates.alphabet.symbols:
        # Selenium's own pattern has a peak there.
        score -= state.against_lighter_peak * (candidates.molecules[:, candidates.alphabet.symbols.index("Se")] > 0)
    is_empty = finalists.greedy.values[finalists.tree, :, RATIO].max(axis=1, initial=0) < 1
    if is_empty.any() and absent > -math.inf:
        odds = _ODDS_WITHOUT_FRAGMENTS if len(evidence.chosen) < 3 else _ODDS_AGAINST_FRAGMENTS
        score[is_empty] -= max(np.logaddexp.reduce(score[is_empty]) - absent - math.log(odds), 0)
    # Rounded, so that a last bit which differs between processors seldom changes a result.
    return score.round(3) + 0.0


def _no_candidate(evidence: Evidence, query: Query) -> str:
    """The reason for the status ``no_candidate``."""
    ppm = evidence.precursor_tolerance / evidence.precursor_mz * 1e6
    adducts = ", ".join(map(str, query.adducts[:8])) + (" or another ion type" if len(query.adducts) > 8 else "")
    window = f"{ppm:.0f} ppm of m/z {evidence.precursor_mz:.4f}"
    return f"no formula within {window} as {adducts}; check ppm, elements and the adduct"


def _notes(compound: Compound, found: Search, settings: Settings) -> list[str]:
    """The notes that tell the user how the first reading came about."""
    (state, evidence, ranking), best, notes = found.attempts[0], found.readings[0], []
    if not stated_adduct(compound, settings) and settings.adducts != "auto":
        notes.append("no adduct given: the configured ones competed")
    if state.note:
        notes.append(state.note)
    if best.isotope:
        notes.append(ISOTOPE_NOTE.format(best.isotope))
    if compound.ms1 is not None:
        notes.append("isotope pattern used" if is_pattern(evidence.pattern) else "no isotope pattern found in the MS1")
    if not len(evidence.chosen):
        notes.append("no fragment peaks: ranked by the precursor alone")
    notes += sign_notes(found.readings, evidence.signs, ranking.pool.candidates.alphabet.symbols)
    notes += rival_notes(found.readings, [chain for one in found.attempts for chain in one.ranking.pool.query.chains])
    if ranking.pool.query.known and found.elements:
        notes += cation_notes(best)
    if best.formula in map(str, ranking.pool.query.suspects):
        notes.append(SUSPECT_NOTE)
    return notes
