"""The arguments that ``fraggraph train`` and ``fraggraph evaluate`` share."""

import argparse
import sys

from fraggraph.errors import FraggraphError
from fraggraph.learn.standards import Standard, is_usable, read_standards


def add_standards_arguments(parser: argparse.ArgumentParser) -> None:
    parser.add_argument("spectra", nargs="+", metavar="SPECTRA", help="files or folders of standards")
    parser.add_argument(
        "--truth",
        metavar="TABLE",
        help="columns compound and formula, and adduct if known (default: the files' formulas)",
    )
    parser.add_argument("--cores", type=int, default=1, metavar="N", help="processes to use (default: 1)")


def load_standards(args: argparse.Namespace, fate: str) -> list[Standard]:
    """Read the standards, and say on standard error how many are left out or unusable.

    ``fate`` says what the command does with those that no search could get right, such as "count as wrong".
    """
    if args.cores < 1:
        raise FraggraphError(f"--cores must be 1 or more, not {args.cores}")
    standards, left_out = read_standards(args.spectra, args.truth)
    for reason, count in left_out.items():
        print(f"{count} compounds left out: {reason}", file=sys.stderr)
    if unusable := sum(not is_usable(standard) for standard in standards):
        print(f"{unusable} compounds {fate}: declined, or the formula does not fit the precursor", file=sys.stderr)
    return standards
