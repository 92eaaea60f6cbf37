"""Declining MS/MS spectra that mix the fragments of many ions: wide isolation windows, and all-ion fragmentation."""

import math
from collections.abc import Sequence

import numpy as np

from fraggraph.spectra.compound import Peaks
from fraggraph.spectra.peaks.rounding import is_rounded
from fraggraph.spectra.peaks.survey_window import heights_at
from fraggraph.spectra.problems import Unreadable
from fraggraph.spectra.spectrum import Spectrum

# In daltons.
WIDEST_ISOLATION = 16.0
# In daltons: a peak this near a rounded target may be the ion that was meant.
TARGET_REACH = 0.5
# So many scans of one round m/z, at different times, are a method and not a compound.
_FEWEST_ALL_ION_SCANS = 4
# A survey ion is foreign to an MS/MS scan if it lies this many daltons from the target, and is this many times as
# strong as any ion there. The scan isolated nothing if such ions have this share of its intensity.
_FOREIGN_DALTONS, _FOREIGN_FACTOR, _FOREIGN_SHARE = 3, 100, 0.02
# Fragments are lighter than their precursor, but for its isotopes, which lie within this many daltons. A spectrum with
# this share of its intensity beyond them has other precursors.
_ISOTOPE_DALTONS, _HEAVIER_SHARE = 5, 0.3


def is_nominal(mz: float | None) -> bool:
    """Whether an m/z is a whole or half number, as the middle of a scan range is."""
    return bool(mz and 2 * mz % 1 == 0)


def all_ions_mz(ms2: Sequence[Spectrum]) -> float | None:
    """The round m/z that all these scans state as their precursor, if none of them shows such an ion."""
    mz = ms2[0].precursor_mz if ms2 else None
    is_all_ions = (
        is_nominal(mz)
        and len({one.rt_seconds for one in ms2}) >= _FEWEST_ALL_ION_SCANS
        and all(one.precursor_mz == mz and not (one.isolation_width or one.ion.name) for one in ms2)
        and not any(heights_at(one.peaks, np.array([mz]), TARGET_REACH)[0] for one in ms2)
    )
    return mz if is_all_ions else None


def mixes_ions(fragments: Peaks, survey: Peaks, target: float | None) -> bool:
    """Whether an MS/MS scan holds survey ions that lie far from the target, and are far stronger than any at it."""
    at_target = survey.intensity[np.abs(survey.mz - (target or 0)) <= TARGET_REACH].max(initial=0)
    # 3 mDa and 10 ppm.
    tolerance = 0.003 + 1e-5 * fragments.mz
    foreign = heights_at(survey, fragments.mz, tolerance) > _FOREIGN_FACTOR * at_target
    foreign &= np.abs(fragments.mz - (target or 0)) > _FOREIGN_DALTONS
    return bool(fragments.intensity[foreign].sum() > _FOREIGN_SHARE * fragments.intensity.sum())


def wide_isolation(width: float) -> Unreadable:
    """The problem of a scan whose isolation window has this width in daltons, which is infinite where there is none."""
    window = f"an isolation window of {width:g} Da" if width < math.inf else "the scan isolates no precursor, so it"
    advice = "deconvolute the run, as MS-DIAL does, and export MGF"
    return Unreadable("wide_isolation", f"{window} mixes the fragments of many ions; {advice}")


def check_isolation(
    ms2: Sequence[Peaks], precursor_mz: float, width: float, charge: int, files_all_ions_mz: float | None
) -> None:
    """Raises ``Unreadable`` unless the MS/MS spectra are those of one precursor. A width of 0 is not stated."""
    # A deconvoluted spectrum may still state its wide window, but has an accurate precursor.
    if width > WIDEST_ISOLATION and is_rounded([precursor_mz], 2):
        raise wide_isolation(width)
    if is_nominal(precursor_mz) and not width:
        heaviest_own = precursor_mz * max(charge, 1) + _ISOTOPE_DALTONS
        heavier = sum(peaks.intensity[peaks.mz > heaviest_own].sum() for peaks in ms2)
        if precursor_mz == files_all_ions_mz or heavier > _HEAVIER_SHARE * sum(peaks.intensity.sum() for peaks in ms2):
            raise wide_isolation(math.inf)
