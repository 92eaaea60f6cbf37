"""An instrument's peak changes no answer, in the workflow and in memory."""

import json
from dataclasses import replace

import pytest

import fraggraph
from fraggraph.chem.formula import Formula
from fraggraph.cli import main

PROTON = 1.007276


def amino_acids(carbons, noise=True):
    """MGF of homologs of glycine, which lose formic acid and then ammonia. The noise is their base peak."""
    blocks = []
    for count in carbons:
        mz = Formula({"C": count, "H": 2 * count + 1, "N": 1, "O": 2}).mass + PROTON
        peaks = f"{mz - 63.03203:.5f} 30\n{mz - 46.00548:.5f} 100\n" + f"{96.833 + count % 7 / 1000} 900\n" * noise
        blocks.append(f"BEGIN IONS\nFEATURE_ID={count}\nPEPMASS={mz:.5f}\nCHARGE=1+\n{peaks}END IONS\n")
    return "".join(blocks)


@pytest.fixture
def spectra(tmp_path):
    (folder := tmp_path / "spectra").mkdir()
    (folder / "a.mgf").write_text(amino_acids(range(5, 27)))
    return folder


def test_the_answers_are_those_of_spectra_without_it(run, spectra, results, tmp_path, capsys):
    run(elements="CHNO")
    (peak,) = json.loads((results / "run.json").read_bytes())["instrument_peaks"]
    assert (peak["experiment"], round(peak["mz"], 2), peak["compounds"]) == ("a", 96.84, 22)
    (tmp_path / "a.mgf").write_text(amino_acids(range(5, 27), noise=False))
    settings = fraggraph.Settings(elements="CHNO")
    noisy, clean = (
        fraggraph.annotate_experiment(fraggraph.read_spectra(folder / "a.mgf"), settings=settings)
        for folder in (spectra, tmp_path)
    )
    for stored, in_memory, expected in zip(fraggraph.load_results(results), noisy, clean, strict=True):
        assert stored.peaks == in_memory.peaks
        assert tuple(peak for peak in stored.peaks if peak.reason != "instrument") == expected.peaks != stored.peaks
        assert (stored.best.score, stored.best.explained_intensity) == (pytest.approx(expected.best.score), 1.0)
        assert replace(in_memory, peaks=(), trees=()) == replace(expected, peaks=(), trees=())
        assert all(stored.peaks[ion.peak].mz == ion.mz for ion in stored.best.fragments[1:])
    assert "\n96.83" not in (results / "annotated.mgf").read_text("utf-8")
    assert main(["explain", str(results), "6", "C5H9NO3"]) == 0
    assert "unexplained: instrument" in capsys.readouterr().out


def test_a_new_file_costs_only_the_compounds_whose_peaks_it_changes(run, spectra, results, tmp_path):
    sheet = tmp_path / "sheet.csv"
    sheet.write_text("file,experiment\na.mgf,both\n")
    run(samples=sheet, elements="CHNO")
    sheet.write_text("file,experiment\na.mgf,both\nb.mgf,both\n")
    (spectra / "b.mgf").write_text(amino_acids([27, 28]).replace("96.833", "96.832"))
    assert run(samples=sheet, elements="CHNO") == 2
    # Now it is in only half of the spectra.
    (spectra / "b.mgf").write_text(amino_acids(range(5, 27), noise=False))
    assert run(samples=sheet, elements="CHNO") == 44
    assert not json.loads((results / "run.json").read_bytes())["instrument_peaks"]
