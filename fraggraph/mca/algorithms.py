"""The algorithms' names. Settings and commands check against them, so this module loads nothing heavy."""

from fraggraph.errors import FraggraphError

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


def check_algorithm(algorithm: str) -> None:
    """Raise ``FraggraphError`` unless it is one of ``ALGORITHMS``."""
    if algorithm not in ALGORITHMS:
        raise FraggraphError(f"unknown algorithm {algorithm!r}; choose from {', '.join(ALGORITHMS)}")
