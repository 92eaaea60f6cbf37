"""Suspect lists as databases export them."""

from pathlib import Path

import pytest

from fraggraph.annotate.candidates.suspects import load_suspects
from fraggraph.errors import FraggraphError

FAULTS = Path(__file__).parents[1] / "faults"


@pytest.fixture
def load(save):
    return lambda text: load_suspects(str(save("list.csv", text)))


def names(formulas):
    return {str(formula) for formula in formulas}


def test_an_odd_row_costs_that_row():
    suspects = load_suspects(str(FAULTS / "suspects.csv"))
    assert names(suspects.formulas) == {"C8H10N4O2", "C5H14NO", "C17H19ClN2S", "C8H9ClD5N5"}
    assert suspects.notes == ("suspects: 1 of 5 rows skipped, as no formula was read in them (line 3: 'N/A')",)


@pytest.mark.parametrize(
    ("written", "read"),
    [
        ("C5H14NO+", "C5H14NO"), ("C12H14N2+2", "C12H14N2"), ("C5H14NO.Cl", "C5H14NO"),
        ("2C17H19NO3.H2O4S.5H2O", "C17H19NO3"), ("C8H10N4O2·0.5H2O", "C8H10N4O2"), ("C9H13N * HCl", "C9H13N"),
        ("C16H19ClN2.C4H4O4", "C16H19ClN2 C4H4O4"), ("C8F17O3S-", "C8F17O3S C8HF17O3S"),
        ("C7H5O2.Na", "C7H5O2 C7H6O2"), ("C7H5NaO2", "C7H5NaO2 C7H6O2"), ("[C4H4O4]2-", "C4H4O4 C4H6O4"),
        ("C8H7D3N4O2", "C8H7D3N4O2"), ("C8H7[2H]3N4O2", "C8H7D3N4O2"), ("C8H7[2H3]N4O2", "C8H7D3N4O2"),
        ("C₈H₇²H₃N₄O₂", "C8H7D3N4O2"), ("C8 H10 N4 O2", "C8H10N4O2"), ("(CH3)2SO", "C2H6OS"),
        ("C7[13C]H10N4O2", "C7[13C]H10N4O2"), ("C2 13C3 H9 15N O4", "C2[13C]3H9[15N]O4"),
        ("[13C6]H14[15N2]O2.2HCl", "[13C]6H14[15N]2O2"), ("¹³C₃H₃NaO₃", "[13C]3H3NaO3 [13C]3H4O3"),
        ("C[13]5H5N[15]5", "[13C]5H5[15N]5"), ("[[13C]5H14NO]+", "[13C]5H14NO"), ("C6H12O6.2H2O", "C6H12O6"),
    ],
)  # fmt: skip
def test_cations_salts_and_labels(load, written, read):
    suspects = load(f"name\tMolecular Formula\nx\t{written}\n")
    assert (names(suspects.formulas), suspects.notes) == (set(read.split()), ())


@pytest.mark.parametrize("odd", ["", "Unspecified", "(C2H4O)nH2O", "C8H10N4[18O]O", '"C6H6', "#N/A", "C0", "12.5"])
def test_other_rows_are_counted(load, odd):
    suspects = load(f"name,formula\nodd,{odd}\ncaffeine,C8H10N4O2\n")
    assert names(suspects.formulas) == {"C8H10N4O2"}
    assert "1 of 2 rows skipped" in suspects.notes[0]


def test_a_list_without_a_formula_is_refused(load):
    with pytest.raises(FraggraphError, match=r"holds no formula \(line 1: 'caffeine'"):
        load("caffeine\nbenzene\n")


def test_a_long_list_is_searched_by_mass(load):
    counts = [(c, h, n, o) for c in range(5, 55) for h in range(2, 82, 2) for n in range(5) for o in range(10)]
    suspects = load("".join("C{}H{}N{}O{}\n".format(*row) for row in counts) + "N4O2C8H10\n")
    assert len(suspects.mass) == 100_001
    assert [str(formula) for formula in suspects.near(194.080376, 1e-5)] == ["C8H10N4O2"]
