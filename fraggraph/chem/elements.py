"""Isotope masses and abundances.

``elements.json`` holds pyteomics's NIST values, and a test keeps the two equal. Importing pyteomics itself would
cost every job a second.
"""

import json
from pathlib import Path

ELECTRON = 0.000548579909  # Da

# By element: a row for each isotope, with its mass in Da and its natural abundance.
ISOTOPES: dict[str, list[list[float]]] = json.loads(Path(__file__).with_name("elements.json").read_bytes())
# The heavy isotopes of labelled standards and tracers count as elements. Each is given with its plain element.
LABELS = {"D": "H", "[13C]": "C", "[15N]": "N"}
ISOTOPES |= {label: [[ISOTOPES[plain][1][0], 1.0]] for label, plain in LABELS.items()}
# The regular expression for an element's symbol.
SYMBOL = r"[A-Z][a-z]?|\[13C\]|\[15N\]"

# The most abundant isotope, not the lightest: they differ for B, Fe and Se.
MASS: dict[str, float] = {symbol: max(rows, key=lambda row: row[1])[0] for symbol, rows in ISOTOPES.items()}

_VALENCES = {1: "H D F Cl Br I Li Na K Rb Cs Ag", 3: "N [15N] P B As Sb Al Ga", 4: "C [13C] Si Ge Sn"}
_VALENCE = {symbol: bonds for bonds, symbols in _VALENCES.items() for symbol in symbols.split()}


def valence(symbol: str) -> int:
    """The lowest usual valence. It is 2 for O, S, Se and the remaining metals."""
    return _VALENCE.get(symbol, 2)
