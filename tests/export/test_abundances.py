"""Abundances, flags and kinds in the tables of a run."""

import csv
from dataclasses import replace

import pytest

import fraggraph
from fraggraph.cli import main
from fraggraph.export import abundances
from fraggraph.export.compound_files import summary_record
from fraggraph.export.summary import write_summary
from fraggraph.spectra.discovery.own_results import written_by_run
from fraggraph.spectra.study.design import StudyRun

TYPES = ["sample", "sample", "blank", "blank", "qc", "qc", "qc", "standard"]


@pytest.fixture
def summarize(tmp_path):
    """The results of compounds whose sample `leaf` has a feature table of these runs."""

    def summarize(compounds, runs, has_table=True):
        tables, names = ([{"sample": "leaf"}], [run.name for run in runs]) if has_table else ([], [])
        experiments = [{"name": "leaf", "feature_tables": tables, "runs": names}]
        write_summary(map(summary_record, compounds), tmp_path, experiments, runs)
        return fraggraph.load_results(tmp_path)

    return summarize


def cells(frame):
    return frame.astype(object).where(frame.notna(), None).to_numpy().tolist()


@pytest.mark.parametrize(
    ("areas", "expected"),
    [
        ((30, 10, 10, 2, 7, 10, 13, 0), ["", 3.0, 0.3]),
        ((29, 10, 2, 10, 90, 90, 90, 900), ["blank", 2.9, 0.0]),
        ((30, 10, 0, 0, 5, 10, 15, 0), ["unstable", None, 0.5]),
        ((0, 0, 4, 0, 0, 0, 3, 0), ["blank;unstable", 0.0, 1.732051]),
        ((30, 10, 0, 0, 0, 0, 0, 0), ["", None, None]),
        ((None, None, 4, None, 5, None, None, None), ["", None, None]),
        ((), ["", None, None]),
    ],
)
def test_the_blanks_and_the_qcs_raise_flags(summarize, rutin, areas, expected):
    runs = [StudyRun(f"run {number}", kind) for number, kind in enumerate(TYPES)]
    molecules = summarize([replace(rutin, abundances=areas)], runs).molecules
    assert cells(molecules[["flags", "blank_ratio", "qc_cv"]]) == [expected]


def test_a_molecule_has_its_main_ions_abundance(summarize, experiment, monkeypatch):
    monkeypatch.setattr(abundances, "_CHUNK_CELLS", 6)
    assert cells(summarize(experiment, list(map(StudyRun, "abc"))).abundances) == [
        ["leaf", "leaf:1", "C21H20O12", 1e6, 4e6, None],
        ["leaf", "leaf:5", "C27H30O16", 5e5, 0.0, 2e5],
        ["leaf", "leaf:6", "C20H32N6O12S2", None, None, None],
    ]


def test_the_same_ion_fills_in_other_runs_and_counts_once(summarize, family):
    sodiated, protonated = family[:2]
    again = replace(protonated, compound="9", role="adduct", abundances=(1e6, 4e6, 7.0))
    runs = list(map(StudyRun, "abc"))
    assert cells(summarize([*family, again], runs).abundances)[0][3:] == [1e6, 4e6, 7.0]
    assert cells(summarize([sodiated, replace(protonated, abundances=())], runs).abundances)[0][3:] == [
        3e5,
        1.2e6,
        None,
    ]


def test_files_that_are_runs_give_their_own_abundances(summarize, family):
    in_blank = replace(family[1], sample="water", role="adduct", abundance=2e6)
    runs = [StudyRun("leaf"), StudyRun("root"), StudyRun("water", "blank")]
    results = summarize([*family, in_blank], runs, has_table=False)
    assert cells(results.abundances)[0][3:] == [4e6, None, 2e6]
    assert cells(results.molecules[["flags", "blank_ratio"]]) == [["blank", 2.0]]
    assert list(summarize(family, [], has_table=False).abundances) == ["experiment", "molecule", "formula"]


def test_any_name_of_a_run_stays_text_and_keeps_its_numbers(summarize, rutin, tmp_path):
    names = ["formula", "=A1", "007", "name", 'a "b"\tc', "NA"]
    compound = replace(rutin, molecule="007", abundances=tuple(range(6)))
    results = summarize([compound], [StudyRun(name, group="-Fe") for name in names])
    columns = ["formula (run)", "=A1", "007", "name", 'a "b" c', "NA"]
    assert list(results.abundances)[3:] == list(results.runs["run"]) == columns
    assert cells(results.abundances) == [["leaf", "007", "C27H30O16", *range(6)]]
    assert set(results.runs["group"]) == {"-Fe"}
    for name in ("abundances.tsv", "runs.tsv"):
        with open(tmp_path / name, encoding="utf-8", newline="") as file:
            assert not [cell for row in csv.reader(file, delimiter="\t") for cell in row if cell[:1] in ("=", "-")]
        assert written_by_run(tmp_path / name, (tmp_path / name).relative_to(tmp_path))


@pytest.mark.parametrize("kind", ["salt_cluster", "background"])
def test_what_is_no_molecule_has_no_q_value_and_counts_in_none(write_results, experiment, kind, tmp_path):
    *family, rutin, other = experiment
    rutin = replace(rutin, notes=("a note", "unsure: too few fragments"))
    folder = write_results(*family, rutin, replace(other, kind=kind, q_value=None))
    results = fraggraph.load_results(folder)
    assert cells(results.molecules[["kind", "q_value", "doubt"]]) == [
        ["molecule", 0.02, ""],
        ["molecule", 0.16, "too few fragments"],
        [kind, None, ""],
    ]
    assert results.compounds["kind"].tolist() == ["molecule"] * 5 + [kind]
    assert (folder / "annotated.mgf").read_text("utf-8").count("KIND=") == 1
    for form, text in (("mztab", f"\tleaf:6\tnull\tnull\t{kind}\n"), ("network", f">{kind}<")):
        assert main(["export", str(folder), "--format", form, "-o", str(tmp_path / form)]) == 0
        assert text in (tmp_path / form).read_text("utf-8")
