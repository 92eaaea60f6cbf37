"""MSP as NIST, MoNA, MassBank, MZmine, MS-DIAL, Progenesis and mzVault write it, and MS-DIAL's .mat."""

import re
from collections.abc import Iterator
from pathlib import Path

from fraggraph.spectra.formats.block import Block
from fraggraph.spectra.formats.header import to_spectrum
from fraggraph.spectra.formats.lines import OVERLONG, Lines, overlong
from fraggraph.spectra.formats.numbers import parse_number
from fraggraph.spectra.formats.peak_lines import NUMBER_START, PeakLines, split_peaks
from fraggraph.spectra.formats.words import plain_key
from fraggraph.spectra.problems import Unreadable
from fraggraph.spectra.spectrum import Spectrum

_COUNT_KEYS = ("numpeaks", "numberofpeaks", "npeaks")
# Older NIST exports give these as synonyms, such as "Synon: $:04195.0877".
_NIST_TAGS = {"$:03": "Precursor_type", "$:04": "PrecursorMZ", "$:06": "Instrument_type", "$:11": "Ion_mode"}
_PEAK_START = NUMBER_START | frozenset("([{")
_FIELD = re.compile(r"([^\W\d][^:=]{0,80})[:=](.*)")
# mzVault puts a term's accession before each key, and some terms stand alone: "MS:1000130|Positive scan".
_TERM = re.compile(r"MS\s*:\s*[0-9]{7}\s*\|\s*(?:((?:positive|negative) scan)|([^=]*)=(.*)|.*)", re.IGNORECASE)


def read(path: Path) -> Iterator[Spectrum]:
    """A spectrum for each record, and in a .mat file for each of its peak lists."""
    lines = Lines(path)
    block, previous = None, 0
    for number, line in lines:
        after_blank, previous = number > previous + 1, number
        if line[0] in _PEAK_START:
            if block is None and split_peaks(line, pairs=True):
                block = Block(number)
            if block and (block.peaks or _has_peak_count(block) or split_peaks(line, pairs=True)):
                block.peaks.add(number, line)
        elif field := _field(line):
            name, value = field
            key = plain_key(name)
            if block is None:
                block = Block(number)
            elif key == "mstype" and block.get("mstype") and (block.peaks or _has_peak_count(block)):
                # A .mat file has a list for each MS level under one header.
                yield _finish(block)
                block, header = Block(number), block
                block.inherit(header, without=("mstype", *_COUNT_KEYS))
                block.continues = True
            elif key in _COUNT_KEYS and not _has_peak_count(block):
                # Numbers above the count were the tail of a header value.
                block.peaks = PeakLines() if len(block.peaks.lines) < 3 else block.peaks
            elif _is_ended_by(block, key, after_blank):
                yield _finish(block)
                block = Block(number)
            if key == "synon" and (tagged := _NIST_TAGS.get(value.strip()[:4])):
                block.set(tagged, value.strip()[4:], number)
            block.set(name, value, number)
        # The second is a file cut inside a record's first word, which `_finish` then reports.
        elif line == OVERLONG or (not lines.ends_in_newline and "name".startswith(line.lower())):
            if block and block.peaks and after_blank:
                yield _finish(block)
                block = None
            block = block or Block(number)
            block.problem = overlong(number) if line == OVERLONG else None
        elif block and block.peaks and not after_blank and line[0] not in "#/;":
            block.peaks.add(number, line)
    if block:
        yield _finish(block, cut=not lines.ends_in_newline)


def _field(line: str) -> tuple[str, str] | None:
    """The key and value on a header line; None for any other line."""
    if term := _TERM.fullmatch(line):
        return ("Ion_mode", term[1]) if term[1] else (term[2] or "term", term[3] or "")
    match = _FIELD.match(line)
    return (match[1], match[2]) if match else None


def _has_peak_count(block: Block) -> bool:
    """Whether the record has come to its line Num Peaks, after which the peaks follow."""
    return not block.fields.keys().isdisjoint(_COUNT_KEYS)


def _is_ended_by(block: Block, key: str, after_blank: bool) -> bool:
    """Whether a header line with this key starts the next record.

    Blank lines alone do not part records: some files have none, and some have one after every line.
    """
    repeated = key in block.fields
    if block.peaks:
        return after_blank or repeated or key == "name"
    if _has_peak_count(block):
        return repeated or key == "name" or (after_blank and block.get(*_COUNT_KEYS) == "0")
    return repeated and key in ("name", "precursormz") and (after_blank or key == "name")


def _finish(block: Block, cut: bool = False) -> Spectrum:
    """The record's spectrum, checked against its peak count. ``cut`` says that the file ends inside a line."""
    stated, lines = parse_number(block.get(*_COUNT_KEYS) or ""), block.peaks.lines
    # One peak a line: further columns are notes.
    block.peaks.pairs = stated != len(lines) or any(mark in "".join(lines) for mark in ";(")
    # MS-DIAL 4 writes the alignment id as the whole comment.
    comment = block.get("comment") or ""
    if comment.isdecimal() and "precursortype" in block.fields and "retentiontime" in block.fields:
        block.set("PEAKID", comment)
    spectrum = to_spectrum(block)
    if cut and (len(spectrum.peaks) < stated if stated is not None else not lines):
        reason = f"the file ends inside the record at line {block.line}; export or copy the file again"
        spectrum.problem = Unreadable("damaged_file", reason)
    elif stated is not None and stated != len(spectrum.peaks) and not spectrum.problem:
        spectrum.notes.append(f"Num Peaks says {stated:g}, but {len(spectrum.peaks)} peaks are listed")
    return spectrum
