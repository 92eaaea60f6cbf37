"""On an install's first run, compile the solvers while ``rank`` compiles its own code."""

from fraggraph.pipeline.compiled import ensure_compiled
from fraggraph.pipeline.job import Job


def run(job: Job) -> None:
    ensure_compiled(job, "solvers")
    job.output["done"].touch()
