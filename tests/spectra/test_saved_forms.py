"""However a file was saved, it gives the result of the clean file."""

import codecs
import gzip
import re

import pytest

from .writers import CAFFEINE, PEAKS, PRECURSOR, TEXT_WRITERS, lines, pairs

ENCODINGS = {
    "clean": str.encode,
    "utf-8 with mark": lambda text: text.encode("utf-8-sig"),
    "utf-16": lambda text: text.encode("utf-16"),
    "utf-16 big-endian": lambda text: codecs.BOM_UTF16_BE + text.encode("utf-16-be"),
    "utf-16 without mark": lambda text: text.encode("utf-16-le"),
    "crlf": lambda text: text.replace("\n", "\r\n").encode(),
    "cr": lambda text: text.replace("\n", "\r").encode(),
    "no last line end": lambda text: text.rstrip().encode(),
    "gzip": lambda text: gzip.compress(text.encode()),
    "gzip of utf-16": lambda text: gzip.compress(text.encode("utf-16")),
}
TYPINGS = {
    "decimal commas": lambda text: re.sub(r"(?<=\d)\.(?=\d)", ",", text),
    "lower case": str.lower,
    "upper case": str.upper,
    "blanks": lambda text: re.sub("([=:])", r" \1 ", text).replace("\n", " \t\n "),
    "empty lines": lambda text: "\n\n" + text.replace("\n", "\n\n"),
}


def assert_caffeine(compound):
    assert (compound.status, compound.precursor_mz, compound.polarity) == ("ok", PRECURSOR, "positive")
    assert [pairs(scan) for scan in compound.ms2] == [PEAKS]


@pytest.mark.parametrize("suffix", CAFFEINE)
@pytest.mark.parametrize("form", ENCODINGS)
def test_encodings_line_ends_and_packing(read_one, suffix, form):
    assert_caffeine(read_one(ENCODINGS[form](CAFFEINE[suffix]), suffix.upper() + ".GZ" * ("gzip" in form)))


@pytest.mark.parametrize("suffix", TEXT_WRITERS)
@pytest.mark.parametrize("form", TYPINGS)
def test_ways_of_typing(read_one, suffix, form):
    assert_caffeine(read_one(TYPINGS[form](CAFFEINE[suffix]), suffix))


@pytest.mark.parametrize("suffix", CAFFEINE)
@pytest.mark.parametrize("wrong", [".txt", ".mgf", ".export", ""])
def test_the_content_outranks_the_extension(read_one, suffix, wrong):
    assert_caffeine(read_one(CAFFEINE[suffix], wrong))


@pytest.mark.parametrize("suffix", TEXT_WRITERS)
def test_a_windows_code_page_is_read_and_noted(read_one, suffix):
    compound = read_one(TEXT_WRITERS[suffix]("Caféine 5 µM").encode("cp1252"), suffix)
    assert_caffeine(compound)
    assert compound.id == "Caféine 5 µM"
    assert "Windows-1252" in compound.notes[0]


def test_files_that_were_joined_keep_their_records(read):
    joined = b"".join(TEXT_WRITERS[".mgf"](name).encode("utf-8-sig") for name in "ab")
    assert [(compound.id, compound.status) for compound in read(joined)] == [("a", "ok"), ("b", "ok")]


@pytest.mark.parametrize("header", ["", "m/z,intensity\n"])
def test_a_peak_list_in_a_markdown_fence(read_one, header):
    assert pairs(read_one(f"```csv\n{header}{lines(between=',')}```\n", ".csv").ms2[0]) == PEAKS
