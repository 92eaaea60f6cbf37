"""One input file as compounds, whatever its format and whatever is wrong with it."""

import re
from collections.abc import Iterator
from dataclasses import dataclass, field, replace
from itertools import chain, islice
from pathlib import Path

from fraggraph.errors import FraggraphError
from fraggraph.spectra import formats
from fraggraph.spectra.compound import Compound
from fraggraph.spectra.discovery import file_kinds
from fraggraph.spectra.discovery.sample_names import shown_path
from fraggraph.spectra.formats.words import plain_key
from fraggraph.spectra.grouping.acquisition import SAMPLED_COMPOUNDS, judge_acquisition
from fraggraph.spectra.grouping.compounds import build_compound
from fraggraph.spectra.grouping.group import SpectrumGroup
from fraggraph.spectra.grouping.mobility_frames import join_frames
from fraggraph.spectra.grouping.records import group_records
from fraggraph.spectra.grouping.runs import group_scans
from fraggraph.spectra.overrides import Overrides
from fraggraph.spectra.peaks.rounding import unrounded
from fraggraph.spectra.problems import Unreadable
from fraggraph.spectra.spectrum import Spectrum

_REFUSALS = {
    file_kinds.VENDOR: (
        "vendor_format",
        "a vendor's raw data; convert it to centroided mzML, for example with msconvert",
    ),
    file_kinds.EMPTY: ("empty_file", "the file is empty; export or copy it again"),
}
# An MS1 file with more scans is a whole run, and not one compound's isotope pattern.
_MOST_SURVEYS = 100
_ONLY_HEADERS = re.compile(r"(?:\s*(?:[#;!/]|\w+=)[^\n\ufffd]*+)+\s*")


@dataclass(frozen=True)
class InputFile:
    """All that decides what is read from one file. ``path`` is absolute, and a folder for some vendors' raw data."""

    path: Path
    sample: str
    source_file: str
    format: str
    overrides: Overrides = field(default_factory=Overrides)
    ms1_file: Path | None = None
    # The experiment of the file's compounds, and the one that it joins if it holds a single compound.
    experiment: str = ""
    folder_experiment: str = ""
    feature_table: Path | None = None

    @property
    def depends_on(self) -> tuple[Path, ...]:
        """The other files that are read with it."""
        return (self.ms1_file,) if self.ms1_file else ()


@dataclass
class Tally:
    """Counts of the spectra and compounds that were read, for the log. Each MS/MS spectrum is used or skipped."""

    compounds: int = 0
    ms2_read: int = 0
    ms2_used: int = 0
    ms1_read: int = 0
    msn_read: int = 0

    def count(self, level: int) -> None:
        """Count one spectrum of this MS level."""
        self.ms1_read += level == 1
        self.ms2_read += level == 2
        self.msn_read += level > 2

    def __str__(self) -> str:
        return (
            f"{self.ms2_read} MS/MS spectra read, {self.ms2_used} used, {self.ms2_read - self.ms2_used} skipped; "
            f"grouped into {self.compounds} compounds; {self.ms1_read} MS1 and {self.msn_read} MS3 or higher"
        )


def read_compounds(input_file: InputFile, polarity: str = "auto", tally: Tally | None = None) -> Iterator[Compound]:
    """Every compound of the file, and at least one. What cannot be annotated has a status and a reason.

    ``polarity`` outranks the file's own, and the sample sheet outranks both. Counts are added to ``tally``.
    """
    if polarity not in ("auto", "positive", "negative"):
        raise FraggraphError(f"polarity must be one of auto, positive, negative, not {polarity!r}")
    tally = tally or Tally()
    given = input_file.overrides
    given = replace(given, polarity=given.polarity or (None if polarity == "auto" else polarity))
    surveys = _read_surveys(input_file.ms1_file) if input_file.ms1_file else []
    tally.ms1_read += len(surveys)
    spectra = _read_spectra(input_file.path, input_file.format, tally)
    groups = group_scans(spectra) if input_file.format in formats.RUN_FORMATS else group_records(spectra)
    first, experiment = list(islice(groups, SAMPLED_COMPOUNDS)), input_file.experiment
    if len(first) == 1:
        first, experiment = [_only_group(first[0], given)], input_file.folder_experiment
    acquisition = judge_acquisition(first, given.precursor_mz)
    for group in chain(first, groups):
        group.spectra.extend(surveys)
        compound = build_compound(group, given, acquisition, input_file.sample, input_file.source_file, experiment)
        tally.compounds += 1
        tally.ms2_used += len(compound.ms2) if compound.status == "ok" else 0
        yield compound


def _read_spectra(path: Path, kind: str, tally: Tally) -> Iterator[Spectrum]:
    """The file's spectra with their peaks cleaned. A fault that ends the file is a last one, with a ``problem``."""
    is_run, empty = kind in formats.RUN_FORMATS, True
    try:
        if kind in _REFUSALS:
            raise Unreadable(*_REFUSALS[kind])
        spectra = formats.read(path, kind)
        for spectrum in join_frames(spectra) if is_run else spectra:
            empty &= is_run and spectrum.level != 2
            tally.count(spectrum.level)
            yield spectrum.clean_peaks()
        if empty and is_run:
            raise Unreadable("no_ms2", "the run has no MS/MS scan; acquire it data-dependently and convert all levels")
        if empty:
            # For a run without MS/MS, converters write only the lines above the first block.
            status = "empty_file" if _ONLY_HEADERS.fullmatch(formats.read_head(path)) else "damaged_file"
            raise Unreadable(status, f"the file holds no {formats.TITLES[kind]} record; export it again")
    except Unreadable as problem:
        yield Spectrum(problem=problem, ends_file=True)


def _read_surveys(path: Path) -> list[Spectrum]:
    """The scans of an MS1 file that the sample sheet names. If it cannot be used, one empty scan with a note."""
    kind = file_kinds.classify(path, chosen=True).format
    surveys = []
    try:
        for spectrum in formats.read(path, kind if kind in formats.TITLES else "peaklist"):
            if spectrum.problem:
                raise spectrum.problem
            # In a text format, a spectrum that states no level counts as MS/MS.
            stated = kind in formats.RUN_FORMATS or {"mslevel", "mstype"} & set(map(plain_key, spectrum.metadata))
            if spectrum.level == 1 or not stated:
                survey = Spectrum(level=1, peaks=spectrum.peaks, mobility_frame=spectrum.mobility_frame)
                surveys.append(survey.clean_peaks())
            if len(surveys) > _MOST_SURVEYS:
                raise Unreadable("too_large", f"it has over {_MOST_SURVEYS} scans; export the one with the precursor")
        if not any(len(survey.peaks) for survey in surveys):
            raise Unreadable("no_peaks", "it has no MS1 peaks")
    except Unreadable as problem:
        note = f"the MS1 file {shown_path(path, path)} was not used: {problem.reason}"
        return [Spectrum(level=1, notes=[note])]
    return surveys


def _only_group(group: SpectrumGroup, given: Overrides) -> SpectrumGroup:
    """The only compound of a file, with the sample sheet's id and precursor, which can only mean that one."""
    for spectrum in group.spectra:
        stated = spectrum.precursor_mz
        if given.precursor_mz and stated and unrounded(given.precursor_mz, stated) != stated:
            group.notes.append(f"precursor m/z from the sample sheet; the file states {stated:.4f}")
            spectrum.precursor_mz = given.precursor_mz
    return group._replace(id=given.compound or group.id)
