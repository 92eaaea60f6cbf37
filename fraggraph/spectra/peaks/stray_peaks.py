"""Peaks that fit no formula, because their m/z lies in the gap between the ions of one nominal mass and the next."""

from functools import cache

import numpy as np
from numpy.typing import NDArray

from fraggraph.chem.elements import MASS
from fraggraph.spectra.compound import Compound, Floats

# In Da for each Da of mass, the furthest that any atom lies below its nominal mass: iron, and the metals beside it.
_LOWEST_DEFECT = 0.0012
# Likewise above it, for a chain of CD2; and in Da, what a deuterated ammonium group adds to that.
_HIGHEST_LABELLED_DEFECT, _LABELLED_ENDS = 0.0018, 0.04
# From this m/z on, the ions of neighboring nominal masses leave no gap.
_HIGHEST_WITH_GAP = 450
# Of each scan, only the strongest count. In a scan full of noise, some peak lies near any m/z.
_MOST_PER_SCAN = 20


def stray_mz(compound: Compound) -> Floats:
    """The m/z of the compound's MS/MS peaks that fit no formula."""
    found = [np.zeros(0)]
    for scan in compound.ms2:
        strays = np.flatnonzero(fits_no_formula(scan.mz))
        found.append(scan.mz[strays[np.argsort(-scan.intensity[strays], kind="stable")[:_MOST_PER_SCAN]]])
    return np.concatenate(found)


def fits_no_formula(mz: Floats, tolerance: float = 0.0) -> NDArray[np.bool_]:
    """For each m/z, whether no singly charged ion without a label comes within ``tolerance`` Da of it."""
    nominal = np.minimum(mz, _HIGHEST_WITH_GAP).astype(np.int64)
    return (mz > _heaviest_ions()[nominal] + tolerance) & (mz < (nominal + 1) * (1 - _LOWEST_DEFECT) - tolerance)


def may_be_labelled(mz: float) -> bool:
    """Whether heavy isotopes, of which deuterium adds most, could lift an ion to this m/z."""
    return mz % 1 <= _HIGHEST_LABELLED_DEFECT * mz + _LABELLED_ENDS


@cache
def _heaviest_ions() -> Floats:
    """For each nominal mass, the highest exact one. Hydrogen raises it most, so the ion is as saturated as can be.

    The other common elements lie below their nominal masses, and can only lower it.
    """
    carbon, nitrogen, oxygen, hydrogen = np.ogrid[:33, :29, :4, :68]
    mass = carbon * MASS["C"] + nitrogen * MASS["N"] + oxygen * MASS["O"] + hydrogen * MASS["H"]
    nominal = 12 * carbon + 14 * nitrogen + 16 * oxygen + hydrogen
    is_ion = (hydrogen <= 2 * carbon + nitrogen + 3) & (nominal <= _HIGHEST_WITH_GAP)
    heaviest = np.arange(_HIGHEST_WITH_GAP + 1.0)
    np.maximum.at(heaviest, nominal[is_ion], mass[is_ion])
    return heaviest
