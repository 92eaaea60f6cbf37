"""Reading a results folder."""

import csv
import difflib
import json
from collections.abc import Iterable, Iterator, Mapping
from os import PathLike
from pathlib import Path
from typing import Any

from fraggraph.errors import FraggraphError
from fraggraph.results.annotation import Annotation, Tree
from fraggraph.results.names import NOTE_SEPARATOR, disk_name, from_cell, molecule_id, one_line
from fraggraph.results.tree_json import from_json

_NEEDED_COLUMNS = {
    "sample", "compound", "source_file", "precursor_mz", "rt_seconds", "polarity", "status", "reason", "notes", "tree",
}  # fmt: skip
_Row = dict[str, str]


def find_annotation(results: str | PathLike[str], compound: str, sample: str | None = None) -> Annotation:
    """The annotation of the compound with this id or name. ``sample`` is needed where several samples have it."""
    return read_annotation(results, CompoundIndex(results).find(compound, sample))


def read_run_record(results: str | PathLike[str]) -> dict[str, Any]:
    """``run.json``, or nothing for a copy of the results that lacks it."""
    path = Path(results, "run.json")
    try:
        return dict(json.loads(path.read_bytes()))
    except FileNotFoundError:
        return {}
    except (ValueError, TypeError):
        raise FraggraphError(f"{path} is not as fraggraph wrote it; run the workflow again to restore it") from None


def run_names(record: Mapping[str, Any]) -> dict[str, list[str]]:
    """For each experiment of ``run.json``, the names that go with its abundances."""
    return {experiment["name"]: experiment.get("runs", []) for experiment in record.get("experiments", [])}


def check_is_whole(table: Path) -> None:
    """Raise ``FraggraphError`` for a table that ends within a row, or has fewer compounds than the run had."""
    with open(table, encoding="utf-8", errors="replace") as file:
        header = last = file.readline()
        rows = 0
        for line in file:
            rows, last = rows + 1, line
    # A spreadsheet may leave out the last line's end, but none of its cells.
    ends_within_a_row = not last.endswith("\n") and (not rows or last.count("\t") < header.count("\t"))
    if ends_within_a_row or (table.name == "compounds.tsv" and rows < _compounds_of_run(table.parent)):
        raise FraggraphError(f"{table} is cut short at line {rows + 1}; run the workflow again to restore it")


def _compounds_of_run(results: Path) -> int:
    """0 where ``run.json`` does not say. The tables can be read without it."""
    try:
        return int(read_run_record(results).get("compounds", 0))
    except FraggraphError:
        return 0


class CompoundIndex:
    """The rows of ``compounds.tsv``, with names as the input gave them."""

    def __init__(self, results: str | PathLike[str]) -> None:
        path = Path(results, "compounds.tsv")
        if not path.is_file():
            raise FraggraphError(f"{results} is not the results folder of a finished run: it has no compounds.tsv")
        self._rows = list(_read_rows(path))
        check_is_whole(path)
        self._by_id: dict[str, list[_Row]] = {}
        for row in self._rows:
            self._by_id.setdefault(row["compound"], []).append(row)
        self._samples = dict.fromkeys(row["sample"] for row in self._rows)

    def rows(self, sample: str | None = None) -> list[_Row]:
        return self._within(self._rows, sample)

    def find(self, compound: str, sample: str | None = None) -> _Row:
        """The one row with this id or, failing that, with this name in any case."""
        wanted = one_line(compound)
        found = (
            self._within(self._by_id.get(wanted, []), sample)
            or self._within(self._by_id.get(from_cell(wanted), []), sample)
            or [row for row in self.rows(sample) if wanted and row.get("name", "").casefold() == wanted.casefold()]
        )
        if not found:
            known = dict.fromkeys(row.get(key, "") for key in ("compound", "name") for row in self.rows(sample))
            raise FraggraphError(f"no compound {compound!r} in the results{_suggestion(compound, known)}")
        if len(samples := list(dict.fromkeys(row["sample"] for row in found))) > 1:
            raise FraggraphError(f"compound {compound!r} is in several samples; choose the sample: {_some(samples)}")
        if len(found) > 1:
            ids = [row["compound"] for row in found]
            raise FraggraphError(f"several compounds are named {compound!r}; give the id: {_some(ids)}")
        return found[0]

    def family(self, wanted: str, sample: str | None = None) -> list[_Row]:
        """The rows of one molecule, given by its id, by a compound's id or name, or by its formula."""
        rows = self.rows(sample)
        found = [row for row in rows if _molecule(row) == wanted]
        if not found and wanted not in self._by_id:
            found = [row for row in rows if wanted and row.get("formula") == wanted]
        found = found or [self.find(wanted, sample)]
        if len(molecules := list(dict.fromkeys(map(_molecule, found)))) > 1:
            raise FraggraphError(f"several molecules are {wanted}; give the id of one: {_some(molecules)}")
        experiment = found[0].get("experiment")
        return [row for row in self._rows if _molecule(row) == molecules[0] and row.get("experiment") == experiment]

    def _within(self, rows: list[_Row], sample: str | None) -> list[_Row]:
        if sample is None:
            return rows
        if sample not in self._samples:
            raise FraggraphError(f"no sample {sample!r} in the results{_suggestion(sample, self._samples)}")
        return [row for row in rows if row["sample"] == sample]


