"""Candidate readings of a precursor: molecules with their adducts, as rows of counts."""

from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property, lru_cache

import numpy as np

from fraggraph.chem.adduct import Adduct
from fraggraph.chem.alphabet import HYDROGEN, Alphabet, Counts, Mask
from fraggraph.chem.formula import Formula


class AdductTable:
    """Adducts of one charge, with a row for each: its number of molecules, and the atoms and mass that it adds."""

    def __init__(self, adducts: tuple[Adduct, ...], alphabet: Alphabet) -> None:
        self.adducts, self.alphabet, self.charge = adducts, alphabet, adducts[0].charge
        self.multimer = np.array([adduct.multimer for adduct in adducts])
        self.own_charge = np.array([adduct.own_charge for adduct in adducts])
        self.shifts = np.array([alphabet.counts(adduct.shift) for adduct in adducts])
        self.shift_mass = self.shifts @ alphabet.mass

    @staticmethod
    def of(adducts: Sequence[Adduct], alphabet: Alphabet) -> "AdductTable":
        # Spellings of one adduct compare equal, and each is reported as it was given.
        return _ion_types(tuple(adduct.name for adduct in adducts), alphabet)

    def __len__(self) -> int:
        return len(self.adducts)


@lru_cache(maxsize=256)
def _ion_types(names: tuple[str, ...], alphabet: Alphabet) -> AdductTable:
    return AdductTable(tuple(map(Adduct.parse, names)), alphabet)


@dataclass(frozen=True, eq=False)
class Candidates:
    """Readings of a precursor. Each array, the computed ones too, has a row for each reading."""

    types: AdductTable
    # Atom counts over the alphabet of `types`.
    molecules: Counts
    # For each molecule, a position in `types`.
    adduct: Counts

    @classmethod
    def of(cls, molecules: Sequence[Formula], adducts: Sequence[Adduct]) -> "Candidates":
        """The first molecule with the first adduct, the second with the second, and so on."""
        alphabet = Alphabet.of(*molecules, *(adduct.shift for adduct in adducts))
        counts = np.array([alphabet.counts(molecule) for molecule in molecules])
        return cls(AdductTable.of(adducts, alphabet), counts, np.arange(len(adducts)))

    def __len__(self) -> int:
        return len(self.molecules)

    def take(self, rows: Counts | Mask) -> "Candidates":
        return Candidates(self.types, self.molecules[rows], self.adduct[rows])

    @property
    def alphabet(self) -> Alphabet:
        return self.types.alphabet

    @cached_property
    def multimer(self) -> Counts:
        return self.types.multimer[self.adduct]

    @cached_property
    def own_charge(self) -> Counts:
        return self.types.own_charge[self.adduct]

    @cached_property
    def shifts(self) -> Counts:
        """The atoms that the adduct adds, or with negative counts takes away."""
        return self.types.shifts[self.adduct]

    @cached_property
    def ions(self) -> Counts:
        """The atoms of the whole precursor ion."""
        return self.molecules * self.multimer[:, None] + self.shifts

    @cached_property
    def ion_identities(self) -> Counts:
        """A hash of the ion, equal for twins. A multimer breaks up in its own way, so it is no monomer's twin."""
        return self.ions @ self.alphabet.identities + (self.multimer > 1) * (self.multimer + 10 * self.adduct)

    @property
    def identities(self) -> Counts:
        """A hash of the molecule and the adduct, which tells all readings apart."""
        return self.molecules @ self.alphabet.identities + self.adduct

    @cached_property
    def monomers(self) -> Counts:
        """What fragments are cut from: the ion, or one molecule of a multimer with a proton and the adduct."""
        monomers = self.molecules + np.maximum(self.shifts, 0)
        monomers[:, HYDROGEN] += 1
        return np.where(self.multimer[:, None] > 1, np.minimum(monomers, self.ions), self.ions)

    @cached_property
    def cores(self) -> Counts:
        """The *core*: the [M+H]+, [M-2H]2- and so on that is left when the adduct or the other molecules leave.

        For an ion that has nothing to shed, it is the ion itself.
        """
        cores = self.molecules.copy()
        cores[:, HYDROGEN] += self.types.charge
        sheds = (self.ions - cores) @ self.alphabet.mass > 0.5
        return np.where((sheds & (cores[:, HYDROGEN] >= 0))[:, None], cores, self.ions)


def is_molecule(formulas: Counts, alphabet: Alphabet, own_charge: Counts | int) -> Mask:
    """Whether each formula has a whole, non-negative number of rings and double bonds.

    With a charge of its own, as the M of [M]+ may have, the number is a half less for each charge.
    """
    unsaturation = alphabet.unsaturation(formulas)
    may_be_odd = (own_charge & 1 == 1) | alphabet.has_open_valence(formulas)
    return (unsaturation >= -np.maximum(own_charge, 1)) & ((unsaturation & 1 == 0) | may_be_odd)


def first_of_each(identities: Counts) -> Counts:
    """The rows at which an identity first stands, in their order."""
    return np.sort(np.unique(identities, return_index=True)[1])
