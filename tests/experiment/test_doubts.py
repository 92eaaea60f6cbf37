"""Probabilities that hold at both ends, and the words for a doubtful answer."""

from dataclasses import replace

import numpy as np
import pytest

from fraggraph.annotate.settings import Settings
from fraggraph.chem.adduct import Adduct
from fraggraph.chem.alphabet import formula_key
from fraggraph.chem.formula import Formula
from fraggraph.experiment.link import link
from fraggraph.spectra.compound import Peaks

FRAGMENTS = (55.05, 69.07, 83.09, 97.1, 111.12)


def verdicts_of(shortlists, **settings):
    return link(shortlists, Settings(**settings)).verdicts


def only(shortlist, adduct="[M+H]+"):
    """Without the twins."""
    return replace(shortlist, readings=tuple(one for one in shortlist.readings if one.adduct == adduct))


def losing(shortlist, *losses, belief=0.95):
    """With a greedy tree whose fragments have lost these."""
    ion = Formula.parse(shortlist.readings[0].ion_formula)
    fragments = sorted((ion - Formula.parse(loss) for loss in losses), key=lambda fragment: fragment.mass)
    return replace(
        shortlist,
        readings=tuple(one._replace(tree=0) for one in shortlist.readings),
        peaks=Peaks(np.array([Adduct.parse("[M]+").mz(one) for one in fragments]), np.ones(len(losses))),
        fragments=np.array([list(map(formula_key, fragments))]),
        fragment_probability=np.full((1, len(losses)), belief, np.float32),
    )


@pytest.fixture(scope="module")
def acids(ion):
    """Series of oxidized fatty acids, which elute by chain length and all lose water and formic acid."""
    made = [
        ion(f"{carbons}:{bonds};{oxygens}", f"C{carbons}H{2 * (carbons - bonds)}O{oxygens}", "[M+H]+", seconds, fit=5.0)
        for carbons in range(10, 30)
        for bonds in range(3)
        for oxygens in (3, 4, 5)
        if (seconds := 25.0 * carbons - 9 * bonds - 16 * oxygens) and (carbons, bonds, oxygens) != (18, 1, 4)
    ]
    return [losing(only(one), "H2O", "CH2O2") for one in made]


def test_a_formula_that_nothing_in_the_experiment_confirms_is_not_sure(ion, acids):
    stranger = losing(only(ion("stranger", "C13H25N3OS", "[M+H]+", 300.0, fit=5.0)), "C5H9N3S", "C6H13N3S")
    assert verdicts_of([stranger])[0].readings[0].probability > 0.98
    verdict, *others = verdicts_of([stranger, *acids])
    assert verdict.readings[0].probability < 0.9 and verdict.notes[-1].startswith("unsure: ")
    assert np.mean([one.readings[0].probability > 0.98 for one in others]) > 0.95


@pytest.fixture
def weak_member(ion):
    return losing(only(ion("weak", "C18H34O4", "[M+H]+", 377.0, fit=-1.0)), "H2O", "CH2O2")


def test_a_weak_spectrum_that_fits_its_series_is_sure(weak_member, acids):
    assert verdicts_of([weak_member])[0].readings[0].probability < 0.3
    assert verdicts_of([weak_member, *acids])[0].readings[0].probability > 0.9


def test_no_series_makes_up_for_a_better_ion_that_the_settings_rule_out(weak_member, acids):
    outdone = replace(weak_member, none_score=3.0, excluded_score=2.9)
    assert verdicts_of([outdone, *acids])[0].readings[0].probability < 0.5


def test_no_series_makes_a_formula_sure_that_explains_no_peak(weak_member, acids):
    unexplained = losing(weak_member, "H2O", belief=0.1)
    assert 0.5 < verdicts_of([unexplained, *acids])[0].readings[0].probability < 0.9


def test_spectra_that_no_formula_explains_do_not_raise_each_other(ion):
    """Another ion was isolated with each, so their spectra are alike."""
    shortlists = [only(ion(f"{n}", "C5H6N2O5", "[M+H]+", 40.0 * n + 20, fit=fit)) for n, fit in enumerate((2, 0, 0, 0))]

    def probabilities(belief):
        verdicts = verdicts_of([losing(one, "H2O", "CO2", "CH2O2", belief=belief) for one in shortlists])
        return [verdict.readings[0].probability for verdict in verdicts[1:]]

    assert max(probabilities(belief=0.1)) < 0.45 and min(probabilities(belief=0.9)) > 0.7


@pytest.mark.parametrize(("seconds", "formula"), [(377.0, "C18H34O4"), (60.0, "C19H30N4")])
def test_a_series_decides_between_two_ions_where_it_elutes(ion, acids, seconds, formula):
    unsure = only(ion("unsure", "C18H34O4", "[M+H]+", seconds, rivals={"C19H31N4": 9.0}))
    same_errors = replace(unsure, readings=tuple(one._replace(error_ppm=0.0) for one in unsure.readings))
    assert verdicts_of([same_errors, *acids])[0].readings[0].formula == formula


def test_heavy_ions_that_take_ammonium_do_not_pass_it_to_light_ones(ion):
    def sure(name, formula, adduct):
        return only(ion(name, formula, adduct), adduct)

    heavy = [sure(f"tg{n}", f"C{50 + n % 10}H{80 + n // 10 * 2}O6", "[M+NH4]+") for n in range(200)]
    light = [sure(f"m{n}", f"C{14 + n % 8}H{15 + n // 8 * 2}N3S", "[M+H]+") for n in range(40)]
    unsure = [ion("carnitine", "C17H33NO4", "[M+H]+"), ion("glyceride", "C55H96O8", "[M+NH4]+")]
    assert [one.readings[0].adduct for one in verdicts_of(unsure + heavy + light)[:2]] == ["[M+H]+", "[M+NH4]+"]


@pytest.mark.parametrize("top_k", [1, 5])
@pytest.mark.parametrize(
    ("fields", "has_twins", "cause"),
    [
        ({}, True, "a rival adduct, C10H13NO5 as [M+NH4]+ at 0.08"),
        ({"rivals": {"C11H13N6O": 7.5}}, False, "a rival formula, C11H12N6O as [M+H]+ at 0.38"),
        ({"fit": 1.0, "fragments": FRAGMENTS[:2]}, False, "too few fragments (2) to confirm a formula"),
        ({"fit": 1.0, "fragments": FRAGMENTS}, False, "nothing fits well enough to rule out a chance match"),
        ({}, False, None),
    ],
)
def test_a_doubtful_answer_says_why(ion, fields, has_twins, cause, top_k):
    shortlist = ion("one", "C10H16N2O5", "[M+H]+", **fields)
    (verdict,) = verdicts_of([shortlist if has_twins else only(shortlist)], top_k=top_k)
    assert verdict.notes == ((f"unsure: {cause}",) if cause else ())
