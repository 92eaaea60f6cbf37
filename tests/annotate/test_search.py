"""Adducts, isotope patterns, and what the user knows."""

from dataclasses import replace

import numpy as np
import pytest

from fraggraph.annotate.candidates.bottom_up import assemble
from fraggraph.annotate.model import load_model
from fraggraph.annotate.search import prepare
from fraggraph.annotate.settings import Settings
from fraggraph.chem.alphabet import Alphabet
from fraggraph.chem.formula import Formula
from fraggraph.chem.limits import parse_elements
from fraggraph.experiment.in_memory import annotate_compound
from fraggraph.spectra.compound import Peaks

DEFAULTS = Settings()
SUCROSE = {"C12H22NaO11": 50, "C6H12NaO6": 100, "C6H10NaO5": 60, "C6H11O5": 10, "C4H5O2": 5}


def first(compound, **settings):
    return annotate_compound(compound, Settings(**settings)).trees[0]


def survey(precursor, *steps):
    shift, intensity = np.array([(0, 1), *steps], dtype=float).T
    return Peaks(precursor + shift, intensity.copy())


def test_fragments_keep_or_lose_the_sodium(simulate):
    tree = first(simulate("C12H22O11", "[M+Na]+", SUCROSE))
    assert tree.formula == "C12H22O11" and {fragment.ion_formula for fragment in tree.fragments} == set(SUCROSE)


def test_without_an_adduct_the_spectrum_chooses(simulate, caffeine):
    tree = first(simulate("C12H22O11", "[M+Na]+", SUCROSE, hide_adduct=True))
    assert (tree.formula, tree.adduct) == ("C12H22O11", "[M+Na]+")
    assert first(caffeine(hide_adduct=True), adducts=("[M-H2O+H]+", "[M+NH4]+", "[M+H]+")).adduct == "[M+H]+"


def test_explanations_of_one_ion_share_the_probability(simulate):
    fragments = {"C9H7O2": 100, "C8H7O": 60, "C7H7": 50, "C5H5": 10}
    trees = annotate_compound(simulate("C9H6O2", "[M+H]+", fragments, hide_adduct=True), DEFAULTS).trees
    assert {(tree.formula, tree.adduct) for tree in trees[:2]} == {("C9H6O2", "[M+H]+"), ("C9H8O3", "[M-H2O+H]+")}
    assert trees[1].probability > 0.02 and trees[0].fragments == trees[1].fragments
    assert sum(tree.probability for tree in trees if tree.ion_formula == "C9H7O2") > 0.9


@pytest.mark.parametrize(
    ("formula", "adduct", "ion", "fragments"),
    [
        ("C15H10O5", "[2M-H]-", "C30H19O10", ["C15H9O5", "C14H9O3", "C7H3O4", "C8H5O"]),
        ("C5H14NO", "[M]+", "C5H14NO", ["C3H10N", "C3H8N", "C2H5O"]),
        ("C12H22O11", "[M+HCOO]-", "C13H23O13", ["C12H21O11", "C6H11O6", "C6H9O5", "C3H5O3"]),
        ("C6H12O6", "[M+F]-", "C6H12FO6", ["C6H11O6", "C3H5O3", "C2H3O2"]),
    ],
)
def test_molecule_adduct_and_ion_are_told_apart(simulate, formula, adduct, ion, fragments):
    tree = first(simulate(formula, adduct, dict.fromkeys(fragments, 50)))
    assert (tree.formula, tree.adduct, tree.ion_formula) == (formula, adduct, ion)
    assert {fragment.ion_formula for fragment in tree.fragments[1:]} == set(fragments)


@pytest.mark.parametrize(
    ("formula", "adduct", "element", "fragments"),
    [
        ("C10H30O5Si5", "[M+H]+", "Si", ["C9H27O5Si5", "C6H21O5Si4", "C5H15O5Si4", "C3H9Si"]),
        ("C5H11NO2Se", "[M+H]+", "Se", ["C5H9O2Se", "C4H10NSe", "C2H5Se", "C4H8NO2", "C3H6N"]),
        ("C19H25BN4O4", "[M-H2O+H]+", "B[1]", ["C13H12N3O", "C10H19BN3O2", "C5H3N2O"]),
        (
            "C25H45FeN6O8",
            "[M+H]+",
            "Fe[1]",
            ["C25H43FeN5O8", "C20H33FeN4O7", "C16H30FeN4O5", "C16H27FeN3O5", "C11H18FeN2O4"],
        ),
        ("C34H32FeN4O4", "[M]+", "Fe[1-1]", ["C32H29FeN4O2", "C30H26FeN4", "C29H23FeN4"]),
    ],
)
def test_further_elements_are_found_only_when_allowed(simulate, formula, adduct, element, fragments):
    compound = simulate(formula, adduct, dict.fromkeys(fragments, 50), instrument="orbitrap")
    assert formula in [tree.formula for tree in annotate_compound(compound, Settings(elements=f"CHNO{element}")).trees]
    assert formula not in [
        tree.formula for tree in annotate_compound(compound, Settings(elements="CHNOPS", top_k=50)).trees
    ]


def test_element_limits_are_hard_at_high_mass_too(simulate):
    compound = simulate("C27H30O16", "[M+H]+", {"C21H21O12": 20, "C15H11O7": 100})
    trees = annotate_compound(compound, Settings(elements="CHN[1-3]O[12]S[1]", top_k=50)).trees
    formulas = [Formula.parse(tree.formula) for tree in trees]
    assert formulas and all(1 <= f["N"] <= 3 and f["O"] <= 12 and set(f) <= set("CHNOS") for f in formulas)


