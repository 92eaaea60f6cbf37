"""The color hierarchy: an arc from one color to another wherever the graph has one between their vertices.

Every graph is sorted by it, so that is compiled code on flat arrays: only building the hierarchies in networkx takes
over 1 ms a compound. networkx names a cycle, and decomposes the hierarchy for the ``treewidth`` solver.
"""

import numpy as np

from fraggraph.errors import FraggraphError
from fraggraph.jit import compiled, inner
from fraggraph.mca.dag import NONE, ColoredDag, Floats, Ints, count_up, ints, row, sort_arcs, sort_by, starts, tidy
from fraggraph.mca.instance import Instance


def check_hierarchy(instance: Instance) -> None:
    """Raise ``FraggraphError``, naming a cycle's colors, unless the hierarchy is a DAG.

    Vertices that the root does not reach play no part.
    """
    # Colors that rise along every arc, as in a fragmentation graph, are a topological order already.
    if np.count_nonzero(instance.color.take(instance.source) >= instance.color.take(instance.target)):
        _topological_ranks(instance)


def arrange(instance: Instance) -> ColoredDag:
    """Lay an instance out for the solvers, or refuse its cyclic hierarchy."""
    rank, size = _topological_ranks(instance), len(instance.color)
    label = rank.argsort(kind="stable")
    number = label.argsort().astype(np.int32)
    arcs = sort_arcs(size, number.take(instance.source), number.take(instance.target), instance.weight)
    graph = tidy(ColoredDag(rank[label], label.astype(np.int32), *arcs, np.zeros(size), np.empty(0, np.int32), 0.0, 0))
    _raise_tolls(graph.toll, graph.target, graph.weight)
    return graph


@compiled
def _raise_tolls(toll: Floats, target: Ints, weight: Floats) -> None:
    """Each vertex starts with a toll that no arc into it can pay."""
    for arc in range(len(target)):
        toll[np.uint32(target[arc])] = max(toll[np.uint32(target[arc])], weight[arc])


def _topological_ranks(instance: Instance) -> Ints:
    color = instance.color
    colors = int(color[color.argmax()]) + 1
    if colors > 8 * len(color) + 1000:
        color, colors = np.unique(color, return_inverse=True)[1].astype(np.int32), len(color)
    rank, blocked = _rank_vertices(color, colors, instance.source, instance.target, instance.root)
    if len(blocked):
        raise FraggraphError("the color hierarchy has a cycle: " + " -> ".join(map(repr, _cycle(instance, blocked))))
    return rank


def _cycle(instance: Instance, blocked: Ints) -> list[object]:
    """The names of a cycle's colors, with the first again at the end. ``blocked`` are the arcs that the sort left."""
    import networkx as nx

    # Each color that the sort did not reach has a predecessor among these, so walking backwards ends in a cycle.
    before = {instance.color_of(instance.target[arc]): instance.color_of(instance.source[arc]) for arc in blocked}
    backwards = nx.find_cycle(nx.DiGraph(list(before.items())), source=next(iter(before)))
    return [backwards[0][0], *(color for color, _ in reversed(backwards))]


@compiled
def _rank_vertices(color: Ints, colors: int, source: Ints, target: Ints, root: int) -> tuple[Ints, Ints]:
    """Each vertex's place in a topological order of the colors (``colors`` if unreachable), and the arcs left over."""
    size = len(color)
    first, arcs = starts(source, size), sort_by(source, size, count_up(len(source)))
    reached, waiting = _reach(color, colors, first, arcs, target, root)
    member, members = starts(color, colors), sort_by(color, colors, count_up(size))
    rank, queue = ints(size, colors), ints(colors, color[root])
    done, queued = 0, int(waiting[color[root]] == 0)
    while done < queued:
        for i in row(member, queue[done]):
            if reached[members[i]]:
                rank[members[i]] = done
                for j in row(first, members[i]):
                    head = np.uint32(color[np.uint32(target[np.uint32(arcs[j])])])
                    waiting[head] -= 1
                    if waiting[head] == 0:
                        queue[queued] = head
                        queued += 1
        done += 1
    blocked = 0
    for vertex in range(size):
        if reached[vertex] and rank[vertex] == colors:
            for j in row(first, vertex):
                arcs[blocked] = arcs[j]
                blocked += 1
    return rank, arcs[:blocked]


@inner
def _reach(color: Ints, colors: int, first: Ints, arcs: Ints, target: Ints, root: int) -> tuple[Ints, Ints]:
    """Which vertices the root reaches, and how many arcs enter each color from them."""
    reached, entering, stack = ints(len(color), 0), ints(colors, 0), ints(len(color), root)
    reached[root], height = 1, 1
    while height:
        height -= 1
        for j in row(first, stack[height]):
            head = np.uint32(target[np.uint32(arcs[j])])
            entering[np.uint32(color[head])] += 1
            if not reached[head]:
                reached[head], stack[height] = 1, head
                height += 1
    return reached, entering


@compiled
def in_degrees(graph: ColoredDag) -> tuple[Ints, Ints]:
    """Each color's in-degree in the hierarchy, and for each arc which in-neighbor, from 0, it comes from."""
    last, degree, neighbor = ints(graph.colors, NONE), ints(graph.colors, 0), ints(len(graph.target), 0)
    for arc in range(len(graph.target)):
        tail, head = graph.color[np.uint32(graph.source[arc])], np.uint32(graph.color[np.uint32(graph.target[arc])])
        degree[head] += last[head] != tail
        last[head], neighbor[arc] = tail, degree[head] - 1
    return degree, neighbor
