"""A spectrum that is already in memory as a compound, with the checks that files get."""

from collections.abc import Mapping
from typing import Any

import numpy as np

from fraggraph.errors import FraggraphError
from fraggraph.spectra.compound import Compound, Peaks
from fraggraph.spectra.formats import scan_terms, values
from fraggraph.spectra.formats.block import Block
from fraggraph.spectra.formats.header import to_spectrum
from fraggraph.spectra.grouping.acquisition import judge_acquisition
from fraggraph.spectra.grouping.compounds import build_compound
from fraggraph.spectra.grouping.group import SpectrumGroup
from fraggraph.spectra.grouping.isolation import WIDEST_ISOLATION, wide_isolation
from fraggraph.spectra.overrides import Overrides
from fraggraph.spectra.spectrum import Spectrum, StatedIon

__all__ = ["compound_from"]

_FORMS = "(m/z, intensity) pairs, a dictionary from pyteomics or a matchms Spectrum"


def compound_from(
    spectrum: Any,
    precursor_mz: float | None = None,
    *,
    polarity: str | None = None,
    adduct: str | None = None,
    instrument: str | None = None,
    ms1: Any = None,
    formula: str | None = None,
    name: str | None = None,
    default_id: str = "1",
) -> Compound:
    """A compound from one spectrum. The arguments outrank what it says of itself, and ``name`` becomes the id.

    ``spectrum`` and ``ms1`` are (m/z, intensity) pairs, a dictionary from pyteomics or a matchms ``Spectrum``. A bad
    argument raises ``FraggraphError``. A spectrum that cannot be annotated gets a status and a reason.

    >>> compound_from([(138.0662, 100), (110.0713, 20)], 195.0877, adduct="M+H").polarity
    'positive'
    """
    given = _overrides(polarity, adduct, instrument, formula)
    spectra = [_spectrum(spectrum)]
    if precursor_mz is not None:
        spectra[0].precursor_mz = _precursor(precursor_mz)
    if ms1 is not None:
        survey = _spectrum(ms1)
        spectra.append(Spectrum(level=1, peaks=survey.peaks, mobility_frame=survey.mobility_frame))
    first = spectra[0]
    group = SpectrumGroup(
        name or first.feature_id or first.title or first.scans or default_id, [one.clean_peaks() for one in spectra], []
    )
    return build_compound(group, given, judge_acquisition([group], None))


def _overrides(polarity: str | None, adduct: str | None, instrument: str | None, formula: str | None) -> Overrides:
    """The arguments as the sample sheet would give them. Raises ``FraggraphError`` for a bad one."""
    mode = None if polarity in (None, "auto") else values.parse_polarity(str(polarity))
    if mode is None and polarity not in (None, "auto"):
        raise FraggraphError(f"polarity must be positive or negative, not {polarity!r}")
    if instrument not in (None, "auto", "orbitrap", "qtof", "fticr"):
        raise FraggraphError(f"instrument must be one of auto, orbitrap, qtof, fticr, not {instrument!r}")
    ion = values.parse_ion(str(adduct), mode) if adduct else StatedIon()
    if mode and ion.charge.polarity not in (None, mode):
        raise FraggraphError(f"the adduct {adduct} is not {mode}")
    kind = None if instrument == "auto" else instrument
    return Overrides(
        polarity=mode or ion.charge.polarity, adduct=adduct and str(adduct), instrument=kind, formula=formula
    )


def _precursor(value: Any) -> float:
    """The argument ``precursor_mz`` as a number. It may be text, as in a file."""
    mz = values.parse_precursor(str(value))[0]
    if mz is None or not 0 < mz < np.inf:
        raise FraggraphError(f"precursor_mz must be a positive number, not {value!r}")
    return mz


def _spectrum(source: Any) -> Spectrum:
    """The peaks and metadata of a Python object, read as those of a scan or an MGF block would be."""
    peaks = _peaks(source)
    if isinstance(source, Mapping) and ("ms level" in source or "precursorList" in source or "msLevel" in source):
        convert = scan_terms.from_mzxml if "msLevel" in source else scan_terms.from_mzml
        try:
            scan = convert(scan_terms.flatten(source), peaks)
        except ValueError as error:
            raise FraggraphError(f"the scan cannot be read: {error}") from None
        if scan.isolation_width > WIDEST_ISOLATION:
            scan.problem = wide_isolation(scan.isolation_width)
        return scan
    header = source.get("params", source) if isinstance(source, Mapping) else getattr(source, "metadata", {})
    block = Block()
    for key, value in header.items():
        if not isinstance(value, np.ndarray):
            block.set(*_field(str(key), value))
    spectrum = to_spectrum(block)
    spectrum.peaks = peaks
    return spectrum


def _field(key: str, value: Any) -> tuple[str, str]:
    """A value of pyteomics or matchms as a file would write it."""
    if key == "pepmass" and isinstance(value, tuple | list):
        return key, " ".join(map(str, value))
    # matchms keeps the time in seconds, and a charge's sign only if it is a minus.
    return "rtinseconds" if key == "retention_time" else key, str(value)


def _peaks(source: Any) -> Peaks:
    """The m/z and intensity arrays of a Python object, copied."""
    try:
        if isinstance(source, Mapping):
            columns = source["m/z array"], source["intensity array"]
        elif hasattr(source, "mz") and hasattr(source, "intensities"):
            columns = source.mz, source.intensities
        else:
            table = np.array(source if hasattr(source, "shape") else list(source), np.float64)
            columns = tuple(table.T if table.size else np.empty((2, 0)))
        mz, intensity = (np.array(column, np.float64) for column in columns)
    except (KeyError, TypeError, ValueError):
        raise FraggraphError(f"a spectrum must be {_FORMS}") from None
    if mz.ndim != 1 or mz.shape != intensity.shape:
        raise FraggraphError(f"a spectrum must be {_FORMS}, with as many intensities as m/z values")
    return Peaks(mz, intensity)
