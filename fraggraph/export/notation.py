"""How drawings write an ion's charge."""

import re
from functools import lru_cache

_ODD_VALENCE = {"H", "Li", "B", "N", "F", "Na", "P", "Cl", "K", "As", "Br", "I"}
_EVEN_VALENCE = {"C", "O", "Si", "S", "Se"}


@lru_cache(maxsize=8192)
def is_radical(ion_formula: str) -> bool:
    """Whether a singly charged ion has an unpaired electron. False where a metal leaves that open.

    >>> is_radical("C6H6"), is_radical("C6H7"), is_radical("C10H10Fe")
    (True, False, False)
    """
    atoms = re.findall(r"([A-Z][a-z]?)([0-9]*)", ion_formula)
    if any(symbol not in _ODD_VALENCE and symbol not in _EVEN_VALENCE for symbol, _ in atoms):
        return False
    return sum(int(count or 1) for symbol, count in atoms if symbol in _ODD_VALENCE) % 2 == 0
