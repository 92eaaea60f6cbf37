"""Reading a suspect list: formulas that the user expects to find."""

import re
import unicodedata
from pathlib import Path
from typing import NamedTuple

import numpy as np

from fraggraph.annotate.file_cache import reread_on_change
from fraggraph.chem.elements import MASS
from fraggraph.chem.formula import Formula, respell_labels
from fraggraph.errors import FraggraphError
from fraggraph.spectra.compound import Floats
from fraggraph.spectra.formats.formula_table import read_formula_table
from fraggraph.spectra.problems import quote

_ATOMS = re.compile(r"([A-Z][a-z]?)([0-9]{0,4})")
# What parts a salt or a hydrate, with the number of the next part: C17H19NO3.HCl.3H2O, or .0.5H2O.
_NEXT_PART = re.compile(
    r"(?:^|[.\N{MIDDLE DOT}\N{BULLET}*;]|\sx\s)\s*(?:0\.[0-9]+|1\.5|[0-9]+/[0-9]|[0-9]*|x)\s*(?=[A-Z(\[])"
)
_ALKALI_METALS = ("Li", "Na", "K")
_HYDROGEN = Formula({"H": 1})


class Suspects(NamedTuple):
    """A suspect list's formulas by rising mass. They stay text until they are asked for, since it may hold 100,000."""

    texts: tuple[str, ...] = ()
    mass: Floats = np.zeros(0)
    # For the log: the rows that were skipped.
    notes: tuple[str, ...] = ()

    @property
    def formulas(self) -> tuple[Formula, ...]:
        return self.near(0.0, np.inf)

    def near(self, mass: float, tolerance: float) -> tuple[Formula, ...]:
        """The distinct formulas within ``tolerance`` Da of a neutral mass."""
        start, stop = np.searchsorted(self.mass, [mass - tolerance, mass + tolerance])
        return tuple(dict.fromkeys(map(Formula.parse, self.texts[start:stop])))


def load_suspects(path: str | None) -> Suspects:
    """One formula on each line, or a table with a column named ``formula``. Lines that start with # are comments."""
    return _load(path) if path else Suspects()


def _read(file: Path) -> Suspects:
    """Read the list. Rows with no formula are skipped with a note, and a list with none at all is refused."""
    masses: dict[str, float] = {}
    rows, skipped = read_formula_table(file, "suspects"), []
    for line, row in rows.items():
        text = row.get("formula", "")
        if mass := _plain_mass(text):
            masses[text] = mass
        elif molecules := _molecules(text):
            masses |= {str(molecule): molecule.mass for molecule in molecules}
        else:
            skipped.append(f"line {line}: {quote(text)}")
    first = "; ".join([*skipped[:3], *["and more"] * (len(skipped) > 3)])
    if not masses:
        raise FraggraphError(f"suspects: {file} holds no formula" + f" ({first})" * bool(skipped))
    note = f"suspects: {len(skipped)} of {len(rows)} rows skipped, as no formula was read in them ({first})"
    # Rounded, so that the spelling of a formula does not decide its place.
    texts = sorted(masses, key=lambda text: (round(masses[text], 9), text))
    return Suspects(tuple(texts), np.array([round(masses[text], 9) for text in texts]), (note,) * bool(skipped))


_load = reread_on_change("suspects", _read)


def _plain_mass(text: str) -> float:
    """The mass of a formula that is only elements and counts, and no salt; else 0."""
    mass = length = 0.0
    for symbol, count in _ATOMS.findall(text):
        if symbol not in MASS or symbol in _ALKALI_METALS:
            return 0.0
        mass += MASS[symbol] * int(count or 1)
        length += len(symbol) + len(count)
    return mass if length == len(text) else 0.0


def _molecules(text: str) -> list[Formula]:
    """What a cation, an anion, a salt or a labelled compound can be reported as. Nothing if it is no formula."""
    text = unicodedata.normalize("NFKC", respell_labels(text[:1000])).replace("\N{MINUS SIGN}", "-")
    written = [part.strip() for part in _NEXT_PART.split(text) if part.strip()]
    try:
        parts = [Formula.parse_stated(part) for part in written]
    except FraggraphError:
        return []
    organic = [part for part in parts if part.unlabelled()["C"]]
    metals = sum(part[metal] for part in parts if part not in organic for metal in _ALKALI_METALS)
    molecules = []
    for part, spelling in zip(parts, written, strict=True):
        # Parts without carbon are counterions and water, unless there is nothing else.
        if part in organic or not organic:
            own = Formula({metal: part[metal] for metal in _ALKALI_METALS})
            anion = re.search(r"\]([1-9])-$|-([1-9]?)$", spelling)
            missing = int(anion[1] or anion[2] or 1) if anion else sum(own.values()) or metals
            # An anion or its salt is measured as the acid, less a proton. A cation is measured as it is.
            molecules += [part, part - own + _HYDROGEN * missing] if missing and organic else [part]
    return molecules
