"""O*(2^l_C) where the graph is an arborescence: keep one vertex of each color, in all ways."""

import numpy as np

from fraggraph.mca.dag import ColoredDag, Ints
from fraggraph.mca.solvers import Cost
from fraggraph.mca.solvers.subtrees import best_over_options, cost_of_options


def applies(graph: ColoredDag) -> bool:
    """Whether the graph is an arborescence. The root reaches every vertex, so counting the arcs tells."""
    return len(graph.target) == len(graph.color) - 1


def cost(graph: ColoredDag) -> Cost:
    return cost_of_options(graph, _class_sizes(graph)) if applies(graph) else Cost(np.inf)


def run(graph: ColoredDag) -> tuple[Ints, float]:
    place_in_class = graph.target - np.searchsorted(graph.color, graph.color[graph.target])
    return best_over_options(graph, _class_sizes(graph), place_in_class.astype(np.int32))


def _class_sizes(graph: ColoredDag) -> Ints:
    """The number of vertices of each color."""
    return np.bincount(graph.color).astype(np.int32)
