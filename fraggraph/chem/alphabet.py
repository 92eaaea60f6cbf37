"""Formulas as rows of atom counts, with a column for each element.

A formula also has two hash values, each the sum of its atoms' values, so that a loss's is a difference. Its *identity*
tells all formulas apart. Its *key* counts Na and K as H, and a label as its plain element, so that a fragment is looked
up under one key whether it is labelled or not, and whether a proton or a metal carries its charge.
"""

import hashlib
from collections.abc import Iterable
from functools import cache, lru_cache

import numpy as np
from numpy.typing import NDArray

from fraggraph.chem.elements import LABELS, MASS, valence
from fraggraph.chem.formula import Formula, hill_order

# Every alphabet starts with these elements, so a column means the same in all.
ORGANIC = ("C", "H", "N", "O", "P", "S", "F", "Cl", "Br", "I")
CARBON, HYDROGEN, NITROGEN, OXYGEN = range(4)
HALOGENS = slice(6, 10)
# The further elements that a model is fitted for.
FURTHER = ("B", "Se", "Si")
# Any other element is judged as the known one that bonds like it; a metal, as the protons that it displaces.
_ANALOGUES = {**LABELS, "B": "N", "As": "P", "Sb": "P", "Se": "S", "Te": "S", "Si": "C", "Ge": "C", "Sn": "C"}
# Metals with several usual oxidation states, whose formulas may have either parity.
_VARIABLE_VALENCE = {"Ti", "V", "Cr", "Mn", "Fe", "Co", "Ni", "Cu", "Mo", "Ru", "W", "Au"}

Counts = NDArray[np.int64]
Floats = NDArray[np.float64]
Mask = NDArray[np.bool_]


@cache
def element_key(symbol: str) -> int:
    """What an atom adds to a formula's key. A label adds what its element does, a monovalent metal what H does."""
    return _identity("H" if valence(symbol) == 1 and symbol not in ORGANIC else LABELS.get(symbol, symbol))


def _identity(symbol: str) -> int:
    """What an atom adds to a formula's identity: 48 fixed random bits, which leaves room for the sums."""
    return int.from_bytes(hashlib.sha256(symbol.encode()).digest()[:6], "big")


def formula_key(formula: Formula) -> int:
    """The hash value under which a fragment or loss is looked up."""
    return sum(element_key(symbol) * count for symbol, count in formula.items())


class _Terms(dict[int, str]):
    """An element as it is written in a formula, by its count: "", "C", "C2" and so on."""

    def __init__(self, symbol: str) -> None:
        super().__init__({0: "", 1: symbol})

    def __missing__(self, count: int) -> str:
        return self.setdefault(count, f"{self[1]}{count}")


_TERMS = {symbol: _Terms(symbol) for symbol in MASS}


