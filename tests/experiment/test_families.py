"""Small experiments, each with one thing to find or to leave alone."""

from dataclasses import replace

import numpy as np
import pytest

from fraggraph import FraggraphError
from fraggraph.annotate.settings import Settings
from fraggraph.chem.adduct import Adduct
from fraggraph.chem.formula import Formula
from fraggraph.experiment.link import link
from fraggraph.results.shortlist import Shortlist
from fraggraph.spectra.compound import Compound, Peaks

SUGAR, DRUG = "C16H22O9", "C14H20ClNO2"
FRAGMENTS = (85.0284, 97.0284, 127.039, 197.0808)


def mz(formula, adduct):
    return Adduct.parse(adduct).mz(Formula.parse(formula))


def answers(shortlists, tables=None, **settings):
    verdicts = link(shortlists, Settings(**settings), tables).verdicts
    return [(verdict.readings[0].formula, verdict.readings[0].adduct) for verdict in verdicts], verdicts


@pytest.fixture
def family(ion):
    """Alone, the second would be the [M+H]+ of C16H25NO9."""
    return [
        ion("h", SUGAR, "[M+H]+", 100.0, FRAGMENTS),
        ion("nh4", SUGAR, "[M+NH4]+", 100.2, (*FRAGMENTS, mz(SUGAR, "[M+H]+"))),
        ion("na", SUGAR, "[M+Na]+", 99.9),
    ]


def test_an_answer_that_changes_names_the_features_that_changed_it(family):
    found, verdicts = answers(family)
    assert found == [(SUGAR, "[M+H]+"), (SUGAR, "[M+NH4]+"), (SUGAR, "[M+Na]+")]
    (note,) = verdicts[1].notes
    assert note.startswith("alone it was C16H25NO9 [M+H]+") and "h [M+H]+" in note and "na [M+Na]+" in note
    main = verdicts[1].links[0]
    assert (main.compound, main.role, main.rt_difference, main.shared_peaks) == ("h", "main", -0.2, 4)


def test_features_minutes_apart_stay_apart(family):
    family[1] = replace(family[1], compound=replace(family[1].compound, rt_seconds=220.0))
    found, verdicts = answers(family)
    assert found[1] == ("C16H25NO9", "[M+H]+") and not verdicts[1].links


def test_a_sure_member_gives_an_unsure_one_its_formula(ion):
    # The spectrum of the sodium adduct prefers an ion with C2 for NaH.
    unsure = ion("na", SUGAR, "[M+Na]+", 100.1, fit=5, rivals={"C18H21O9": 4})
    assert unsure.readings[0].formula == "C18H20O9"
    assert answers([ion("h", SUGAR, "[M+H]+", 100.0), unsure])[0][1] == (SUGAR, "[M+Na]+")


def test_a_doubly_charged_ion_that_was_ranked_as_singly_charged(ion):
    big, others = "C30H44N8O10", [ion(f"x{n}", f"C{20 + n}H30O5", "[M+H]+", 300.0 + 40 * n) for n in range(3)]
    double = ion("z2", "C16H22N2O6", "[M+H]+", 100.1, FRAGMENTS, fit=0)
    double = replace(double, compound=replace(double.compound, precursor_mz=mz(big, "[M+2H]2+")))
    found, _ = answers([ion("h", big, "[M+H]+", 100.0, FRAGMENTS), ion("na", big, "[M+Na]+", 100.0), double, *others])
    assert found[2] == (big, "[M+2H]2+")


@pytest.mark.parametrize(("step", "height", "isotope"), [(1.00335, 0.15, 1), (1.99705, 0.32, 2)])
def test_a_fragmented_isotope_peak_gets_its_molecules_formula(ion, step, height, isotope):
    heavy = ion("heavy", "C15H14N2O3", "[M+H]+", 100.1, FRAGMENTS, fit=2, abundance=1e6 * height)
    heavy = replace(heavy, compound=replace(heavy.compound, precursor_mz=mz(DRUG, "[M+H]+") + step))
    found, verdicts = answers([ion("light", DRUG, "[M+H]+", 100.0, FRAGMENTS, abundance=1e6), heavy])
    assert (found[1], verdicts[1].readings[0].isotope, verdicts[1].role) == ((DRUG, "[M+H]+"), isotope, "isotopologue")
    assert abs(verdicts[1].readings[0].error_ppm) < 0.1


