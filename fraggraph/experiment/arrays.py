"""Small operations on flat arrays whose entries belong to numbered groups, as readings belong to compounds."""

import numpy as np
from numpy.typing import ArrayLike, NDArray

Floats = NDArray[np.float64]
Ints = NDArray[np.int64]
Flags = NDArray[np.bool_]


def ranges(start: Ints, stop: Ints) -> tuple[Ints, Ints]:
    """All of ``range(start[n], stop[n])`` in a row: for each position its n, and the position.

    >>> [part.tolist() for part in ranges(np.array([5, 2]), np.array([7, 3]))]
    [[0, 0, 1], [5, 6, 2]]
    """
    counts = stop - start
    number = np.repeat(np.arange(len(start)), counts)
    return number, np.arange(len(number)) - np.repeat(np.cumsum(counts) - counts - start, counts)


def matches(keys: Ints, wanted: Ints) -> tuple[Ints, Ints]:
    """Each position in ``wanted`` with each position in the sorted ``keys`` that has the same value."""
    return ranges(np.searchsorted(keys, wanted), np.searchsorted(keys, wanted, "right"))


def sum_by(group: Ints, values: ArrayLike, groups: int) -> Floats:
    """The sum of each group's values."""
    return np.bincount(group, np.asarray(values), groups).astype(np.float64, copy=False)


def sum_rows_by(group: Ints, rows: Floats) -> Floats:
    """A row for each group: the sum of its rows."""
    sums = np.zeros((group.max(initial=-1) + 1, rows.shape[1]))
    np.add.at(sums, group, rows)
    return sums


def max_by(group: Ints, values: Floats, groups: int) -> Floats:
    """The largest of each group's values, and at least 0."""
    largest = np.zeros(groups)
    np.maximum.at(largest, group, values)
    return largest


def sum_by_cell(rows: Ints, columns: Ints, values: Floats, shape: tuple[int, int]) -> Floats:
    """A matrix with the sum of the values that fall into each row and column."""
    return sum_by(rows * shape[1] + columns, values, shape[0] * shape[1]).reshape(shape)


def rank_within(group: Ints, merit: Floats) -> Ints:
    """Each entry's rank in its group, from 0 for the highest merit. Of equals the earlier wins."""
    order = np.lexsort((-merit, group))
    rank = np.empty(len(group), np.int64)
    rank[order] = np.arange(len(group)) - np.searchsorted(group[order], group[order])
    return rank


def likeliest(group: Ints, probability: Floats, groups: int) -> tuple[Ints, Floats]:
    """The position of each group's likeliest entry, and its probability."""
    top = np.flatnonzero(rank_within(group, probability.round(9)) == 0)
    best, highest = np.zeros(groups, np.int64), np.zeros(groups)
    best[group[top]], highest[group[top]] = top, probability[top]
    return best, highest


def same_mz(mz: Floats, sign: Ints, tolerance: Floats) -> Ints:
    """A number for each entry, shared by those of one polarity whose m/z follow each other within the tolerance."""
    order, group = np.lexsort((mz, sign)), np.zeros(len(mz), np.int64)
    group[order[1:]] = np.cumsum((np.diff(mz[order]) > tolerance[order[1:]]) | (np.diff(sign[order]) != 0))
    return group


def look_up(keys: Ints, values: Floats, wanted: Ints) -> Floats:
    """The value of each wanted key, or 0. ``keys`` are sorted."""
    if not len(keys):
        return np.zeros(len(wanted))
    position = np.minimum(np.searchsorted(keys, wanted), len(keys) - 1)
    return np.where(keys[position] == wanted, values[position], 0.0)


def binned(values: Floats, edges: Floats) -> Ints:
    """Each value's bin between the edges, from 0; -1 where it is NaN."""
    return np.where(np.isnan(values), -1, np.searchsorted(edges, values))


def logit(probability: Floats) -> Floats:
    """The log odds of probabilities. They stay within 20.7 of 0, so that certainty is finite."""
    probability = probability.clip(1e-9, 1 - 1e-9)
    return np.log(probability / (1 - probability))


def logistic(log_odds: Floats) -> Floats:
    """The probabilities that have these log odds."""
    return np.exp(-np.logaddexp(0, -log_odds))
