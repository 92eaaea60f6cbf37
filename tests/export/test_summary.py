import csv
import tracemalloc
from dataclasses import replace

import pandas as pd
import pytest

from fraggraph.chem.formula import Formula
from fraggraph.export.compound_files import summary_record
from fraggraph.export.losses import LOSS_NAMES
from fraggraph.export.report.html import write_report
from fraggraph.export.summary import SUMMARY_FILES, write_summary

IDS = ["18446744073709551615", "007", "-12", "NA", 'File:"a.raw", scan=3', "\u03b2-carotene"]


def read(path):
    with open(path, encoding="utf-8", newline="") as file:
        return list(csv.DictReader(file, delimiter="\t"))


def test_a_compound_and_a_failure_have_a_row_each(write_results, caffeine, failed):
    folder = write_results(caffeine, failed)
    good, bad = read(folder / "compounds.tsv")
    assert good == {
        "sample": "plate 1/A01", "compound": "17", "source_file": "plate 1/A01.mgf", "precursor_mz": "195.08765432",
        "rt_seconds": "182.4", "polarity": "positive", "n_peaks": "7", "status": "ok", "reason": "",
        "notes": "polarity assumed positive; isotope pattern used", "formula": "C8H10N4O2", "adduct": "[M+H]+",
        "ion_formula": "C8H11N4O2", "score": "6.7", "probability": "0.97", "explained_peaks": "5",
        "explained_intensity": "0.961165", "optimal": "true", "tree": "trees/plate 1/A01/17.json",
        "error_ppm": "0.246", "name": "Caffeine", "charge": "1", "isotope": "0", "ion_probability": "", "q_value": "",
        "listed": "false", "molecule": "", "role": "", "experiment": "", "kind": "molecule",
    }  # fmt: skip
    assert (folder / good["tree"]).is_file()
    assert (bad["status"], bad["reason"]) == (failed.status, failed.reason)
    assert {bad[column] for column in ("n_peaks", "formula", "probability", "optimal", "tree", "name")} == {""}


def test_candidates_are_ranked_from_one(write_results, caffeine, failed):
    rows = read(write_results(failed, caffeine) / "candidates.tsv")
    assert [list(row.values()) for row in rows] == [
        ["plate 1/A01", "17", "1", "C8H10N4O2", "[M+H]+", "6.7", "0.97", "true"],
        ["plate 1/A01", "17", "2", "C7H14O6", "[M+H]+", "-2.8", "0.02", "false"],
    ]


def test_fragments_name_direct_and_total_losses(write_results, caffeine, glucoside):
    rows = read(write_results(caffeine, glucoside) / "fragments.tsv")
    assert [(row["parent"], row["loss"], row["loss_name"], row["total_loss"]) for row in rows[:4]] == [
        ("", "", "", ""),
        ("0", "C2H3NO", "methyl isocyanate", "C2H3NO"),
        ("1", "CO", "carbon monoxide", "C3H3NO2"),
        ("2", "CHN", "hydrogen cyanide", "C4H4N2O2"),
    ]
    assert len(rows) == 5 + 3
    assert [(row["compound"], row["ion_formula"]) for row in rows if row["total_loss_name"] == "hexose"] == [
        ("007", "C15H11O7")
    ]


@pytest.mark.parametrize(
    ("name", "mass"),
    [("hexose", 162.0528), ("deoxyhexose", 146.0579), ("pentose", 132.0423), ("hexuronic acid", 176.0321),
     ("N-acetylhexosamine", 203.0794), ("sulfur trioxide", 79.9568), ("phosphoethanolamine", 141.0191)],
)  # fmt: skip
def test_named_losses_have_their_well_known_masses(name, mass):
    (formula,) = [formula for formula, its_name in LOSS_NAMES.items() if its_name == name]
    assert Formula.parse(formula).mass == pytest.approx(mass, abs=1e-4)


def test_the_table_beside_a_tree_has_every_candidates_fragments(write_results, caffeine):
    rows = read(write_results(caffeine) / "trees/plate 1/A01/17.tsv")
    assert [row["rank"] for row in rows] == ["1"] * 5 + ["2"] * 2
    assert sum(float(row["weight"]) for row in rows[1:5]) == pytest.approx(caffeine.trees[0].weight)
    assert (rows[1]["ion_formula"], rows[1]["mz"], rows[1]["parent_formula"]) == ("C6H8N3O", "138.0662", "C8H11N4O2")


