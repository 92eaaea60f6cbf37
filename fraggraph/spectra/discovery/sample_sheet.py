"""The sample sheet: a table with a row for each file of which the user knows more than the file says."""

import difflib
import json
import math
from functools import cache
from pathlib import Path
from typing import Any, NamedTuple

from fraggraph.errors import FraggraphError, did_you_mean
from fraggraph.spectra.formats import instruments, values
from fraggraph.spectra.formats.delimited import DELIMITERS
from fraggraph.spectra.formats.numbers import parse_number
from fraggraph.spectra.formats.table import open_table
from fraggraph.spectra.formats.text import legible
from fraggraph.spectra.formats.words import is_absent, plain_key
from fraggraph.spectra.overrides import Overrides
from fraggraph.spectra.problems import quote

SCHEMA_FILE = Path(__file__).with_name("samples.schema.json")

# The other names that a column may have, as `plain_key` gives them; the earlier outranks the later.
_SPELLINGS = {
    "file": ("file", "filename", "sourcefile", "ms2file", "msmsfile", "filepath", "path", "ms2", "msms", "sample"),
    "precursor_mz": ("precursormz", "precursor", "precursormass", "pepmass", "parentmass", "mz"),
    "polarity": ("polarity", "ionmode", "ionizationmode", "mode"),
    "adduct": ("adduct", "precursortype", "ionization"),
    "instrument": ("instrument", "instrumenttype"),
    "ms1_file": ("ms1file", "ms1", "ms1path", "ms1filename"),
    "rt_seconds": ("rtseconds", "rtinseconds"),
    "formula": ("formula", "molecularformula"),
    "compound": ("compound", "featureid", "compoundid"),
    "experiment": ("experiment",),
    "feature_table": ("featuretable", "quanttable"),
}
_PATH_COLUMNS = ("file", "ms1_file", "feature_table")
# In the other columns, `auto` leaves the value to the file.
_FREE_TEXT_COLUMNS = ("file", "experiment")
_COLUMN_OF = {spelling: column for column, spellings in _SPELLINGS.items() for spelling in spellings}


class SheetRow(NamedTuple):
    """What the sheet says of one file. Paths are as they are written there."""

    # The sheet's name and the row's line, to start a message with.
    where: str
    file: str
    ms1_file: str | None
    experiment: str | None
    feature_table: str | None
    overrides: Overrides


class Sheet(NamedTuple):
    """A sample sheet's rows, and the notes on it for the log."""

    rows: list[SheetRow]
    notes: list[str]


def read_sheet(path: Path) -> Sheet:
    """The sheet's rows, and notes on its unused columns. Raises ``FraggraphError`` with the line and the fix."""
    title = f"sample sheet {path.name}"
    table = open_table(path, title, _header_score, DELIMITERS + " ")
    if table.header < 0:
        first = next((table.delimiter.join(row.cells) for row in table.body()), "")
        seen = f"it starts with {quote(legible(first)[0])}" if first else "it is empty"
        raise FraggraphError(f"{title} needs a header that names its columns, such as file and precursor_mz; {seen}")
    header, delimiter = [legible(cell.strip())[0] for cell in table.names], table.delimiter
    columns, ignored = _find_columns(header, title)
    rows = []
    for row in table.body():
        where, cells = f"{title}, line {row.line}", [legible(cell.strip())[0] for cell in row.cells]
        if any(cells[len(header) :]):
            raise FraggraphError(
                f"{where} has more cells than the header; put values that hold {delimiter!r} in quotes"
            )
        filled = {name: cells[at] for name, at in columns.items() if at < len(cells)}
        # A file's name may hold a wide or a no-break space, which `legible` would make a plain one.
        filled |= {name: row.cells[columns[name]].strip() for name in _PATH_COLUMNS if filled.get(name)}
        given = {
            name: cell for name, cell in filled.items() if not is_absent(cell) or (name, cell) == ("polarity", "-")
        }
        if given:
            rows.append(_check_row(given, where))
    return Sheet(rows, [f"{title}: column {quote(name)} is not used" for name in ignored])


