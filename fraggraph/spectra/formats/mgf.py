"""Mascot generic format.

pyteomics is not used here. It ends a whole file at the first value that it dislikes (``CHARGE=-1+``, a decimal comma),
names no line, and silently drops a block after a byte-order mark or with markers in lower case. To learn whether it
would read a file rightly is to parse the file. The tests hold this reader to pyteomics wherever that reads the file.
"""

import re
from collections.abc import Iterator
from pathlib import Path

from fraggraph.spectra.formats.block import Block
from fraggraph.spectra.formats.header import ACCESSION_KEYS, FEATURE_KEYS, NAME_KEYS, to_spectrum
from fraggraph.spectra.formats.lines import OVERLONG, Lines, overlong
from fraggraph.spectra.formats.peak_lines import NUMBER_START, split_peaks
from fraggraph.spectra.problems import Unreadable
from fraggraph.spectra.spectrum import Spectrum

_MARKER = re.compile(r"(BEGIN|END)[\s_]*IONS[\s,;]*", re.IGNORECASE)
_COMMENT_START = frozenset("#;!/")
_NOT_INHERITED = {"title", "scans", *NAME_KEYS, *FEATURE_KEYS, *ACCESSION_KEYS}


def read(path: Path) -> Iterator[Spectrum]:
    """A spectrum for each block. Keys outside the blocks hold for every block after them."""
    lines, defaults = Lines(path, join_numbers=True), Block()
    block, inside = Block(), False
    for number, line in lines:
        if line[0] in NUMBER_START and ("=" not in line or split_peaks(line)):
            if inside or block.peaks or any(map(split_peaks, line.split("\n"))):
                block.peaks.add_lines(number, line.split("\n"))
        elif line[0] in _COMMENT_START:
            continue
        elif "=" in line:
            key, _, value = line.partition("=")
            block.set(key, value, number)
        elif marker := _MARKER.fullmatch(line):
            begins = marker[1].upper() == "BEGIN"
            if inside and not begins:
                yield _finish(block, defaults)
            elif inside or block.peaks or block.problem or (block.fields and not begins):
                yield _damaged(block, inside, number)
            elif block.fields:
                defaults, earlier = Block(), defaults
                defaults.inherit(block, _NOT_INHERITED)
                defaults.inherit(earlier)
            block, inside = Block(number), begins
        elif line == OVERLONG:
            block.problem = overlong(number)
        elif inside and block.peaks:
            block.peaks.add(number, line)
        elif inside and ":" in line:
            key, _, value = line.partition(":")
            block.set(key, value, number)
        elif not lines.ends_in_newline and not inside and "BEGIN IONS".startswith(line.upper()):
            block, inside = Block(number), True
    if inside or block.peaks or block.problem:
        yield _damaged(block, inside, None)


def _finish(block: Block, defaults: Block) -> Spectrum:
    """The spectrum of a whole block, with the file's defaults for the keys that it lacks."""
    block.inherit(defaults)
    # Unlike in MSP, matchms and its kin write this key in seconds.
    if "retentiontime" in block.values:
        block.set("RTINSECONDS", *block.fields["retentiontime"][1:])
    return to_spectrum(block)


def _damaged(block: Block, inside: bool, stop: int | None) -> Spectrum:
    """The spectrum of a block that lacks BEGIN IONS or END IONS. ``stop`` is the line at which that showed."""
    if not inside:
        fault = f"the lines after line {block.line} lack BEGIN IONS"
    elif stop:
        fault = f"the block at line {block.line} lacks END IONS before line {stop}"
    else:
        fault = f"the file ends inside the block at line {block.line}"
    block.problem = block.problem or Unreadable("damaged_file", f"{fault}; export or copy the file again")
    return to_spectrum(block)
