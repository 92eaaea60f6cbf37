import itertools
import random

import pytest

from fraggraph.errors import FraggraphError
from fraggraph.mca import Instance, generators, kernelize, solve


def parameters(instance):
    return kernelize(instance, rules="none").parameters()["before"]


def random_sets(rng):
    return [set(rng.sample(range(6), rng.randint(1, 3))) for _ in range(rng.randint(1, 7))]


def test_set_cover_has_the_optimum_of_its_smallest_cover(assert_optimal):
    for sets in (random_sets(random.Random(seed)) for seed in range(60)):
        universe = set().union(*sets)
        families = (family for size in range(len(sets) + 1) for family in itertools.combinations(sets, size))
        smallest = next(len(family) for family in families if set().union(*family) == universe)
        instance, optimum = generators.set_cover(sets)
        assert optimum == len(sets) * len(universe) - smallest
        assert parameters(instance)["l_c"] == 0
        assert_optimal(instance, solve(instance), optimum)


def test_multicolored_set_cover_with_and_without_a_colorful_cover(brute_force):
    assert generators.multicolored_set_cover([{1}, {2}], "ab").optimum == 2 * 2 - 2
    assert generators.multicolored_set_cover([{1}, {2}], "aa").optimum == 2 * 1 - 1
    for rng in map(random.Random, range(40)):
        sets = random_sets(rng)
        instance, optimum = generators.multicolored_set_cover(sets, [rng.randrange(3) for _ in sets])
        assert brute_force(instance.to_dict()) == optimum


def test_or_composition_has_the_best_part_and_two_more_colors(brute_force, assert_optimal):
    for seed in range(20):
        parts = [generators.random_with_l_c(4, 5, arborescence=True, seed=10 * seed + part) for part in range(4)]
        instance, optimum = generators.or_composition([(part, brute_force(part.to_dict())) for part in parts])
        assert parameters(instance)["colors"] == 5 + 2
        assert_optimal(instance, solve(instance, "graph-tree", kernel=False), optimum)


def test_or_composition_refuses_parts_that_order_colors_differently():
    parts = [(Instance(color, [0, 1], [1, 2], [1, 1]), 2) for color in ([0, 1, 2], [0, 2, 1])]
    with pytest.raises(FraggraphError, match="order their colors differently"):
        generators.or_composition(parts)


@pytest.mark.parametrize("value", [1, 2, 5, 11])
def test_random_instances_have_the_chosen_parameter(value):
    for seed in range(5):
        measured = parameters(generators.random_with_difficult_colors(value, 20, 45, seed=seed))
        assert (measured["difficult_colors"], measured["colors"], measured["vertices"]) == (value, 20, 45)
        assert parameters(generators.random_with_treewidth(value, 20, 45, seed=seed))["treewidth"] == value
        for arborescence in (False, True):
            assert (
                parameters(generators.random_with_l_c(value, 20, arborescence=arborescence, seed=seed))["l_c"] == value
            )


def test_the_seed_decides():
    made = [generators.random_with_treewidth(3, 10, 20, seed=seed).to_dict() for seed in (1, 1, 2)]
    assert made[0] == made[1] != made[2]


@pytest.mark.parametrize(
    "make",
    [
        lambda: generators.random_with_difficult_colors(9, 10, 20),
        lambda: generators.random_with_treewidth(10, 10, 20),
        lambda: generators.random_with_treewidth(2, 10, 5),
        lambda: generators.random_with_l_c(-1, 10),
        lambda: generators.multicolored_set_cover([{1}], []),
    ],
)
def test_impossible_requests_are_refused(make):
    with pytest.raises(FraggraphError):
        make()
