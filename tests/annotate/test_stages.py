import pickle
from dataclasses import replace

import numpy as np
import pytest

from fraggraph.annotate.exact_trees import build_graphs, kernelize_graphs, solve_graphs
from fraggraph.annotate.rank import rank_compound
from fraggraph.annotate.settings import Settings
from fraggraph.chem.formula import Formula
from fraggraph.experiment.in_memory import annotate_compound
from fraggraph.mca import ALGORITHMS, Instance, solve
from fraggraph.spectra.compound import Compound, Peaks
from fraggraph.spectra.inputs import read_path

DEFAULTS = Settings()


def assert_valid(annotation):
    assert sum(tree.probability for tree in annotation.trees) <= 1
    assert [tree.score for tree in annotation.trees] == sorted((t.score for t in annotation.trees), reverse=True)
    assert all((peak.ion_formula is None) != (peak.reason is None) for peak in annotation.peaks)
    for tree in annotation.trees:
        formulas = [Formula.parse(fragment.ion_formula) for fragment in tree.fragments]
        assert len({fragment.peak for fragment in tree.fragments}) == len(tree.fragments)
        assert sorted(loss.target for loss in tree.losses) == list(range(1, len(formulas)))
        for loss in tree.losses:
            assert formulas[loss.target] + Formula.parse(loss.formula) == formulas[loss.source]
        assert sum(loss.weight for loss in tree.losses) == pytest.approx(tree.weight, abs=1e-6)
        assert tree.upper_bound >= tree.weight
        assert all(0 <= fragment.probability <= 1 for fragment in tree.fragments)


def test_caffeine_loses_methyl_isocyanate(caffeine):
    annotation = annotate_compound(caffeine(), DEFAULTS)
    tree = annotation.trees[0]
    assert (tree.formula, tree.ion_formula, tree.optimal) == ("C8H10N4O2", "C8H11N4O2", True)
    assert (tree.losses[0].source, tree.losses[0].formula) == (0, "C2H3NO")
    assert [fragment.mz for fragment in tree.fragments[:2]] == pytest.approx([195.0877, 138.0662], abs=1e-4)
    assert all(abs(fragment.error_ppm) < 0.1 for fragment in tree.fragments)
    assert (tree.explained_peaks, tree.explained_intensity) == (6, 1)
    assert_valid(annotation)


def test_the_root_stands_without_its_peak(simulate):
    compound = simulate("C8H10N4O2", "[M+H]+", {"C6H8N3O": 100, "C5H8N3": 25})
    root = annotate_compound(compound, DEFAULTS).trees[0].fragments[0]
    assert (root.ion_formula, root.peak, root.intensity) == ("C8H11N4O2", None, 0)


def test_every_unexplained_peak_has_its_reason(caffeine):
    extra = {77.7: "no subformula", 138.0722: "satellite", 139.0695: "isotope", 250.0: "above precursor"}
    compound = caffeine(extra=[*((mz, 7.5) for mz in extra), (60.6, 0.1)])
    peaks = annotate_compound(compound, Settings(max_peaks=6)).peaks
    assert {peak.mz: peak.reason for peak in peaks if peak.reason} == extra | {60.6: "too weak"}


@pytest.mark.parametrize("at_zero", [-0.012, 0.012])
def test_a_drift_of_many_ppm_at_low_mass_is_recalibrated(simulate, at_zero):
    names = ["C7H5O4", "C8H7O2", "C7H5O3", "C6H5O2", "C7H5O", "C6H7O", "C7H7", "C6H5", "C5H5", "C4H3", "C15H9O4"]
    fragments = dict.fromkeys(names, 50)
    compound = simulate("C15H10O5", "[M+H]+", fragments, drift=lambda mz: at_zero * (1 - mz / 271), instrument="qtof")
    tree = annotate_compound(compound, Settings(ppm=10)).trees[0]
    assert tree.formula == "C15H10O5"
    assert {fragment.ion_formula for fragment in tree.fragments[1:]} == set(names)


