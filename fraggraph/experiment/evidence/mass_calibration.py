"""The offset and scatter of an experiment's precursor m/z, learned from all its readings at once."""

import re
from collections import Counter, defaultdict

import numpy as np

from fraggraph.annotate.settings import PPM_FLOOR_MZ
from fraggraph.experiment.arrays import Floats, Ints, sum_by
from fraggraph.experiment.constants import constants, for_instrument
from fraggraph.experiment.state import LinkingState, Term

_NUMBERS = constants("mass_calibration")
_CARBON_AND_HYDROGEN = re.compile(r"(?:\[13C\]|[CHD](?![a-z]))[0-9]*")


def mass_calibration(state: LinkingState) -> Term:
    """The log ratio of two densities of each reading's mass error: the learned one, and the ranking's.

    It is 0 where the learned one is not clearly better.
    """
    table, probability = state.table, state.posterior.reading
    log_odds, calibrations = np.zeros(len(table.rows)), []
    for (sample, polarity, instrument), compounds in _groups(state):
        rows = np.flatnonzero(np.isin(table.compound, compounds))
        compound, error = np.searchsorted(compounds, table.compound[rows]), table.error_ppm[rows]
        calibration = _Calibration(state, compounds, instrument)
        likely = probability[rows] > _NUMBERS.least_probability
        if calibration.fit(compound[likely], error[likely], probability[rows[likely]]) > _NUMBERS.least_gain:
            log_odds[rows] = np.log(calibration.likelihood_ratio(compound, error))
            offset, scatter = round(float(calibration.line[0]), 2), round(calibration.scatter, 2)
            calibrations.append({"sample": sample, "polarity": polarity, "offset_ppm": offset, "scatter_ppm": scatter})
    return Term(log_odds, learned=calibrations)


def _groups(state: LinkingState) -> list[tuple[tuple[str, str, str], Ints]]:
    """The compounds that are calibrated together, by sample, polarity and instrument. Small samples go as one."""
    sizes = Counter(compound.sample for compound in state.compounds)
    groups: dict[tuple[str, str, str], list[int]] = defaultdict(list)
    for position in np.flatnonzero(state.table.has_readings).tolist():
        compound = state.compounds[position]
        sample = compound.sample if sizes[compound.sample] >= _NUMBERS.compounds_for_own_fit else ""
        groups[sample, compound.polarity or "", state.instruments[position] or ""].append(position)
    return [(group, np.array(compounds)) for group, compounds in sorted(groups.items())]


class _Calibration:
    """An offset that is linear in log m/z and in time, and a scatter around it. Both are in ppm.

    The methods take an entry for each reading: its compound's position in ``compounds``, and its error.

    A series of wrong formulas has a common error that looks like an offset. So n compounds with the same heteroatoms
    count as the square root of n in the fit, and as one in the gain that decides whether it is used.
    """

    def __init__(self, state: LinkingState, compounds: Ints, instrument: str) -> None:
        features, table = state.features, state.table
        mz, seconds = features.mz[compounds], np.nan_to_num(features.seconds[compounds]) * features.timed[compounds]
        trends = [(values - values.mean()) / (values.std() + 1e-9) for values in (np.log(mz), seconds)]
        # For each compound: what `line` is multiplied by, how much wider its errors are for a low m/z, and its weight.
        self._basis = np.column_stack([np.ones(len(mz)), *trends])
        self._widening = np.sqrt(np.maximum(1, PPM_FLOOR_MZ / mz))
        heteroatoms = [_CARBON_AND_HYDROGEN.sub("", table.rows[row].ion_formula) for row in table.first_row[compounds]]
        _, series, series_size = np.unique(heteroatoms, return_inverse=True, return_counts=True)
        self._weight = 1 / np.sqrt(series_size[series])
        usual = for_instrument(_NUMBERS.assumed_scatter, instrument)
        self._usual_scatter = usual[0]
        # The ranking takes a wide `ppm` to mean wide errors. The offset, too, may be as large as that tolerance.
        tolerance = 0.0 if state.settings.ppm == "auto" else float(state.settings.ppm)
        self._assumed = [max(scatter, tolerance / _NUMBERS.scatters_in_tolerance) for scatter in usual]
        self._widest_start = max(_NUMBERS.widest_start, tolerance)
        # The offset, and its slopes.
        self.line, self.scatter = np.zeros(self._basis.shape[1]), self._usual_scatter

    def likelihood_ratio(self, compound: Ints, error: Floats) -> Floats:
        """Of each error under this calibration, against the ranking's assumption."""
        widening = self._widening[compound]
        learned = _student_t(error - (self._basis @ self.line)[compound], self.scatter * widening)
        assumed = np.mean([_student_t(error, scatter * widening) for scatter in self._assumed], axis=0)
        return _NUMBERS.outlier_share + (1 - _NUMBERS.outlier_share) * learned / assumed

    def fit(self, compound: Ints, error: Floats, probability: Floats) -> float:
        """Fit by expectation-maximization, and return the gain in log likelihood."""
        count, freedom = len(self._basis), _NUMBERS.degrees_of_freedom
        # For each compound: the probability that none of these readings is right.
        rest = np.maximum(1 - sum_by(compound, probability, count), 0)
        self._search_start(compound, error, probability, rest)
        basis, widening = self._basis[compound], self._widening[compound]
        for _ in range(_NUMBERS.rounds):
            ratio = self.likelihood_ratio(compound, error)
            total = rest + sum_by(compound, probability * ratio, count)
            # That each reading is right and follows the calibration, times its compound's weight.
            share = probability * (ratio - _NUMBERS.outlier_share) * (self._weight / total)[compound]
            squares = ((error - basis @ self.line) / widening) ** 2
            weight = share * (freedom + 1) / (freedom + squares / self.scatter**2)
            weighted = basis.T * weight / widening**2
            self.line = np.linalg.solve(weighted @ basis + np.diag(_NUMBERS.shrinkage), weighted @ error)
            # The instrument's usual scatter counts as one more compound.
            variance = (weight @ squares + self._usual_scatter**2) / (share.sum() + 1)
            self.scatter = max(float(np.sqrt(variance)), _NUMBERS.least_scatter)
        total = rest + sum_by(compound, probability * self.likelihood_ratio(compound, error), count)
        return float(self._weight**2 @ np.log(total))

    def _search_start(self, compound: Ints, error: Floats, probability: Floats, rest: Floats) -> None:
        """Take the best of a grid of offsets: where the true one is large, wrong formulas hold a local optimum at 0."""
        count = len(self._basis)
        some = compound % (1 + count // _NUMBERS.start_compounds) == 0
        compound, error, probability = compound[some], error[some], probability[some]
        searched = np.unique(compound)

        def gain(start: tuple[float, float]) -> float:
            self.line[0], self.scatter = start
            total = rest + sum_by(compound, probability * self.likelihood_ratio(compound, error), count)
            return float(self._weight[searched] @ np.log(total[searched]))

        steps = int(self._widest_start / _NUMBERS.start_step)
        offsets = [step * _NUMBERS.start_step for step in range(-steps, steps + 1)]
        starts = [(offset, scatter) for offset in offsets for scatter in _NUMBERS.start_scatters.tolist()]
        self.line[0], self.scatter = max(starts, key=gain)


def _student_t(error: Floats, scatter: Floats) -> Floats:
    """The density of Student's t, up to a constant."""
    freedom: int = _NUMBERS.degrees_of_freedom
    return (1 + (error / scatter) ** 2 / freedom) ** (-(freedom + 1) / 2) / scatter
