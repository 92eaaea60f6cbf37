"""Run one job of the workflow: the function ``run`` of ``fraggraph.pipeline.jobs.RULE``.

The first line of a job's log is its command. Run by hand, it prints its log and writes the same outputs again.
"""

import argparse
import faulthandler
import logging
import os
import sys
from pathlib import Path

# A job must run the code that its run has checksummed, and not the install of another checkout.
if __name__ == "__main__" and (_home := str(Path(__file__).resolve().parents[2])) not in sys.path:
    sys.path.insert(0, _home)

from fraggraph.errors import FraggraphError
from fraggraph.pipeline.job import run_job
from fraggraph.process import exit_with, prepare_process


def parse(words: list[str]) -> argparse.Namespace:
    parser = argparse.ArgumentParser(description=__doc__, fromfile_prefix_chars="@")
    parser.add_argument("rule")
    parser.add_argument("--results", required=True, help="the results folder, where all other paths start")
    parser.add_argument("--batch", default="")
    parser.add_argument("--input", nargs="*", default=[], metavar="NAME=PATH")
    parser.add_argument("--output", nargs="*", default=[], metavar="NAME=PATH")
    parser.add_argument("--params", nargs="*", default=[], metavar="NAME=JSON")
    parser.add_argument("--crashed", nargs="*", default=[], metavar="POSITION=CAUSE", help="compounds to decline")
    parser.add_argument("--exit-with", type=int, metavar="PID", help="end when this process does")
    return parser.parse_args(words)


def main() -> int:
    """The exit status is 2 for bad input and 1 for any other failure, whose cause is a line on standard error."""
    args = parse(sys.argv[1:])
    prepare_process()
    if args.exit_with:
        exit_with(args.exit_with)
    for stream in (sys.stdout, sys.stderr):
        stream.reconfigure(encoding="utf-8", errors="backslashreplace")  # type: ignore[union-attr]
    faulthandler.enable(sys.stdout)
    logging.basicConfig(stream=sys.stdout, format="%(asctime)s %(message)s")
    logging.getLogger("fraggraph").setLevel(logging.INFO)
    logging.captureWarnings(True)
    # A log on a full disk must not hide the cause.
    logging.raiseExceptions = False
    try:
        run_job(args)
    except Exception as error:
        logging.exception("the job has failed")
        print(error if isinstance(error, FraggraphError | OSError) else repr(error), file=sys.stderr, flush=True)
        return 2 if isinstance(error, FraggraphError) else 1
    return 0


if __name__ == "__main__":
    # Python's own teardown of Numba would take a tenth of a second more.
    os._exit(main())
