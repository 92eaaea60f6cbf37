"""Each kind of evidence and each step of the model, in a small experiment in which it alone decides."""

import csv
import random
from dataclasses import replace

import numpy as np
import pytest

import fraggraph
from fraggraph.annotate.rank import rank_compound
from fraggraph.annotate.settings import Settings
from fraggraph.chem.adduct import Adduct
from fraggraph.chem.alphabet import formula_key
from fraggraph.chem.formula import Formula
from fraggraph.experiment.arrays import logit
from fraggraph.experiment.link import link
from fraggraph.spectra.compound import Peaks

SUGAR = "C16H22O9"
FRAGMENTS = (85.0284, 97.0284, 127.039, 197.0808)


def verdicts_of(shortlists, tables=None, **settings):
    return link(shortlists, Settings(**settings), tables).verdicts


def term(verdict, name):
    return dict(verdict.readings[0].terms).get(name, 0)


def link_probability(shortlists, tables=None):
    """That the first two are one molecule, or 0 if they are not joined."""
    links = verdicts_of(shortlists, tables)[0].links
    return next((one.probability for one in links if one.compound == shortlists[1].compound.id), 0)


def log_odds(probability):
    return logit(np.array(probability))


def mismeasured(shortlist, ppm):
    readings = tuple(one._replace(error_ppm=one.error_ppm + ppm) for one in shortlist.readings)
    compound = replace(shortlist.compound, precursor_mz=shortlist.compound.precursor_mz * (1 + ppm * 1e-6))
    return replace(shortlist, compound=compound, readings=readings)


@pytest.fixture
def unrelated(ion):
    """Sure compounds without times, no two of which have the same heteroatoms."""
    formulas = [f"C{18 + o}H{30 + n}N{n}O{o}" for n in range(1, 5) for o in range(2, 9)]
    return [ion(formula, formula, "[M+H]+") for formula in formulas]


@pytest.mark.parametrize(("offset", "ppm"), [(-5.6, "auto"), (-28, 30), (-45, 50)])
def test_the_formula_wins_whose_error_is_that_of_all_the_others(ion, unrelated, offset, ppm):
    # The ranking prefers a rival that the offset has brought to an error of 0.
    unsure = mismeasured(ion("unsure", "C10H16O5", "[M+H]+", rivals={"C11H13N4O": 9.0}), offset)
    readings = [one._replace(error_ppm=0.0) if one.ion_formula == "C11H13N4O" else one for one in unsure.readings]
    shortlists = [replace(unsure, readings=tuple(readings)), *(mismeasured(one, offset) for one in unrelated)]
    assert verdicts_of(shortlists, ppm=ppm, link=False)[0].readings[0].formula == "C11H12N4O"
    verdicts, summary = link(shortlists, Settings(ppm=ppm))
    assert verdicts[0].readings[0].formula == "C10H16O5" and term(verdicts[0], "mass_calibration") > 1
    assert summary["mass_calibration"][0]["offset_ppm"] == pytest.approx(offset, rel=0.05)


def test_errors_as_wide_as_the_tolerance_announces_call_for_no_calibration(unrelated):
    rng = random.Random(1)
    shortlists = [mismeasured(one, rng.gauss(0, 8)) for one in unrelated]
    assert link(shortlists, Settings(ppm=30)).summary["mass_calibration"] == []


def test_real_spectra_with_wide_errors_lose_nothing_by_linking(shared):
    with open(shared / "spectra/dev.truth.tsv", encoding="utf-8") as file:
        truth = {row["compound"]: row["formula"] for row in csv.DictReader(file, delimiter="\t")}
    compounds, settings = fraggraph.read_spectra(shared / "faults/files/wide_ppm.mgf"), Settings(ppm=30)
    shortlists = [rank_compound(compound, settings) for compound in compounds]
    verdicts, summary = link(shortlists, settings)
    firsts = {one.compound.id: verdict.readings[0] for one, verdict in zip(shortlists, verdicts, strict=True)}
    wrong = [first.probability for compound, first in firsts.items() if first.formula != truth[compound]]
    assert summary["mass_calibration"] == []
    assert len(firsts) - len(wrong) >= 13 and max(wrong, default=0) < 0.9


