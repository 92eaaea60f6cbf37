from itertools import product

import numpy as np
import pytest

from fraggraph.experiment.inference import FamilyGraph, infer


def enumerated(graph):
    """The marginals, from every joint choice of the features."""
    choices = [
        [("alone", feature, weight)]
        + [("hypothesis", hypothesis, graph.weight[hypothesis]) for hypothesis in np.flatnonzero(graph.main == feature)]
        + [("pair", pair, graph.odds[pair]) for pair in np.flatnonzero(graph.partner == feature)]
        for feature, weight in enumerate(graph.alone)
    ]
    sums = {
        "alone": np.zeros(len(graph.alone)),
        "hypothesis": np.zeros(len(graph.main)),
        "pair": np.zeros(len(graph.hypothesis)),
    }
    whole = 0.0
    for state in product(*choices):
        taken = {number for kind, number, _ in state if kind == "hypothesis"}
        if all(graph.hypothesis[number] in taken for kind, number, _ in state if kind == "pair"):
            weight = np.prod([choice[2] for choice in state])
            whole += weight
            for kind, number, _ in state:
                sums[kind][number] += weight
    return [values / whole for values in sums.values()]


def assert_close(graph, tolerance):
    found = infer(graph)
    for ours, exact in zip(
        (found.per_weight * graph.alone, found.hypothesis, found.pair), enumerated(graph), strict=True
    ):
        assert ours == pytest.approx(exact, abs=tolerance)


def test_rival_accounts_of_one_family_keep_their_odds():
    # Either of two features may be the main ion, with the other and a third as partners.
    # Plain belief propagation gives the first nearly everything.
    graph = FamilyGraph(
        *map(np.array, ([0.1, 0.1, 1.0], [0, 1], [1.0, 1.0], [0, 0, 1, 1], [1, 2, 0, 2], [2e3, 1e3, 1e3, 1e3]))
    )
    assert_close(graph, 1e-9)
    assert infer(graph).hypothesis == pytest.approx([2 / 3, 1 / 3], abs=0.01)


@pytest.mark.parametrize("seed", range(20))
def test_families_with_weak_pairs_between_them_match_enumeration(seed):
    rng = np.random.default_rng(seed)
    main = np.array([0, 0, 1, 3, 3, 4])
    pairs = [
        (hypothesis, partner)
        for hypothesis in range(6)
        for partner in range(6)
        if partner != main[hypothesis] and rng.random() < 0.5
    ]
    hypothesis, partner = np.array(pairs).T
    odds = np.exp(
        np.where(
            main[hypothesis] // 3 == partner // 3,
            rng.uniform(0, 7, len(hypothesis)),
            rng.uniform(-4, 1, len(hypothesis)),
        )
    )
    assert_close(FamilyGraph(rng.uniform(0.05, 1, 6), main, rng.uniform(0.01, 1, 6), hypothesis, partner, odds), 0.05)


def test_without_pairs_every_feature_is_alone():
    none = np.zeros(0, int)
    assert infer(FamilyGraph(np.array([0.5, 2.0]), none, none, none, none, none)).per_weight.tolist() == [2, 0.5]
