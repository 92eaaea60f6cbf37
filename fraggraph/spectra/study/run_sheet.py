"""The run sheet: a table with a row for each run, which gives its type and its group."""

import difflib
import re
from pathlib import Path
from typing import NamedTuple

from fraggraph.errors import FraggraphError, did_you_mean
from fraggraph.spectra.formats.delimited import DELIMITERS, ROWS_ABOVE_HEADER, find_header
from fraggraph.spectra.formats.table import fit_width, open_table
from fraggraph.spectra.formats.text import legible
from fraggraph.spectra.formats.words import is_absent, plain_key
from fraggraph.spectra.problems import quote

# The names that each column may have, as `plain_key` gives them; the earlier outranks the later.
_COLUMNS = {
    "run": ("run", "file", "filename", "runname", "samplename", "sample"),
    "sample_type": ("sampletype", "attributesampletype", "type"),
    "group": ("group", "attributegroup", "samplegroup"),
}
# Likewise for each type, with the words of the instruments' own sequence lists.
_TYPES = {
    "sample": ("sample", "unknown"),
    "blank": ("blank", "blk", "solvent", "solventblank", "processblank", "extractionblank"),
    "qc": ("qc", "pool", "pooledqc", "qcpool", "qualitycontrol"),
    "standard": ("standard", "std", "stdbracket"),
}
_TYPE_OF = {spelling: kind for kind, spellings in _TYPES.items() for spelling in spellings}
# A column's name is taken for a slip from this likeness on, where 1 is the same name.
_SLIP = 0.8
# The apostrophe that keeps a group such as +Fe from being a spreadsheet's formula, as in the results' own runs.tsv.
_GUARD = re.compile(r"^'(?=[-+=@])")


class RunRow(NamedTuple):
    """What the sheet says of one run. An empty cell is an empty text."""

    # The sheet's name and the row's line, to start a message with.
    where: str
    run: str
    sample_type: str
    group: str


def read_run_sheet(path: Path) -> list[RunRow]:
    """The sheet's rows. Raises ``FraggraphError`` with the line and the fix."""
    title = f"run sheet {path.name}"
    table = open_table(path, title, _header_score, DELIMITERS + " ")
    if table.header < 0:
        raise FraggraphError(f"{title} needs a header that names its columns: run, sample_type and group")
    columns, width = _find_columns(table.names, title), len(table.names)
    rows = []
    for row in table.body(table.plain_rows()):
        where, cells = f"{title}, line {row.line}", [_GUARD.sub("", legible(cell)[0].strip()) for cell in row.cells]
        if any(cells[width:]):
            fix = f"put values that hold {table.delimiter!r} in quotes"
            raise FraggraphError(f"{where} has more cells than the header; {fix}")
        run, kind, group = (fit_width(cells, width)[columns[name]] if name in columns else "" for name in _COLUMNS)
        if run:
            rows.append(RunRow(where, run, _sample_type(kind, where), group))
        elif kind or group:
            raise FraggraphError(f"{where} names no run")
    if not rows:
        raise FraggraphError(f"{title} has no runs below its header")
    return rows


def is_run_sheet(head: str) -> bool:
    """Whether a file that starts with this text has a column of runs, and one of their types or groups."""
    lines = [line for line in head.split("\n")[:ROWS_ABOVE_HEADER] if re.search("type|group", line, re.IGNORECASE)]
    return find_header(lines, _is_run_sheet_header)[0] >= 0


def _is_run_sheet_header(names: list[str]) -> float:
    """A peak list may name its file and group too, but then it has a column of intensities."""
    known = _known_columns(names)
    return float("run" in known and len(known) > 1 and not any("intens" in name.lower() for name in names))


def _header_score(names: list[str]) -> float:
    return len(_known_columns(names))


def _keys(names: list[str]) -> list[str]:
    return [plain_key(legible(name[:100])[0]).lstrip("#") for name in names[:1000]]


def _known_columns(names: list[str]) -> dict[str, int]:
    """The position of each of the sheet's columns that a row names."""
    keys = _keys(names)
    found = {column: [key for key in spellings if key in keys] for column, spellings in _COLUMNS.items()}
    return {column: keys.index(spelled[0]) for column, spelled in found.items() if spelled}


def _find_columns(names: list[str], title: str) -> dict[str, int]:
    """As ``_known_columns``, for a header that must serve. A laboratory's own columns are no fault."""
    keys, columns = _keys(names), _known_columns(names)
    others = {key: names[at].strip() for at, key in enumerate(keys) if at not in columns.values()}
    for column in _COLUMNS:
        if column in columns and keys.count(keys[columns[column]]) > 1:
            raise FraggraphError(f"{title} has the column {column!r} twice; remove one")
        if column not in columns and (close := difflib.get_close_matches(plain_key(column), others, 1, _SLIP)):
            raise FraggraphError(f"{title} has an unknown column {quote(others[close[0]])}; did you mean {column!r}?")
    if "run" not in columns or len(columns) < 2:
        seen = quote(", ".join(filter(None, map(str.strip, names))))
        raise FraggraphError(f"{title} needs the column 'run', and 'sample_type' or 'group'; its columns are {seen}")
    return columns


def _sample_type(cell: str, where: str) -> str:
    if is_absent(cell):
        return ""
    if kind := _TYPE_OF.get(plain_key(cell)):
        return kind
    hint = did_you_mean(cell.lower(), _TYPES)
    raise FraggraphError(f"{where}: sample_type must be sample, blank, qc or standard, not {quote(cell)}{hint}")
