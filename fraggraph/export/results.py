"""Reading a results folder."""

import csv
import difflib
from collections.abc import Iterator
from os import PathLike
from pathlib import Path

from fraggraph.annotate.result import Annotation, Tree
from fraggraph.errors import FraggraphError
from fraggraph.export.names import from_cell, one_line
from fraggraph.export.rows import NOTE_SEPARATOR
from fraggraph.export.tree_json import from_json

_NEEDED_COLUMNS = {
    "sample", "compound", "source_file", "precursor_mz", "rt_seconds", "polarity", "status", "reason", "notes", "tree",
}  # fmt: skip


def find_annotation(results: str | PathLike[str], compound: str, sample: str | None = None) -> Annotation:
    """The annotation of the compound with this id. ``sample`` is needed where several samples have the id."""
    return read_annotation(results, find_row(list(compound_rows(results, sample)), compound))


def compound_rows(results: str | PathLike[str], sample: str | None = None) -> Iterator[dict[str, str]]:
    """The rows of ``compounds.tsv``, or of one sample in it, with names as the input gave them."""
    path = Path(results, "compounds.tsv")
    if not path.is_file():
        raise FraggraphError(f"{results} is not the results folder of a finished run: it has no compounds.tsv")
    samples: dict[str, None] = {}
    with open(path, encoding="utf-8-sig", errors="replace", newline="") as file:
        reader = csv.DictReader(file, delimiter="\t", restval="")
        try:
            if missing := _NEEDED_COLUMNS - set(reader.fieldnames or ()):
                raise FraggraphError(f"{path} lacks the columns {', '.join(sorted(missing))}")
            for cells in reader:
                row = {column: from_cell(cell) for column, cell in cells.items() if column is not None}
                samples[row["sample"]] = None
                if sample in (None, row["sample"]):
                    yield row
        except csv.Error as error:
            raise FraggraphError(f"{path}, line {reader.line_num}: {error}") from None
    if sample is not None and sample not in samples:
        raise FraggraphError(f"no sample {sample!r} in the results{_suggestion(sample, list(samples))}")


def find_row(rows: list[dict[str, str]], compound: str) -> dict[str, str]:
    """The one row with this id or, failing that, with this name in any case."""
    wanted = one_line(compound)
    found = (
        [row for row in rows if row["compound"] == wanted]
        or [row for row in rows if row["compound"] == from_cell(wanted)]
        or [row for row in rows if wanted and row.get("name", "").casefold() == wanted.casefold()]
    )
    if not found:
        ids = list(dict.fromkeys(row["compound"] for row in rows))
        raise FraggraphError(f"no compound {compound!r} in the results{_suggestion(compound, ids)}")
    if len(samples := list(dict.fromkeys(row["sample"] for row in found))) > 1:
        raise FraggraphError(f"compound {compound!r} is in several samples; choose the sample: {_some(samples)}")
    if len(found) > 1:
        ids = [row["compound"] for row in found]
        raise FraggraphError(f"several compounds are named {compound!r}; give the id: {_some(ids)}")
    return found[0]


def read_annotation(results: str | PathLike[str], row: dict[str, str]) -> Annotation:
    """The annotation behind a row of ``compounds.tsv``. One with no tree file has only what the row says."""
    if row["tree"]:
        path = Path(results, row["tree"])
        try:
            return from_json(path.read_bytes())
        except FileNotFoundError:
            raise FraggraphError(f"{path} is missing; run the workflow again to restore it") from None
        except FraggraphError as error:
            raise FraggraphError(f"{path}: {error}") from None
    return Annotation(
        compound=row["compound"],
        sample=row["sample"],
        source_file=row["source_file"],
        name=row.get("name") or None,
        precursor_mz=float(row["precursor_mz"]) if row["precursor_mz"] else None,
        rt_seconds=float(row["rt_seconds"]) if row["rt_seconds"] else None,
        polarity=row["polarity"] or None,
        status=row["status"],
        reason=row["reason"],
        notes=tuple(row["notes"].split(NOTE_SEPARATOR)) if row["notes"] else (),
    )


def ranked_tree(annotation: Annotation, rank: int) -> Tree:
    """The tree of the candidate with this rank, counted from 1."""
    if not annotation.trees:
        raise FraggraphError(f"compound {annotation.compound!r} has no tree: {annotation.status}: {annotation.reason}")
    if not 1 <= rank <= len(annotation.trees):
        raise FraggraphError(f"compound {annotation.compound!r} has ranks 1 to {len(annotation.trees)}, not {rank}")
    return annotation.trees[rank - 1]


def _suggestion(wanted: str, names: list[str]) -> str:
    if close := difflib.get_close_matches(wanted, names, n=3):
        return f"; did you mean {_some(close)}?"
    return f"; there are {_some(names)}" if names else ""


def _some(names: list[str]) -> str:
    return ", ".join(map(repr, names[:5])) + (f" and {len(names) - 5} more" if len(names) > 5 else "")
