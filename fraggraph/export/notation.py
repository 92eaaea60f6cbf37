"""What tables and drawings read off a formula's text."""

import re
from functools import lru_cache

_ODD_VALENCE = {"H", "Li", "B", "N", "F", "Na", "P", "Cl", "K", "As", "Br", "I"}
_KNOWN_VALENCE = _ODD_VALENCE | {"C", "O", "Si", "S", "Se"}
_ATOM = re.compile(r"([A-Z][a-z]?)([0-9]*)")


def atom_counts(formula: str) -> dict[str, int]:
    """For formulas that fraggraph wrote; several times as fast as ``Formula.parse``, which checks what users wrote."""
    return {symbol: int(count) if count else 1 for symbol, count in _ATOM.findall(formula)}


@lru_cache(maxsize=8192)
def is_radical(ion_formula: str) -> bool:
    """Whether a singly charged ion has an unpaired electron. False where a metal leaves that open.

    >>> is_radical("C6H6"), is_radical("C6H7"), is_radical("C10H10Fe")
    (True, False, False)
    """
    atoms = atom_counts(ion_formula)
    return atoms.keys() <= _KNOWN_VALENCE and sum(map(atoms.__getitem__, atoms.keys() & _ODD_VALENCE)) % 2 == 0
