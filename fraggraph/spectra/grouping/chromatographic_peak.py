"""A precursor's chromatographic peak in a run's survey scans: its apex, and the ions that co-elute with it."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from fraggraph.spectra.compound import Peaks
from fraggraph.spectra.grouping.precursors import SCATTER_DALTONS, SCATTER_RELATIVE, find_peak, scan_to_scan_tolerance
from fraggraph.spectra.peaks.survey_window import OTHER_PEAKS, heights_at, strongest, survey_others

# A peak ends where it has fallen to this share of its height, or rises again by this factor.
_FOOT, _VALLEY = 0.2, 1.5
# A trace that never falls below this share of its height is background.
_FLAT = 0.7
# In scans, on either side.
_LONGEST_FLANK = 40
# The traces of the apex scan's strongest ions are compared in a few scans across the peak, which bounds the time.
_COMPARED_SCANS, _COMPARED_PEAKS = 8, 300
# With fewer survey scans, a trace has no shape.
_LEAST_SCANS = 4
# Pearson's correlation of two traces, above which their ions co-elute.
_LEAST_CORRELATION = 0.8


class ChromatographicPeak(NamedTuple):
    """A precursor's peak in time."""

    # The index of the survey scan in which the precursor is strongest, and its intensity there.
    apex: int
    height: float
    # That scan's ions outside the precursor's window that rise and fall with it.
    coeluting: Peaks | None


def trace_peak(scans: Sequence[Peaks], start: int, mz: float) -> ChromatographicPeak | None:
    """The peak of an ion's trace on which scan ``start`` lies. None if that lacks the ion, or it is background."""
    heights: dict[int, float] = {}

    def height(index: int) -> float:
        if index not in heights:
            seen = find_peak(scans[index], mz, scan_to_scan_tolerance(mz))
            heights[index] = seen.intensity if seen else 0.0
        return heights[index]

    def flank(origin: int, step: int) -> list[int]:
        """The scans on one side of ``origin``, up to the peak's foot or a valley."""
        walked, top, low = [], height(origin), height(origin)
        for index in range(origin + step, len(scans) if step > 0 else -1, step)[:_LONGEST_FLANK]:
            if low * _VALLEY < min(top, height(index)):
                break
            walked.append(index)
            top, low = (height(index),) * 2 if height(index) > top else (top, min(low, height(index)))
            if low < _FOOT * top:
                break
        return walked

    if not height(start):
        return None
    apex = max([start, *flank(start, -1), *flank(start, 1)], key=height)
    peak = sorted([*flank(apex, -1), apex, *flank(apex, 1)])
    if len(scans) >= _LEAST_SCANS and min(map(height, peak)) > _FLAT * height(apex):
        return None
    compared = sorted({apex, *(peak[(len(peak) - 1) * n // (_COMPARED_SCANS - 1)] for n in range(_COMPARED_SCANS))})
    others = survey_others(scans[apex].mz, scans[apex].intensity, mz, _COMPARED_PEAKS)
    if others and len(scans) >= _LEAST_SCANS:
        others = _coeluting(others, [scans[index] for index in compared], [height(index) for index in compared])
    return ChromatographicPeak(apex, height(apex), others and strongest(others, OTHER_PEAKS))


def _coeluting(ions: Peaks, scans: list[Peaks], precursor_trace: list[float]) -> Peaks | None:
    """The ions whose intensities in these scans correlate with the precursor's."""
    tolerance = np.maximum(SCATTER_DALTONS, SCATTER_RELATIVE * ions.mz)
    # A row for each scan and a column for each ion.
    traces = np.array([heights_at(scan, ions.mz, tolerance) for scan in scans]) / ions.intensity
    traces -= traces.mean(axis=0)
    own = np.array(precursor_trace) / max(precursor_trace)
    own -= own.mean()
    kept = own @ traces > _LEAST_CORRELATION * np.linalg.norm(own) * np.linalg.norm(traces, axis=0) + 1e-9
    return Peaks(ions.mz[kept], ions.intensity[kept]) or None
