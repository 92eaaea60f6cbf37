"""The sample sheet."""

import pytest

from fraggraph.errors import FraggraphError
from fraggraph.spectra.inputs import find_inputs, read_path

from .writers import PATTERN, PEAKS, PRECURSOR, lines, mgf, pairs

SHEET = "file,precursor_mz,polarity,ms1_file\ncafé ms2.txt,195.0877,negative,ms1.txt\n"


@pytest.fixture
def folder(save):
    save("spectra/ms1.txt", lines(PATTERN))
    return save("spectra/café ms2.txt", lines()).parent


@pytest.fixture
def with_sheet(save, folder):
    return lambda sheet: {one.sample: one for one in read_path(folder, save("spectra/samples.csv", sheet))}


@pytest.mark.parametrize(
    "sheet",
    [
        SHEET,
        SHEET.encode("utf-8-sig"),
        SHEET.encode("cp1252"),
        SHEET.replace(",", "\t").replace("\n", "\r\n").encode("utf-16"),
        SHEET.replace(",", ";").replace("195.", "195,"),
        SHEET.replace("195.0877", '"195,0877"').replace(",neg", " , neg"),
        "Samples of May;;;\n;;;\n" + SHEET.replace(",", ";") + ";;;\n",
        "Operator,MS1 File,Ion mode,Precursor m/z,Filename\nx,MS1.TXT,NEG,195.0877,cafe\u0301 ms2\n",
        SHEET.replace("negative", "-"),
        SHEET + "ms1.txt,,,\n",
        SHEET.replace(" ", "\N{NO-BREAK SPACE}"),
        f"```csv\n{SHEET}```\n",
    ],
)
def test_a_sheet_gives_precursor_polarity_and_ms1(with_sheet, sheet):
    (compound,) = with_sheet(sheet).values()
    assert (compound.status, compound.precursor_mz, compound.polarity) == ("ok", PRECURSOR, "negative")
    assert (pairs(compound.ms2[0]), pairs(compound.ms1), compound.notes) == (PEAKS, PATTERN, ())


@pytest.mark.parametrize("space", ["\N{IDEOGRAPHIC SPACE}", "\N{NO-BREAK SPACE}", "\N{ZERO WIDTH NON-JOINER}"])
def test_a_files_name_may_hold_any_kind_of_space(save, with_sheet, space):
    for name in (f"a{space}1", "a 1", f"b{space}1"):
        save(f"spectra/{name}.txt", lines())
    compounds = with_sheet(f"file,precursor_mz\na{space}1.txt,195.0877\nb 1.txt,200.1234\n")
    assert [compounds[name].precursor_mz for name in (f"a{space}1", "a 1", f"b{space}1")] == [PRECURSOR, None, 200.1234]


def test_a_sheet_overrides_any_file(save, with_sheet):
    for name in "ab":
        save(f"spectra/day 1/{name}.mgf", mgf(ADDUCT="[M+Xyz]+", INSTRUMENT="ion trap"))
    compounds = with_sheet("file\tadduct\tinstrument\nday 1\\a.mgf\tM-H\tQ-TOF\n")
    mended = compounds["day 1/a"]
    assert (mended.status, mended.polarity, mended.adduct, mended.instrument) == ("ok", "negative", "[M-H]-", "qtof")
    assert compounds["day 1/b"].status == "unknown_adduct"


def test_id_and_precursor_replace_those_of_a_files_only_compound(save, folder):
    save("spectra/one.mgf", mgf(PEPMASS=195.1))
    save("spectra/two.mgf", mgf(TITLE="a", PEPMASS=300.1234) + mgf(TITLE="b", PEPMASS=None))
    sheet = save("sheet.csv", "file,precursor_mz,compound\none.mgf,195.0877,007\ntwo.mgf,195.0877,008\n")
    compounds = [one for one in read_path(folder, sheet) if one.status == "ok"]
    assert [(one.id, one.precursor_mz) for one in compounds] == [("007", PRECURSOR), ("a", 300.1234), ("b", PRECURSOR)]
    assert "the file states 195.1000" in compounds[0].notes[0]


def test_the_ms1_file_is_a_dependency_and_no_sample(save, folder):
    inputs = find_inputs(folder, save("sheet.csv", SHEET.replace("ms1_file", "ms1_file,compound_name")))
    assert [found.depends_on for found in inputs.files] == [(folder / "ms1.txt",)]
    assert [skipped.path for skipped in inputs.skipped] == ["ms1.txt"]
    assert "'compound_name' is not used" in inputs.notes[0]


def test_a_bad_ms1_file_is_a_note(save, with_sheet):
    save("spectra/ms1.txt", "no peaks here\n")
    (compound,) = with_sheet(SHEET).values()
    assert (compound.status, compound.ms1) == ("ok", None)
    assert "ms1.txt was not used" in compound.notes[0]


@pytest.mark.parametrize(
    ("sheet", "message"),
    [
        (SHEET.replace("polarity", "polarty"), "unknown column 'polarty'; did you mean 'polarity'"),
        (SHEET.replace("negative", "both"), "line 2: polarity must be positive or negative, not 'both'"),
        (SHEET.replace("195.0877", "#DIV/0!"), "line 2: precursor_mz must be a positive number"),
        (SHEET.replace("195.0877", "195,0877"), "line 2 has more cells than the header"),
        (SHEET.replace("ms1.txt", "ms_1.txt"), "line 2: there is no file 'ms_1.txt'; did you mean 'ms1.txt'"),
        (SHEET + "café ms2.txt,200.1,,\n", "line 3: an earlier row says otherwise"),
        (SHEET + '"ms1.txt,,,\n\n', "line 3: there is no file '\"ms1.txt'"),
        ("file,adduct\nms1.txt,[M+Xyz]+\n", "line 2: unknown group 'Xyz'"),
        ("file,adduct,polarity\nms1.txt,[M+H]+,negative\n", "is not negative"),
        ("file,instrument\nms1.txt,orbtrap\n", "did you mean 'orbitrap'"),
        ("precursor_mz\n195.0877\n", "no column 'file'"),
        ("a,b\n1,2\n", "needs a header"),
        ("", "it is empty"),
        (b"PK\x03\x04\x14\0", "is a workbook"),
    ],
)
def test_a_bad_sheet_stops_with_one_line_that_names_the_cause(with_sheet, sheet, message):
    with pytest.raises(FraggraphError) as caught:
        with_sheet(sheet)
    assert message in str(caught.value)
    assert "\n" not in str(caught.value)
