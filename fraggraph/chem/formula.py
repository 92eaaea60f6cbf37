"""Molecular formulas."""

import re
from collections import Counter
from collections.abc import Iterator, Mapping
from functools import lru_cache

from fraggraph.chem.elements import MASS
from fraggraph.errors import FraggraphError

_TOKEN = re.compile(r"([A-Z][a-z]?|\))([0-9]{0,6})|\(")
_CHARGED = re.compile(r"^(?:\[(.*)\]\s*[0-9]?[+-]*[0-9]?|(.*?)(?:\s[0-9])?\s*[+-]+[0-9]?)$")


class Formula(Mapping[str, int]):
    """Atom counts by element, in Hill order. An absent element counts 0; a difference may hold negative counts.

    >>> str(Formula.parse("C8H11N4O2") - Formula.parse("C6H8N3O"))
    'C2H3NO'
    """

    __slots__ = ("_counts",)

    def __init__(self, counts: Mapping[str, int] | None = None) -> None:
        present = {symbol: int(count) for symbol, count in (counts or {}).items() if count}
        first = [symbol for symbol in "CH" if symbol in present] if "C" in present else []
        self._counts = {symbol: present[symbol] for symbol in first + sorted(present.keys() - set(first))}

    @classmethod
    @lru_cache(maxsize=4096)
    def parse(cls, text: str) -> "Formula":
        """Read a formula such as ``C6H12O6``, ``CH3COO`` or ``(CH3)2SO``."""
        compact = "".join(text.split())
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
        return cls.parse(_CHARGED.sub(r"\1\2", text.strip()))

    @property
    def mass(self) -> float:
        """Monoisotopic mass of the uncharged atoms."""
        return sum(MASS[symbol] * count for symbol, count in self._counts.items())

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
