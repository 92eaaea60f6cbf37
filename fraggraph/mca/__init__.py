"""Maximum Colorful Arborescence."""

from fraggraph.mca.hierarchy import check_hierarchy
from fraggraph.mca.instance import Instance
from fraggraph.mca.kernel import Kernel, Solution, kernelize, solve, solve_kernel, warm_up

ALGORITHMS = (
    "auto",
    "difficult-colors",
    "treewidth",
    "color-subsets",
    "arc-branching",
    "hierarchy-tree",
    "graph-tree",
    "color-coding",
    "branch-and-bound",
    "ilp",
    "heuristic",
)

__all__ = [
    "ALGORITHMS",
    "Instance",
    "Kernel",
    "Solution",
    "check_hierarchy",
    "kernelize",
    "solve",
    "solve_kernel",
    "warm_up",
]
