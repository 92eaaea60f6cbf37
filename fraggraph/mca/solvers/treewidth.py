"""The paper's dynamic program on a nice tree decomposition of the hierarchy, corrected: O*(4^tw * 1.75^l_C).

A table has an axis for each color of its bag. A color of n vertices has 1 + 2n states: 0 if it is absent, 1 to n if it
names a vertex that is *open* (has no parent yet), and n + 1 to 2n if that vertex is *parented*. An arc is decided just
before the first of its two colors is forgotten, so the two sides of a join never count the same arc.
"""

import itertools
from collections import defaultdict
from collections.abc import Iterator

import numpy as np
from numpy.typing import NDArray

from fraggraph.mca.dag import DELETED, NONE, ColoredDag, Floats, Ints
from fraggraph.mca.solvers import Cost, power_of_two
from fraggraph.mca.solvers.decomposition import Node, nice_decomposition

Table = NDArray[np.float64]
State = dict[int, int]  # of each color in a bag

CALL_WORK = 5e3  # of one NumPy call


def cost(graph: ColoredDag) -> Cost:
    """The work and memory of the dynamic program, from the sizes of its tables at each node of the decomposition."""
    sizes = np.bincount(graph.color)
    work, kept, scratch = 0.0, 0.0, 0.0
    for node in nice_decomposition(graph):
        bag = sizes[list(node.bag)]
        entries = power_of_two(np.log2(1 + 2 * bag).sum())
        if node.kind == "join":
            kept += 2 * entries
            combinations = power_of_two(np.log2(1 + 3 * bag).sum())
            work, scratch = work + 12 * combinations + 8 * len(bag) * CALL_WORK, max(scratch, 3 * combinations)
        else:
            forgotten = sizes[node.color] if node.kind == "forget" else 0
            kept += entries * (1 + 2 * forgotten) if forgotten else 0
            passes = 1 + forgotten * (1 + 2 * len(bag))
            work, scratch = work + passes * (entries + 3 * CALL_WORK), max(scratch, 3 * entries)
    return Cost(float(work), 8 * (kept + scratch))


def run(graph: ColoredDag) -> tuple[Ints, float]:
    program, nodes = _Program(graph), nice_decomposition(graph)
    stack: list[Table] = []
    inputs: list[list[Table]] = []  # kept for the way back
    for node in nodes:
        tables = [stack.pop() for _ in range({"leaf": 0, "join": 2}.get(node.kind, 1))][::-1]
        stack.append(getattr(program, node.kind)(node, *tables))
        inputs.append([] if node.kind == "introduce" else tables)
    choice, states = np.full(graph.colors, NONE, np.int32), [State()]
    choice[0] = 0
    for node, tables in zip(reversed(nodes), reversed(inputs), strict=True):
        state = states.pop()
        if node.kind == "introduce":
            states.append({color: state[color] for color in node.bag if color != node.color})
        elif node.kind == "forget":
            states.append(max(program.ways_to_forget(node, state, *tables), key=lambda way: way[0])[1])
            choice[node.color] = program.vertex(node.color, states[-1][node.color])
        elif node.kind == "join":
            states += max(program.ways_to_join(state, *tables), key=lambda way: way[0])[1:]
    return choice, float(stack[0])


