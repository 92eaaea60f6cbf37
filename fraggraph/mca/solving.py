"""Solving an instance by a named algorithm."""

from dataclasses import dataclass, replace

import numpy as np

from fraggraph.errors import FraggraphError
from fraggraph.mca.algorithms import check_algorithm
from fraggraph.mca.dag import Ints, heaviest_into_colors
from fraggraph.mca.hierarchy import arrange
from fraggraph.mca.instance import Instance
from fraggraph.mca.precision import PROMISE, RANGE
from fraggraph.mca.reduce.kernel import Kernel, kernelize
from fraggraph.mca.selection import (
    MEMORY_LIMIT,
    PROGRAMS,
    QUICKLY_ESTIMATED,
    WORK_LIMIT,
    Limits,
    check_limit,
    first_choice,
    run_auto,
    run_program,
)
from fraggraph.mca.solvers import Cost, branch_and_bound, color_coding, graph_tree, heuristic, hierarchy_tree, ilp
from fraggraph.mca.trees import Incumbent

FAILURE_PROBABILITY = 1e-6  # that color-coding misses the best tree, by default
KERNEL = "kernel"  # a solution's `algorithm` where the kernel left nothing to search


@dataclass(frozen=True)
class Solution:
    """A colorful tree of the input. ``optimal`` is true only with a proof that none is heavier by more than 0.0001."""

    weight: float
    upper_bound: float  # no tree is heavier
    optimal: bool
    algorithm: str  # the one that finished, or "kernel" if that left it nothing to do; never "auto"
    arcs: Ints  # numbers of the input's arcs


def solve(
    instance: Instance,
    algorithm: str = "auto",
    kernel: bool = True,
    work_limit: float = WORK_LIMIT,
    *,
    memory_limit: float = MEMORY_LIMIT,
    k: int | None = None,
    failure_probability: float = FAILURE_PROBABILITY,
    seed: int = 0,
) -> Solution:
    """Find a heaviest colorful tree, or with ``color-coding`` the heaviest of ``k`` vertices.

    Raises ``FraggraphError`` at once if the algorithm does not apply, or would need more than ``work_limit`` steps or
    ``memory_limit`` bytes. Those that search return their best tree at the limit instead.

    >>> solution = solve(Instance(color=[0, 1, 1], source=[0, 0], target=[1, 2], weight=[1.5, 2.0]))
    >>> solution.weight, solution.optimal, solution.arcs.tolist()
    (2.0, True, [1])
    """
    if algorithm == "color-coding":
        return _solve_by_color_coding(instance, k, failure_probability, seed, _limits(work_limit, memory_limit))
    if k is not None:
        raise FraggraphError(f"k is for color-coding only; {algorithm} finds the best tree of any size")
    reduced = kernelize(instance, algorithm, work_limit, rules=None if kernel else "none")
    return solve_kernel(reduced, algorithm, work_limit=work_limit, memory_limit=memory_limit)


def solve_kernel(
    kernel: Kernel,
    algorithm: str = "auto",
    fallback: bool = False,
    work_limit: float = WORK_LIMIT,
    *,
    memory_limit: float = MEMORY_LIMIT,
) -> Solution:
    """Solve a kernel and lift the tree. The kernel's work counts towards the limit.

    With ``fallback``, a graph that the algorithm cannot take goes to ``auto``.
    """
    check_algorithm(algorithm)
    if algorithm == "heuristic" and kernel._rules in ("1-3", "all"):
        # These rules find trees of their own, and keep only what could beat them.
        kernel = kernelize(kernel.instance, algorithm)
    limits, graph, incumbent = _limits(work_limit, memory_limit), kernel._graph, kernel._incumbent.copy()
    bound = kernel.upper_bound
    if obstacle := _obstacle(kernel, algorithm, limits, fallback):
        if not fallback:
            raise FraggraphError(f"{algorithm} {obstacle}; {first_choice(graph, limits)} can take it, as can auto")
        algorithm = "auto"
    if algorithm == "heuristic":
        bound = heuristic.search(graph, incumbent)
    elif kernel._rules != "none" and (bound <= incumbent.bar or not len(graph.target)):
        incumbent.offer(graph, np.zeros(1, np.int32), 0.0)
        algorithm, bound = KERNEL, incumbent.weight
    elif algorithm == "auto":
        algorithm, bound = run_auto(graph, bound, incumbent, limits)
    elif algorithm == "branch-and-bound":
        bound = branch_and_bound.SearchTree(graph, bound, incumbent).advance(limits.work)
    elif algorithm == "ilp":
        bound = min(bound, ilp.search(graph, incumbent, limits.work))
    else:
        bound = run_program(algorithm, graph, incumbent)
    if algorithm == "branch-and-bound" and kernel._rules != "none" and incumbent.work == kernel._incumbent.work:
        algorithm = KERNEL  # which had spent all the work allowed
    arcs, weight = incumbent.checked_tree(kernel.instance, bound)
    optimal = algorithm != "heuristic" and bound <= incumbent.bar
    return Solution(weight, weight if optimal else max(bound, weight), bool(optimal), algorithm, arcs)


