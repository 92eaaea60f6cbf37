"""What a survey scan shows of a precursor: its isotope pattern, its charge, and whether it is monoisotopic."""

from typing import NamedTuple

import numpy as np

from fraggraph.chem.isotopes import CARBON_13, PATTERN_PEAKS
from fraggraph.spectra.compound import Peaks

HALOGEN_SHIFT = 1.9972  # between 37Cl and 81Br; 34S is 1.4 mDa lower
# M+1 over M, for each dalton: of a molecule with little carbon, and of one that is nearly all carbon.
_FEW_CARBONS, _MANY_CARBONS = 0.0108 / 70, 0.0108 / 12.5
# The same, below which an ion may have no 12C; and the most that its 15N or 18O peak then has of M.
_FEWER_CARBONS, _MOST_OTHER = 0.75 * _FEW_CARBONS, 0.06
_NITROGEN_15, _OXYGEN_18 = 0.9970, 2.0042  # Da above M
# M+2 over M: at least this for the first chlorine or bromine and for a further one, and at most this.
_FIRST_HALOGEN, _FURTHER_HALOGEN, _MOST_HALOGENS = 0.22, 0.1, 6.5


class Isotopologue(NamedTuple):
    """The M+n peak, and how many daltons it lies above M."""

    number: int = 0
    shift: float = 0.0


def stated_isotopologues(number: int) -> list[Isotopologue]:
    """The isotopologues that an M+n peak may be, with each mix of 13C and of 37Cl or 81Br."""
    pairs = range(number // 2 + 1) if number else ()
    return [Isotopologue(number, count * HALOGEN_SHIFT + (number - 2 * count) * CARBON_13) for count in pairs]


def charge_by_spacing(survey: Peaks | None, precursor_mz: float, most: int) -> int:
    """The highest charge, up to ``most``, at whose spacing the precursor has a likely 13C neighbor; else 1."""
    own = _peak_at(survey, precursor_mz)
    for charge in range(most, 1, -1) if own else ():
        step, mass = CARBON_13 / charge, precursor_mz * charge
        above, below = (_peak_at(survey, own.mz + side * step).height / own.height for side in (1, -1))
        if _is_carbon_step(above, mass) or (below and _is_carbon_step(1 / below, mass)):
            return charge
    return 1


def has_too_many_carbons(survey: Peaks | None, precursor_mz: float) -> bool:
    """Whether the M+1 peak is higher than that of any singly charged ion of this m/z."""
    own = _peak_at(survey, precursor_mz)
    return bool(own) and _peak_at(survey, own.mz + CARBON_13).height > 1.1 * _MANY_CARBONS * own.mz * own.height


def lacks_carbon_13_peak(survey: Peaks | None, precursor_mz: float) -> bool:
    """Whether a singly charged ion's 13C peak is lower than even a carbon-poor one's.

    It must have some isotope peak, since exporters and filters often drop them all.
    """
    own = _peak_at(survey, precursor_mz)
    carbon, nitrogen, oxygen = (
        _peak_at(survey, own.mz + step).height for step in (CARBON_13, _NITROGEN_15, _OXYGEN_18)
    )
    is_weak = carbon < _FEWER_CARBONS * own.mz * own.height and max(nitrogen, oxygen) < _MOST_OTHER * own.height
    return is_weak and carbon + nitrogen + oxygen > 0


def fragmented_isotope(survey: Peaks | None, precursor_mz: float, charge: int) -> Isotopologue:
    """Which peak of its isotope pattern the precursor is, by the lighter peaks that it could be a heavy form of."""
    peak, mass = _peak_at(survey, precursor_mz), precursor_mz * charge
    carbons = halogens = 0
    while peak and carbons + 2 * halogens < PATTERN_PEAKS - 1:
        by_carbon, by_halogen = (_peak_at(survey, peak.mz - step / charge, True) for step in (CARBON_13, HALOGEN_SHIFT))
        least = _FURTHER_HALOGEN if halogens else _FIRST_HALOGEN
        if by_carbon and _is_carbon_step(peak.height / by_carbon.height, mass):
            peak, carbons = by_carbon, carbons + 1
        elif by_halogen and least < peak.height / by_halogen.height < _MOST_HALOGENS:
            peak, halogens = by_halogen, halogens + 1
        else:
            break
    number = carbons + 2 * halogens
    return Isotopologue(number, carbons * CARBON_13 + halogens * HALOGEN_SHIFT) if number else Isotopologue()


class _Peak(NamedTuple):
    """A survey peak. It is false where there is none."""

    mz: float = 0.0
    height: float = 0.0

    def __bool__(self) -> bool:
        return self.height > 0


def _peak_at(survey: Peaks | None, mz: float, exactly: bool = False) -> _Peak:
    """The strongest survey peak at an m/z. ``exactly`` tells a 13C from a hydrogen, which is 4.5 mDa heavier."""
    if survey is None:
        return _Peak()
    tolerance = max(0.0022, 5e-6 * mz) if exactly else max(0.005, 15e-6 * mz)
    first, last = survey.mz.searchsorted([mz - tolerance, mz + tolerance]).tolist()
    if first == last:
        return _Peak()
    top = first + survey.intensity[first:last].argmax()
    return _Peak(float(survey.mz[top]), float(survey.intensity[top]))


def _is_carbon_step(ratio: float, mass: float) -> bool:
    """Whether an ion of this mass can have this ratio of its M+1 peak to its monoisotopic one."""
    return _FEW_CARBONS * mass < ratio < 1.4 * _MANY_CARBONS * mass


def pick_pattern(survey: Peaks | None, precursor_mz: float, charge: int = 1) -> Peaks | None:
    """The precursor's isotope pattern M, M+1, ... up to the first gap, with M at 1. None if it has no peak."""
    if survey is None:
        return None
    tolerance = max(0.006, 20e-6 * precursor_mz)
    near = np.flatnonzero(np.abs(survey.mz - precursor_mz) <= tolerance)
    if not len(near):
        return None
    first = near[np.argmax(survey.intensity[near])]
    mz, intensity = [survey.mz[first]], [survey.intensity[first]]
    for step in range(1, PATTERN_PEAKS):
        shift = (survey.mz - mz[0]) * charge
        # From 34S and 15N, the lightest steps, to 13C.
        cluster = (shift >= 0.9975 * step - tolerance * charge / 2) & (shift <= 1.0034 * step + tolerance * charge / 2)
        if not cluster.any():
            break
        mz.append(np.average(survey.mz[cluster], weights=survey.intensity[cluster]))
        intensity.append(survey.intensity[cluster].sum())
    return Peaks(np.array(mz), np.array(intensity) / intensity[0])
