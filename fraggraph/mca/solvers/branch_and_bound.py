"""Depth-first branch-and-bound on vertices, with the kernel's bounds and rules at every node."""

import numpy as np

from fraggraph.mca.bounds import fix_vertices, new_relaxation, relax
from fraggraph.mca.graph import DELETED, NONE, Floats, Graph, ints, tidy
from fraggraph.mca.jit import compiled, inner
from fraggraph.mca.reduction import shrink
from fraggraph.mca.trees import TOLERANCE, Record


@compiled
def search(kernel: Graph, upper_bound: float, record: Record, P: Floats) -> float:
    """Improve the record until it is proven or its work is spent, and return an upper bound."""
    stack = [(tidy(kernel), upper_bound)]
    while len(stack) and record.work[0] > 0:
        graph, inherited = stack.pop()
        if inherited <= record.weight[0] + TOLERANCE:
            continue
        P[-1] += 1
        graph, bound, usage = shrink(graph, record, int(P[8]), P[9], P[10], P[11], P)
        bound = min(bound, inherited)
        if bound <= record.weight[0] + TOLERANCE:
            continue
        vertex = _branching_vertex(graph, usage, P)
        if vertex == NONE:
            stack.append((graph, bound))
            continue
        stack.append((_without(graph, vertex), bound))
        stack.append((_with(graph, vertex, record), bound))
    bound = record.weight[0]
    for node in stack:
        bound = max(bound, node[1])
    return bound


@inner
def _branching_vertex(graph: Graph, usage: Floats, P: Floats) -> int:
    chosen, best = NONE, -1.0
    for vertex in range(1, len(graph.color)):
        children = graph.first[vertex + 1] - graph.first[vertex]
        share = usage[graph.label[vertex]]
        score = (max(min(share, 1.0 - share), 0.0) + 1e-3) * children
        if children and score > best:
            chosen, best = vertex, score
    return chosen


@inner
def _without(parent: Graph, vertex: int) -> Graph:
    graph = tidy(parent)
    for arc in range(len(graph.target)):
        if graph.target[arc] == vertex:
            graph.weight[arc] = DELETED
    return tidy(graph)


@inner
def _with(graph: Graph, vertex: int, record: Record) -> Graph:
    for arc in range(len(graph.target)):
        if graph.target[arc] != vertex and graph.color[graph.target[arc]] == graph.color[vertex]:
            graph.weight[arc] = DELETED
    relaxation, fixed = new_relaxation(graph), ints(len(graph.color), 0)
    gap = max(relax(graph, graph.price, relaxation)[0] - record.weight[0], TOLERANCE)
    fixed[vertex] = 1
    return tidy(fix_vertices(graph, fixed, relaxation.below, gap))