def test_the_intensity_scale_changes_nothing(caffeine):
    compound = caffeine()
    scaled = replace(compound, ms2=(Peaks(compound.ms2[0].mz, compound.ms2[0].intensity * 3.7e-9),))
    assert annotate_compound(scaled, DEFAULTS) == annotate_compound(compound, DEFAULTS)


def test_a_rounded_precursor_yields_to_its_peak(caffeine):
    annotation = annotate_compound(caffeine(precursor_mz=195.1), DEFAULTS)
    assert annotation.trees[0].formula == "C8H10N4O2" and "rounded" in annotation.notes[0]


def test_a_spectrum_of_the_precursor_alone_is_ranked_with_a_note(simulate):
    annotation = annotate_compound(simulate("C8H10N4O2", "[M+H]+", {"C8H11N4O2": 1}), DEFAULTS)
    assert all(len(tree.fragments) == 1 and tree.optimal for tree in annotation.trees)
    assert "no fragment peaks" in annotation.notes[0]


@pytest.mark.parametrize(
    ("changes", "status"),
    [
        ({"precursor_mz": 195.5877}, "no_candidate"),
        ({"precursor_mz": 0.7}, "no_candidate"),
        ({"precursor_mz": None}, "no_precursor"),
        ({"ms2": ()}, "no_peaks"),
        ({"adduct": "[M+4H]4+"}, "unsupported_charge"),
        ({"adduct": None, "charge": 2}, "unsupported_charge"),
        ({"adduct": "what"}, "unknown_adduct"),
        ({"adduct": None, "polarity": "negative"}, "no_adduct"),
    ],
)
def test_what_cannot_be_annotated_gets_a_status(caffeine, changes, status):
    annotation = annotate_compound(replace(caffeine(), **changes), Settings(adducts=("[M+H]+",)))
    assert (annotation.status, annotation.trees) == (status, ()) and annotation.reason


def test_random_spectra_give_valid_trees_or_a_status():
    rng, annotated = np.random.default_rng(3), 0
    for precursor in np.geomspace(15, 2900, 25):
        mz = np.sort(rng.uniform(1, precursor * 1.1, rng.choice([1, 3, 40, 2000])))
        adduct = rng.choice([None, "[M]+", "[2M+Na]+", "[M-2H2O+H]+", "[3M-H]-", "[M+2H]2+", "[M-3H]3-"])
        peaks = Peaks(mz, rng.lognormal(0, 5, len(mz)))
        annotation = annotate_compound(
            Compound("x", round(precursor) * 1.00041, (peaks,), peaks, adduct=adduct), DEFAULTS
        )
        assert annotation.status in ("ok", "no_candidate")
        assert_valid(annotation)
        annotated += annotation.status == "ok"
    assert annotated > 10


@pytest.mark.parametrize("algorithm", [name for name in ALGORITHMS if name != "heuristic"])
def test_every_exact_algorithm_gives_the_same_weight(caffeine, algorithm):
    expected, tree = (annotate_compound(caffeine(), Settings(algorithm=name)).trees[0] for name in ("auto", algorithm))
    assert tree.optimal and tree.weight == pytest.approx(expected.weight, abs=1e-4)


def test_real_trees_are_valid_and_as_heavy_as_the_ilp_finds(shared):
    for compound in list(read_path(shared / "spectra/dev200.mgf"))[::8]:
        built = pickle.loads(
            pickle.dumps(build_graphs(compound, rank_compound(compound, DEFAULTS).readings[:5], DEFAULTS))
        )
        annotation = solve_graphs(pickle.loads(pickle.dumps(kernelize_graphs(built, DEFAULTS))), DEFAULTS)
        assert_valid(annotation)
        exact = solve(Instance.from_dict(built.instances()[0]), "ilp", kernel=False)
        assert annotation.trees[0].weight == pytest.approx(exact.weight, abs=2e-4)
