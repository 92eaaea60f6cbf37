"""The ions of one molecule have one formula, which their spectra decide together."""

import math
from collections import defaultdict
from typing import NamedTuple

import numpy as np

from fraggraph.experiment.answers import MOST_IF_UNEXPLAINED, NEGLIGIBLE, Answer, Answers
from fraggraph.experiment.constants import constants
from fraggraph.experiment.families import FamilyPosterior
from fraggraph.experiment.readings import Posterior, ReadingTable
from fraggraph.experiment.relations.adducts import AdductPairs, partner_types

_NUMBERS = constants("family_formula")


class _Vote(NamedTuple):
    """What one spectrum says of its molecule's formula, given its ion type."""

    # The probabilities of the formulas on its shortlist, and of all the others together.
    formulas: dict[str, float]
    unranked: float
    # How far the spectrum counts, from 0 to 1.
    weight: float


def pool_formulas(answers: Answers, table: ReadingTable, adducts: AdductPairs, families: FamilyPosterior) -> None:
    """Give each main ion and its partners one distribution of formulas."""
    posterior, pairs = families.given, adducts.pairs
    type_weight, unranked = partner_types(table, posterior)
    # By hypothesis: each partner's compound, ion type and probability.
    partners: dict[int, list[tuple[int, int, float]]] = defaultdict(list)
    for pair in np.flatnonzero((families.adducts > NEGLIGIBLE) & (pairs.target < table.compounds)).tolist():
        partner = int(pairs.target[pair]), int(adducts.partner_type[pair]), float(families.adducts[pair])
        partners[pairs.tag[pair]].append(partner)

    pooled_ions = []
    for hypothesis, others in partners.items():
        main = int(adducts.main[hypothesis]), int(adducts.main_type[hypothesis])
        as_main, own_formulas = float(families.as_main[main]), _formulas(table, posterior, *main)
        votes = [_Vote(own_formulas, float(posterior.none[main[0]] * posterior.prior[main]), 1.0)]
        for compound, ion_type, probability in others:
            rest = float(unranked[compound, ion_type])
            weight = min(probability / max(as_main, 1e-12), 1) * (1 - rest / type_weight[compound, ion_type])
            votes.append(_Vote(_formulas(table, posterior, compound, ion_type), rest, weight))
        # The pooled formulas replace the main ion's own.
        for formula in own_formulas:
            if (answer := Answer(formula, table.types.adducts[main[1]].name)) in answers.of[main[0]]:
                answers.of[main[0]][answer] = 0.0
        pooled = _pool(votes)
        # Masses alone make no formula sure, however many ions agree on them.
        if not any(_explains_a_peak(table, compound) for compound in (main[0], *(other[0] for other in others))):
            factor = MOST_IF_UNEXPLAINED / max(sum(pooled.values()), MOST_IF_UNEXPLAINED)
            pooled = {formula: share * factor for formula, share in pooled.items()}
        pooled_ions += [(*ion, pooled) for ion in ((*main, as_main), *others)]
    for compound, ion_type, probability, pooled in pooled_ions:
        for formula, share in pooled.items():
            answers.add(compound, Answer(formula, table.types.adducts[ion_type].name), probability * share)


def _explains_a_peak(table: ReadingTable, compound: int) -> bool:
    """Whether some ion on the compound's shortlist explains a peak. A given formula needs none."""
    return bool(table.formula_is_given[compound] or table.explains_a_peak[table.rows_of(compound)].any())


def _formulas(table: ReadingTable, posterior: Posterior, compound: int, ion_type: int) -> dict[str, float]:
    """The probabilities of a compound's readings of one ion type, by formula."""
    first, stop = table.first_row[compound : compound + 2]
    rows = first + np.flatnonzero((table.ion_type[first:stop] == ion_type) & table.has_ion_type[first:stop])
    return {table.rows[row].formula: float(posterior.reading[row]) for row in rows.tolist()}


def _pool(votes: list[_Vote]) -> dict[str, float]:
    """The probability of each formula that some spectrum has, from the weighted sum of their log probabilities.

    The spectra share one prior and many of their errors, so n of them count only as a root of n.
    """
    # None stands for all the formulas that no spectrum has.
    scores: dict[str | None, float] = dict.fromkeys([None, *(one for vote in votes for one in vote.formulas)], 0.0)
    for formulas, unranked, weight in votes:
        floor, off_shortlist = _NUMBERS.floor * (sum(formulas.values()) + unranked) + 1e-300, _NUMBERS.off_shortlist
        for formula in scores:
            probability = unranked if formula is None else formulas.get(formula, off_shortlist * unranked)
            scores[formula] += weight * math.log(probability + floor)
    root = _NUMBERS.independence_root
    damping, best = sum(vote.weight for vote in votes) ** ((root - 1) / root), max(scores.values())
    odds = {formula: math.exp((score - best) / damping) for formula, score in scores.items()}
    total = sum(odds.values())
    return {formula: one / total for formula, one in odds.items() if formula is not None}
