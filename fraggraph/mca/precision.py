"""What double precision can carry: which weights are refused, and how closely trees are told apart."""

from typing import NamedTuple

import numpy as np

from fraggraph.errors import FraggraphError
from fraggraph.mca.dag import ColoredDag, heaviest_into_colors

PROMISE = 1e-4  # no tree outweighs an optimal one by more
# A tree must be this much heavier to count as better. It absorbs rounding, far below the promise.
TOLERANCE = 1e-6
# Sums may be this many times the least difference that matters. That leaves three of a double's 16 digits to rounding.
RANGE = 1e13


class Precision(NamedTuple):
    """How closely the trees of one graph can be told apart by their weights."""

    step: float  # the least by which a better tree outweighs another
    error: float  # how far rounding may take a computed weight from the true one


def precision_of(graph: ColoredDag) -> Precision:
    """The precision that the graph's weights allow. Raises ``FraggraphError`` if rounding could hide a better tree.

    The tolls must be as ``arrange`` left them. Only positive weights can be too large: a negative one that outweighs
    them all is in no best tree.
    """
    # With whole weights, a better tree is heavier by at least 1.
    is_integral = not np.count_nonzero(graph.weight != np.rint(graph.weight))
    # The tolls' sum is no less than the colors', and quicker to get.
    if graph.toll.sum() > PROMISE * RANGE and (most := heaviest_into_colors(graph).sum()) > PROMISE * RANGE:
        if not is_integral or most > RANGE:
            raise FraggraphError(
                f"the weights are too large to add up exactly: the colors' heaviest arcs sum to {most:.3g}, and the "
                f"limit is {PROMISE * RANGE:g}, or {RANGE:g} for whole numbers; scale them down"
            )
        return Precision(0.5, 0.25)
    return Precision(0.99 if is_integral else TOLERANCE, PROMISE / 2)
