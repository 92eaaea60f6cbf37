"""How often fragments and losses were counted in the training trees.

A fragment arises in one of four ways: by a common loss from a heavier fragment (a *step loss*), by a common loss from
the precursor (a *root loss*), as a common fragment, or by a random cleavage of the molecule. The sum of the four
probabilities is its *chance*. That, times the likelihood of the peak's mass error and intensity, over the likelihood of
noise, is an arc's likelihood ratio. Unsaturation is twice the number of rings and double bonds throughout.
"""

import re
from dataclasses import dataclass, field
from functools import cache, cached_property
from typing import Any, NamedTuple

import numpy as np

from fraggraph.annotate.network import numbers
from fraggraph.chem.alphabet import Counts, Floats, formula_key
from fraggraph.chem.elements import MASS
from fraggraph.chem.formula import Formula
from fraggraph.jit import compiled, inlined, inner

POLARITIES = ("positive", "negative")
# Bins of a fragment's share of the molecule's mass.
SHARE_BINS = 16
# Its *excess* is its unsaturation beyond that share of the molecule's. It is tabulated this far on either side of 0.
EXCESS_RANGE = 24
# Bins of a loss's mass, and of its unsaturation up to 0.
LOSS_BIN_DA, LOSS_BINS = 10.0, 60
LEAST_LOSS_UNSATURATION, LOSS_UNSATURATIONS = -8, 9
# Intensity odds are tabulated at these powers of ten of the relative intensity.
INTENSITY_KNOTS = np.linspace(-3.5, 0, 8)
# Higher counts of a heteroatom are looked up as this one.
MOST_ATOMS = 63
# The prior share of each way in which a fragment arises.
_STEP_SHARE, _ROOT_SHARE, _FRAGMENT_SHARE, _CLEAVAGE_SHARE = 0.25, 0.2, 0.3, 0.25
_TERM = re.compile("[A-Z][a-z]?[0-9]*| ")
_FORMULA = re.compile("(?:[A-Z][a-z]?(?:[1-9][0-9]{0,3})?)+")


class FrequencyTables(NamedTuple):
    """One polarity's frequencies as flat arrays. Probabilities include their way's share."""

    # Three hash tables for `look_up`, each as its keys and probabilities: of fragments, root losses and step losses.
    fragment_keys: Counts
    fragment: Floats
    root_keys: Counts
    root: Floats
    step_keys: Counts
    step: Floats
    # The factors of a random cleavage's probability: by heteroatoms kept (see `_split_table`), by excess, and by
    # whether the unsaturation is even (a radical ion) or odd.
    split: Floats
    excess: Floats
    parity: Floats
    # How plausible an uncommon loss is, with a row for each bin of mass and a column for each unsaturation.
    loss_shape: Floats


class CommonFormulas:
    """Common fragments or losses. Each array has a row for each formula, by rising mass."""

    def __init__(self, probabilities: dict[str, float]) -> None:
        # Every job parses tens of thousands, so each distinct term is read once. A blank ends a formula.
        terms = _TERM.findall("".join(f"{formula} " for formula in probabilities))
        kinds = {term: place for place, term in enumerate(dict.fromkeys([" ", *terms]))}
        atoms = [Formula.parse(term) if place else Formula() for term, place in kinds.items()]
        kind = np.array(list(map(kinds.__getitem__, terms)), np.int64)
        starts = np.flatnonzero(np.roll(kind == 0, 1))
        mass = np.add.reduceat(np.array([term.mass for term in atoms], float)[kind], starts)
        keys = np.add.reduceat(np.array(list(map(formula_key, atoms)), np.int64)[kind], starts)
        order = np.argsort(mass, kind="stable")
        self.formulas = np.array(list(probabilities), dtype=object)[order]
        self.mass, self.keys = mass[order], keys[order]
        self.probability = np.array(list(probabilities.values()), dtype=float)[order]

    def near(self, mass: float, tolerance: float) -> slice:
        """The rows within ``tolerance`` Da of a mass."""
        return slice(*np.searchsorted(self.mass, [mass - tolerance, mass + tolerance]))

    def table(self, share: float) -> tuple[Counts, Floats]:
        """A hash table of the probabilities times ``share``, at most a quarter full."""
        return _hash_table(self.keys, share * self.probability, 1 << (4 * len(self.keys)).bit_length())


