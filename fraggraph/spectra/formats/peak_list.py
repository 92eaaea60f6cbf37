"""Plain tables of m/z and intensity (TXT, CSV, TSV), with or without a title, a header and row numbers."""

import re
from collections.abc import Iterable, Iterator
from itertools import chain, islice, pairwise
from pathlib import Path
from typing import NamedTuple

from fraggraph.spectra.formats.block import Block
from fraggraph.spectra.formats.delimited import split_rows
from fraggraph.spectra.formats.header import to_spectrum
from fraggraph.spectra.formats.lines import OVERLONG, Lines, overlong
from fraggraph.spectra.formats.numbers import decimal_mark, parse_number
from fraggraph.spectra.formats.peak_lines import split_peaks
from fraggraph.spectra.formats.words import is_absent, plain_key
from fraggraph.spectra.problems import Unreadable
from fraggraph.spectra.spectrum import Spectrum

HEAD_LINES = 60
_MZ = re.compile(
    r"(?:peak|fragment|product|observed|measured|exp)?(?:mz|moverz|mass(?:tocharge|charge)?)(?:da|th|s|array|values?)?"
    r"|x(?:thomsons|mz|masstocharge)"
)
_INTENSITY = re.compile(r"(?:peak|abs|absolute|rel|relative|y)?(?:i$|int$|into$|intens|abund|height|counts?$|signal)")
_OF_FEATURES = re.compile(r"^rt|retention|time|^(?:feature|alignment|compound)id|^scan|minutes")
# A spreadsheet's errors, such as #DIV/0!, are no comments. The fence of a list that was copied from Markdown is one.
_COMMENT = re.compile(r"#(?!N/A|[A-Z/0]+[!?])|```")
_SPOILT_MZ = re.compile(r"^#|[0-9][.,][0-9]{3}")
_FOOTER = re.compile(r"(?:total|sum|end|count|page)\b", re.IGNORECASE)
# A comma ends the number only where it cannot be a decimal comma.
_ROW_NUMBER = re.compile(r'[\s"]*\[?([0-9]{1,7})(?:,\]|[.):])?"?(?:\s*[;|]|,(?= ?"|\s*[0-9]+\.[0-9]+,)|\s)\s*')
_PRECURSOR = re.compile(r"[#\s]*((?:precursor|pepmass|polarity|ion.?mode|adduct|charge)[^:=]{0,10})[:=]([^;\t]*)", re.I)
# MassHunter's title: "+ESI Product Ion (rt: 3.412 min) Frag=120.0V CID@20.0 (195.0877[z=1] -> **)".
_TITLE_FIELDS = {
    "polarity": re.compile(r'^[#"\s]*([+-])(?:ESI|APCI|APPI)\b'),
    "rt": re.compile(r"\(rt: ([0-9][^)]*)\)"),
    "precursor_mz": re.compile(r"\(([0-9]+[.,][0-9]+)(?:\[z=[0-9]\])? -> "),
    "charge": re.compile(r"\[z=([0-9])\] -> "),
    "filter": re.compile(r"\b([A-Z]{2,3}MS [+-] [pc] .*)"),
}


class _Columns(NamedTuple):
    """The delimiter, the positions of m/z and intensity, and the number of columns, as a header gives them."""

    delimiter: str | None
    mz: int
    intensity: int
    width: int


class _Layout(NamedTuple):
    """The line at which the peaks start, and their columns if a header names them."""

    start: int
    columns: _Columns | None


def recognize(lines: list[str]) -> bool:
    """Whether these first lines of a file are a peak list, and not a feature table, chromatogram or other text."""
    layout = _layout(list(enumerate(lines)))
    if layout is None or layout.columns:
        return layout is not None
    rows = [row for row in map(_bare, lines[layout.start :]) if row]
    numbered = _are_numbered(rows)
    widths = {len(_cells(row, _delimiter(row))) for row in rows}
    above = _bare(lines[layout.start - 1].lstrip("#")) if layout.start else ""
    # Two words over two columns are a header, and it did not name m/z and intensity.
    names = _cells(above, _delimiter(above))
    foreign = len(names) in widths and (_delimiter(above) or _OF_FEATURES.search(plain_key(above)))
    sound = sum(numbered or bool(split_peaks(row)) for row in rows)
    return not foreign and min(widths, default=9) <= 3 + numbered and sound > len(rows) / 2


def read(path: Path) -> Iterator[Spectrum]:
    """The file's one spectrum, with the precursor and polarity that its title lines may state."""
    lines = iter(Lines(path, strip=" "))
    head = list(islice(lines, HEAD_LINES))
    layout, block = _layout(head), Block(1)
    if layout is None and head:
        reason = f"line {head[0][0]} and those after it hold no peaks; write an m/z and an intensity on each line"
        block.problem = Unreadable("bad_record", reason)
    for number, line in chain(head, lines) if layout else ():
        if line == OVERLONG:
            block.problem = overlong(number)
        elif layout and number >= layout.start:
            if (row := _bare(line)) and not _FOOTER.match(row):
                block.peaks.add(number, line if layout.columns else row)
        else:
            _read_title(line, number, block)
    if layout and block.peaks:
        block.peaks.lines = _peak_lines(block.peaks.lines, layout.columns)
    yield to_spectrum(block)


