import random
from collections import Counter, defaultdict
from dataclasses import replace

import numpy as np
import pytest

from fraggraph.annotate.settings import Settings
from fraggraph.experiment.link import link


@pytest.fixture(scope="module")
def linked(simulation):
    return link(simulation.shortlists, Settings())


@pytest.fixture(scope="module")
def alone(simulation):
    return link(simulation.shortlists, Settings(link=False))


def sure_links(verdicts):
    pairs = ((own, one) for own, verdict in enumerate(verdicts) for one in verdict.links if one.probability >= 0.9)
    return [(own, int(one.compound)) for own, one in pairs if own < int(one.compound)]


def probabilities(verdicts):
    return np.array([verdict.readings[0].probability if verdict.readings else 0 for verdict in verdicts])


def test_linking_finds_the_molecules_that_single_spectra_miss(simulation, linked, alone):
    assert simulation.right(alone.verdicts).mean() < 0.78
    assert simulation.right(linked.verdicts).mean() > 0.92


def test_every_kind_of_ion_gets_its_molecule_and_its_role(simulation, linked):
    right, roles = simulation.right(linked.verdicts), defaultdict(list)
    has_plain = {number for number, _, adduct, _ in simulation.truth if adduct.is_plain}
    for verdict, is_right, (number, _, adduct, isotope) in zip(linked.verdicts, right, simulation.truth, strict=True):
        if number in has_plain:
            roles[adduct.name, isotope].append(is_right and verdict.role)
    expected = {
        ("[M+H]+", 0): "main", ("[M+H]+", 1): "isotopologue", ("[M+Na]+", 0): "adduct", ("[M+K]+", 0): "adduct",
        ("[M+NH4]+", 0): "adduct", ("[2M+H]+", 0): "multimer", ("[M-H2O+H]+", 0): "in_source",
        ("[M+H-C3H6O]+", 0): "in_source",
    }  # fmt: skip
    found = {ion: roles[ion].count(role) / len(roles[ion]) for ion, role in expected.items()}
    assert min(found.values()) > 0.75, found


def test_sure_links_are_true_despite_chance_coelution(simulation, linked):
    true = [simulation.truth[one][0] == simulation.truth[other][0] for one, other in sure_links(linked.verdicts)]
    possible = sum(n * (n - 1) // 2 for n in Counter(truth[0] for truth in simulation.truth).values())
    assert np.mean(true) > 0.97 and sum(true) > 0.6 * possible


def test_probabilities_and_q_values_hold(simulation, linked):
    right, probability = simulation.right(linked.verdicts), probabilities(linked.verdicts)
    assert right[probability >= 0.9].mean() > 0.97
    assert abs(right.mean() - probability.mean()) < 0.06
    kept = np.array([verdict.q_value is not None and verdict.q_value <= 0.03 for verdict in linked.verdicts])
    assert kept.mean() > 0.5 and 1 - right[kept].mean() < 0.045
    for verdict in (verdict for verdict in linked.verdicts if verdict.readings):
        assert sum(reading.probability for reading in verdict.readings) < 1 + 1e-9
        assert verdict.readings[0].probability - 1e-4 <= verdict.ion_probability <= 1
        assert sorted(scores := [reading.score for reading in verdict.readings], reverse=True) == scores


def test_a_molecule_has_one_formula_and_one_main_feature(linked):
    molecules = defaultdict(list)
    for own, verdict in enumerate(linked.verdicts):
        if verdict.readings:
            molecules[verdict.molecule].append((own, verdict))
    assert len(molecules) == linked.summary["molecules"]
    for members in molecules.values():
        assert len({verdict.readings[0].formula for _, verdict in members}) == 1
        assert [verdict.role for _, verdict in members].count("main") == 1
        for own, verdict in members:
            assert {own, *(int(one.compound) for one in verdict.links)} == {other for other, _ in members}


def test_the_experiment_learns_its_ion_types_and_its_width(simulation, linked):
    potassium = np.mean([adduct.name == "[M+K]+" for _, _, adduct, _ in simulation.truth])
    assert linked.summary["ion_types"]["[M+K]+"] == pytest.approx(potassium, abs=0.02)
    # Nine in ten differences of two times with a scatter of 0.4 s are within 0.93 s.
    assert 0.9 <= linked.summary["coelution_seconds"] <= 1.5


def test_with_shuffled_times_sure_links_vanish(simulation, linked, alone):
    verdicts = link(simulation.shuffled(), Settings()).verdicts
    assert len(sure_links(verdicts)) <= 0.02 * len(sure_links(linked.verdicts))
    assert simulation.right(verdicts).mean() >= simulation.right(alone.verdicts).mean() - 0.01


@pytest.mark.parametrize("seconds", [None, 0.0, 60.0])
def test_a_list_without_real_times_gets_no_links(simulation, seconds):
    listed = [replace(one, compound=replace(one.compound, rt_seconds=seconds)) for one in simulation.shortlists]
    assert not any(verdict.links for verdict in link(listed, Settings()).verdicts)


def test_the_order_changes_nothing(simulation, linked):
    order = random.Random(2).sample(range(len(simulation.truth)), len(simulation.truth))
    again = link([simulation.shortlists[position] for position in order], Settings())
    assert again.verdicts == [linked.verdicts[position] for position in order]
    assert again.summary == linked.summary


def test_without_linking_each_spectrum_is_alone(simulation, alone):
    for shortlist, verdict in zip(simulation.shortlists, alone.verdicts, strict=True):
        assert not verdict.links and not verdict.neighbors
        assert all(note.startswith("unsure: ") for note in verdict.notes)
        expected = [pytest.approx(reading.probability) for reading in shortlist.readings[:5]]
        assert [reading.probability for reading in verdict.readings] == expected
        if shortlist.readings:
            same_ion = (one for one in shortlist.readings if one.ion_formula == verdict.readings[0].ion_formula)
            assert verdict.ion_probability == pytest.approx(sum(one.probability for one in same_ion), abs=3e-4)
            assert (verdict.role, verdict.molecule) == ("main", f"simulated:{shortlist.compound.id}")


def test_an_offset_in_mass_is_learned_and_mended(simulate):
    simulation = simulate(200, offset_ppm=-6)
    untimed = [replace(one, compound=replace(one.compound, rt_seconds=None)) for one in simulation.shortlists]
    linked, alone = (link(untimed, Settings(link=choice)) for choice in (True, False))
    (calibration,) = linked.summary["mass_calibration"]
    assert calibration["offset_ppm"] == pytest.approx(-6, abs=0.3)
    assert calibration["scatter_ppm"] == pytest.approx(0.7, abs=0.25)
    assert simulation.right(linked.verdicts).mean() > simulation.right(alone.verdicts).mean() + 0.01
