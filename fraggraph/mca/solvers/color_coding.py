"""The best tree of exactly k vertices, in O*((3e)^k) time, with a chosen probability of failure.

Each trial maps the colors at random to k - 1 labels and finds the best tree that uses every label once. Such a tree is
colorful, and the best of k vertices is among them whenever its colors happen to get different labels.
"""

import math

import numpy as np

from fraggraph.errors import FraggraphError
from fraggraph.mca.dag import DELETED, ColoredDag, Ints
from fraggraph.mca.solvers import Cost
from fraggraph.mca.solvers.color_subsets import MOST_BITS, fill, table_cost, trace

TRIAL_WORK = 1e4  # steps that a trial's calls from Python cost, beside its table


def trials(k: int, failure_probability: float) -> int:
    """How many trials miss the best tree with at most this probability."""
    labels = k - 1
    if labels <= 1:
        return 1
    return math.ceil(math.log(failure_probability) / math.log1p(-math.factorial(labels) / labels**labels))


def cost(graph: ColoredDag, k: int, failure_probability: float) -> Cost:
    work, memory = table_cost(graph, k - 1, np.minimum(k - 1, graph.colors - 1 - graph.color))
    return Cost(work if k - 1 > MOST_BITS else (work + TRIAL_WORK) * trials(k, failure_probability), memory)


def run(graph: ColoredDag, k: int, failure_probability: float, seed: int) -> tuple[Ints, float]:
    random, table, every_label = np.random.default_rng(seed), np.empty((len(graph.color), 1 << k - 1)), (1 << k - 1) - 1
    choice, best = None, DELETED
    for _ in range(trials(k, failure_probability)):
        bit = 1 << random.integers(max(k - 1, 1), size=graph.colors, dtype=np.int32) & every_label
        bit[0] = 0
        reach = fill(graph, bit, table)
        if table[0, every_label] > best:
            choice, best = trace(graph, bit, reach, table, every_label), float(table[0, every_label])
    if choice is None:
        raise FraggraphError(
            f"color-coding found no colorful tree of {k} vertices, and misses one with a probability of at most "
            f"{failure_probability:g}; try a smaller k, or auto for the best tree of any size"
        )
    return choice, best
