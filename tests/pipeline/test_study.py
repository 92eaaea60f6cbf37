"""The study's design, through the workflow."""

import json

import pytest

import fraggraph
from fraggraph.errors import FraggraphError


def flags(results):
    return {row["compounds"]: row["flags"] for row in results.rows("molecules") if row["kind"] == "molecule"}


def test_names_serve_until_a_sheet_says_otherwise_and_only_the_tables_are_redone(run, spectra, results, capsys):
    table, sheet = spectra / "simulated_quant.csv", spectra / "simulated_runs.csv"
    run(feature_table=table)
    note = "blanks: 'blank.mzML'; QCs: 'qc_1.mzML', 'qc_2.mzML', 'qc_3.mzML'; samples: 8"
    assert note in capsys.readouterr().out and note in json.loads((results / "run.json").read_bytes())["notes"][0]
    assert [flags(results)[compound] for compound in ("1", "11", "21")] == ["", "unstable", "blank;contaminant"]
    main_row = table.read_text().splitlines()[7].split(",")
    adenosine = fraggraph.load_results(results).abundances.query("formula == 'C10H13N5O4'")
    assert adenosine.iloc[0, 3:].tolist() == list(map(float, main_row[3:]))

    trees = results.times("trees")
    for blank_is, expected in (("blank", "blank;contaminant"), ("standard", "contaminant")):
        sheet.write_text(sheet.read_text().replace(",blank,", f",{blank_is},"))
        run(feature_table=table, runs=sheet)
        assert set(run.jobs) == {"request", "ingest", "summarize", "report"}
        assert flags(results)["21"] == expected
    assert results.times("trees") == trees
    assert run(feature_table=table, runs=sheet) is None

    (copy := spectra / "copy.tsv").write_bytes(before := (results / "runs.tsv").read_bytes())
    run(feature_table=table, runs=copy)
    assert (results / "runs.tsv").read_bytes() == before


def test_a_sheet_without_its_table_is_refused_before_any_ranking(run, spectra):
    with pytest.raises(FraggraphError, match=r"names none of the runs.*give that as feature_table"):
        run(runs=spectra / "simulated_runs.csv")
    assert not run.jobs["rank"]
