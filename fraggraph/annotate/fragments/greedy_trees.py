"""Greedy fragmentation trees, by which candidates are ranked. They use the counted frequencies and no network."""

from typing import NamedTuple

import numpy as np

from fraggraph.annotate.fragments.frequencies import FrequencyTables, look_up
from fraggraph.annotate.fragments.subformulas import (
    FLOAT_COLUMNS,
    FORMULAS_PER_PEAK,
    FROM_ROOT,
    INT_COLUMNS,
    KEY,
    LIKELIHOOD,
    PeakIndex,
    Precursors,
    Vertices,
    can_lose,
    empty_vertices,
    find_vertices,
    spare_bits,
    step_chance,
)
from fraggraph.chem.alphabet import Counts, Floats
from fraggraph.jit import compiled

# In place of a parent's peak.
ROOT, UNEXPLAINED = -1, -2
# The columns of `GreedyTrees.values` beyond those of `Vertices.floats`.
RATIO = FLOAT_COLUMNS  # the likelihood ratio of the arc from its parent, against the peak being noise
AS_STEP = RATIO + 1  # the probability of that arc's loss, as a common step loss
SUPPORT_ABOVE = RATIO + 2  # that probability summed over the losses from all heavier fragments
SUPPORT_BELOW = RATIO + 3  # and over those to all lighter ones
RIVALS = RATIO + 4  # the number of formulas that fit its peak
# A peak whose best likelihood ratio is lower stays unexplained.
_LEAST_RATIO = float(np.exp(-5))
# A fragment with a lower one is far more likely to be noise, and so is no parent to others.
_LEAST_PARENT_RATIO = 0.1


class GreedyTrees(NamedTuple):
    """A tree for each candidate. Each array is indexed by candidate, then by chosen peak."""

    # The fragment's row of `Vertices.ints`.
    ints: Counts
    # Its parent's peak, or ROOT or UNEXPLAINED.
    parent: Counts
    # Its row of `Vertices.floats`, and then the columns above.
    values: Floats


def star_trees(index: PeakIndex, tables: FrequencyTables, precursors: Precursors, work_limit: int) -> Floats:
    """Star trees, in which each peak's best formula is a direct loss from the precursor.

    The result is indexed by candidate, peak and column of ``Vertices.floats``. It ends at the candidate where the work
    runs out.
    """
    stars = np.zeros((len(precursors.ions), len(index.mass), FLOAT_COLUMNS))
    return stars[: _stars(index, tables, precursors, empty_vertices(len(index.mass), 1), work_limit, stars)]


@compiled
def _stars(
    index: PeakIndex,
    tables: FrequencyTables,
    precursors: Precursors,
    vertices: Vertices,
    work_limit: int,
    stars: Floats,
) -> int:
    """Fill ``stars``, and return the number of candidates done."""
    work = 0
    for row in range(len(stars)):
        if work > work_limit:
            return row
        work += find_vertices(index, tables, precursors, row, vertices)
        for peak in range(stars.shape[1]):
            if vertices.sizes[peak]:
                for column in range(FLOAT_COLUMNS):
                    stars[row, peak, column] = vertices.floats[peak, column]
    return len(stars)


def build_greedy_trees(index: PeakIndex, tables: FrequencyTables, precursors: Precursors) -> GreedyTrees:
    """From the heaviest peak down, give each peak its best formula and parent among the fragments so far."""
    shape = (len(precursors.ions), len(index.mass))
    ints, values = np.zeros((*shape, INT_COLUMNS), np.int64), np.zeros((*shape, RIVALS + 1))
    greedy = GreedyTrees(ints, np.full(shape, UNEXPLAINED), values)
    vertices = empty_vertices(shape[1], FORMULAS_PER_PEAK)
    _greedy_trees(index, tables, precursors, vertices, np.zeros(shape[1], np.int64), greedy)
    return greedy


@compiled
def _greedy_trees(
    index: PeakIndex,
    tables: FrequencyTables,
    precursors: Precursors,
    vertices: Vertices,
    tree: Counts,
    out: GreedyTrees,
) -> None:
    """Fill ``out``. ``vertices`` is room for one candidate's formulas, and ``tree`` for those that may be parents."""
    step_keys, step, loss_shape = tables.step_keys, tables.step, tables.loss_shape
    sizes, ints, floats = vertices
    chosen, parents, values = out
    for row in range(len(parents)):
        find_vertices(index, tables, precursors, row, vertices)
        spare, size = spare_bits(precursors.offsets[row]), 0
        for peak in range(len(sizes)):
            best, best_vertex, best_parent = _LEAST_RATIO, -1, ROOT
            for vertex in range(peak * FORMULAS_PER_PEAK, peak * FORMULAS_PER_PEAK + sizes[peak]):
                if floats[vertex, FROM_ROOT] > best:
                    best, best_vertex, best_parent = floats[vertex, FROM_ROOT], vertex, ROOT
                for place in range(size):
                    if can_lose(ints, tree[place], vertex, spare):
                        chance = step_chance(step_keys, step, loss_shape, ints, floats, tree[place], vertex)[0]
                        if floats[vertex, LIKELIHOOD] * chance > best:
                            best, best_vertex = floats[vertex, LIKELIHOOD] * chance, vertex
                            best_parent = tree[place] // FORMULAS_PER_PEAK
            if best_vertex < 0:
                continue
            parents[row, peak] = best_parent
            for column in range(INT_COLUMNS):
                chosen[row, peak, column] = ints[best_vertex, column]
            for column in range(FLOAT_COLUMNS):
                values[row, peak, column] = floats[best_vertex, column]
            values[row, peak, RATIO], values[row, peak, RIVALS] = best, sizes[peak]
            for place in range(size):
                above = tree[place] // FORMULAS_PER_PEAK
                chance = look_up(step_keys, step, ints[tree[place], KEY] - ints[best_vertex, KEY])
                values[row, peak, SUPPORT_ABOVE] += chance
                values[row, above, SUPPORT_BELOW] += chance
                if above == best_parent:
                    values[row, peak, AS_STEP] = chance
            if best > _LEAST_PARENT_RATIO:
                tree[size] = best_vertex
                size += 1
