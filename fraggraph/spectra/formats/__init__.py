"""The list of formats, and the functions that tell a file's format and read it.

A format is a line in ``FORMATS`` and a module of this package with ``read(path) -> Iterator[Spectrum]``. For a text
format, that goes through ``lines.Lines``, puts each record's fields and peak lines into a ``block.Block``, and gives
that to ``header.to_spectrum``. Encodings, gzip, the spellings of keys and numbers, and grouping then need no further
code.
"""

import importlib
import re
from collections.abc import Iterator
from contextlib import closing, suppress
from pathlib import Path
from typing import NamedTuple

from fraggraph.spectra.formats import peak_list
from fraggraph.spectra.formats.text import read_text
from fraggraph.spectra.problems import Unreadable
from fraggraph.spectra.spectrum import Spectrum


class Format(NamedTuple):
    """A file format: its name, its reader, and how its files are recognized."""

    # As messages and `fraggraph inspect` name it.
    title: str
    # The module of this package that reads it.
    module: str
    # In lower case. None for a format that is saved under a general one, such as .txt.
    extension: str | None
    # A regular expression that the start of such a file matches, and that of no other. Case is ignored, and ^ and $
    # match at every line.
    signature: str | None
    # The file holds the scans of an LC-MS/MS run in their order, which are grouped by precursor and time, not by id.
    is_run: bool = False


FORMATS = {
    "mzml": Format("mzML", "mzml", ".mzml", r"\A\s*<(?s:.*?)(?<=[<:])(?:indexed)?mzML[\s>]", is_run=True),
    "mzxml": Format("mzXML", "mzxml", ".mzxml", r"\A\s*<(?s:.*?)(?<=[<:])(?:mzXML|msRun)[\s>]", is_run=True),
    "mgf": Format("MGF", "mgf", ".mgf", r"^[ \t]*BEGIN[ \t_]*IONS[ \t,;]*$"),
    "massbank": Format("MassBank", "massbank", None, r"^[ \t]*(?:PK\$[A-Z_]+|CH\$NAME|RECORD_TITLE)[ \t]*:"),
    "ms": Format("SIRIUS .ms", "sirius", ".ms", r"^[ \t]*>[ \t]*(?:(?:parentmass|collision)[ \t]+[0-9]|ms2peaks)"),
    "mat": Format("MS-DIAL .mat", "msp", ".mat", r"^[ \t]*MSTYPE[ \t]*:[ \t]*MS[12]"),
    "msp": Format("MSP", "msp", ".msp", r"^[ \t]*(?:Num[ _]?Peaks[ \t]*:|MS:[0-9]{7}\|number of peaks)"),
    # Told by its rows of numbers, where no signature matches.
    "peaklist": Format("peak list", "peak_list", None, None),
}
TITLES = {name: one.title for name, one in FORMATS.items()}
RUN_FORMATS = {name for name, one in FORMATS.items() if one.is_run}
BY_EXTENSION = {one.extension: name for name, one in FORMATS.items() if one.extension}

_HEAD_CHARACTERS = 32_768


def read(path: Path, format_name: str) -> Iterator[Spectrum]:
    """The file's spectra with their peaks as written.

    A bad record is a spectrum with a ``problem``. A fault that ends the file raises ``Unreadable``.
    """
    # Imported only now, since pyteomics takes a second to load and text formats do not need it.
    return importlib.import_module(f"{__name__}.{FORMATS[format_name].module}").read(path)


def read_head(path: Path) -> str:
    """The first lines of a file, as far as they can be read."""
    head = ""
    with suppress(Unreadable), closing(read_text(path)) as pieces:
        for text in pieces:
            head += text
            if len(head) >= _HEAD_CHARACTERS:
                return head[:_HEAD_CHARACTERS].rpartition("\n")[0] or head[:_HEAD_CHARACTERS]
    return head


def recognize(head: str) -> str | None:
    """The format of a file that starts with this text, whatever its extension."""
    found, start = None, head
    for name, one in FORMATS.items():
        # The signature that comes first in the file counts, as a later one may be a stray line.
        if one.signature and (match := re.search(one.signature, start, re.IGNORECASE | re.MULTILINE)):
            found, start = name, start[: match.start()]
    if found:
        return found
    lines = [line.strip(" ") for line in head.split("\n") if line.strip()]
    return "peaklist" if peak_list.recognize(lines[: peak_list.HEAD_LINES]) else None
