"""Kernelization: a smaller graph, and the way back from its trees to the input's."""

from dataclasses import dataclass
from typing import Literal, get_args

import numpy as np
from numpy.typing import ArrayLike

from fraggraph.errors import FraggraphError
from fraggraph.mca.algorithms import check_algorithm
from fraggraph.mca.dag import DELETED, NONE, ColoredDag, Ints, tidy
from fraggraph.mca.hierarchy import arrange
from fraggraph.mca.instance import Instance
from fraggraph.mca.parameters import parameters_of
from fraggraph.mca.reduce.reduction import apply_rules, exhaust
from fraggraph.mca.reduce.rules import fold
from fraggraph.mca.selection import WORK_LIMIT, check_limit
from fraggraph.mca.trees import Incumbent, greedy_tree

Rules = Literal["none", "1-2", "1-3", "all"]
_RULES = get_args(Rules)


@dataclass(frozen=True)
class Kernel:
    """An instance made smaller. Its optimum is the better of a known tree and the lifted optimum of ``reduced()``."""

    instance: Instance
    upper_bound: float
    _rules: Rules
    _whole: ColoredDag  # the instance, as arranged
    _graph: ColoredDag  # what the rules left of it
    _incumbent: Incumbent  # the known tree

    @property
    def weight(self) -> float:
        """The weight of the known tree."""
        return self._incumbent.weight

    def reduced(self) -> Instance:
        """The kernel as an instance of its own, on a subset of the input's vertices."""
        graph, labels = self._graph, self._graph.label.tolist()
        names = {color: self.instance.color_of(label) for color, label in zip(graph.color, labels, strict=True)}
        ids = [self.instance.ids[label] for label in labels]
        return Instance(graph.color, graph.source, graph.target, graph.weight, 0, ids, list(names.values()))

    def lift(self, arcs: ArrayLike) -> Ints:
        """The input's arcs for a tree of ``reduced()``, given by its arcs; or for the known tree, if that is better."""
        graph, incumbent, tree = self._graph, self._incumbent.copy(), np.asarray(arcs, np.int64)
        if tree.ndim != 1 or not ((tree >= 0) & (tree < len(graph.target))).all():
            raise FraggraphError("the tree must be a flat list of arcs of the kernel, by their numbers")
        choice = np.full(graph.colors, NONE, np.int32)
        choice[0], choice[graph.color[graph.target[tree]]] = 0, graph.target[tree]
        if np.count_nonzero(choice > 0) < len(tree) or not np.isin(graph.source[tree], choice).all():
            raise FraggraphError("the arcs are not a colorful tree of the kernel")
        incumbent.offer(graph, choice, float(graph.weight[tree].sum()))
        return incumbent.checked_tree(self.instance)[0]

    def parameters(self) -> dict[str, dict[str, int]]:
        """The paper's parameters ``before`` and ``after`` the kernel, of the vertices that the root reaches."""
        whole, graph = self._whole, self._graph
        own = graph.offset + (greedy_tree(graph)[1] if len(graph.target) else 0.0)
        # Bounds may delete the known tree from the kernel, so there it cannot certify l.
        known = own if self._rules == "all" else max(own, self.weight)
        return {
            "before": parameters_of(whole, max(own, self.weight), is_kernel=False),
            "after": parameters_of(graph, known, is_kernel=True),
        }


def kernelize(
    instance: Instance, algorithm: str = "auto", work_limit: float = WORK_LIMIT, *, rules: Rules | None = None
) -> Kernel:
    """Shrink an instance for ``algorithm``, in polynomial time.

    ``rules`` is ``"none"``, the paper's ``"1-2"`` or ``"1-3"``, or ``"all"``, which adds the Lagrangian bounds. The
    default is ``"all"``, and ``"1-2"`` for the heuristic.

    >>> kernelize(Instance(color=[0, 1, 2], source=[0, 1], target=[1, 2], weight=[-1.0, 3.0])).reduced()
    Instance(1 vertices, 0 arcs)
    """
    check_algorithm(algorithm)
    check_limit("work", work_limit)
    rules = rules or ("1-2" if algorithm == "heuristic" else "all")
    if rules not in _RULES:
        raise FraggraphError(f"rules must be one of {', '.join(_RULES)}, not {rules!r}")
    whole = arrange(instance)
    graph, incumbent, bound = whole.copy(), Incumbent.start(instance, whole), np.inf
    if rules == "1-2":
        graph = fold(graph)
    elif rules == "1-3":
        graph, bound = apply_rules(graph, incumbent)
    elif rules == "all":
        graph, bound, branching_score = exhaust(graph, incumbent, work_limit)
        if branching_score is None:
            graph.weight[:] = DELETED
            graph = tidy(graph)
    return Kernel(instance, bound, rules, whole, graph, incumbent)
