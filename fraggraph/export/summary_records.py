"""A compound's share of the summaries. A results folder keeps these, so they are deflated."""

import json
import zlib
from typing import NamedTuple

from fraggraph.export.molecules import Member

compact_json = json.JSONEncoder(separators=(",", ":"), check_circular=False).encode
# No part holds it: `one_line` takes it out of users' text, and JSON escapes it.
_SEPARATOR = "\0"


class SummaryRecord(NamedTuple):
    status: str
    member: Member | None
    # Its lines in each table of `rows.COLUMNS`.
    lines: list[str]
    mgf_body: str
    report_entry: str
    # The report holds these as they are, so they stay deflated on their own.
    report_details: bytes

    def to_bytes(self) -> bytes:
        texts = [self.status, compact_json(self.member), *self.lines, self.mgf_body, self.report_entry]
        return deflate(_SEPARATOR.join(texts)) + self.report_details

    @classmethod
    def from_bytes(cls, stored: bytes) -> "SummaryRecord":
        stream = zlib.decompressobj()
        status, member, *lines, mgf_body, report_entry = stream.decompress(stored).decode().split(_SEPARATOR)
        fields = json.loads(member)
        return cls(status, fields and Member(*fields), lines, mgf_body, report_entry, stream.unused_data)


def deflate(text: str) -> bytes:
    return zlib.compress(text.encode(), 4)
