"""Lagrangian upper bounds.

Drop the rule that a vertex is in the tree exactly when one arc enters it. Instead each vertex has a *toll*, which
every arc into it pays and which it collects if it is chosen. The colors then decide apart: a vertex's *value* is its
toll plus, for each color, its best paying arc there, and each color takes its most valuable vertex, or none. Those
values, the colors' *prices*, sum to an upper bound. The best tolls give the bound of the tight ILP's relaxation.
"""

from typing import NamedTuple

import numpy as np

from fraggraph.jit import compiled, inner
from fraggraph.mca.dag import DELETED, NONE, ColoredDag, Floats, Ints, floats, ints, overwrite
from fraggraph.mca.trees import grow

MOMENTUM = 0.8  # the share of its last direction that a step keeps, which damps zigzagging
PATIENCE = 5  # steps without a lower bound, after which the step size shrinks
STEP_DECAY = 0.7  # by this factor
OVERSHOOT = 0.3  # steps aim this share of the gap below the known tree
STEPS_PER_TREE = 4  # between two greedy trees, each of which is a further pass over the graph


class Relaxation(NamedTuple):
    """What a search for tolls found."""

    bound: float  # the lowest upper bound
    price: Floats  # of each color, at the best tolls
    gain: Floats  # each vertex's value less its toll, at the best tolls
    usage: Floats  # how often each vertex was chosen, from 0 to 1; it estimates the linear program's solution
    choice: Ints  # the best tree met on the way
    weight: float  # of that tree
    step_size: float  # to go on with
    work: float


@compiled
def relax(graph: ColoredDag, known: float, step: float, steps: int, step_size: float) -> Relaxation:
    """Take Polyak subgradient steps towards the ``known`` weight, and leave the best tolls in the graph.

    It ends early when the bound is within ``step`` of a tree.
    """
    size, count, colors = len(graph.color), len(graph.target), graph.colors
    toll, direction, usage, inside = floats(size, 0.0), floats(size, 0.0), floats(size, 0.0), floats(size, 0.0)
    gain, best_gain, price, best_price = floats(size, 0.0), floats(size, 0.0), floats(colors, 0.0), floats(colors, 0.0)
    chosen, choice, best_choice = ints(colors, NONE), ints(colors, NONE), ints(colors, NONE)
    tails, heads = np.empty(count, np.int32), np.empty(count, np.int32)
    overwrite(toll, graph.toll)
    lowest, best_weight, stalled, work = np.inf, DELETED, 0, 0.0
    for done in range(steps):
        taken = _pay_tolls(graph, toll, gain, tails, heads)
        bound = graph.offset + _choose(graph.color, toll, gain, price, chosen)
        stalled, work = stalled + 1, work + count / 2 + 3 * taken + 6 * size
        if bound < lowest:
            lowest, stalled = bound, 0
            overwrite(graph.toll, toll)
            overwrite(best_price, price)
            overwrite(best_gain, gain)
        elif stalled >= PATIENCE:
            step_size, stalled = step_size * STEP_DECAY, 0
        if done % STEPS_PER_TREE == 0:
            weight, work = grow(graph, gain, choice), work + count * colors / size + 4 * size
            if weight > best_weight:
                best_weight, known = weight, max(known, weight + graph.offset)
                overwrite(best_choice, choice)
        if lowest <= known + step:
            break
        # The subgradient: how many arcs enter a vertex from chosen ones, less one if it is chosen itself.
        norm, share = 0.0, 2.0 / (done + 2)
        for vertex in range(size):
            inside[vertex] = chosen[np.uint32(graph.color[vertex])] == vertex
            direction[vertex] = MOMENTUM * direction[vertex] - inside[vertex]
            usage[vertex] += share * (inside[vertex] - usage[vertex])
        for i in range(taken):
            direction[np.uint32(heads[i])] += inside[np.uint32(tails[i])]
        for vertex in range(1, size):
            norm += direction[vertex] * direction[vertex]
        length = step_size * (bound - known + OVERSHOOT * (lowest - known)) / max(norm, 1.0)
        for vertex in range(1, size):
            toll[vertex] += length * direction[vertex]
    return Relaxation(lowest, best_price, best_gain, usage, best_choice, best_weight, step_size, work)


@inner
def _pay_tolls(graph: ColoredDag, toll: Floats, gain: Floats, tails: Ints, heads: Ints) -> int:
    """Sum in ``gain`` each vertex's best paying arcs, one a color. List those arcs, and return their number."""
    color, source, target, weight = graph.color, graph.source, graph.target, graph.weight
    # Few arcs pay, and a branch cannot predict which: so write each and keep it by counting.
    paying = np.uint32(0)
    for i in range(len(target)):
        tails[paying] = i
        paying += np.uint32(weight[i] > toll[np.uint32(target[i])])
    for vertex in range(len(gain)):
        gain[vertex] = 0.0
    taken, last_tail, last_color, best, winner = 0, NONE, NONE, 0.0, 0
    for i in range(paying):
        arc = np.uint32(tails[i])
        tail, head = source[arc], target[arc]
        net, current = weight[arc] - toll[np.uint32(head)], color[np.uint32(head)]
        same = (tail == last_tail) & (current == last_color)
        held = best * same
        best, winner = max(held, net), head if net > held else winner
        gain[np.uint32(tail)] += best - held
        taken += 1 - same
        tails[np.uint32(taken - 1)], heads[np.uint32(taken - 1)] = tail, winner
        last_tail, last_color = tail, current
    return taken


@inner
def _choose(color: Ints, toll: Floats, gain: Floats, price: Floats, chosen: Ints) -> float:
    """Give each color its most valuable vertex, and return the sum of their values."""
    for current in range(len(price)):
        price[current], chosen[current] = 0.0, NONE
    price[0], chosen[0] = gain[0], 0
    for vertex in range(1, len(color)):
        own = np.uint32(color[vertex])
        if toll[vertex] + gain[vertex] > price[own]:
            price[own], chosen[own] = toll[vertex] + gain[vertex], vertex
    total = 0.0
    for value in price:
        total += value
    return total
