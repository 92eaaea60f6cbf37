"""How alike two features are: in their abundances across runs, and in their MS/MS."""

from collections.abc import Sequence

import numpy as np

from fraggraph.experiment.arrays import Flags, Floats, Ints, max_by, ranges, sum_by
from fraggraph.experiment.constants import constants
from fraggraph.experiment.features import MZ_SPAN, Features
from fraggraph.results.shortlist import Shortlist

_NUMBERS = constants("similarity")
# So many abundances are worked on at a time, to save memory.
_CHUNK_CELLS = 500_000


class FeatureSimilarity:
    """Compares features in pairs. ``one`` and ``other`` are positions in ``Features``, an entry for each pair."""

    def __init__(self, features: Features, shortlists: Sequence[Shortlist]) -> None:
        self._features = features
        self._profiles = np.zeros(features.abundances.shape, np.float32)
        self._varies = np.zeros(len(features), bool)
        for rows in self._in_chunks(np.arange(len(self._profiles))):
            self._profiles[rows], self._varies[rows] = _abundance_profiles(features.abundances[rows])

        spectra = [(n, one.peaks) for n, one in enumerate(shortlists) if one.peaks is not None and features.usable[n]]
        # For each MS/MS peak, compound after compound. Each spectrum's strongest has intensity 1.
        compound = np.repeat([n for n, _ in spectra], [len(peaks) for _, peaks in spectra]).astype(np.int64)
        self.peak_mz = np.concatenate([np.zeros(0), *(peaks.mz for _, peaks in spectra)])
        self.peak_intensity = np.concatenate(
            [np.zeros(0), *(peaks.intensity / peaks.intensity.max(initial=0) for _, peaks in spectra)]
        )
        self._keys = np.append(np.sort(compound * MZ_SPAN + self.peak_mz), np.inf)
        self._by_intensity = np.lexsort((-self.peak_intensity, compound))
        self._first_peak = np.searchsorted(compound, np.arange(len(features) + 1))

    def correlation(self, one: Ints, other: Ints) -> Floats:
        """Pearson's r of the square roots of their abundances across runs; NaN unless one table has both."""
        origin = self._features.origin
        known = np.flatnonzero(self._varies[one] & self._varies[other] & (origin[one] == origin[other]))
        values = np.full(len(one), np.nan)
        for part in self._in_chunks(known):
            values[part] = (self._profiles[one[part]] * self._profiles[other[part]]).sum(axis=1)
        return values

    def _in_chunks(self, positions: Ints) -> list[Ints]:
        size = 1 + _CHUNK_CELLS // max(len(self._features.runs), 1)
        return np.split(positions, range(size, len(positions), size))

    def strongest_peaks(self, features: Ints, count: int) -> tuple[Ints, Ints]:
        """Up to ``count`` MS/MS peaks of each feature: the position in ``features``, and that in ``peak_mz``."""
        first = self._first_peak[features]
        position, place = ranges(first, np.minimum(self._first_peak[features + 1], first + count))
        return position, self._by_intensity[place]

    def strongest_above(self, features: Ints, mz: Floats) -> Floats:
        """For each feature: the intensity of its strongest fragment above the m/z that goes with it, or 0."""
        position, peak = ranges(self._first_peak[features], self._first_peak[features + 1])
        return max_by(position, self.peak_intensity[peak] * (self.peak_mz[peak] > mz[position]), len(features))

    def has_peak(self, features: Ints, mz: Floats) -> Flags:
        """Whether each feature's MS/MS has a peak at the m/z that goes with it."""
        key = features * MZ_SPAN + mz
        tolerance = np.maximum(_NUMBERS.fragment_tolerance_da, _NUMBERS.fragment_tolerance_ppm / 1e6 * mz)
        return self._keys[np.searchsorted(self._keys, key - tolerance)] <= key + tolerance

    def shared_peaks(self, one: Ints, other: Ints, count: int) -> tuple[Floats, Floats]:
        """Of the lighter ion's ``count`` strongest fragments: how many the heavier has too, and what share that is.

        The share is by the square root of intensity, and NaN where either has no fragments.
        """
        mz = self._features.mz
        light, heavy = np.where(mz[one] <= mz[other], (one, other), (other, one))
        pair, peak = self.strongest_peaks(light, count)
        found, weight = self.has_peak(heavy[pair], self.peak_mz[peak]), np.sqrt(self.peak_intensity[peak])
        total = sum_by(pair, weight, len(one))
        total[(total == 0) | (self._first_peak[heavy] == self._first_peak[heavy + 1])] = np.nan
        return sum_by(pair, found, len(one)), sum_by(pair, found * weight, len(one)) / total


def _abundance_profiles(abundances: Floats) -> tuple[Floats, Flags]:
    """Each feature's row of abundances, centered and of length 1; and whether it varies over enough runs."""
    # Square roots, so that no one run decides a correlation.
    roots = np.sqrt(np.maximum(abundances, 0))
    measured = ~np.isnan(roots)
    count = measured.sum(axis=1, keepdims=True)
    roots = np.where(measured, roots - np.nansum(roots, axis=1, keepdims=True) / np.maximum(count, 1), 0)
    length = np.linalg.norm(roots, axis=1, keepdims=True)
    return roots / np.maximum(length, 1e-9), ((count >= _NUMBERS.fewest_runs) & (length > 1e-9))[:, 0]
