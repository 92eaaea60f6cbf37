"""What is no molecule: salt clusters, and ions that are there all through the gradient."""

from dataclasses import replace
from pathlib import Path

import numpy as np
import pytest

import fraggraph
from fraggraph.annotate.settings import Settings
from fraggraph.chem.adduct import Adduct
from fraggraph.chem.formula import Formula
from fraggraph.experiment.link import link
from fraggraph.spectra.compound import Compound, Peaks

SALT_CLUSTERS = Path(__file__).parents[1] / "faults" / "ions" / "salt_clusters.mgf"
SILOXANE, SILOXANE_FRAGMENTS = "C12H36O6Si6", (73.0468, 341.0176, 359.0282, 429.0887)
GRADIENT = range(30, 600, 50)


def cluster(ion, *pieces, sign="+", seconds=None):
    """A simulated spectrum of a singly charged ion that breaks into these."""
    mz = [Adduct.parse(f"[M]{sign}").mz(Formula.parse(formula)) for formula in (ion, *pieces)]
    scan = Peaks(np.sort(mz[1:]), np.ones(len(pieces)))
    polarity = "positive" if sign == "+" else "negative"
    return Compound(ion, mz[0], (scan,), polarity=polarity, instrument="orbitrap", rt_seconds=seconds)


def test_the_formate_series_are_salt_clusters_without_a_q_value():
    annotations = fraggraph.annotate_experiment(fraggraph.read_spectra(SALT_CLUSTERS))
    ions = ["C2H2NaO4", "C3H3Na2O6", "C4H4Na3O8", "C3H3Na4O6", "C2H2K3O4"]
    assert [one.best.ion_formula for one in annotations] == ions
    assert {(one.kind, one.q_value) for one in annotations} == {("salt_cluster", None)}
    assert "a cluster of potassium formate, and no molecule" in annotations[-1].notes


@pytest.mark.parametrize(
    "compound",
    [
        cluster("Na4Cl3", "Na2Cl", "Na3Cl2"),
        cluster("Na2Cl3", "NaCl2", sign="-"),
        cluster("C6H9Na4O6", "C2H3Na2O2", "C4H6Na3O4"),
        cluster("C2H2K2NaO4", "CHK2O2", "CHKNaO2"),
        cluster("C3H3Ca2O6", "CHCaO2"),
        cluster("Na5S2O8", "Na3SO4"),
        cluster("C12H12Na13O24", "C3H3Na4O6", "C8H8Na9O16"),
    ],
    ids=lambda compound: compound.id,
)
def test_a_cluster_of_another_salt_is_known_by_its_pieces(compound):
    annotation = fraggraph.annotate_spectrum(compound)
    assert (annotation.kind, annotation.best.formula) == ("salt_cluster", str(Formula.parse(compound.id)))


def test_without_its_series_a_formate_anion_is_unsure_beside_trifluoroacetic_acid():
    annotation = fraggraph.annotate_spectrum(cluster("C2F3O2", "CF3", sign="-"))
    assert {tree.formula for tree in annotation.trees[:2]} == {"C2HF3O2", "C2H2NaO4"}
    assert annotation.best.probability < 0.9 and annotation.notes[-1].startswith("unsure: a rival formula")


def test_a_series_that_elutes_elsewhere_does_not_count():
    def probability(seconds):
        series = cluster("C4H4Na3O8", "C3H3Na2O6", "C2H2NaO4", sign="-", seconds=seconds)
        first = fraggraph.annotate_experiment([cluster("C2F3O2", "CF3", sign="-", seconds=40.0), series])[0]
        return next(tree.probability for tree in first.trees if tree.formula == "C2H2NaO4")

    assert probability(300.0) < 0.6 < 0.9 < probability(41.0)


@pytest.mark.parametrize("limit", [{"elements": "CHNOPS"}, {"adducts": ("[M+H]+", "[M+Na]+")}])
def test_the_users_limits_rule_clusters_out(limit):
    annotation = fraggraph.annotate_spectrum(cluster("C3H3Na4O6", "CHNa2O2"), settings=Settings(**limit))
    assert annotation.kind != "salt_cluster" and all(tree.formula != "C3H3Na4O6" for tree in annotation.trees)


