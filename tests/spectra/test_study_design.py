"""The run sheet, and the types of runs by their names."""

from pathlib import Path

import pytest

from fraggraph.errors import FraggraphError
from fraggraph.spectra.feature_tables import read_feature_table, read_run_names
from fraggraph.spectra.inputs import InputFile, find_inputs
from fraggraph.spectra.study.design import study_design
from fraggraph.spectra.study.run_types import types_from_names

COLUMNS = ["wt_1.mzML", "ko_1.mzML", "mix.mzML", "water.mzML"]
SHEET = "run,sample_type,group\nwt_1.mzML,sample,wild\nko_1.mzML,sample,+Fe\nmix.mzML,qc,\nwater.mzML,blank,\n"
DESIGN = [("sample", "wild"), ("sample", "+Fe"), ("qc", ""), ("blank", "")]


@pytest.fixture
def design(save):
    def design(sheet, columns=COLUMNS, files=()):
        runs, notes = study_design(columns, files, save("runs.csv", sheet))
        return [(run.sample_type, run.group) for run in runs], notes

    return design


@pytest.mark.parametrize(
    ("kind", "names"),
    [
        ("blank", "Blank03 x_blk.mzML MeOHblank BLANK_2 ExtractionBlankA blanks/a1 QC_blank 02blanco"),
        ("qc", "QC1 qc_pre_01 PooledQC2 QCmix QCSerum 0712qc.raw Pos-QC pQC_1"),
        ("sample", "blanket BLANKET Blankenship_1 AQC_1 Qcells sqcd1 bulk oblk pool_1 standard_diet 007 \u8840\u6e05"),
    ],
)
def test_a_name_tells_the_type_by_whole_words(kind, names):
    assert {name: types_from_names([name, "liver"])[0] for name in names.split()} == dict.fromkeys(names.split(), kind)


def test_a_word_in_every_name_is_the_studys_title():
    assert types_from_names(["labQC_liver_1", "labQC_blank"]) == ["sample", "blank"]
    assert types_from_names(["QC_04", "QC_05"]) == ["qc", "qc"]


@pytest.mark.parametrize(("name", "blanks", "qcs"), [("yeast", 1, 7), ("kidney_lipids", 1, 7), ("marine_dom", 0, 0)])
def test_the_runs_of_real_tables(shared, name, blanks, qcs):
    types = types_from_names(read_run_names(shared / "experiments" / name / "quant.csv"))
    assert (types.count("blank"), types.count("qc")) == (blanks, qcs)


@pytest.mark.parametrize(
    "sheet",
    [
        SHEET,
        SHEET.replace(",", "\t").replace("\n", "\r\n").encode("utf-16"),
        "\ufeffsep=;\nMy study;;\n\n" + SHEET.replace(",", ";") + ";;\n",
        SHEET.replace("run,sample_type,group", "File Name,Sample Type,Group"),
        SHEET.replace("run,sample_type,group", "filename,ATTRIBUTE_sample_type,ATTRIBUTE_group"),
        SHEET.replace(".mzML", ""),
        SHEET.replace(".mzML", ".MZML Peak area"),
        SHEET.replace(".mzML", ".raw").replace("\nwt", "\nD:\\data\\WT"),
        SHEET.replace(",sample,", ", Unknown ,").replace(",qc", ",Pooled QC").replace(",blank", ",BLANK"),
        SHEET.replace("+Fe", "'+Fe") + "mix.mzML,qc,\n",
    ],
)
def test_a_sheet_however_it_was_written(design, sheet):
    assert design(sheet) == (DESIGN, [])


def test_names_that_a_program_rewrote_and_names_with_dots(design):
    sheet = "run,group\n01-a,A\n7,B\ndose_0.5,C\ndose_0.25,NA\n"
    runs, _ = design(sheet, ["X01.a", "007", "dose_0.25", "dose_0.5"])
    assert [group for _, group in runs] == ["A", "B", "NA", "C"]


