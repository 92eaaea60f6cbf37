"""Which algorithm can take a graph, and ``auto``'s choice among them."""

from numbers import Real
from types import ModuleType
from typing import NamedTuple

from fraggraph.errors import FraggraphError
from fraggraph.mca.dag import ColoredDag
from fraggraph.mca.parameters import treewidth_bound
from fraggraph.mca.solvers import (
    Cost,
    arc_branching,
    branch_and_bound,
    color_subsets,
    difficult_colors,
    graph_tree,
    hierarchy_tree,
    ilp,
    treewidth,
)
from fraggraph.mca.trees import Incumbent

PROGRAMS: dict[str, ModuleType] = {
    "difficult-colors": difficult_colors,
    "treewidth": treewidth,
    "color-subsets": color_subsets,
    "arc-branching": arc_branching,
    "hierarchy-tree": hierarchy_tree,
    "graph-tree": graph_tree,
}
# The programs whose cost is itself cheap to estimate. color-subsets never beats difficult-colors.
QUICKLY_ESTIMATED = ("hierarchy-tree", "graph-tree", "difficult-colors", "arc-branching")

WORK_LIMIT = 3e10  # steps of 1 to 3 ns, so about a minute
MEMORY_LIMIT = 6e8  # bytes
# Importing networkx and decomposing cost about this much, so `auto` first gives branch-and-bound as much.
DECOMPOSITION_WORK = 1e8
# Above this treewidth, tables of 3 states or more for each color of a bag come near the memory limit.
WIDEST_DECOMPOSED = 16
# The share of the work limit that HiGHS gets, where branch-and-bound has not finished and no dynamic program fits.
LAST_RESORT_SHARE = 0.25


class Limits(NamedTuple):
    """The most that solving may cost, in steps of work and in bytes."""

    work: float
    memory: float

    def admit(self, cost: Cost) -> bool:
        """Whether a cost is finite and within both limits."""
        return cost.work <= self.work and cost.memory <= self.memory and cost.work < float("inf")


def check_limit(kind: str, limit: float) -> None:
    """Raise ``FraggraphError`` unless it is a number from 0. ``kind`` is "work" or "memory"."""
    if not isinstance(limit, (float, Real)) or not limit >= 0:
        raise FraggraphError(f"the {kind} limit must be a number of at least 0, not {limit!r}")


def cheapest_program(
    graph: ColoredDag, limits: Limits, names: tuple[str, ...] = QUICKLY_ESTIMATED
) -> tuple[float, str]:
    """The work and name of the cheapest dynamic program within the limits; infinite work if there is none."""
    costs = [(PROGRAMS[name].cost(graph), name) for name in names]
    admitted = [(cost.work, name) for cost, name in costs if limits.admit(cost)]
    return min(admitted, key=lambda pair: pair[0], default=(float("inf"), ""))


def first_choice(graph: ColoredDag, limits: Limits) -> str:
    """The name of the algorithm that ``auto`` would start with."""
    work, name = cheapest_program(graph, limits)
    return name if work <= branch_and_bound.cost(graph).work else "branch-and-bound"


def run_program(name: str, graph: ColoredDag, incumbent: Incumbent) -> float:
    """Run a dynamic program, and return the upper bound that it proves."""
    incumbent.offer(graph, *PROGRAMS[name].run(graph))
    return incumbent.weight


def run_auto(graph: ColoredDag, bound: float, incumbent: Incumbent, limits: Limits) -> tuple[str, float]:
    """Solve by the cheapest means. Return the name of the algorithm that finished, and an upper bound.

    Branch-and-bound's cost cannot be foreseen. So it runs until it has spent what the cheapest dynamic program is sure
    to need, and only then gives way to it. Where no program fits, HiGHS gets the last of the work.
    """
    work, name = cheapest_program(graph, Limits(limits.work - incumbent.work, limits.memory))
    if work <= branch_and_bound.cost(graph).work:
        return name, run_program(name, graph, incumbent)
    search, start = branch_and_bound.SearchTree(graph, bound, incumbent), incumbent.work
    bound = search.advance(min(start + min(work, DECOMPOSITION_WORK), limits.work - (work if name else 0.0)))
    if bound > incumbent.bar and work > DECOMPOSITION_WORK and treewidth_bound(graph) <= WIDEST_DECOMPOSED:
        left = Limits(limits.work - incumbent.work, limits.memory)
        work, name = min((work, name), cheapest_program(graph, left, ("treewidth",)))
    if bound > incumbent.bar and name:
        if search.advance(min(start + work, limits.work - work)) > incumbent.bar:
            return name, run_program(name, graph, incumbent)
        return "branch-and-bound", incumbent.weight
    if bound > incumbent.bar and Limits(LAST_RESORT_SHARE * limits.work, limits.memory).admit(ilp.cost(graph)):
        bound = search.advance((1 - LAST_RESORT_SHARE) * limits.work)
        if bound > incumbent.bar:
            known = incumbent.weight
            bound = min(bound, ilp.search(graph, incumbent, limits.work))
            return "ilp" if bound <= incumbent.bar or incumbent.weight > known else "branch-and-bound", bound
    return "branch-and-bound", search.advance(limits.work)
