"""The paper's Theorem 2: O*(3^n_H*) time and O*(2^n_H*) space.

Two branches of a tree can only clash in a *difficult* color, one with several in-neighbors. A[v, X, i] is the best tree
under v that enters the first i of v's out-colors and uses no difficult colors but those in X. B[v, X, i] is the same
for the i-th out-color alone. Sets are bit masks, and only subsets of what a vertex can reach are filled in.
"""

from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from fraggraph.jit import compiled, inner
from fraggraph.mca.dag import NONE, ColoredDag, Floats, Ints, int64, ints, row
from fraggraph.mca.hierarchy import in_degrees
from fraggraph.mca.solvers import Cost, power_of_two

MOST_BITS = 30  # a set of difficult colors is a mask in a signed 32-bit integer


class SubsetTables(NamedTuple):
    """The dynamic program's tables. A set X of difficult colors is an index, by its bit mask."""

    bit: Ints  # of each color; 0 unless it is difficult
    reach: Ints  # the difficult colors below each vertex
    best: NDArray[np.float64]  # A[v, X, all]
    layer: NDArray[np.float64]  # A[v, X, i] of the vertex at hand, by i and X
    span: Ints  # the difficult colors that each layer can use
    edge: Ints  # the arcs edge[i - 1] to edge[i] enter the i-th out-color
    branch: Floats  # B[v, X, i] of the vertex and color at hand


def cost(graph: ColoredDag) -> Cost:
    difficult = in_degrees(graph)[0] > 1
    count = int(difficult.sum())
    if count > MOST_BITS:
        return Cost(power_of_two(count * np.log2(3)), 8 * len(graph.color) * power_of_two(count))
    _, layers, work = _measure(graph, _bits(difficult))
    return Cost(work, 8.0 * (len(graph.color) + layers + 1) * 2**count)


def run(graph: ColoredDag) -> tuple[Ints, float]:
    difficult = in_degrees(graph)[0] > 1
    bit, sets = _bits(difficult), 1 << int(difficult.sum())
    reach, layers, _ = _measure(graph, bit)
    best, layer = np.zeros((len(reach), sets)), np.zeros((layers, sets))
    span, edge = np.zeros((2, layers), np.int32)
    return _solve(graph, SubsetTables(bit, reach, best, layer, span, edge, np.zeros(sets)))


def _bits(difficult: NDArray[np.bool_]) -> Ints:
    """For each color, its bit in a set of difficult colors, or 0."""
    return np.where(difficult, (1 << difficult.cumsum()) >> 1, 0).astype(np.int32)


@compiled
def _measure(graph: ColoredDag, bit: Ints) -> tuple[Ints, int, float]:
    """What each vertex reaches, the most layers that one needs, and the work of filling them all."""
    reach, most, work = ints(len(graph.color), 0), 1, 0.0
    for vertex in range(len(reach) - 1, -1, -1):
        layers, offered, arcs, end = 1, 0, 0, graph.first[vertex + 1]
        for arc in range(graph.first[vertex], end):
            color = graph.color[graph.target[arc]]
            offered, arcs = offered | bit[color] | reach[graph.target[arc]], arcs + 1
            if arc + 1 == end or graph.color[graph.target[arc + 1]] != color:
                sets, splits, left = 1.0, 1.0, reach[vertex] | offered
                while left:
                    sets *= 2.0
                    splits *= 3.0 if left & -left & offered & reach[vertex] else 2.0
                    left &= left - 1
                work += splits + (arcs + 4) * sets
                reach[vertex] |= offered
                layers, offered, arcs = layers + 1, 0, 0
        most = max(most, layers)
    return reach, most, work


@compiled
def _solve(graph: ColoredDag, tables: SubsetTables) -> tuple[Ints, float]:
    """Fill A from the leaves up, then trace the best tree from the root down. Return its choice and weight."""
    for vertex in range(len(graph.color) - 1, -1, -1):
        reach = int64(tables.reach[vertex])
        last, subset = _fill_layers(graph, tables, vertex, reach), reach
        while subset:
            tables.best[vertex, subset] = tables.layer[last, subset]
            subset = (subset - 1) & reach
        tables.best[vertex, 0] = tables.layer[last, 0]
    choice, granted = ints(graph.colors, NONE), ints(graph.colors, 0)
    choice[0], granted[0] = 0, tables.reach[0]
    for color in range(graph.colors):
        if choice[color] != NONE:
            _share_out(graph, tables, int64(choice[color]), int64(granted[color]), choice, granted)
    return choice, tables.best[0, tables.reach[0]]


@inner
def _fill_layers(graph: ColoredDag, tables: SubsetTables, vertex: int, allowed: int) -> int:
    """Compute A[vertex, X, i] for the subsets X of ``allowed``, and return the last i."""
    bit, reach, best, layer, span, edge, branch = tables
    i, edge[0] = 0, graph.first[vertex]
    while edge[i] < graph.first[vertex + 1]:
        color, end, offered = graph.color[graph.target[edge[i]]], int64(edge[i]), 0
        while end < graph.first[vertex + 1] and graph.color[graph.target[end]] == color:
            offered, end = offered | (bit[color] | reach[graph.target[end]]) & allowed, end + 1
        subset = offered
        while True:
            value = 0.0
            if (subset & bit[color]) == bit[color]:
                for arc in range(edge[i], end):
                    value = max(value, graph.weight[arc] + best[graph.target[arc], subset & reach[graph.target[arc]]])
            branch[subset] = value
            if subset == 0:
                break
            subset = (subset - 1) & offered
        _combine(layer[i], int64(span[i]), branch, offered, layer[i + 1])
        i += 1
        span[i], edge[i] = span[i - 1] | offered, end
    return i


@inner
def _combine(one: Floats, one_span: int, other: Floats, other_span: int, result: Floats) -> None:
    """Split each set between two tables in the best way. A color that only one of them can use goes to that one."""
    subset = one_span | other_span
    while True:
        contested, own, others = subset & one_span & other_span, subset & ~other_span, subset & other_span
        part, value = contested, one[own] + other[others]
        while part:
            value = max(value, one[np.uint32(own | part)] + other[np.uint32(others ^ part)])
            part = (part - 1) & contested
        result[subset] = value
        if subset == 0:
            break
        subset = (subset - 1) & (one_span | other_span)


@inner
def _share_out(graph: ColoredDag, tables: SubsetTables, vertex: int, allowed: int, choice: Ints, granted: Ints) -> None:
    """Choose a vertex's children, and the difficult colors that each may use."""
    bit, reach, best, layer, span, edge, _ = tables
    for i in range(_fill_layers(graph, tables, vertex, allowed) - 1, -1, -1):
        value, spent = layer[i, allowed & span[i]], 0
        for arc in row(edge, i):
            head = graph.target[arc]
            color, usable = graph.color[head], allowed & reach[head]
            subset = usable
            while (allowed & bit[color]) == bit[color]:
                total = layer[i, allowed & span[i] & ~(subset | bit[color])] + graph.weight[arc] + best[head, subset]
                if total > value:
                    value, spent, choice[color], granted[color] = total, subset | bit[color], head, subset
                if subset == 0:
                    break
                subset = (subset - 1) & usable
        allowed &= ~spent
