"""Data-dependent runs: the scans of one precursor that are close in time become one compound."""

import math
from collections import deque
from collections.abc import Iterable, Iterator
from dataclasses import dataclass, field
from typing import NamedTuple

from fraggraph.spectra.compound import Peaks
from fraggraph.spectra.grouping import precursors
from fraggraph.spectra.grouping.chromatographic_peak import trace_peak
from fraggraph.spectra.grouping.group import FAULT_ID, PRECURSOR_TOLERANCE, SpectrumGroup, mobilities_agree
from fraggraph.spectra.grouping.isolation import TARGET_REACH, WIDEST_ISOLATION, is_nominal, mixes_ions, wide_isolation
from fraggraph.spectra.names import FreeNames
from fraggraph.spectra.peaks.profile import centroids
from fraggraph.spectra.peaks.rounding import is_rounded
from fraggraph.spectra.peaks.survey_window import strongest, survey_window
from fraggraph.spectra.spectrum import NO_PEAKS, Charge, Spectrum

# The longest pause between two MS/MS scans of one compound, and between one of them and its survey scan.
GAP_SECONDS = 20.0
# No chromatographic peak lasts longer. Ending there keeps memory flat where a background ion is picked all the time.
SPAN_SECONDS = 120.0
# The same, for runs whose times are missing or stand still.
HELD_SCANS, HELD_PEAKS = 10_000, 5_000_000
# For tracing chromatographic peaks, the strongest peaks of the latest survey scans are kept.
HELD_SURVEYS, HELD_SURVEY_PEAKS = 1_000, 3_000
# At most this many features wait for the next survey scan.
_MOST_WAITING = 200
# A precursor below this share of the survey scan's base peak is as good as absent.
_ABSENT_SHARE = 1e-3
# A precursor m/z that the survey scans move by more than this share, 5 ppm, gets a note.
_NOTED_SHIFT = 5e-6


class _SurveyScan(NamedTuple):
    """A survey scan of the run, centroided."""

    # Among all the run's scans.
    position: int
    seconds: float
    polarity: str | None
    peaks: Peaks


@dataclass(eq=False)
class _ScanGroup:
    """The MS/MS scans of one precursor so far, and the survey scans before and after each, cut to its m/z."""

    mz: float
    # The times of its first and last MS/MS scans, in seconds.
    start: float
    end: float
    spectra: list[Spectrum] = field(default_factory=list)
    # By the survey scan's position.
    windows: dict[int, Peaks] = field(default_factory=dict)

    def accepts(self, spectrum: Spectrum, mz: float, time: float) -> bool:
        """Whether an MS/MS scan agrees with the feature in precursor, time, polarity, analyzer, charge and mobility."""
        first = self.spectra[0]
        return (
            abs(mz - self.mz) <= PRECURSOR_TOLERANCE
            and abs(time - self.end) <= GAP_SECONDS
            and abs(time - self.start) <= SPAN_SECONDS
            and (spectrum.polarity, spectrum.instrument) == (first.polarity, first.instrument)
            and len({spectrum.charge.size, first.charge.size} - {0}) < 2
            and mobilities_agree(spectrum.mobility, first.mobility)
        )


def group_scans(scans: Iterable[Spectrum]) -> Iterator[SpectrumGroup]:
    """Every MS/MS scan in exactly one group, in the order of their first scans. Memory does not grow with the run."""
    run = _Run()
    for position, scan in enumerate(scans):
        run.time = run.time if scan.rt_seconds is None else scan.rt_seconds
        yield from run.finished()
        if scan.level == 1 and len(scan.peaks):
            run.add_survey(position, scan)
        elif scan.level == 2:
            run.add_ms2(scan)
    yield from run.finished(everything=True)


