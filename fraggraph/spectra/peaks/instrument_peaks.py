"""The instrument's own peaks: those that most spectra of an experiment have, and that fit no formula.

Such a peak is electronic noise. It is set aside before ranking, so that it counts for and against nothing.
"""

from collections.abc import Sequence
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from fraggraph.spectra.compound import Compound, Floats, Peaks
from fraggraph.spectra.peaks.stray_peaks import fits_no_formula, may_be_labelled, stray_mz

# How far such a peak wanders to either side: the wider of these. Those of two Orbitraps wander by 36 and 46 ppm.
_WANDER_DA, _WANDER_SHARE = 0.005, 60e-6
# In Da, how far its middle must lie from any formula. A badly calibrated instrument shifts a real fragment by less.
_CLEARANCE = 0.01
# It is seen with this many nominal masses of precursors. Fewer may be one family of compounds, or mere chance.
_FEWEST_PRECURSORS = 20
# A peak that a label could explain must also lie above its precursor this often, as no fragment does; by this many Da,
# which is beyond the isolation window.
_FEWEST_ABOVE_PRECURSOR, _ABOVE_PRECURSOR_DA = 5, 2.0
_NOTHING_LEFT = "the MS/MS spectrum has only the instrument's own peaks; lower the export's noise level"


class InstrumentPeak(NamedTuple):
    polarity: str | None
    # The median of its m/z, and the range over which it wanders.
    mz: float
    lowest_mz: float
    highest_mz: float
    # How many compounds have it, of those of its polarity.
    compounds: int
    of_compounds: int


class Strays(NamedTuple):
    """What finding the instrument's peaks needs of a compound."""

    polarity: str | None
    precursor_mz: float
    # Of its peaks that fit no formula.
    mz: Floats


def without_instrument_peaks(compounds: Sequence[Compound]) -> list[Compound]:
    """The compounds of one experiment, each with the instrument's peaks set aside."""
    strays = [strays_of(compound) for compound in compounds]
    found = find_instrument_peaks(strays)
    return [set_aside(compound, instrument_mz(own, found)) for compound, own in zip(compounds, strays, strict=True)]


def strays_of(compound: Compound) -> Strays | None:
    """None for a compound that will not be ranked, or whose masses may not be accurate."""
    if compound.status != "ok" or compound.doubtful_masses or not compound.precursor_mz:
        return None
    return Strays(compound.polarity, compound.precursor_mz, stray_mz(compound))


def find_instrument_peaks(strays: Sequence[Strays | None]) -> list[InstrumentPeak]:
    """The instrument's peaks in an experiment with these compounds. Each polarity is judged alone."""
    usable = [one for one in strays if one]
    polarities = sorted({one.polarity for one in usable}, key=str)
    return [peak for own in polarities for peak in _in_one_polarity([one for one in usable if one.polarity == own])]


def _in_one_polarity(strays: list[Strays]) -> list[InstrumentPeak]:
    """Look at the most crowded window of m/z, then at the next, for as long as most compounds could be in one."""
    if len(strays) < _FEWEST_PRECURSORS:
        return []
    # All stray peaks by rising m/z, and the compound of each.
    mz = np.concatenate([one.mz for one in strays])
    owner = np.repeat(np.arange(len(strays)), [len(one.mz) for one in strays])
    by_mz = mz.argsort(kind="stable")
    mz, owner = mz[by_mz], owner[by_mz]
    precursors = np.array([one.precursor_mz for one in strays])
    # For each peak, the window that starts at it.
    ends = mz.searchsorted(mz + 2 * np.maximum(_WANDER_DA, _WANDER_SHARE * mz), side="right")
    crowd = ends - np.arange(len(mz))
    crowded = np.flatnonzero(crowd > len(strays) / 2)
    found, is_seen = [], np.zeros(len(mz), bool)
    for start in crowded[np.argsort(-crowd[crowded], kind="stable")].tolist():
        window = slice(start, ends[start])
        if is_seen[start] or is_seen[window.stop - 1]:
            continue
        is_seen[window] = True
        owners, middle = np.unique(owner[window]), float(np.median(mz[window]))
        if len(owners) > len(strays) / 2 and _is_no_fragment(middle, precursors[owners]):
            lowest, highest = float(mz[start]), float(mz[window.stop - 1])
            found.append(
                InstrumentPeak(strays[0].polarity, round(middle, 4), lowest, highest, len(owners), len(strays))
            )
    return sorted(found)


def _is_no_fragment(mz: float, precursors: Floats) -> bool:
    """Whether a peak that the compounds with these precursors share can be no ion of theirs."""
    is_above_some = np.count_nonzero(mz > precursors + _ABOVE_PRECURSOR_DA) >= _FEWEST_ABOVE_PRECURSOR
    return bool(
        len(np.unique(precursors.round())) >= _FEWEST_PRECURSORS
        and fits_no_formula(np.array([mz]), _CLEARANCE)[0]
        and (is_above_some or not may_be_labelled(mz))
    )


def instrument_mz(strays: Strays | None, found: Sequence[InstrumentPeak]) -> list[float]:
    """The m/z at which one compound has the instrument's peaks."""
    if strays is None:
        return []
    ranges = [(peak.lowest_mz, peak.highest_mz) for peak in found if peak.polarity == strays.polarity]
    return [mz for lowest, highest in ranges for mz in strays.mz.tolist() if lowest <= mz <= highest]


def set_aside(compound: Compound, mz: Sequence[float]) -> Compound:
    """The compound with the peaks of exactly these m/z moved from its scans to ``instrument_peaks``."""
    if not mz:
        return compound
    scans, moved = [], list[tuple[float, float]]()
    for scan in compound.ms2:
        is_moved = np.isin(scan.mz, mz)
        if not is_moved.all():
            scans.append(Peaks(scan.mz[~is_moved], scan.intensity[~is_moved]))
        heights, base_peak = scan.intensity[is_moved], scan.intensity[~is_moved].max(initial=0)
        moved += zip(heights / np.maximum(heights, base_peak), scan.mz[is_moved], strict=True)
    if not scans:
        return replace(compound, ms2=(), status="no_peaks", reason=_NOTHING_LEFT)
    # Of one peak in several scans, the strongest is kept.
    strongest = {int(at): (at, height) for height, at in sorted(moved)}
    return replace(compound, ms2=tuple(scans), instrument_peaks=Peaks(*np.array(sorted(strongest.values())).T))
