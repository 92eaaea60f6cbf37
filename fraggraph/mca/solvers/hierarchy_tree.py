"""Linear time where the hierarchy is an arborescence: a color can then be reached by one branch only."""

import numpy as np

from fraggraph.mca.dag import ColoredDag, Ints
from fraggraph.mca.hierarchy import in_degrees
from fraggraph.mca.solvers import Cost
from fraggraph.mca.solvers.subtrees import best_over_options


def applies(graph: ColoredDag) -> bool:
    """Whether no color has two in-neighbors."""
    return bool(in_degrees(graph)[0].max() <= 1)


def cost(graph: ColoredDag) -> Cost:
    return Cost(len(graph.target) + len(graph.color) if applies(graph) else np.inf)


def run(graph: ColoredDag) -> tuple[Ints, float]:
    return best_over_options(graph, np.ones(graph.colors, np.int32), np.zeros_like(graph.target))
