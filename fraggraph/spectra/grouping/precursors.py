"""What a run's survey scans tell of a precursor: its accurate m/z, and whether it has too many charges.

A window is the part of one survey scan that lies around the precursor.
"""

from collections import deque
from collections.abc import Mapping, Sequence
from typing import NamedTuple

import numpy as np

from fraggraph.spectra.compound import Peaks
from fraggraph.spectra.limits import MAX_CHARGE
from fraggraph.spectra.peaks.rounding import is_rounded
from fraggraph.spectra.peaks.survey_window import ISOTOPE_STEP

# How far one ion's peak strays from scan to scan: 2 mDa or 12 ppm, whichever is more.
SCATTER_DALTONS, SCATTER_RELATIVE = 0.002, 12e-6
# The M+1 peak of a typical organic ion, relative to the monoisotopic one, for each dalton of its mass.
M1_PER_DALTON = 0.00055
# Instruments state the m/z that they set the quadrupole to, which may be this many daltons off before calibration.
_UNCALIBRATED = 0.06
# In daltons, between an ion's peak in a survey scan and what is left of it in an MS/MS scan.
_MS2_TOLERANCE = 0.01
# In daltons, of an isotope peak from where its charge puts it.
_ISOTOPE_TOLERANCE = 0.005
# A peak below this share of a close neighbor is taken for its ringing.
_RINGING = 0.2
# A run's usual error is the upper quartile over its latest precursors, once there are enough of them.
_LATEST_ERRORS, _FEWEST_ERRORS = 50, 4


class SurveyPeak(NamedTuple):
    """A precursor's peak in one survey scan, and the peaks around it."""

    mz: float
    intensity: float
    window: Peaks


class PrecursorFinder:
    """Finds stated precursors in survey scans, and learns how far off this run states them."""

    def __init__(self) -> None:
        # Between the stated and the measured m/z, as shares of it.
        self.errors: deque[float] = deque(maxlen=_LATEST_ERRORS)

    def find(self, stated: float, windows: Mapping[int, Peaks], ms2: Sequence[Peaks]) -> dict[int, SurveyPeak]:
        """The precursor's peak in each of the windows that has it, under that window's key."""
        mz = accurate_mz(stated, list(windows.values()), ms2) if is_rounded([stated], 2) else None
        tolerance = scan_to_scan_tolerance(stated)
        near = [peak for window in windows.values() if (peak := find_peak(window, stated, tolerance))]
        if mz is None and near:
            mz = max(near, key=lambda peak: peak.intensity).mz
            self.errors.append(abs(mz - stated) / stated)
        mz = mz or self._calibrated_mz(stated, list(windows.values()), ms2)
        found = {at: mz and find_peak(window, mz, scan_to_scan_tolerance(mz)) for at, window in windows.items()}
        return {at: peak for at, peak in found.items() if peak}

    def _calibrated_mz(self, stated: float, windows: list[Peaks], ms2: Sequence[Peaks]) -> float | None:
        """The m/z of a strong survey peak near the stated one, if the instrument must have meant that peak.

        A survey scan may lack the precursor and hold a neighbor, so a stated m/z is given up only with a reason. That
        is the ion's own peak in the MS/MS scans, or a run that states most precursors as far off.
        """
        near = (find_peak(window, stated, _UNCALIBRATED) for window in windows)
        dominant = [peak for peak in near if peak and _is_strongest_near(peak, stated)]
        if not dominant or _is_in_ms2(stated, ms2, scan_to_scan_tolerance(stated)):
            return None
        mz = max(dominant, key=lambda peak: peak.intensity).mz
        error = abs(mz - stated)
        usual = sorted(self.errors)[len(self.errors) * 3 // 4] if len(self.errors) >= _FEWEST_ERRORS else 0.0
        self.errors.append(error / stated)
        return mz if _is_in_ms2(mz, ms2, min(error / 2, _MS2_TOLERANCE)) or error / stated <= 2 * usual else None


def scan_to_scan_tolerance(mz: float) -> float:
    """How many daltons one ion's peak strays from scan to scan."""
    return max(SCATTER_DALTONS, SCATTER_RELATIVE * mz)


def accurate_mz(rounded: float, windows: Sequence[Peaks], ms2: Sequence[Peaks]) -> float | None:
    """The ion that a rounded m/z stands for: the strongest that the MS/MS scans show too, else the strongest."""
    # Half the last digit, and a little for the mass error.
    reach = 0.5 if round(rounded) == rounded else 0.06 if is_rounded([rounded], 1) else 0.008
    peaks = [
        (intensity, mz)
        for window in windows
        for mz, intensity in zip(window.mz.tolist(), window.intensity.tolist(), strict=True)
        if abs(mz - rounded) <= reach
    ]
    if _is_in_ms2(rounded, ms2, reach):
        peaks = [(intensity, mz) for intensity, mz in peaks if _is_in_ms2(mz, ms2, _MS2_TOLERANCE)]
    return max(peaks)[1] if peaks else None


def find_peak(window: Peaks, stated_mz: float, tolerance: float) -> SurveyPeak | None:
    """The nearest peak within the tolerance, passing over the weak ones that ring around a strong peak."""
    start, stop = window.mz.searchsorted((stated_mz - tolerance, stated_mz + tolerance))
    if start == stop:
        return None
    near = list(zip(window.mz[start:stop].tolist(), window.intensity[start:stop].tolist(), strict=True))
    floor = _RINGING * max(intensity for _, intensity in near)
    mz, intensity = min((peak for peak in near if peak[1] >= floor), key=lambda peak: abs(peak[0] - stated_mz))
    return SurveyPeak(mz, intensity, window)


def mean_mz(peaks: Sequence[SurveyPeak]) -> float:
    """The mean m/z of an ion's peaks, weighted by intensity. Where all agree, it is exactly their value."""
    apex = max(peaks, key=lambda peak: peak.intensity)
    weights = [peak.intensity / apex.intensity for peak in peaks]
    offsets = [peak.mz - apex.mz for peak in peaks]
    return apex.mz + float(np.dot(weights, offsets)) / sum(weights)


def excess_charge(peak: SurveyPeak) -> int:
    """A charge above ``MAX_CHARGE`` that the spacing of the isotope peaks shows, or else 0.

    M+1 and M+2 must both be there, and M+1 within a factor of three of its height in an ion of that mass.
    """
    for charge in range(MAX_CHARGE + 3, MAX_CHARGE, -1):
        expected = M1_PER_DALTON * peak.mz * charge
        m1, m2 = (find_peak(peak.window, peak.mz + n * ISOTOPE_STEP / charge, _ISOTOPE_TOLERANCE) for n in (1, 2))
        if m1 and m2 and expected / 3 <= m1.intensity / peak.intensity <= expected * 3:
            return charge
    return 0


def _is_strongest_near(peak: SurveyPeak, stated: float) -> bool:
    """Whether no stronger peak of its scan lies within half a dalton of the stated m/z."""
    return bool(peak.intensity == peak.window.intensity[np.abs(peak.window.mz - stated) <= 0.5].max())


def _is_in_ms2(mz: float, ms2: Sequence[Peaks], tolerance: float) -> bool:
    """Whether an MS/MS scan has a peak at this m/z, as it does where some of the precursor stays whole."""
    return any(find_peak(peaks, mz, tolerance) for peaks in ms2)
