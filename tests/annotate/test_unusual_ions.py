"""Ions that are easily taken for other molecules: radicals, cations, complexes, labels, polyethers and rare adducts.

All spectra are simulated: those in ``faults/ions``, and those of other molecules of each kind.
"""

from dataclasses import replace
from pathlib import Path

import numpy as np
import pytest

from fraggraph.annotate.explain import explain
from fraggraph.annotate.rank import rank_compound
from fraggraph.annotate.settings import Settings
from fraggraph.chem.formula import Formula
from fraggraph.experiment.in_memory import annotate_together
from fraggraph.spectra.compound import Peaks
from fraggraph.spectra.inputs import read_path

from . import unusual_ions as simulated
from .unusual_ions import measure

FAULTS = Path(__file__).parents[1] / "faults" / "ions"
SURE = 0.9
TRACERS = ["[13C]5H9NO4", "[13C]11H12[15N]2O2", "C10H13[15N]5O4", "C6H14[15N]4O2"]
D7_LIPIDS = ["C41H73D7NO8P", "C26H45D7NO7P", "C38H67D7NO8P", "C23H39D7NO7P", "C51H89D7O6", "C36H61D7O5"]
INSTRUMENTS = pytest.mark.parametrize("instrument", ["orbitrap", "qtof"])
WITH_AND_WITHOUT_MS1 = pytest.mark.parametrize("has_ms1", [True, False])


def each(*kinds):
    return pytest.mark.parametrize("ion", [ion for kind in kinds for ion in kind], ids=lambda ion: ion.name)


def annotate(name, has_ms1=True, **settings):
    compounds = [one if has_ms1 else replace(one, ms1=None) for one in read_path(FAULTS / f"{name}.mgf")]
    return annotate_together(compounds, Settings(**settings))


def answers(annotations, field="formula"):
    return [getattr(one.trees[0], field) for one in annotations]


def rank(compound, **settings):
    """The first reading, and the notes as one text."""
    shortlist = rank_compound(compound, Settings(**settings))
    return shortlist.readings[0], " ".join(shortlist.compound.notes)


def test_radical_anions():
    annotations = annotate("radical_anions")
    right = ["C11H8O2", "C14H8O2", "C7H5N3O6", "C6H4N2O4", "C16H9NO2", "C10H6N2O4"]
    assert answers(annotations) == right and set(answers(annotations, "adduct")) == {"[M]-"}


@each(simulated.NITRO_RADICALS)
@INSTRUMENTS
@WITH_AND_WITHOUT_MS1
def test_a_radical_with_telling_losses_comes_first(ion, instrument, has_ms1):
    first, _ = rank(measure(ion, instrument, has_ms1))
    assert (first.formula, first.adduct) == (ion.formula, "[M]-")


@each(simulated.OTHER_RADICALS)
@INSTRUMENTS
def test_another_radical_is_first_or_named_or_unsure(ion, instrument):
    first, notes = rank(measure(ion, instrument))
    assert first.formula == ion.formula or first.probability < SURE or f"radical anion {ion.formula}" in notes


def test_a_nitrophenolate_is_no_radical():
    ion = simulated.Ion("nitrophenol", "C6H5NO3", "[M-H]-", "-NO:100 -NO2:20")
    first, notes = rank(measure(ion, "qtof"))
    assert (first.formula, first.adduct) == (ion.formula, "[M-H]-") and first.probability > SURE
    assert "radical" not in notes


def test_permanent_cations_are_named():
    right = [
        "C5H14NO as [M]+", "C7H16NO2 as [M]+", "C16H36N as [M]+", "C5H13ClN as [M]+", "C12H17N4OS as [M]+",
        "C12H17N4OS as [M+H]2+", "C12H14N2 as [M]2+",
    ]  # fmt: skip
    for annotation, reading in zip(annotate("permanent_cations"), right, strict=True):
        assert f"permanent cation {reading}" in " ".join(annotation.notes)
        assert reading in [f"{tree.formula} as {tree.adduct}" for tree in annotation.trees]


@each(simulated.CATIONS)
@INSTRUMENTS
def test_other_cations_are_named(ion, instrument):
    first, notes = rank(measure(ion, instrument))
    assert first.ion_formula == ion.ion_formula and f"permanent cation {ion.formula} as {ion.adduct}" in notes


