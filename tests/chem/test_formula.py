import numpy as np
import pytest
from pyteomics import mass

from fraggraph.annotate.settings import MOST_CHARGE
from fraggraph.chem import ion_types
from fraggraph.chem.adduct import Adduct
from fraggraph.chem.alphabet import Alphabet
from fraggraph.chem.elements import ISOTOPES, MASS
from fraggraph.chem.formula import Formula
from fraggraph.chem.limits import UNLIMITED, parse_elements
from fraggraph.errors import FraggraphError

CAFFEINE = Formula.parse("C8H10N4O2")


def test_element_table_equals_pyteomics():
    for symbol, rows in ISOTOPES.items():
        if heavy := {"D": ("H", 2), "[13C]": ("C", 13), "[15N]": ("N", 15)}.get(symbol):
            assert rows == [[mass.nist_mass[heavy[0]][heavy[1]][0], 1.0]]
            continue
        natural = [list(row) for number, row in sorted(mass.nist_mass[symbol].items()) if number and row[1] > 0]
        assert rows == natural


@pytest.mark.parametrize(("symbol", "nominal"), [("B", 11), ("Fe", 56), ("Se", 80), ("Br", 79)])
def test_the_most_abundant_isotope_is_monoisotopic(symbol, nominal):
    assert round(MASS[symbol]) == nominal


@pytest.mark.parametrize(
    ("text", "hill"), [("O2N4H10C8", "C8H10N4O2"), ("(CH3)2SO", "C2H6OS"), ("HCl", "ClH"), ("CHBrClF", "CHBrClF")]
)
def test_formulas_are_written_in_hill_order(text, hill):
    assert str(Formula.parse(text)) == hill


@pytest.mark.parametrize("text", ["", "c6h6", "C6Xx2", "C6H6)", "(C6H6", "C-1", "C0", "12"])
def test_malformed_formulas_are_refused(text):
    with pytest.raises(FraggraphError):
        Formula.parse(text)


def test_rows_of_counts_are_named_like_formulas():
    alphabet = Alphabet(["Na", "B", "Si"])
    rows = np.random.default_rng(0).integers(0, 3, (200, len(alphabet.symbols)))
    assert alphabet.names(rows) == [str(alphabet.formula(row)) for row in rows]


@pytest.mark.parametrize(
    ("spelling", "mz"),
    [
        ("[M+H]+", 195.08765),
        ("M+H", 195.08765),
        ("[M + Na]1+", 217.06960),
        ("[M+NH4]+", 212.11420),
        ("[M-H2O+H]+", 177.07709),
        ("[M]+", 194.07983),
        ("[2M+H]+", 389.16803),
        ("[M-H]-", 193.07310),
        ("[M+FA-H]-", 239.07858),
        ("[M+FA]-", 239.07858),
        ("[M+HAc]-", 253.09423),
        ("[M+Cl]-", 229.04978),
        ("[M+F]-", 213.07933),
        ("[2M-2H+Na]-", 409.13542),
    ],
)
def test_adduct_masses_count_the_electron(spelling, mz):
    adduct = Adduct.parse(spelling)
    assert adduct.mz(CAFFEINE) == pytest.approx(mz, abs=2e-5)
    assert adduct.molecule_mass(mz) == pytest.approx(CAFFEINE.mass, abs=2e-5)


def test_spellings_of_one_adduct_are_equal():
    assert Adduct.parse("[M+H-H2O]+") == Adduct.parse("[M-H2O+H]+") != Adduct.parse("[M+H]+")


def test_each_default_ion_type_is_listed_once_and_can_be_searched():
    """A second spelling of an ion type would silently replace the first one's share."""
    assert [adduct.name for adduct in ion_types.SHARES] == list(ion_types._PERCENT)
    assert all(abs(adduct.charge) <= MOST_CHARGE and share > 0 for adduct, share in ion_types.SHARES.items())


def test_element_limits():
    assert parse_elements("CH P[2]Cl[1-4]") == {"C": (0, UNLIMITED), "H": (0, UNLIMITED), "P": (0, 2), "Cl": (1, 4)}


@pytest.mark.parametrize("text", ["", "HNO", "CHXx", "CHC", "CHCl[4-1]", "CH[", "chno"])
def test_malformed_element_limits_are_refused(text):
    with pytest.raises(FraggraphError, match="elements"):
        parse_elements(text)


def test_labels_follow_their_elements_in_hill_order():
    texts = ["C2[13C]3H7ClD2N[15N]NaO4", "[13C]5H9NO4", "ClH4[15N]", "[13C]Cl4"]
    formulas = [Formula(dict(reversed(list(Formula.parse(text).items())))) for text in texts]
    alphabet = Alphabet.of(*formulas)
    assert list(map(str, formulas)) == alphabet.names(np.array(list(map(alphabet.counts, formulas)))) == texts
    assert formulas[1].mass == pytest.approx(mass.calculate_mass(formula="C[13]5H9NO4"), abs=1e-6)


def test_a_label_is_no_limit():
    assert parse_elements("C[13]H[13C][6][15N][1-2]") == {
        "C": (0, 13), "H": (0, UNLIMITED), "[13C]": (0, 6), "[15N]": (1, 2),
    }  # fmt: skip
    assert parse_elements("auto, D[9]") == parse_elements("auto") | {"D": (0, 9)}
