"""The built-in list of known formulas. ``tools/build_formula_list.py`` makes it."""

from dataclasses import dataclass
from functools import cache
from pathlib import Path

import numpy as np

from fraggraph.chem.alphabet import FITTED, Alphabet, Counts, Floats
from fraggraph.chem.formula import Formula

FILE = Path(__file__).with_name("formula_list.tsv.gz")
ELEMENTS = FITTED.symbols
# After the elements' counts, the file has a column for each source: the number of its entries with the formula.
SOURCES = ("chebi", "lipid_maps", "pubchem", "lipid_class", "series")


@dataclass(frozen=True, eq=False)
class FormulaList:
    """Known molecular formulas, sorted in two ways: to be found by mass, and to be looked up by identity."""

    # A row for each formula by rising mass: its counts of `ELEMENTS`, and its monoisotopic mass.
    atoms: Counts
    mass: Floats
    # A row for each formula by rising identity: that identity, and its number of entries in each of `SOURCES`.
    identities: Counts
    entries: Counts
    # Training and benchmarks take the true formula off the list.
    struck: Formula | None = None

    def near(self, masses: Floats, tolerances: Floats, alphabet: Alphabet) -> tuple[Counts, Counts]:
        """The formulas near any of these masses that the alphabet can write, and for each, which mass it is near."""
        first, last = np.searchsorted(self.mass, [masses - tolerances, masses + tolerances])
        which = np.repeat(np.arange(len(masses)), last - first)
        # The rows from `first` to `last` of each mass, one run after another.
        atoms = self.atoms[np.arange(len(which)) + (last - np.cumsum(last - first))[which]]
        found = atoms @ alphabet.from_fitted
        kept = (found.sum(axis=1) == atoms.sum(axis=1)) & self.look_up(found, alphabet).any(axis=1)
        return found[kept], which[kept]

    def look_up(self, molecules: Counts, alphabet: Alphabet) -> Counts:
        """For each molecule, its number of entries in each source.

        A labelled molecule has those of its plain form, and a metal complex those of its ligand.
        """
        identities = alphabet.parent_identities(molecules)
        rows = np.minimum(np.searchsorted(self.identities, identities), len(self.identities) - 1)
        is_listed = self.identities[rows] == identities
        if self.struck is not None:
            struck = Alphabet.of(self.struck)
            is_listed &= identities != struck.parent_identities(struck.counts(self.struck))
        return self.entries[rows] * is_listed[:, None]


@cache
def builtin_list() -> FormulaList:
    """The shipped list, read once. Its file is sorted by mass."""
    table: Counts = np.loadtxt(FILE, np.int64, delimiter="\t", skiprows=1, encoding="ascii")
    atoms = table[:, : len(ELEMENTS)]
    identities = atoms @ FITTED.identities
    order = np.argsort(identities)
    return FormulaList(atoms, atoms @ FITTED.mass, identities[order], table[order, len(ELEMENTS) :])