def test_an_ion_type_that_the_experiment_is_full_of_wins_a_close_call(ion):
    # The [M+H]+ of C17H18O7 is 3 ppm from this ion, and fits a third as well.
    unsure = ion("unsure", "C15H20O7", "[M+Na]+", rivals={"C17H19O7": 7.0})
    sodiated = [ion(f"{n}", f"C{20 + n}H30O4", "[M+Na]+") for n in range(60)]
    assert verdicts_of([unsure])[0].readings[0].adduct == "[M+H]+"
    verdict = verdicts_of([unsure, *sodiated])[0]
    assert verdict.readings[0].adduct == "[M+Na]+" and term(verdict, "ion_type_in_experiment") > 1


@pytest.fixture
def three_runs(ion):
    """Twenty compounds in each, the most abundant in the first. The last compound has the given fits of its rival."""

    def make(*rival_fits):
        shortlists = []
        for run, fit in enumerate(rival_fits):
            fields = {"sample": f"run{run}", "abundance": 1e6 / (run + 1)}
            for n in range(19):
                shortlists.append(ion(f"{n}", f"C{10 + n}H20O5", "[M+H]+", 30.0 * n + 20 + run / 2, **fields))
            shortlists.append(ion("x", SUGAR, "[M+H]+", 700 + run / 2, rivals={"C17H19N4O5": fit}, **fields))
        return verdicts_of(shortlists)[19::20]

    return make


def test_two_spectra_of_an_ion_outvote_a_third(three_runs):
    first = three_runs(9.0, 5.0, 5.0)[0]
    # The rival's log odds against the truth are 1, -3 and -3.
    scores = {one.formula: one.score for one in first.readings if one.adduct == "[M+H]+"}
    assert first.readings[0].formula == SUGAR
    assert scores["C17H18N4O5"] - scores[SUGAR] == pytest.approx(-5 / 3, abs=0.05)


def test_a_weak_repeat_takes_the_answer_of_the_others(three_runs):
    verdicts = three_runs(5.0, 5.0, 9.0)
    assert [one.readings[0].formula for one in verdicts] == [SUGAR] * 3
    assert len({one.molecule for one in verdicts}) == 1 and term(verdicts[2], "repeat") > 0.5


def test_the_ions_of_one_molecule_are_not_also_each_others_neighbors(ion):
    """Their masses differ by H2O, a common step, and so do those of their rivals."""
    intact = ion("h", SUGAR, "[M+H]+", 100.0, FRAGMENTS, fit=12)
    dry = ion("dry", SUGAR, "[M-H2O+H]+", 100.1, FRAGMENTS, rivals={"C17H17N4O4": 8.0})
    together = verdicts_of([intact, dry])[1]
    assert together.role == "in_source" and all("neighbors" not in dict(one.terms) for one in together.readings)
    apart = verdicts_of([intact, replace(dry, compound=replace(dry.compound, rt_seconds=300.0))])[1]
    assert apart.readings[0].ion_formula == "C16H21O8" and term(apart, "neighbors") > 1


def test_homologues_take_the_same_adduct(ion):
    """Alone, the ammonium adduct of a triacylglycerol is taken for a protonated molecule with nitrogen."""
    sure = [
        ion(f"{n}", f"C{51 + 2 * n}H{98 + 4 * n}O6", "[M+NH4]+", None, FRAGMENTS, stated="[M+NH4]+") for n in (0, 1)
    ]
    unsure = ion("unsure", "C55H106O6", "[M+NH4]+", None, FRAGMENTS)
    unlike = ion("unsure", "C55H106O6", "[M+NH4]+", None, (60.0, 70.0))
    with_series, without = (
        next(one.probability for one in verdicts_of([own, *sure])[0].readings if one.formula == "C55H106O6")
        for own in (unsure, unlike)
    )
    assert log_odds(with_series) - log_odds(without) > 1


def test_the_ion_wins_whose_tree_has_a_sure_neighbors_fragments(ion):
    """The two molecules differ by C3H5N, which is no common step."""

    def with_trees(shortlist, trees):
        keys = np.array([[formula_key(Formula.parse(one)) for one in tree] for tree in trees.values()])
        readings = tuple(one._replace(tree=list(trees).index(one.ion_formula)) for one in shortlist.readings)
        return replace(shortlist, readings=readings, fragments=keys, fragment_probability=np.ones(keys.shape))

    true, other = ("C4H5O2", "C5H5O2", "C6H7O3", "C10H13O4"), ("C2H3N3O", "C3H3N3O", "C4H5N3O2", "C11H9N4")
    sure = with_trees(ion("sure", SUGAR, "[M+H]+", None, FRAGMENTS, fit=12), {"C16H23O9": true})
    unsure = ion("unsure", "C19H27NO9", "[M+H]+", None, FRAGMENTS, rivals={"C20H24N5O5": 8.2})
    unsure = with_trees(unsure, {"C19H28NO9": true, "C20H24N5O5": other})
    assert verdicts_of([unsure, sure], link=False)[0].readings[0].formula == "C20H23N5O5"
    assert verdicts_of([unsure, sure])[0].readings[0].formula == "C19H27NO9"


