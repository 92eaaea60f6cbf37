"""SIRIUS's .ms format: ``>compound``, its keys, and blocks of peaks."""

import re
from collections.abc import Iterator
from pathlib import Path

from fraggraph.spectra.formats.block import Block
from fraggraph.spectra.formats.header import to_spectrum
from fraggraph.spectra.formats.lines import OVERLONG, Lines, overlong
from fraggraph.spectra.formats.peak_lines import NUMBER_START, split_peaks
from fraggraph.spectra.formats.words import plain_key
from fraggraph.spectra.spectrum import Spectrum

_LEVELS = {
    "ms1": 1, "ms1peaks": 1, "ms1merged": 1,
    "ms2": 2, "ms2peaks": 2, "ms2merged": 2, "collision": 2, "energy": 2,
}  # fmt: skip
_KEYS = {
    "compound": "NAME", "parentmass": "PRECURSOR_MZ", "ionization": "ADDUCT", "ionisation": "ADDUCT",
    "rt": "RTINSECONDS", "retention": "RTINSECONDS", "profile": "INSTRUMENT",
}  # fmt: skip
_KEY_LINE = re.compile(r">\s*([^\s:=]*)[\s:=]*(.*)")


def read(path: Path) -> Iterator[Spectrum]:
    """A spectrum for each block of peaks. A compound's keys may stand anywhere, also after its peaks."""
    header, blocks = Block(1), [_block("ms2peaks")]
    for number, line in Lines(path):
        if line[0] in NUMBER_START:
            if header.fields or split_peaks(line):
                blocks[-1].peaks.add(number, line)
        elif match := _KEY_LINE.match(line):
            key = plain_key(match[1])
            if key == "compound" and (any(one.peaks for one in blocks) or "name" in header.fields or header.problem):
                yield from _finish(header, blocks)
                header, blocks = Block(number), [_block("ms2peaks")]
            if key in _LEVELS:
                blocks[len(blocks) - (not blocks[-1].peaks) :] = [_block(key)]
            elif key == "charge" and match[2].isdecimal():
                # Here, unlike in MGF, the number is signed.
                header.set(match[1], f"+{match[2]}", number)
            else:
                header.set(_KEYS.get(key, match[1]), match[2], number)
        elif line == OVERLONG:
            header.problem = overlong(number)
        elif blocks[-1].peaks and line[0] != "#":
            blocks[-1].peaks.add(number, line)
    yield from _finish(header, blocks)


def _block(kind: str) -> Block:
    """An empty block of peaks with the MS level of its key, such as ms1merged."""
    block = Block()
    block.set("MSLEVEL", str(_LEVELS[kind]))
    if kind == "ms1merged":
        block.set("SPECTYPE", "CORRELATED MS")
    return block


def _finish(header: Block, blocks: list[Block]) -> Iterator[Spectrum]:
    """The spectra of one compound, each with the compound's keys. One without peaks gives an empty spectrum."""
    blocks = [block for block in blocks if block.peaks]
    for position, block in enumerate(blocks):
        block.inherit(header)
        block.continues, block.problem = position > 0, header.problem
        yield to_spectrum(block)
    if not blocks and (header.fields or header.problem):
        yield to_spectrum(header)
