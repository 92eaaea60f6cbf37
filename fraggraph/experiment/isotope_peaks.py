"""The isotope peaks that are strong enough to be features of their own."""

from typing import NamedTuple

from fraggraph.spectra.peaks.survey_window import ISOTOPE_STEP

# An element's heavy isotope over its light one in nature, which is the isotope peak's height for each atom.
HEIGHT_PER_ATOM = {"C": 0.0108, "S": 0.0447, "Cl": 0.32, "Br": 0.973}


class HeavyIsotope(NamedTuple):
    element: str
    # How far the peak lies above the monoisotopic one: in Da, and as the n of M+n.
    shift: float
    nominal: int


CARBON_M1, CARBON_M2 = HeavyIsotope("C", ISOTOPE_STEP, 1), HeavyIsotope("C", 2 * ISOTOPE_STEP, 2)
HEAVY_ISOTOPES = (
    CARBON_M1,
    CARBON_M2,
    HeavyIsotope("Cl", 1.9970499, 2),
    HeavyIsotope("Br", 1.9979521, 2),
    HeavyIsotope("S", 1.9957961, 2),
)
