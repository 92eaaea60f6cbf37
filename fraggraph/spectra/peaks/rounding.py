"""Telling m/z values that were rounded from accurate ones."""

from collections.abc import Iterable


def is_rounded(mz: Iterable[float], decimals: int) -> bool:
    """Whether no value has more decimals than that. The slack is for values stored in 32 bits."""
    return all(abs(value - round(value, decimals)) <= 1e-7 * value for value in mz)


def unrounded(value: float, other: float) -> float:
    """Of two statements of an m/z, the second if the first is only a rounding of it, and else the first.

    >>> unrounded(195.09, 195.0877), unrounded(195.0877, 195.09), unrounded(195.0, 300.1)
    (195.0877, 195.0877, 195.0)
    """
    decimals = next((decimals for decimals in range(4) if round(value, decimals) == value), None)
    if decimals is None or round(other, decimals) == other:
        return value
    return other if abs(other - value) <= 0.5001 * 10.0**-decimals else value