def _limits(work: float, memory: float) -> Limits:
    check_limit("work", work)
    check_limit("memory", memory)
    return Limits(work, memory)


def _obstacle(kernel: Kernel, algorithm: str, limits: Limits, fallback: bool) -> str | None:
    """Why the algorithm cannot take the kernel, if it cannot."""
    graph = kernel._graph
    if algorithm == "color-coding":
        return "needs k and the whole graph, which a kernel is not"
    # The input's shape decides, so that what these two accept does not hang on how much the kernel removes.
    if algorithm == "hierarchy-tree" and not hierarchy_tree.applies(kernel._whole):
        return "does not apply: the color hierarchy is not an arborescence"
    if algorithm == "graph-tree" and not graph_tree.applies(kernel._whole):
        return "does not apply: the graph is not an arborescence"
    if not len(graph.target):
        return None
    left = Limits(max(limits.work - kernel._incumbent.work, 0.0), limits.memory)
    if algorithm == "ilp" and fallback:
        return _excess(ilp.cost(graph), left)
    return _excess(PROGRAMS[algorithm].cost(graph), left) if algorithm in PROGRAMS else None


def _excess(cost: Cost, limits: Limits) -> str | None:
    """Which limit the cost exceeds, as the end of a sentence; None if it is within both."""
    if cost.memory > limits.memory:
        return f"would need {cost.memory / 1e6:.3g} MB of memory, over the limit of {limits.memory / 1e6:g} MB"
    if not limits.admit(cost):
        return f"would need {cost.work:.2g} steps of work, over the limit of {limits.work:.2g}"
    return None


def _solve_by_color_coding(
    instance: Instance, k: int | None, failure_probability: float, seed: int, limits: Limits
) -> Solution:
    """The best tree of ``k`` vertices.

    The kernel does not keep the sizes of trees, so this works on the whole graph.
    """
    if not isinstance(k, int | np.integer) or k < 1:
        raise FraggraphError("color-coding needs k, the tree's number of vertices (1 or more); auto needs none")
    if not 0 < failure_probability < 1:
        raise FraggraphError(f"the failure probability must lie between 0 and 1, not {failure_probability}")
    if seed < 0:
        raise FraggraphError(f"the seed must be 0 or more, not {seed}")
    graph = arrange(instance)
    if k > graph.colors:
        raise FraggraphError(f"no colorful tree has {k} vertices, as the root reaches {graph.colors} colors; try auto")
    if excess := _excess(color_coding.cost(graph, int(k), failure_probability), limits):
        raise FraggraphError(f"color-coding {excess}; lower k, or use auto for the best tree of any size")
    incumbent = replace(Incumbent.start(instance, graph), weight=-np.inf)
    incumbent.offer(graph, *color_coding.run(graph, int(k), failure_probability, seed))
    # Unlike a best tree of any size, this one may be forced to hold the most negative weights.
    if incumbent.weight < -RANGE * max(incumbent.error, PROMISE):
        raise FraggraphError(f"the weights are too large to add up exactly: {k} vertices weigh {incumbent.weight:.3g}")
    arcs, weight = incumbent.checked_tree(instance)
    return Solution(weight, max(float(heaviest_into_colors(graph).sum()), weight), False, "color-coding", arcs)


def warm_up(algorithm: str = "auto", *, kernel: bool = True, fallback: bool = True) -> None:
    """Compile, or load from Numba's cache, all that solving by ``algorithm`` with these options can call."""
    check_algorithm(algorithm)
    # Three sets that each cover two of three elements: the relaxation takes half of each, so bounds leave this open.
    triangle = Instance(range(7), [0, 0, 0, 1, 1, 2, 2, 3, 3], [1, 2, 3, 4, 5, 5, 6, 6, 4], [-1.5] * 3 + [4.0] * 6)
    tree = Instance([0, 1], [0], [1], [1.0])
    # A leaf for Rule 1, and a bare path into a difficult color for Rule 2.
    foldable = Instance(range(6), [0, 1, 2, 3, 0, 0], [1, 2, 3, 4, 4, 5], [1.0] * 6)
    if algorithm == "color-coding" and not fallback:
        solve(tree, algorithm, k=2)
        return
    names = {algorithm, "auto"} if fallback else {algorithm}
    if "auto" in names:
        names |= {"branch-and-bound", *QUICKLY_ESTIMATED}
    for name in sorted(names - {"color-coding"}):
        solve(tree if name in ("hierarchy-tree", "graph-tree") else triangle, name, kernel=False)
    if kernel and names != {"heuristic"}:
        solve(triangle, "branch-and-bound")
    kernelize(triangle, algorithm, rules="none").parameters()
    if kernel or "branch-and-bound" in names:
        kernelize(foldable, rules="1-2")
