"""Fitting a network to lists of candidates: the softmax over a list should fall on its true candidate."""

from collections.abc import Sequence
from dataclasses import dataclass
from itertools import pairwise

import numpy as np

from fraggraph.annotate.network import Features, Layer, Matrix, Network, weigh_halves
from fraggraph.chem.alphabet import Counts
from fraggraph.chem.formula import Formula

ABSENT = -1


@dataclass(frozen=True, eq=False)
class Example:
    features: Features
    # The true candidate's row, or ABSENT.
    truth: int
    # Added to each score: the log of how many candidates a sampled one stands for.
    offsets: Matrix
    weight: float = 1.0
    # The measured compound that it comes from.
    formula: Formula | None = None


def take_rows(features: Features, rows: Counts) -> Features:
    """These candidates, in ascending order, in single precision."""
    candidates = features.candidates[rows].astype(np.float32)
    if features.fragments is None or features.sizes is None or features.shares is None:
        return Features(candidates)
    kept = np.repeat(np.isin(np.arange(len(features.sizes)), rows), features.sizes)
    fragments, shares = (block[kept].astype(np.float32) for block in (features.fragments, features.shares))
    return Features(candidates, fragments, features.sizes[rows], shares)


def new_network(like: Features, head: Sequence[int], encoder: Sequence[int], rng: np.random.Generator) -> Network:
    """Random weights, for hidden layers of these widths."""

    def layers(widths: list[int]) -> list[Layer]:
        return [(rng.normal(0, np.sqrt(1 / n), (n, units)), np.zeros(units)) for n, units in pairwise(widths)]

    inputs = like.candidates.shape[1] + (encoder[-1] if encoder else 0)
    last = (np.zeros((head[-1] + inputs, 1)), np.zeros(1))
    return Network(
        [*layers([inputs, *head]), last], [] if like.fragments is None else layers([like.fragments.shape[1], *encoder])
    )


def fit_network(
    start: Network,
    examples: Sequence[Example],
    rng: np.random.Generator,
    *,
    epochs: int,
    rate: float = 3e-3,
    decay: float = 0.05,
    batch: int = 32,
    open_ended: bool = False,
) -> Network:
    """AdamW with a falling rate. In an ``open_ended`` list, "none of these" competes with a score of 0."""
    network = Network(
        *([(w.astype(np.float32), b.astype(np.float32)) for w, b in part] for part in (start.head, start.encoder))
    )
    parameters = [array for layer in network.head + network.encoder for array in layer]
    means, squares = ([np.zeros_like(array) for array in parameters] for _ in range(2))
    order = np.concatenate([rng.permutation(len(examples)) for _ in range(epochs)])
    steps = -(-len(order) // batch)
    for step in range(1, steps + 1):
        chosen = [examples[position] for position in order[(step - 1) * batch : step * batch]]
        pace = rate * min(step / min(100, steps / 10 + 1), 1) * min(1.0, 1.4 * (1 - (step - 1) / steps))
        for array, slope, mean, square in zip(
            parameters, gradients(network, chosen, open_ended), means, squares, strict=True
        ):
            mean += 0.1 * (slope - mean)
            square += 0.005 * (slope * slope - square)
            array *= 1 - pace * decay * (array.ndim == 2)
            array -= pace / (1 - 0.9**step) * mean / (np.sqrt(square / (1 - 0.995**step)) + 1e-6)
            # Subnormal numbers make every later product slow.
            for values in (array, mean, square):
                values[np.abs(values) < 1e-20] = 0
    return Network.from_dict(network.to_dict())


def list_losses(scores: Matrix, examples: Sequence[Example], open_ended: bool) -> tuple[Matrix, Matrix]:
    """Minus the log probability of each list's truth, and the weighted mean's slope by each score."""
    sizes = np.array([len(example.offsets) for example in examples])
    starts, truth = np.cumsum(sizes) - sizes, np.array([example.truth for example in examples])
    scores = scores + np.concatenate([example.offsets for example in examples])
    top = np.maximum(np.maximum.reduceat(scores, starts), 0 if open_ended else -np.inf)
    odds = np.exp(np.maximum(scores - np.repeat(top, sizes), -30))
    total = np.add.reduceat(odds, starts) + (np.exp(-top) if open_ended else 0)
    slope = odds / np.repeat(total, sizes)
    slope[(starts + truth)[truth != ABSENT]] -= 1
    weights = np.array([example.weight for example in examples]) / len(examples)
    return top + np.log(total) - scores[starts + truth] * (truth != ABSENT), slope * np.repeat(weights, sizes)


def gradients(network: Network, examples: Sequence[Example], open_ended: bool) -> list[Matrix]:
    """Of the weighted mean loss, by each weight and bias of the head and then of the encoder."""
    features = stack(examples)
    scores, encoded, hidden = network.forward(features)
    slope = list_losses(scores, examples, open_ended)[1].astype(scores.dtype)[:, None]
    last = [np.hstack([hidden[-1], hidden[0]]).T @ slope, slope.sum(axis=0)]
    by_unit, by_input = np.hsplit(slope * network.head[-1][0].T, [hidden[-1].shape[1]])
    head, by_first = _backward(network.head[:-1], hidden, by_unit)
    if not network.encoder:
        return head + last
    assert features.sizes is not None and features.shares is not None
    pooled = features.candidates.shape[1]
    by_pooled = by_input[:, pooled:] + by_first @ network.head[0][0][pooled:].T
    by_fragment = weigh_halves(np.repeat(by_pooled, features.sizes, axis=0), features.shares)
    return head + last + _backward(network.encoder, encoded, by_fragment)[0]


def stack(examples: Sequence[Example]) -> Features:
    parts = [[getattr(example.features, name) for example in examples] for name in Features.__dataclass_fields__]
    return Features(*(np.concatenate(blocks) for blocks in parts if blocks[0] is not None))


def _backward(layers: list[Layer], activations: list[Matrix], slope: Matrix) -> tuple[list[Matrix], Matrix]:
    """The layers' gradients, and the slope by the first layer's sums."""
    found: list[Matrix] = []
    for depth in reversed(range(len(layers))):
        slope = slope * (activations[depth + 1] > 0)
        found = [activations[depth].T @ slope, np.ones(len(slope), slope.dtype) @ slope, *found]
        if depth:
            slope = slope @ layers[depth][0].T
    return found, slope
