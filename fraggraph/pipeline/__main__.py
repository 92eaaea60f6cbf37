"""What a rule runs: ``python -m fraggraph.pipeline RESULTS JOB [ARGUMENT]``. Standard output is the job's log."""

import io
import logging
import sys

from fraggraph.pipeline.folder import Folder
from fraggraph.pipeline.processes import collect_less_often, run_and_exit, use_one_thread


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
    use_one_thread()
    collect_less_often()
    # Numba loads SciPy wherever it finds it, for a third of a second in every job. fraggraph does not depend on it.
    sys.modules["scipy"] = None  # type: ignore[assignment]
    if isinstance(sys.stdout, io.TextIOWrapper):
        sys.stdout.reconfigure(encoding="utf-8", errors="backslashreplace")
    logging.basicConfig(stream=sys.stdout, format="%(asctime)s %(message)s")
    logging.getLogger("fraggraph").setLevel(logging.INFO)
    run_and_exit(lambda: run_job(*sys.argv[1:]))
