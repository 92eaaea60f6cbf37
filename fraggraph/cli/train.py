"""``fraggraph train``: fit a model on spectra of known formulas."""

import argparse
import logging
import os
from pathlib import Path

from fraggraph.annotate.model import load_model
from fraggraph.annotate.settings import Settings
from fraggraph.cli.standards import add_standards_arguments, load_standards
from fraggraph.errors import FraggraphError
from fraggraph.experiment.in_memory import warm_up
from fraggraph.learn.standards import is_usable, read_formula_list
from fraggraph.learn.train import adapt_model, fit_model


def add_arguments(parser: argparse.ArgumentParser) -> None:
    add_standards_arguments(parser)
    parser.add_argument("-o", "--output", type=Path, required=True, metavar="MODEL", help="the JSON file to write")
    start = parser.add_mutually_exclusive_group()
    start.add_argument("--base", metavar="MODEL", help="the model to adapt (default: the shipped one)")
    start.add_argument("--from-scratch", action="store_true", help="fit every part anew; needs thousands of standards")
    parser.add_argument(
        "--formulas",
        nargs="+",
        default=[],
        metavar="LIST",
        help="with --from-scratch: real formulas to fit the prior on",
    )


def run(args: argparse.Namespace) -> int:
    """Fit or adapt a model, and write it. The output is checked first, since a fit can take an hour."""
    output = args.output
    if output.is_dir() or not os.access(output.absolute().parent, os.W_OK):
        raise FraggraphError(f"cannot write the model to {output}")
    if output.exists() and any(
        output.samefile(path) for path in (*args.spectra, *args.formulas, args.truth) if path and Path(path).exists()
    ):
        raise FraggraphError(f"{output} is an input; choose another name for the model")
    if args.formulas and not args.from_scratch:
        raise FraggraphError("--formulas goes with --from-scratch, since adapting leaves the prior as it is")
    lists = list(map(read_formula_list, args.formulas))
    usable = list(filter(is_usable, load_standards(args, "left out")))
    logging.basicConfig(format="%(asctime)s %(message)s", datefmt="%H:%M:%S")
    logging.getLogger("fraggraph.learn").setLevel(logging.INFO)
    if args.from_scratch:
        model = fit_model(usable, lists, cores=args.cores)
    else:
        warm_up(Settings(model=args.base))
        model = adapt_model(load_model(args.base), usable, cores=args.cores)
    partial = output.with_name(f".{output.name}.partial")
    partial.write_text(model.to_json(), encoding="utf-8")
    partial.replace(output)
    print(f"Fitted on {len(usable)} compounds. Use it with --config model={output}")
    return 0
