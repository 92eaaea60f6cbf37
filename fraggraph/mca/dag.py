"""The layout that rules and solvers work on.

Vertices are sorted by color and colors topologically, so the root is vertex 0, alone in color 0, and every arc runs
from a lower to a higher number. Arcs are sorted by source, then target, so those from one vertex into one color lie
side by side. Every vertex can be reached from the root, and no arcs are parallel.

In a DAG a tree is determined by its vertices, since each takes its heaviest arc from the others. Solvers therefore
return a *choice*: for each color its vertex, or ``NONE``.

Compiled functions change a graph in place and leave it to Python to call one after another. Returning a graph from
compiled code costs more than most passes over it, and Numba compiles a callee again inside each of its callers.
"""

from collections.abc import Callable
from typing import NamedTuple, cast

import numpy as np
from numpy.typing import NDArray

from fraggraph.jit import compiled, inner

Ints = NDArray[np.int32]
Floats = NDArray[np.float64]
Flags = NDArray[np.bool_]

# Numba compiles a function again for each type of integer that it is given, so callers widen theirs.
int64 = cast(Callable[[int], int], np.int64)

NONE = -1
DELETED = -np.inf  # the weight of an arc that the next `tidy` drops


class ColoredDag(NamedTuple):
    """A graph in the layout above, as arrays by vertex and by arc."""

    color: Ints  # of each vertex
    label: Ints  # each vertex's number in the input
    first: Ints  # the arcs out of v are first[v] to first[v + 1]
    source: Ints  # these three by arc
    target: Ints
    weight: Floats
    toll: Floats  # each vertex's Lagrange multiplier; see `bounds`
    log: Ints  # how to bring back the vertices that rules removed; see `rules.lift`
    offset: float  # a tree here weighs this much more in the input
    colors: int  # their number

    def copy(self) -> "ColoredDag":
        """A copy for a function that uses its argument up. The log is shared, as it is never changed in place."""
        arcs = self.first.copy(), self.source.copy(), self.target.copy(), self.weight.copy()
        toll = self.toll.copy()
        return ColoredDag(self.color.copy(), self.label.copy(), *arcs, toll, self.log, self.offset, self.colors)


@inner
def ints(size: int, value: int) -> Ints:
    """``np.full`` for integers. NumPy's own functions cost far more to compile than this loop and the next two."""
    array = np.empty(size, np.int32)
    for i in range(size):
        array[i] = value
    return array


@inner
def floats(size: int, value: float) -> Floats:
    """``np.full`` for floats."""
    array = np.empty(size, np.float64)
    for i in range(size):
        array[i] = value
    return array


@inner
def overwrite(destination: NDArray[np.generic], values: NDArray[np.generic]) -> None:
    """``destination[:] = values``."""
    for i in range(len(values)):
        destination[i] = values[i]


@inner
def row(first: Ints, vertex: int) -> range:
    """The arcs out of a vertex. Unsigned indices spare Numba's test for negative ones."""
    return range(np.uint32(first[vertex]), np.uint32(first[vertex + 1]))


@inner
def starts(keys: Ints, size: int) -> Ints:
    """Where each key's run would start if ``keys`` were sorted, and the end."""
    start = ints(size + 1, 0)
    for key in keys:
        start[np.uint32(key + 1)] += 1
    for key in range(size):
        start[key + 1] += start[key]
    return start


@inner
def sort_by(keys: Ints, size: int, order: Ints) -> Ints:
    """Reorder the indices in ``order`` by their keys, stably."""
    place = starts(keys, size)
    result = np.empty(len(order), np.int32)
    for index in order:
        key = np.uint32(keys[np.uint32(index)])
        result[np.uint32(place[key])] = index
        place[key] += 1
    return result


@inner
def count_up(size: int) -> Ints:
    """``np.arange(size)``."""
    array = np.empty(size, np.int32)
    for i in range(size):
        array[i] = i
    return array


@compiled
def sort_arcs(size: int, source: Ints, target: Ints, weight: Floats) -> tuple[Ints, Ints, Ints, Floats]:
    """A graph's ``first``, ``source``, ``target`` and ``weight``. Of parallel arcs all but the heaviest are deleted."""
    count = len(source)
    order = sort_by(source, size, sort_by(target, size, count_up(count)))
    tails, heads, weights = np.empty(count, np.int32), np.empty(count, np.int32), np.empty(count, np.float64)
    for arc in range(count):
        old = np.uint32(order[arc])
        tails[arc], heads[arc], weights[arc] = source[old], target[old], weight[old]
        if arc > 0 and heads[arc] == heads[arc - 1] and tails[arc] == tails[arc - 1]:
            weights[arc] = max(weights[arc], weights[arc - 1])
            weights[arc - 1] = DELETED
    return starts(tails, size), tails, heads, weights


def tidy(graph: ColoredDag) -> ColoredDag:
    """Drop deleted arcs, and the vertices and colors that the root no longer reaches. The argument is used up."""
    color, label, first, source, target, weight, toll, log, offset, _ = graph
    size, count, colors = _compact(color, label, first, source, target, weight, toll)
    arcs = first[: size + 1], source[:count], target[:count], weight[:count]
    return ColoredDag(color[:size], label[:size], *arcs, toll[:size], log, offset, colors)


@compiled
def _compact(
    color: Ints, label: Ints, first: Ints, source: Ints, target: Ints, weight: Floats, toll: Floats
) -> tuple[int, int, int]:
    """Move what stays to the front of each array, and count the vertices, arcs and colors."""
    reached, number = ints(len(color), 0), np.empty(len(color), np.int32)
    reached[0] = 1
    vertices, arcs, colors, last_color = 0, 0, 0, NONE
    for vertex in range(len(color)):
        if not reached[vertex]:
            continue
        if color[vertex] != last_color:
            last_color = color[vertex]
            colors += 1
        start = arcs
        for arc in row(first, vertex):
            # Written either way and kept by counting, as a branch here cannot be predicted.
            head, kept, place = target[arc], weight[arc] > DELETED, np.uint32(arcs)
            source[place], target[place], weight[place] = vertices, head, weight[arc]
            reached[np.uint32(head)] |= kept
            arcs += kept
        number[vertex], color[vertices], label[vertices] = vertices, colors - 1, label[vertex]
        first[vertices], toll[vertices] = start, toll[vertex]
        vertices += 1
    first[vertices] = arcs
    for arc in range(arcs):
        target[arc] = number[np.uint32(target[arc])]
    return vertices, arcs, colors


@compiled
def heaviest_into_colors(graph: ColoredDag) -> Floats:
    """The most that each color can add to a tree: its heaviest in-arc, or 0."""
    heaviest = floats(graph.colors, 0.0)
    for arc in range(len(graph.target)):
        color = np.uint32(graph.color[np.uint32(graph.target[arc])])
        heaviest[color] = max(heaviest[color], graph.weight[arc])
    return heaviest
