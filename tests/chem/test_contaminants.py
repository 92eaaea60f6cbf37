import csv

import pytest

from fraggraph.chem.adduct import Adduct
from fraggraph.chem.contaminant_list import CONTAMINANTS
from fraggraph.chem.contaminants import contaminant_by_spectrum, contaminants_by_series
from fraggraph.chem.formula import Formula

TELLING = {ion: 1.0 for contaminant in CONTAMINANTS for ion in contaminant.fragments.split()}


def peg(units):
    return f"C{2 * units}H{4 * units + 2}O{units + 1}"


@pytest.mark.parametrize(
    ("formula", "mz", "fragments", "name"),
    [
        ("C24H38O4", 391.2843, "C8H5O3", "phthalate"),
        ("C24H38O4", 391.2843, "C8H4NaO3", "phthalate"),
        ("C22H43NO", 338.3417, "C22H41O", "erucamide"),
        ("C12H36O6Si6", 445.1200, "", "cyclic siloxane"),
        ("C11H32O6Si6", 429.0887, "", "siloxane, less methane"),
        ("C42H63O4P", 663.4537, "", "Irgafos 168 oxide"),
        ("C3H3NO2Zn", 149.9528, "", "metal with acetonitrile"),
        ("C4H5CuN2", 144.9821, "", "metal with acetonitrile"),
        ("C18H38O10", 415.2538, "C4H9O2", "polyethylene glycol"),
        ("C10H22O3", 191.1642, "C4H9O2", "polyethylene glycol ether"),
        ("C10H22O3", 191.1642, "C3H7O", "polypropylene glycol ether"),
    ],
)
def test_well_known_background_ions(formula, mz, fragments, name):
    assert Adduct.parse("[M+H]+").mz(Formula.parse(formula)) == pytest.approx(mz, abs=2e-4)
    assert contaminant_by_spectrum(formula, dict.fromkeys(fragments.split(), 1.0)) == name


@pytest.mark.parametrize(
    ("formula", "fragments"),
    [
        pytest.param("C24H38O4", {"C24H35O2": 1.0, "C8H5O3": 0.005}, id="an oxo bile acid"),
        pytest.param("C18H39NO2", {"C18H38NO": 1.0, "C2H6NO": 0.8}, id="sphinganine"),
        pytest.param("C18H35NO", {"C18H34N": 1.0, "C17H34N": 0.3}, id="sphingosine less water"),
        pytest.param("C12H22N2O2", {"C5H12N": 1.0, "C11H23N2O": 0.4}, id="a ring of two leucines"),
        pytest.param("C19H40O3", {}, id="chimyl alcohol"),
    ],
)
def test_a_natural_isomer_is_not_taken(formula, fragments):
    assert contaminant_by_spectrum(formula, fragments) is None


@pytest.mark.parametrize("formula", ["C16H32O2", "C18H36O2", "C6H14O6", "C3H8O3", "C5H11NO2", "C5H13NO", "C7H19N3"])
def test_common_metabolites_are_not_listed(formula):
    assert contaminant_by_spectrum(formula, TELLING) is None


def test_a_polymer_shows_by_three_members_in_a_row_and_homologs_do_not():
    phthalates = ["C16H22O4", "C17H24O4", "C18H26O4"]
    found = contaminants_by_series([*map(peg, (5, 6, 7, 10, 11)), *phthalates])
    assert found == dict.fromkeys(map(peg, (5, 6, 7)), "polyethylene glycol")


def test_the_telling_fragments_are_written_as_trees_write_them():
    assert all(str(Formula.parse(ion)) == ion for ion in TELLING)


@pytest.mark.parametrize("name", ["kidney_lipids", "mouse_liver"])
def test_no_labelled_metabolite_is_taken_by_its_formula(shared, name):
    with open(shared / "experiments" / name / "truth.tsv", encoding="utf-8") as file:
        formulas = {row["formula"] for row in csv.DictReader(file, delimiter="\t")}
    # The liver's labels hold one true plasticizer, tris(butoxyethyl) phosphate.
    assert {formula for formula in formulas if contaminant_by_spectrum(formula, {})} <= {"C18H39O7P"}
    assert not contaminants_by_series(formulas)
