"""``fraggraph export``: trees for other tools, or a whole run as a network, as mzTab-M or in its feature table."""

import argparse
import sys
from collections.abc import Iterator
from pathlib import Path

from fraggraph.errors import FraggraphError
from fraggraph.export.families import without_spectrum
from fraggraph.export.graphs import to_dot, to_graphml
from fraggraph.export.sirius import to_sirius_json
from fraggraph.results.annotation import Annotation
from fraggraph.results.names import disk_name, tree_path
from fraggraph.results.reading import CompoundIndex, find_annotation, ranked_tree, read_annotation, read_run_record
from fraggraph.spectra.discovery.own_results import written_by_run
from fraggraph.windows import real_path

_WRITERS = {"graphml": to_graphml, "dot": to_dot, "sirius": to_sirius_json}
# SIRIUS's files have an extension of their own, so that they can never replace the tree JSON.
_EXTENSIONS = {"graphml": ".graphml", "dot": ".dot", "sirius": ".sirius.json"}
_FORMATS = {".graphml": "graphml", ".dot": "dot", ".gv": "dot", ".json": "sirius", ".mztab": "mztab"}
_WHOLE_RUN = ("network", "mztab", "table")


def add_arguments(parser: argparse.ArgumentParser) -> None:
    parser.add_argument("results", type=Path, metavar="RESULTS", help="the results folder of a run")
    parser.add_argument(
        "compound", nargs="?", metavar="COMPOUND", help="an id in compounds.tsv, or a name (default: all compounds)"
    )
    parser.add_argument(
        "-f",
        "--format",
        choices=[*_WRITERS, *_WHOLE_RUN],
        help="of trees, or of the whole run: network (GraphML), mztab (mzTab-M) or table (your feature table with the"
        " answers added). Default: by the output's extension, else graphml",
    )
    parser.add_argument(
        "-o", "--output", type=Path, help="a file (default: standard output), or a folder for all trees or tables"
    )
    parser.add_argument("--sample", help="look in this sample only")
    parser.add_argument("--rank", type=int, default=1, help="which candidate's tree to write (default: 1)")
    parser.add_argument("--feature-table", type=Path, metavar="FILE", help="the table to add to (default: the run's)")


def run(args: argparse.Namespace) -> int:
    """Settle the format, and write one tree, all trees, or the whole run."""
    if args.rank < 1:
        raise FraggraphError(f"--rank counts from 1, so it cannot be {args.rank}")
    by_extension = _FORMATS.get(args.output.suffix.lower()) if args.output and not args.output.is_dir() else None
    args.format = args.format or ("table" if args.feature_table else by_extension) or "graphml"
    if args.feature_table and args.format != "table":
        raise FraggraphError(f"--feature-table goes with --format table, not {args.format}")
    if args.format not in _WHOLE_RUN:
        (_export_all if args.compound is None else _export_one)(args)
    elif args.compound is not None or args.rank != 1:
        raise FraggraphError(f"--format {args.format} writes the whole run, so it takes no compound and no --rank")
    else:
        {"network": _export_network, "mztab": _export_mztab, "table": _export_tables}[args.format](args)
    return 0


def _export_one(args: argparse.Namespace) -> None:
    annotation = find_annotation(args.results, args.compound, args.sample)
    content = _WRITERS[args.format](ranked_tree(annotation, args.rank), annotation.compound).encode()
    _write(args, content, _tree_name(annotation, args.format))


def _export_all(args: argparse.Namespace) -> None:
    """Write each compound's tree of the chosen rank into the output folder."""
    if args.output is None or (args.output.suffix.lower() in _FORMATS and not args.output.is_dir()):
        raise FraggraphError("name a compound, give a folder for all of them with -o, or choose --format network")
    written = total = 0
    for annotation in _annotations(args, CompoundIndex(args.results)):
        total += 1
        if len(annotation.trees) >= args.rank:
            args.output.mkdir(parents=True, exist_ok=True)
            text = _WRITERS[args.format](annotation.trees[args.rank - 1], annotation.compound)
            _write(args, text.encode(), _tree_name(annotation, args.format))
            written += 1
    if not written:
        raise FraggraphError(f"no compound has a tree of rank {args.rank}")
    print(f"wrote the trees of {written} of {total} compounds to {args.output}")


def _export_network(args: argparse.Namespace) -> None:
    from fraggraph.export.network import build_network, network_graphml

    graph = build_network(_annotations(args, CompoundIndex(args.results)))
    _write(args, network_graphml(graph), "network.graphml", f"{len(graph)} compounds and {graph.size()} edges")


