"""The paper's three reduction rules, in corrected form, and lifting a tree back through them.

To *credit* an amount to a vertex is to add it to each of its in-arcs, or for the root to the graph's offset.
"""

import numpy as np

from fraggraph.jit import compiled, inner
from fraggraph.mca.dag import (
    DELETED,
    NONE,
    ColoredDag,
    Floats,
    Ints,
    count_up,
    floats,
    int64,
    ints,
    row,
    sort_arcs,
    sort_by,
    starts,
    tidy,
)

SEVERAL = -2  # in place of a color's one neighbor, where it has more


def fold(graph: ColoredDag) -> ColoredDag:
    """Apply Rules 1 and 2 to exhaustion. The argument is used up."""
    while len(graph.color) > 1:
        marks = np.empty((3, graph.colors), np.int32)
        rule = _find_rule(graph, marks)
        if rule == 1:
            log, credit = _fold_leaves(graph, marks[2])
        elif rule == 2:
            source, target, weight, log, credit = _bypass_links(graph, *marks)
            first, source, target, weight = sort_arcs(len(graph.color), source, target, weight)
            graph = graph._replace(first=first, source=source, target=target, weight=weight)
        else:
            break
        graph = tidy(graph._replace(log=np.concatenate((graph.log, log)), offset=graph.offset + credit))
    return graph


@compiled
def _find_rule(graph: ColoredDag, marks: Ints) -> int:
    """The first of Rules 1 and 2 that applies, or 0.

    The three rows of ``marks`` get each color's one in-neighbor and one out-neighbor (or ``NONE``, or ``SEVERAL``), and
    flags for the colors that the rule removes: leaves one after another, or links of which no two are neighbors.
    """
    color, source, target = graph.color, graph.source, graph.target
    above, below, flags = marks[0], marks[1], marks[2]
    for own in range(len(flags)):
        above[own], below[own], flags[own] = NONE, NONE, 0
    for arc in range(len(target)):
        tail, head = np.uint32(color[np.uint32(source[arc])]), np.uint32(color[np.uint32(target[arc])])
        above[head] = tail if (above[head] == NONE) | (above[head] == tail) else SEVERAL
        below[tail] = head if (below[tail] == NONE) | (below[tail] == head) else SEVERAL
    rule = 0
    for own in range(1, len(flags)):
        rule |= (above[own] >= 0) & (below[own] == NONE)
    if rule:
        for own in range(1, len(flags)):
            flags[own] = above[own] >= 0
        for arc in range(len(target) - 1, -1, -1):
            flags[color[source[arc]]] &= flags[color[target[arc]]]
        return rule
    for own in range(1, len(flags)):
        if above[own] >= 0 and below[own] >= 0 and above[below[own]] == own and not flags[above[own]]:
            flags[own], rule = 1, 2
    return rule


@compiled
def _fold_leaves(graph: ColoredDag, leaf: Ints) -> tuple[Ints, float]:
    """Rule 1: a color with one in-neighbor and no out-neighbor goes, and each parent is credited its best arc there.

    Return what to add to the log and to the offset.
    """
    color, target, weight = graph.color, graph.target, graph.weight
    credit = floats(len(color), 0.0)
    log, logged = np.empty(4 * len(target), np.int32), 0
    for vertex in range(len(color) - 1, -1, -1):
        current, best = NONE, 0.0
        for arc in row(graph.first, vertex):
            head = target[arc]
            weight[arc] += credit[head]
            if leaf[color[head]]:
                if weight[arc] > (best if color[head] == current else 0.0):
                    if color[head] == current:
                        credit[vertex] -= best
                        logged -= 4
                    current, best = color[head], weight[arc]
                    credit[vertex] += best
                    logged = _log_entry(
                        log, logged, graph.label[vertex], graph.label[vertex], int64(graph.label[head]), NONE
                    )
                weight[arc] = DELETED
        graph.toll[vertex] += credit[vertex]
    return log[:logged], credit[0]


