"""``fraggraph evaluate``: measure accuracy on spectra of known formulas."""

import argparse
from pathlib import Path

from fraggraph.annotate.search import check_settings
from fraggraph.cli.standards import add_standards_arguments, load_standards
from fraggraph.learn.evaluate import SURE, by_mass, evaluate
from fraggraph.pipeline.config import check_config, parse_entries
from fraggraph.results.names import to_cell

# The printed label of each figure of `learn.evaluate.summarize`.
_ROWS = {
    "compounds": "compounds",
    "in_pool": "truth in the pool, %",
    "screened": "truth screened, %",
    "shortlisted": "truth shortlisted, %",
    "top_5": "top-5, %",
    "top_1": "top-1, %",
    "sure": f"probability {SURE} or more, %",
    "right_when_sure": "right among those, %",
    "optimal": "first tree proven, %",
    "mean_cpu_ms": "mean CPU ms",
    "most_cpu_ms": "most CPU ms",
}


def add_arguments(parser: argparse.ArgumentParser) -> None:
    add_standards_arguments(parser)
    parser.add_argument("--model", help="the model to measure (default: the shipped one)")
    parser.add_argument("--config", nargs="+", default=[], metavar="KEY=VALUE", help="settings, as for `fraggraph run`")
    parser.add_argument("-o", "--output", type=Path, metavar="TSV", help="also write a row for each compound")


def run(args: argparse.Namespace) -> int:
    """Annotate the standards with their formulas hidden, and print the accuracy by precursor m/z."""
    keys = {"spectra": args.spectra[0], **({"model": args.model} if args.model else {}), **parse_entries(args.config)}
    settings = check_config(keys).settings
    check_settings(settings)
    outcomes = evaluate(load_standards(args, "count as wrong"), settings, args.cores)
    table = by_mass(outcomes).rename(index=_ROWS).rename_axis(columns="precursor m/z")
    print(table.to_string(float_format=lambda value: f"{round(value, 1):g}", na_rep=""))
    if args.output:
        for column in ("sample", "compound", "lab", "peak_list"):
            outcomes[column] = outcomes[column].map(to_cell)
        outcomes.to_csv(args.output, sep="\t", index=False)
    return 0
