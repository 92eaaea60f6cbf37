"""The numbered lines of a file in a text format."""

import re
from collections.abc import Iterator
from pathlib import Path

from fraggraph.spectra.formats.text import read_text
from fraggraph.spectra.limits import MAX_LINE_LENGTH
from fraggraph.spectra.problems import Unreadable

# What stands in for a line past the limit. No real line can equal it, as NUL is replaced in decoding.
OVERLONG = "\0"
# Neighboring lines of nothing but numbers, or else one line.
_NUMBER_LINES_OR_LINE = re.compile(r"([0-9][0-9.eE+\- \t]*+(?:\n[0-9][0-9.eE+\- \t]*+(?=\n))*+|.*)\n")


class Lines:
    """A file's lines that are not blank, stripped, each with its number.

    With ``join_numbers``, neighboring lines of nothing but numbers come as one, which saves most of the time.
    """

    def __init__(self, path: Path, strip: str | None = None, join_numbers: bool = False) -> None:
        self.path = path
        self.join_numbers = join_numbers
        self.strip = strip
        # Known when the last line is given. A file that stops inside a line may have been cut.
        self.ends_in_newline = True

    def __iter__(self) -> Iterator[tuple[int, str]]:
        """Each line that is not blank, stripped, after its number from 1."""
        number, rest = 0, ""
        try:
            for text in read_text(self.path):
                first, ended, text = text.partition("\n")
                first = OVERLONG if len(rest) + len(first) > MAX_LINE_LENGTH or rest == OVERLONG else rest + first
                text, ended, rest = (first + ended + text).rpartition("\n")
                whole = text + ended
                for line in _NUMBER_LINES_OR_LINE.findall(whole) if self.join_numbers else whole.split("\n")[:-1]:
                    if stripped := line.strip(self.strip):
                        yield number + 1, stripped
                    number += line.count("\n") + 1
        except Unreadable as error:
            where = f"after line {number}: " if number else ""
            raise Unreadable(error.status, where + error.reason) from None
        if rest := rest.strip(self.strip):
            self.ends_in_newline = False
            yield number + 1, rest


def overlong(line: int) -> Unreadable:
    """The problem of a record that has a line past the limit."""
    return Unreadable("too_large", f"line {line} is past the limit of {MAX_LINE_LENGTH:,} characters; shorten it")
