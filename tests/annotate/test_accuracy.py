"""Accuracy on fixed subsets of real spectra must not fall. A floor allows two more misses, or one in `isotopes`."""

from dataclasses import replace

import pytest

from fraggraph.annotate.settings import Settings
from fraggraph.learn.evaluate import evaluate, summarize
from fraggraph.learn.fragment_accuracy import check_trees, summarize_trees
from fraggraph.learn.standards import read_standards


@pytest.mark.parametrize(
    ("name", "step", "hidden", "floor"),
    [
        ("dev", 7, (), 96),
        ("dev", 7, ("adduct", "instrument"), 92.5),
        ("libraries", 7, (), 94),
        ("natural", 2, (), 95.7),
        ("adducts", 5, (), 83),
        ("classes", 4, (), 86),
        ("isotopes", 1, (), 98),
    ],
)
def test_top_1_holds(shared, name, step, hidden, floor):
    standards, _ = read_standards([shared / f"spectra/{name}.mgf"], shared / f"spectra/{name}.truth.tsv")
    subset = [replace(s, compound=replace(s.compound, **dict.fromkeys(hidden))) for s in standards[::step]]
    summary = summarize(evaluate(subset, Settings(top_k=1)))
    assert summary["top_1"] >= floor, summary
    assert summary["right_when_sure"] >= 90 and summary["optimal"] >= 98


@pytest.mark.parametrize(("name", "precision", "recall"), [("fragments_simulated", 92, 91), ("fragments_raw", 96, 92)])
def test_fragments_stay_right(shared, name, precision, recall):
    files = [shared / f"spectra/{name}{suffix}" for suffix in (".mgf", ".peaks.tsv")]
    summary = summarize_trees(check_trees(*files, Settings(), step=2))
    assert summary["precision"] >= precision and summary["recall"] >= recall, summary
    assert summary["right_when_sure"] >= 96 and summary["optimal"] == 100
