"""Fitting a network to lists of candidates: the softmax over a list should fall on its true candidate."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from functools import cache
from itertools import pairwise
from typing import Any

import autograd.numpy as anp
import numpy as np
from autograd import grad
from autograd.extend import defvjp, primitive
from autograd.tracer import getval

from fraggraph.annotate.network import (
    Layer,
    Matrix,
    NetworkInput,
    NeuralNetwork,
    Operations,
    TreeInput,
    arrange,
    sum_trees,
    weigh_units,
)
from fraggraph.chem.alphabet import Counts
from fraggraph.chem.formula import Formula

# In place of a list's true candidate, where none of them is right.
ABSENT = -1
# Adam's rates for its running means of the gradient and of its square: 1 - beta.
_MEAN_RATE, _SQUARE_RATE = 0.1, 0.005

# The names of a network's inputs by candidate, and by fragment.
Names = tuple[tuple[str, ...], tuple[str, ...]]


@dataclass(frozen=True, eq=False)
class Example:
    """A training example: one or more lists of candidates, which stand one after another."""

    # Arranged by `names`, in half precision.
    features: NetworkInput
    names: Names
    # Each list's number of candidates.
    sizes: Counts
    # In each list, the true candidate's place, or ABSENT.
    truth: Counts
    # Added to each score, such as the log of how many candidates a sampled one stands for.
    offsets: Matrix
    # How much it counts in the loss.
    weight: float = 1.0
    # Of the standard that it comes from, by which it is held out.
    formula: Formula | None = None
    # Each candidate's adduct, where ion types compete.
    adducts: tuple[str, ...] = ()

    @classmethod
    def of(cls, features: NetworkInput, rows: Counts, truth: int | Counts, offsets: Matrix, **fields: Any) -> "Example":
        """An example from named features. ``rows`` are the candidates to keep: one list, unless ``sizes`` is given."""
        names = _interned((tuple(features.candidates), tuple(features.trees.fragments if features.trees else ())))
        candidates, _, trees = arrange(features, *names)
        if trees:
            kept, of_candidate = np.unique(trees.of_candidate[rows], return_inverse=True)
            own = np.repeat(np.isin(np.arange(len(trees.sizes)), kept), trees.sizes)
            trees = TreeInput(
                trees.fragments[own].astype(np.float16), trees.sizes[kept], trees.shares[own], of_candidate
            )
        arranged = NetworkInput(candidates[rows].astype(np.float16), len(rows), trees)
        sizes = fields.pop("sizes", np.array([len(rows)]))
        return cls(arranged, names, sizes, np.atleast_1d(truth), offsets.astype(np.float32), **fields)


def new_network(names: Names, head: Sequence[int], encoder: Sequence[int], rng: np.random.Generator) -> NeuralNetwork:
    """A network with random weights, whose head and encoder have hidden layers of these widths."""

    def layers(widths: list[int]) -> list[Layer]:
        return [(rng.normal(0, np.sqrt(1 / n), (n, units)), np.zeros(units)) for n, units in pairwise(widths)]

    inputs = len(names[0]) + (encoder[-1] if encoder else 0)
    last = (np.zeros((head[-1] + inputs, 1)), np.zeros(1))
    return NeuralNetwork(names[0], [*layers([inputs, *head]), last], names[1], layers([len(names[1]), *encoder]))


def fit_network(
    start: NeuralNetwork,
    examples: Sequence[Example],
    rng: np.random.Generator,
    *,
    epochs: int,
    rate: float = 3e-3,
    decay: float = 0.05,
    batch: int = 32,
    open_ended: bool = False,
) -> NeuralNetwork:
    """The network after training from ``start`` by AdamW, with its weights rounded as a model file has them.

    ``rate`` is the highest learning rate, and ``decay`` the weight decay. In an ``open_ended`` list, "none of these"
    competes with a score of 0.
    """
    arrays = [array.astype(np.float32) for layer in start.head + start.encoder for array in layer]
    means, squares = ([np.zeros_like(array) for array in arrays] for _ in range(2))

    def network(parameters: Sequence[Any]) -> NeuralNetwork:
        layers = [(parameters[place], parameters[place + 1]) for place in range(0, len(arrays), 2)]
        return replace(start, head=layers[: len(start.head)], encoder=layers[len(start.head) :])

    gradients = grad(lambda parameters, chosen: mean_loss(network(parameters), chosen, open_ended))
    order = np.concatenate([rng.permutation(len(examples)) for _ in range(epochs)])
    steps = -(-len(order) // batch)
    for step in range(1, steps + 1):
        chosen = [examples[position] for position in order[(step - 1) * batch : step * batch]]
        # It rises over the first steps, stays level, and then falls to 0.
        learning_rate = rate * min(step / min(100, steps / 10 + 1), 1) * min(1.0, 1.4 * (1 - (step - 1) / steps))
        for array, gradient, mean, square in zip(arrays, gradients(arrays, chosen), means, squares, strict=True):
            mean += _MEAN_RATE * (gradient - mean)
            square += _SQUARE_RATE * (gradient * gradient - square)
            array *= 1 - learning_rate * decay * (array.ndim == 2)
            scale = np.sqrt(square / (1 - (1 - _SQUARE_RATE) ** step)) + 1e-6
            array -= learning_rate / (1 - (1 - _MEAN_RATE) ** step) * mean / scale
            # Subnormal numbers make every later product slow.
            for values in (array, mean, square) if step % 20 == 0 else ():
                values[np.abs(values) < 1e-20] = 0
    return NeuralNetwork.from_dict(network(arrays).to_dict())


def mean_loss(network: NeuralNetwork, examples: Sequence[Example], open_ended: bool) -> Any:
    """The examples' weighted ``list_losses``, in a form that autograd can differentiate."""
    outputs = network.outputs(stack(examples, network), _DIFFERENTIABLE)
    weights = np.repeat([example.weight for example in examples], [len(example.sizes) for example in examples])
    return anp.sum(list_losses(outputs, examples, open_ended) * weights.astype(outputs.dtype)) / len(examples)