@each(simulated.ZWITTERIONS_AND_AMINES)
def test_zwitterions_and_amines_stay_protonated(ion):
    shortlist = rank_compound(measure(ion), Settings())
    assert shortlist.readings[0].formula == ion.formula and "cation" not in " ".join(shortlist.compound.notes)
    assert sum(one.probability for one in shortlist.readings if one.adduct == "[M]+") < 0.05


@pytest.mark.parametrize("elements", ["auto", "CHNOPSFe[1]"])
def test_iron_complexes(elements):
    annotations = annotate("iron_complexes", elements=elements)
    assert answers(annotations, "ion_formula") == ["C25H46FeN6O8", "C34H32FeN4O4", "C10H12FeN2O8"]
    assert answers(annotations) == ["C25H45FeN6O8", "C34H32FeN4O4", "C10H13FeN2O8"]
    assert all("iron" in " ".join(one.notes) for one in annotations)


@pytest.mark.parametrize("elements", ["auto,D", "auto,Fe[1]"])
def test_elements_added_to_auto_leave_the_ms1_its_say(elements):
    assert answers(annotate("tracers", elements=elements)) == TRACERS
    assert all("Fe" in ion for ion in answers(annotate("iron_complexes", elements=elements), "ion_formula"))


def test_iron_in_elements_needs_no_ms1():
    annotations = annotate("iron_complexes", has_ms1=False, elements="CHNOPSFe[1]")
    assert answers(annotations, "ion_formula") == ["C25H46FeN6O8", "C34H32FeN4O4", "C10H12FeN2O8"]


def test_iron_is_named_where_the_elements_rule_it_out():
    for annotation in annotate("iron_complexes", elements="CHNOPS"):
        assert annotation.trees[0].probability < SURE and "iron" in " ".join(annotation.notes)


@pytest.mark.parametrize("stated_adduct", ["check", "trust"])
def test_spellings_of_an_iron_adduct(stated_adduct):
    annotations = annotate("iron_spellings", stated_adduct=stated_adduct)
    assert answers(annotations) == ["C25H48N6O8"] * 3 and answers(annotations, "adduct") == ["[M+Fe-2H]+"] * 3


@each(simulated.COMPLEXES)
@INSTRUMENTS
def test_another_complex_is_first_or_unsure(ion, instrument):
    first, notes = rank(measure(ion, instrument))
    assert first.ion_formula == ion.ion_formula or first.probability < SURE
    assert "iron" in notes or "Fe" not in ion.formula


@each(simulated.COMPLEXES[-4:])
def test_copper_nickel_and_zinc_show_in_the_isotope_pattern(ion):
    assert rank(measure(ion))[0].ion_formula == ion.ion_formula


def test_labels_that_the_ms1_shows():
    tracers, lipids = annotate("tracers"), annotate("d7_lipids")
    assert answers(tracers) == TRACERS
    assert all(
        one.trees[0].formula == own or one.trees[0].probability < 0.5
        for one, own in zip(lipids, D7_LIPIDS, strict=True)
    )
    assert all("label" in " ".join(one.notes) for one in (*tracers, *lipids))


@each(simulated.LABELLED)
@INSTRUMENTS
def test_other_labels_that_the_ms1_shows(ion, instrument):
    first, notes = rank(measure(ion, instrument))
    assert "label" in notes
    assert first.formula == ion.formula or (instrument == "qtof" and first.probability < SURE)


def test_a_missing_carbon_13_peak_shows_a_label_too():
    """Many exporters write the pattern from the precursor up."""
    for compound, formula in zip(read_path(FAULTS / "tracers.mgf"), TRACERS[:2], strict=False):
        above = compound.ms1.mz > compound.precursor_mz - 0.5
        survey = Peaks(compound.ms1.mz[above], compound.ms1.intensity[above])
        assert rank(replace(compound, ms1=survey))[0].formula == formula


