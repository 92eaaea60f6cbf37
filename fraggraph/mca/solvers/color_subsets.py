"""The classic dynamic program over all colors, in O*(3^|C|) time.

W[v, S] is the best tree under v that uses exactly the colors S. Either v has one child, or the tree splits in two at v.
"""

import numpy as np
from numpy.typing import NDArray

from fraggraph.jit import compiled, inner
from fraggraph.mca.dag import DELETED, NONE, ColoredDag, Ints, int64, ints, row
from fraggraph.mca.solvers import Cost, power_of_two

Table = NDArray[np.float64]
MOST_BITS = 30  # a set of colors is a mask in a signed 32-bit integer


def cost(graph: ColoredDag) -> Cost:
    return table_cost(graph, graph.colors - 1, graph.colors - 1 - graph.color)


def table_cost(graph: ColoredDag, bits: int, bits_below: Ints) -> Cost:
    """The cost of one table over ``bits`` colors, of which each vertex reaches ``bits_below`` at most."""
    memory = 8 * len(graph.color) * power_of_two(bits)
    if bits > MOST_BITS:
        return Cost(np.inf, memory)
    return Cost(float((3.0**bits_below / 2 + (np.diff(graph.first) + 4) * 2.0**bits_below).sum()), memory)


def run(graph: ColoredDag) -> tuple[Ints, float]:
    bit = ((1 << np.arange(graph.colors)) >> 1).astype(np.int32)
    table = np.empty((len(graph.color), 1 << graph.colors - 1))
    reach = fill(graph, bit, table)
    colors = int(table[0].argmax())
    return trace(graph, bit, reach, table, colors), float(table[0, colors])


@compiled
def fill(graph: ColoredDag, bit: Ints, table: Table) -> Ints:
    """Fill W, where ``bit`` stands for each color, and return what each vertex reaches.

    The root's row is complete; the others hold only the subsets of their reach.
    """
    reach = ints(len(graph.color), 0)
    for subset in range(table.shape[1]):
        table[0, subset] = DELETED
    for vertex in range(len(reach) - 1, -1, -1):
        for arc in row(graph.first, vertex):
            head = graph.target[arc]
            reach[vertex] |= (bit[graph.color[head]] | reach[head]) & ~bit[graph.color[vertex]]
        span, weights = int64(reach[vertex]), table[vertex]
        weights[0], subset = 0.0, span & -span
        while subset:
            value = _best_split(weights, subset)[0]
            for arc in row(graph.first, vertex):
                head = graph.target[arc]
                left = subset ^ bit[graph.color[head]]
                if left < subset and not left & ~reach[head]:
                    value = max(value, graph.weight[arc] + table[head, left])
            weights[subset], subset = value, (subset - span) & span
    return reach


@compiled
def trace(graph: ColoredDag, bit: Ints, reach: Ints, table: Table, colors: int) -> Ints:
    """The tree behind W[root, colors]."""
    choice, vertices, subsets = ints(graph.colors, NONE), ints(graph.colors + 1, 0), ints(graph.colors + 1, colors)
    choice[0], height = 0, 1
    while height:
        height -= 1
        vertex, subset = vertices[height], int64(subsets[height])
        if subset == 0:
            continue
        value, split = _best_split(table[vertex], subset)
        child = NONE
        for arc in row(graph.first, vertex):
            head = graph.target[arc]
            left = subset ^ bit[graph.color[head]]
            if left < subset and not left & ~reach[head] and graph.weight[arc] + table[head, left] > value:
                value, child = graph.weight[arc] + table[head, left], head
        if child == NONE:
            subsets[height], subsets[height + 1], vertices[height + 1] = split, subset ^ split, vertex
            height += 2
        else:
            choice[graph.color[child]] = child
            vertices[height], subsets[height] = child, subset ^ bit[graph.color[child]]
            height += 1
    return choice


@inner
def _best_split(weights: Table, subset: int) -> tuple[float, int]:
    """The best way to part a set in two. The lowest color stays on one side, so that each is tried once."""
    rest = subset & (subset - 1)
    value, split, part = DELETED, 0, rest
    while part:
        total = weights[np.uint32(part)] + weights[np.uint32(subset ^ part)]
        if total > value:
            value, split = total, part
        part = (part - 1) & rest
    return value, split