@pytest.fixture
def sample(ion):
    """Molecules all along a gradient of ten minutes."""
    return [ion(f"m{n}", f"C{8 + n}H{13 + n % 2 * 2}NO{2 + n % 5}", "[M+H]+", 20.0 + 30 * n) for n in range(20)]


def siloxane(ion, seconds, **fields):
    fields = {"fragments": SILOXANE_FRAGMENTS, "abundance": 1e5, **fields}
    return ion(f"s{seconds}", SILOXANE, "[M+H]+", float(seconds), **fields)


def verdicts_of(shortlists, tables=None):
    return link(shortlists, Settings(), tables).verdicts


def test_an_ion_all_through_the_gradient_is_one_row_of_background(ion, sample):
    verdicts = verdicts_of([*(siloxane(ion, seconds) for seconds in GRADIENT), *sample])
    background, others = verdicts[: len(GRADIENT)], verdicts[len(GRADIENT) :]
    assert {(one.kind, one.q_value, one.readings[0].formula) for one in background} == {("background", None, SILOXANE)}
    assert len({one.molecule for one in background}) == 1
    assert {one.kind for one in others} == {"molecule"}
    # It does not count in the others' q-values either.
    wrong = np.mean([1 - one.readings[0].probability for one in others])
    assert max(one.q_value for one in others) == pytest.approx(wrong, abs=3e-4)


def test_a_peak_on_top_of_the_background_is_a_molecule(ion, sample):
    peak = siloxane(ion, 205, abundance=1e7)
    verdicts = verdicts_of([peak, *(siloxane(ion, seconds) for seconds in GRADIENT), *sample])
    assert [one.kind for one in verdicts[:2]] == ["molecule", "background"]


def test_a_tables_rows_show_that_an_ion_with_one_spectrum_is_background(ion, sample, write_table):
    shortlists = [siloxane(ion, 230), *sample]
    rows = [(one.compound.id, one.compound.precursor_mz, one.compound.rt_seconds, [1e5] * 6) for one in shortlists]
    again = [(f"r{seconds}", rows[0][1], seconds, [1e5] * 6) for seconds in GRADIENT if seconds != 230]
    assert verdicts_of(shortlists, write_table(rows))[0].kind == "molecule"
    assert verdicts_of(shortlists, write_table(rows + again))[0].kind == "background"


@pytest.mark.parametrize("case", ["few isomers", "unlike spectra", "a library", "nothing else"])
def test_isomers_are_no_background(ion, sample, case):
    isomers = [siloxane(ion, seconds) for seconds in GRADIENT]
    if case == "few isomers":
        isomers = isomers[::3]
    elif case == "unlike spectra":
        isomers = [siloxane(ion, seconds, fragments=(50 + seconds / 7, 60 + seconds / 3)) for seconds in GRADIENT]
    elif case == "a library":
        isomers = [replace(one, compound=replace(one.compound, formula=SILOXANE)) for one in isomers]
    assert {one.kind for one in verdicts_of(isomers + sample * (case != "nothing else"))} == {"molecule"}


def test_a_background_ion_helps_no_neighbor(ion, sample):
    unsure = ion("unsure", "C14H42O7Si7", "[M+H]+", 300.0, SILOXANE_FRAGMENTS, fit=0.0)

    def support(times):
        verdict = verdicts_of([unsure, *(siloxane(ion, seconds) for seconds in times), *sample])[0]
        return dict(verdict.readings[0].terms).get("neighbors", 0)

    assert support([100]) > 1 and support(GRADIENT) == 0


def test_an_unreadable_adduct_is_still_a_status():
    compound = replace(cluster("C3H3Na4O6", "CHNa2O2"), adduct="[M+Xx]+", polarity=None)
    assert fraggraph.annotate_spectrum(compound).status == "unknown_adduct"