def list_losses(outputs: Any, examples: Sequence[Example], open_ended: bool) -> Any:
    """Minus the log probability of each list's truth."""
    sizes, truth, offsets = (
        np.concatenate([getattr(one, n) for one in examples]) for n in ("sizes", "truth", "offsets")
    )
    scores = anp.ravel(outputs) + offsets
    starts, is_true = np.cumsum(sizes) - sizes, np.zeros(len(offsets), np.float32)
    is_true[(starts + truth)[truth != ABSENT]] = 1
    top = np.maximum(np.maximum.reduceat(getval(scores), starts), 0 if open_ended else -np.inf)
    behind = scores - np.repeat(top, sizes)
    # Far behind counts as nothing, which keeps subnormal numbers out.
    total = _sum_lists(anp.exp(behind) * (getval(behind) > -30), sizes) + (np.exp(-top) if open_ended else 0)
    return top + anp.log(total) - _sum_lists(scores * is_true, sizes)


def stack(examples: Sequence[Example], network: NeuralNetwork) -> NetworkInput:
    """The examples as one input, with the columns that the network reads."""

    def joined(blocks: list[Matrix], have: tuple[str, ...], wanted: tuple[str, ...]) -> Matrix:
        matrix = np.concatenate(blocks, dtype=np.float32)
        return matrix if have == wanted else matrix[:, list(map(have.index, wanted))]

    names, parts = examples[0].names, [one.features.trees for one in examples if one.features.trees]
    candidates, trees = joined([one.features.candidates for one in examples], names[0], network.inputs), None
    if parts:
        firsts = np.cumsum([0, *(len(part.sizes) for part in parts[:-1])])
        trees = TreeInput(
            joined([part.fragments for part in parts], names[1], network.fragment_inputs),
            np.concatenate([part.sizes for part in parts]),
            np.concatenate([part.shares for part in parts]),
            np.concatenate([part.of_candidate + first for part, first in zip(parts, firsts, strict=True)]),
        )
    return NetworkInput(candidates, len(candidates), trees)


@cache
def _interned(names: Names) -> Names:
    """The first equal tuple that was seen, so that thousands of examples share one in memory."""
    return names


def _spread_over_trees(gradient: Matrix, trees: TreeInput) -> Matrix:
    """The gradient of ``sum_trees``: each candidate's goes back to the fragments of its tree."""
    by_tree = (np.arange(len(trees.sizes))[:, None] == trees.of_candidate).astype(gradient.dtype) @ gradient
    return weigh_units(np.repeat(by_tree, trees.sizes, axis=0), trees.shares)


# Autograd has no sums over runs of rows, and its own maximum is slow.
_sum_lists = primitive(lambda values, sizes: np.add.reduceat(values, np.cumsum(sizes) - sizes))
_rectify, _pool = primitive(lambda units: np.maximum(units, 0)), primitive(sum_trees)
defvjp(_sum_lists, lambda _sums, _values, sizes: lambda gradient: np.repeat(gradient, sizes))
defvjp(_rectify, lambda rectified, _units: lambda gradient: gradient * (rectified > 0))
defvjp(_pool, lambda _sums, _units, trees: lambda gradient: _spread_over_trees(gradient, trees))
_DIFFERENTIABLE = Operations(anp.concatenate, _rectify, _pool)
