"""Users' names as paths and table cells: they stay inside the results folder, and they stay text."""

import hashlib
import os
import re
import unicodedata
from collections import Counter
from collections.abc import Iterator, Sequence

_LONGEST_BYTES = 120
# A tilde marks a name that was rewritten, so no name that is kept may hold one.
_UNSAFE_NAME = re.compile(r'[<>:"/\\|?*~]|^[. ]|[. ]$|^(con|prn|aux|nul|com.|lpt.|conin\$|conout\$) *(\.|$)', re.I)
_TREE_FILE = re.compile(r"\.(json|tsv)$")
_LINE_BREAKING = re.compile("[\x00-\x1f\x7f-\x9f\u2028\u2029]")
_SURROGATE = re.compile("[\ud800-\udfff]")
_SPREADSHEET_FORMULA = re.compile(r"['\s]*[-+=@\uff0b\uff0d\uff1d\uff20]")
_NUMBER = re.compile(r"[-+]([0-9]+\.?[0-9]*|\.[0-9]+)([eE][-+]?[0-9]+)?")

NOTE_SEPARATOR = "; "
# Begins the note that says why an answer is doubtful.
DOUBT_NOTE = "unsure: "


def tree_path(sample: str, compound: str, suffix: str = ".json") -> str:
    """Where a compound's trees go, relative to the results folder.

    Paths differ, on any file system, for names that differ by more than case. The readers see to that.

    >>> tree_path("plate 1/A01", "17")
    'trees/plate 1/A01/17.json'
    >>> tree_path("run", "../x")
    'trees/run/x~d6b96a97d147.json'
    """
    folders = [
        _rewritten(name) if _TREE_FILE.search(name.casefold()) else file_name(name) for name in sample.split("/")
    ]
    return "/".join(["trees", *folders, file_name(compound) + suffix])


def file_name(name: str) -> str:
    """The name itself where Linux, macOS and Windows all take it, else its readable part and a checksum."""
    portable = name.isprintable() and unicodedata.is_normalized("NFC", name) and not _UNSAFE_NAME.search(name)
    return name if portable and 0 < len(name.encode()) <= _LONGEST_BYTES else _rewritten(name)


def disk_name(path: str) -> str:
    """A path as it must be opened: names on disk are UTF-8, whatever the locale."""
    return os.fsdecode(path.encode())


def _rewritten(name: str) -> str:
    readable = re.sub(r"[^A-Za-z0-9-]+", "_", name).strip("_-")[:60]
    return f"{readable or '_'}~{hashlib.sha256(name.encode(errors='surrogatepass')).hexdigest()[:12]}"


def one_line(text: str) -> str:
    """Text that breaks no line or column, and that UTF-8 can hold."""
    return _SURROGATE.sub("\N{REPLACEMENT CHARACTER}", _LINE_BREAKING.sub(" ", text))


def unique_ids(compounds: Sequence[tuple[str, str]]) -> Iterator[str]:
    """For each sample and id, a key for files whose readers keep one item of a key: the id, unless that recurs."""
    ids = [one_line(compound) for _, compound in compounds]
    counts = Counter(compound.strip() for compound in ids)
    taken = {key for key, count in counts.items() if count == 1}
    for (sample, _), key in zip(compounds, ids, strict=True):
        if counts[key.strip()] > 1:
            stem = key = f"{one_line(sample)}:{key}".strip()
            number = 1
            while key in taken:
                number += 1
                key = f"{stem}~{number}"
            taken.add(key)
        yield key


def molecule_id(sample: str, compound: str) -> str:
    """For a compound that was never linked, and so is a molecule of its own."""
    return f"{sample}:{compound}"


def xml_text(text: str) -> str:
    """As ``one_line``, less the two characters more that XML cannot hold."""
    return one_line(text).replace("\ufffe", "\ufffd").replace("\uffff", "\ufffd")


def to_cell(text: str | None) -> str:
    """Text for a table. What a spreadsheet would run gets an apostrophe in front.

    >>> to_cell("=A1"), to_cell("-12"), to_cell("007")
    ("'=A1", '-12', '007')
    """
    line = one_line(text or "")
    return f"'{line}" if _SPREADSHEET_FORMULA.match(line) and not _NUMBER.fullmatch(line) else line


def from_cell(cell: str) -> str:
    """Undo the apostrophe of ``to_cell``."""
    return cell[1:] if cell.startswith("'") and _SPREADSHEET_FORMULA.match(cell) else cell
