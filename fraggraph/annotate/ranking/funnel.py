"""From thousands of candidates to a ranked few: each stage looks closer at fewer.

Twins, such as [M+H]+ and [M-H2O+H]+ of one ion, pass the stages as one. Their readings are weighed in the last.

The *screen* takes the most plausible ions of the pool, and scores each by a star tree of its strongest peaks. The best
of those are the *finalists*: each gets a greedy tree of all chosen peaks, and the *rankers* score its readings.
"""

from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from fraggraph.annotate.candidates.pool import Pool, add_twins
from fraggraph.annotate.candidates.readings import first_of_each
from fraggraph.annotate.evidence import Evidence
from fraggraph.annotate.fragments.greedy_trees import GreedyTrees, build_greedy_trees, star_trees
from fraggraph.annotate.fragments.subformulas import index_peaks, pack
from fraggraph.annotate.model import Model
from fraggraph.annotate.network import NetworkInput
from fraggraph.annotate.ranking.features import precursor_errors, screen_features
from fraggraph.annotate.ranking.tree_features import ranker_features
from fraggraph.chem.alphabet import Counts, Floats

# The most ions that are screened, and that become finalists.
MOST_SCREENED, MOST_FINALISTS = 240, 25
# The screen looks at so many of the strongest peaks.
_SCREENED_PEAKS = 24
# The screen's work limit, in steps of `find_vertices`: for a singly charged ion, and for others, which are heavier and
# have their peaks read at each charge.
_SCREEN_WORK, _CHARGED_SCREEN_WORK = 300_000, 700_000
# In log odds behind the best: how far an ion is screened, and how far an ion and a twin's reading are ranked.
_SCREEN_MARGIN, _ION_MARGIN, _TWIN_MARGIN = 18.0, 8.5, 14.0
# So many ions are finalists however far behind they are. A model of version 1 was fitted on longer lists.
_FEWEST_IONS, _FEWEST_IONS_VERSION_1 = 6, 50
# Log odds for being on the built-in list, and for being found bottom-up, which means that fragments support it. They
# only choose what is screened, and are no part of a score.
_LISTED, _ASSEMBLED = 3.5, 6.0


class Finalists(NamedTuple):
    """The shortlisted ions' readings, and the ranker's input."""

    readings: Pool
    # For each reading, its ion's row in `greedy`.
    tree: Counts
    greedy: GreedyTrees
    features: NetworkInput


@dataclass(frozen=True, eq=False)
class Ranking:
    """The pool after each stage. ``score`` is each finalist's log odds against none of them."""

    pool: Pool
    screened: Pool
    finalists: Finalists
    score: Floats


def rank(evidence: Evidence, pool: Pool, model: Model, at_least: int = 1) -> Ranking:
    """Screen the pool, and score the finalists' readings. There are ``at_least`` so many finalists, if it has them."""
    screened, features = screen(evidence, pool, model)
    finalists = shortlist(evidence, pool, screened, features, model, at_least)
    readings, arranged = finalists.readings, model.rankers[0].arrange(finalists.features)
    score = sum(ranker.outputs(arranged)[:, 0].astype(float) for ranker in model.rankers)
    score = score / (len(model.rankers) * model.temperature) + readings.bonus
    # A model of version 1 has the adducts' shares in its networks.
    if not model.is_version_1:
        score += pool.query.adduct_prior[readings.candidates.adduct]
    return Ranking(pool, screened, finalists, score)


def rank_further(evidence: Evidence, ranking: Ranking, model: Model, wanted: int) -> Ranking | None:
    """The next ions, where more readings are wanted. They are scored apart, so that they change no other score."""
    known = ranking.finalists.readings
    if len(known) >= wanted or len(ranking.finalists.greedy.parent) == len(ranking.screened):
        return None
    further = rank(evidence, ranking.pool, model, wanted)
    readings, tree, *_ = further.finalists
    is_new = ~np.isin(readings.candidates.ion_identities, known.candidates.ion_identities)
    finalists = further.finalists._replace(readings=readings.take(is_new), tree=tree[is_new])
    # The screen had dropped them, so they stay well behind the first reading.
    score = np.minimum(further.score[is_new], ranking.score.max() - _ION_MARGIN / 2)
    return Ranking(ranking.pool, ranking.screened, finalists, score) if is_new.any() else None