@pytest.fixture
def glycoside(ion, family):
    aglycone = ion("aglycone", "C10H12O4", "[M+H]+", 100.1, FRAGMENTS[:3])
    return [*family, aglycone]


def test_an_in_source_fragment_is_written_as_a_loss(glycoside):
    found, verdicts = answers(glycoside)
    assert (found[3], verdicts[3].role) == ((SUGAR, "[M+H-C6H10O5]+"), "in_source")
    assert verdicts[3].readings[0].ion_formula == "C10H13O4"


def test_a_list_of_adducts_is_a_hard_limit(glycoside):
    allowed = ("[M+H]+", "[M+Na]+")
    narrowed = [replace(one, readings=tuple(r for r in one.readings if r.adduct in allowed)) for one in glycoside]
    _, verdicts = answers(narrowed, adducts=allowed)
    assert {reading.adduct for verdict in verdicts for reading in verdict.readings} == set(allowed)
    assert verdicts[0].molecule == verdicts[2].molecule


def test_elements_are_a_hard_limit_on_what_a_family_hands_on(ion):
    # The first has its formula from the user, whatever the limits.
    given = ion("h", DRUG, "[M+H]+", 100.0)
    given = replace(given, readings=given.readings[:1], none_score=-np.inf)
    other = ion("na", "C13H20O6", "[M+Na]+", 100.0, fit=1)
    other = replace(other, compound=replace(other.compound, precursor_mz=mz(DRUG, "[M+Na]+")))
    assert answers([given, other])[0] == [(DRUG, "[M+H]+"), (DRUG, "[M+Na]+")]
    assert all("Cl" not in reading.formula for reading in answers([given, other], elements="CHNO")[1][1].readings)


@pytest.mark.parametrize("how", ["sheet", "trust"])
def test_a_binding_adduct_stays(glycoside, how):
    for position in (1, 3):
        one = glycoside[position]
        compound = replace(one.compound, adduct="[M+H]+", adduct_is_binding=how == "sheet")
        glycoside[position] = replace(one, compound=compound, readings=one.readings[:1])
    _, verdicts = answers(glycoside, stated_adduct="trust" if how == "trust" else "check")
    assert [[r.adduct for r in verdicts[position].readings] for position in (1, 3)] == [["[M+H]+"]] * 2


def test_a_family_overrules_the_files_adduct_with_a_note(ion, family):
    family[1] = ion("nh4", SUGAR, "[M+NH4]+", 100.2, (*FRAGMENTS, mz(SUGAR, "[M+H]+")), stated="[M+H]+")
    found, verdicts = answers(family)
    assert found[1] == (SUGAR, "[M+NH4]+")
    assert verdicts[1].notes[0] == "the file's adduct [M+H]+ was overruled: [M+NH4]+ fits better"


@pytest.mark.parametrize(("stated", "trust"), [("[M+H]+", (0, 0.3)), (None, (0.97, 1))])
def test_trust_in_a_files_adducts_is_learned(ion, stated, trust):
    """Each sodium adduct has a protonated rival that fits a twentieth or a two-thousandth as well."""
    listed = [ion(f"h{n}", f"C{10 + n}H20O5", "[M+H]+", stated="[M+H]+") for n in range(40)]
    for n in range(40):
        rivals = {f"C{12 + n}H19O6": 5.0 if n % 2 else 0.4}
        listed.append(ion(f"na{n}", f"C{10 + n}H20O6", "[M+Na]+", rivals=rivals, stated=stated or "[M+Na]+"))
    linked = link(listed, Settings())
    assert trust[0] <= linked.summary["stated_adduct_trust"] <= trust[1]
    assert all(verdict.readings[0].adduct == "[M+Na]+" for verdict in linked.verdicts[40:])