def _export_mztab(args: argparse.Namespace) -> None:
    """Write mzTab-M, which refers to each spectrum by its position in ``annotated.mgf``."""
    from fraggraph.export.mztab import mztab_text

    index = CompoundIndex(args.results)
    if not any(row["tree"] for row in index.rows(args.sample)):
        raise FraggraphError("no compound has a formula, and mzTab-M needs at least one molecule")
    answered = (row for row in index.rows() if row["tree"])
    positions = {(row["sample"], row["compound"]): position for position, row in enumerate(answered)}
    spectra = real_path(args.results / "annotated.mgf").as_uri()
    text = mztab_text(_annotations(args, index), read_run_record(args.results), spectra, positions)
    _write(args, text.encode(), "results.mztab", "mzTab-M")


def _export_tables(args: argparse.Namespace) -> None:
    """Write each of the run's feature tables again, with the answers in added columns."""
    from fraggraph.export.feature_table import annotated_table
    from fraggraph.spectra.feature_tables import read_feature_table

    compounds = list(map(without_spectrum, _annotations(args, CompoundIndex(args.results))))
    tables = _feature_tables(args, {compound.sample for compound in compounds})
    if len(tables) > 1:
        if args.output is None or (args.output.suffix and not args.output.is_dir()):
            raise FraggraphError(
                f"the run has {len(tables)} feature tables; give a folder with -o, or choose a --sample"
            )
        args.output.mkdir(parents=True, exist_ok=True)
    if args.output and args.output.is_file() and any(path.exists() and args.output.samefile(path) for path in tables):
        raise FraggraphError(f"{args.output} would replace the feature table itself; choose another name")
    for number, (path, samples) in enumerate(tables.items(), 1):
        table = read_feature_table(path, with_runs=False)
        try:
            content, answered = annotated_table(table, [one for one in compounds if one.sample in samples])
        except FraggraphError as error:
            raise FraggraphError(f"{error}{', or choose its --sample' * (len(samples) > 1)}") from None
        plain = Path(path.name.removesuffix(".gz"))
        mark = f".{number}" if [other.name for other in tables].count(path.name) > 1 else ""
        what = f"{path.name} with formulas for {answered} of its {len(table.ids)} features"
        _write(args, content, f"{plain.stem}{mark}.fraggraph{plain.suffix}", what)


def _feature_tables(args: argparse.Namespace, samples: set[str]) -> dict[Path, set[str]]:
    """The path of each feature table to add to, with the samples whose features it holds."""
    tables: dict[Path, set[str]] = {}
    for experiment in read_run_record(args.results).get("experiments", []):
        for table in experiment["feature_tables"]:
            if table["sample"] in samples:
                tables.setdefault(Path(table["path"]), set()).add(table["sample"])
    if args.feature_table:
        # One of the run's own tables may have moved.
        own = [served for path, served in tables.items() if path.name == args.feature_table.name]
        return {args.feature_table: own[0] if len(own) == 1 else samples}
    if not tables:
        raise FraggraphError("the run had no feature table; give one with --feature-table")
    for path in tables:
        if not path.is_file():
            raise FraggraphError(f"the run's feature table {path} is gone; give it with --feature-table")
    return tables


def _annotations(args: argparse.Namespace, index: CompoundIndex) -> Iterator[Annotation]:
    """The annotations of the chosen sample, or of all, read one at a time."""
    return (read_annotation(args.results, row) for row in index.rows(args.sample))


def _tree_name(annotation: Annotation, kind: str) -> str:
    """A tree file's path inside the output folder: as under ``trees/``, with this format's extension."""
    return disk_name(tree_path(annotation.sample, annotation.compound, _EXTENSIONS[kind]).removeprefix("trees/"))


def _write(args: argparse.Namespace, content: bytes, name: str, what: str = "") -> None:
    """Write to standard output, to the output file, or to ``name`` in the output folder.

    It refuses to replace a file of the run. ``what`` describes the content in a closing message.
    """
    if args.output is None:
        sys.stdout.buffer.write(content)
        return
    path = args.output / name if args.output.is_dir() else args.output
    place, results = real_path(path), real_path(args.results)
    if path.is_file() and place.is_relative_to(results) and _is_result_file(place, place.relative_to(results)):
        raise FraggraphError(f"{path} would replace a file of the results; choose another name")
    path.parent.mkdir(parents=True, exist_ok=True)
    path.write_bytes(content)
    if what:
        print(f"wrote {what} to {path}")


def _is_result_file(path: Path, below: Path) -> bool:
    """Whether a run wrote this file. ``below`` is its path inside the results folder."""
    return written_by_run(path, below) and not path.name.endswith(_EXTENSIONS["sirius"])
