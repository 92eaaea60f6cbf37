"""What the terms of a scan in mzML or mzXML mean, be they from a file or from pyteomics. Raises ``ValueError``."""

import math
import re
from collections.abc import Mapping
from typing import Any

from fraggraph.spectra.compound import Peaks
from fraggraph.spectra.formats.instruments import apply_filter
from fraggraph.spectra.formats.numbers import parse_number
from fraggraph.spectra.formats.text import legible
from fraggraph.spectra.formats.values import parse_charge, parse_level
from fraggraph.spectra.peaks.rounding import is_rounded, unrounded
from fraggraph.spectra.peaks.survey_window import ISOTOPE_STEP
from fraggraph.spectra.spectrum import Charge, Spectrum

# In daltons, where a file gives the target but not the window's width.
USUAL_HALF_WINDOW = 1.5

Terms = Mapping[str, Any]

_MOBILITY_TERMS = ("inverse reduced ion mobility", "ion mobility drift time", "drift time")
_DURATION = re.compile(r"P(?:0+D)?T(?:([0-9.]+)H)?(?:([0-9.]+)M)?(?:([0-9.e+-]+)S)?", re.IGNORECASE)


def from_mzml(terms: Terms, peaks: Peaks, instrument: str | None = None) -> Spectrum:
    """The spectrum of an mzML scan, from the terms of the spectrum, its first scan and its first precursor."""
    native_id = legible(str(terms.get("id", "")))[0]
    number = re.search(r"\bscan(?:Id)?=([0-9]+)", native_id)
    spectrum = Spectrum(
        # Waters counts the scans of each function apart, and Bruker those of each frame.
        scans=number[1] if number and "function=" not in native_id and "frame=" not in native_id else native_id,
        level=_level(terms.get("ms level"), "precursor" in terms),
        peaks=peaks,
        rt_seconds=_seconds(terms.get("scan start time")),
        ion_mode="negative" if "negative scan" in terms else "positive" if "positive scan" in terms else None,
        profile=False if "centroid spectrum" in terms else True if "profile spectrum" in terms else None,
        mobility=next(filter(None, (_positive_number(terms.get(name)) for name in _MOBILITY_TERMS)), None),
        mobility_frame=any(name.endswith(" array") and ("mobility" in name or "drift" in name) for name in terms),
        instrument=instrument,
    )
    apply_filter(str(terms.get("filter string", "")), spectrum)
    # A survey scan of a selected range names its center as a precursor.
    if spectrum.level > 1:
        spectrum.precursor_mz = _mz(terms.get("selected ion m/z"))
        spectrum.charge = _charge(terms.get("charge state"))
        spectrum.abundance = _positive_number(terms.get("peak intensity"))
        _apply_window(terms, spectrum)
        _find_all_ions(spectrum, terms.get("scan window lower limit"), terms.get("scan window upper limit"))
        if "no isolation" in terms:
            spectrum.isolation_width = math.inf
    return spectrum


def from_mzxml(terms: Terms, peaks: Peaks, instrument: str | None = None) -> Spectrum:
    """The spectrum of an mzXML scan, from the attributes of the scan and of its first precursor."""
    centroided = str(terms.get("centroided", "")).lower()
    spectrum = Spectrum(
        scans=legible(str(terms.get("num", "")))[0],
        level=_level(terms.get("msLevel") or None, "precursorMz" in terms),
        peaks=peaks,
        rt_seconds=_seconds(terms.get("retentionTime")),
        ion_mode={"+": "positive", "-": "negative"}.get(terms.get("polarity", "")),
        profile={"0": True, "false": True, "1": False, "true": False}.get(centroided),
        mobility=_positive_number(terms.get("ionMobility")),
        instrument=instrument,
    )
    apply_filter(str(terms.get("filterLine", "")), spectrum)
    if spectrum.level > 1:
        spectrum.precursor_mz = _mz(terms.get("precursorMz"))
        spectrum.charge = _charge(terms.get("precursorCharge"))
        spectrum.abundance = _positive_number(terms.get("precursorIntensity"))
        spectrum.isolation_width = _positive_number(terms.get("windowWideness")) or 0.0
        _find_all_ions(spectrum, terms.get("startMz"), terms.get("endMz"))
    return spectrum


