"""Merging a compound's MS/MS scans, and marking the peaks that are no fragments of their own."""

from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np
from numpy.typing import NDArray

from fraggraph.chem.isotopes import CARBON_13
from fraggraph.spectra.compound import Floats, Peaks
from fraggraph.spectra.peaks.close_peaks import find_satellites, join_close_peaks, recentroid
from fraggraph.spectra.peaks.isotope_pattern import HALOGEN_SHIFT, Isotopologue

# In daltons, below and above the exact distance: where a fragment's heavier isotope peak is looked for. One more H is
# 4.5 mDa above one 13C, so the window of 13C ends halfway.
_CARBON_WINDOW, _HEAVY_WINDOW, _MULTIPLY_CHARGED_WINDOW = (0.003, 0.0022), (0.003, 0.0025), (0.004, 0.004)
# The most that an isotope peak reaches, as a share of the lighter peak: with a halogen, and with several charges.
_HALOGEN_RATIO, _MULTIPLY_CHARGED_RATIO = 1.1, 1.2


@dataclass(frozen=True, eq=False)
class MergedPeaks(Peaks):
    """All of a compound's MS/MS scans as one peak list, with the strongest peak at 1."""

    # For each peak, whether it is an artifact beside a stronger one, and whether it is an isotope peak of another.
    satellite: NDArray[np.bool_]
    isotope: NDArray[np.bool_]


def merge_scans(scans: Sequence[Peaks]) -> MergedPeaks:
    """One peak list from several scans or collision energies, with its satellites and isotope peaks marked.

    Each scan is scaled to its own base peak, so their scales need not agree.
    """
    scans = list(map(recentroid, scans))
    mz = np.concatenate([scan.mz for scan in scans])
    # Rounded, so that ties fall the same way whatever the scale.
    intensity = np.concatenate([scan.intensity / scan.intensity.max() for scan in scans if len(scan)])
    intensity = np.maximum(intensity.round(9), 1e-9)
    by_mz = np.lexsort((intensity, mz))
    mz, intensity = mz[by_mz], intensity[by_mz]
    mz, intensity = join_close_peaks(mz, intensity, np.argsort(-intensity, kind="stable"), 1.0, False)
    by_mz = np.argsort(mz, kind="stable")
    mz, intensity = mz[by_mz], intensity[by_mz]
    satellite = find_satellites(mz, intensity)
    return MergedPeaks(mz, intensity, satellite, _find_isotope_peaks(mz, intensity, satellite))


def mark_isotopes(
    peaks: MergedPeaks, charge: int, fragmented: Isotopologue
) -> tuple[MergedPeaks, Floats, NDArray[np.bool_]]:
    """Mark the further isotope peaks that a multiply charged precursor gives, or one that is not monoisotopic.

    A heavy precursor gives each fragment with and without its heavy atom, and the lighter peak then stands for both.
    Returns the marked peaks, each peak's height with that of its heavy partner added, and which peaks have no partner
    and so may be either form.
    """
    marked, heights = peaks.isotope, peaks.intensity
    for fragment_charge in range(2, charge + 1):
        lighter = _lighter_partner(peaks.mz, CARBON_13 / fragment_charge, _MULTIPLY_CHARGED_WINDOW)
        is_low_enough = heights < _MULTIPLY_CHARGED_RATIO * heights[lighter]
        marked = marked | (lighter >= 0) & is_low_enough & ~peaks.satellite[lighter]
    if fragmented.number:
        lighter = _lighter_partner(peaks.mz, fragmented.shift, _HEAVY_WINDOW)
        is_paired = (lighter >= 0) & ~peaks.satellite & ~peaks.satellite[lighter]
        # In a row of three, the last is a fragment of its own.
        is_paired &= ~is_paired[lighter]
        heights = heights + np.bincount(lighter[is_paired], heights[is_paired], len(peaks))
        marked = marked | is_paired
    return replace(peaks, isotope=marked), heights, (heights == peaks.intensity) & (fragmented.number > 0)


def _lighter_partner(mz: Floats, shift: float, window: tuple[float, float]) -> NDArray[np.int64]:
    """For each peak, the index of the one that is lighter by ``shift`` daltons, or -1."""
    below, above = window
    lighter = np.minimum(np.searchsorted(mz, mz - shift - above), len(mz) - 1)
    gap = mz - mz[lighter] - shift
    return np.where((gap >= -below - 3e-6 * mz) & (gap <= above), lighter, -1)


def _find_isotope_peaks(mz: Floats, intensity: Floats, satellite: NDArray[np.bool_]) -> NDArray[np.bool_]:
    """For each peak, whether it is the 13C or the halogen isotope peak of a singly charged fragment."""
    clear = np.flatnonzero(~satellite)
    mz, intensity = mz[clear], intensity[clear]

    def is_isotope_peak(shift: float, window: tuple[float, float], ratio: Floats | float) -> NDArray[np.bool_]:
        lighter = _lighter_partner(mz, shift, window)
        return (lighter >= 0) & (intensity < ratio * intensity[lighter])

    # The ratio allows for a formula of carbon alone.
    marked = is_isotope_peak(CARBON_13, _CARBON_WINDOW, 0.05 + 0.0012 * mz)
    # F for OH has the shift of 34S, so M+2 is believed only where the isolation window let 13C through.
    if marked.sum() >= 2:
        marked |= is_isotope_peak(HALOGEN_SHIFT, _HEAVY_WINDOW, _HALOGEN_RATIO)
    isotope = np.zeros(len(satellite), dtype=bool)
    isotope[clear] = marked
    return isotope
