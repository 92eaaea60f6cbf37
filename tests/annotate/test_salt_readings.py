"""Salt clusters among a compound's readings: their notes, their settings, and what ``explain`` says of them."""

from dataclasses import replace
from pathlib import Path

import numpy as np
import pytest

from fraggraph.annotate.explain import explain
from fraggraph.annotate.rank import rank_compound
from fraggraph.annotate.settings import Settings
from fraggraph.chem.formula import Formula
from fraggraph.experiment.explain import explain_stored
from fraggraph.experiment.in_memory import annotate_together
from fraggraph.spectra.compound import Peaks
from fraggraph.spectra.inputs import read_path

CLUSTERS = list(read_path(Path(__file__).parents[1] / "faults" / "ions" / "salt_clusters.mgf"))
IONS = ["C2H2NaO4", "C3H3Na2O6", "C4H4Na3O8", "C3H3Na4O6", "C2H2K3O4"]
POTASSIUM_FORMATE, ITS_ION = CLUSTERS[-1], Formula.parse(IONS[-1])


def test_explain_agrees_with_the_run():
    for stored, compound, ion in zip(annotate_together(CLUSTERS, Settings()), CLUSTERS, IONS, strict=True):
        explanation = explain_stored(stored, compound, Formula.parse(ion), Settings())
        assert explanation.cause == "first" and "have changed" not in explanation.message


def test_explain_names_the_cluster_that_beats_a_molecule():
    rival = next(one for one in rank_compound(POTASSIUM_FORMATE, Settings()).readings if not one.salt)
    explanation = explain(POTASSIUM_FORMATE, Formula.parse(rival.formula), Settings())
    assert explanation.cause == "outscored" and "C2H2K3O4 is a cluster of potassium formate" in explanation.message
    assert explanation.winner.trees[0].formula == "C2H2K3O4"


def test_explain_names_the_cluster_beside_a_molecule_that_was_not_ranked():
    explanation = explain(POTASSIUM_FORMATE, Formula.parse("C6H12O6"), Settings())
    assert explanation.cause == "mass error" and "a cluster of potassium formate" in explanation.message


@pytest.mark.parametrize("settings", [Settings(elements="CHNOPS"), Settings(adducts=("[M+H]+",))])
def test_explain_says_why_a_cluster_was_not_tried(settings):
    explanation = explain(POTASSIUM_FORMATE, ITS_ION, settings)
    assert explanation.cause == "salt cluster" and "potassium formate" in explanation.message


def test_elements_added_to_auto_leave_clusters_in():
    assert rank_compound(POTASSIUM_FORMATE, Settings(elements="auto,D")).readings[0].formula == str(ITS_ION)


@pytest.mark.parametrize("distance, height", [(1.9981, 22), (-0.997, 3), (1.9969, 35)])
def test_a_clusters_pattern_suggests_no_label_or_metal(distance, height):
    survey = Peaks(POTASSIUM_FORMATE.precursor_mz + np.array([0, distance]), np.array([100.0, height]))
    shortlist = rank_compound(replace(POTASSIUM_FORMATE, ms1=survey), Settings())
    assert shortlist.readings[0].salt and "suggests" not in " ".join(shortlist.compound.notes)