def test_what_only_one_side_has_gets_a_note_and_the_names_fill_in(design):
    runs, notes = design("run,sample_type\nblank_1,sample\nlost,qc\n", ["blank_1", "blank_2", "wt"])
    assert [kind for kind, _ in runs] == ["sample", "blank", "sample"]
    assert "no run is called 'lost'" in notes[0] and "no row for 'blank_2', 'wt'" in notes[1]
    assert "blanks: 'blank_2'; QCs: none; samples: 1" in notes[2]


@pytest.mark.parametrize(
    ("sheet", "message"),
    [
        ("", "needs a header"),
        ("run,sample_type\n", "has no runs"),
        ("run,weight\nmix,3\n", "needs the column 'run', and 'sample_type' or 'group'"),
        (SHEET.replace("sample_type", "sampel_type"), "'sampel_type'; did you mean 'sample_type'"),
        (SHEET.replace("group", "run"), "'run' twice"),
        (SHEET.replace("blank", "blnak"), "line 5: sample_type must be .* did you mean 'blank'"),
        (SHEET.replace("wild", "wild, old"), "line 2 has more cells"),
        (SHEET + ",qc,\n", "line 6 names no run"),
        (SHEET + "mix.mzML,blank,\n", "line 6: an earlier row says otherwise"),
        (SHEET + "mix,blank,\n", "line 6: an earlier row says otherwise"),
        ("run,group\nother,A\n", "names none of the runs: it has 'other'; the runs are 'wt_1.mzML'"),
        (b"PK\x03\x04", "is a workbook"),
    ],
)
def test_a_bad_sheet_is_refused_with_its_cause(design, sheet, message):
    with pytest.raises(FraggraphError, match=message):
        design(sheet)


def test_a_name_that_fits_two_runs_is_refused(design):
    with pytest.raises(FraggraphError, match="'A1' could be 'day 1/A1' or 'day 2/A1'"):
        design("run,group\nA1,x\n", ["day 1/A1", "day 2/A1"])


def test_a_row_of_another_folder_is_not_taken(design):
    runs, notes = design("run,group\n/data/day 1/A1,x\nday 2/A1,y\n", ["day 1/A1"])
    assert runs == [("sample", "x")] and "no run is called 'day 2/A1'" in notes[0]


def test_a_raw_file_is_a_run_and_an_export_only_if_the_sheet_says_so(save):
    files = [InputFile(Path(), name, name, kind) for name, kind in [("a", "mzml"), ("b", "mgf"), ("c", "mgf")]]
    assert [run.name for run in study_design([], files, None)[0]] == ["a"]
    runs, notes = study_design([], files, save("runs.csv", "file,sample_type\na.mzML.gz,sample\nb.mgf,blank\n"))
    assert [run[:2] for run in runs] == [("a", "sample"), ("b", "blank")]
    assert "only the ions that were fragmented" in notes[0]


@pytest.mark.parametrize("sheet", [SHEET, "run,group\n101,1\n102,1\n103,2\n"])
def test_a_sheet_among_the_spectra_is_not_read_as_spectra(save, sheet):
    save("a.mgf", "BEGIN IONS\nPEPMASS=76.0393\n30.0338 100\nEND IONS\n")
    found = find_inputs(save("design.csv", sheet).parent)
    assert found.skipped == (("design.csv", "a run sheet; it is used where runs names it"),)


def test_two_columns_of_one_name_stay_two_runs(tmp_path):
    path = tmp_path / "quant.csv"
    path.write_text("row ID,row m/z,row retention time,a Peak area,blank Peak area,a Peak area\n1,200.1,3,30,10,1\n")
    table = read_feature_table(path)
    assert list(table.runs) == read_run_names(path) == ["a", "blank", "a (2)"]
    assert table.abundances.tolist() == [[30, 10, 1]]
