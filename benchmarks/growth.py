"""Each algorithm's measured growth beside its bound, on generated instances, without the kernel.

    python benchmarks/growth.py [FIGURE]

Prints the factor by which CPU time grows with each step of the parameter, and draws docs/images/growth.png.
"""

import argparse
import math
import time
from collections.abc import Callable, Sequence
from pathlib import Path
from typing import NamedTuple

import numpy as np
from matplotlib.figure import Figure
from matplotlib.ticker import MaxNLocator

from fraggraph import mca
from fraggraph.mca.generators import random_with_difficult_colors, random_with_l_c, set_cover

FITTED_POINTS = 4  # the largest instances; on the small ones fixed costs hide the growth
LEAST_SECONDS = 0.2


class Series(NamedTuple):
    algorithm: str
    parameter: str
    values: Sequence[int]
    make: Callable[[int], mca.Instance]
    base: float | None  # of the exponential bound; None where it is linear


def hub(difficult: int) -> mca.Instance:
    """60 colors on 120 vertices, every easy color an in-neighbor of every difficult one: the worst case."""
    color = np.sort(np.append(0, np.resize(np.arange(1, 60), 119)))
    tails, heads = color[:, None], color[None, :]
    source, target = np.nonzero((tails < heads) & ((heads >= 60 - difficult) | (tails == (heads - 1) // 2)))
    return mca.Instance(color, source, target, np.random.default_rng(0).normal(0.5, 2.0, len(source)))


def complete(colors: int) -> mca.Instance:
    return random_with_difficult_colors(colors - 2, colors, 2 * colors, in_degree=colors)


SERIES = [
    Series("difficult-colors", "n_H*", range(6, 16), hub, 3),
    Series("treewidth", "tw", range(4, 11), lambda width: set_cover([range(16)] * width).instance, 4),
    Series("color-subsets", "|C|", range(9, 19), complete, 3),
    Series("arc-branching", "s", range(8, 20), lambda s: random_with_difficult_colors(s, 60, 120, in_degree=2), 2),
    Series("graph-tree", "l_C", range(8, 21), lambda l_c: random_with_l_c(l_c, 60, arborescence=True), 2),
    Series("color-coding", "k", range(3, 10), lambda _: complete(30), 3 * math.e),
    Series(
        "hierarchy-tree",
        "vertices",
        [1000 * 2**power for power in range(7)],
        lambda size: random_with_difficult_colors(0, size // 4, size),
        None,
    ),
]


def seconds(series: Series, value: int) -> float:
    instance, k = series.make(value), value if series.algorithm == "color-coding" else None
    runs, start = 0, time.process_time()
    while time.process_time() - start < LEAST_SECONDS:
        mca.solve(instance, series.algorithm, kernel=False, k=k)
        runs += 1
    return (time.process_time() - start) / runs


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawDescriptionHelpFormatter)
    parser.add_argument("figure", nargs="?", type=Path, default=Path(__file__).parents[1] / "docs/images/growth.png")
    target, figure = parser.parse_args().figure, Figure(figsize=(14, 6.4), layout="constrained")
    for place, series in enumerate(SERIES, 1):
        mca.warm_up(series.algorithm, kernel=False, fallback=False)
        values, times = np.array(series.values), np.array([seconds(series, value) for value in series.values])
        if series.base:
            slope = np.polyfit(values[-FITTED_POINTS:], np.log(times[-FITTED_POINTS:]), 1)[0]
            bound = series.base ** (values - values[-1]).astype(float)
            labels = f"measured: x{math.exp(slope):.1f} a step", f"bound: x{series.base:.2g} a step"
        else:
            slope = np.polyfit(np.log(values[-FITTED_POINTS:]), np.log(times[-FITTED_POINTS:]), 1)[0]
            bound, labels = values / values[-1], (f"measured: exponent {slope:.1f}", "bound: exponent 1")
        timings = ", ".join(f"{value}: {spent:.3g}" for value, spent in zip(values, times, strict=True))
        print(f"{series.algorithm}, {'; '.join(labels)}\n  seconds by {series.parameter}: {timings}", flush=True)
        axes = figure.add_subplot(2, 4, place, title=series.algorithm, xlabel=series.parameter, ylabel="CPU seconds")
        axes.plot(values, times, "o-", color="#0072b2", label=labels[0])
        axes.plot(values, bound * times[-1], "--", color="#555555", label=labels[1])
        axes.set(yscale="log", xscale="linear" if series.base else "log")
        if series.base:
            axes.xaxis.set_major_locator(MaxNLocator(integer=True))
        axes.legend(frameon=False, fontsize=9, loc="lower right")
    figure.savefig(target, dpi=80)


if __name__ == "__main__":
    main()
