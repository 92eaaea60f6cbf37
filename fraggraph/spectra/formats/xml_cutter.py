"""Cutting the text of an mzML or mzXML file into its header and its scans, without parsing it."""

import re
from collections.abc import Iterator
from typing import NamedTuple

from fraggraph.spectra.limits import MAX_SCAN_CHARACTERS
from fraggraph.spectra.problems import Unreadable

# A namespace's prefix, which any element's name may have.
PREFIX = r"(?:\w{1,20}:)?"
DAMAGE_ADVICE = "convert or copy the file again"
# In characters, of the tags at which the file is cut.
_LONGEST_TAG = 40


class Tags(NamedTuple):
    """A format's names for its elements."""

    root: str
    scan: str
    # Where this one ends outside any scan, a scan has lost its start tag.
    last_in_scan: str


class Piece(NamedTuple):
    """A part of the file, and the line at which it starts."""

    # `header` for all before the first scan, `scan`, or `lost` for the end of a scan that has no start.
    kind: str
    line: int
    text: str = ""


class ScanCutter:
    """Is fed a file's text bit by bit, and gives the header and each scan as soon as it is whole, without comments."""

    def __init__(self, tags: Tags) -> None:
        self.tags = tags
        ends = "|".join(dict.fromkeys((tags.scan, tags.last_in_scan, tags.root, "mzXML")))
        # A comment, an entity's declaration, the start of a scan (group 1), or the end of an element (group 2).
        self.cutting_tags = re.compile(rf"<(?:!--|!ENTITY|{PREFIX}({tags.scan})[\s>]|/{PREFIX}({ends})\s{{0,9}}>)")
        self.line = 1
        self.root_closed = self.in_comment = False
        # The end of the text so far, held back since it may be the start of a tag.
        self.rest = ""
        self._start_piece("header")

    def _start_piece(self, kind: str | None) -> None:
        """Begin a piece of this kind. With None, the text that follows lies between scans and is dropped."""
        self.kind, self.first_line, self.size = kind, self.line, 0
        self.parts: list[str] = []

    def _add_text(self, text: str) -> None:
        """Count the text's lines, and add it to the current piece unless it is a comment."""
        self.line += text.count("\n")
        if self.kind and not self.in_comment:
            self.parts.append(text)
            self.size += len(text)
            if self.size > MAX_SCAN_CHARACTERS:
                limit = f"the limit of {MAX_SCAN_CHARACTERS // 10**6} MB"
                raise Unreadable("too_large", f"line {self.first_line}: one scan is past {limit}; centroid the run")

    def _end_piece(self, next_kind: str | None) -> Iterator[Piece]:
        """Give the current piece, if there is one, and begin the next."""
        if self.kind:
            yield Piece(self.kind, self.first_line, "".join(self.parts))
        self._start_piece(next_kind)

    def feed(self, text: str) -> Iterator[Piece]:
        """The pieces that this further text completes."""
        # The text before `added` has been dealt with, and that before `searched` holds no further tag.
        text, added, searched = self.rest + text, 0, 0
        while True:
            if self.in_comment:
                if (end := text.find("-->", searched)) < 0:
                    break
                self._add_text(text[added:end])
                self.in_comment, added, searched = False, end + 3, end + 3
            if not (tag := self.cutting_tags.search(text, searched)):
                break
            self._add_text(text[added : tag.start()])
            added, searched = tag.span()
            yield from self._at_tag(tag)
        held_back = max(searched, len(text) - _LONGEST_TAG)
        self._add_text(text[added:held_back])
        self.rest = text[held_back:]

    def _at_tag(self, tag: re.Match[str]) -> Iterator[Piece]:
        """The pieces that end at this tag. Raises ``Unreadable`` if it declares an entity."""
        if tag[0] == "<!--":
            self.in_comment = True
        elif tag[0] == "<!ENTITY":
            raise Unreadable(
                "damaged_file", f"line {self.line} declares an XML entity, which is never read; {DAMAGE_ADVICE}"
            )
        elif tag[1]:
            yield from self._end_piece("scan")
        elif tag[2] == self.tags.last_in_scan and self.kind != "scan":
            yield from self._end_piece(None)
            yield Piece("lost", self.line)
        elif tag[2] in (self.tags.scan, self.tags.root, "mzXML"):
            self.root_closed |= tag[2] != self.tags.scan
            yield from self._end_piece(None)
