"""Feature tables that are read in several chunks."""

import tracemalloc

import numpy as np
import pytest

from fraggraph.errors import FraggraphError
from fraggraph.export.feature_table import annotated_table
from fraggraph.spectra.discovery.sample_sheet import read_sheet
from fraggraph.spectra.feature_tables import read_feature_table
from fraggraph.spectra.formats import table as table_module

IDS = ("007", "NA", "1e5", "True", "null", "12.0", "0012")


@pytest.fixture(autouse=True)
def small_chunks(monkeypatch):
    monkeypatch.setattr(table_module, "CHUNK_CELLS", 20)


def table_text(areas, ids=None):
    lines = [["row ID", "row m/z", "row retention time", *(f"{run} Peak area" for run in range(len(areas[0])))]]
    lines += [[ids[at] if ids else at, 100.5 + at, 1.5, *row] for at, row in enumerate(areas)]
    return "".join(",".join(map(str, cells)) + "\n" for cells in lines)


def test_every_area_keeps_its_last_bit(save):
    areas = np.random.default_rng(0).lognormal(8, 6, (101, 4)).tolist()
    assert read_feature_table(save("a.csv", table_text(areas))).abundances.tolist() == areas


@pytest.mark.parametrize(
    ("cell", "area"),
    [
        ("", 0),
        ("NA", 0),
        (" n/a ", 0),
        ("-3", 0),
        ('"1,234.5"', 1234.5),
        ("1 000", 1000),
        ("1E+20", 1e20),
        ("9" * 22, 1e22),
    ],
)
def test_a_cell_in_another_form_than_its_column(save, cell, area):
    areas = [[1, 2]] * 9
    table = read_feature_table(save("a.csv", table_text([*areas, [cell, 5], *areas])))
    assert table.abundances.tolist() == [*areas, [area, 5], *areas]


@pytest.mark.parametrize("cell", ["high", "True", "inf", "1e999"])
def test_a_bad_cell_in_a_later_chunk_is_named_with_its_line(save, cell):
    text = table_text([[1, 2]] * 12 + [[1, cell]] * 8)
    # A title, a blank line and a cell of two lines all come before it.
    text = "Title\n" + text.replace("\n3,", '\n\n"two\nlines",')
    with pytest.raises(FraggraphError, match=f"line 17: '{cell}' under '1 Peak area' is not a number"):
        read_feature_table(save("a.csv", text))


def test_a_quote_that_is_never_closed_costs_no_row(save):
    ids = ("a", '"b', *"cdefghijkl")
    assert read_feature_table(save("a.csv", table_text([[1, 2]] * 12, ids))).ids == ids


def test_ids_stay_text(save):
    assert read_feature_table(save("a.csv", table_text([[1, 2]] * len(IDS), IDS))).ids == IDS
    sheet = read_sheet(save("sheet.csv", "file,experiment\n007,1e5\n12.0,True\n"))
    assert [(row.file, row.experiment) for row in sheet.rows] == [("007", "1e5"), ("12.0", "True")]


def test_a_table_is_written_back_with_each_of_its_cells(save):
    text = table_text([["1.50", "NA"]] * len(IDS), IDS)
    written, _ = annotated_table(read_feature_table(save("a.csv", text)), [])
    for before, after in zip(text.splitlines(), written.decode().splitlines(), strict=True):
        assert after.startswith(before + ",")


def test_memory_grows_by_little_more_than_the_abundances(save, monkeypatch):
    monkeypatch.setattr(table_module, "CHUNK_CELLS", 20_000)

    def peak_bytes(features):
        path = save("a.csv", table_text(np.random.default_rng(0).lognormal(11, 2, (features, 100)).round(3)))
        tracemalloc.start()
        try:
            read_feature_table(path)
            return tracemalloc.get_traced_memory()[1]
        finally:
            tracemalloc.stop()

    # The first call imports pandas.
    _, small, large = map(peak_bytes, (1, 500, 2000))
    # A cell takes 8 bytes as a number, and about 70 as text.
    assert (large - small) / (1500 * 100) < 24