def flatten(scan: Terms) -> dict[str, Any]:
    """pyteomics' nested dictionary of a scan as one level of terms. Of a list, the first entry counts."""
    terms: dict[str, Any] = {}
    for name, value in scan.items():
        value = (value[0] if value else None) if isinstance(value, list) else value
        terms = {name: None, **flatten(value), **terms} if isinstance(value, Mapping) else {**terms, name: value}
    return terms


def _apply_window(terms: Terms, spectrum: Spectrum) -> None:
    """Set the isolation width. If the selected ion lies outside the window, the window's target is the precursor."""
    if not (target := _mz(terms.get("isolation window target m/z"))):
        return
    below, above = (_positive_number(terms.get(f"isolation window {side} offset")) for side in ("lower", "upper"))
    spectrum.isolation_width = (below or 0) + (above or 0)
    selected = spectrum.precursor_mz or target
    if target - (below or USUAL_HALF_WINDOW) <= selected <= target + (above or USUAL_HALF_WINDOW):
        spectrum.precursor_mz = unrounded(selected, target)
        return
    # Converters name the monoisotopic peak as the selected ion, even where the window held only a heavier one.
    charge, rounded = spectrum.charge.size or 1, is_rounded([target], 2)
    shift = (target - selected) * charge
    if 1 <= round(shift) <= 4 and abs(shift - round(shift)) < (0.06 if is_rounded([target], 1) else 0.015):
        spectrum.isotope = round(shift)
        spectrum.precursor_mz = selected + spectrum.isotope * ISOTOPE_STEP / charge if rounded else target
    else:
        spectrum.precursor_mz, spectrum.charge = target, Charge()
    outside = f"the selected ion {selected:.4f} lies outside the isolation window"
    spectrum.notes.append(f"{outside}, so the window's target {target:.4f} was used")


def _find_all_ions(spectrum: Spectrum, lowest: Any, highest: Any) -> None:
    """Take the scan range for the isolation window if the precursor is its middle, as in all-ion scans."""
    low, high, mz = _positive_number(lowest), _positive_number(highest), spectrum.precursor_mz
    if low and high and mz and not spectrum.isolation_width and abs((low + high) / 2 - mz) < 0.006:
        spectrum.isolation_width = high - low


def _positive_number(value: Any) -> float | None:
    """A term's value if it is a positive number, else None, so that an odd value costs no scan."""
    number = None if value is None else parse_number(str(value))
    return number if number and 0 < number < math.inf else None


def _mz(value: Any) -> float | None:
    """A precursor's m/z, or None if it is empty or 0. Raises ``ValueError`` if it is no number."""
    if value is not None and str(value).strip() and parse_number(str(value)) is None:
        raise ValueError(f"{value!r} is not a number")
    return _positive_number(value)


def _level(value: Any, has_precursor: bool) -> int:
    """The MS level. Where none is stated, a scan with a precursor is MS/MS."""
    if value is None:
        return 2 if has_precursor else 1
    level = parse_level(str(value))
    if level is None:
        raise ValueError(f"{value!r} is not an MS level")
    return level or 1


def _charge(value: Any) -> Charge:
    """The charge state. Only a minus tells the polarity, since that of an anion is usually written without one."""
    charge = parse_charge(str(value or 0)) or Charge()
    return charge if charge.polarity == "negative" else Charge(charge.size)


def _seconds(value: Any) -> float | None:
    """A retention time in seconds, from a duration such as PT1M30S, a number and its unit, or pyteomics' number."""
    text, _, unit = str(value).strip().partition(" ")
    time: float | None
    if duration := _DURATION.fullmatch(text):
        parts = zip(duration.groups(), (3600, 60, 1), strict=True)
        time = sum((parse_number(part or "0") or 0) * seconds for part, seconds in parts)
    else:
        time, unit = parse_number(text), unit or str(getattr(value, "unit_info", ""))
    if time is None or not 0 <= time < 1e9:
        return None
    return round(time * {"minute": 60.0, "millisecond": 0.001}.get(unit, 1.0), 6)
