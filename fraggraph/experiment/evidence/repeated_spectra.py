"""An ion that was fragmented several times, as in several runs, is judged by all of its spectra."""

import numpy as np

from fraggraph.experiment.arrays import sum_by
from fraggraph.experiment.constants import constants
from fraggraph.experiment.state import LinkingState, Term

_NUMBERS = constants("repeated_spectra")


def repeated_spectra(state: LinkingState) -> Term:
    """Moves the log odds of a repeated compound's readings to their mean over it and its repeats.

    The mean, and not the sum, since spectra of one ion share most of their errors.
    """
    table, posterior, floor = state.table, state.posterior, _NUMBERS.probability_floor
    repeat, original = state.repeats.repeat, state.repeats.original
    pair, row, for_repeat = table.same_readings(posterior, original, repeat)
    difference = np.log((for_repeat + floor) / (posterior.reading[row] + floor))
    difference -= np.log((posterior.none[repeat] + floor) / (posterior.none[original] + floor))[pair]
    spectra = 1 + np.bincount(row, minlength=len(table.rows))
    return Term(sum_by(row, difference, len(table.rows)) / spectra)
