"""Tables as programs and spreadsheets save them, read by pandas in chunks.

pandas cuts the rows into cells and parses the numbers. It cannot find the encoding, the delimiter or a header that
stands below titles, nor name the line of a bad cell, so that is done here. No table is held whole: each pass over its
rows reads the file again.
"""

import codecs
import io
from collections.abc import Container, Iterable, Iterator, Sequence
from contextlib import closing
from dataclasses import dataclass
from itertools import islice
from pathlib import Path
from typing import TYPE_CHECKING, Any

from fraggraph.errors import FraggraphError
from fraggraph.spectra.formats import delimited
from fraggraph.spectra.formats.delimited import DELIMITERS, CsvRow, HeaderScore, Row
from fraggraph.spectra.formats.text import encoding_of, is_utf8, read_chunks, read_text, undo_escapes
from fraggraph.spectra.formats.words import ABSENT
from fraggraph.spectra.problems import Unreadable

if TYPE_CHECKING:
    import pandas as pd

MAX_CHARACTERS = 10**9
# A chunk ends at whichever it reaches first. As Python's strings, this many cells take about 20 MB.
CHUNK_CELLS, CHUNK_CHARACTERS = 250_000, 8_000_000

_WORKBOOK_SIGNATURES = (b"PK\x03\x04", b"\xd0\xcf\x11\xe0")
_ABSENT_SPELLINGS = sorted({spelling for word in ABSENT for spelling in (word, word.upper())} | {"NaN"})


@dataclass(frozen=True)
class Table:
    """A table's file and how it is written: what it takes to read its rows, and to write them alike."""

    path: Path
    # Starts each message about it, such as "sample sheet samples.csv".
    title: str
    encoding: str
    newline: str
    ends_in_newline: bool
    delimiter: str
    # The header's position among the rows, and its cells; -1 and none where no row is one.
    header: int
    names: list[str]
    decimal: str = "."

    def lines(self) -> Iterator[str]:
        """The file's lines, decoded and without their ends."""
        return _lines(self.path, self.title, self.encoding)

    def rows(self) -> Iterator[Row]:
        """Every row, titles and blank ones too. All cells stay text, so 007 and NA are as they are written."""
        for chunk in self.chunks():
            for row, cells in zip(chunk.rows, chunk.text().to_numpy().tolist(), strict=True):
                cells = self.names if row.position == self.header else fit_width(cells, row.cell_count)
                yield Row(row.position, row.line, cells)

    def plain_rows(self) -> Iterator[Row]:
        """As ``rows``, but only cut at the delimiter: for a caller that copies cells, or must not wait for pandas."""
        for row in delimited.split_rows(self.lines(), self.delimiter):
            yield row._replace(cells=self.names) if row.position == self.header else row

    def body(self, rows: Iterable[Row] | None = None) -> Iterator[Row]:
        """The rows below the header, without blank rows, comments and repeats of the header."""
        for row in self.rows() if rows is None else rows:
            filled = row.position > self.header and any(map(str.strip, row.cells))
            if filled and row.cells != self.names and not delimited.is_comment(row.cells[0]):
                yield row

    def chunks(self, positions: Container[int] | None = None) -> Iterator["Chunk"]:
        """All rows, or those at the given positions, in parts that are small enough to hold."""
        rows: list[CsvRow] = []
        width = characters = 0
        for row in delimited.standard_rows(self.lines(), self.delimiter):
            if positions is not None and row.position not in positions:
                continue
            width, characters = max(width, row.cell_count), characters + len(row.text)
            if rows and (width * len(rows) >= CHUNK_CELLS or characters > CHUNK_CHARACTERS):
                yield Chunk(rows, self.delimiter)
                rows, width, characters = [], row.cell_count, len(row.text)
            rows.append(row)
        if rows:
            yield Chunk(rows, self.delimiter)