def test_a_heavy_formula_is_assembled_from_fragment_and_loss(simulate):
    compound = simulate("C27H30O16", "[M+H]+", {"C21H21O12": 20, "C15H11O7": 100, "C6H11O4": 5})
    model, alphabet = load_model(), Alphabet()
    evidence = prepare(compound, DEFAULTS, model)[0][1]
    assert "C27H31O16" in alphabet.names(
        assemble(evidence, model, alphabet, alphabet.bounds(parse_elements("auto"))[1])
    )


def test_the_isotope_pattern_shows_chlorine(simulate):
    plain = simulate("C16H13ClN2O", "[M+H]+", {"C7H7": 10})
    ms1 = survey(plain.precursor_mz, (1.0031, 0.18), (1.9975, 0.34), (3.0003, 0.06))
    annotation = annotate_compound(simulate("C16H13ClN2O", "[M+H]+", {"C7H7": 10}, ms1=ms1), DEFAULTS)
    assert annotation.trees[0].formula == "C16H13ClN2O" and "isotope pattern used" in annotation.notes
    assert annotation.trees[0].predicted_isotopes[2].intensity == pytest.approx(0.34, abs=0.01)
    without = [tree.probability for tree in annotate_compound(plain, DEFAULTS).trees if tree.formula == "C16H13ClN2O"]
    assert annotation.trees[0].probability > sum(without) + 0.05


@pytest.mark.parametrize("steps", [[(1.003, 0.9)], [(1.003, 0.1), (1.997, 0.33)], [(1.003, 0.001)], []])
def test_a_poor_pattern_does_not_overrule_a_clear_spectrum(caffeine, steps):
    assert first(caffeine(ms1=survey(195.0877, *steps))).formula == "C8H10N4O2"


def test_a_formula_in_the_file_counts_only_when_asked(caffeine):
    compound = caffeine(stated_formula="C7H14O6")
    assert first(compound).formula == "C8H10N4O2"
    annotation = annotate_compound(compound, Settings(known_formula="use"))
    assert [tree.formula for tree in annotation.trees] == ["C7H14O6"] and "was used" in annotation.notes[0]


@pytest.mark.parametrize("stated", ["C6H6", "caffeine"])
def test_a_formula_that_cannot_be_used_is_noted_and_ignored(caffeine, stated):
    annotation = annotate_compound(caffeine(stated_formula=stated), Settings(known_formula="use"))
    assert annotation.trees[0].formula == "C8H10N4O2" and "was ignored" in annotation.notes[0]


def test_a_suspect_wins_a_close_case_and_not_a_clear_one(simulate, caffeine, tmp_path):
    vague = simulate("C22H24FN3O3S", "[M+H]+", {"C7H7": 10})
    runner_up = annotate_compound(vague, DEFAULTS).trees[1].formula
    (tmp_path / "list.txt").write_text(f"# mine\n{runner_up}\nC7H14O6\n")
    annotation = annotate_compound(vague, Settings(suspects=str(tmp_path / "list.txt")))
    assert annotation.trees[0].formula == runner_up and "suspect" in annotation.notes[-1]
    assert first(caffeine(), suspects=str(tmp_path / "list.txt")).formula == "C8H10N4O2"


@pytest.mark.parametrize(
    ("formula", "adduct", "fragments"),
    [
        ("C10H16N5O13P3", "[M-H]-", ["HO6P2", "O3P", "C10H12N5O9P2", "C5H4N5", "C5H7O9P2", "C10H14N5O10P2"]),
        ("C21H36N7O16P3S", "[M+H]+", ["C11H21N2O3S", "C10H16N5O10P2", "C5H6N5", "C10H13N5O6P"]),
        ("C15H11I4NO4", "[M-H]-", ["I", "C15H7I4O4", "C14H7I2O2", "C14H8I3O2"]),
        ("C10H30O5Si5", "[M+H]+", ["C9H27O5Si5", "C6H21O5Si4", "C5H15O5Si4", "C3H9Si"]),
        ("C5H11NO2Se", "[M+H]+", ["C5H9O2Se", "C4H10NSe", "C2H5Se", "C4H8NO2", "C3H6N"]),
        ("C42H82NO8P", "[M+CH3COO]-", ["C41H79NO8P", "C18H33O2", "C16H31O2", "C23H47NO7P", "C4H11NO4P"]),
    ],
)
def test_the_defaults_find_odd_molecules(simulate, formula, adduct, fragments):
    """ATP, coenzyme A, thyroxine, the siloxane D5, selenomethionine and a phosphatidylcholine."""
    compound = simulate(formula, adduct, dict.fromkeys(fragments, 50), instrument="orbitrap")
    tree = first(compound)
    assert (tree.formula, tree.listed) == (formula, True)
    assert formula in [tree.formula for tree in annotate_compound(compound, Settings(formula_list="none")).trees]


def test_a_binding_adduct_stands_and_an_ignored_one_does_not_count(simulate):
    compound = simulate("C12H22O11", "[M+Na]+", SUCROSE)
    mislabelled = replace(compound, adduct="[M+K]+", adduct_is_binding=True)
    assert first(mislabelled, stated_adduct="ignore").adduct == "[M+K]+"
    ignoring = Settings(stated_adduct="ignore")
    unbound, bare = replace(mislabelled, adduct_is_binding=False), replace(compound, adduct=None)
    assert annotate_compound(unbound, ignoring).trees == annotate_compound(bare, DEFAULTS).trees


def test_asking_for_more_candidates_changes_no_score(caffeine):
    few, many = (annotate_compound(caffeine(hide_adduct=True), Settings(top_k=k, link=False)).trees for k in (2, 60))
    assert len(many) == 60 and len({(tree.formula, tree.adduct) for tree in many}) == 60
    assert [tree.score for tree in few] == [tree.score for tree in many[:2]]
