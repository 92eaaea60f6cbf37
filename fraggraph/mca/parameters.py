"""The paper's parameters of a graph."""

import numpy as np

from fraggraph.mca.graph import NONE, Graph, heaviest_into_colors, ints, row
from fraggraph.mca.jit import compiled, inner
from fraggraph.mca.trees import TOLERANCE

# Eliminating colors takes cubic time, so above this many only the trivial bound on the treewidth is given.
MOST_COLORS_ELIMINATED = 2000


def parameters_of(graph: Graph, known_weight: float) -> dict[str, int]:
    """Sizes and parameters. ``l`` is certified by a tree of ``known_weight``; it and ``treewidth`` are upper bounds."""
    vertices, colors = len(graph.color), len(graph.price)
    difficult, surplus = count_difficulties(graph)
    width, heaviest = _width_and_gains(graph, colors <= MOST_COLORS_ELIMINATED)
    # The colors that an optimal tree lacks could not have added more than the gap between these two weights.
    gap = graph.offset + heaviest.sum() - known_weight
    missing = int(np.searchsorted(np.sort(heaviest[1:]).cumsum(), gap + TOLERANCE, side="right"))
    return {
        "vertices": vertices,
        "arcs": len(graph.target),
        "colors": colors,
        "difficult_colors": difficult,
        "surplus_arcs": surplus,
        "l_c": vertices - colors,
        "l": vertices - colors + missing,
        "treewidth": min(width, surplus + 1),
    }


@compiled
def count_difficulties(graph: Graph) -> tuple[int, int]:
    """The number of colors with several in-neighbors, n_H*, and of the hierarchy's arcs beyond a tree's, s."""
    colors = len(graph.price)
    last, degree = ints(colors, NONE), ints(colors, 0)
    for arc in range(len(graph.target)):
        tail, head = graph.color[graph.source[arc]], graph.color[graph.target[arc]]
        degree[head] += last[head] != tail
        last[head] = tail
    difficult, surplus = 0, 0
    for color in range(1, colors):
        difficult += degree[color] > 1
        surplus += degree[color] - 1
    return difficult, surplus


@compiled
def _width_and_gains(graph: Graph, eliminate: bool) -> tuple[int, np.ndarray]:
    return _elimination_width(graph) if eliminate else len(graph.price) - 1, heaviest_into_colors(graph)


@inner
def _elimination_width(graph: Graph) -> int:
    """Bound the hierarchy's treewidth by eliminating a color of least degree, again and again."""
    colors = len(graph.price)
    adjacent, degree = ints(colors * colors, 0), ints(colors, 0)
    for vertex in range(len(graph.color)):
        for arc in row(graph.first, vertex):
            tail, head = graph.color[vertex], graph.color[graph.target[arc]]
            if not adjacent[tail * colors + head]:
                adjacent[tail * colors + head] = adjacent[head * colors + tail] = 1
                degree[tail] += 1
                degree[head] += 1
    width, neighbors = 0, ints(colors, 0)
    for left in range(colors, 0, -1):
        if left - 1 <= width:
            break
        least, count = 0, 0
        for color in range(colors):
            least = color if degree[color] < degree[least] else least
        width, degree[least] = max(width, degree[least]), colors
        for color in range(colors):
            neighbors[count] = color
            count += adjacent[least * colors + color] and degree[color] < colors
        for one in neighbors[:count]:
            degree[one] -= 1
            for other in neighbors[:count]:
                cell = np.uint32(one * colors + other)
                degree[one] += (one != other) & (adjacent[cell] == 0)
                adjacent[cell] = one != other
    return width
