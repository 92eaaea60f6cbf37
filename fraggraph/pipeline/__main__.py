"""What a rule runs: ``python -m fraggraph.pipeline RESULTS JOB [ARGUMENT]``. Standard output is the job's log."""

import gc
import io
import logging
import os
import sys

from fraggraph.pipeline.folder import Folder
from fraggraph.pipeline.processes import run_and_exit

_THREAD_POOLS = ("OMP", "OPENBLAS", "MKL", "NUMBA", "NUMEXPR")


def run_job(results: str, job: str, argument: str = "") -> None:
    folder = Folder(results)
    if job == "request":
        from fraggraph.pipeline.request import write_request

        write_request(folder, argument)
    elif job == "ingest":
        from fraggraph.pipeline.ingest import ingest

        ingest(folder, int(argument))
    elif job in ("summarize", "report"):
        from fraggraph.pipeline import summarize

        getattr(summarize, job)(folder)
    else:
        from fraggraph.pipeline import stages

        if job == "export":
            stages.export(folder, argument)
        else:
            stages.annotate(folder, job, argument)


if __name__ == "__main__":
    # A job with several threads uses them as processes.
    os.environ.update({f"{pool}_NUM_THREADS": "1" for pool in _THREAD_POOLS})
    # Imports make objects by the hundred thousand, and collecting them again and again is a fifth of their cost.
    gc.set_threshold(100_000)
    if isinstance(sys.stdout, io.TextIOWrapper):
        sys.stdout.reconfigure(encoding="utf-8", errors="backslashreplace")
    logging.basicConfig(stream=sys.stdout, format="%(asctime)s %(message)s")
    logging.getLogger("fraggraph").setLevel(logging.INFO)
    run_and_exit(lambda: run_job(*sys.argv[1:]))
