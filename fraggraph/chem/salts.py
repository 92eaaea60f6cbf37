"""The clusters that the salts of a sample or an eluent form in the ion source, such as Na(HCOONa)3+."""

from collections.abc import Iterator
from functools import cache
from itertools import product
from typing import NamedTuple

import numpy as np

from fraggraph.chem.alphabet import Alphabet, Counts, Floats
from fraggraph.chem.formula import Formula


class Ion(NamedTuple):
    name: str
    formula: str
    # Without sign.
    charge: int
    # Of the clusters of LC-MS runs, the share that is judged to be of this cation, or of this anion.
    share: float


CATIONS = (
    Ion("sodium", "Na", 1, 0.7),
    Ion("potassium", "K", 1, 0.25),
    Ion("calcium", "Ca", 2, 0.03),
    Ion("magnesium", "Mg", 2, 0.02),
)
ANIONS = (
    Ion("formate", "HCOO", 1, 0.45),
    Ion("acetate", "CH3COO", 1, 0.2),
    Ion("chloride", "Cl", 1, 0.15),
    Ion("phosphate", "H2PO4", 1, 0.1),
    Ion("sulfate", "SO4", 2, 0.03),
    Ion("hydrogen sulfate", "HSO4", 1, 0.01),
    Ion("nitrate", "NO3", 1, 0.02),
    Ion("carbonate", "CO3", 2, 0.01),
    Ion("trifluoroacetate", "CF3COO", 1, 0.02),
    Ion("iodide", "I", 1, 0.01),
)
SALT_ALPHABET = Alphabet.of(ion.formula for ion in CATIONS)
# A cluster has up to so many units of its salt, and each further one makes it this much rarer.
_MOST_UNITS, _EACH_UNIT = 20, 0.8
# It may have a few units of a second salt with the same cation or the same anion. Each makes it rarer by this factor,
# times the share of the ion that is new.
_MOST_GUESTS, _EACH_GUEST = 3, 0.5


class Salt(NamedTuple):
    cation: Ion
    anion: Ion

    @property
    def name(self) -> str:
        return f"{self.cation.name} {self.anion.name}"

    @property
    def unit(self) -> Formula:
        """The smallest neutral formula."""
        cation, anion = Formula.parse(self.cation.formula), Formula.parse(self.anion.formula)
        if self.cation.charge == self.anion.charge:
            return cation + anion
        return cation * self.anion.charge + anion * self.cation.charge

    def carrier(self, polarity: str) -> Formula:
        """The smallest singly charged ion that the salt gives: Na+, or CaCl+, or NaSO4-."""
        own, other = (self.cation, self.anion) if polarity == "positive" else (self.anion, self.cation)
        return Formula.parse(own.formula + other.formula * (own.charge - 1))


SALTS = tuple(Salt(*ions) for ions in product(CATIONS, ANIONS) if min(ion.charge for ion in ions) == 1)


class Clusters(NamedTuple):
    """The singly charged clusters of one polarity, by rising mass. Each array has a row for each formula."""

    # Counts over `SALT_ALPHABET`, and their mass.
    atoms: Counts
    mass: Floats
    # Its share of all clusters. That of a bare carrier such as Na+ is 0: it is a fragment, and no cluster.
    share: Floats
    # The position in `SALTS` of the salt that it most likely is.
    salt: Counts

    def near(self, mass: float, tolerance: float) -> range:
        return range(*np.searchsorted(self.mass, [mass - tolerance, mass + tolerance]))


@cache
def clusters(polarity: str) -> Clusters:
    """Every carrier with some units of its salt, and with a few of another."""
    atoms, share, salt = map(np.concatenate, zip(*_series(polarity), strict=True))
    # One formula can arise in several ways. Their shares add up, and the likeliest names it.
    order = np.argsort(-share, kind="stable")
    _, first, formula = np.unique(atoms[order] @ SALT_ALPHABET.identities, return_index=True, return_inverse=True)
    atoms, share, salt = atoms[order[first]], np.bincount(formula, share[order]), salt[order[first]]
    by_mass = np.argsort(mass := atoms @ SALT_ALPHABET.mass, kind="stable")
    return Clusters(atoms[by_mass], mass[by_mass], share[by_mass] / share.sum(), salt[by_mass])


def salt_of(ion: Formula, polarity: str) -> Salt | None:
    """The salt of which the ion is a cluster, if any."""
    table = clusters(polarity)
    rows = [row for row in table.near(ion.mass, 1e-6) if SALT_ALPHABET.formula(table.atoms[row]) == ion]
    return SALTS[table.salt[rows[0]]] if rows and table.share[rows[0]] else None


def _series(polarity: str) -> Iterator[tuple[Counts, Floats, Counts]]:
    """For each salt, alone and with each kind of guest: the atoms of its clusters, their shares, and its position."""
    unit = {salt: SALT_ALPHABET.counts(salt.unit) for salt in SALTS}
    units, guests = (axis.ravel() for axis in np.indices((_MOST_UNITS + 1, _MOST_GUESTS + 1)))
    for position, salt in enumerate(SALTS):
        carrier = SALT_ALPHABET.counts(salt.carrier(polarity))
        for guest in (other for other in SALTS if set(other) & set(salt)):
            is_pure = guest == salt
            kept = (guests == 0) == is_pure
            rarity = 1.0 if is_pure else _EACH_GUEST * next(ion.share for ion in guest if ion not in salt)
            share = salt.cation.share * salt.anion.share * _EACH_UNIT**units * rarity**guests * (units + guests > 0)
            atoms = carrier + np.outer(units, unit[salt]) + np.outer(guests, unit[guest])
            yield atoms[kept], share[kept], np.full(kept.sum(), position)
