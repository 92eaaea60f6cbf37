from dataclasses import dataclass
import numpy as np
from fraggraph.mca.graph import Floats, Graph, Ints, tidy, ints, NONE
from fraggraph.mca.hierarchy import arrange
from fraggraph.mca.instance import Instance
from fraggraph.mca.jit import compiled
from fraggraph.mca.parameters import parameters_of
from fraggraph.mca.reduction import P, shrink
from fraggraph.mca.trees import Record, TOLERANCE
from fraggraph.mca.solvers.branch_and_bound import search

WORK_LIMIT = 6e10


@dataclass(frozen=True)
class Solution:
    weight: float
    upper_bound: float
    optimal: bool
    algorithm: str
    arcs: Ints


@dataclass(frozen=True)
class Kernel:
    instance: Instance
    graph: Graph
    present: Ints
    weight: float
    upper_bound: float

    def parameters(self) -> dict[str, dict[str, int]]:
        return {
            "before": parameters_of(arrange(self.instance), self.weight),
            "after": parameters_of(self.graph, self.weight),
        }


def kernelize(instance: Instance, algorithm: str = "auto", work_limit: float = WORK_LIMIT) -> Kernel:
    present = np.zeros(len(instance.color), np.int32)
    present[instance.root] = 1
    record = Record.of(present, 0.0, work_limit)
    graph, bound = _reduce(arrange(instance), record, P)
    return Kernel(instance, graph, record.present, float(record.weight[0]), bound)


@compiled
def _reduce(graph: Graph, record: Record, P: Floats) -> tuple[Graph, float]:
    graph, bound, _ = shrink(graph, record, int(P[4]), P[5], P[6], P[7], P)
    if bound <= record.weight[0] + TOLERANCE:
        for arc in range(len(graph.weight)):
            graph.weight[arc] = -np.inf
    return tidy(graph), bound


@compiled
def _tree_arcs(source: Ints, target: Ints, weight: Floats, present: Ints) -> tuple[Ints, float]:
    entry = ints(len(present), NONE)
    for arc in range(len(source)):
        head = target[arc]
        if present[source[arc]] & present[head] and (entry[head] == NONE or weight[arc] > weight[entry[head]]):
            entry[head] = arc
    count, total = 0, 0.0
    for arc in entry:
        if arc != NONE:
            entry[count] = arc
            count, total = count + 1, total + weight[arc]
    return entry[:count], total


def solve_kernel(
    kernel: Kernel, algorithm: str = "auto", fallback: bool = False, work_limit: float = WORK_LIMIT
) -> Solution:
    present, bound, instance = kernel.present, kernel.upper_bound, kernel.instance
    if bound > kernel.weight + TOLERANCE:
        record = Record.of(kernel.present, kernel.weight, work_limit)
        bound, present = search(kernel.graph, bound, record, P), record.present
    arcs, weight = _tree_arcs(instance.source, instance.target, instance.weight, present)
    optimal = bound <= weight + 2 * TOLERANCE
    return Solution(weight, weight if optimal else bound, optimal, "branch-and-bound", arcs)


def solve(instance: Instance, algorithm: str = "auto", kernel: bool = True, work_limit: float = WORK_LIMIT) -> Solution:
    return solve_kernel(kernelize(instance, algorithm, work_limit), algorithm, work_limit=work_limit)


def warm_up(algorithm: str = "auto") -> None:
    kernel = kernelize(Instance([0, 1], [0], [1], [1.0]))
    search(kernel.graph, 2.0, Record.of(kernel.present, 1.0, 1e6), P)
    solve_kernel(kernel)
    kernel.parameters()
