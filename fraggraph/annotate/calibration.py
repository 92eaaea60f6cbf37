"""Recalibrating a spectrum on its common fragments, before any candidate is known.

The drift is a line, given by its values at m/z 0 and at the precursor. It is fitted by expectation-maximization from
several starts, together with the scatter around it. Where the peaks say little it stays near 0, and its uncertainty
widens their tolerance. A few peaks can fit a wrong line by chance, so the m/z as measured stays a second reading.
"""

from typing import NamedTuple

import numpy as np

from fraggraph.annotate.fragments.frequencies import CommonFormulas
from fraggraph.chem.alphabet import Counts, Floats
from fraggraph.jit import compiled, inlined

# A peak is matched with the common fragments within this distance, which leaves room for a drift of 10 mDa and more.
_MATCH_WINDOW_DA = 0.016
# By instrument, in Da: the typical scatter of a strong, light peak, and the typical drift at m/z 0.
_EXPECTED = {"orbitrap": (0.0003, 0.0005), "fticr": (0.0002, 0.0004), "qtof": (0.0008, 0.002), None: (0.0006, 0.0015)}
# The typical drift at the precursor, as a share of its m/z: 4 ppm.
TYPICAL_DRIFT = 4e-6
# The density, per Da, of peaks that are no common fragment. Most of them lie among the common ones.
_UNMATCHED_DENSITY = 0.015
# The fit finds only the nearest optimum, so it starts from each of these drifts at m/z 0, in Da.
_START_DRIFTS = (0.0, -0.004, 0.004, -0.009, 0.009)
# It also starts from this wide scatter in Da, so that it can reach peaks that a start misses.
_START_SCATTER = 0.0015
_FIT_ROUNDS, _REFIT_ROUNDS = 12, 3
# The typical size in Da of what a candidate's own line may add to the drift.
_FURTHER_DRIFT = 0.001


class Calibration(NamedTuple):
    """A spectrum's systematic and random mass errors."""

    # For each peak, in Da: measured minus true m/z, and the standard deviation that remains.
    drift: Floats
    sigma: Floats
    # In Da: the standard deviation of a strong, light peak, and the drift at the precursor's m/z.
    scatter: float
    precursor_drift: float
    # The probability that the drift is spurious, so that a peak is better read as measured: from 0.01 to 0.5.
    doubt: float


def scatter_profile(mz: Floats, intensity: Floats) -> Floats:
    """Each peak's mass scatter as a multiple of a strong, light peak's.

    It grows in proportion to m/z above about 300, and by a quarter for each tenfold fall in relative intensity.
    """
    return np.sqrt(1 + (mz / 300) ** 2) * (1 - 0.25 * np.log10(np.maximum(intensity, 1e-3)))


def calibrate(
    mass: Floats, intensity: Floats, precursor: float, instrument: str | None, common: CommonFormulas
) -> Calibration:
    """Fit the drift and the scatter to the peaks, given by their ions' masses and their relative intensities."""
    usual_scatter, usual_low = _EXPECTED[instrument]
    profile, position = scatter_profile(mass, intensity), mass / precursor
    first, last = np.searchsorted(common.mass, [mass - _MATCH_WINDOW_DA, mass + _MATCH_WINDOW_DA])
    peaks = (mass, position, profile, first, last, common.mass, common.probability)
    usual_high = max(TYPICAL_DRIFT * precursor, usual_low)
    # For comparison, the log posterior with a prior that holds the line at 0.
    undrifted = _fit(*peaks, 0.0, usual_scatter, 1e-6, 1e-6)[0]
    fits = [_fit(*peaks, start, usual_scatter, usual_low, usual_high) for start in _START_DRIFTS]
    posterior, low, high, scatter, low_variance, covariance, high_variance = max(fits)
    variance = (1 - position) ** 2 * low_variance + 2 * position * (1 - position) * covariance
    variance += position**2 * high_variance
    sigma = np.sqrt((scatter * profile) ** 2 + variance)
    # Even odds where the line fits no better than none, and falling with its lead.
    doubt = 0.01 + 0.49 * np.exp(min(undrifted - posterior, 0) / 6)
    return Calibration(low + (high - low) * position, sigma, scatter, high, float(doubt))


