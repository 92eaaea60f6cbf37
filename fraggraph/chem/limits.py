"""Limits on the atoms of each element, as the `elements` setting writes them."""

import re
from collections.abc import Mapping

from fraggraph.chem.elements import MASS, SYMBOL
from fraggraph.errors import FraggraphError

# The most atoms of an element that is named without a limit.
UNLIMITED = 10_000
# What `elements: auto` stands for.
AUTO = "CHNOP[4]S[4]F[40]Cl[10]Br[6]I[4]Si[12]B[2]Se[2]"
_LIMIT = re.compile(rf"({SYMBOL})(?:\[(?:([0-9]{{1,4}})-)?([0-9]{{1,4}})\])?")


def parse_elements(text: str) -> dict[str, tuple[int, int]]:
    """Read ``CHNOP[2]Cl[1-4]`` or ``auto,[13C][6]`` into the least and most atoms of each element."""
    compact = re.sub("^auto", AUTO, re.sub(r"[\s,]", "", str(text)))
    if not re.fullmatch(f"(?:{_LIMIT.pattern})+", compact):
        raise FraggraphError(f"elements must be auto or look like CHNOP[2]S[3]Cl[1-4], not {text!r}")
    limits: dict[str, tuple[int, int]] = {}
    for symbol, least, most in _LIMIT.findall(compact):
        if symbol not in MASS:
            raise FraggraphError(f"elements: {symbol!r} in {text!r} is not an element")
        if symbol in limits:
            raise FraggraphError(f"elements: {symbol} is named twice in {text!r}")
        limits[symbol] = (int(least or 0), int(most or UNLIMITED))
        if limits[symbol][0] > limits[symbol][1]:
            raise FraggraphError(f"elements: the range of {symbol} in {text!r} is empty")
    if not any(limits.get(carbon, (0, 0))[1] for carbon in ("C", "[13C]")):
        raise FraggraphError(f"elements must allow C, and {text!r} does not")
    return limits


def beyond_limits(formula: Mapping[str, int], elements: str) -> list[str]:
    """The elements of which the formula has too many or too few."""
    limits = parse_elements(elements)
    ranges = {symbol: limits.get(symbol, (0, 0)) for symbol in (*limits, *formula)}
    return [symbol for symbol, (least, most) in ranges.items() if not least <= formula.get(symbol, 0) <= most]
