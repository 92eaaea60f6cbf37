"""A nice tree decomposition of the hierarchy, as a program for a stack of tables."""

from typing import Literal, NamedTuple

from fraggraph.mca.dag import NONE, ColoredDag
from fraggraph.mca.hierarchy import color_hierarchy

# The fill-in heuristic finds narrower decompositions, but is slow on large or dense hierarchies.
MOST_ARCS_FOR_FILL_IN = 1000


class Node(NamedTuple):
    """A node of the decomposition: what it does to its children's bags, and the colors of its own."""

    kind: Literal["leaf", "introduce", "forget", "join"]
    color: int  # introduced or forgotten
    bag: tuple[int, ...]  # sorted


def nice_decomposition(graph: ColoredDag) -> list[Node]:
    """The nodes, children first. Leaves and the last node have empty bags.

    The root's color is left out: the root is in every tree, so it needs no state.
    """
    import networkx as nx
    from networkx.algorithms.approximation import treewidth_min_degree, treewidth_min_fill_in

    arcs = sorted(color_hierarchy(graph).edges)
    hierarchy = nx.empty_graph(range(1, graph.colors))
    hierarchy.add_edges_from(arc for arc in arcs if arc[0] > 0)
    found = [treewidth_min_degree(hierarchy)]
    if len(arcs) <= MOST_ARCS_FOR_FILL_IN:
        found.append(treewidth_min_fill_in(hierarchy))
    _, tree = min(found, key=lambda pair: pair[0])

    nodes: list[Node] = []
    started: set[frozenset[int]] = set()
    top = next(iter(tree))
    for parent, bag, direction in nx.dfs_labeled_edges(tree, top):
        if direction != "reverse":
            continue
        if bag not in started:
            nodes += [Node("leaf", NONE, ()), *_path(frozenset(), bag)]
        nodes += _path(bag, frozenset() if bag == top else parent)
        if bag != top and parent in started:
            nodes.append(Node("join", NONE, tuple(sorted(parent))))
        started.add(parent)
    return nodes


def _path(start: frozenset[int], end: frozenset[int]) -> list[Node]:
    """The nodes that turn one bag into another: first forget, then introduce, a color at a time."""
    nodes, bag = [], set(start)
    for color in sorted(start - end):
        bag.remove(color)
        nodes.append(Node("forget", color, tuple(sorted(bag))))
    for color in sorted(end - start):
        bag.add(color)
        nodes.append(Node("introduce", color, tuple(sorted(bag))))
    return nodes
