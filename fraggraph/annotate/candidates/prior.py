"""How plausible a molecular formula is before any fragment is seen.

The prior is smooth in the composition. It holds no list of formulas.
"""

from dataclasses import dataclass
from functools import lru_cache
from typing import Any

import numpy as np

from fraggraph.annotate.network import Columns, NetworkInput, NeuralNetwork, clip, named, numbers
from fraggraph.chem.alphabet import (
    CARBON,
    FITTED,
    FURTHER,
    HALOGENS,
    HYDROGEN,
    NITROGEN,
    ORGANIC,
    Alphabet,
    Counts,
    Floats,
)
from fraggraph.chem.decompose import SHAPE_BINS, Costs, shape_bins
from fraggraph.chem.elements import LABELS

# The weight of the general profile's cost in the log prior; the network learns the rest.
COST_WEIGHT = 0.6
# A model with several profiles is fitted on the search's own lists and needs only a nudge, so its cost stops here.
_MOST_COST = 12
_ORGANIC = Alphabet.of()
# The atom counts for which costs are tabulated.
_COUNTS = np.arange(96)
# A special profile leaves out the elements that a lesser share of its molecules has.
_RARE_IN_PROFILE = 0.05
# Of molecules, where a label is searched: the share that has it, and its further atoms.
_LABELLED, _FURTHER_LABELS = 0.3, 5.0


@dataclass(frozen=True, eq=False)
class ElementProfile:
    """How much of each element one kind of molecule usually has, such as those with five F or more.

    It gives a formula a *cost*, minus the log of its probability beside the most usual one's. That is rough, but a sum
    over the elements, so decomposition can skip whole branches by it.
    """

    # The fewest atoms of each element that make a molecule one of this kind. The general profile has none.
    least: dict[str, int]
    # This kind's share of all molecules.
    share: float
    # For each element of `FITTED` (in old models, of `ORGANIC`): the share of molecules that have it, and their atoms
    # beyond the first per dalton.
    presence: Floats
    density: Floats
    # The cost in each cell of `shape_bins`.
    shape: Floats

    def bounds(self, least: Counts, most: Counts, alphabet: Alphabet) -> tuple[Counts, Counts]:
        """These limits on each element, narrowed to the profile. A special one also leaves out its rare elements."""
        if not self.least:
            return least, most
        fewest = np.array([self.least.get(symbol, 0) for symbol in FITTED.symbols]) @ alphabet.from_fitted
        is_rare = (self.presence < _RARE_IN_PROFILE) @ alphabet.from_fitted > 0
        return np.maximum(least, fewest), np.where(is_rare, fewest, most).clip(max=most)

    def costs(self, mass: float, alphabet: Alphabet) -> Costs:
        """The costs for molecules of this mass, which is rounded to 10 Da so that they can be cached."""
        return self._costs(max(round(mass / 10), 1) * 10, alphabet)

    @lru_cache(maxsize=4096)  # noqa: B019
    def _costs(self, mass: int, alphabet: Alphabet) -> Costs:
        """Each element's count is taken as geometric. One that the model does not know costs what S costs."""
        known = FITTED.symbols[: len(self.presence)]
        rows = [known.index(symbol if symbol in known else "S") for symbol in alphabet.symbols]
        is_label = np.isin(alphabet.symbols, list(LABELS))
        presence = np.where(is_label, _LABELLED, self.presence[rows])
        further = np.where(is_label, _FURTHER_LABELS, self.density[rows] * mass)
        atoms = -np.log(presence / (1 + further))[:, None] + (_COUNTS - 1) * np.log1p(1 / further)[:, None]
        atoms[:, 0] = -np.log1p(-presence)
        atoms[[CARBON, HYDROGEN]] = 0
        cheapest = [atoms[row, self.least.get(symbol, 0) :].min() for row, symbol in enumerate(alphabet.symbols)]
        return Costs(np.maximum(atoms - np.array(cheapest)[:, None], 0), self.shape)


