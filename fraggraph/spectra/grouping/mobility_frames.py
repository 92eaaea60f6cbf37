"""Joining the scans of one ion mobility frame, where a converter wrote a spectrum for each drift time."""

from collections.abc import Iterable, Iterator

import numpy as np

from fraggraph.spectra.compound import Peaks
from fraggraph.spectra.limits import MAX_POINTS
from fraggraph.spectra.problems import Unreadable
from fraggraph.spectra.spectrum import Spectrum

# A frame's scans have one time, or follow each other within a drift cycle.
_FRAME_SECONDS = 0.2
# As a share of the mobility. A greater step between neighboring scans leaves a gap, so it leads to another ion.
_MOBILITY_STEP = 0.03
# A scan itself takes the memory of about this many points, so a frame of empty scans ends too.
_POINTS_A_SCAN = 100


def join_frames(scans: Iterable[Spectrum]) -> Iterator[Spectrum]:
    """A run's scans, with those of each ion mobility frame joined into one. Other scans pass as they are."""
    frame: list[Spectrum] = []
    points = 0
    try:
        for scan in scans:
            if frame and not (points < MAX_POINTS and _continues(frame, scan)):
                yield _joined(frame)
                frame, points = [], 0
            frame.append(scan)
            points += len(scan.peaks) + _POINTS_A_SCAN
    except Unreadable:
        yield from [_joined(frame)] if frame else []
        raise
    yield from [_joined(frame)] if frame else []


def _continues(frame: list[Spectrum], scan: Spectrum) -> bool:
    """Whether a scan is the next drift time of the frame."""
    first, last = frame[0], frame[-1]
    if scan.problem or first.problem or scan.rt_seconds is None or first.rt_seconds is None:
        return False
    if (scan.level, scan.polarity, scan.precursor_mz) != (first.level, first.polarity, first.precursor_mz):
        return False
    if scan.mobility and last.mobility and scan.mobility != last.mobility:
        near = scan.level == 1 or abs(scan.mobility / last.mobility - 1) <= _MOBILITY_STEP
        return near and abs(scan.rt_seconds - first.rt_seconds) <= _FRAME_SECONDS
    # mzXML has no place for a survey scan's drift time.
    return scan.level == 1 and scan.rt_seconds == first.rt_seconds and scan.instrument == first.instrument


def _joined(frame: list[Spectrum]) -> Spectrum:
    """One spectrum with all the frame's points, and the mobility of its strongest scan."""
    first = frame[0]
    if frame[1:]:
        first.mobility = max(frame, key=lambda scan: scan.peaks.intensity.max(initial=0)).mobility
        mz, intensity = zip(*((scan.peaks.mz, scan.peaks.intensity) for scan in frame), strict=True)
        first.peaks, first.mobility_frame = Peaks(np.concatenate(mz), np.concatenate(intensity)), True
    return first
