"""Lagrangian upper bounds, and what they let us delete.

Give each color a price and let a tree use it any number of times, paying each time. The best such tree takes one pass
over the arcs, and its weight plus all prices bounds every colorful tree. The best prices give the bound of the tight
ILP's linear relaxation.
"""

from typing import NamedTuple

import numpy as np

from fraggraph.mca.graph import DELETED, NONE, Floats, Graph, Ints, floats, ints, overwrite, row, with_arcs
from fraggraph.mca.jit import inner
from fraggraph.mca.trees import TOLERANCE, Record, grow, offer, polish


class Relaxation(NamedTuple):
    below: Floats  # for each vertex, the best relaxed tree under it
    net: Floats  # the same, less the price of the vertex's color
    tails: Ints  # the arcs of those trees, from the last source to the first
    heads: Ints


@inner
def new_relaxation(graph: Graph) -> Relaxation:
    size, count = len(graph.color), len(graph.target)
    return Relaxation(floats(size, 0.0), floats(size, 0.0), np.empty(count, np.int32), np.empty(count, np.int32))


@inner
def relax(graph: Graph, price: Floats, relaxation: Relaxation) -> tuple[float, int]:
    """Fill in the relaxation at these prices. Return the upper bound and the number of arcs taken."""
    color, first, target, weight = graph.color, graph.first, graph.target, graph.weight
    below, net, tails, heads = relaxation
    taken = 0
    for vertex in range(len(color) - 1, -1, -1):
        total, current, best = 0.0, NONE, 0.0
        for arc in row(first, vertex):
            head = np.uint32(target[arc])
            gain = weight[arc] + net[head]
            if gain > 0.0:
                if color[head] != current:
                    total, current, best = total + best, color[head], gain
                    tails[taken], heads[taken] = vertex, head
                    taken += 1
                elif gain > best:
                    best, heads[taken - 1] = gain, head
        below[vertex] = total + best
        net[vertex] = total + best - price[np.uint32(color[vertex])]
    bound = graph.offset + below[0]
    for current in range(1, len(price)):
        bound += price[current]
    return bound, taken


@inner
def lower_prices(
    graph: Graph, record: Record, steps: int, pace: float, usage: Floats, P: Floats
) -> tuple[float, float]:
    size, colors, color = len(graph.color), len(graph.price), graph.color
    relaxation, price = new_relaxation(graph), graph.price.copy()
    uses, excess, direction = floats(size, 0.0), floats(colors, 0.0), floats(colors, 0.0)
    choice, best_choice, best_weight = ints(colors, NONE), ints(colors, NONE), DELETED
    lowest, stalled, mass = np.inf, 0, 0.0
    for step in range(steps):
        bound, taken = relax(graph, price, relaxation)
        record.work[0] -= len(graph.target) + 16 * size
        stalled += 1
        if bound < lowest:
            lowest, stalled = bound, 0
            overwrite(graph.price, price)
        elif stalled >= P[1]:
            pace, stalled = pace * P[2], 0
        if step % int(P[3]) == 0:
            weight = grow(graph, relaxation.below, choice)
            if weight > best_weight:
                best_weight = weight
                overwrite(best_choice, choice)
                offer(record, graph, choice, weight)
        if lowest <= record.weight[0] + TOLERANCE:
            return lowest, pace
        for vertex in range(size):
            uses[vertex] = 0.0
        uses[0] = 1.0
        for i in range(taken - 1, -1, -1):
            uses[np.uint32(relaxation.heads[i])] += uses[np.uint32(relaxation.tails[i])]
        for current in range(colors):
            excess[current] = -1.0
        mass += step + 1
        share = (step + 1) / mass
        for vertex in range(size):
            excess[np.uint32(color[vertex])] += uses[vertex]
            usage[vertex] += share * (uses[vertex] - usage[vertex])
        norm = 0.0
        for current in range(1, colors):
            move = excess[current] + P[0] * direction[current]
            direction[current] = 0.0 if move < 0.0 and price[current] <= 0.0 else move
            norm += direction[current] ** 2
        if norm < 1e-12:
            break
        length = pace * (bound - record.weight[0]) / norm
        for current in range(1, colors):
            price[current] = max(0.0, price[current] + length * direction[current])
    polish(graph, best_choice, best_weight, record)
    return lowest, pace


@inner
def arc_slacks(graph: Graph, relaxation: Relaxation, gap: float) -> Floats:
    """How far the best relaxed tree through each arc falls short of the bound. Arcs that reach ``gap`` are deleted."""
    color, target, weight, net = graph.color, graph.target, graph.weight, relaxation.net
    slack, shortfall = floats(len(target), np.inf), floats(len(color), np.inf)
    best = floats(len(graph.price), 0.0)
    shortfall[0] = 0.0
    for vertex in range(len(color)):
        for arc in row(graph.first, vertex):
            head = np.uint32(target[arc])
            best[np.uint32(color[head])] = max(best[np.uint32(color[head])], weight[arc] + net[head])
        for arc in row(graph.first, vertex):
            head = np.uint32(target[arc])
            slack[arc] = shortfall[vertex] + best[np.uint32(color[head])] - weight[arc] - net[head]
            shortfall[head] = min(shortfall[head], slack[arc])
            weight[arc] = DELETED if slack[arc] >= gap else weight[arc]
        for arc in row(graph.first, vertex):
            best[np.uint32(color[np.uint32(target[arc])])] = 0.0
    return slack


@inner
def certain_vertices(graph: Graph, gap: float) -> Ints:
    """Flag the vertices with children that every better tree holds: alone in a color whose price exceeds the gap."""
    size, color = len(graph.color), graph.color
    certain, found = ints(size, 0), False
    for vertex in range(1, size):
        alone = color[vertex - 1] != color[vertex] and (vertex + 1 == size or color[vertex + 1] != color[vertex])
        if alone and graph.price[color[vertex]] >= gap and graph.first[vertex] < graph.first[vertex + 1]:
            certain[vertex], found = 1, True
    return certain if found else certain[:0]


@inner
def fix_vertices(graph: Graph, fixed: Ints, below: Floats, gap: float) -> Graph:
    """Require the flagged vertices. The argument is used up, and the result needs `tidy`.

    A vertex that is always there is as good a parent as the root, so the root takes over its out-arcs. A reward on its
    in-arcs, taken back from the offset, keeps every tree without it below the best known.
    """
    margin, offset = 64.0 * gap, graph.offset
    for vertex in range(len(fixed)):
        if fixed[vertex]:
            graph.price[graph.color[vertex]] += margin
            offset -= below[vertex] + margin
    for arc in range(len(graph.target)):
        head = np.uint32(graph.target[arc])
        if fixed[head]:
            graph.weight[arc] += below[head] + margin
        if fixed[np.uint32(graph.source[arc])]:
            graph.source[arc] = 0
    return with_arcs(graph, graph.source, graph.target, graph.weight, graph.log, offset)