@pytest.mark.parametrize("table", ["compounds", "candidates", "fragments"])
def test_ids_join_as_text(write_results, caffeine, table):
    folder = write_results(*(replace(caffeine, compound=compound) for compound in IDS))
    frame = pd.read_csv(folder / f"{table}.tsv", sep="\t", dtype=str, keep_default_na=False)
    assert list(frame["compound"].unique()) == IDS


def test_users_text_starts_no_formula_and_breaks_no_row(write_results, caffeine):
    text = "=1+1\t@x\n+y\udce9"
    odd = replace(caffeine, compound=text, sample=text, source_file=text, name=text, reason=text, notes=(text,))
    for path in write_results(odd).rglob("*.tsv"):
        rows = [line.split("\t") for line in path.read_text(encoding="utf-8").splitlines()]
        assert len({len(row) for row in rows}) == 1
        assert not [cell for row in rows for cell in row if cell.startswith(("=", "@", "+"))]


def test_a_molecule_has_one_row_with_its_main_ion_first(write_results, experiment, failed):
    elsewhere = replace(experiment[1], sample="root", experiment="root")
    folder = write_results(*experiment, failed, elsewhere)
    glucoside, *others = read(folder / "molecules.tsv")
    assert glucoside == {
        "experiment": "leaf", "molecule": "leaf:1", "formula": "C21H20O12", "probability": "0.98", "mass": "464.095476",
        "rt_seconds": "300.5", "compounds": "1;2;3;4", "adducts": "[M+H]+;[M+Na]+;[M+H-C6H10O5]+;[M+H]+",
        "roles": "main;adduct;in_source;isotopologue", "samples": "leaf;leaf;leaf;leaf", "n_compounds": "4",
        "q_value": "0.015", "listed": "true", "name": "", "features_without_msms": "90", "kind": "molecule",
        "flags": "", "blank_ratio": "", "qc_cv": "", "contaminant": "", "doubt": "",
    }  # fmt: skip
    assert [(row["experiment"], row["compounds"]) for row in others] == [("leaf", "5"), ("leaf", "6"), ("root", "1")]
    # The three in `leaf` are wrong with chances of 0.01, 0.02 and 0.3; `root` is judged alone.
    assert [row["q_value"] for row in others] == ["0.11", "0.01", "0.02"]
    rows = read(folder / "compounds.tsv")
    assert list(rows[3].items())[21:] == [
        ("charge", "1"), ("isotope", "1"), ("ion_probability", "0.995"), ("q_value", "0.004"), ("listed", "true"),
        ("molecule", "leaf:1"), ("role", "isotopologue"), ("experiment", "leaf"), ("kind", "molecule"),
    ]  # fmt: skip
    assert rows[5]["charge"] == "2"


@pytest.mark.parametrize("table", ["fragments.tsv", "trees/leaf/6.tsv"])
def test_fragments_have_probabilities_and_a_lost_proton_is_no_radical(write_results, doubly_charged, table):
    rows = read(write_results(doubly_charged) / table)
    assert [(row["loss"], row["loss_name"], row["probability"], row["charge"]) for row in rows] == [
        ("", "", "1.0", "2"),
        ("H2O", "water", "0.95", "2"),
        ("H", "", "0.6", "1"),
        ("C5H8NO3", "", "0.99", "1"),
    ]
    assert list(rows[0])[-2:] == ["probability", "charge"]


def test_an_empty_run_has_headers(tmp_path):
    assert write_summary([], tmp_path) == {}
    assert (tmp_path / "candidates.tsv").read_text("utf-8").split() == [
        "sample", "compound", "rank", "formula", "adduct", "score", "probability", "optimal",
    ]  # fmt: skip
    assert sorted(path.name for path in tmp_path.iterdir()) == sorted(SUMMARY_FILES)


def test_memory_grows_by_no_more_than_a_row_for_each_compound(tmp_path, caffeine, failed):
    def peak_memory(pairs):
        lines = [summary_record(caffeine), summary_record(failed)] * pairs
        tracemalloc.start()
        statuses = write_summary(lines, tmp_path)
        write_report(lines, tmp_path / "report.html")
        _, peak = tracemalloc.get_traced_memory()
        tracemalloc.stop()
        assert statuses == {"ok": pairs, "unsupported_charge": pairs}
        return peak

    assert peak_memory(900) - peak_memory(300) < 600 * 1200
    assert len(read(tmp_path / "compounds.tsv")) == 600
