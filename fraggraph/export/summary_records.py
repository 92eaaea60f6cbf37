"""What the summary tables, the MGF and the report need of one compound. A results folder keeps these, deflated."""

import json
import zlib
from typing import NamedTuple

from fraggraph.export.molecules import CompoundAnswer

compact_json = json.JSONEncoder(separators=(",", ":"), check_circular=False).encode
# Stands between a record's texts. None can hold it: `one_line` takes it out of users' text, and JSON escapes it.
_SEPARATOR = "\0"


class SummaryRecord(NamedTuple):
    """One compound, rendered already, so that the summaries of a large run only have to be joined."""

    status: str
    answer: CompoundAnswer | None
    # As JSON: its own abundance, and the list of those in its experiment's runs.
    abundances: str
    # Its lines in each table of `rows.COLUMNS`.
    lines: list[str]
    mgf_body: str
    report_entry: str
    # The report holds these as they are, so they stay deflated on their own.
    report_details: bytes

    def to_bytes(self) -> bytes:
        texts = [self.status, compact_json(self.answer), self.abundances, *self.lines, self.mgf_body, self.report_entry]
        return deflate(_SEPARATOR.join(texts)) + self.report_details

    @classmethod
    def from_bytes(cls, stored: bytes) -> "SummaryRecord":
        stream = zlib.decompressobj()
        texts = stream.decompress(stored).decode().split(_SEPARATOR)
        status, answer_json, abundances, *lines, mgf_body, report_entry = texts
        answer = (fields := json.loads(answer_json)) and CompoundAnswer(*fields)
        return cls(status, answer, abundances, lines, mgf_body, report_entry, stream.unused_data)


def deflate(text: str) -> bytes:
    return zlib.compress(text.encode(), 4)
