"""Bounds and the paper's rules in turn: the kernel's main loop, and each node of branch-and-bound."""

import numpy as np

from fraggraph.mca.bounds import arc_slacks, certain_vertices, fix_vertices, lower_prices, new_relaxation, relax
from fraggraph.mca.graph import DELETED, Floats, Graph, floats, heaviest_into_colors, ints, tidy
from fraggraph.mca.jit import inner
from fraggraph.mca.rules import drop_light_arcs, fold
from fraggraph.mca.trees import TOLERANCE, Record, grow, offer, polish

P = np.array([0.8, 5, 0.7, 4, 30, 1.0, 0.9, 0.1, 30, 1.0, 0.9, 0.1, 0, 0, 0, 0, 0, 0, 0, 0, 0, 0, 0, 0])


@inner
def shrink(
    graph: Graph, record: Record, steps: int, pace: float, keep: float, progress: float, P: Floats
) -> tuple[Graph, float, Floats]:
    usage = floats(len(record.present), 0.0)
    bound = np.inf
    while True:
        graph = fold(graph)
        if len(graph.color) == 1:
            offer(record, graph, ints(1, 0), 0.0)
            return graph, record.weight[0], usage
        arcs, previous = len(graph.target), bound
        used = floats(len(graph.color), 0.0)
        bound, pace = lower_prices(graph, record, steps, pace, used, P)
        for vertex in range(len(used)):
            usage[graph.label[vertex]] = used[vertex]
        if bound <= record.weight[0] + TOLERANCE:
            return graph, record.weight[0], usage
        graph = prune(graph, record)
        gap = bound - record.weight[0]
        if record.work[0] <= 0 or (len(graph.target) >= keep * arcs and previous - bound < progress * gap):
            return graph, bound, usage


@inner
def prune(graph: Graph, record: Record) -> Graph:
    record.work[0] -= 20 * len(graph.target)
    relaxation = new_relaxation(graph)
    gap = relax(graph, graph.price, relaxation)[0] - record.weight[0] - TOLERANCE
    slack = arc_slacks(graph, relaxation, gap)
    drop_light_arcs(graph, graph.price, slack, gap)
    graph = tidy(graph)
    certain = certain_vertices(graph, gap)
    if len(certain):
        relax(graph, graph.price, relaxation)
        graph = tidy(fix_vertices(graph, certain, relaxation.below, gap))
    return graph


@inner
def apply_rules(graph: Graph, record: Record) -> tuple[Graph, float]:
    """Rules 1 to 3 alone, to exhaustion. Return the kernel and an upper bound."""
    while True:
        graph = fold(graph)
        arcs, choice = len(graph.target), ints(len(graph.price), 0)
        polish(graph, choice, grow(graph, floats(len(graph.color), 0.0), choice), record)
        heaviest, bound = heaviest_into_colors(graph), graph.offset
        for gain in heaviest:
            bound += gain
        drop_light_arcs(graph, heaviest, floats(arcs, 0.0), max(bound - record.weight[0], 0.0) + TOLERANCE)
        graph = tidy(graph)
        if len(graph.target) == arcs:
            return graph, max(bound, record.weight[0])
