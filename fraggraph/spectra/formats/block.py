"""The lines of one spectrum in a text format, while they are being read: header fields and peak lines."""

from collections.abc import Container

from fraggraph.spectra.formats.peak_lines import PeakLines
from fraggraph.spectra.formats.text import legible
from fraggraph.spectra.formats.words import ABSENT, plain_key
from fraggraph.spectra.limits import MAX_HEADER_FIELDS
from fraggraph.spectra.problems import Unreadable, quote


class Block:
    """The header fields and peak lines of one record. Fields are looked up by their ``plain_key``."""

    __slots__ = ("continues", "fields", "line", "notes", "peaks", "problem", "values")

    def __init__(self, line: int = 0) -> None:
        self.line = line
        # The key, value and line of every field, as written.
        self.fields: dict[str, tuple[str, str, int]] = {}
        # The values that say something.
        self.values: dict[str, str] = {}
        self.peaks = PeakLines()
        self.continues = False
        self.problem: Unreadable | None = None
        self.notes: list[str] = []

    def set(self, key: str, value: str, line: int = 0) -> None:
        """Keep a header field. Of a repeated key, the first value that says something stands."""
        plain, value = plain_key(key), value.strip()
        if plain not in self.values and (len(self.fields) < MAX_HEADER_FIELDS or plain in self.fields):
            if value[:1] == '"' == value[-1:] and value.count('"') == 2:
                value = value[1:-1].strip()
            self.fields[plain] = key, value, line
            if value.lower() not in ABSENT:
                self.values[plain] = value

    def inherit(self, other: "Block", without: Container[str] = ()) -> None:
        """Take the other's fields where this one has no value."""
        for plain, written in other.fields.items():
            if plain not in without:
                self.set(*written)

    def find(self, *keys: str) -> str | None:
        """The first of these keys that has a value."""
        for key in keys:
            if key in self.values:
                return key
        return None

    def get(self, *keys: str) -> str | None:
        """The value of the first of these keys that has one."""
        for key in keys:
            if key in self.values:
                return self.values[key]
        return None

    def shown(self, plain: str) -> str:
        """A field's line, key and value, as a message gives them."""
        key, value, line = self.fields[plain]
        return f"{f'line {line}: ' if line else ''}{legible(key.strip())[0]} {quote(legible(value)[0])}"