def _read_title(line: str, number: int, block: Block) -> None:
    """Keep the fields of a line above the peaks, such as a precursor or MassHunter's title."""
    if match := _PRECURSOR.match(line):
        block.set(match[1], match[2].strip(", "), number)
    for key, pattern in _TITLE_FIELDS.items():
        if match := pattern.search(line[:500]):
            block.set(key, match[1], number)


def _peak_lines(rows: list[str], columns: _Columns | None) -> list[str]:
    """The table's rows as plain peak lines, without row numbers and other columns."""
    # R leaves the column of row numbers out of the header.
    unnamed = not columns or all(len(_cells(row, columns.delimiter)) > columns.width for row in rows)
    if unnamed and _are_numbered(rows):
        rows = [_unnumbered(row) for row in rows]
    if columns and columns.delimiter is None and columns[1:3] == (0, 1):
        return [_bare(row) for row in rows]
    return [_peak_line(row, columns) for row in rows] if columns else rows


def _unnumbered(row: str) -> str:
    """The row without the whole number at its start."""
    return row[start.end() :] if (start := _ROW_NUMBER.match(row)) else row


def _are_numbered(rows: list[str]) -> bool:
    """Whether whole numbers stand before the peaks. They count the rows, or those that a filter has left."""
    starts = [_ROW_NUMBER.match(row) for row in rows]
    peaks = [split_peaks(_bare(row[start.end() :])) for row, start in zip(rows, starts, strict=True) if start]
    if not rows or not all(starts) or sum(map(bool, peaks)) <= len(rows) / 2:
        return False
    numbers, mz = [int(start[1]) for start in starts if start], [found[0][0] for found in peaks if found]
    if len(set(numbers)) < len(numbers) or min(numbers) <= 1:
        return len(set(numbers)) == len(numbers)
    accurate = sum(round(value, 2) != value for value in mz) > len(mz) / 2
    return accurate and len(mz) > 2 and all(lighter < heavier for lighter, heavier in pairwise(mz))


def _layout(head: Iterable[tuple[int, str]]) -> _Layout | None:
    """Where the peaks start among a file's first lines; None if they hold neither peaks nor a header."""
    columns, start, number = None, None, 0
    for number, line in head:
        row = _peak_line(line, columns) if columns else _bare(line)
        if line != OVERLONG and (split_peaks(row) or (not columns and split_peaks(_unnumbered(row)))):
            return _Layout(number if start is None else start, columns)
        if named := _header(line):
            columns, start = named, None
        # A spoilt first row must not pass for a title or a row of units.
        elif start is None and _is_spoilt_row(line, columns):
            start = number
    return _Layout(number + 1 if start is None else start, columns) if columns else None


def _is_spoilt_row(line: str, columns: _Columns | None) -> bool:
    """Whether a line that is no peak was meant as one, since it has a number where a peak has."""
    if columns:
        return any(parse_number(cell) is not None for cell in _cells(line, columns.delimiter))
    cells = [cell.strip() for cell in _cells(line, _delimiter(line))]
    if len(cells) != 2 or _COMMENT.match(cells[0]):
        return False
    no_mz = is_absent(cells[0]) or _SPOILT_MZ.search(cells[0])
    return parse_number(cells[0]) is not None or bool(no_mz and parse_number(cells[1]) is not None)


def _header(line: str) -> _Columns | None:
    """The columns, if the line names an m/z and an intensity, and nothing that only a feature table has."""
    delimiter = _delimiter(line)
    numbered = re.match(r"#[\t,;|]", line)
    names = [plain_key(cell) for cell in _cells(line if numbered else line.lstrip("# "), delimiter)]
    mz = [column for column, name in enumerate(names) if _MZ.fullmatch(name)]
    intensity = [column for column, name in enumerate(names) if _INTENSITY.match(name)]
    if not mz or not intensity or any(_OF_FEATURES.search(name) for name in names):
        return None
    return _Columns(delimiter, mz[0], intensity[0], len(names))


def _peak_line(line: str, columns: _Columns) -> str:
    """The row's two numbers as a plain peak line, or else the row in quotes, which reads as no peak."""
    cells = _cells(line, columns.delimiter)
    overlong_row = any(map(str.strip, cells[columns.width :]))
    if columns[1:3] == (0, 1) and (overlong_row or (columns.delimiter is None and len(cells) < 2)):
        # Only all rows together tell a further column from thousands. In 138,0662,100 the comma has two jobs.
        return _bare(line)
    if len(cells) > max(columns.mz, columns.intensity) and not (overlong_row and columns.delimiter in (",", None)):
        mz = parse_number(cells[columns.mz])
        intensity = parse_number(cells[columns.intensity], decimal_mark(cells[columns.mz]))
        if mz is not None and intensity is not None:
            return f"{mz!r} {intensity!r}"
    return f'"{line.replace(chr(34), "")}"'


def _delimiter(line: str) -> str | None:
    """The line's delimiter; None for white space."""
    return next((mark for mark in "\t;|," if mark in line), None)


def _cells(line: str, delimiter: str | None) -> list[str]:
    return next(split_rows([line], delimiter or " ")).cells


def _bare(line: str) -> str:
    """A row without quotes and empty cells; nothing for a comment."""
    row = re.sub(r'"\s*,|,\s*"|\|', "\t", line).replace('"', " ").strip().strip(",; \t")
    return "" if _COMMENT.match(row) else row
