"""Depth-first branch-and-bound on vertices, with the kernel's bounds and rules at every node.

All work on a node is compiled. The stack is not, so that a long search can be interrupted and resumed.
"""

import numpy as np

from fraggraph.mca.dag import DELETED, ColoredDag, tidy
from fraggraph.mca.reduce.pruning import require
from fraggraph.mca.reduce.reduction import HASTY, ROUND_WORK, shrink
from fraggraph.mca.solvers import Cost
from fraggraph.mca.trees import Incumbent


def cost(graph: ColoredDag) -> Cost:
    """What a small kernel usually takes. Unlike the dynamic programs' costs it is no guarantee."""
    return Cost(4 * ROUND_WORK + 1000.0 * len(graph.target))


class SearchTree:
    """The open nodes of a search. Each entry of ``stack`` is a graph and its parent's upper bound."""

    def __init__(self, graph: ColoredDag, upper_bound: float, incumbent: Incumbent) -> None:
        self.incumbent = incumbent
        self.stack = [(graph.copy(), upper_bound)]

    def advance(self, work_limit: float) -> float:
        """Improve the incumbent until it is proven or its work reaches the limit, and return an upper bound."""
        incumbent, stack = self.incumbent, self.stack
        while stack:
            graph, inherited = stack.pop()
            if inherited <= incumbent.bar:
                continue
            if incumbent.work >= work_limit and inherited < np.inf:
                stack.append((graph, inherited))
                break
            graph, bound, branching_score = shrink(graph, incumbent, HASTY, work_limit)
            if branching_score is not None:
                incumbent.work += ROUND_WORK
                vertex = 1 + int(branching_score[1:].argmax())
                stack += [(branch, min(bound, inherited)) for branch in _split(graph, vertex, incumbent.gap(bound))]
        return max([incumbent.weight, *(bound for _, bound in stack)])


def _split(graph: ColoredDag, vertex: int, gap: float) -> tuple[ColoredDag, ColoredDag]:
    """The graph without the vertex, and the graph that requires it."""
    without, required = graph.copy(), np.zeros(len(graph.color), np.int32)
    without.weight[graph.target == vertex], required[vertex] = DELETED, 1
    return tidy(without), require(graph, required, gap)
