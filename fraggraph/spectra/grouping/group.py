"""The spectra that make up one compound, and how closely they must agree, in any format."""

from collections.abc import Iterable
from typing import NamedTuple, TypeVar

from fraggraph.spectra.spectrum import Spectrum

# In daltons: the spectra of one compound state precursors that are at most this far apart.
PRECURSOR_TOLERANCE = 0.01
# Their drift times, inverse mobilities or cross sections differ by at most this share.
_MOBILITY_TOLERANCE = 0.03
# The id of a row that stands for a fault of the file.
FAULT_ID = "unread"

Value = TypeVar("Value")


class SpectrumGroup(NamedTuple):
    """One compound's spectra of all MS levels, with its id and the notes on how they were grouped."""

    id: str
    spectra: list[Spectrum]
    notes: list[str]


def mobilities_agree(mobility: float | None, other: float | None) -> bool:
    """Whether two ion mobilities may be those of one ion. One that is not stated agrees with any."""
    return not (mobility and other) or abs(mobility / other - 1) <= _MOBILITY_TOLERANCE


def first_stated(values: Iterable[Value | None]) -> Value | None:
    """The first of the spectra's values that is not None."""
    return next((value for value in values if value is not None), None)