def screen(evidence: Evidence, pool: Pool, model: Model) -> tuple[Pool, NetworkInput]:
    """The most plausible ions that the work limit allows, each as its best reading, and the screen's input for them."""
    deviation = precursor_errors(evidence, pool.candidates) / evidence.precursor_sigma
    # The precursor's error counts as Student's t with 3 degrees of freedom.
    score = _prior_score(pool) - 2 * np.log1p(deviation**2 / 3) + _ASSEMBLED * pool.assembled
    order = np.lexsort((-score.round(4), ~pool.named))
    order = order[first_of_each(pool.candidates.ion_identities[order])][:MOST_SCREENED]
    is_close = (score[order] > score.max() - _SCREEN_MARGIN) | (np.arange(len(order)) < 2 * MOST_FINALISTS)
    pool = pool.take(order[is_close | pool.named[order]])
    strongest = np.sort(np.argsort(-evidence.intensity, kind="stable")[:_SCREENED_PEAKS])
    index = index_peaks(evidence, strongest)
    work = _SCREEN_WORK if evidence.charge == 1 else _CHARGED_SCREEN_WORK
    stars = star_trees(index, model.frequencies.tables[evidence.polarity], pack(pool.candidates), work)
    pool = pool.take(np.arange(len(stars))) if len(stars) < len(pool) else pool
    return pool, screen_features(evidence, pool, stars, evidence.relative_intensity[strongest], index.sigma)


def shortlist(
    evidence: Evidence, pool: Pool, screened: Pool, features: NetworkInput, model: Model, at_least: int = 1
) -> Finalists:
    """The ions that the screen scores best, with their greedy trees, their readings and the rankers' input."""
    assert model.screen is not None
    score = model.screen.scores(features) + screened.bonus
    if not model.is_version_1:
        score += pool.query.lenient_prior[screened.candidates.adduct]
    order, place = np.argsort(-score.round(4), kind="stable"), np.arange(len(score))
    is_close = (score[order] > score.max() - _ION_MARGIN) & (place < MOST_FINALISTS)
    fewest = max(at_least, _FEWEST_IONS_VERSION_1 if model.is_version_1 else _FEWEST_IONS)
    order = order[is_close | (place < fewest) | screened.named[order]]
    ions = screened.take(order)
    readings, tree = _readings(evidence, pool, ions, score[order] - score.max(), model)
    tables = model.frequencies.tables[evidence.polarity]
    greedy = build_greedy_trees(index_peaks(evidence), tables, pack(ions.candidates))
    features = ranker_features(evidence, ions.candidates, greedy, readings, tree, tables)
    return Finalists(readings, tree, greedy, features)


def _readings(evidence: Evidence, pool: Pool, ions: Pool, behind: Floats, model: Model) -> tuple[Pool, Counts]:
    """The readings of these ions that are not far behind, and for each its ion's row.

    ``behind`` is each ion's score minus the best one's. An ion always keeps its likeliest reading.
    """
    identities = ions.candidates.ion_identities
    own = pool.take((pool.candidates.ion_identities[:, None] == identities).any(axis=1))
    readings = add_twins(own, evidence, model)
    tree = (readings.candidates.ion_identities[:, None] == identities).argmax(axis=1)
    score = _prior_score(readings)
    best = np.full(len(ions), -np.inf)
    np.maximum.at(best, tree, score)
    kept = (score == best[tree]) | (behind[tree] + score - best[tree] > -_TWIN_MARGIN) | readings.named
    return readings.take(kept), tree[kept]


def _prior_score(pool: Pool) -> Floats:
    """Each candidate's log odds before any fragment is seen: composition, isotope pattern, listing and adduct."""
    return pool.prior + pool.bonus + _LISTED * pool.listed + pool.query.lenient_prior[pool.candidates.adduct]