def test_a_table_brings_times_and_features_without_spectra(ion, write_table):
    areas = np.array([10, 50, 20, 90, 5, 30])
    rows = [(name, mz(SUGAR, adduct), 120, areas * (n + 1)) for n, (name, adduct) in enumerate(
        {"1": "[M+NH4]+", "2": "[M+H]+", "3": "[M+Na]+", "4": "[M+K]+"}.items())]  # fmt: skip
    tables, lone = write_table(rows), [ion("1", SUGAR, "[M+NH4]+")]
    found, (verdict,) = answers(lone, tables)
    assert (found, verdict.rt_seconds, verdict.abundances) == ([(SUGAR, "[M+NH4]+")], 120, tuple(areas))
    links = {one.compound: (one.adduct, one.has_spectrum, one.correlation) for one in verdict.links}
    assert links == {"2": ("[M+H]+", False, 1), "3": ("[M+Na]+", False, 1), "4": ("[M+K]+", False, 1)}
    found, (verdict,) = answers(lone, tables, link=False)
    assert (found, verdict.rt_seconds, verdict.links) == ([("C16H25NO9", "[M+H]+")], 120, ())


def test_a_table_of_other_features_is_refused(family, write_table):
    tables = write_table([(n, 500 + n, 100, [1] * 6) for n in range(3)])
    with pytest.raises(FraggraphError, match=r"quant\.csv"):
        link(family, Settings(), tables)


def test_other_ions_in_the_ms1_settle_the_adduct(ion):
    others = Peaks(np.array([mz(SUGAR, adduct) for adduct in ("[M+H]+", "[M+Na]+", "[M+K]+")]), np.ones(3))
    found, (verdict,) = answers([ion("1", SUGAR, "[M+NH4]+", ms1_others=others)])
    assert found == [(SUGAR, "[M+NH4]+")] and "MS1 peaks (" in verdict.notes[0] and "381.1156" in verdict.notes[0]


def test_an_ion_measured_in_several_runs_is_one_molecule(ion):
    runs = [
        ion(f"{n}", f"C{10 + n}H20O5", "[M+H]+", 30.0 * n + 20 + drift, FRAGMENTS, sample=f"run{drift}")
        for n in range(20)
        for drift in (0, 1, 2)
    ]
    _, verdicts = answers(runs)
    assert [len({one.molecule for one in verdicts[n : n + 3]}) for n in range(0, 60, 3)] == [1] * 20
    assert len({verdict.molecule for verdict in verdicts}) == 20


def series(ion, fits):
    """Homologues with the same fragments, each with a rival whose fit is 8. The rivals are a series too."""
    return [
        ion(f"{n}", f"C{20 + n}H{34 + 2 * n}O8", "[M+H]+", None, FRAGMENTS, fit, {f"C{21 + n}H{31 + 2 * n}N4O4": 8.0})
        for n, fit in enumerate(fits)
    ]


def test_a_sure_member_anchors_its_series(ion):
    found, verdicts = answers(series(ion, [14, 7.5, 7.5]))
    assert [formula for formula, _ in found] == ["C20H34O8", "C21H36O8", "C22H38O8"]
    assert "neighbors (0" in verdicts[1].notes[0] and verdicts[1].neighbors[0].difference == "-CH2"
    assert verdicts[1].ion_probability < verdicts[0].ion_probability


def test_a_series_does_not_vouch_for_itself(ion):
    shortlists = series(ion, [6.5] * 12)
    alone, linked = (answers(shortlists, link=choice)[1] for choice in (False, True))
    assert 0.75 < alone[0].ion_probability < 0.9
    assert max(one.ion_probability for one in linked) < max(one.ion_probability for one in alone) + 0.01


def test_a_list_without_times_shares_its_sure_formulas(ion):
    sodium = ion("na", SUGAR, "[M+Na]+", fit=5, rivals={"C18H21O9": 4})
    found, verdicts = answers([ion("h", SUGAR, "[M+H]+", stated="[M+H]+"), sodium])
    assert found[1] == (SUGAR, "[M+Na]+") and verdicts[1].notes[0].endswith("another ion of this formula (h)")
    assert not verdicts[1].links


