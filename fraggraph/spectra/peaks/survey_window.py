"""What a compound keeps of a survey scan: the window around its precursor, and the strongest other peaks."""

import numpy as np

from fraggraph.chem.elements import ISOTOPES
from fraggraph.spectra.compound import Floats, Peaks
from fraggraph.spectra.peaks.profile import centroids

# In daltons from the precursor: enough for the monoisotopic peak below an M+4, and for any isotope pattern above it.
BELOW, ABOVE = 4.5, 9.0
# So many of the peaks outside that window are kept, for linking.
OTHER_PEAKS = 60
# 13C less 12C. Not from `chem.isotopes`, which loads Numba.
ISOTOPE_STEP = ISOTOPES["C"][1][0] - ISOTOPES["C"][0][0]


def survey_window(mz: Floats, intensity: Floats, precursor_mz: float, profile: bool | None = None) -> Peaks | None:
    """The centroids of a sorted survey scan around the precursor."""
    start, stop = mz.searchsorted((precursor_mz - BELOW, precursor_mz + ABOVE))
    return Peaks(*centroids(mz[start:stop], intensity[start:stop], profile)) or None


def survey_others(mz: Floats, intensity: Floats, precursor_mz: float, count: int = OTHER_PEAKS) -> Peaks | None:
    """The strongest centroids of a sorted survey scan that lie outside the precursor's window."""
    if not len(mz) or (precursor_mz - BELOW <= mz[0] and mz[-1] < precursor_mz + ABOVE):
        return None
    mz, intensity = centroids(mz, intensity)
    outside = (mz < precursor_mz - BELOW) | (mz >= precursor_mz + ABOVE)
    return strongest(Peaks(mz[outside], intensity[outside]), count) or None


def strongest(peaks: Peaks, count: int) -> Peaks:
    """The ``count`` most intense peaks, still by ascending m/z."""
    if len(peaks) <= count:
        return peaks
    kept = np.sort(np.argpartition(-peaks.intensity, count)[:count])
    return Peaks(peaks.mz[kept], peaks.intensity[kept])


def heights_at(peaks: Peaks, mz: Floats, tolerance: Floats | float) -> Floats:
    """For each m/z, the intensity of the higher of its two neighboring peaks within the tolerance, or 0."""
    if not len(peaks):
        return np.zeros(len(mz))
    right = peaks.mz.searchsorted(mz)
    beside = np.array([np.maximum(right - 1, 0), np.minimum(right, len(peaks) - 1)])
    return (peaks.intensity[beside] * (np.abs(peaks.mz[beside] - mz) <= tolerance)).max(axis=0)