@dataclass(frozen=True, eq=False)
class Prior:
    """Element profiles, the general one first, and a network that refines its cost into the prior."""

    profiles: tuple[ElementProfile, ...]
    network: NeuralNetwork | None = None

    @property
    def elements(self) -> tuple[str, ...]:
        """The elements that the model was fitted for."""
        return FITTED.symbols[: len(self.profiles[0].presence)]

    def log_density(self, molecules: Counts, alphabet: Alphabet) -> Floats:
        """Each molecule's log prior, up to a constant that holds among molecules of about one mass."""
        assert self.network is not None
        columns = composition(molecules, alphabet)
        return self.network.scores(NetworkInput(columns, len(molecules))) + self.rough_density(molecules, alphabet)

    def rough_density(self, molecules: Counts, alphabet: Alphabet) -> Floats:
        """The part of ``log_density`` that comes from the general profile's cost, without the network."""
        organic = as_molecules(molecules, alphabet)
        general, mass = self.profiles[0], organic @ _ORGANIC.mass
        atoms = general.costs(float(mass.mean()), _ORGANIC).atoms
        cost = atoms[np.arange(len(ORGANIC)), np.minimum(organic, _COUNTS[-1])].sum(axis=1)
        cost += general.shape[molecule_shapes(organic, _ORGANIC)]
        return -COST_WEIGHT * (cost if len(self.profiles) == 1 else np.minimum(cost, _MOST_COST))

    def to_dict(self) -> dict[str, Any]:
        """The prior as a model file holds it, where the profiles are called "families"."""
        assert self.network is not None
        profiles = [
            {name: value.round(7).tolist() if isinstance(value, np.ndarray) else value for name, value in fields}
            for fields in (vars(profile).items() for profile in self.profiles)
        ]
        return {"families": profiles, "network": self.network.to_dict()}

    @classmethod
    def from_dict(cls, stored: dict[str, Any]) -> "Prior":
        """The stored prior. Raises ``ValueError`` for a table of the wrong length or a number out of range."""
        profiles = tuple(
            ElementProfile(
                {symbol: int(numbers(count, 0, 1, 50)) for symbol, count in profile["least"].items()},
                float(numbers(profile["share"], 0, 1e-9, 1)),
                numbers(profile["presence"], 1, 1e-9, 1 - 1e-9),
                numbers(profile["density"], 1, 1e-9),
                numbers(profile["shape"], 2, 0),
            )
            for profile in stored["families"]
        )
        size = len(profiles[0].presence)
        shapes = {(profile.presence.shape, profile.density.shape, profile.shape.shape) for profile in profiles}
        if size not in (len(ORGANIC), len(FITTED.symbols)) or shapes != {((size,), (size,), (SHAPE_BINS, SHAPE_BINS))}:
            raise ValueError("a table has the wrong length")
        if not all(set(profile.least) <= set(FITTED.symbols) for profile in profiles):
            raise ValueError("a profile names an unknown element")
        return cls(profiles, NeuralNetwork.from_dict(stored["network"]))


def as_molecules(formulas: Counts, alphabet: Alphabet) -> Counts:
    """Neutral analogues over the organic elements: a complex is its ligand, and a cation gives up a proton."""
    organic = (formulas @ alphabet.analogues).astype(np.int64)
    if alphabet.has_metals:
        organic[:, HYDROGEN] += alphabet.is_trivalent(formulas)
    organic[:, HYDROGEN] -= (_ORGANIC.unsaturation(organic) & 1) * (organic[:, HYDROGEN] > 0)
    return organic


def molecule_shapes(molecules: Counts, alphabet: Alphabet) -> tuple[Counts, Counts]:
    """Each molecule's two ``shape_bins``."""
    mass = np.maximum(molecules @ alphabet.mass, 1)
    return shape_bins(molecules[:, CARBON], alphabet.unsaturation(molecules), mass)


def composition(molecules: Counts, alphabet: Alphabet) -> Columns:
    """What the networks see of each molecule's elements: counts, ratios, and rings and double bonds."""
    organic = as_molecules(molecules, alphabet)
    counts = np.asfortranarray(organic, np.float32)
    further = np.asfortranarray((molecules @ alphabet.from_fitted[len(ORGANIC) :].T), np.float32)
    weights = _ORGANIC.mass.astype(np.float32)
    mass = np.maximum(counts @ weights, 1)
    carbon, hydrogen, nitrogen, oxygen, phosphorus, sulfur, fluorine = counts[:, :7].T
    halogens, per_carbon, silicon = counts[:, HALOGENS].sum(axis=1), 1 / (carbon + 1), further[:, -1]
    rings = np.maximum(_ORGANIC.unsaturation(organic).astype(np.float32) / 2, 0)
    return {
        "log_mass": np.log(mass / 300),
        "mass": mass / 600,
        "log_rings": np.log1p(rings),
        "rings": rings / 10,
        "few_rings": np.minimum(rings, 4) / 4,
        "rings_per_C": np.minimum(2 * rings * per_carbon, 4),
        "H_per_C": np.minimum((hydrogen + halogens) * per_carbon, 4),
        "NO_per_C": np.minimum((nitrogen + oxygen) * per_carbon, 3),
        "O_beyond_P": clip(oxygen - 3 * phosphorus, 4) * (phosphorus > 0) / 2,
        "O_beyond_S": clip(oxygen - 2 * sulfur, 4) * (sulfur > 0) / 2,
        "O_beyond_N": clip(oxygen - nitrogen, 8) / 4,
        "rings_beyond_N": clip(rings - nitrogen, 6) / 4,
        "rings_beyond_O": clip(rings - oxygen, 12) / 6,
        "rare_elements": (counts[:, NITROGEN + 2 :] > 0).sum(axis=1),
        "F_in_threes": organic[:, HALOGENS.start] % 3 == 0,
        **named("log_{}", ORGANIC, np.log1p(counts)),
        **named("share_{}", ORGANIC, counts * (4 * weights) / mass[:, None]),
        **named("has_{}", ORGANIC[NITROGEN:], counts[:, NITROGEN:] > 0),
        **named("log_{}", FURTHER, np.log1p(further) * 1.5),
        "has_Si": silicon > 0,
        "O_beyond_Si": clip(oxygen - silicon, 4) * (silicon > 1) / 2,
        "halogenated": 2 * halogens / (halogens + hydrogen + 1),
        "F_odd": (organic[:, HALOGENS.start] & 1) * (fluorine > 3),
        "N_per_C": np.minimum(3 * nitrogen * per_carbon, 3),
        "one_N": nitrogen == 1,
    }