def refit_drift(
    mass: Floats, intensity: Floats, precursor: float, calibration: Calibration, error: Floats, belief: Floats
) -> tuple[Floats, Floats]:
    """Fit a further line through each candidate's own mass errors, by robust weighted least squares.

    ``error`` and ``belief`` have a row for each candidate and a column for each peak: the fragment's error in Da, and
    the probability that it is real. Returns the errors that remain, and each candidate's line at m/z 0 and at the
    precursor.

    A wrong formula often needs a steep line, because its heavy fragments all share the error of its root.
    """
    position = mass / precursor
    basis = np.array([1 - position, position])
    variance = 5 * (calibration.scatter * scatter_profile(mass, intensity)) ** 2
    products = np.array([basis[0] ** 2, basis[0] * basis[1], basis[1] ** 2])
    ridge = np.array([[_FURTHER_DRIFT**-2], [0], [max(_FURTHER_DRIFT, TYPICAL_DRIFT * precursor) ** -2]])
    residual = error
    for _ in range(_REFIT_ROUNDS):
        # The weights of Student's t with 5 degrees of freedom, and the normal equations for the line's two ends.
        weight = belief * 6 / (variance + residual**2)
        low_low, low_high, high_high = products @ weight.T + ridge
        low, high = basis @ (weight * error).T
        drift = np.array([high_high * low - low_high * high, low_low * high - low_high * low])
        drift /= low_low * high_high - low_high**2
        residual = error - drift.T @ basis
    return residual, drift.T


@inlined
def error_density(error: float, sigma: float) -> float:
    """The probability density of a mass error, per Da.

    It is Student's t with 5 degrees of freedom, since real errors have long tails.
    """
    spread = 1 + (error / sigma) ** 2 / 5
    return 0.3796 / (sigma * spread * spread * spread)


@compiled
def _fit(
    mass: Floats, position: Floats, profile: Floats, first: Counts, last: Counts, known_mass: Floats, known: Floats,
    start: float, usual_scatter: float, usual_low: float, usual_high: float,
) -> tuple[float, float, float, float, float, float, float]:  # fmt: skip
    """One run of expectation-maximization, from the drift ``start`` at m/z 0 and none at the precursor.

    ``position`` is each peak's m/z over the precursor's. It may be any of the common fragments ``first`` to ``last``,
    whose masses and probabilities are ``known_mass`` and ``known``. Returns the log posterior; the drift at m/z 0
    (``low``) and at the precursor (``high``); the scatter; and the variance of ``low``, the covariance and the variance
    of ``high``.
    """
    low, high, scatter = start, 0.0, _START_SCATTER
    posterior = low_low = low_high = high_high = determinant = 1.0
    for _ in range(_FIT_ROUNDS):
        # The line's ends have Student's t priors, with 2 and with 6 degrees of freedom.
        low_spread, high_spread = 1 + (low / usual_low) ** 2 / 2, 1 + (high / usual_high) ** 2 / 6
        posterior = -1.5 * np.log(low_spread) - 3.5 * np.log(high_spread) - np.log(scatter / usual_scatter) ** 2
        low_low, low_high, high_high = 1.5 / (usual_low**2 * low_spread), 0.0, 7 / (6 * usual_high**2 * high_spread)
        low_error = high_error = 0.0
        # The usual scatter counts as much as three matched peaks.
        squares, matches = 3 * usual_scatter**2, 3.0
        for peak in range(len(mass)):
            x, sigma = position[peak], scatter * profile[peak]
            drift = low + (high - low) * x
            total = _UNMATCHED_DENSITY
            for match in range(first[peak], last[peak]):
                total += known[match] * error_density(mass[peak] - known_mass[match] - drift, sigma)
            posterior += np.log(total)
            for match in range(first[peak], last[peak]):
                error = mass[peak] - known_mass[match]
                share = known[match] * error_density(error - drift, sigma) / total
                weight = share * 6 / (5 * sigma**2 + (error - drift) ** 2)
                low_low += weight * (1 - x) ** 2
                low_high += weight * (1 - x) * x
                high_high += weight * x * x
                low_error += weight * (1 - x) * error
                high_error += weight * x * error
                squares += weight * (scatter * (error - drift)) ** 2
                matches += share
        determinant = low_low * high_high - low_high**2
        low = (high_high * low_error - low_high * high_error) / determinant
        high = (low_low * high_error - low_high * low_error) / determinant
        scatter = np.sqrt(squares / matches)
    return posterior, low, high, scatter, high_high / determinant, -low_high / determinant, low_low / determinant
