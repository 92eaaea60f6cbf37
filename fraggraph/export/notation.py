"""What tables and drawings read off the text of a formula or an adduct."""

import re
from functools import lru_cache

from fraggraph.chem.adduct import Adduct
from fraggraph.chem.elements import SYMBOL
from fraggraph.chem.formula import Formula
from fraggraph.results.annotation import Annotation

_ODD_VALENCE = {"H", "D", "Li", "B", "N", "[15N]", "F", "Na", "P", "Cl", "K", "As", "Br", "I"}
_KNOWN_VALENCE = _ODD_VALENCE | {"C", "[13C]", "O", "Si", "S", "Se"}
_ATOM = re.compile(f"({SYMBOL})([0-9]*)")


@lru_cache(maxsize=16384)
def atom_counts(formula: str) -> dict[str, int]:
    """The atoms of a formula that fraggraph wrote. Unlike ``Formula.parse`` it checks nothing, and so is faster."""
    return {symbol: int(count) if count else 1 for symbol, count in _ATOM.findall(formula)}


def is_radical(ion_formula: str, charge: int = 1) -> bool:
    """Whether an ion has an unpaired electron. False where a metal leaves that open.

    >>> is_radical("C6H6"), is_radical("C6H7"), is_radical("C6H8", 2), is_radical("C10H10Fe")
    (True, False, False, False)
    """
    atoms = atom_counts(ion_formula)
    return (
        atoms.keys() <= _KNOWN_VALENCE
        and sum([atoms[symbol] for symbol in atoms.keys() & _ODD_VALENCE], charge) % 2 == 1
    )


def difference(formula: str, other: str) -> str:
    """What turns ``other`` into ``formula``.

    >>> difference("C7H14O6", "C6H12O6"), difference("C5H10N2O3", "C5H9NO4"), difference("CH4", "CH4")
    ('+CH2', '+HN-O', '')
    """
    change = Formula(atom_counts(formula)) - Formula(atom_counts(other))
    gained, lost = (Formula({symbol: max(0, sign * count) for symbol, count in change.items()}) for sign in (1, -1))
    return (f"+{gained}" if gained else "") + (f"-{lost}" if lost else "")


def charge_text(charge: int) -> str:
    """A signed charge as it is written after a formula: ``+``, ``2-``."""
    return f"{abs(charge) if abs(charge) > 1 else ''}{'+' if charge > 0 else '-'}"


def precursor_charge(annotation: Annotation) -> int | None:
    """The precursor's signed charge by the first-ranked adduct, which may differ from the file's; else the file's."""
    return Adduct.parse(annotation.trees[0].adduct).charge if annotation.trees else annotation.charge
