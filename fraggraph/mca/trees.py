"""Good trees without proof: a guided greedy pass, local search, and the record of the best so far."""

from typing import NamedTuple

import numpy as np

from fraggraph.mca.graph import DELETED, NONE, Floats, Graph, Ints, floats, ints, overwrite, row
from fraggraph.mca.jit import inner
from fraggraph.mca.rules import lift

# A tree must be this much heavier to count as better. It absorbs rounding, far below what `optimal` promises.
TOLERANCE = 1e-6


class Record(NamedTuple):
    """What a search has to show. Numbers are arrays of one, so that compiled code can change them."""

    present: Ints  # flags the input's vertices in the best tree
    weight: Floats  # of that tree, or less
    work: Floats  # left to spend

    @classmethod
    def of(cls, present: Ints, weight: float, work: float) -> "Record":
        return cls(present.copy(), np.array([weight]), np.array([float(work)]))


@inner
def offer(record: Record, graph: Graph, choice: Ints, weight: float) -> None:
    """Keep a tree of ``graph`` if it is the best so far."""
    if weight + graph.offset > record.weight[0]:
        record.weight[0] = weight + graph.offset
        lift(graph, choice, record.present)


@inner
def grow(graph: Graph, promise: Floats, choice: Ints) -> float:
    """Take, from the root down, each color's vertex with the best in-arc plus promise. Return the tree's weight."""
    size, color = len(graph.color), graph.color
    entry, parent = floats(size, DELETED), ints(size, 0)
    entry[0], vertex = 0.0, 0
    for current in range(len(choice)):
        chosen, best = NONE, 0.0 if current else DELETED
        while vertex < size and color[vertex] == current:
            if entry[vertex] + promise[vertex] > best:
                chosen, best = vertex, entry[vertex] + promise[vertex]
            vertex += 1
        choice[current] = chosen
        if chosen != NONE:
            _adopt(graph.first, graph.target, graph.weight, chosen, entry, parent)
    return _cut_losses(choice, entry, parent)


@inner
def _adopt(first: Ints, target: Ints, weight: Floats, vertex: int, entry: Floats, parent: Ints) -> None:
    for arc in row(first, vertex):
        head = np.uint32(target[arc])
        parent[head] = vertex if weight[arc] > entry[head] else parent[head]
        entry[head] = max(entry[head], weight[arc])


@inner
def _cut_losses(choice: Ints, entry: Floats, parent: Ints) -> float:
    """Drop the subtrees of negative weight, and return the weight of the rest."""
    for current in range(len(choice) - 1, 0, -1):
        vertex = choice[current]
        if vertex != NONE and entry[vertex] >= 0.0:
            entry[parent[vertex]] += entry[vertex]
    for current in range(1, len(choice)):
        vertex = choice[current]
        if vertex != NONE and (entry[vertex] < 0.0 or entry[parent[vertex]] < 0.0):
            choice[current], entry[vertex] = NONE, DELETED
    return entry[0]


@inner
def polish(graph: Graph, choice: Ints, weight: float, record: Record) -> float:
    """Improve a tree by local search, offer it, and return its weight."""
    trial = choice.copy()
    while True:
        record.work[0] -= 4 * len(graph.target)
        improved = _sweep(graph, trial)
        if improved <= weight + TOLERANCE:
            offer(record, graph, choice, weight)
            return weight
        weight = improved
        overwrite(choice, trial)


@inner
def _sweep(graph: Graph, choice: Ints) -> float:
    """Give each color in turn the vertex, or none, that serves the rest of the tree best."""
    size, color, first, target, weight = len(graph.color), graph.color, graph.first, graph.target, graph.weight
    # later[v] is v's best arc from the chosen vertices not yet passed. Undoing the updates keeps it so.
    later, undo = floats(size, DELETED), np.empty(len(target), np.float64)
    for current in range(len(choice) - 1, 0, -1):
        if choice[current] != NONE:
            for arc in row(first, choice[current]):
                head = np.uint32(target[arc])
                undo[arc], later[head] = later[head], max(later[head], weight[arc])
    entry, parent = floats(size, DELETED), ints(size, 0)
    entry[0], vertex = 0.0, 1
    _adopt(first, target, weight, np.int64(0), entry, parent)
    for current in range(1, len(choice)):
        if choice[current] != NONE:
            for arc in row(first, choice[current]):
                later[np.uint32(target[arc])] = undo[arc]
        chosen, best = NONE, 0.0
        while vertex < size and color[vertex] == current:
            if entry[vertex] > DELETED:
                gain, last, claimed = entry[vertex], NONE, 0.0
                for arc in row(first, vertex):
                    head = np.uint32(target[arc])
                    holder = choice[np.uint32(color[head])]
                    held = 0.0
                    if holder != NONE:
                        held = max(entry[np.uint32(holder)], later[np.uint32(holder)])
                        if held == DELETED:
                            held = min(weight[arc], 0.0) - 1.0 if holder == target[arc] else 0.0
                    if weight[arc] > held and (holder == NONE or holder == target[arc]):
                        claimed = claimed if color[head] == last else 0.0
                        gain += max(weight[arc] - held - claimed, 0.0)
                        last, claimed = color[head], max(claimed, weight[arc] - held)
                if gain > best:
                    chosen, best = vertex, gain
            vertex += 1
        choice[current] = chosen
        if chosen != NONE:
            _adopt(first, target, weight, chosen, entry, parent)
    return _cut_losses(choice, entry, parent)
