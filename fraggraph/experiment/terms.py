"""The reported readings, each with its score as a sum of named log-odds terms."""

import math
from itertools import compress, islice

import numpy as np

from fraggraph.experiment.answers import Answer, Answers
from fraggraph.experiment.arrays import Floats
from fraggraph.experiment.state import LinkingState
from fraggraph.results.shortlist import Reading

_DECIMALS = 4


def final_readings(state: LinkingState, answers: Answers) -> tuple[list[tuple[Reading, ...]], list[float | None]]:
    """For each compound: the readings to report, best first, and the probability of the first one's ion.

    A reading's score is the log of its probability, plus a constant for the compound. With that constant, the score of
    a reading that no family has touched is the ranking's score plus the terms of the prior and of the evidence.
    """
    best = [answers.best(compound) for compound in range(state.table.compounds)]
    reported = [(compound, answer) for compound, own in enumerate(best) for answer in own]
    totals, log_totals = list(map(answers.total, range(len(best)))), state.posterior.log_total.tolist()
    probabilities = [answers.of[compound][answer] / totals[compound] for compound, answer in reported]
    scores = [
        round(math.log(probability + 1e-300) + log_totals[compound], _DECIMALS) + 0.0
        for (compound, _), probability in zip(reported, probabilities, strict=True)
    ]
    terms = _terms_of_rows(state, answers, reported)
    offset = (state.posterior.log_total - np.log(totals))[[compound for compound, _ in reported]]
    terms |= _terms_of_steps(answers, reported, sum(terms.values(), np.zeros(len(reported))), offset)
    readings = (
        answers.reading(*one)._replace(score=score, probability=probability, terms=own)
        for one, score, probability, own in zip(reported, scores, probabilities, _rounded(terms, scores), strict=True)
    )
    ion_probability = [answers.ion_probability(compound, own[0]) if own else None for compound, own in enumerate(best)]
    return [tuple(islice(readings, len(own))) for own in best], ion_probability


def _terms_of_rows(state: LinkingState, answers: Answers, reported: list[tuple[int, Answer]]) -> dict[str, Floats]:
    """For each reported answer: the terms of the ranking, the prior and the evidence. They are 0 off the shortlist."""
    table, rows = state.table, [answers.rows[compound].get(answer, ()) for compound, answer in reported]
    assumed = table.column("adduct_prior", np.float64)
    by_row = {
        "spectrum": table.score - assumed,
        "ion_type": assumed,
        "ion_type_in_experiment": table.prior_change(state.posterior.prior),
        **{name: term.log_odds for name, term in state.terms.items()},
    }
    # The row after the last stands for none.
    first = np.array([own[0] if own else len(table.rows) for own in rows], np.int64)
    terms = {name: np.append(log_odds, 0.0)[first] for name, log_odds in by_row.items()}
    for place, own in enumerate(rows):
        if len(own) > 1:
            scores = np.sum([log_odds[list(own)] for log_odds in by_row.values()], axis=0)
            terms["spectrum"][place] += np.logaddexp.reduce(scores) - scores[0]
    return terms


def _terms_of_steps(
    answers: Answers, reported: list[tuple[int, Answer]], score: Floats, offset: Floats
) -> dict[str, Floats]:
    """For each reported answer: how far each step of the families moved its score, which starts at ``score``.

    ``offset`` turns the log of a probability into a score. An answer that a step brings in gets its whole score there.
    """
    terms, ends_at_zero = {}, np.array([answers.of[compound][answer] == 0 for compound, answer in reported], bool)
    for name, after in answers.after.items():
        probability = np.array([after[compound].get(answer, np.nan) for compound, answer in reported])
        # A probability of 0 that a later step raises again would give two huge terms that cancel.
        counts = (probability > 0) | ((probability == 0) & ends_at_zero)
        terms[name] = np.where(counts, np.log(probability + 1e-300) + offset - score, 0)
        score = score + terms[name]
    return terms


def _rounded(terms: dict[str, Floats], scores: list[float]) -> list[tuple[tuple[str, float], ...]]:
    """For each answer: the names and values of its terms that are not 0. The largest takes the errors of rounding."""
    values = np.column_stack(list(terms.values())).round(_DECIMALS)
    values[np.arange(len(values)), np.abs(values).argmax(axis=1)] += scores - values.sum(axis=1)
    return [tuple(compress(zip(terms, own, strict=True), own)) for own in values.round(_DECIMALS).tolist()]
