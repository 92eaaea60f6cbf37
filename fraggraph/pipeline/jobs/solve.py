"""Solve each kernel, and lift its tree to the whole graph. A compound's record is its tree JSON."""

from fraggraph.annotate import exact_trees
from fraggraph.pipeline.job import CompoundTask, Job
from fraggraph.results.tree_json import to_json


def run(job: Job) -> None:
    kernels, verdicts = job.records("kernels"), job.records("verdicts")

    def solve(key: str, task: CompoundTask) -> str:
        solved = exact_trees.solve_graphs(kernels[key], job.settings)
        return to_json(exact_trees.conclude(solved, verdicts[task["verdict"]]))

    job.for_each_compound(solve)