class _Program:
    """The four kinds of node, and the ways back through the two that decide something."""

    def __init__(self, graph: ColoredDag) -> None:
        self.size: list[int] = np.bincount(graph.color).tolist()
        self.start: list[int] = [0, *itertools.accumulate(self.size)]
        self.arcs: dict[tuple[int, int], float] = {}
        self.joined: dict[int, set[int]] = defaultdict(set)  # the colors that each vertex has arcs with
        for tail, head, weight in zip(graph.source.tolist(), graph.target.tolist(), graph.weight.tolist(), strict=True):
            self.arcs[tail, head] = weight
            self.joined[tail].add(int(graph.color[head]))
            self.joined[head].add(int(graph.color[tail]))

    def vertex(self, color: int, state: int) -> int:
        """The vertex that a color's state names, or ``NONE``."""
        return self.start[color] + (state - 1) % self.size[color] if state else NONE

    def weight(self, tail: int, head: int) -> float:
        return self.arcs.get((tail, head), DELETED)

    def leaf(self, node: Node) -> Table:
        return np.zeros(())

    def introduce(self, node: Node, child: Table) -> Table:
        """The new color is absent or open, at no cost."""
        axis, size = node.bag.index(node.color), self.size[node.color]
        unparented = np.repeat([0.0, DELETED], [1 + size, size])
        return np.expand_dims(child, axis) + _along(unparented, axis, len(node.bag))

    def forget(self, node: Node, child: Table) -> Table:
        """Decide the color's arcs within the bag. Then it must be absent or parented."""
        by_state = np.moveaxis(child, sum(color < node.color for color in node.bag), 0)
        result, size, axes = np.array(by_state[0]), self.size[node.color], len(node.bag)
        for place in range(size):
            vertex = self.start[node.color] + place
            neighbors = [(axis, color) for axis, color in enumerate(node.bag) if color in self.joined[vertex]]
            entry = np.array(self.weight(0, vertex))
            for axis, color in neighbors:
                if color < node.color:
                    weights = [self.weight(tail, vertex) for tail in range(self.start[color], self.start[color + 1])]
                    entry = np.maximum(entry, _along(np.array([DELETED, *weights, *weights]), axis, axes))
            table = np.asarray(np.maximum(by_state[1 + size + place], by_state[1 + place] + entry))
            for axis, color in neighbors:
                if color > node.color:
                    weights = [self.weight(vertex, head) for head in range(self.start[color], self.start[color + 1])]
                    view = np.moveaxis(table, axis, -1)
                    parented = view[..., 1 + len(weights) :]
                    np.maximum(parented, view[..., 1 : 1 + len(weights)] + weights, out=parented)
            np.maximum(result, table, out=result)
        return result

    def join(self, node: Node, left: Table, right: Table) -> Table:
        """Both sides name the same vertices, and each is parented on one side at most."""
        sizes = [self.size[color] for color in node.bag]
        # Along each axis: absent, open, parented on the left, parented on the right.
        for axis, size in enumerate(sizes):
            absent_or_open, open_, parented = range(1 + size), range(1, 1 + size), range(1 + size, 1 + 2 * size)
            left = left.take([*absent_or_open, *parented, *open_], axis)
            right = right.take([*absent_or_open, *open_, *parented], axis)
        table = np.asarray(left + right)
        for axis, size in enumerate(sizes):
            view = np.moveaxis(table, axis, 0)
            np.maximum(view[1 + size : 1 + 2 * size], view[1 + 2 * size :], out=view[1 + size : 1 + 2 * size])
            table = np.moveaxis(view[: 1 + 2 * size], 0, axis)
        return table.copy()

    def ways_to_forget(self, node: Node, state: State, child: Table) -> Iterator[tuple[float, State]]:
        """The child's states that can lead to ``state``, each with the weight that it gives."""
        absent = {**state, node.color: 0}
        yield _entry(child, absent), absent
        named, size = {color: self.vertex(color, state[color]) for color in state}, self.size[node.color]
        for place in range(size):
            vertex = self.start[node.color] + place
            entry = max(self.weight(tail, vertex) for tail in (0, *named.values()))
            adoptable = [color for color in self._parented(state) if (vertex, named[color]) in self.arcs]
            for adopted in _subsets(adoptable):
                gained = sum(self.arcs[vertex, named[color]] for color in adopted)
                for own, added in ((1 + place, entry), (1 + size + place, 0.0)):
                    before = {**self._opened(state, adopted), node.color: own}
                    yield _entry(child, before) + gained + added, before

    def ways_to_join(self, state: State, left: Table, right: Table) -> Iterator[tuple[float, State, State]]:
        """The pairs of children's states that can lead to ``state``, each with the weight that it gives."""
        parented = self._parented(state)
        for on_left in _subsets(parented):
            one, other = self._opened(state, [c for c in parented if c not in on_left]), self._opened(state, on_left)
            yield _entry(left, one) + _entry(right, other), one, other

    def _parented(self, state: State) -> list[int]:
        return [color for color in state if state[color] > self.size[color]]

    def _opened(self, state: State, colors: list[int]) -> State:
        """The state with these colors' vertices open instead of parented."""
        return state | {color: state[color] - self.size[color] for color in colors}


def _along(values: Floats, axis: int, axes: int) -> Table:
    """The values shaped to broadcast along one axis of a table."""
    return values.reshape([-1 if other == axis else 1 for other in range(axes)])


def _entry(table: Table, state: State) -> float:
    return float(table[tuple(state[color] for color in sorted(state))])


def _subsets(items: list[int]) -> Iterator[list[int]]:
    for flags in itertools.product((False, True), repeat=len(items)):
        yield list(itertools.compress(items, flags))