@pytest.mark.parametrize(("belief", "is_sure"), [(0.9, True), (0.1, False)])
def test_a_family_is_sure_only_if_a_member_explains_a_fragment(family, belief, is_sure):
    with_trees = [
        replace(one, readings=tuple(r._replace(tree=0) for r in one.readings), fragment_probability=np.array([[value]]))
        for one, value in zip(family, (belief, 0.1, 0.1), strict=True)
    ]
    assert [verdict.readings[0].probability >= 0.9 for verdict in answers(with_trees)[1]] == [is_sure] * 3


def test_lipids_that_elute_near_each_other_are_no_adducts(ion):
    """With two more carbons and double bonds, an [M+NH4]+ has the mass of the other's [M+CH3CN+H]+."""
    lipids = []
    for n in range(60):
        seconds, carbons, bonds = 100.0 + 40 * n, 40 + n // 3, n % 3 * 4
        for step, shift in ((0, 0), (2, -(n % 15) - 0.5)):
            formula = f"C{carbons + step}H{2 * (carbons - bonds) - 4}O6"
            lipids.append(ion(f"{n}-{step}", formula, "[M+NH4]+", seconds + shift, FRAGMENTS))
    _, verdicts = answers(lipids)
    assert not any(one.probability >= 0.9 for verdict in verdicts for one in verdict.links)


def test_a_molecule_has_each_ion_once(ion, family):
    # An isomer's sodium adduct, with another spectrum.
    _, verdicts = answers([*family, ion("isomer", SUGAR, "[M+Na]+", 111.0, (203.0526,))])
    assert verdicts[2].molecule == verdicts[0].molecule != verdicts[3].molecule


def test_a_given_formula_stays_certain(family):
    given = [replace(one, readings=one.readings[:1], none_score=-np.inf) for one in family]
    found, verdicts = answers(given)
    assert found[1] == ("C16H25NO9", "[M+H]+")
    assert [[reading.probability for reading in verdict.readings] for verdict in verdicts] == [[pytest.approx(1)]] * 3


@pytest.mark.filterwarnings("error")
@pytest.mark.parametrize("settings", [{}, {"adducts": "[M+H]+"}, {"top_k": 1, "ppm": 2}, {"stated_adduct": "ignore"}])
def test_odd_compounds_and_tables_harm_nobody(ion, write_table, settings):
    good = ion("1", SUGAR, "[M+H]+", 100.0, FRAGMENTS)
    good = replace(good, readings=good.readings[:1])
    odd = [
        Shortlist(Compound("2", sample="simulated", status="no_precursor", reason="why")),
        Shortlist(Compound("3", 9e7, sample="simulated", polarity="negative", status="no_candidate", rt_seconds=-1.0)),
        Shortlist(Compound("4", 300.0, sample="simulated", adduct="[M+?", status="unknown_adduct", rt_seconds=1e12)),
        replace(good, peaks=None, compound=replace(good.compound, id="5", rt_seconds=None, abundance=0.0)),
    ]
    precursor = good.compound.precursor_mz
    rows = [("1", precursor, 100, range(6)), ("8", precursor + 1.00335, 100, range(6)), ("9", 5e4, 0, [0] * 6)]
    for tables in (None, write_table(rows)):
        first, *others, _ = link([good, *odd], Settings(**settings), tables).verdicts
        assert first.readings[0].formula == SUGAR
        assert [(one.status, one.molecule) for one in others] == [(one.compound.status, None) for one in odd[:3]]
    assert not any(verdict.readings for verdict in link(odd[:3], Settings(**settings)).verdicts)


def test_a_labelled_molecule_loses_labelled_atoms(ion):
    parent = ion("parent", "C5[13C]11H22O9", "[M+H]+", 120.0, (85.0284, 202.0976), abundance=1e7)
    fragment = ion("fragment", "C5[13C]5H12O4", "[M+H]+", 120.1, (85.0284,), abundance=1e6)
    readings = link([parent, fragment], Settings()).verdicts[1].readings
    assert ("C5[13C]11H22O9", "[M+H-[13C]6H10O5]+") in [reading[:2] for reading in readings]
