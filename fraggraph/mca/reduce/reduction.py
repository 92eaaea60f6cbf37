"""Bounds and the paper's rules in turn: the kernel's main loop, and each node of branch-and-bound."""

from typing import NamedTuple

import numpy as np

from fraggraph.mca.dag import ColoredDag, Floats, heaviest_into_colors, tidy
from fraggraph.mca.precision import TOLERANCE
from fraggraph.mca.reduce.bounds import Relaxation, relax
from fraggraph.mca.reduce.pruning import arc_slacks, certain_vertices, require
from fraggraph.mca.reduce.rules import drop_light_arcs, fold
from fraggraph.mca.trees import Incumbent, greedy_tree

STEPS = 30  # subgradient steps in a round
# What a round costs beside its steps: calls from Python, and passes of the rules.
ROUND_WORK = 6e4
ROUND_WORK_PER_ARC = 30


class Progress(NamedTuple):
    """Another round follows one that deleted this share of the arcs, or closed this share of the gap."""

    arcs: float
    gap: float


THOROUGH = Progress(0.1, 0.2)  # for the kernel
HASTY = Progress(0.25, 0.5)  # for a node of branch-and-bound, which can branch instead
AT_REST = Progress(0.0, np.inf)  # until no arc is deleted


class Shrunk(NamedTuple):
    """A graph that still holds an optimal tree, unless the incumbent is one."""

    graph: ColoredDag
    bound: float
    # By vertex, how much branching on it should help; None once the incumbent is proven.
    branching_score: Floats | None


def shrink(
    graph: ColoredDag, incumbent: Incumbent, progress: Progress, work_limit: float, steps: int = STEPS
) -> Shrunk:
    """Apply the rules, bound and prune, round after round while each makes this progress. The argument is used up."""
    bound, step_size = np.inf, 1.0
    while True:
        graph = fold(graph)
        arcs, previous = len(graph.target), bound
        if not arcs:
            incumbent.offer(graph, np.zeros(1, np.int32), 0.0)
            return Shrunk(graph, incumbent.weight, None)
        relaxation = bound_and_improve(graph, incumbent, steps, step_size)
        bound, step_size = relaxation.bound, min(2 * relaxation.step_size, 1.0)
        label = graph.label.copy()
        pruned = _prune(graph, incumbent, relaxation) if bound > incumbent.bar else None
        if pruned is None:
            return Shrunk(graph, incumbent.weight, None)
        left = len(pruned.target)
        stalled = arcs - left <= progress.arcs * arcs and previous - bound <= progress.gap * (bound - incumbent.weight)
        if left and (stalled or incumbent.work >= work_limit):
            branching_score = np.zeros(len(incumbent.present))
            branching_score[label] = _branching_scores(relaxation, bound - incumbent.weight)
            return Shrunk(pruned, bound, branching_score[pruned.label] * (pruned.first[1:] - pruned.first[:-1]))
        graph = pruned


def exhaust(graph: ColoredDag, incumbent: Incumbent, work_limit: float) -> Shrunk:
    """Shrink until the bound stalls; then, with the tolls at rest, until no rule changes anything."""
    shrunk = shrink(graph, incumbent, THOROUGH, work_limit)
    if shrunk.branching_score is None or incumbent.work >= work_limit:
        return shrunk
    return shrink(shrunk.graph, incumbent, AT_REST, work_limit, steps=1)


def bound_and_improve(
    graph: ColoredDag, incumbent: Incumbent, steps: int = STEPS, step_size: float = 1.0
) -> Relaxation:
    """Search for tolls, and offer the best tree that they suggest."""
    relaxation = relax(graph, incumbent.weight, incumbent.step, steps, step_size)
    incumbent.work += relaxation.work + ROUND_WORK + ROUND_WORK_PER_ARC * len(graph.target)
    incumbent.offer(graph, relaxation.choice, relaxation.weight)
    if relaxation.bound > incumbent.bar:
        incumbent.polish(graph, relaxation.choice, relaxation.weight)
    return relaxation


def _prune(graph: ColoredDag, incumbent: Incumbent, relaxation: Relaxation) -> ColoredDag | None:
    """The graph of the trees that could beat the incumbent, or ``None`` if none can."""
    bound, slack = arc_slacks(graph, relaxation.price)
    if bound <= incumbent.bar:
        return None
    drop_light_arcs(graph, relaxation.price, slack, bound - incumbent.bar)
    certain = certain_vertices(graph, relaxation.price, bound - incumbent.bar)
    return require(graph, certain, incumbent.gap(relaxation.bound)) if len(certain) else tidy(graph)


def _branching_scores(relaxation: Relaxation, gap: float) -> Floats:
    """By vertex: high where the relaxation takes it half of the time, and gains much from it."""
    undecided = np.minimum(relaxation.usage, 1.0 - relaxation.usage)
    return (undecided + 1e-3) * (relaxation.gain / gap + 1e-3) ** 2


def apply_rules(graph: ColoredDag, incumbent: Incumbent) -> tuple[ColoredDag, float]:
    """Rules 1 to 3 alone, to exhaustion. Return the kernel, which holds an optimal tree, and an upper bound."""
    while True:
        graph = fold(graph)
        incumbent.polish(graph, *greedy_tree(graph))
        arcs, heaviest = len(graph.target), heaviest_into_colors(graph)
        bound = max(graph.offset + float(heaviest.sum()), incumbent.weight)
        drop_light_arcs(graph, heaviest, np.zeros(arcs), bound - incumbent.weight + TOLERANCE)
        graph = tidy(graph)
        if len(graph.target) == arcs:
            return graph, bound
