"""Where a table keeps isotope peaks as features, they stand in for the MS1 pattern that the spectra lack.

The height of M+1 counts carbons, with a bias and a scatter that the sure compounds show. An M+2 at a lower mass than
carbon's shows S, Si, Cl or Br.
"""

import numpy as np

from fraggraph.experiment.arrays import Floats, rank_within, sum_by
from fraggraph.experiment.coelution import Pairs, Queries, subset_of
from fraggraph.experiment.constants import constants
from fraggraph.experiment.features import TABLE_ROW, WITH_MSMS
from fraggraph.experiment.isotope_peaks import (
    CARBON_M1,
    HEAVY_ISOTOPES,
    HEIGHT_PER_ATOM,
    M2_ELEMENTS,
    M2_RANGE,
    M2_SHIFT,
)
from fraggraph.experiment.state import LinkingState, Term

_NUMBERS = constants("isotope_rows")


def isotope_rows(state: LinkingState) -> Term:
    """The log likelihood ratio of the heights of M+1 and M+2, for the readings of compounds that have no MS1."""
    table, features, probability = state.table, state.features, state.families.given.reading
    log_odds = np.zeros(len(table.rows))
    m1 = _m1_pairs(state)
    pair_of_compound = np.full(table.compounds, -1)
    pair_of_compound[m1.source] = np.arange(len(m1.source))
    has_m1 = pair_of_compound[table.compound] >= 0
    rows = np.flatnonzero(has_m1 & (probability > _NUMBERS.least_probability) & table.has_ion_type)
    pair, ions = pair_of_compound[table.compound[rows]], table.ion_formulas(rows)

    # Heights are relative to the monoisotopic peak.
    expected_m1 = np.array([max(ion["C"], _NUMBERS.least_carbons) for ion in ions]) * HEIGHT_PER_ATOM["C"]
    residual = features.log_ratio(m1.target, m1.source)[pair] - np.log(expected_m1)
    calibrants = residual[probability[rows] >= _NUMBERS.calibrant_probability]
    if len(calibrants) < _NUMBERS.fewest_calibrants:
        return Term(log_odds)
    log_odds[rows] = np.log(_m1_likelihood_ratio(residual, calibrants))

    expected = np.array([sum(ion[element] * HEIGHT_PER_ATOM[element] for element in M2_ELEMENTS) for ion in ions])
    measured = _m2_heights(state, m1)[pair]
    deviation = np.log((measured + 1e-9) / (expected + 1e-9)) / _NUMBERS.m2_scatter
    if_seen = _NUMBERS.m2_mismatch + _NUMBERS.m2_match * np.exp(-(deviation**2) / 2)
    # A missing peak counts only if it would be about as plain to see as the M+1, and stand out from carbon's own M+2.
    detection_limit = np.quantile(features.abundance[m1.target], _NUMBERS.detection_quantile)
    is_due = (expected > _NUMBERS.m2_least_height * expected_m1) & (expected > expected_m1**2)
    is_due &= expected * features.abundance[m1.source[pair]] > detection_limit
    log_odds[rows] += np.log(np.where(measured > 0, if_seen, np.where(is_due, _NUMBERS.outlier_share, 1)))
    return Term(log_odds)


def _m1_pairs(state: LinkingState) -> Pairs:
    """Each compound without MS1, paired with the feature that is surely its M+1, if that has a height."""
    pairs, probability = state.family_model.derived["isotopologue"].pairs, state.families.derived["isotopologue"]
    lacks_ms1 = np.array([compound.ms1 is None for compound in state.compounds])
    usable = (pairs.relation % len(HEAVY_ISOTOPES) == HEAVY_ISOTOPES.index(CARBON_M1)) & lacks_ms1[pairs.source]
    usable &= (probability >= _NUMBERS.least_link) & ~np.isnan(state.features.log_ratio(pairs.target, pairs.source))
    return pairs.take(usable & (rank_within(pairs.source, probability * usable) == 0))


def _m1_likelihood_ratio(residual: Floats, calibrants: Floats) -> Floats:
    """How much likelier each log of measured over expected height is for the true formula than for a chance one."""
    bias, freedom, among_formulas = np.median(calibrants), _NUMBERS.degrees_of_freedom, _NUMBERS.scatter_among_formulas
    scatter = _NUMBERS.scatter_per_deviation * np.median(np.abs(calibrants - bias))
    scatter = float(np.clip(scatter, _NUMBERS.least_scatter, among_formulas))
    student_t = (1 + ((residual - bias) / scatter) ** 2 / freedom) ** (-(freedom + 1) / 2)
    return _NUMBERS.outlier_share + (1 - _NUMBERS.outlier_share) * (among_formulas / scatter * student_t)


def _m2_heights(state: LinkingState, m1: Pairs) -> Floats:
    """For each compound with an M+1: the summed height of the features at the M+2 of S, Si, Cl and Br.

    Its M+1 shows its charge, how closely its isotope peaks co-elute, and that they were kept as features.
    """
    features, index, source = state.features, state.family_model.index, m1.source
    charge = np.round(1 / (features.mz[m1.target] - features.mz[source]))
    queries = Queries(np.arange(len(source)), source, source, features.mz[source] + M2_SHIFT / charge)
    width = float(np.quantile(np.abs(features.time[m1.target] - features.time[source]), _NUMBERS.time_quantile))
    most_seconds = _NUMBERS.m2_widths * max(_NUMBERS.least_width, width)
    heights = np.zeros(len(source))
    for kind in (WITH_MSMS, TABLE_ROW):
        m2 = index.find(
            queries, subset_of(features.sign[source], kind), _NUMBERS.m2_search_width * index.ppm, apart=False
        )
        mz, seconds = queries.mz[m2.tag], np.abs(features.time[m2.target] - features.time[m2.source])
        is_near = np.abs(features.mz[m2.target] - mz) <= M2_RANGE + _NUMBERS.m2_tolerance / 1e6 * index.ppm * mz
        m2 = m2.take(is_near & (seconds <= most_seconds))
        heights += sum_by(m2.tag, np.nan_to_num(np.exp(features.log_ratio(m2.target, m2.source))), len(source))
    return heights
