"""Numbers as they are written: to a fixed precision, with no negative zero, and absent where they are not finite."""

import math
from collections.abc import Callable
from functools import lru_cache


def _writer(decimals: int) -> Callable[[float | None], str]:
    """A function that writes a number to at most so many decimals, and nothing for one that is absent."""
    template = f"%.{decimals}f"

    # A peak's numbers recur in each of a compound's trees and files.
    @lru_cache(maxsize=2048)
    def write(value: float | None) -> str:
        if value is None or not math.isfinite(value):
            return ""
        text = (template % value).rstrip("0")
        return text if text[-1] != "." else "0.0" if text == "-0." else text + "0"

    return write


mz_text = _writer(6)
intensity_text = _writer(8)
ppm_text = _writer(3)
share_text = _writer(4)
score_text = seconds_text = _writer(6)
# Enough for the rounded losses of 500 fragments to sum to the tree's weight within 1e-6.
weight_text = _writer(9)


def rounded(value: float | None, decimals: int) -> float | None:
    return round(float(value), decimals) + 0.0 if value is not None and math.isfinite(value) else None


def significant(value: float | None, digits: int = 7) -> float | None:
    """For abundances, whose scale is the instrument's."""
    return float(f"{value:.{digits}g}") + 0.0 if value is not None and math.isfinite(value) else None


def floored(probability: float) -> float:
    """Rounded down to four decimals, so that probabilities never add up to more than 1."""
    return int(min(probability, 1.0) * 1e4 + 1e-6) / 1e4
