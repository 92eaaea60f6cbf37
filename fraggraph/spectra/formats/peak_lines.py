"""The peak lines of the text formats, turned into arrays."""

import re

import numpy as np

from fraggraph.spectra.compound import Floats, Peaks
from fraggraph.spectra.formats.numbers import GROUP_MARKS, decimal_mark, parse_number
from fraggraph.spectra.formats.text import legible
from fraggraph.spectra.limits import MAX_POINTS
from fraggraph.spectra.problems import Unreadable, quote
from fraggraph.spectra.spectrum import NO_PEAKS

NUMBER_START = frozenset("0123456789.+-")

_NOTE = re.compile(r'"[^"]*"?|#.*')
_BRACKETS = re.compile(r"[()\[\]{}]")
_MZ = r"[0-9]+[.,][0-9]+"
# Between a peak's two numbers, and not between two peaks.
_SEMICOLON_BETWEEN = re.compile(r"(?:[0-9]+[.,][0-9]+|[12][.,][0-9]{3}[.,][0-9]+) *; *[0-9][0-9.,']*\s*$")
_THOUSANDS = r"[1-9][0-9]{0,2}(?: [0-9]{3})+(?:[.,][0-9]+)?"
# No ion weighs 1 or 2 Da, so that is an m/z's thousand.
_HEAVY_MZ = re.compile(r"^([12]) ([0-9]{3}[.,][0-9]+[\s;]+[0-9])")
_CELL_OF_THOUSANDS = re.compile(rf"({_MZ} *[\t;] *)({_THOUSANDS})(?= *(?:[\t;]|$))")
_WORDS_OF_THOUSANDS = re.compile(rf"({_MZ}) +({_THOUSANDS})")
_COMMAS_OF_THOUSANDS = re.compile(r"([0-9]+\.[0-9]+), ?([1-9][0-9]{0,2}(?:,[0-9]{3})+(?:\.[0-9]+)?)")


class PeakLines:
    """A spectrum's peak lines and their line numbers, collected as text and parsed together."""

    __slots__ = ("lines", "numbers", "pairs", "third_column")

    def __init__(self) -> None:
        self.numbers: list[int] = []
        self.lines: list[str] = []
        # A line may hold several peaks, as in NIST's files.
        self.pairs = False
        # The format has one, so it is never the intensity's last three digits.
        self.third_column = False

    def __bool__(self) -> bool:
        return bool(self.lines)

    def add(self, number: int, line: str) -> None:
        """Add a line. Past the limit on points none is kept, and ``parse`` refuses the spectrum."""
        if len(self.lines) <= MAX_POINTS:
            self.numbers.append(number)
            self.lines.append(line)

    def add_lines(self, number: int, lines: list[str]) -> None:
        """Add lines that follow each other in the file, from line ``number`` on."""
        if len(self.lines) <= MAX_POINTS:
            self.numbers += range(number, number + len(lines))
            self.lines += lines

    def parse(self) -> Peaks:
        """The peaks in the file's order, zeros included. Raises ``Unreadable`` for a line that is no peak."""
        return Peaks(*self._table().T.copy()) if self.lines else NO_PEAKS

    def _table(self) -> Floats:
        """A row for each peak, with its m/z and intensity. Plain lines are parsed at once, and others one by one."""
        if len(self.lines) > MAX_POINTS:
            raise _too_many_points(self.numbers[0])
        try:
            table = np.loadtxt(self.lines, comments=None, ndmin=2)
            if table.shape[1] == 2:
                return table
            if table.shape[1] == 3 and table[0, 0] > 2 and (self.third_column or (table[:, 1] % 1).any()):
                return table[:, :2]
        except ValueError:
            pass
        peaks: list[tuple[float, float]] = []
        for number, line, plain in zip(self.numbers, self.lines, self._without_thousands(), strict=True):
            if not (found := split_peaks(plain, self.pairs)):
                shown = quote(legible(line)[0])
                raise Unreadable("bad_record", f"line {number}: {shown} is not an m/z and an intensity; mend the line")
            peaks += found
            if len(peaks) > MAX_POINTS:
                raise _too_many_points(self.numbers[0])
        return np.array(peaks)

    def _without_thousands(self) -> list[str]:
        """The lines without their thousands separators. Raises ``Unreadable`` if they can be read in two ways.

        Where the mark between thousands also parts the columns, only all lines together tell which it does.
        """
        lines = list(map(_join_thousands, _unnumbered(self.lines)))
        bare = [_NOTE.sub("", line).strip(" \t;,") for line in lines]
        for pattern, mark in () if self.third_column else ((_WORDS_OF_THOUSANDS, " "), (_COMMAS_OF_THOUSANDS, ",")):
            found = [pattern.fullmatch(line) for line in bare]
            others = [line for line, match in zip(bare, found, strict=True) if not match]
            if not any(found) or any(len(_words(line)) != 2 for line in others):
                continue
            groups = [match[2].split(mark) for match in found if match]
            if others or len(set(map(len, groups))) > 1 or any(part[0] == "0" for parts in groups for part in parts):
                joined = (match and f"{match[1]} {match[2].replace(mark, '')}" for match in found)
                return [new or line for new, line in zip(joined, lines, strict=True)]
            if not _is_relative_intensity(groups):
                ways = "may be one intensity with a thousands separator, or two columns; write it without the separator"
                raise Unreadable("bad_record", f"line {self.numbers[0]}: {quote(mark.join(groups[0]))} {ways}")
        return lines if self.pairs else _before_further_columns(lines)