@compiled
def _bypass_links(graph: ColoredDag, above: Ints, below: Ints, link: Ints) -> tuple[Ints, Ints, Floats, Ints, float]:
    """Rule 2: where colors c1, c2, c3 form a bare path, c2 goes.

    Each v1 is credited its best arc into c2, and gets an arc to each v3 that weighs what the best path adds to that.
    Return all arcs, unsorted, and what to add to the log and to the offset.
    """
    color, label, first = graph.color, graph.label, graph.first
    first_of_color, count = starts(color, len(link)), len(graph.target)
    pairs, paths = 0, 0
    for removed in range(len(link)):
        if link[removed]:
            parents, children = above[removed], below[removed]
            pairs += (first_of_color[parents + 1] - first_of_color[parents]) * (
                first_of_color[children + 1] - first_of_color[children] + 1
            )
    for step in graph.target:
        paths += link[color[step]] * (first[step + 1] - first[step] + 1)
    added = min(pairs, paths)
    source, target, weight = ints(count + added, 0), ints(count + added, 0), floats(count + added, DELETED)
    log, logged = np.empty(4 * added, np.int32), 0
    credit, path, via = floats(len(color), 0.0), floats(len(color), DELETED), ints(len(color), NONE)
    arcs, arc = 0, 0
    while arc < count:
        tail, middle = graph.source[arc], color[graph.target[arc]]
        if not link[middle]:
            source[arcs], target[arcs], weight[arcs] = tail, graph.target[arc], graph.weight[arc]
            arcs, arc = arcs + 1, arc + 1
            continue
        best, stop = 0.0, NONE
        while arc < first[tail + 1] and color[graph.target[arc]] == middle:
            step = graph.target[arc]
            if graph.weight[arc] > best:
                best, stop = graph.weight[arc], label[step]
            for onward in row(first, step):
                head, length = graph.target[onward], graph.weight[arc] + graph.weight[onward]
                if length > path[head]:
                    path[head], via[head] = length, label[step]
            arc += 1
        credit[tail] += best
        for head in range(first_of_color[below[middle]], first_of_color[below[middle] + 1]):
            if path[head] > DELETED:
                source[arcs], target[arcs], weight[arcs] = tail, head, path[head] - best
                logged = _log_entry(log, logged, label[tail], label[head], int64(via[head]), stop)
                arcs, path[head] = arcs + 1, DELETED
        if stop != NONE:
            logged = _log_entry(log, logged, label[tail], label[tail], stop, NONE)
    for arc in range(arcs):
        weight[arc] += credit[target[arc]]
    for vertex in range(len(color)):
        graph.toll[vertex] += credit[vertex]
    return source[:arcs], target[:arcs], weight[:arcs], log[:logged], credit[0]


@compiled
def drop_light_arcs(graph: ColoredDag, price: Floats, slack: Floats, gap: float) -> None:
    """Rule 3: delete an arc if a good tree cannot lack all the heavier arcs' sources.

    A tree falls short of the upper bound by at least the prices of its missing colors plus the slack of any one of
    its arcs, and one that beats the best known tree falls short by less than ``gap``. It uses an arc only if each
    source of a heavier arc into the same vertex is missing, and a vertex alone in its color is missing with that color.
    """
    size, color, source, weight = len(graph.color), graph.color, graph.source, graph.weight
    absence = floats(size, 0.0)
    absence[0] = np.inf
    for vertex in range(1, size):
        if color[vertex - 1] != color[vertex] and (vertex + 1 == size or color[vertex + 1] != color[vertex]):
            absence[vertex] = price[color[vertex]]
    start, entering = starts(graph.target, size), sort_by(graph.target, size, count_up(len(source)))
    for vertex in range(1, size):
        begin, end, missing = start[vertex], start[vertex + 1], 0.0
        while begin < end:
            # Each turn takes the heaviest arc from a priced source, and settles the arcs that are no lighter.
            top, heaviest = NONE, DELETED
            for i in range(begin, end):
                arc = np.uint32(entering[i])
                if slack[arc] + missing >= gap:
                    weight[arc] = DELETED
                elif weight[arc] > heaviest and absence[np.uint32(source[arc])] > 0.0:
                    top, heaviest = entering[i], weight[arc]
            if top == NONE:
                break
            lighter = begin
            for i in range(begin, end):
                arc = np.uint32(entering[i])
                entering[lighter] = entering[i]
                lighter += (weight[arc] <= heaviest) & (weight[arc] > DELETED) & (entering[i] != top)
            end, missing = lighter, missing + absence[source[top]]


@inner
def _log_entry(log: Ints, end: int, parent: int, child: int, added: int, replaced: int) -> int:
    """Append an entry for ``lift`` to the log, and return the log's new end."""
    log[end], log[end + 1], log[end + 2], log[end + 3] = parent, child, added, replaced
    return end + 4


@compiled
def lift(graph: ColoredDag, choice: Ints, present: Ints) -> None:
    """Flag in ``present``, all 0 so far, the input's vertices in the tree that ``choice`` stands for.

    Each four numbers of the log say: if these two vertices are in the tree, so is the third, in place of the fourth.
    """
    for vertex in choice:
        if vertex != NONE:
            present[graph.label[vertex]] = 1
    log = graph.log
    for entry in range(len(log) - 4, -1, -4):
        if present[log[entry]] and present[log[entry + 1]]:
            if log[entry + 3] != NONE:
                present[log[entry + 3]] = 0
            present[log[entry + 2]] = 1
