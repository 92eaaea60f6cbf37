"""What Snakemake's command line asks for, where a Snakefile is not told."""

import argparse
import sys
from itertools import takewhile

from fraggraph.pipeline.config import parse_entries

# With these flags Snakemake runs no job.
_ONLY_LOOKING = (
    "dryrun", "dag", "rulegraph", "filegraph", "d3dag", "lint", "summary", "detailed_summary", "list_rules",
    "list_target_rules", "list_changes", "unlock", "touch", "report", "delete_all_output", "delete_temp_output",
)  # fmt: skip


def only_looks(options: argparse.Namespace) -> bool:
    return any(getattr(options, flag, None) for flag in _ONLY_LOOKING)


def config_as_typed() -> dict[str, str]:
    """The ``--config`` entries. Snakemake reads them as YAML, and makes a folder named 007 the number 7."""
    flags = [at for at, word in enumerate(sys.argv) if word in ("--config", "-C")]
    words = sys.argv[flags[-1] + 1 :] if flags else []
    return parse_entries(takewhile(lambda word: "=" in word and not word.startswith("-"), words))


def deletes_all_output() -> bool:
    return any(word.startswith("--delete-a") for word in sys.argv)


def stops_after_ingest() -> bool:
    """Whether jobs are to run until a rule that comes later than ``ingest``."""
    if not any(word.startswith(("--unt", "-U")) for word in sys.argv):
        return False
    from snakemake.cli import get_argument_parser

    options = get_argument_parser().parse_known_args(sys.argv[1:])[0]
    return not only_looks(options) and bool(set(options.until) - {"request", "ingest"})
