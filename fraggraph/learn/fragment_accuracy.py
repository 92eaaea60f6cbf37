"""Measuring trees on spectra whose peaks are labelled."""

import csv
from collections.abc import Sequence
from dataclasses import replace
from pathlib import Path
from typing import NamedTuple

import numpy as np

from fraggraph.annotate.settings import Settings
from fraggraph.experiment.in_memory import annotate_compound
from fraggraph.results.annotation import Tree
from fraggraph.spectra.inputs import read_path

# A peak's label, where it is no formula.
NOISE, UNKNOWN = "noise", "unknown"
# A tree's peak takes the nearest label within this distance, since merging scans moves peaks.
_MATCH_DA = 0.02


class CheckedTree(NamedTuple):
    """A tree's fragments on labelled peaks: each one's probability, and whether it is right."""

    tree: Tree | None
    probability: list[float]
    is_right: list[bool]
    # The number of labelled peaks that have a formula.
    real_peaks: int


def check_trees(spectra: Path, peaks: Path, settings: Settings, step: int = 1) -> list[CheckedTree]:
    """Compare the tree of each ``step``-th spectrum's stated formula with its peaks' labels.

    ``peaks`` is a table with the columns compound, mz and ion_formula.
    """
    labels: dict[str, dict[float, str]] = {}
    with open(peaks, encoding="utf-8", newline="") as file:
        for row in csv.DictReader(file, delimiter="\t"):
            labels.setdefault(row["compound"], {})[float(row["mz"])] = row["ion_formula"]
    settings, checked = replace(settings, known_formula="use", stated_adduct="trust", top_k=1), []
    for compound in list(read_path(spectra))[::step]:
        own_labels, trees = labels[compound.id], annotate_compound(compound, settings).trees
        fragments = [one for one in trees[0].fragments if one.peak is not None] if trees else []
        nearest = [(one, _nearest(own_labels, one.mz)) for one in fragments]
        pairs = [(one, own_labels[mz]) for one, mz in nearest if abs(mz - one.mz) < _MATCH_DA]
        pairs = [(one, label) for one, label in pairs if label != UNKNOWN]
        real_peaks = sum(label not in (NOISE, UNKNOWN) for label in own_labels.values())
        is_right = [one.ion_formula == label for one, label in pairs]
        checked.append(
            CheckedTree(trees[0] if trees else None, [one.probability or 0 for one, _ in pairs], is_right, real_peaks)
        )
    return checked


def summarize_trees(checked: Sequence[CheckedTree]) -> dict[str, float]:
    """The trees' accuracy in percent.

    Precision is the right formulas over those given, and recall over the peaks that have one.
    """
    is_right = np.concatenate([np.array(one.is_right, bool) for one in checked])
    is_sure = np.concatenate([one.probability for one in checked]) >= 0.9
    shares = {
        "precision": is_right.mean(),
        "recall": is_right.sum() / sum(one.real_peaks for one in checked),
        "sure": is_sure.mean(),
        "right_when_sure": is_right[is_sure].mean(),
        "optimal": np.mean([bool(one.tree and one.tree.optimal) for one in checked]),
    }
    return {name: 100 * float(share) for name, share in shares.items()}


def _nearest(peaks: dict[float, str], mz: float) -> float:
    return min(peaks, key=lambda at: abs(at - mz))
