"""A group of spectra becomes a compound, and what cannot be annotated is declined with its reason."""

from functools import reduce
from typing import NamedTuple

import numpy as np

from fraggraph.spectra.compound import Compound, Peaks
from fraggraph.spectra.formats.instruments import PERHAPS_UNIT_MASS, UNIT_MASS
from fraggraph.spectra.grouping.acquisition import Acquisition
from fraggraph.spectra.grouping.group import SpectrumGroup, first_stated
from fraggraph.spectra.grouping.isolation import check_isolation
from fraggraph.spectra.grouping.precursor_ion import check_ion, decide_ion
from fraggraph.spectra.grouping.unit_mass import DOUBTFUL_MASSES, check_analyzer, check_rounding
from fraggraph.spectra.overrides import Overrides
from fraggraph.spectra.peaks.rounding import unrounded
from fraggraph.spectra.peaks.survey_window import survey_others, survey_window
from fraggraph.spectra.problems import Unreadable
from fraggraph.spectra.spectrum import Spectrum

# A scan whose base peak has one of these intensities was scaled, so it tells no abundance.
_SCALED_BASE_PEAKS = (1, 100, 999, 1000)
# In daltons: how near the precursor its survey peak lies, and how near one dalton above it an M+1 peak.
_PRECURSOR_REACH, _M1_REACH = 0.02, 0.05


class _SurveyPeaks(NamedTuple):
    """What a compound keeps of its survey scans."""

    # Of one scan: the peaks around the precursor, and the strongest others.
    window: Peaks | None = None
    others: Peaks | None = None
    # The precursor's greatest height in any scan that is not scaled.
    height: float | None = None


def build_compound(
    group: SpectrumGroup,
    given: Overrides,
    acquisition: Acquisition,
    sample: str = "",
    source_file: str = "",
    experiment: str = "",
) -> Compound:
    """The compound that a group's spectra describe, with its precursor, ion type, peaks and status.

    Where the spectra differ, the first MS/MS spectrum that states a value speaks for the group.
    """
    spectra = sorted(group.spectra, key=lambda one: (one.problem is not None, one.level != 2, one.level))
    notes = group.notes + [note for spectrum in spectra for note in spectrum.notes]
    stated = [spectrum.precursor_mz for spectrum in spectra if spectrum.precursor_mz]
    precursor_mz = reduce(unrounded, stated) if stated else given.precursor_mz
    ms2 = tuple(one.peaks for one in spectra if one.level == 2 and not one.problem and len(one.peaks))
    instrument = given.instrument or first_stated(spectrum.instrument for spectrum in spectra)
    polarity, ion = decide_ion(spectra, given, notes)
    ms1, others, height = _best_survey(spectra, precursor_mz) if precursor_mz else _SurveyPeaks()
    try:
        _check_present(spectra, precursor_mz, ms2)
        check_ion(spectra, given, ion, precursor_mz or 0.0)
        width = max(spectrum.isolation_width for spectrum in spectra)
        check_isolation(ms2, precursor_mz or 0.0, width, ion.charge.size, acquisition.all_ions_mz)
        doubts = check_rounding(ms2, precursor_mz or 0.0)
        if not given.instrument:
            doubts += check_analyzer(ms2, precursor_mz or 0.0, instrument, acquisition.unit_mass)
        status, reason = "ok", ""
        notes += _skipped_notes(spectra) + doubts
    except Unreadable as problem:
        status = problem.status
        reason = f"{source_file}, {problem.reason}" if source_file and "line " in problem.reason else problem.reason
    # Damage with no record in it has no ion to assume anything about.
    only_damage = (
        spectra[0].problem is not None and precursor_mz is None and not first_stated(one.polarity for one in spectra)
    )
    return Compound(
        id=group.id,
        precursor_mz=precursor_mz,
        ms2=ms2,
        ms1=ms1,
        ms1_others=others,
        apex_seconds=first_stated(spectrum.apex_seconds for spectrum in spectra),
        polarity=None if only_damage else polarity,
        adduct=ion.name,
        instrument=None if instrument in (UNIT_MASS, PERHAPS_UNIT_MASS) else instrument,
        formula=given.formula or first_stated(spectrum.formula for spectrum in spectra),
        name=first_stated(spectrum.name for spectrum in spectra),
        rt_seconds=first_stated([*(spectrum.rt_seconds for spectrum in spectra), given.rt_seconds]),
        sample=sample,
        source_file=source_file,
        status=status,
        reason=reason,
        notes=tuple(dict.fromkeys(group.notes if only_damage else notes)),
        metadata=spectra[0].metadata,
        charge=ion.charge.size * (1 if polarity == "positive" else -1) or None,
        abundance=max((one.abundance for one in spectra if one.abundance and one.level <= 2), default=height),
        isotope=ion.isotope,
        doubtful_masses=DOUBTFUL_MASSES in notes,
        experiment=experiment,
        adduct_is_binding=bool(given.adduct and ion.name),
    )


def _check_present(spectra: list[Spectrum], precursor_mz: float | None, ms2: tuple[Peaks, ...]) -> None:
    """Raises ``Unreadable`` unless there is a precursor m/z and an MS/MS spectrum with peaks."""
    if not ms2 and (problem := first_stated(spectrum.problem for spectrum in spectra)):
        raise problem
    if spectra[0].level != 2:
        levels = " and ".join(f"MS{level}" for level in sorted({spectrum.level for spectrum in spectra}))
        raise Unreadable("no_ms2", f"there is no MS/MS spectrum, only {levels}; acquire or export one")
    if precursor_mz is None:
        raise Unreadable("no_precursor", "no precursor m/z is stated; add it to the file or give it in a sample sheet")
    if not ms2:
        raise Unreadable("no_peaks", "the MS/MS spectrum has no peaks; lower the noise level of the export")


def _skipped_notes(spectra: list[Spectrum]) -> list[str]:
    """Notes on the group's spectra that are not used: bad ones, empty ones, and those of MS3 or higher."""
    notes = [f"a spectrum was left out ({one.problem.reason})" for one in spectra if one.problem][:3]
    if empty := sum(one.level == 2 and not one.problem and not len(one.peaks) for one in spectra):
        notes.append(f"MS/MS spectra without peaks skipped: {empty}")
    if deeper := sum(one.level > 2 for one in spectra):
        notes.append(f"spectra of MS3 or higher skipped: {deeper}")
    return notes


def _best_survey(spectra: list[Spectrum], precursor_mz: float) -> _SurveyPeaks:
    """The exporter's own isotope pattern if it shows an M+1, else the survey scan where the precursor is strongest."""
    best, best_rank, heights = _SurveyPeaks(), (False, -1.0), [0.0]
    for spectrum in spectra:
        mz, intensity = spectrum.peaks.mz, spectrum.peaks.intensity
        if spectrum.level == 1 and (window := survey_window(mz, intensity, precursor_mz)):
            offsets = window.mz - precursor_mz
            height = float(np.max(window.intensity, where=np.abs(offsets) < _PRECURSOR_REACH, initial=0))
            # MZmine's name for the isotope pattern that it merges from all of a feature's scans.
            merged = spectrum.metadata.get("spectype", "").upper() == "CORRELATED MS"
            rank = (merged and height > 0 and bool(np.any(np.abs(offsets - 1) < _M1_REACH)), height)
            if rank > best_rank:
                best_rank = rank
                best = _SurveyPeaks(window, spectrum.other_peaks or survey_others(mz, intensity, precursor_mz))
            if not merged and window.intensity.max() not in _SCALED_BASE_PEAKS:
                heights.append(height)
    return best._replace(height=max(heights) or None)
