"""One module per algorithm.

A dynamic program has ``cost(graph)``, an estimate made before any table is filled, and ``run(graph)``, which returns an
optimal choice and its weight.
"""

from typing import NamedTuple


class Cost(NamedTuple):
    """An estimate of what an algorithm needs for a graph."""

    work: float  # in steps of an inner loop
    memory: float = 0.0  # in bytes


def power_of_two(exponent: float) -> float:
    """A count that may be astronomical, as a float that does not overflow."""
    return float(2.0 ** min(exponent, 900.0))