@dataclass(frozen=True)
class Chunk:
    """Some rows of a table. Its data frames have a row for each, and columns that are numbered from 0."""

    rows: list[CsvRow]
    delimiter: str

    def text(self, columns: Sequence[int] | None = None) -> "pd.DataFrame":
        """The cells as they are written, and empty where a row is too short. By default, up to the last filled one."""
        return self._read(columns, dtype=object, na_filter=False)

    def numbers(self, columns: Sequence[int]) -> "pd.DataFrame":
        """Columns of plain numbers, with NaN for cells such as NA. A column that holds anything else is not numeric."""
        import pandas as pd

        # Before pandas 3.1, which drops the option, the default could be wrong in a number's last bits.
        version = tuple(map(int, pd.__version__.split(".")[:2]))
        exactly = {"float_precision": "round_trip"} if version < (3, 1) else {}
        return self._read(columns, na_values=_ABSENT_SPELLINGS, keep_default_na=False, **exactly)

    def _read(self, columns: Sequence[int] | None, **options: Any) -> "pd.DataFrame":
        """The rows as ``read_csv`` parses them with these options."""
        import pandas as pd

        # A spreadsheet may end each row with thousands of empty cells, and pandas is slow over many columns.
        texts = [row.text.rstrip(self.delimiter) for row in self.rows]
        counts = [row.cell_count - len(row.text) + len(text) for row, text in zip(self.rows, texts, strict=True)]
        # pandas needs rows of one width, and takes a single empty cell for no row.
        width = max(2, *counts, max(columns or [0]) + 1)
        lines = (f"{text}{self.delimiter * (width - count)}\n" for text, count in zip(texts, counts, strict=True))
        content = io.BytesIO("".join(lines).encode())
        return pd.read_csv(
            content,
            sep=self.delimiter,
            header=None,
            usecols=columns,
            skip_blank_lines=False,
            low_memory=False,
            **options,
        )


def fit_width(cells: list[str], width: int) -> list[str]:
    """The cells cut off, or filled up with empty ones, to that number."""
    return cells if len(cells) == width else cells[:width] + [""] * (width - len(cells))


def open_table(path: Path, title: str, score: HeaderScore, delimiters: str = DELIMITERS) -> Table:
    """Find a table's encoding, delimiter and header. Raises ``FraggraphError`` for a file that is no table."""
    if not path.is_file():
        raise FraggraphError(f"{title}: {path} does not exist or is not a file")
    size, all_utf8, last_text = 0, True, ""
    try:
        with closing(read_chunks(path)) as chunks:
            start = next(chunks, b"")
        if start.startswith(_WORKBOOK_SIGNATURES):
            raise FraggraphError(f"{title} is a workbook; save it as CSV or tab-separated text")
        for text in read_text(path):
            size, all_utf8, last_text = size + len(text), all_utf8 and is_utf8(text), text or last_text
            if size > MAX_CHARACTERS:
                raise FraggraphError(f"{title} is too large to be one; check the path")
    except Unreadable as problem:
        raise FraggraphError(f"{title}: {problem.reason}") from None
    encoding = encoding_of(start)
    newline = "\r\n" if "\r" in start.decode(encoding, "replace") else "\n"
    if encoding != "utf-8":
        # Python then writes a byte-order mark.
        encoding = encoding.removesuffix("-le").removesuffix("-be")
    elif not all_utf8:
        encoding = "cp1252"
    elif start.startswith(codecs.BOM_UTF8):
        encoding = "utf-8-sig"
    head = list(islice(_lines(path, title, encoding), delimited.ROWS_ABOVE_HEADER + delimited.LINES_IN_A_CELL))
    header, delimiter = delimited.find_header(head, score, delimiters)
    names = next((row.cells for row in delimited.split_rows(head, delimiter) if row.position == header), [])
    return Table(path, title, encoding, newline, last_text.endswith("\n"), delimiter, header, names)


def _lines(path: Path, title: str, encoding: str) -> Iterator[str]:
    """The lines of a table's file. Raises ``FraggraphError`` if it cannot be read."""
    unfinished: list[str] = []
    try:
        for text in read_text(path):
            *lines, rest = (undo_escapes(text) if encoding == "cp1252" else text).split("\n")
            if lines:
                lines[0], unfinished = "".join([*unfinished, lines[0]]), []
                yield from lines
            unfinished.append(rest)
    except Unreadable as problem:
        raise FraggraphError(f"{title}: {problem.reason}") from None
    if last := "".join(unfinished):
        yield last
