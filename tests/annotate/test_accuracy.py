"""Accuracy on a fixed subset of each reference set must not fall. The floors are two compounds below today's."""

from dataclasses import replace

import pytest

from fraggraph.annotate.settings import Settings
from fraggraph.learn.evaluate import evaluate, summarize
from fraggraph.learn.standards import read_standards


@pytest.mark.parametrize(
    ("name", "step", "hidden", "floor"),
    [
        ("dev", 7, (), 90),
        ("dev", 7, ("adduct", "instrument"), 86),
        ("libraries", 7, (), 88),
        ("natural", 2, (), 85),
        ("adducts", 5, (), 75),
        ("isotopes", 1, (), 94),
    ],
)
def test_top_1_holds(shared, name, step, hidden, floor):
    standards, _ = read_standards([shared / f"spectra/{name}.mgf"], shared / f"spectra/{name}.truth.tsv")
    subset = [replace(s, compound=replace(s.compound, **dict.fromkeys(hidden))) for s in standards[::step]]
    summary = summarize(evaluate(subset, Settings(top_k=1)))
    assert summary["top_1"] >= floor, summary
    assert summary["right_when_sure"] >= 90 and summary["optimal"] >= 98