@pytest.fixture
def pair(ion):
    """The [M+H]+ and the [M+NH4]+ of one molecule. Keywords change the second."""

    def make(seconds=101.0, fragments=(), abundance=None):
        first = ion("1", SUGAR, "[M+H]+", 100.0, FRAGMENTS, abundance=abundance and 1e6)
        return [first, ion("2", SUGAR, "[M+NH4]+", seconds, fragments, abundance=abundance)]

    return make


def test_an_exact_mass_difference_makes_a_link_likelier(pair):
    first, second = pair()
    assert log_odds(link_probability([first, second])) > log_odds(link_probability([first, mismeasured(second, 6)])) + 1


def test_close_times_make_a_link_likelier(pair):
    assert log_odds(link_probability(pair(seconds=100.1))) > log_odds(link_probability(pair(seconds=104.0))) + 1


def test_shared_fragments_make_a_link_likelier(pair):
    like, unlike = (link_probability(pair(fragments=own)) for own in (FRAGMENTS, (60.0, 70.0)))
    assert like > 0.9 and log_odds(like) > log_odds(unlike) + 1


def test_a_rare_adduct_is_likelier_the_weaker_ion(pair):
    assert log_odds(link_probability(pair(abundance=5e4))) > log_odds(link_probability(pair(abundance=2e7))) + 0.5


def test_abundances_that_rise_and_fall_together_make_a_link_likelier(pair, write_table):
    def probability(areas):
        shortlists, first = pair(), [10, 50, 20, 90, 5, 30]
        compounds = (one.compound for one in shortlists)
        rows = [
            (one.id, one.precursor_mz, one.rt_seconds, own) for one, own in zip(compounds, (first, areas), strict=True)
        ]
        return link_probability(shortlists, write_table(rows))

    together, apart = probability([10, 50, 20, 90, 5, 30]), probability([50, 10, 30, 5, 90, 20])
    assert together > 0.9 and log_odds(together) > log_odds(apart) + 2


def test_an_isotope_peak_is_likelier_at_the_height_that_its_carbons_give(ion):
    def probability(height):
        light = ion("light", SUGAR, "[M+H]+", 100.0, FRAGMENTS, abundance=1e6)
        heavy = ion("heavy", "C15H21NO9", "[M+H]+", 100.1, FRAGMENTS, abundance=1e6 * height)
        heavy = replace(heavy, compound=replace(heavy.compound, precursor_mz=light.compound.precursor_mz + 1.00335))
        return sum(one.probability for one in verdicts_of([light, heavy], top_k=20)[1].readings if one.isotope == 1)

    assert log_odds(probability(16 * 0.0108)) > log_odds(probability(5)) + 3


def test_an_in_source_fragment_is_likelier_weaker_than_its_parent(ion):
    def probability(abundance):
        parent = ion("parent", SUGAR, "[M+H]+", 100.0, FRAGMENTS, abundance=1e6)
        aglycone = ion("aglycone", "C10H12O4", "[M+H]+", 100.1, FRAGMENTS[:3], abundance=abundance)
        return sum(one.probability for one in verdicts_of([parent, aglycone])[1].readings if one.formula == SUGAR)

    assert log_odds(probability(5e4)) > log_odds(probability(2e7)) + 0.5


def test_a_spectrum_that_is_surely_a_protonated_molecules_is_less_often_a_fragments(ion):
    def probability(favored):
        parent = ion("parent", SUGAR, "[M+H]+", 100.0, FRAGMENTS)
        aglycone = ion("aglycone", "C10H12O4", "[M+H]+", 101.0, FRAGMENTS[:3])
        readings = [one._replace(score=one.score + 6 * (one.adduct == favored)) for one in aglycone.readings]
        aglycone = replace(aglycone, readings=tuple(sorted(readings, key=lambda one: -one.score)))
        verdict = verdicts_of([parent, aglycone], top_k=20)[1]
        return sum(one.probability for one in verdict.readings if one.adduct.startswith("[M+H-"))

    assert log_odds(probability("[M+H]+")) < log_odds(probability("[M-H2O+H]+")) - 0.5