@dataclass(frozen=True, eq=False)
class Frequencies:
    """What was counted on the training trees. The defaults know no chemistry and start the fit."""

    # Probabilities by formula: of fragments in each polarity, of losses from the precursor, and from other fragments.
    fragments: dict[str, dict[str, float]] = field(default_factory=lambda: {name: {} for name in POLARITIES})
    root_losses: dict[str, float] = field(default_factory=dict)
    step_losses: dict[str, float] = field(default_factory=dict)
    # The share of fragments that are radical ions.
    radicals: float = 0.2
    # The share of fragments at each excess.
    excess: tuple[float, ...] = tuple(np.exp(-np.abs(np.arange(-EXCESS_RANGE, EXCESS_RANGE + 1)) / 3) / 6)
    # How plausible a loss is, from 0 to 1, by its bin of mass and by its unsaturation.
    loss_size: tuple[float, ...] = (1.0,) * LOSS_BINS
    loss_unsaturation: tuple[float, ...] = tuple(np.geomspace(0.01, 1, LOSS_UNSATURATIONS))
    # The odds that a peak is a fragment and not noise, at each of the `INTENSITY_KNOTS`.
    intensity_odds: tuple[float, ...] = tuple(np.geomspace(0.1, 10, len(INTENSITY_KNOTS)))

    @cached_property
    def common_fragments(self) -> dict[str, CommonFormulas]:
        return {polarity: CommonFormulas(self.fragments[polarity]) for polarity in POLARITIES}

    @cached_property
    def common_losses(self) -> CommonFormulas:
        return CommonFormulas(self.root_losses)

    @cached_property
    def tables(self) -> dict[str, FrequencyTables]:
        """By polarity, the frequencies as compiled code reads them."""
        losses = (*self.common_losses.table(_ROOT_SHARE), *CommonFormulas(self.step_losses).table(_STEP_SHARE))
        # At one nominal mass and one set of heteroatoms, only every 14th unsaturation has a formula.
        excess = 14 * _CLEAVAGE_SHARE * np.array(self.excess)
        parity = 2 * np.array([self.radicals, 1 - self.radicals])
        shapes = (_split_table(), excess, parity, np.outer(self.loss_size, self.loss_unsaturation))
        return {
            name: FrequencyTables(*formulas.table(_FRAGMENT_SHARE), *losses, *shapes)
            for name, formulas in self.common_fragments.items()
        }

    def to_dict(self) -> dict[str, Any]:
        return {name: getattr(self, name) for name in self.__dataclass_fields__}

    @classmethod
    def from_dict(cls, stored: dict[str, Any]) -> "Frequencies":
        """The stored frequencies. Raises ``ValueError`` for a table of the wrong length or a number out of range."""
        counted = cls(**{name: stored[name] for name in cls.__dataclass_fields__})
        # Compiled code indexes these tables unchecked.
        sized = ("excess", "loss_size", "loss_unsaturation", "intensity_odds")
        if any(len(numbers(getattr(counted, name), 1, 1e-12)) != len(getattr(cls, name)) for name in sized):
            raise ValueError("a table has the wrong length")
        numbers(counted.radicals, 0, 0, 1)
        for formulas in counted._formula_tables():
            numbers([1.0, *formulas.values()], 1, 0, 10)
        return counted

    def check_formulas(self) -> None:
        """Raise ``ValueError`` unless every fragment and loss is a formula of known elements."""
        for formulas in self._formula_tables():
            if not all(map(_FORMULA.fullmatch, formulas)) or not {*re.findall("[A-Z][a-z]?", "".join(formulas))} <= {
                *MASS
            }:
                raise ValueError("a fragment or loss is no formula")

    def _formula_tables(self) -> list[dict[str, float]]:
        return [*(self.fragments[polarity] for polarity in POLARITIES), self.root_losses, self.step_losses]


@cache
def _split_table() -> Floats:
    """The chance that a fragment with a given share of the mass holds k of n like atoms, as ``[share, n, k]``.

    Beta-binomial, built as Polya's urn, because like atoms sit together more often than chance has it.
    """
    concentration = 5.0
    share = (np.arange(SHARE_BINS)[:, None] + 0.5) / SHARE_BINS
    table = np.zeros((SHARE_BINS, MOST_ATOMS + 1, MOST_ATOMS + 1))
    table[:, 0, 0] = 1
    for n in range(MOST_ATOMS):
        inside = (concentration * share + np.arange(n + 1)) / (concentration + n)
        table[:, n + 1, : n + 1] = table[:, n, : n + 1] * (1 - inside)
        table[:, n + 1, 1 : n + 2] += table[:, n, : n + 1] * inside
    return table


@compiled
def _hash_table(keys: Counts, values: Floats, size: int) -> tuple[Counts, Floats]:
    """The slots' keys and values, by linear probing. ``size`` is a power of two, and values of one key add up."""
    slots, stored = np.zeros(size, np.int64), np.zeros(size)
    for entry in range(len(keys)):
        slot = keys[entry] & (size - 1)
        while slots[slot] != 0 and slots[slot] != keys[entry]:
            slot = (slot + 1) & (size - 1)
        slots[slot] = keys[entry]
        stored[slot] += values[entry]
    return slots, stored


@inner
def look_up(keys: Counts, values: Floats, key: int) -> float:
    """The probability stored for a formula's key, or 0."""
    slot = key & (len(keys) - 1)
    while keys[slot] != key and keys[slot] != 0:
        slot = (slot + 1) & (len(keys) - 1)
    return values[slot]


@compiled
def look_up_all(keys: Counts, values: Floats, wanted: Counts) -> Floats:
    """``look_up`` for each of the ``wanted`` keys."""
    found = np.empty(len(wanted))
    for place in range(len(wanted)):
        found[place] = look_up(keys, values, wanted[place])
    return found


@inlined
def uncommon_loss(loss_shape: Floats, mass: float, unsaturation: int) -> float:
    """How plausible a loss is by its size and unsaturation alone, from 0 to 1."""
    if unsaturation < LEAST_LOSS_UNSATURATION:
        return 0.0
    return loss_shape[min(int(mass / LOSS_BIN_DA), LOSS_BINS - 1), min(unsaturation, 0) - LEAST_LOSS_UNSATURATION]
