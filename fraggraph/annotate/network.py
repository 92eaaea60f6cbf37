"""The small neural networks that score candidates and fragments.

A network reads one row of named inputs per candidate and, optionally, one row per fragment of the candidate's tree.
Fragment rows pass through their own layers and are summed, so the order and number of fragments do not matter.
"""

from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass
from functools import cache
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import ArrayLike, NDArray

from fraggraph.chem.alphabet import Counts

Matrix = NDArray[np.floating[Any]]
Layer = tuple[Matrix, Matrix]
# By an input's name, a value for each row, or one for all. The numbers in an input's definition only shift and scale it
# to be of order one. Models are fitted to them, so they never change.
Columns = dict[str, ArrayLike]


class TreeInput(NamedTuple):
    """A network's input for the fragments of all trees: a row for each fragment, one tree after another."""

    # Named as `Columns`, or arranged as a matrix.
    fragments: Any
    # The number of each tree's rows.
    sizes: Counts
    # Two weights for each row, with which it enters its tree's sum; see `weigh_units`.
    shares: Matrix
    # For each candidate, its tree. Twins share one.
    of_candidate: Counts


class NetworkInput(NamedTuple):
    """The input for a list of candidates: named as ``Columns``, or arranged as a matrix for one network."""

    candidates: Any
    # The number of candidates.
    size: int
    trees: TreeInput | None = None


class Operations(NamedTuple):
    """The steps that training replaces with ones that it can differentiate."""

    join: Callable[..., Any] = np.concatenate
    rectify: Callable[..., Any] = lambda units: np.maximum(units, 0, out=units)
    pool: Callable[..., Any] = lambda units, trees: sum_trees(units, trees)


@dataclass(frozen=True, eq=False)
class NeuralNetwork:
    """Rectified linear layers, each as (weights, bias).

    The ``encoder`` reads each fragment's ``fragment_inputs``. The ``head`` reads a candidate's ``inputs`` and the sum
    over its tree's encoded fragments. Its last layer sees that input directly too.
    """

    inputs: tuple[str, ...]
    head: list[Layer]
    fragment_inputs: tuple[str, ...]
    encoder: list[Layer]

    def arrange(self, features: NetworkInput) -> NetworkInput:
        """The named features as matrices, with this network's columns."""
        return arrange(features, self.inputs, self.fragment_inputs)

    def scores(self, features: NetworkInput) -> NDArray[np.float64]:
        """Each candidate's score, from named features."""
        return self.outputs(self.arrange(features))[:, 0].astype(float)

    def outputs(self, features: NetworkInput, steps: Operations = Operations()) -> Any:  # noqa: B008
        """The scores as a matrix of one column, from arranged features."""
        summary = features.candidates
        if features.trees:
            units = features.trees.fragments
            for weights, bias in self.encoder:
                units = steps.rectify(units @ weights + bias)
            summary = steps.join([summary, steps.pool(units, features.trees)], axis=1)
        units = summary
        for weights, bias in self.head[:-1]:
            units = steps.rectify(units @ weights + bias)
        return steps.join([units, summary], axis=1) @ self.head[-1][0] + self.head[-1][1]

    def to_dict(self) -> dict[str, Any]:
        """The network as a model file holds it, with its weights rounded to five decimals."""

        def stored(layers: list[Layer]) -> list[Any]:
            return [[matrix.astype(float).round(5).tolist() for matrix in layer] for layer in layers]

        names = {"inputs": self.inputs, "fragment_inputs": self.fragment_inputs}
        return {**names, "head": stored(self.head), "encoder": stored(self.encoder)}

    @classmethod
    def from_dict(cls, stored: dict[str, Any]) -> "NeuralNetwork":
        """The stored network. Raises ``ValueError`` now, and not in the middle of a run, if its layers do not fit."""

        def layers(name: str) -> list[Layer]:
            return [(numbers(w, 2).astype(np.float32), numbers(b, 1).astype(np.float32)) for w, b in stored[name]]

        network = cls(tuple(stored["inputs"]), layers("head"), tuple(stored["fragment_inputs"]), layers("encoder"))
        trees = TreeInput(
            np.ones((1, len(network.fragment_inputs))), np.ones(1, int), np.ones((1, 2)), np.zeros(1, int)
        )
        found = network.outputs(NetworkInput(np.ones((1, len(network.inputs))), 1, trees if network.encoder else None))
        if found.shape != (1, 1) or bool(network.encoder) != bool(network.fragment_inputs):
            raise ValueError("the layers do not fit")
        return network


def numbers(stored: Any, dimensions: int, least: float = -1e6, most: float = 1e6) -> NDArray[np.float64]:
    """A table of a model file. Raises ``ValueError`` unless all of it is numbers in this range."""
    table = np.array(stored)
    if table.dtype.kind not in "if" or table.ndim != dimensions or not ((table >= least) & (table <= most)).all():
        raise ValueError("a table holds something that is no number in its range")
    return table.astype(float)


def arrange(features: NetworkInput, inputs: Sequence[str], fragment_inputs: Sequence[str]) -> NetworkInput:
    """Named features as matrices, with a row for each candidate or fragment and the columns in this order."""
    trees = features.trees
    if trees:
        rows = _matrix(trees.fragments, fragment_inputs, len(trees.shares))
        trees = trees._replace(fragments=rows, shares=trees.shares.astype(np.float32))
    return NetworkInput(_matrix(features.candidates, inputs, features.size), features.size, trees)


def named(pattern: str, names: Sequence[str], matrix: NDArray[Any]) -> Columns:
    """The matrix's columns, each with one of the names in place of the pattern's ``{}``."""
    return dict(zip(_filled(pattern, tuple(names)), matrix.T, strict=True))


@cache
def _filled(pattern: str, names: tuple[str, ...]) -> list[str]:
    return list(map(pattern.format, names))


def sum_trees(units: Matrix, trees: TreeInput) -> Matrix:
    """For each candidate, the weighted sum of the units of its tree's fragments."""
    sums, filled = np.zeros((len(trees.sizes), units.shape[1]), units.dtype), trees.sizes > 0
    if len(units):
        sums[filled] = np.add.reduceat(weigh_units(units, trees.shares), (np.cumsum(trees.sizes) - trees.sizes)[filled])
    return sums[trees.of_candidate]


def weigh_units(units: Matrix, shares: Matrix) -> Matrix:
    """Multiply the first half of each fragment's units by its first weight, and the second half by its second.

    So a network gets one sum in which all fragments count alike, and one in which they count by their intensity.
    """
    return (units.reshape(len(units), 2, -1) * shares[:, :, None]).reshape(units.shape)


def clip(values: NDArray[Any], reach: float) -> Matrix:
    """The values, limited to ``reach`` on either side of 0."""
    return np.minimum(np.maximum(values, -reach), reach)


def squash(values: Matrix) -> Matrix:
    """Linear near 0 and logarithmic far from it."""
    return np.arcsinh(values)


def _matrix(columns: Mapping[str, ArrayLike], names: Sequence[str], size: int) -> Matrix:
    """The columns of these names side by side, with ``size`` rows."""
    matrix = np.empty((len(names), size), np.float32)
    for row, name in enumerate(names):
        matrix[row] = columns[name]
    return matrix.T
