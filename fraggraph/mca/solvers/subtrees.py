"""The recurrence for graphs in which no two branches of a tree can reach the same color.

There the best tree under v weighs f(v) = sum over colors c of max(0, max of w(v, u) + f(u) over u colored c).
Three algorithms come down to it, each by leaving out other arcs.
"""

import numpy as np

from fraggraph.jit import compiled, inner
from fraggraph.mca.dag import DELETED, NONE, ColoredDag, Floats, Ints, floats, ints, overwrite, row
from fraggraph.mca.solvers import Cost, power_of_two


def cost_of_options(graph: ColoredDag, options: Ints) -> Cost:
    """One pass over the graph for each combination. ``options`` has each color's number of them."""
    combinations = power_of_two(np.log2(np.maximum(options, 1)).sum())
    return Cost(combinations * (len(graph.target) + 2 * len(graph.color)))


@compiled
def best_over_options(graph: ColoredDag, options: Ints, option_of_arc: Ints) -> tuple[Ints, float]:
    """Give each color one of its ``options``, in all ways, and keep only the arcs into it that have that option."""
    picked, best_picked, best = ints(graph.colors, 0), ints(graph.colors, 0), DELETED
    below = floats(len(graph.color), 0.0)
    turning = 0
    while turning < graph.colors:
        _weigh_subtrees(graph, option_of_arc, picked, below)
        if below[0] > best:
            best = below[0]
            overwrite(best_picked, picked)
        turning = 0
        while turning < graph.colors and picked[turning] + 1 >= options[turning]:
            picked[turning] = 0
            turning += 1
        if turning < graph.colors:
            picked[turning] += 1
    _weigh_subtrees(graph, option_of_arc, best_picked, below)
    choice, gain = ints(graph.colors, NONE), floats(graph.colors, 0.0)
    choice[0] = 0
    for arc in range(len(graph.target)):
        tail, head = graph.source[arc], graph.target[arc]
        color = graph.color[head]
        allowed = choice[graph.color[tail]] == tail and option_of_arc[arc] == best_picked[color]
        if allowed and graph.weight[arc] + below[head] > gain[color]:
            choice[color], gain[color] = head, graph.weight[arc] + below[head]
    return choice, best


@inner
def _weigh_subtrees(graph: ColoredDag, option_of_arc: Ints, picked: Ints, below: Floats) -> None:
    """Write f(v) into ``below``, using only the arcs whose option is the one ``picked`` for their target's color."""
    for vertex in range(len(below) - 1, -1, -1):
        total, current, best = 0.0, NONE, 0.0
        for arc in row(graph.first, vertex):
            head = np.uint32(graph.target[arc])
            color = graph.color[head]
            if option_of_arc[arc] == picked[np.uint32(color)]:
                if color != current:
                    total, current, best = total + best, color, 0.0
                best = max(best, graph.weight[arc] + below[head])
        below[vertex] = total + best