def _molecule(row: _Row) -> str:
    return row.get("molecule") or molecule_id(row["sample"], row["compound"])


def _read_rows(path: Path) -> Iterator[_Row]:
    """The rows of ``compounds.tsv``, without the apostrophes that guard users' text in a spreadsheet."""
    with open(path, encoding="utf-8-sig", errors="replace", newline="") as file:
        reader = csv.DictReader(file, delimiter="\t", restval="")
        try:
            if missing := _NEEDED_COLUMNS - set(reader.fieldnames or ()):
                raise FraggraphError(f"{path} lacks the columns {', '.join(sorted(missing))}")
            for cells in reader:
                yield {column: from_cell(cell) for column, cell in cells.items() if column is not None}
        except csv.Error as error:
            raise FraggraphError(f"{path}, line {reader.line_num}: {error}") from None


def read_annotation(results: str | PathLike[str], row: _Row) -> Annotation:
    """The annotation behind a row of ``compounds.tsv``. One with no tree file has only what the row says."""
    if row["tree"]:
        path = Path(results, disk_name(row["tree"]))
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
        precursor_mz=_number(row, "precursor_mz"),
        rt_seconds=_number(row, "rt_seconds"),
        polarity=row["polarity"] or None,
        status=row["status"],
        reason=row["reason"],
        notes=tuple(row["notes"].split(NOTE_SEPARATOR)) if row["notes"] else (),
        experiment=row.get("experiment", ""),
        charge=int(_number(row, "charge") or 0) or None,
        molecule=row.get("molecule") or None,
        role=row.get("role") or None,
    )


def ranked_tree(annotation: Annotation, rank: int) -> Tree:
    """The tree of the candidate with this rank, counted from 1."""
    trees = annotation.trees
    if not trees:
        raise FraggraphError(f"compound {annotation.compound!r} has no tree: {annotation.status}: {annotation.reason}")
    if not 1 <= rank <= len(trees):
        raise FraggraphError(f"compound {annotation.compound!r} has ranks 1 to {len(trees)}, not {rank}")
    return trees[rank - 1]


def _number(row: _Row, column: str) -> float | None:
    try:
        return float(row[column]) if row.get(column) else None
    except ValueError:
        raise FraggraphError(f"compounds.tsv is not as fraggraph wrote it: {column} is {row[column]!r}") from None


def _suggestion(wanted: str, known: Iterable[str]) -> str:
    names = [name for name in known if name]
    close = [name for name in names if len(wanted) > 3 and wanted.casefold() in name.casefold()]
    if close := close or difflib.get_close_matches(wanted, names, n=3):
        return f"; did you mean {_some(close)}?"
    return f"; there are {_some(names)}" if names else ""


def _some(names: list[str]) -> str:
    return ", ".join(map(repr, names[:5])) + (f" and {len(names) - 5} more" if len(names) > 5 else "")