class Alphabet:
    """An order of elements. Each array below has an entry for each, so ``counts @ array`` gives a formula's total."""

    def __init__(self, symbols: Iterable[str] = ()) -> None:
        self.symbols = ORGANIC + tuple(sorted(set(symbols) - set(ORGANIC)))
        self.mass = np.array([MASS[symbol] for symbol in self.symbols])
        # What an atom adds to `unsaturation`: its valence less 2.
        self.bonds = np.array([valence(symbol) - 2 for symbol in self.symbols], dtype=np.int64)
        self.keys = np.array([element_key(symbol) for symbol in self.symbols], dtype=np.int64)
        self.identities = np.array(list(map(_identity, self.symbols)), dtype=np.int64)
        # A row for each element of `FITTED`: `counts @ from_fitted` rewrites its counts in this alphabet.
        self.from_fitted = np.equal.outer(np.array(ORGANIC + FURTHER), np.array(self.symbols)).astype(np.int64)
        # Flags for the monovalent metals, for the other metals, and for those of variable valence.
        self.alkali = np.array([valence(symbol) == 1 and symbol not in (*ORGANIC, "D") for symbol in self.symbols])
        self.metal = np.array([symbol not in (*ORGANIC, *_ANALOGUES) for symbol in self.symbols]) & ~self.alkali
        self.has_metals = bool(self.metal.any())
        self.variable = np.array([symbol in _VARIABLE_VALENCE for symbol in self.symbols])
        # A column for each of `ORGANIC`: `counts @ analogues` replaces every other element by its analogue.
        self.analogues = np.zeros((len(self.symbols), len(ORGANIC)))
        for row, symbol in enumerate(self.symbols):
            if symbol in ORGANIC or symbol in _ANALOGUES:
                self.analogues[row, ORGANIC.index(_ANALOGUES.get(symbol, symbol))] = 1
            else:
                self.analogues[row, HYDROGEN] = valence(symbol)
        # What an atom adds to `parent_identities`.
        replaced = self.metal | np.isin(self.symbols, list(LABELS))
        as_analogue = self.analogues.astype(np.int64) @ self.identities[: len(ORGANIC)]
        self._parent_identities = np.where(replaced, as_analogue, self.identities)

    @staticmethod
    def of(*symbols: Iterable[str]) -> "Alphabet":
        """The smallest alphabet that can write all these formulas or lists of symbols. Each is made once and shared."""
        return _alphabet(frozenset().union(*symbols))

    def counts(self, formula: Formula) -> Counts:
        """The formula as a row. Elements that the alphabet lacks are dropped."""
        return np.array([formula[symbol] for symbol in self.symbols], dtype=np.int64)

    def formula(self, counts: Counts) -> Formula:
        return Formula(dict(zip(self.symbols, counts.tolist(), strict=True)))

    def names(self, formulas: Counts) -> list[str]:
        """Each row in Hill order, as ``str(self.formula(row))`` has it, but many times faster."""
        used = {self.symbols[column] for column in np.flatnonzero(formulas.any(axis=0)).tolist()}
        without_carbon, with_carbon = (
            [(self.symbols.index(symbol), _TERMS[symbol]) for symbol in hill_order(symbols)]
            for symbols in (used - {"C", "[13C]"}, used | {"C"})
        )
        return [
            "".join([terms[row[column]] for column, terms in (with_carbon if carbons else without_carbon)])
            for row, carbons in zip(formulas.tolist(), self.atoms_of(formulas, "C", "[13C]").tolist(), strict=True)
        ]

    def atoms_of(self, formulas: Counts, *symbols: str) -> Counts:
        """Each formula's number of atoms of these elements together. The alphabet need not have them."""
        return formulas[:, [self.symbols.index(symbol) for symbol in symbols if symbol in self.symbols]].sum(axis=1)

    def parent_identities(self, molecules: Counts) -> Counts:
        """The identity of each molecule's *parent*: the plain form of a labelled one, the free ligand of a complex."""
        identities = molecules @ self._parent_identities
        return identities + self.is_trivalent(molecules) * self.identities[HYDROGEN] if self.has_metals else identities

    def is_trivalent(self, molecules: Counts) -> Mask:
        """Whether a molecule's metal has displaced one more proton than at its lowest valence, as iron(III) has."""
        return self.has_open_valence(molecules) & (self.unsaturation(molecules) & 1 == 1)

    def bounds(self, limits: dict[str, tuple[int, int]]) -> tuple[Counts, Counts]:
        """The least and most atoms of each element; one without a limit is not allowed."""
        least, most = zip(*(limits.get(symbol, (0, 0)) for symbol in self.symbols), strict=True)
        return np.array(least, dtype=np.int64), np.array(most, dtype=np.int64)

    def has_open_valence(self, counts: Counts) -> Mask:
        """Whether a formula has a metal of variable valence, such as Fe, so that its parity cannot show a radical."""
        return np.asarray(counts @ self.variable > 0)

    def unsaturation(self, counts: Counts) -> Counts:
        """Twice the ring and double-bond equivalents: even for a molecule, odd for an even-electron ion."""
        return counts @ self.bonds + 2


_alphabet = lru_cache(maxsize=256)(Alphabet)
# The elements that a model is fitted for.
FITTED = Alphabet.of(FURTHER)
