"""``fraggraph draw``: a compound's tree or annotated spectrum, or a molecule's family, as SVG, PNG or PDF."""

import argparse
from pathlib import Path

from fraggraph.errors import FraggraphError
from fraggraph.export.figures import draw_family, draw_spectrum, draw_tree, save
from fraggraph.results.names import disk_name, file_name
from fraggraph.results.reading import (
    CompoundIndex,
    find_annotation,
    ranked_tree,
    read_annotation,
    read_run_record,
    run_names,
)


def add_arguments(parser: argparse.ArgumentParser) -> None:
    parser.add_argument("results", type=Path, metavar="RESULTS", help="the results folder of a run")
    parser.add_argument("compound", metavar="COMPOUND", help="the compound's id in compounds.tsv, or its name")
    parser.add_argument(
        "-o", "--output", type=Path, metavar="FILE", help="a .svg, .png or .pdf file (default: COMPOUND.tree.svg)"
    )
    instead = parser.add_mutually_exclusive_group()
    instead.add_argument("--spectrum", action="store_true", help="draw the annotated spectrum instead of the tree")
    instead.add_argument(
        "--family",
        action="store_true",
        help="draw all ions of the compound's molecule; COMPOUND may then be a molecule's id or formula too",
    )
    parser.add_argument("--sample", help="needed where several samples have this id")
    parser.add_argument("--rank", type=int, default=1, help="which candidate to draw (default: 1)")
    parser.add_argument("--title", help="replaces the line above the figure; an empty one removes it")
    parser.add_argument("--dpi", type=int, default=300, help="a PNG's resolution (default: 300)")


def run(args: argparse.Namespace) -> int:
    """Draw the figure, and print the path that it was written to."""
    if args.family:
        if args.rank != 1:
            raise FraggraphError("a family is made of first answers, so --family takes no --rank")
        rows = CompoundIndex(args.results).family(args.compound, args.sample)
        ions = [read_annotation(args.results, row) for row in rows]
        annotation = next((ion for ion in ions if ion.role == "main"), ions[0])
        ranked_tree(annotation, 1)
        runs = run_names(read_run_record(args.results)).get(annotation.experiment, [])
        kind, figure = "family", draw_family(ions, runs, args.title)
    else:
        annotation = find_annotation(args.results, args.compound, args.sample)
        tree = ranked_tree(annotation, args.rank)
        kind = "spectrum" if args.spectrum else "tree"
        figure = (
            draw_spectrum(annotation, tree, args.title) if args.spectrum else draw_tree(tree, annotation, args.title)
        )
    output = args.output or Path(disk_name(f"{file_name(annotation.compound)}.{kind}.svg"))
    save(figure, output, args.dpi)
    print(output)
    return 0
