"""MassBank records, one or several in a file, each closed by ``//``."""

import re
from collections.abc import Iterator
from pathlib import Path

from fraggraph.spectra.formats.block import Block
from fraggraph.spectra.formats.header import to_spectrum
from fraggraph.spectra.formats.lines import OVERLONG, Lines, overlong
from fraggraph.spectra.formats.numbers import parse_number
from fraggraph.spectra.formats.words import is_absent
from fraggraph.spectra.problems import Unreadable
from fraggraph.spectra.spectrum import Spectrum

_TAG = re.compile(r"((?:[A-Z]{2}\$)?[A-Z_]+)\s*:\s*(.*)", re.IGNORECASE)
_WITH_SUBTAG = ("AC$MASS_SPECTROMETRY", "AC$CHROMATOGRAPHY", "MS$FOCUSED_ION")
# The accession is the record's own id; its title only describes the measurement.
_KEYS = {"ACCESSION": "FEATURE_ID"}


def read(path: Path) -> Iterator[Spectrum]:
    """A spectrum for each record."""
    lines = Lines(path)
    block, tag = Block(), ""
    for number, line in lines:
        if line.startswith("//"):
            if block.fields or block.problem:
                yield _finish(block, closed=True)
            block, tag = Block(), ""
        elif match := _TAG.match(line):
            tag = match[1].upper()
            if tag == "ACCESSION":
                if block.find("featureid", "numpeak") or block.peaks:
                    yield _finish(block, closed=False)
                block = Block(number)
            key, value = tag.rpartition("$")[2], match[2]
            if tag in _WITH_SUBTAG:
                key, value = [*value.split(maxsplit=1), "", ""][:2]
            elif tag == "PK$PEAK":
                block.peaks.third_column = "rel" in value.lower()
            block.line = block.line or number
            block.set(_KEYS.get(key, key), value, number)
        elif line == OVERLONG:
            block.problem = overlong(number)
        elif tag == "PK$PEAK" and line[0] != "#":
            if not is_absent(line):
                block.peaks.add(number, line)
        elif not lines.ends_in_newline and not block.fields and "ACCESSION".startswith(line.upper()):
            yield _finish(Block(number), closed=False)
    if block.fields or block.problem:
        yield _finish(block, closed=False)


def _finish(block: Block, closed: bool) -> Spectrum:
    """The record's spectrum, checked against its peak count. ``closed`` says that its // was seen."""
    spectrum, stated = to_spectrum(block), parse_number(block.get("numpeak") or "")
    if not closed and stated != len(spectrum.peaks):
        reason = f"the record at line {block.line} breaks off before its closing //; export or copy the file again"
        spectrum.problem = Unreadable("damaged_file", reason)
    elif stated not in (None, len(spectrum.peaks)) and not spectrum.problem:
        spectrum.notes.append(f"PK$NUM_PEAK says {stated:g}, but {len(spectrum.peaks)} peaks are listed")
    return spectrum
