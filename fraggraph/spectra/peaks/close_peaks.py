"""Centroids that lie so close that they are one ion: the same peak in several scans, split peaks, and ringing."""

import numpy as np
from numpy.typing import NDArray

from fraggraph.jit import compiled, inlined
from fraggraph.spectra.compound import Floats, Peaks

# A peak's width: 4 mDa or 20 ppm, whichever is more.
_WIDTH_DALTONS, _WIDTH_RELATIVE = 0.004, 20e-6
# In daltons, between a strong peak and its farthest satellite.
_SATELLITE_REACH = 0.5

# A time-of-flight detector's samples are evenly spaced in the square root of m/z, so these are in daltons over that
# root: the least and the greatest step between samples, and the distance over which one peak's samples are summed.
_SAMPLE_STEPS, _SAMPLE_REACH = (0.5e-4, 3e-4), 0.6e-3
# Two steps that differ by less than this share are even.
_EVEN = 0.12
# A shorter scan cannot show that its points are samples.
_FEWEST_POINTS = 12
# A row of samples reaches this many peak widths from its apex.
_SAMPLED_PEAK_WIDTHS = 3.5


def recentroid(scan: Peaks) -> Peaks:
    """The scan with one centroid for each row of evenly spaced points, or as it is if it has few such rows.

    Some exporters leave a peak as a row of the detector's samples, with the gaps between the peaks left out.
    """
    if len(scan) < _FEWEST_POINTS:
        return scan
    steps = (scan.mz[1:] - scan.mz[:-1]) / np.sqrt(scan.mz[1:])
    is_sample = (steps[1:] > _SAMPLE_STEPS[0]) & (steps[1:] < _SAMPLE_STEPS[1])
    if np.count_nonzero(is_sample & (np.abs(steps[1:] - steps[:-1]) < _EVEN * steps[1:])) < max(4, len(scan) / 10):
        return scan
    reach = _SAMPLE_REACH * np.sqrt(scan.mz)
    sums = np.concatenate([[0], np.cumsum(scan.intensity)])
    smooth = sums[np.searchsorted(scan.mz, scan.mz + reach)] - sums[np.searchsorted(scan.mz, scan.mz - reach)]
    order = np.lexsort((-scan.intensity, -(smooth / smooth.max()).round(9)))
    return Peaks(*join_close_peaks(np.array(scan.mz), np.array(scan.intensity), order, _SAMPLED_PEAK_WIDTHS, True))


@inlined
def _peak_width(mz: float) -> float:
    """The width in daltons of a peak at this m/z."""
    return max(_WIDTH_DALTONS, _WIDTH_RELATIVE * mz)


@compiled
def join_close_peaks(
    mz: Floats, intensity: Floats, strongest_first: NDArray[np.int64], widths: float, summed: bool
) -> tuple[Floats, Floats]:
    """The m/z and intensity of the peaks that are left when each, from the strongest down, takes in its neighbors.

    ``mz`` is sorted, and neighbors lie within ``widths`` peak widths. The new intensity is their sum if ``summed``, and
    else the strongest one's. The result is in the order of ``strongest_first``.
    """
    taken = np.zeros(len(mz), np.bool_)
    centers, heights = np.empty(len(mz)), np.empty(len(mz))
    size = 0
    for apex in strongest_first:
        if taken[apex]:
            continue
        width, neighbor = widths * _peak_width(mz[apex]), apex
        while neighbor > 0 and mz[apex] - mz[neighbor - 1] <= width:
            neighbor -= 1
        moment = total = area = 0.0
        while neighbor < len(mz) and mz[neighbor] - mz[apex] <= width:
            if not taken[neighbor]:
                taken[neighbor] = True
                area += intensity[neighbor]
                # Squared, so that a weak shoulder hardly moves a strong peak.
                total += intensity[neighbor] ** 2
                moment += intensity[neighbor] ** 2 * (mz[neighbor] - mz[apex])
            neighbor += 1
        centers[size], heights[size] = mz[apex] + moment / total, area if summed else intensity[apex]
        size += 1
    return centers[:size], heights[:size]


@compiled
def find_satellites(mz: Floats, intensity: Floats) -> NDArray[np.bool_]:
    """For each peak of a sorted list, whether it is a split peak, a side lobe or the ringing of a stronger one."""
    satellite = np.zeros(len(mz), np.bool_)
    first = 0
    for peak in range(len(mz)):
        while mz[peak] - mz[first] > _SATELLITE_REACH:
            first += 1
        other = first
        while other < len(mz) and mz[other] - mz[peak] <= _SATELLITE_REACH:
            widths = abs(mz[other] - mz[peak]) / _peak_width(mz[peak])
            # The farther from the strong peak, the smaller is the share of its height that a satellite reaches.
            share = 0.7 if widths < 2 else 0.1 if widths < 4 else 0.01
            satellite[peak] |= intensity[peak] < share * intensity[other]
            other += 1
    return satellite
