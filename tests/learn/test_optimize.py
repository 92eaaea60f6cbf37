import numpy as np
import pytest

from fraggraph.annotate.network import Features
from fraggraph.learn.optimize import ABSENT, Example, fit_network, gradients, list_losses, new_network, stack


def random_example(rng, truth):
    sizes = rng.integers(1, 4, 3)
    features = Features(rng.normal(size=(3, 4)), rng.normal(size=(sizes.sum(), 5)), sizes, rng.random((sizes.sum(), 2)))
    return Example(features, truth, rng.random(3), weight=rng.random() + 0.5)


@pytest.mark.parametrize("open_ended", [True, False])
def test_gradients_equal_finite_differences(open_ended):
    rng = np.random.default_rng(0)
    examples = [random_example(rng, truth) for truth in (0, 2, ABSENT if open_ended else 1)]
    network = new_network(examples[0].features, (5, 3), (4, 6), rng)
    parameters = [array for layer in network.head + network.encoder for array in layer]
    for array in parameters:
        array += rng.normal(0, 0.3, array.shape)

    def loss():
        losses = list_losses(network.scores(stack(examples)), examples, open_ended)[0]
        return np.mean(losses * [example.weight for example in examples])

    for array, slope in zip(parameters, gradients(network, examples, open_ended), strict=True):
        for place in np.ndindex(array.shape):
            before = loss()
            array[place] += 1e-7
            assert slope[place] == pytest.approx((loss() - before) / 1e-7, abs=1e-4)


def test_fitting_recovers_known_odds():
    """One candidate has the feature and is true 6 times in 10; the other 3 times; and once neither is."""
    features, rng = Features(np.array([[1.0], [0.0]], np.float32)), np.random.default_rng(0)
    examples = [Example(features, truth, np.zeros(2)) for truth in [0] * 6 + [1] * 3 + [ABSENT]]
    start = new_network(features, (4,), (), rng)
    network = fit_network(start, examples, rng, epochs=400, rate=0.05, decay=0, batch=10, open_ended=True)
    assert np.exp(network.scores(features)) == pytest.approx([6, 3], rel=0.02)
