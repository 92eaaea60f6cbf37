"""The color hierarchy: an arc from one color to another wherever the graph has one between their vertices.

networkx searches it for cycles, counts a kernel's difficult colors, and decomposes it for the ``treewidth`` solver.
What every whole graph needs, its topological order and its in-degrees, is compiled code on flat arrays: only building
those hierarchies in networkx would take 1.3 ms a compound.
"""

from typing import TYPE_CHECKING

import numpy as np

from fraggraph.errors import FraggraphError
from fraggraph.jit import compiled, inner
from fraggraph.mca.dag import NONE, ColoredDag, Floats, Ints, count_up, ints, row, sort_arcs, sort_by, starts, tidy
from fraggraph.mca.instance import Instance

if TYPE_CHECKING:
    import networkx as nx


def color_hierarchy(graph: ColoredDag) -> "nx.DiGraph[int]":
    """The hierarchy of an arranged graph, with the colors from 0 as its nodes."""
    hierarchy = _between_colors(graph.color[graph.source], graph.color[graph.target])
    hierarchy.add_node(0)  # which has no arc where the root is alone
    return hierarchy


def check_hierarchy(instance: Instance) -> None:
    """Raise ``FraggraphError``, naming a cycle's colors, unless the hierarchy is a DAG.

    Vertices that the root does not reach play no part.
    """
    # Colors that rise along every arc, as in a fragmentation graph, are a topological order already.
    if np.count_nonzero(instance.color.take(instance.source) >= instance.color.take(instance.target)):
        _refuse_cycle(instance)


def arrange(instance: Instance) -> ColoredDag:
    """The instance as a ``ColoredDag``, sorted by color. Raises ``FraggraphError`` for a cyclic hierarchy."""
    rank, size = _topological_ranks(instance), len(instance.color)
    label = rank.argsort(kind="stable")
    number = label.argsort().astype(np.int32)
    arcs = sort_arcs(size, number.take(instance.source), number.take(instance.target), instance.weight)
    graph = tidy(ColoredDag(rank[label], label.astype(np.int32), *arcs, np.zeros(size), np.empty(0, np.int32), 0.0, 0))
    _raise_tolls(graph.toll, graph.target, graph.weight)
    return graph


@compiled
def _raise_tolls(toll: Floats, target: Ints, weight: Floats) -> None:
    """Start each vertex's toll, its Lagrange multiplier, at the weight of its heaviest in-arc: no arc then pays."""
    for arc in range(len(target)):
        toll[np.uint32(target[arc])] = max(toll[np.uint32(target[arc])], weight[arc])


def _topological_ranks(instance: Instance) -> Ints:
    """For each vertex, its color's place in a topological order. Those that the root does not reach come last."""
    color = instance.color
    colors = int(color[color.argmax()]) + 1
    # The sort holds arrays by color, so colors with far higher numbers than there are vertices are numbered anew.
    if colors > 8 * len(color) + 1000:
        color, colors = np.unique(color, return_inverse=True)[1].astype(np.int32), len(color)
    rank, is_complete = _rank_vertices(color, colors, instance.source, instance.target, instance.root)
    if not is_complete:
        _refuse_cycle(instance)
    return rank


def _refuse_cycle(instance: Instance) -> None:
    """Raise ``FraggraphError`` if the arcs that the root reaches make a cycle of colors."""
    import networkx as nx

    graph: nx.DiGraph[int] = nx.DiGraph()
    graph.add_node(instance.root)
    graph.add_edges_from(zip(instance.source.tolist(), instance.target.tolist(), strict=True))
    reached = np.isin(instance.source, [instance.root, *nx.descendants(graph, instance.root)])
    hierarchy = _between_colors(instance.color[instance.source[reached]], instance.color[instance.target[reached]])
    if not nx.is_directed_acyclic_graph(hierarchy):
        colors = [tail for tail, _ in nx.find_cycle(hierarchy, int(instance.color[instance.root]))]
        names = [color if instance.color_names is None else instance.color_names[color] for color in colors]
        raise FraggraphError("the color hierarchy has a cycle: " + " -> ".join(map(repr, [*names, names[0]])))


def _between_colors(tails: Ints, heads: Ints) -> "nx.DiGraph[int]":
    """The graph with an arc for each distinct pair of a source's and a target's color, added in sorted order."""
    import networkx as nx

    hierarchy: nx.DiGraph[int] = nx.DiGraph()
    hierarchy.add_edges_from(sorted(set(zip(tails.tolist(), heads.tolist(), strict=True))))
    return hierarchy


@compiled
def _rank_vertices(color: Ints, colors: int, source: Ints, target: Ints, root: int) -> tuple[Ints, bool]:
    """Kahn's topological sort: each vertex's place (``colors`` if unreachable), and whether no cycle stopped it."""
    size = len(color)
    first, arcs = starts(source, size), sort_by(source, size, count_up(len(source)))
    reached, waiting = _reach(color, colors, first, arcs, target, root)
    first_of_color, by_color = starts(color, colors), sort_by(color, colors, count_up(size))
    rank, queue = ints(size, colors), ints(colors, color[root])
    done, queued = 0, int(waiting[color[root]] == 0)
    while done < queued:
        for i in row(first_of_color, queue[done]):
            if reached[by_color[i]]:
                rank[by_color[i]] = done
                for j in row(first, by_color[i]):
                    head = np.uint32(color[np.uint32(target[np.uint32(arcs[j])])])
                    waiting[head] -= 1
                    if waiting[head] == 0:
                        queue[queued] = head
                        queued += 1
        done += 1
    is_complete = True
    for vertex in range(size):
        is_complete &= not reached[vertex] or rank[vertex] < colors
    return rank, is_complete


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