def _unnumbered(lines: list[str]) -> list[str]:
    """The lines without their first column, if that only counts them."""
    rows = [line.split(maxsplit=1) for line in lines]
    numbers = [row[0] for row in rows]
    counted = len(rows) > 1 and any(numbers == [str(n + first) for n in range(len(rows))] for first in (0, 1))
    return [row[1] for row in rows] if counted and all(len(line.split()) > 2 for line in lines) else lines


def _before_further_columns(lines: list[str]) -> list[str]:
    """The lines with an intensity such as 10 500 joined, where further columns follow it.

    Words that a line has more than others, or that start with a zero, are the thousands of its intensity.
    """
    rows = [_NOTE.sub("", line).split() for line in lines]
    counts = [sum(word[0].isdigit() for word in row) for row in rows]
    fewest, joined = min(counts), []
    for line, row, count in zip(lines, rows, counts, strict=True):
        stop = 2 + max(count - fewest, bool(row[2:] and re.match("0[0-9]{2}", row[2])))
        grouped = "\t" not in line and _WORDS_OF_THOUSANDS.fullmatch(" ".join(row[:stop]))
        joined.append(f"{row[0]} {''.join(row[1:stop])}" if grouped else line)
    return joined


def _is_relative_intensity(groups: list[list[str]]) -> bool:
    """Whether a third column only scales the second, up to its rounding, as a relative intensity does."""
    if len(groups[0]) != 2:
        return False
    second, third = np.array([[parse_number(part) for part in parts] for parts in groups], float).T
    scale = third.max() / second.max()
    return len(second) > 1 and bool(np.all(np.abs(third - scale * second) <= scale + 1))


def _join_thousands(line: str) -> str:
    """The line without those thousands separators that cannot also part its columns."""
    if not line.isascii():
        line = GROUP_MARKS.sub(
            lambda mark: " " if mark[0] == " " or "." in line[: mark.start()].split()[-1] else "", line
        )
    line = _HEAVY_MZ.sub(r"\1\2", line)
    if match := _CELL_OF_THOUSANDS.match(line):
        return match[1] + match[2].replace(" ", "") + line[match.end() :]
    return line


def _too_many_points(line: int) -> Unreadable:
    """The problem of a spectrum past the limit on points, which starts at this line."""
    reason = f"line {line}: the spectrum is past the limit of {MAX_POINTS:,} points; centroid it or filter its noise"
    return Unreadable("too_large", reason)


def split_peaks(line: str, pairs: bool = False) -> list[tuple[float, float]]:
    """The peaks on a line; none if it is not a peak line. What follows a peak's two numbers is a note.

    >>> split_peaks('138,0662 100 "C6H8N3O+"'), split_peaks("41 57; 42 13;", pairs=True)
    ([(138.0662, 100.0)], [(41.0, 57.0), (42.0, 13.0)])
    """
    bare = _NOTE.sub(" ", line)
    if not pairs or _SEMICOLON_BETWEEN.match(bare):
        return _leading_peaks(bare.replace(";", " "), pairs=False)
    parts = [part for part in _BRACKETS.sub(" ", bare).replace(":", " ").split(";") if part.strip()]
    peaks = [_leading_peaks(part, pairs) for part in parts]
    if peaks and peaks[0]:
        # A lone number after a semicolon is half a peak, not a note.
        has_lone_number = any(
            not found and parse_number(part) is not None for part, found in zip(parts, peaks, strict=True)
        )
        return [] if has_lone_number else [peak for found in peaks for peak in found]
    return _leading_peaks(" ".join(parts), pairs)


def _leading_peaks(text: str, pairs: bool) -> list[tuple[float, float]]:
    """The peak at the start of a text; with ``pairs``, all its peaks if it holds nothing else."""
    words = _words(text)
    mark = decimal_mark(words[0]) if words else None
    values = []
    for position, word in enumerate(words if pairs else words[:2]):
        value = parse_number(word, mark if position % 2 else None)
        if value is None:
            break
        values.append(value)
    if len(values) % 2 or len(values) < len(words):
        values = values[:2]
    return list(zip(values[::2], values[1::2], strict=False))


def _words(text: str) -> list[str]:
    """A peak line's words, which blanks or commas part. No words where a comma may also be a decimal mark."""
    words = [word for word in (word.strip(",") for word in text.split()) if word]
    if words and "," in words[0] and (len(words) == 1 or parse_number(words[0]) is None):
        split = [part for word in words for part in word.split(",")]
        # 138,0662,100 could be cut in two ways.
        return split if "." in split[0] or (len(split) == 2 and not re.match("0[0-9]", split[1])) else []
    return words
