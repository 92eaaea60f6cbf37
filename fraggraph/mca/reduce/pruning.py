"""What an upper bound and a known tree settle: arcs that no better tree uses, and vertices that every one holds."""

import numpy as np

from fraggraph.jit import compiled, inner
from fraggraph.mca.dag import DELETED, NONE, ColoredDag, Floats, Ints, floats, ints, row, tidy

# Any reward above the gap is exact. A large one keeps later bounds from trading the vertex away in part.
REWARD_PER_GAP = 64.0
LARGEST_SURPLUS = 1e6  # of a reward over twice the gap; more would cost the sums their last digits


@compiled
def arc_slacks(graph: ColoredDag, price: Floats) -> tuple[float, Floats]:
    """An upper bound, and how far the best tree through each arc falls short of it at least.

    Let a tree use a color any number of times and pay its price each time. One pass up finds the best such tree, whose
    weight plus all prices is the bound; it is no higher than that of the tolls which gave the prices. One pass down
    finds the best such tree through each arc.
    """
    color, target, weight = graph.color, graph.target, graph.weight
    net = _net_weights(graph, price)
    bound = graph.offset + net[0]
    for value in price:
        bound += value
    slack, shortfall, best = floats(len(target), 0.0), floats(len(color), np.inf), floats(graph.colors, 0.0)
    shortfall[0] = 0.0
    for vertex in range(len(color)):
        for arc in row(graph.first, vertex):
            head = np.uint32(target[arc])
            best[np.uint32(color[head])] = max(best[np.uint32(color[head])], weight[arc] + net[head])
        for arc in row(graph.first, vertex):
            head = np.uint32(target[arc])
            slack[arc] = shortfall[vertex] + best[np.uint32(color[head])] - weight[arc] - net[head]
            shortfall[head] = min(shortfall[head], slack[arc])
        for arc in row(graph.first, vertex):
            best[np.uint32(color[np.uint32(target[arc])])] = 0.0
    return bound, slack


@inner
def _net_weights(graph: ColoredDag, price: Floats) -> Floats:
    """The best tree under each vertex, less the prices of all its vertices."""
    color, net = graph.color, floats(len(graph.color), 0.0)
    for vertex in range(len(color) - 1, -1, -1):
        total, current, best = 0.0, NONE, 0.0
        for arc in row(graph.first, vertex):
            head = np.uint32(graph.target[arc])
            gain = graph.weight[arc] + net[head]
            if gain > 0.0:
                if color[head] != current:
                    total, current, best = total + best, color[head], 0.0
                best = max(best, gain)
        net[vertex] = total + best - price[color[vertex]]
    return net


@compiled
def certain_vertices(graph: ColoredDag, price: Floats, gap: float) -> Ints:
    """Flags for the vertices with out-arcs that every better tree holds; an empty array if there are none.

    Such a vertex is the last one of a color whose price is at least the ``gap``, so that no better tree can lack the
    color.
    """
    size, color = len(graph.color), graph.color
    entered, leaves, count = ints(size, 0), ints(size, 0), ints(graph.colors, 0)
    for arc in range(len(graph.target)):
        kept = graph.weight[arc] > DELETED
        entered[np.uint32(graph.target[arc])] |= kept
        leaves[np.uint32(graph.source[arc])] |= kept
    for vertex in range(size):
        count[color[vertex]] += entered[vertex]
    found = 0
    for vertex in range(size):
        entered[vertex] &= leaves[vertex] & (count[color[vertex]] == 1) & (price[color[vertex]] >= gap)
        found += entered[vertex]
    return entered if found else entered[:0]


def require(graph: ColoredDag, required: Ints, gap: float) -> ColoredDag:
    """Require the flagged vertices and drop their colors' others. The argument is used up.

    A vertex that is always there is as good a parent as the root, so the root takes over its out-arcs. A reward on its
    in-arcs, taken back from the offset, keeps every tree without it below the best known. ``gap`` is how far the bound
    of the graph's tolls lies above that tree.
    """
    offset = _require(graph, required, min(REWARD_PER_GAP * gap, 2 * gap + LARGEST_SURPLUS))
    return tidy(graph._replace(offset=offset))


@compiled
def _require(graph: ColoredDag, required: Ints, toll: float) -> float:
    """Reward the required vertices until their tolls reach ``toll``, and return the new offset."""
    size, color, first = len(required), graph.color, graph.first
    reward, taken, offset = floats(size, 0.0), ints(graph.colors, 0), graph.offset
    for vertex in range(size):
        if required[vertex]:
            reward[vertex] = max(toll - graph.toll[vertex], 0.0)
            graph.toll[vertex] += reward[vertex]
            offset -= reward[vertex]
            taken[color[vertex]] = 1
    for vertex in range(size):
        if taken[color[vertex]] > required[vertex]:
            reward[vertex] = DELETED
    # The other vertices' arcs move to the end, which leaves the root room for its own in sorted order.
    target, weight, from_root, free = graph.target, graph.weight, floats(size, DELETED), len(graph.target)
    for vertex in range(size - 1, -1, -1):
        end, first[vertex + 1] = first[vertex + 1], free
        for arc in range(end - 1, first[vertex] - 1, -1):
            head = np.uint32(target[np.uint32(arc)])
            rewarded = weight[np.uint32(arc)] + reward[head]
            if vertex == 0 or required[vertex]:
                from_root[head] = max(from_root[head], rewarded)
            else:
                free -= 1
                target[np.uint32(free)], weight[np.uint32(free)] = head, rewarded
    for vertex in range(size - 1, 0, -1):
        if from_root[vertex] > DELETED:
            free -= 1
            target[free], weight[free] = vertex, from_root[vertex]
    first[0] = free
    return offset