def _header_score(cells: list[str]) -> float:
    """How many of the sheet's known columns a row names."""
    return len({_COLUMN_OF.get(plain_key(cell[:100]).lstrip("#")) for cell in cells[:1000]} - {None})


def _find_columns(header: list[str], title: str) -> tuple[dict[str, int], list[str]]:
    """Each known column's position, and the names of the others. A laboratory's own columns are no fault."""
    keys = [plain_key(cell).lstrip("#") for cell in header]
    columns = {}
    for column, spellings in _SPELLINGS.items():
        if key := next((spelling for spelling in spellings if spelling in keys), None):
            if keys.count(key) > 1:
                raise FraggraphError(f"{title} has the column {column!r} twice; remove one")
            columns[column] = keys.index(key)
    others = [(name, keys[at]) for at, name in enumerate(header) if name and at not in columns.values()]
    missing = [spelling for spelling, column in _COLUMN_OF.items() if column not in columns and len(spelling) > 3]
    for name, key in others:
        # A laboratory's own names come close too: short ones such as code, and longer ones such as compound_name.
        usual = [word for word in missing if (len(word) > 4 or word == "file") and abs(len(word) - len(key)) <= 1]
        if close := difflib.get_close_matches(key[:100], usual, n=1, cutoff=0.75 if "file" not in columns else 0.8):
            raise FraggraphError(f"{title} has an unknown column {quote(name)}; did you mean {_COLUMN_OF[close[0]]!r}?")
    if "file" not in columns:
        raise FraggraphError(f"{title} has no column 'file'; its columns are {quote(', '.join(header))}")
    return columns, [name for name, _ in others]


def _check_row(cells: dict[str, str], where: str) -> SheetRow:
    """A row from its filled cells, checked against the schema and for an adduct of the other polarity."""
    row = {
        column: _cell_value(column, text)
        for column, text in cells.items()
        if column in _FREE_TEXT_COLUMNS or text.lower() != "auto"
    }
    for error in _validator().iter_errors(row):
        if not error.path:
            raise FraggraphError(f"{where} names no file")
        column, hint = error.path[0], did_you_mean(str(error.instance).lower(), error.schema.get("enum", ()))
        raise FraggraphError(
            f"{where}: {column} must be {error.schema['description']}, not {quote(cells[column])}{hint}"
        )
    if "adduct" in row:
        try:
            ion = values.parse_ion(row["adduct"], row.get("polarity"))
        except FraggraphError as error:
            raise FraggraphError(f"{where}: {error}") from None
        if ion.charge.polarity and row.setdefault("polarity", ion.charge.polarity) != ion.charge.polarity:
            raise FraggraphError(f"{where}: the adduct {row['adduct']} is not {row['polarity']}; mend one of the two")
    file, ms1_file, experiment, table = (
        row.pop(key, None) for key in ("file", "ms1_file", "experiment", "feature_table")
    )
    return SheetRow(where, file, ms1_file, experiment, table, Overrides(**row))


def _cell_value(column: str, text: str) -> Any:
    """The value that the cell stands for, or the cell as it is, for the schema to refuse."""
    if column in ("precursor_mz", "rt_seconds"):
        number = parse_number(text)
        return number if number is not None and math.isfinite(number) else text
    if column == "polarity":
        return values.parse_polarity(text) or text
    if column == "instrument":
        kind = instruments.kind_of(text)
        return text if kind in (None, instruments.UNIT_MASS) else kind
    return text


@cache
def _validator() -> Any:
    """The check of a row against the sheet's JSON schema."""
    import jsonschema

    return jsonschema.Draft202012Validator(json.loads(SCHEMA_FILE.read_text(encoding="utf-8")))