def test_a_fragment_must_fit_into_its_parent(ion):
    """It is at the m/z of the parent's fragment, but has nitrogen, which the parent lacks."""
    parent, amine = (
        ion("parent", SUGAR, "[M+H]+", 100.0, FRAGMENTS),
        ion("amine", "C11H8N4", "[M+H]+", 100.1, FRAGMENTS[:3], fit=12),
    )
    verdict = verdicts_of([parent, amine])[1]
    assert (verdict.readings[0].formula, verdict.role) == ("C11H8N4", "main") and verdict.ion_probability > 0.95


def test_a_rare_ion_is_believed_beside_a_common_one(ion):
    protonated, lithiated, sodiated = (ion(one, SUGAR, one, 100.0) for one in ("[M+H]+", "[M+Li]+", "[M+Na]+"))
    alone, with_sodium = link_probability([protonated, lithiated]), link_probability([protonated, lithiated, sodiated])
    assert log_odds(with_sodium) > log_odds(alone) + 1


def test_a_large_offset_is_found_behind_wrong_formulas_with_small_errors(unrelated):
    rng, shortlists = random.Random(1), []
    for shortlist in (mismeasured(one, -45) for one in unrelated):
        first = shortlist.readings[0]
        wrong = (first._replace(formula=f"C{n}H4", ion_formula=f"C{n}H5", error_ppm=rng.gauss(0, 8)) for n in (30, 31))
        shortlists.append(replace(shortlist, readings=(first, *wrong)))
    (calibration,) = link(shortlists, Settings(ppm=50)).summary["mass_calibration"]
    assert calibration["offset_ppm"] == pytest.approx(-45, rel=0.05)


def probability_of(verdict, formula):
    return sum(one.probability for one in verdict.readings if one.formula == formula)


def test_a_slight_lean_of_all_spectra_shows_the_experiments_ion_type(ion):
    """Each fits its sodium adduct a little better than the far commoner [M+H]+ of another formula."""
    sodiated = [ion(f"{n}", f"C{10 + n}H20O6", "[M+Na]+", rivals={f"C{12 + n}H19O6": 7.2}) for n in range(120)]
    assert {one.readings[0].adduct for one in sodiated} == {"[M+H]+"}
    assert {one.readings[0].adduct for one in verdicts_of(sodiated)} == {"[M+Na]+"}


def test_families_show_an_ion_type_that_no_spectrum_can(ion):
    """An [M+NH4]+ has the atoms of another molecule's [M+H]+. Only its [M+K]+ tells them apart."""

    def probability(delay):
        others = [
            ion(f"{n}{adduct}", f"C{20 + n}H30O4", adduct, 100.0 * n + 200 + seconds)
            for n in range(60)
            for adduct, seconds in (("[M+NH4]+", 0), ("[M+K]+", delay))
        ]
        return probability_of(verdicts_of([ion("lone", SUGAR, "[M+NH4]+", 20.0), *others])[0], SUGAR)

    assert log_odds(probability(delay=0.1)) > log_odds(probability(delay=50)) + 1


def test_an_adduct_is_doubted_where_its_protonated_molecule_is_missing(ion):
    def probability(ms1_others):
        own = ion("1", SUGAR, "[M+NH4]+", 100.0, ms1_others=ms1_others)
        return probability_of(verdicts_of([own, ion("2", "C9H10O2", "[M+H]+", 400.0)])[0], SUGAR)

    assert log_odds(probability(Peaks(np.array([371.1012]), np.ones(1)))) < log_odds(probability(None)) - 0.3


def test_an_mz_that_recurs_along_the_gradient_is_more_often_met_by_chance(ion, pair):
    def probability(formula):
        background = [
            ion(f"x{seconds}", formula, "[M+NH4]+", float(seconds)) for seconds in (30, 50, 70, 130, 150, 170)
        ]
        return link_probability([*pair(seconds=100.1), *background])

    assert probability(SUGAR) < 0.5 and probability("C12H20O7") > 0.9


