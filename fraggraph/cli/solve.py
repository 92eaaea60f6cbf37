"""``fraggraph solve``: Maximum Colorful Arborescence on plain graphs, one line of JSON for each."""

import argparse
import json
import sys
import time
from collections.abc import Callable
from functools import cache, partial
from typing import Any

from fraggraph import mca
from fraggraph.errors import FraggraphError
from fraggraph.mca.files import read_instances
from fraggraph.mca.selection import MEMORY_LIMIT, WORK_LIMIT, check_limit
from fraggraph.mca.solving import FAILURE_PROBABILITY


def add_arguments(parser: argparse.ArgumentParser) -> None:
    add = parser.add_argument
    add("file", metavar="FILE", help="one instance (.json) or one a line (.jsonl), gzipped or not")
    add("--algorithm", choices=mca.ALGORITHMS, default="auto", metavar="NAME", help=", ".join(mca.ALGORITHMS))
    add("--no-kernel", dest="kernel", action="store_false", help="give the algorithm the graph as it is")
    add("--parameters", action="store_true", help="add the graph's parameters before and after the kernel")
    add("--work-limit", type=float, default=WORK_LIMIT, metavar="STEPS", help="for each instance (%(default)g)")
    add("--memory-limit", type=float, default=MEMORY_LIMIT / 1e6, metavar="MB", help="for tables (%(default)g)")
    add = parser.add_argument_group("color-coding").add_argument
    add("--k", type=int, help="the tree's vertices, root included")
    add("--failure-probability", type=float, default=FAILURE_PROBABILITY, metavar="P", help="at most (%(default)g)")
    add("--seed", type=int, default=0, help="of the random labels (%(default)s)")


def run(args: argparse.Namespace) -> int:
    """Solve each instance of the file.

    A refused one gets a line on standard error and the exit status 2; the others are still solved.
    """
    check_limit("work", args.work_limit)
    check_limit("memory", args.memory_limit)
    if (args.k is None) == (args.algorithm == "color-coding"):
        raise FraggraphError("--algorithm color-coding and --k, the tree's vertices, go together; auto needs no --k")
    warm_up = cache(partial(mca.warm_up, args.algorithm, kernel=args.kernel, fallback=False))
    status = 0
    for place, parsed in read_instances(args.file):
        try:
            if isinstance(parsed, FraggraphError):
                raise parsed
            print(json.dumps(_answer(mca.Instance.from_dict(parsed), args, warm_up)), flush=True)
        except FraggraphError as error:
            print(f"fraggraph: {place}: {error}", file=sys.stderr)
            status = 2
    return status


def _answer(instance: mca.Instance, args: argparse.Namespace, warm_up: Callable[[], None]) -> dict[str, Any]:
    """An instance's line of output. ``warm_up`` compiles the solver, which ``seconds`` leaves out."""
    mca.check_hierarchy(instance)
    warm_up()
    start = time.perf_counter()
    solution = mca.solve(
        instance,
        args.algorithm,
        args.kernel,
        args.work_limit,
        memory_limit=args.memory_limit * 1e6,
        k=args.k,
        failure_probability=args.failure_probability,
        seed=args.seed,
    )
    answer = {
        "weight": solution.weight,
        "upper_bound": solution.upper_bound,
        "optimal": solution.optimal,
        "algorithm": solution.algorithm,
        "seconds": time.perf_counter() - start,
        "arcs": instance.arc_dicts(solution.arcs),
    }
    if args.algorithm == "color-coding":
        answer["failure_probability"] = args.failure_probability
    if args.parameters:
        kernel = mca.kernelize(instance, args.algorithm, args.work_limit, rules=None if args.kernel else "none")
        answer["parameters"] = kernel.parameters()
    return answer