@pytest.mark.parametrize("distance", [-0.99703, -1.00335, -1.00628, -1.99533])
def test_an_unrelated_peak_below_the_precursor_changes_no_clear_answer(distance):
    ion = simulated.ZWITTERIONS_AND_AMINES[3]
    compound = measure(ion)
    mz, intensity = compound.ms1.mz, compound.ms1.intensity
    survey = Peaks(np.append(mz[0] + distance, mz), np.append(0.06 * intensity[0], intensity))
    first, _ = rank(replace(compound, ms1=survey))
    assert first.formula == ion.formula and first.probability > SURE


def test_a_scan_without_isotope_peaks_shows_no_label():
    compound = measure(simulated.ZWITTERIONS_AND_AMINES[0])
    survey = Peaks(compound.precursor_mz + np.array([0, 3.3]), np.array([1, 0.001]))
    assert "label" not in rank(replace(compound, ms1=survey))[1]


@pytest.mark.parametrize("elements", ["CHNO[13C][11][15N][0-5]", "auto,[13C],[15N]"])
def test_labels_in_elements_need_no_ms1(elements):
    assert answers(annotate("tracers", has_ms1=False, elements=elements)) == TRACERS


def test_an_unlisted_labelled_formula_is_found_by_decomposition():
    assert answers(annotate("tracers", elements="HO[13C]N[15N]", formula_list="none"))[:2] == TRACERS[:2]


def test_labels_in_a_suspect_list_or_the_file_need_no_ms1(tmp_path):
    written = ["13C5H9NO4", "(13C)11H12(15N)2O2", "C10H13[15N5]O4", "C₆H₁₄¹⁵N₄O₂"]
    (tmp_path / "list.txt").write_text("\n".join(written), encoding="utf-8")
    assert answers(annotate("tracers", has_ms1=False, suspects=str(tmp_path / "list.txt"))) == TRACERS
    stated = [
        replace(one, ms1=None, formula=own) for one, own in zip(read_path(FAULTS / "tracers.mgf"), written, strict=True)
    ]
    assert answers(annotate_together(stated, Settings(known_formula="use"))) == TRACERS


def test_explain_says_how_to_search_a_label():
    compound, formula = replace(next(iter(read_path(FAULTS / "tracers.mgf"))), ms1=None), Formula.parse(TRACERS[0])
    explanation = explain(compound, formula, Settings(elements="CHNO"))
    assert "set elements=CHNO[13C][5]" in explanation.message and "it would have rank 1" in explanation.message


def test_doubly_charged_polyethers():
    assert answers(annotate("polymers")) == ["C52H106O27", "C56H114O29", "C60H122O21", "C69H140O24"]
    assert answers(annotate("polymers_no_ms1")) == ["C26H54O14", "C56H114O29", *["C39H80O14"] * 2, "C69H140O24"]


@each(simulated.POLYETHERS)
@INSTRUMENTS
@WITH_AND_WITHOUT_MS1
def test_other_polyethers_are_first_or_without_an_ms1_named(ion, instrument, has_ms1):
    first, notes = rank(measure(ion, instrument, has_ms1))
    assert first.formula == ion.formula or (not has_ms1 and f"polyether {ion.formula}" in notes)


@each(simulated.SODIATED_POLYETHERS)
@INSTRUMENTS
def test_a_sodiated_glycol_needs_no_ladder_where_the_ms1_shows_its_charge(ion, instrument):
    assert rank(measure(ion, instrument))[0].formula == ion.formula


@each(simulated.SHORT_POLYETHERS)
@WITH_AND_WITHOUT_MS1
def test_singly_charged_polyethers_stay_so(ion, has_ms1):
    first, _ = rank(measure(ion, "qtof", has_ms1))
    assert (first.formula, first.adduct) == (ion.formula, ion.adduct) and first.probability > SURE


def test_bicarbonate_adducts():
    annotations = annotate("bicarbonate")
    assert answers(annotations) == ["C42H82NO8P", "C46H84NO8P", "C24H50NO7P", "C39H79N2O6P"]
    assert set(answers(annotations, "adduct")) == {"[M+HCO3]-"}


@each(simulated.RARE_ADDUCTS)
@INSTRUMENTS
def test_a_rare_adduct_is_first_or_a_close_rival(ion, instrument):
    readings = rank_compound(measure(ion, instrument), Settings()).readings
    assert sum(one.probability for one in readings if (one.formula, one.adduct) == (ion.formula, ion.adduct)) > 0.1