def test_of_two_like_pairs_the_one_whose_mz_recurs_is_less_sure(ion):
    """The recurring ions are within the chance window of the ammonium adduct, but not of its [M+H]+."""

    def pair_at(seconds, formula):
        return [ion(f"h{formula}", formula, "[M+H]+", seconds), ion(f"n{formula}", formula, "[M+NH4]+", seconds + 1)]

    recurring, single = pair_at(100.0, SUGAR), pair_at(500.0, "C17H24O9")
    background = [
        ion(f"x{seconds}", formula, "[M+NH4]+", seconds + 75.5)
        for seconds, formula in ((100.0, SUGAR), (500.0, "C12H20O7"))
    ]
    less_sure, surer = (link_probability([*a, *b, *background]) for a, b in ((recurring, single), (single, recurring)))
    assert log_odds(less_sure) < log_odds(surer) - 0.3


def test_spectra_that_are_sure_of_different_formulas_make_a_link_less_likely(ion):
    first, other = ion("1", SUGAR, "[M+H]+", 100.0, fit=14), ion("2", "C17H18N4O5", "[M+Na]+", 101.0, fit=14)
    same = mismeasured(ion("2", SUGAR, "[M+Na]+", 101.0, fit=14), 3.5)
    assert same.compound.precursor_mz == pytest.approx(other.compound.precursor_mz, abs=1e-5)
    assert log_odds(link_probability([first, other])) < log_odds(link_probability([first, same])) - 2


def leaning_family(ion, adducts, **fields):
    """Ions whose spectra each favor the sugar over one rival by log odds of 1."""
    rivals = {adduct: str(Adduct.parse(adduct).ion(Formula.parse("C17H18N4O5"))) for adduct in adducts}
    return [ion(adduct, SUGAR, adduct, 700.0, fit=12, rivals={rivals[adduct]: 11}, **fields) for adduct in adducts]


def test_the_spectra_of_a_family_count_for_more_than_one_but_not_in_full(ion):
    main = verdicts_of(leaning_family(ion, ("[M+H]+", "[M+Na]+", "[M+K]+", "[M+NH4]+")))[0]
    assert 1.3 < np.log(probability_of(main, SUGAR) / probability_of(main, "C17H18N4O5")) < 2


def test_the_same_spectrum_in_another_run_makes_a_family_no_surer(ion):
    def lead(runs):
        shortlists = []
        for run in range(runs):
            fields = {"sample": f"run{run}", "abundance": 1e6 / (run + 1)}
            shortlists += leaning_family(ion, ("[M+Na]+",) if run else ("[M+H]+", "[M+Na]+"), **fields)
            shortlists += [ion(f"{n}", f"C{10 + n}H20O5", "[M+H]+", 30.0 * n + 20, **fields) for n in range(19)]
        main = verdicts_of(shortlists)[0]
        return np.log(probability_of(main, SUGAR) / probability_of(main, "C17H18N4O5"))

    assert lead(runs=2) == pytest.approx(lead(runs=1), abs=0.05)


@pytest.mark.parametrize(("seconds", "status"), [(100.1, "ok"), (112.0, "no_candidate")])
def test_a_compound_without_candidates_takes_a_formula_only_if_its_family_is_sure(ion, seconds, status):
    sodiated = ion("na", SUGAR, "[M+Na]+", seconds)
    empty = replace(sodiated, readings=(), compound=replace(sodiated.compound, status="no_candidate"))
    crowd = [ion(f"{n}", f"C{20 + n}H30O5", "[M+H]+", 111.0 + n / 10) for n in range(30)]
    verdict = verdicts_of([empty, ion("h", SUGAR, "[M+H]+", 100.0), *crowd])[0]
    assert (verdict.status, [one.formula for one in verdict.readings[:1]]) == (status, [SUGAR] * (status == "ok"))


@pytest.mark.parametrize("has_m1", [True, False])
def test_an_m2_of_carbon_needs_its_m1(ion, has_m1):
    """Without one it is the lipid with a double bond less, which is 9 mDa heavier."""
    lipid = ion("lipid", "C44H82NO8P", "[M+H]+", 100.0, FRAGMENTS, abundance=1e6, instrument="qtof")
    peaks = []
    for isotope, height in ((2, 0.11), (1, 0.48))[: 1 + has_m1]:
        peak = ion(f"+{isotope}", "C44H84NO8P", "[M+H]+", 100.1, FRAGMENTS, abundance=1e6 * height, instrument="qtof")
        mz = lipid.compound.precursor_mz + isotope * 1.00335
        peaks.append(replace(peak, compound=replace(peak.compound, precursor_mz=mz)))
    first = verdicts_of([*peaks, lipid])[0].readings[0]
    assert (first.formula, first.isotope) == (("C44H82NO8P", 2) if has_m1 else ("C44H84NO8P", 0))