class _Run:
    """The features that may still grow, oldest first, and the survey scans that they may need."""

    def __init__(self) -> None:
        self.open: deque[_ScanGroup] = deque()
        # The same, by nominal mass.
        self.by_mass: dict[int, list[_ScanGroup]] = {}
        # The latest survey scan of each polarity, and under None the latest of all.
        self.latest: dict[str | None, _SurveyScan] = {}
        self.surveys: deque[_SurveyScan] = deque(maxlen=HELD_SURVEYS)
        # By polarity, the features that were fragmented since its latest survey scan.
        self.waiting: dict[str | None, list[_ScanGroup]] = {}
        self.finder = precursors.PrecursorFinder()
        self.names = FreeNames()
        # The run's first two different precursors, which tell whether it has only one.
        self.targets: set[float | None] = set()
        self.time = 0.0
        # The MS/MS scans and peaks that the open features hold, and the number of groups given so far.
        self.scans = self.peaks = self.groups = 0

    def add_survey(self, position: int, scan: Spectrum) -> None:
        """Keep a survey scan, and give its peaks around their precursors to the features just fragmented."""
        peaks = Peaks(*centroids(scan.peaks.mz, scan.peaks.intensity, scan.profile))
        survey = self.latest[scan.polarity] = self.latest[None] = _SurveyScan(position, self.time, scan.polarity, peaks)
        self.surveys.append(survey._replace(peaks=strongest(peaks, HELD_SURVEY_PEAKS)))
        while abs(self.time - self.surveys[0].seconds) > SPAN_SECONDS + 3 * GAP_SECONDS:
            self.surveys.popleft()
        for feature in self.waiting.pop(scan.polarity, []):
            if abs(self.time - feature.end) <= GAP_SECONDS:
                feature.windows |= _window_by_position(survey, feature.mz)

    def add_ms2(self, spectrum: Spectrum) -> None:
        """Add an MS/MS scan to the open feature that accepts it, or start a feature with it."""
        survey, mz = self._survey_before(spectrum.polarity), spectrum.precursor_mz or 0.0
        self._check_isolation(spectrum, survey)
        windows = _window_by_position(survey, mz) if survey and mz else {}
        if windows and is_rounded([mz], 2):
            mz = precursors.accurate_mz(mz, list(windows.values()), [spectrum.peaks]) or mz
        damaged = spectrum.problem and not spectrum.scans
        near = (one for mass in {int(mz - 0.02), int(mz + 0.02)} for one in reversed(self.by_mass.get(mass, [])))
        feature = None if damaged else next((one for one in near if one.accepts(spectrum, mz, self.time)), None)
        if feature is None:
            feature = _ScanGroup(mz, self.time, self.time)
            self.open.append(feature)
            if not damaged:
                self.by_mass.setdefault(int(mz), []).append(feature)
        feature.spectra.append(spectrum)
        feature.windows |= windows
        feature.end = self.time
        self.waiting.setdefault(spectrum.polarity, []).append(feature)
        del self.waiting[spectrum.polarity][:-_MOST_WAITING]
        self.scans += 1
        self.peaks += len(spectrum.peaks)

    def _survey_before(self, polarity: str | None) -> _SurveyScan | None:
        """The latest survey scan of this polarity, if it is recent enough."""
        survey = self.latest.get(polarity) or self.latest.get(None)
        return survey if survey and _is_survey_for(survey, polarity, self.time, self.time) else None

    def _check_isolation(self, spectrum: Spectrum, survey: _SurveyScan | None) -> None:
        """Give the scan a ``problem`` if its window is too wide, or its peaks show that it isolated nothing."""
        target, width = spectrum.precursor_mz, spectrum.isolation_width
        if len(self.targets) < 2:
            self.targets.add(target)
        if survey and not width and len(spectrum.peaks) and (target is None or is_nominal(target)):
            # A run's only target, at which there is next to nothing, is no ion.
            seen = target and precursors.find_peak(survey.peaks, target, TARGET_REACH)
            absent = (seen.intensity if seen else 0) < _ABSENT_SHARE * survey.peaks.intensity.max(initial=0)
            is_no_ion = target and len(self.targets) == 1 and absent
            width = math.inf if is_no_ion or mixes_ions(spectrum.peaks, survey.peaks, target) else width
        if width > WIDEST_ISOLATION:
            spectrum.problem, spectrum.peaks = wide_isolation(width), NO_PEAKS

    def finished(self, everything: bool = False) -> Iterator[SpectrumGroup]:
        """Close the features that no later scan can join, or that take too much memory, and give their groups."""
        while self.open and (
            everything
            or abs(self.time - self.open[0].end) > GAP_SECONDS
            or self.scans > HELD_SCANS
            or self.peaks > HELD_PEAKS
        ):
            feature = self.open.popleft()
            if feature in (same_mass := self.by_mass.get(int(feature.mz), [])):
                same_mass.remove(feature)
            self.scans -= len(feature.spectra)
            self.peaks -= sum(len(spectrum.peaks) for spectrum in feature.spectra)
            yield self._group(feature)

    def _group(self, feature: _ScanGroup) -> SpectrumGroup:
        """A feature's MS/MS scans and its survey spectrum, with the precursor m/z that the survey scans measure."""
        spectra, first = feature.spectra, feature.spectra[0]
        self.groups += 1
        name = self.names.take(first.scans or (FAULT_ID if first.problem else str(self.groups)))
        numbers = [spectrum.scans or "?" for spectrum in spectra]
        notes = [f"{len(spectra)} MS/MS scans, from {numbers[0]} to {numbers[-1]}"] * (len(spectra) > 1)
        first.metadata = {"scans": ",".join(numbers)}
        stated, ms2 = first.precursor_mz, [spectrum.peaks for spectrum in spectra if len(spectrum.peaks)]
        if not stated or (first.problem and not ms2):
            return SpectrumGroup(name, spectra, notes)
        if not (survey_peaks := self.finder.find(stated, feature.windows, ms2)):
            return SpectrumGroup(name, spectra, [*notes, "no survey scan confirms the precursor m/z"])
        survey = self._survey_spectrum(feature, survey_peaks)
        if abs((mz := survey.precursor_mz or stated) - stated) > _NOTED_SHIFT * mz:
            notes.append(f"precursor m/z taken from the survey scans; the file states {stated:.4f}")
        for spectrum in spectra:
            spectrum.precursor_mz, spectrum.abundance = mz, None
        return SpectrumGroup(name, [*spectra, survey], notes)

    def _survey_spectrum(self, feature: _ScanGroup, survey_peaks: dict[int, precursors.SurveyPeak]) -> Spectrum:
        """The survey scan in which the precursor is strongest, with its chromatographic apex and co-eluting ions."""
        position, best = max(survey_peaks.items(), key=lambda item: item[1].intensity)
        mz, polarity = precursors.mean_mz(list(survey_peaks.values())), feature.spectra[0].polarity
        survey = Spectrum(level=1, peaks=best.window, precursor_mz=mz, abundance=best.intensity)
        if not any(one.charge.size for one in feature.spectra) and (charge := precursors.excess_charge(best)):
            survey.charge, survey.notes = Charge(charge), [f"charge {charge} seen in the isotope pattern"]
        around = [one for one in self.surveys if _is_survey_for(one, polarity, feature.start, feature.end)]
        start = next((index for index, one in enumerate(around) if one.position == position), None)
        if start is not None and (peak := trace_peak([one.peaks for one in around], start, mz)):
            survey.abundance = peak.height
            survey.apex_seconds = None if feature.spectra[0].rt_seconds is None else around[peak.apex].seconds
            if others := peak.coeluting:
                survey.other_peaks = Peaks(others.mz, others.intensity * (best.intensity / peak.height))
        return survey


def _is_survey_for(survey: _SurveyScan, polarity: str | None, start: float, end: float) -> bool:
    """Whether a survey scan has the polarity of MS/MS scans from ``start`` to ``end``, and is near them in time."""
    in_time = start - GAP_SECONDS <= survey.seconds <= end + GAP_SECONDS
    return in_time and (polarity == survey.polarity or not polarity or not survey.polarity)


def _window_by_position(survey: _SurveyScan, mz: float) -> dict[int, Peaks]:
    """The survey scan's peaks around a precursor, under the scan's position; nothing if there are none."""
    window = survey_window(survey.peaks.mz, survey.peaks.intensity, mz, profile=False)
    return {survey.position: window} if window else {}
