"""Telling profile data by their numbers, and centroiding them."""

import numpy as np

from fraggraph.spectra.compound import Floats

# In daltons, over five points of a profile. Unit-mass profiles have a point every 0.1 Da.
_WIDEST_CURVE = 0.41


def is_profile(mz: Floats, intensity: Floats) -> bool:
    """Whether most of the strongest maxima, the base peak too, are curves of evenly spaced points.

    Ringing and shoulder peaks also crowd around a strong centroid, but they are weak and unevenly spaced.
    """
    if len(mz) < 5 or not _is_curve(mz, intensity, int(intensity.argmax())):
        return False
    maxima = _maxima(intensity)
    strongest = maxima[np.argsort(-intensity[maxima], kind="stable")[:10]]
    strongest = strongest[intensity[strongest] >= 0.01 * intensity.max()]
    return sum(_is_curve(mz, intensity, int(apex)) for apex in strongest) > 0.7 * len(strongest)


def centroids(mz: Floats, intensity: Floats, profile: bool | None = None) -> tuple[Floats, Floats]:
    """A sorted scan's centroids, without zeros. ``profile`` is what the file says of the scan, if anything."""
    if profile or (profile is None and is_profile(mz, intensity)):
        mz, intensity = _gaussian_tops(mz, intensity)
    kept = intensity > 0
    return mz[kept], intensity[kept]


def _is_curve(mz: Floats, intensity: Floats, apex: int) -> bool:
    """Whether the five points around ``apex`` are evenly spaced, and rise and fall as one peak does."""
    if not 2 <= apex < len(mz) - 2 or mz[apex + 2] - mz[apex - 2] > _WIDEST_CURVE:
        return False
    steps = np.diff(mz[apex - 2 : apex + 3])
    far_left, left, top, right, far_right = intensity[apex - 2 : apex + 3]
    return bool(steps.max() < 1.5 * steps.min() and far_left <= left and far_right <= right and left + right > top / 2)


def _maxima(intensity: Floats) -> np.ndarray:
    """The indices of the points that are higher than their neighbors."""
    return np.flatnonzero((intensity[1:-1] > intensity[:-2]) & (intensity[1:-1] >= intensity[2:])) + 1


def _gaussian_tops(mz: Floats, intensity: Floats) -> tuple[Floats, Floats]:
    """The m/z and height of the Gaussian through each maximum and its two neighbors."""
    apex = _maxima(intensity)
    left, right = mz[apex - 1] - mz[apex], mz[apex + 1] - mz[apex]
    with np.errstate(all="ignore"):
        left_slope = np.log(intensity[apex - 1] / intensity[apex]) / left
        right_slope = np.log(intensity[apex + 1] / intensity[apex]) / right
        curvature = (right_slope - left_slope) / (right - left)
        shift = (curvature * right - right_slope) / (2 * curvature)
        height = intensity[apex] * np.exp(-curvature * shift**2)
    fitted = np.isfinite(height) & (right < -2 * left) & (-left < 2 * right) & (height < 2 * intensity[apex])
    return mz[apex] + np.where(fitted, shift, 0), np.where(fitted, height, intensity[apex])
