"""Real features of the reference data. What is right for those of ``yeast`` is model-labelled."""

import random
from dataclasses import replace

import pytest

import fraggraph
from fraggraph.annotate.rank import rank_compound
from fraggraph.annotate.settings import Settings
from fraggraph.experiment.link import link
from fraggraph.spectra.compound import Peaks
from fraggraph.spectra.peaks.instrument_peaks import without_instrument_peaks


@pytest.fixture(scope="module")
def compounds(shared):
    return without_instrument_peaks(list(fraggraph.read_spectra(shared / "experiments" / "yeast" / "spectra")))


@pytest.fixture(scope="module")
def shortlists(compounds):
    return [rank_compound(compound, Settings()) for compound in compounds]


@pytest.fixture(scope="module", params=["without the table", "with the table"])
def yeast(request, shared, shortlists):
    tables = {"yeast_sirius": str(shared / "experiments" / "yeast" / "quant.csv")}
    verdicts = link(shortlists, Settings(), tables if request.param == "with the table" else None).verdicts
    return {int(one.compound.id): verdict for one, verdict in zip(shortlists, verdicts, strict=True)}


def test_the_salts_of_the_void_volume(yeast):
    ions = {59: "CHK2O2", 61: "C2H2K3O4", 51: "C2H2K2NaO4", **dict.fromkeys((149, 180, 212, 219), "H2K2O4P")}
    assert {feature: yeast[feature].readings[0].ion_formula for feature in ions} == ions
    assert {yeast[feature].kind for feature in ions} == {"salt_cluster"}


def test_amine_adducts_join_their_molecules(yeast):
    formulas = {247: "C8H18O5", 261: "C10H22O6", 280: "C9H20O4", 429: "C29H40O6", 236: "C8H15NO4"}
    assert [yeast[one].readings[0][:2] for one in formulas] == [(one, "[M+C2H8N]+") for one in formulas.values()]


def test_fragmented_isotope_peaks_join_their_molecules(yeast):
    for peak, monoisotopic in {36: 31, 75: 80, 94: 99, 202: 201}.items():
        assert (yeast[peak].role, yeast[peak].molecule) == ("isotopologue", yeast[monoisotopic].molecule)


def test_the_dimer_of_arginine_and_a_valine_isomer_joins_arginine(yeast):
    assert yeast[102].readings[0][:2] == ("C6H14N4O2", "[M+C5H11NO2+H]+")
    assert yeast[102].molecule == yeast[80].molecule


def test_decoys_are_seldom_sure(compounds, shortlists):
    """Every fifth precursor is moved by 30 to 60 ppm, with its MS1, so that every formula that fits is wrong."""
    rng, mixed = random.Random(1), list(shortlists)
    for place in range(0, len(compounds), 5):
        one = compounds[place]
        shift = one.precursor_mz * 1e-6 * rng.uniform(30, 60) * rng.choice((-1, 1))
        moved = replace(one, precursor_mz=one.precursor_mz + shift, ms1=Peaks(one.ms1.mz + shift, one.ms1.intensity))
        mixed[place] = rank_compound(moved, Settings())

    def sure(**settings):
        decoys = link(mixed, Settings(**settings)).verdicts[::5]
        return sum(bool(one.readings) and one.readings[0].probability >= 0.9 for one in decoys)

    assert sure() <= 2 < sure(link=False)
