"""Cut, garbled and oversized files give records or clear errors, and nothing else."""

import base64
import gzip
import re
import zlib

import pytest

from fraggraph.spectra import limits

from .writers import PEAKS, RUN_WRITERS, TEXT_WRITERS, Scan, mgf, mzml, pairs, survey

PRECURSORS = (195.0877, 300.1234, 400.2345)
FILES = {suffix: "".join(write(f"c{mz:.0f}", PEAKS, mz) for mz in PRECURSORS) for suffix, write in TEXT_WRITERS.items()}
FILES |= {
    suffix: write([survey(), *(Scan(60, precursor=mz) for mz in PRECURSORS)]) for suffix, write in RUN_WRITERS.items()
}


@pytest.mark.parametrize(
    ("suffix", "end"), [(".mgf", "END IONS"), (".txt", "//"), (".mzML", "</spectrum>"), (".mzXML", "</scan>")]
)
def test_a_file_cut_anywhere_keeps_its_whole_records_and_gets_one_row_for_the_damage(read, suffix, end):
    text = FILES[suffix]
    second, third = [found.end() for found in re.finditer(end, text)][-2:]
    for cut in range(second + 3, third - 20, 3 if suffix in TEXT_WRITERS else 17):
        compounds = read(text[:cut], suffix)
        assert [one.status for one in compounds] == ["ok", "ok", "damaged_file"], text[second:cut]
        assert [pairs(one.ms2[0]) for one in compounds[:2]] == [PEAKS, PEAKS]
        assert re.search(r"line \d+", compounds[2].reason)


@pytest.mark.parametrize("suffix", [".msp", ".mat"])
@pytest.mark.parametrize("before", ["713", "c400", ": c400", "400.2345"])
def test_an_msp_cut_inside_a_line_is_damaged(read, suffix, before):
    compounds = read(FILES[suffix].rpartition(before)[0], suffix)
    assert [one.status for one in compounds] == ["ok", "ok", "damaged_file"]


@pytest.mark.parametrize("marker", ["BEGIN IONS\n", "END IONS\n"])
def test_a_lost_marker_costs_one_block(read, marker):
    compounds = read(mgf(TITLE="a") + mgf(TITLE="b").replace(marker, "") + mgf(TITLE="c"))
    assert [(one.id, one.status) for one in compounds] == [("a", "ok"), ("b", "damaged_file"), ("c", "ok")]


@pytest.mark.parametrize(("old", "new"), [("300.1234", "300.12<34"), ("300.1234", "3oo"), ('index="2"', "index=2")])
def test_a_garbled_scan_costs_that_scan(read, old, new):
    compounds = read(FILES[".mzML"].replace(old, new), ".mzML")
    assert [one.status for one in compounds] == ["ok", "damaged_file", "ok"]


def test_a_cut_gzip_file_keeps_its_whole_records(read):
    packed = gzip.compress("".join(mgf(TITLE=number) for number in range(400)).encode())
    packed = packed[: len(packed) // 2]
    whole = zlib.decompressobj(31).decompress(packed).count(b"END IONS\n")
    compounds = read(packed, ".mgf.gz")
    assert [one.status for one in compounds] == ["ok"] * whole + ["damaged_file"]
    assert whole > 0
    assert "cut short" in compounds[-1].reason


@pytest.mark.parametrize("suffix", [".mgf", ".msp", ".ms", ".mzML", ".mzXML"])
def test_a_file_of_noise_gets_one_row(read_one, suffix):
    assert read_one(b"\x00\x01\x02\xfe" * 500, suffix).status == "damaged_file"


@pytest.mark.parametrize("suffix", TEXT_WRITERS)
def test_a_line_past_the_limit_costs_its_record(read, suffix):
    compounds = read(FILES[suffix].replace("300.1234\n", "9" * (limits.MAX_LINE_LENGTH + 1) + "\n"), suffix)
    assert [one.status for one in compounds if one.precursor_mz] == ["ok", "ok"]
    assert {one.status for one in compounds if not one.precursor_mz} == {"too_large"}


def test_the_limit_on_peaks(read):
    peaks = [(50 + 0.00137 * step, 1) for step in range(limits.MAX_FRAGMENT_PEAKS + 1)]
    assert [one.status for one in read(mgf(peaks, TITLE="a") + mgf(peaks[1:], TITLE="b"))] == ["too_large", "ok"]


def test_a_file_that_unpacks_past_the_limit(read):
    first, refused = read(gzip.compress(mgf().encode() + b" " * (limits.FREE_UNPACKED_BYTES + 10**6)), ".mgf.gz")
    assert (first.status, refused.status) == ("ok", "too_large")


def test_an_array_that_unpacks_past_the_limit(read_one):
    array = base64.b64encode(zlib.compress(bytes(17 * limits.MAX_POINTS))).decode()
    assert read_one(re.sub("(?<=<binary>)[^<]*", array, mzml([Scan()], packed=True)), ".mzML").status == "too_large"
