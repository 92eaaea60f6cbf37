from dataclasses import replace

import numpy as np
import pytest
from autograd import grad

from fraggraph.annotate.network import NetworkInput, TreeInput, named
from fraggraph.learn.optimize import ABSENT, Example, fit_network, list_losses, mean_loss, new_network, stack


def random_example(rng, truth):
    """Four candidates of three trees, one of which may be empty."""
    sizes = rng.integers([0, 1, 1], 4)
    fragments = named("{}", "abcde", rng.normal(size=(sizes.sum(), 5)))
    trees = TreeInput(fragments, sizes, rng.random((sizes.sum(), 2)), np.array([0, 1, 2, 1]))
    features = NetworkInput(named("{}", "wxyz", rng.normal(size=(4, 4))), 4, trees)
    return Example.of(features, np.arange(4), truth, rng.random(4), weight=rng.random() + 0.5)


@pytest.mark.parametrize("open_ended", [True, False])
def test_gradients_equal_finite_differences_of_the_network_that_annotates(open_ended):
    rng = np.random.default_rng(0)
    examples = [random_example(rng, truth) for truth in (0, 2, ABSENT if open_ended else 1)]
    network = new_network(examples[0].names, (5, 3), (4, 6), rng)
    arrays = [array for layer in network.head + network.encoder for array in layer]
    for array in arrays:
        array += rng.normal(0, 0.3, array.shape)

    def loss():
        losses = list_losses(network.outputs(stack(examples, network)), examples, open_ended)
        return np.mean(losses * [example.weight for example in examples])

    head, encoder = grad(
        lambda layers: mean_loss(replace(network, head=layers[0], encoder=layers[1]), examples, open_ended)
    )((network.head, network.encoder))
    for array, slope in zip(arrays, [slope for layer in head + encoder for slope in layer], strict=True):
        for place in np.ndindex(array.shape):
            before = loss()
            array[place] += 1e-7
            assert slope[place] == pytest.approx((loss() - before) / 1e-7, abs=1e-4)


def test_fitting_recovers_known_odds():
    """One candidate has the feature and is true 6 times in 10; the other 3 times; and once neither is."""
    features, rng = NetworkInput({"x": np.array([1.0, 0.0])}, 2), np.random.default_rng(0)
    examples = [Example.of(features, np.arange(2), truth, np.zeros(2)) for truth in [0] * 6 + [1] * 3 + [ABSENT]]
    start = new_network(examples[0].names, (4,), (), rng)
    network = fit_network(start, examples, rng, epochs=400, rate=0.05, decay=0, batch=10, open_ended=True)
    assert np.exp(network.scores(features)) == pytest.approx([6, 3], rel=0.02)
