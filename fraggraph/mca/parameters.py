"""The paper's parameters of a graph, which every reported tree has for its whole graph and for its kernel.

Kernels are few and small, and networkx counts the in-degrees of their hierarchies. The whole graphs are a hot loop: on
library spectra their in-degrees and treewidth take 0.07 ms a compound here, and would take 3.8 ms in networkx. Its
minimum-degree heuristic also breaks ties in another way, so one function of ours bounds the treewidth of both.
"""

from bisect import bisect_right
from itertools import accumulate

import numpy as np

from fraggraph.jit import compiled
from fraggraph.mca.dag import ColoredDag, heaviest_into_colors, ints, row
from fraggraph.mca.hierarchy import color_hierarchy, in_degrees
from fraggraph.mca.precision import TOLERANCE

# Eliminating colors takes quadratic space, so above this many only a trivial bound on the treewidth is given.
MOST_COLORS_ELIMINATED = 4000


def parameters_of(graph: ColoredDag, known_weight: float, *, is_kernel: bool) -> dict[str, int]:
    """Sizes and parameters. ``l`` is certified by a tree of ``known_weight``; it and ``treewidth`` are upper bounds."""
    vertices, colors = len(graph.color), graph.colors
    difficult = surplus = missing = width = 0
    if colors > 1:
        degrees = dict(color_hierarchy(graph).in_degree).values() if is_kernel else in_degrees(graph)[0].tolist()
        difficult, surplus = sum(degree > 1 for degree in degrees), sum(degrees) - (colors - 1)
        heaviest = heaviest_into_colors(graph).tolist()
        # The colors that an optimal tree lacks could not have added more than the gap between these two weights.
        gap = graph.offset + sum(heaviest) - known_weight
        missing = bisect_right(list(accumulate(sorted(heaviest[1:]))), gap + TOLERANCE)
        width = min(treewidth_bound(graph), surplus + 1)
    return {
        "vertices": vertices,
        "arcs": len(graph.target),
        "colors": colors,
        "difficult_colors": difficult,
        "surplus_arcs": surplus,
        "l_c": vertices - colors,
        "l": vertices - colors + missing,
        "treewidth": width,
    }


def treewidth_bound(graph: ColoredDag) -> int:
    """An upper bound on the treewidth of the hierarchy, taken as undirected."""
    return _elimination_width(graph) if graph.colors <= MOST_COLORS_ELIMINATED else graph.colors - 1


@compiled
def _elimination_width(graph: ColoredDag) -> int:
    """Bound the hierarchy's treewidth by eliminating a color of least degree, again and again."""
    colors = graph.colors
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
