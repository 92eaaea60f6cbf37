"""Shrink each graph to its kernel, by bounds and reduction rules."""

from fraggraph.annotate import exact_trees
from fraggraph.pipeline.job import Job


def run(job: Job) -> None:
    graphs = job.records("graphs")
    job.for_each_compound(lambda key, task: exact_trees.kernelize_graphs(graphs[key], job.settings))
