"""The small neural networks that score candidates.

A network reads one row of features per candidate and, optionally, one row per fragment of the candidate's tree.
Fragment rows pass through their own layers and are summed, so the order and number of fragments do not matter.
"""

from dataclasses import dataclass
from typing import Any

import numpy as np
from numpy.typing import NDArray

Matrix = NDArray[np.floating[Any]]
Layer = tuple[Matrix, Matrix]


@dataclass(frozen=True, eq=False)
class Features:
    """The input for a list of candidates."""

    candidates: Matrix
    # Rows of all candidates, one after another; `sizes` says how many each has, at least one.
    fragments: Matrix | None = None
    sizes: NDArray[np.int64] | None = None
    # Two weights per fragment row: one for each half of the summed units.
    shares: Matrix | None = None


@dataclass(frozen=True, eq=False)
class Network:
    """Rectified linear layers as (weights, bias). The last layer of ``head`` also sees the head's input."""

    head: list[Layer]
    encoder: list[Layer]

    def scores(self, features: Features) -> Matrix:
        return self.forward(features)[0]

    def forward(self, features: Features) -> tuple[Matrix, list[Matrix], list[Matrix]]:
        """The scores, and the activations of encoder and head that training needs."""
        summary, encoded = features.candidates, []
        if self.encoder:
            assert features.fragments is not None and features.sizes is not None and features.shares is not None
            encoded = _activations(features.fragments, self.encoder)
            starts = np.cumsum(features.sizes) - features.sizes
            pooled = np.add.reduceat(weigh_halves(encoded[-1], features.shares), starts)
            summary = np.hstack([summary, pooled])
        hidden = _activations(summary, self.head[:-1])
        weights, bias = self.head[-1]
        return (np.hstack([hidden[-1], summary]) @ weights + bias)[:, 0], encoded, hidden

    def to_dict(self) -> dict[str, Any]:
        def rounded(matrix: Matrix) -> list[Any]:
            return matrix.astype(float).round(5).tolist()

        parts = {"head": self.head, "encoder": self.encoder}
        return {name: [[rounded(w), rounded(b)] for w, b in layers] for name, layers in parts.items()}

    @classmethod
    def from_dict(cls, stored: dict[str, Any]) -> "Network":
        def layers(name: str) -> list[Layer]:
            return [(np.array(w, dtype=float), np.array(b, dtype=float)) for w, b in stored[name]]

        network = cls(layers("head"), layers("encoder"))
        pooled = network.encoder[-1][0].shape[1] if network.encoder else 0
        blank = Features(np.zeros((1, len(network.head[0][0]) - pooled)))
        if network.encoder:
            blank = Features(
                blank.candidates, np.zeros((1, len(network.encoder[0][0]))), np.ones(1, int), np.ones((1, 2))
            )
        # Layers that do not fit each other raise here, and not in the middle of a run.
        if not np.isfinite(network.scores(blank)).all():
            raise ValueError("a weight is not finite")
        return network


def weigh_halves(units: Matrix, shares: Matrix) -> Matrix:
    return (units.reshape(len(units), 2, -1) * shares[:, :, None]).reshape(units.shape)


def log_softmax(scores: Matrix) -> Matrix:
    shifted = scores - scores.max()
    return shifted - np.log(np.exp(shifted).sum())


def _activations(rows: Matrix, layers: list[Layer]) -> list[Matrix]:
    activations = [rows]
    for weights, bias in layers:
        units = activations[-1] @ weights
        units += bias
        activations.append(np.maximum(units, 0, out=units))
    return activations
