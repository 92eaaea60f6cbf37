"""Summing an ion mobility frame, in which one ion is a point at each drift time."""

import numpy as np

from fraggraph.spectra.compound import Floats
from fraggraph.spectra.peaks.profile import is_profile

# One ion's points scatter by less than this, relative to their m/z.
_SCATTER = 25e-6


def is_unsummed(mz: Floats, intensity: Floats) -> bool:
    """Whether a sorted scan has its base peak several times over, as a frame has. Some formats cannot say so."""
    if len(mz) < 4:
        return False
    base = intensity.argmax()
    start, stop = mz.searchsorted((mz[base] * (1 - _SCATTER), mz[base] * (1 + _SCATTER)))
    if stop - start < 3 or np.count_nonzero(intensity[start:stop] > 0.1 * intensity[base]) < 3:
        return False
    # The points of a profile are evenly spaced, and those of a frame are not.
    steps = np.diff(mz[start:stop])
    return bool(steps.max() >= 1.5 * steps.min())


def sum_over_mobility(mz: Floats, intensity: Floats, profile: bool | None) -> tuple[Floats, Floats]:
    """A frame's sorted points as one spectrum, in which each ion has its summed intensity and its mean m/z.

    A profile stays one, since all drift times share its m/z axis.
    """
    if not len(mz):
        return mz, intensity
    starts = np.flatnonzero(np.diff(mz, prepend=-1.0))
    mz, intensity = mz[starts], np.add.reduceat(intensity, starts)
    if profile or (profile is None and is_profile(mz, intensity)):
        return mz, intensity
    mz, intensity = mz[intensity > 0], intensity[intensity > 0]
    if not len(mz):
        return mz, intensity
    starts = np.flatnonzero(np.diff(mz, prepend=-1.0) > _SCATTER * mz)
    stops = np.append(starts[1:], len(mz))
    wide = mz[stops - 1] - mz[starts] > 3 * _SCATTER * mz[starts]
    cuts = [
        cut for start, stop in zip(starts[wide], stops[wide], strict=True) for cut in _cuts(mz, intensity, start, stop)
    ]
    starts = np.union1d(starts, np.array(cuts, np.intp))
    summed = np.add.reduceat(intensity, starts)
    return np.add.reduceat(mz * (intensity / intensity.max()), starts) / (summed / intensity.max()), summed


def _cuts(mz: Floats, intensity: Floats, start: int, stop: int) -> list[int]:
    """The indices at which each ion starts, in a stretch of points where noise has chained several together.

    The strongest point takes what lies around it, and so on to either side.
    """
    cuts, pending = [], [(start, stop)]
    while pending:
        start, stop = pending.pop()
        if start < stop:
            apex = mz[start + intensity[start:stop].argmax()]
            low, high = start + mz[start:stop].searchsorted((apex * (1 - 1.5 * _SCATTER), apex * (1 + 1.5 * _SCATTER)))
            cuts.append(low)
            pending += [(start, low), (max(high, low + 1), stop)]
    return cuts
