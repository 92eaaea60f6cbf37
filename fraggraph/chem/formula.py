"""Molecular formulas."""

import re
from collections import Counter
from collections.abc import Collection, Iterator, Mapping
from functools import lru_cache

from fraggraph.chem.elements import LABELS, MASS, SYMBOL
from fraggraph.errors import FraggraphError

_TOKEN = re.compile(rf"({SYMBOL}|\))([0-9]{{0,6}})|\(")
_CHARGED = re.compile(r"^(?:\[(?!13C\]|15N\])(.*)\]\s*[0-9]?[+-]*[0-9]?|(.*?)(?:\s[0-9])?\s*[+-]+[0-9]?)$")
_PLAIN = re.compile("[A-Z][A-Za-z0-9]*")
# Each label with its other spellings. The group is a count that stands inside the brackets.
_LABEL_SPELLINGS = {
    "D": re.compile(r"\[2H([0-9]*)\]|\[2\]H|H\[2\]|\(2H\)|\^2H|²H"),
    "[13C]": re.compile(r"[\[(]13C([0-9]*)[\])]|\[13\]C|C\[13\]|(?:\^13|¹³|(?<!\S)13)C(?![a-z])"),
    "[15N]": re.compile(r"[\[(]15N([0-9]*)[\])]|\[15\]N|N\[15\]|(?:\^15|¹⁵|(?<!\S)15)N(?![a-z])"),
}
_SUBSCRIPTS = str.maketrans("₀₁₂₃₄₅₆₇₈₉", "0123456789")
# What the symbols are sorted by, in a formula without carbon and with it. 13C follows C, and 15N follows N.
_ALPHABETICAL = {symbol: symbol for symbol in MASS} | {"[13C]": "C13", "[15N]": "N15"}
_CARBON_FIRST = _ALPHABETICAL | {"C": "0", "[13C]": "1", "H": "2"}


def hill_order(symbols: Collection[str]) -> list[str]:
    """The symbols alphabetically, but with carbon and then hydrogen first if there is carbon."""
    place = _CARBON_FIRST if "C" in symbols or "[13C]" in symbols else _ALPHABETICAL
    return sorted(symbols, key=place.__getitem__)


def respell_labels(text: str) -> str:
    """A formula's text with its labels written as ``D``, ``[13C]`` and ``[15N]``.

    >>> respell_labels("¹³C₅H9[15]NO4"), respell_labels("C8H7[2H3]N4O2")
    ('[13C]5H9[15N]O4', 'C8H7D3N4O2')
    """
    if _PLAIN.fullmatch(text):
        return text
    for label, spellings in _LABEL_SPELLINGS.items():
        text = spellings.sub(rf"{label}\1", text)
    return text.translate(_SUBSCRIPTS)


class Formula(Mapping[str, int]):
    """Atom counts by element, in Hill order. An absent element counts 0; a difference may hold negative counts.

    >>> str(Formula.parse("C8H11N4O2") - Formula.parse("C6H8N3O"))
    'C2H3NO'
    """

    __slots__ = ("_counts",)

    def __init__(self, counts: Mapping[str, int] | None = None) -> None:
        present = {symbol: int(count) for symbol, count in (counts or {}).items() if count}
        self._counts = {symbol: present[symbol] for symbol in hill_order(present)}

    @classmethod
    @lru_cache(maxsize=4096)
    def parse(cls, text: str) -> "Formula":
        """Read a formula such as ``C6H12O6``, ``CH3COO``, ``(CH3)2SO`` or ``[13C]5H9NO4``."""
        compact = "".join(respell_labels(text).split())
        groups: list[Counter[str]] = [Counter()]
        position = 0
        while token := _TOKEN.match(compact, position):
            symbol, count = token[1], int(token[2] or 1)
            if symbol is None:
                groups.append(Counter())
            elif symbol == ")":
                if len(groups) == 1:
                    break
                inner = groups.pop()
                groups[-1].update({element: n * count for element, n in inner.items()})
            elif symbol in MASS:
                groups[-1][symbol] += count
            else:
                raise FraggraphError(f"unknown element {symbol!r} in formula {text!r}")
            position = token.end()
        if position < len(compact) or len(groups) > 1 or not +groups[0]:
            raise FraggraphError(f"{text!r} is not a molecular formula such as C8H10N4O2")
        return cls(groups[0])

    @classmethod
    def parse_stated(cls, text: str) -> "Formula":
        """As ``parse``, for a formula from a user's file, which may carry a charge: ``[C5H14NO]+``, ``C10H16N2++``."""
        return cls.parse(_CHARGED.sub(r"\1\2", respell_labels(text.strip())))

    @property
    def mass(self) -> float:
        """Monoisotopic mass of the uncharged atoms."""
        return sum(MASS[symbol] * count for symbol, count in self._counts.items())

    def unlabelled(self) -> "Formula":
        """The same molecule with plain atoms in place of its labels."""
        counts: Counter[str] = Counter()
        for symbol, count in self._counts.items():
            counts[LABELS.get(symbol, symbol)] += count
        return Formula(counts)

    def contains(self, other: "Formula") -> bool:
        """Whether ``other`` is a subformula."""
        return all(self[symbol] >= count for symbol, count in other.items())

    def __getitem__(self, symbol: str) -> int:
        return self._counts.get(symbol, 0)

    def __contains__(self, symbol: object) -> bool:
        return symbol in self._counts

    def __iter__(self) -> Iterator[str]:
        return iter(self._counts)

    def __len__(self) -> int:
        return len(self._counts)

    def __eq__(self, other: object) -> bool:
        return self._counts == other._counts if isinstance(other, Formula) else super().__eq__(other)

    def __hash__(self) -> int:
        return hash(tuple(self._counts.items()))

    def __add__(self, other: "Formula") -> "Formula":
        counts = self._counts.copy()
        for symbol, count in other._counts.items():
            counts[symbol] = counts.get(symbol, 0) + count
        return Formula(counts)

    def __sub__(self, other: "Formula") -> "Formula":
        return self + other * -1

    def __mul__(self, factor: int) -> "Formula":
        return Formula({symbol: count * factor for symbol, count in self._counts.items()})

    def __str__(self) -> str:
        return "".join(symbol if count == 1 else f"{symbol}{count}" for symbol, count in self._counts.items())

    def __repr__(self) -> str:
        return f"Formula({str(self)!r})"
