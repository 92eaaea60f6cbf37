"""Lines of delimited text: which delimiter they use, which of them is the header, and where their cells end."""

import csv
from collections import deque
from collections.abc import Callable, Iterable, Iterator
from itertools import chain, islice
from typing import NamedTuple

DELIMITERS = "\t;,|"
# The header is looked for in this many rows, and a cell in quotes may run over this many lines.
ROWS_ABOVE_HEADER = 50
LINES_IN_A_CELL = 100

# Rates a row's cells as the header of the table that is wanted; 0 for a row that is none.
HeaderScore = Callable[[list[str]], float]


class Row(NamedTuple):
    """A row of a table, with its cells as text."""

    # Among all the file's rows from 0, titles and blank rows included.
    position: int
    # The line of the file at which the row starts, from 1.
    line: int
    cells: list[str]


def is_comment(text: str) -> bool:
    """Whether a line or a row's first cell is a comment, or the fence of a table that was copied from Markdown."""
    return text.lstrip().startswith(("#", "```"))


def find_header(lines: list[str], score: HeaderScore, delimiters: str = DELIMITERS) -> tuple[int, str]:
    """The position of the first row with the best score, and the delimiter that gives it that score.

    Where no row scores, they are -1 and the delimiter that the first line shows.
    """
    first = next((line for line in lines if line.strip() and not is_comment(line)), "")
    best, found = 0.0, (-1, "\t" if "\t" in first else max(DELIMITERS, key=first.count))
    for delimiter in delimiters:
        for row in islice(split_rows(lines, delimiter), ROWS_ABOVE_HEADER):
            # Of two delimiters that name the same columns, the one that cuts the row is right.
            if (points := score(row.cells)) and (points := points + 0.5 * (len(row.cells) > 1)) > best:
                best, found = points, (row.position, delimiter)
    return found


def split_rows(lines: Iterable[str], delimiter: str) -> Iterator[Row]:
    """The rows, cut without pandas. A blank as the delimiter stands for any white space."""
    for position, (line, text, cells) in enumerate(_row_texts(lines, delimiter)):
        yield Row(position, line, text.split(delimiter) if cells is None else cells)


class CsvRow(NamedTuple):
    """A row as standard CSV, and where it stands in the file, as in ``Row``."""

    position: int
    line: int
    text: str
    cell_count: int


def standard_rows(lines: Iterable[str], delimiter: str) -> Iterator[CsvRow]:
    """The rows with their quotes put right. At a stray quote, pandas would join the rows that follow into one cell."""
    for position, (line, text, cells) in enumerate(_row_texts(lines, delimiter)):
        if cells is None:
            yield CsvRow(position, line, text, text.count(delimiter) + 1)
        else:
            quoted = (cell and '"' + cell.replace('"', '""') + '"' for cell in cells)
            yield CsvRow(position, line, delimiter.join(quoted), len(cells))


def _row_texts(lines: Iterable[str], delimiter: str) -> Iterator[tuple[int, str, list[str] | None]]:
    """Each row's line number and first line, with its cells unless that line need only be cut at each delimiter.

    A quote that is never closed is text, and takes no other row with it.
    """
    unread, ahead, number = iter(lines), deque[str](), 1

    def following() -> Iterator[str]:
        """The lines after the row's first. They stay in ``ahead`` until it is known that they belong to the row."""
        yield from tuple(ahead)
        for line in unread:
            ahead.append(line)
            yield line

    while (text := ahead.popleft() if ahead else next(unread, None)) is not None:
        cells, line_count = None, 1
        if '"' in text:
            row_lines = (line + "\n" for line in islice(chain([text], following()), LINES_IN_A_CELL))
            reader = csv.reader(row_lines, delimiter=delimiter, skipinitialspace=True, strict=True)
            try:
                cells, line_count = next(reader), reader.line_num
            except csv.Error:
                cells = _cells_despite_stray_quotes(text, delimiter)
        elif delimiter == " ":
            cells = text.split() or [""]
        yield number, text, cells
        number += line_count
        for _ in range(line_count - 1):
            ahead.popleft()


def _cells_despite_stray_quotes(line: str, delimiter: str) -> list[str]:
    """The cells of a line whose quotes are not those of standard CSV."""
    if line.count('"') % 2 or len(line) > csv.field_size_limit():
        return line.split(delimiter)
    return next(csv.reader([line], delimiter=delimiter, skipinitialspace=True))
