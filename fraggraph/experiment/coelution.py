"""Finding pairs of features by m/z and time: those that elute together, and as a control those that elute apart."""

from typing import NamedTuple

import numpy as np

from fraggraph.annotate.settings import PPM_FLOOR_MZ
from fraggraph.experiment.arrays import Flags, Floats, Ints, ranges
from fraggraph.experiment.constants import constants, for_instrument
from fraggraph.experiment.features import FEATURE_KINDS, MZ_SPAN, Features

_NUMBERS = constants("coelution")
# The bins of a pair's difference in time. Features within the last edge elute together.
TIME_EDGES: Floats = _NUMBERS.time_edges
# Features are searched in subsets, one for each kind of feature and each polarity.
SUBSETS = 2 * len(FEATURE_KINDS)


class Queries(NamedTuple):
    """An entry for each m/z at which a feature related to the feature ``source`` would lie."""

    # A number of the caller's own, which comes back with each pair that is found.
    tag: Ints
    source: Ints
    # The position in the caller's `RelationTable`.
    relation: Ints
    mz: Floats


class Pairs(NamedTuple):
    """An entry for each feature, the ``target``, that was found at the m/z of a query."""

    tag: Ints
    source: Ints
    relation: Ints
    target: Ints
    # The target's m/z minus the query's.
    error_ppm: Floats

    def take(self, rows: Ints | Flags) -> "Pairs":
        return Pairs._make(column[rows] for column in self)


def subset_of(sign: Ints, kind: Ints | int) -> Ints:
    """The subset of the features that have this polarity and are of this kind."""
    return 2 * kind + (sign < 0)


def pair_tolerance(instrument: str | None) -> float:
    """How far the difference of two precursors may be off, in ppm."""
    return float(for_instrument(_NUMBERS.pair_tolerance, instrument))


class CoelutionIndex:
    """The ``included`` features, sorted by time and m/z. ``ppm`` is the pair tolerance."""

    def __init__(self, features: Features, included: Flags, ppm: float) -> None:
        self.features, self.ppm = features, ppm
        self.subset = subset_of(features.sign, features.kind)
        indexed, time = np.flatnonzero(included), features.time
        self.compounds = indexed[indexed < features.compounds]
        windows = np.array([TIME_EDGES[-1], _NUMBERS.chance_window])
        self._sorted = {seconds: self._sort(indexed, seconds) for seconds in windows}
        # By compound, subset and bin of time: how many other features elute there. The last bin is the chance window.
        self.nearby = np.zeros((features.compounds, SUBSETS, len(TIME_EDGES) + 1), np.float32)
        # For each feature: how many of its subset elute in its chance window.
        self.in_chance_window = np.zeros(len(features))
        for subset in np.unique(self.subset[indexed]).tolist():
            own = indexed[self.subset[indexed] == subset]
            times = np.sort(time[own])
            within = _count_within(times, time[self.compounds], np.append(TIME_EDGES, _NUMBERS.chance_window))
            itself = (self.subset[self.compounds] == subset)[:, None]
            self.nearby[self.compounds, subset] = np.diff(within - itself, prepend=0)
            self.in_chance_window[own] = np.diff(_count_within(times, time[own], windows))[:, 0]
        # By compound and subset: whether a partner could have been seen there. Without a time, only its own MS1 counts.
        self.observable: Flags = self.nearby[:, :, :-1].sum(axis=2) > 0
        self.observable |= (self.nearby[:, :, -1] > 0) & features.timed[: features.compounds, None]
        # For each feature: how many in its chance window have the same m/z.
        same_mz = Queries(indexed, indexed, indexed, features.mz[indexed])
        again = self.find(same_mz, self.subset[indexed], ppm * _NUMBERS.recurrence_tolerance, apart=True)
        self.recurrences = np.bincount(again.source, minlength=len(features))

    def find(self, queries: Queries, subset: Ints, ppm: float, apart: bool) -> Pairs:
        """The features of each query's subset at its m/z that elute with its source, or else in the chance window."""
        window = _NUMBERS.chance_window if apart else TIME_EDGES[-1]
        keys, features = self._sorted[window]
        one_ppm = 1e-6 * np.maximum(queries.mz, PPM_FLOOR_MZ)
        wanted, tolerance = (
            self._keys(queries.source, subset, np.clip(queries.mz, 0, MZ_SPAN - 1), window),
            ppm * one_ppm,
        )
        query, place = ranges(np.searchsorted(keys, wanted - tolerance), np.searchsorted(keys, wanted + tolerance))
        source, target = queries.source[query], features[place]
        seconds = np.abs(self.features.time[target] - self.features.time[source])
        error = (self.features.mz[target] - queries.mz[query]) / one_ppm[query]
        pairs = Pairs(queries.tag[query], source, queries.relation[query], target, error)
        return pairs.take((seconds <= window) & ((seconds > TIME_EDGES[-1]) == apart) & (source != target))

    def _sort(self, features: Ints, window: float) -> tuple[Floats, Ints]:
        """Sorted keys and their features. Each is entered in its own slice of time and in the two beside it."""
        mz, subset, steps = self.features.mz[features], self.subset[features], (-1, 0, 1)
        keys = np.concatenate([self._keys(features, subset, mz, window, step) for step in steps])
        order = np.argsort(keys, kind="stable")
        return keys[order], np.tile(features, len(steps))[order]

    def _keys(self, feature: Ints, subset: Ints, mz: Floats, window: float, step: int = 0) -> Floats:
        """One number that sorts by slice of time, then by subset, then by m/z."""
        return ((self.features.time[feature] // window + step) * SUBSETS + subset) * MZ_SPAN + mz


def _count_within(times: Floats, centers: Floats, distances: Floats) -> Ints:
    """By center and distance: how many of the sorted times lie that near."""
    last = np.searchsorted(times, centers[:, None] + distances, "right")
    return last - np.searchsorted(times, centers[:, None] - distances)
