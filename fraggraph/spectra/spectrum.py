"""One scan or record, whatever its format: what every reader gives, and what compounds are made of."""

import math
from dataclasses import dataclass, field
from typing import NamedTuple

import numpy as np

from fraggraph.spectra.compound import Floats, Peaks
from fraggraph.spectra.limits import MAX_FRAGMENT_PEAKS
from fraggraph.spectra.peaks.mobility import is_unsummed, sum_over_mobility
from fraggraph.spectra.peaks.profile import is_profile
from fraggraph.spectra.peaks.survey_window import survey_others, survey_window
from fraggraph.spectra.problems import Unreadable

NO_PEAKS = Peaks(np.empty(0), np.empty(0))


class Charge(NamedTuple):
    """An ion's number of charges, 0 where it is not stated, and its polarity if that is."""

    size: int = 0
    polarity: str | None = None


class StatedIon(NamedTuple):
    """What an adduct field tells: the adduct, its charge, and n for an M+n peak. ``[M+?]-`` has only a charge."""

    name: str | None = None
    charge: Charge = Charge()
    isotope: int = 0


@dataclass(slots=True)
class Spectrum:
    """One scan or record as a reader gives it. A field is None or 0 where the file says nothing."""

    level: int = 2
    # As written, until `clean_peaks`. Of a survey scan with a precursor, that keeps only the window around it.
    peaks: Peaks = NO_PEAKS
    # Of such a survey scan, the strongest peaks outside the window.
    other_peaks: Peaks | None = None
    # Whether the file calls the scan a profile.
    profile: bool | None = None
    precursor_mz: float | None = None
    # In daltons; infinite for a scan that isolates nothing.
    isolation_width: float = 0.0
    # The precursor's height or area.
    abundance: float | None = None

    ion_mode: str | None = None
    charge: Charge = Charge()  # noqa: RUF009
    ion: StatedIon = StatedIon()  # noqa: RUF009
    # The adduct is the last word of the compound's name, and no field of its own.
    ion_from_name: bool = False
    # n where the M+n peak was fragmented.
    isotope: int = 0
    # An adduct field that cannot be parsed. Kept apart from `problem`, as the sample sheet's adduct mends it.
    bad_adduct: str | None = None

    # The kind of analyzer, as `formats.instruments` names it.
    instrument: str | None = None
    rt_seconds: float | None = None
    apex_seconds: float | None = None
    # A drift time, inverse mobility or cross section; only ratios within a file are used.
    mobility: float | None = None
    # The peaks are those of several drift times, one after another.
    mobility_frame: bool = False

    feature_id: str | None = None
    scans: str | None = None
    title: str | None = None
    accession: str | None = None
    name: str | None = None
    formula: str | None = None
    # The format itself ties this spectrum to the one before it.
    continues: bool = False
    # Stands for a fault of the file, and for no record.
    ends_file: bool = False

    # Why the record cannot be used.
    problem: Unreadable | None = None
    notes: list[str] = field(default_factory=list)
    metadata: dict[str, str] = field(default_factory=dict)

    @property
    def polarity(self) -> str | None:
        """``positive`` or ``negative``. The ion mode and the adduct outrank the charge, whose sign is often wrong."""
        return self.ion_mode or self.ion.charge.polarity or self.charge.polarity

    def clean_peaks(self) -> "Spectrum":
        """Sort the peaks, drop invalid ones and sum over drift times, in place; returns the spectrum itself.

        An MS/MS spectrum in profile mode or with too many peaks gets a ``problem``.
        """
        written, self.peaks = self.peaks, NO_PEAKS
        mz, intensity = _sorted_points(written.mz, written.intensity)
        if len(mz) < len(written):
            self.notes.append(f"left out {len(written) - len(mz)} of {len(written)} peaks as negative or not finite")
        if self.mobility_frame or (self.level == 1 and is_unsummed(mz, intensity)):
            mz, intensity = sum_over_mobility(mz, intensity, self.profile)
        if self.level == 1 and self.precursor_mz:
            self.peaks = survey_window(mz, intensity, self.precursor_mz, self.profile) or NO_PEAKS
            self.other_peaks = survey_others(mz, intensity, self.precursor_mz)
        elif self.level == 1:
            self.peaks = Peaks(mz, intensity)
        elif self.level == 2 and len(mz) and not self.problem:
            self._keep_fragments(mz, intensity)
        return self

    def _keep_fragments(self, mz: Floats, intensity: Floats) -> None:
        """Keep the MS/MS peaks above zero, unless they are a profile or too many."""
        if self.profile or is_profile(mz, intensity):
            reason = "the spectrum is in profile mode; centroid it, for example with msconvert's peakPicking filter"
            self.problem = Unreadable("profile_data", reason)
            return
        kept = intensity > 0
        if (count := np.count_nonzero(kept)) > MAX_FRAGMENT_PEAKS:
            limit = f"the limit of {MAX_FRAGMENT_PEAKS:,}"
            self.problem = Unreadable(
                "too_large", f"{count:,} peaks are past {limit}; centroid them or filter the noise"
            )
        else:
            self.peaks = Peaks(mz[kept], intensity[kept])


def _sorted_points(mz: Floats, intensity: Floats) -> tuple[Floats, Floats]:
    """The finite points that are not negative, by ascending m/z. Zero intensities stay, as they shape a profile."""
    rising = not len(mz) or (mz[0] > 0 and mz[-1] < math.inf and (mz[1:] > mz[:-1]).all())
    if rising and (not len(mz) or (intensity.min() >= 0 and intensity.max() < math.inf)):
        return mz, intensity
    sound = (mz >= 0) & (mz < math.inf) & (intensity >= 0) & (intensity < math.inf) & ((mz > 0) | (intensity == 0))
    mz, intensity = mz[sound], intensity[sound]
    order = np.lexsort((intensity, mz))
    return mz[order], intensity[order]
