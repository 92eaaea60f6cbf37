"""Molecules come in series, whose members differ by CH2, H2 or O, elute near each other and take the same adduct.

Unlike ``neighbors``, this needs no likeness of the spectra, so it also reaches those with hardly a fragment.
"""

import numpy as np

from fraggraph.experiment.arrays import sum_by
from fraggraph.experiment.constants import constants
from fraggraph.experiment.first_ions import first_ions, series_members
from fraggraph.experiment.state import LinkingState, Term

_NUMBERS = constants("series")


def series(state: LinkingState) -> Term:
    """Moves each compound's probability toward the readings that have a series. "None of these" keeps its share."""
    table, probability = state.table, state.posterior.reading
    share = probability / (sum_by(table.compound, probability, table.compounds)[table.compound] + 1e-300)
    rows = np.flatnonzero((share > _NUMBERS.least_share) & state.features.timed[table.compound])
    log_odds = np.zeros(len(table.rows))
    if len(rows):
        log_odds[rows] = _NUMBERS.power * np.log1p(series_members(state, first_ions(state), rows))
        log_odds -= np.log1p(sum_by(table.compound, share * np.expm1(log_odds), table.compounds))[table.compound]
    return Term(log_odds)
