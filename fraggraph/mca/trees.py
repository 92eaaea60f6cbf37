"""Good trees without proof: a guided greedy pass, local search, and the best tree so far."""

import math
from dataclasses import dataclass

import numpy as np

from fraggraph.errors import FraggraphError
from fraggraph.jit import compiled, inner
from fraggraph.mca.dag import DELETED, NONE, ColoredDag, Floats, Ints, floats, int64, ints, row
from fraggraph.mca.instance import Instance
from fraggraph.mca.precision import TOLERANCE, precision_of
from fraggraph.mca.reduce.rules import lift


@dataclass(slots=True)
class Incumbent:
    """The best tree that a search has found, and the work that it took."""

    present: Ints  # flags the input's vertices in the tree
    weight: float  # of that tree, or less
    step: float  # the least by which a better tree outweighs it
    error: float  # how far rounding may take a computed weight from the true one
    work: float = 0.0  # in steps of an inner loop

    @classmethod
    def start(cls, instance: Instance, whole: ColoredDag) -> "Incumbent":
        """The root alone. ``whole`` is the instance as arranged."""
        present = np.zeros(len(instance.color), np.int32)
        present[instance.root] = 1
        return cls(present, 0.0, *precision_of(whole))

    def copy(self) -> "Incumbent":
        return Incumbent(self.present, self.weight, self.step, self.error, self.work)

    @property
    def bar(self) -> float:
        """An upper bound no higher than this proves the tree optimal."""
        return self.weight + self.step

    def gap(self, bound: float) -> float:
        """How far a bound lies above the tree, rounding included."""
        return bound - self.weight + 1e-12 * abs(bound)

    def offer(self, graph: ColoredDag, choice: Ints, weight: float) -> None:
        """Keep a tree of ``graph`` if it is the best so far."""
        if weight + graph.offset > self.weight:
            self.weight, self.present = weight + graph.offset, np.zeros(len(self.present), np.int32)
            lift(graph, choice, self.present)

    def polish(self, graph: ColoredDag, choice: Ints, weight: float) -> None:
        """Improve a tree by local search, and offer it."""
        while True:
            self.work += 4 * len(graph.target)
            trial = choice.copy()
            improved = _sweep(graph, trial)
            if not improved > weight + TOLERANCE:
                return self.offer(graph, choice, weight)
            choice, weight = trial, improved

    def checked_tree(self, instance: Instance, bound: float = np.inf) -> tuple[Ints, float]:
        """The tree's arcs in the input, and their weight, which must lie between the one claimed and ``bound``."""
        arcs = span(instance.source, instance.target, instance.weight, self.present)
        weight, colors = math.fsum(instance.weight.take(arcs).tolist()), instance.color.compress(self.present).tolist()
        if not (self.present[instance.root] and len(set(colors)) == len(colors) == len(arcs) + 1):
            raise FraggraphError("the tree that was found is no colorful tree of the input")
        if not self.weight - self.error <= weight <= max(bound, self.bar) + self.error:
            raise FraggraphError(f"the tree that was found weighs {weight!r} in the input, not {self.weight!r}")
        return arcs, weight


def greedy_tree(graph: ColoredDag) -> tuple[Ints, float]:
    """The choice that gives each color in turn its heaviest arc from the tree so far, and its weight."""
    choice = np.empty(graph.colors, np.int32)
    return choice, grow(graph, np.zeros(len(graph.color)), choice)


def weigh(graph: ColoredDag, choice: Ints) -> float:
    """The weight of the best tree on exactly the chosen vertices."""
    present = np.zeros(len(graph.color), np.int32)
    present[choice[choice != NONE]] = 1
    return float(graph.weight[span(graph.source, graph.target, graph.weight, present)].sum())


@compiled
def span(source: Ints, target: Ints, weight: Floats, present: Ints) -> Ints:
    """Each flagged vertex's heaviest arc from the others."""
    entry = ints(len(present), NONE)
    for arc in range(len(source)):
        head = target[arc]
        if present[source[arc]] & present[head] and (entry[head] == NONE or weight[arc] > weight[entry[head]]):
            entry[head] = arc
    count = 0
    for arc in entry:
        if arc != NONE:
            entry[count] = arc
            count += 1
    return entry[:count]


@compiled
def grow(graph: ColoredDag, outlook: Floats, choice: Ints) -> float:
    """Build a tree greedily into ``choice``, and return its weight.

    From the root down, each color takes the vertex for which the best in-arc plus ``outlook`` is highest. ``outlook``
    estimates, for each vertex, what its subtree will add.
    """
    size, color = len(graph.color), graph.color
    entry, parent = floats(size, DELETED), ints(size, 0)
    entry[0], vertex = 0.0, 0
    for current in range(len(choice)):
        chosen, best = NONE, 0.0 if current else DELETED
        while vertex < size and color[vertex] == current:
            if entry[vertex] + outlook[vertex] > best:
                chosen, best = vertex, entry[vertex] + outlook[vertex]
            vertex += 1
        choice[current] = chosen
        if chosen != NONE:
            _adopt(graph.first, graph.target, graph.weight, chosen, entry, parent)
    return _drop_negative_subtrees(choice, entry, parent)


@inner
def _adopt(first: Ints, target: Ints, weight: Floats, vertex: int, entry: Floats, parent: Ints) -> None:
    """Offer a chosen vertex as parent to all its targets.

    By vertex, ``entry`` is the weight of its heaviest arc from the tree so far, and ``parent`` that arc's source.
    """
    for arc in row(first, vertex):
        head = np.uint32(target[arc])
        parent[head] = vertex if weight[arc] > entry[head] else parent[head]
        entry[head] = max(entry[head], weight[arc])


@inner
def _drop_negative_subtrees(choice: Ints, entry: Floats, parent: Ints) -> float:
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


@compiled
def _sweep(graph: ColoredDag, choice: Ints) -> float:
    """One round of local search: give each color in turn the vertex, or none, that serves the rest of the tree best.

    ``choice`` is changed in place, and its new weight returned.
    """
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
    _adopt(first, target, weight, int64(0), entry, parent)
    for current in range(1, len(choice)):
        if choice[current] != NONE:
            for arc in row(first, choice[current]):
                later[np.uint32(target[arc])] = undo[arc]
        chosen, best = NONE, 0.0
        while vertex < size and color[vertex] == current:
            if entry[vertex] > DELETED:
                # It gains its in-arc, and in each color below, the most by which it would be a better parent.
                gain, last, counted = entry[vertex], NONE, 0.0
                for arc in row(first, vertex):
                    head = np.uint32(target[arc])
                    occupant = choice[np.uint32(color[head])]
                    held = 0.0  # the weight of the occupant's best in-arc without this vertex
                    if occupant != NONE:
                        held = max(entry[np.uint32(occupant)], later[np.uint32(occupant)])
                        if held == DELETED:
                            held = min(weight[arc], 0.0) - 1.0 if occupant == target[arc] else 0.0
                    if weight[arc] > held and (occupant == NONE or occupant == target[arc]):
                        counted = counted if color[head] == last else 0.0
                        gain += max(weight[arc] - held - counted, 0.0)
                        last, counted = color[head], max(counted, weight[arc] - held)
                if gain > best:
                    chosen, best = vertex, gain
            vertex += 1
        choice[current] = chosen
        if chosen != NONE:
            _adopt(first, target, weight, chosen, entry, parent)
    return _drop_negative_subtrees(choice, entry, parent)
