"""What the header fields of the text formats mean. They share their keys, since converters carry them along."""

import math
import re

from fraggraph.errors import FraggraphError
from fraggraph.spectra.formats import instruments, values
from fraggraph.spectra.formats.block import Block
from fraggraph.spectra.formats.numbers import parse_positive
from fraggraph.spectra.formats.text import legible
from fraggraph.spectra.limits import LONGEST_MINUTES
from fraggraph.spectra.peaks.rounding import unrounded
from fraggraph.spectra.problems import Unreadable, quote
from fraggraph.spectra.spectrum import Charge, Spectrum

# Keys as `plain_key` gives them, the most trusted first.
FEATURE_KEYS = ("featureid", "peakid", "alignmentid")
NAME_KEYS = ("name", "compoundname", "libraryspectrumname")
ACCESSION_KEYS = ("db#", "spectrumid", "accession", "id", "scannumber")
_PRECURSOR_KEYS = ("pepmass", "precursormz", "precursor", "selectedionmz", "precursormass", "precursorion", "mz")
_POLARITY_KEYS = ("ionmode", "polarity", "ionizationmode", "ionisationmode", "ionpolarity", "scanpolarity", "mode")
_ADDUCT_KEYS = ("adduct", "precursortype", "adducttype", "adductionname", "precursoradduct", "iontype", "ion")
# These hold an adduct in some exports, and a word such as ESI in others.
_SOURCE_OR_ADDUCT_KEYS = ("ionization", "ionisation", "ionspecies", "precursorspecies")
# The analyzer outranks the model, since a hybrid has several.
_INSTRUMENT_KEYS = (
    "msmassanalyzer", "massanalyzer", "analyzer", "instrumenttype", "sourceinstrument", "instrument", "instrumentation",
    "instrumentmodel",
)  # fmt: skip
_SECONDS_KEYS = ("rtinseconds", "rtseconds", "retentiontimeseconds")
_MINUTES_KEYS = ("rtinminutes", "rtminutes", "retentiontimemin", "retentiontime", "rt")
_ABUNDANCE_KEYS = (
    "featurems1height", "precursorintensity", "precursorint", "pepmassint", "peakheight", "height", "intensity",
    "peakarea", "area", "abundance",
)  # fmt: skip
_MOBILITY_KEYS = ("ccs", "collisioncrosssection", "ionmobility", "mobility", "drifttime")

# What some programs put in the comment or the title instead of a field of its own.
_PEAK_ID = re.compile(r"\bPEAK_?ID\s*=\s*([^|;\s\"]+)", re.IGNORECASE)
_ISOTOPE = re.compile(r"\bISOTOPE\s*=\s*(?:\[?M\s*\+\s*)?([0-9])\b(?![.,:])", re.IGNORECASE)
_PARENT = re.compile(r"\b(?:Parent|precursor m/z)=([0-9][0-9.,]*)", re.IGNORECASE)
_TIME = re.compile(r"\b(?:retention[ _]?time|rt)\s*[=:]\s*([0-9][0-9.,]*(?: ?(?:min|sec|s)(?![a-z]{5}))?)", re.I)
# Progenesis names a feature by its minutes, and its m/z or neutral mass.
_PROGENESIS = re.compile(r"(?<![\w.])([0-9]{1,3}[.,][0-9]+)_[0-9]{1,4}[.,][0-9]+(?:m/z|n)(?!\w)", re.IGNORECASE)


def to_spectrum(block: Block) -> Spectrum:
    """The spectrum that a record's fields and peak lines describe. What is wrong becomes its ``problem``."""
    spectrum = Spectrum(continues=block.continues, problem=block.problem, notes=block.notes)
    if not spectrum.problem:
        try:
            spectrum.peaks = block.peaks.parse()
        except Unreadable as problem:
            spectrum.problem = problem
    _read_names(block, spectrum)
    _read_ion(block, spectrum)
    _read_measurement(block, spectrum)
    _read_free_text(block, spectrum)
    for read in (_read_precursor, _read_level):
        try:
            read(block, spectrum)
        except Unreadable as problem:
            spectrum.problem = spectrum.problem or problem
    return spectrum


def _read_names(block: Block, spectrum: Spectrum) -> None:
    """Set the ids, the name and the formula, and keep all fields as metadata."""

    def text(*keys: str) -> str | None:
        if (value := block.get(*keys)) is None:
            return None
        value, guessed = legible(value)
        if guessed:
            spectrum.notes.append(f"{quote(value)} is not UTF-8 and was read as Windows-1252")
        return value or None

    spectrum.feature_id = text(*FEATURE_KEYS)
    spectrum.scans = text("scans")
    spectrum.name = text(*NAME_KEYS)
    spectrum.title = text("title") or spectrum.name
    spectrum.accession = text(*ACCESSION_KEYS)
    spectrum.formula = text("formula", "molecularformula")
    metadata = {block.fields[plain][0].strip().lower(): value for plain, value in block.values.items()}
    if not "".join([*metadata, *metadata.values()]).isprintable():
        metadata = {legible(key)[0]: legible(value)[0] for key, value in metadata.items()}
    spectrum.metadata = metadata


def _read_ion(block: Block, spectrum: Spectrum) -> None:
    """Set the polarity, the charge, the adduct, and which isotope peak was fragmented."""
    # Not through `values`, to which a lone minus is a dash for nothing.
    for key in _POLARITY_KEYS:
        if key in block.fields and not spectrum.ion_mode:
            spectrum.ion_mode = values.parse_polarity(block.fields[key][1])
    if "charge" in block.fields and block.fields["charge"][1] == "-":
        spectrum.charge = Charge(1, "negative")
    elif found := block.find("charge", "precursorcharge", "chargestate"):
        charge = values.parse_charge(block.values[found])
        if charge is None:
            spectrum.notes.append(f"{block.shown(found)} is not a charge and was ignored")
        spectrum.charge = charge or Charge()
    if found := block.find(*_ADDUCT_KEYS):
        try:
            spectrum.ion = values.parse_ion(block.values[found], spectrum.polarity, spectrum.charge.size)
        except FraggraphError:
            spectrum.bad_adduct = block.shown(found)
    elif ion := values.ion_if_any(block.get(*_SOURCE_OR_ADDUCT_KEYS) or ""):
        spectrum.ion = ion
    elif name := spectrum.name or spectrum.title:
        spectrum.ion = values.ion_in_name(name)
        spectrum.ion_from_name = spectrum.ion.name is not None
    if (text := block.get("isotope")) and (isotope := _ISOTOPE.match(f"isotope={text}")):
        spectrum.isotope = int(isotope[1])


def _read_measurement(block: Block, spectrum: Spectrum) -> None:
    """Set the retention time, the analyzer, the abundance, the ion mobility and the isolation width."""
    for keys, unit in ((_SECONDS_KEYS, 1.0), (_MINUTES_KEYS, 60.0)):
        if spectrum.rt_seconds is None and (text := block.get(*keys)):
            spectrum.rt_seconds = values.parse_seconds(text, unit)
    spectrum.instrument = instruments.kind_of(*(block.values[key] for key in _INSTRUMENT_KEYS if key in block.values))
    spectrum.abundance = parse_positive(block.get(*_ABUNDANCE_KEYS))
    spectrum.mobility = parse_positive(block.get(*_MOBILITY_KEYS))
    spectrum.isolation_width = parse_positive(block.get("isolationwidth", "isolationwindow")) or 0.0


def _read_free_text(block: Block, spectrum: Spectrum) -> None:
    """Fill in the id, isotope peak, time and analyzer that some programs put in a comment or the title."""
    comment = block.get("comment", "comments") or ""
    if comment:
        if not spectrum.feature_id and (found := _PEAK_ID.search(comment)):
            spectrum.feature_id = legible(found[1])[0]
        if found := _ISOTOPE.search(comment):
            spectrum.isotope = spectrum.isotope or int(found[1])
        if spectrum.rt_seconds is None and (found := _TIME.search(comment)):
            number = values.parse_seconds(found[1], 1.0) or 0
            spectrum.rt_seconds = values.parse_seconds(found[1], 1.0 if number > LONGEST_MINUTES else 60.0)
    remarks = f"{comment} {spectrum.title or ''} {block.get('filter', 'filterstring', 'scanfilter') or ''}"
    if "_" in remarks and (found := _PROGENESIS.search(remarks)):
        spectrum.feature_id = spectrum.feature_id or found[0]
        spectrum.rt_seconds = spectrum.rt_seconds or values.parse_seconds(found[1], 60.0)
    if "MS " in remarks:
        instruments.apply_filter(remarks, spectrum)


def _read_precursor(block: Block, spectrum: Spectrum) -> None:
    """Set the precursor m/z. Of several fields that agree, the one with the most decimals counts."""
    unreadable = None
    for key in _PRECURSOR_KEYS:
        if key not in block.values:
            continue
        mz, intensity, charge = values.parse_precursor(block.values[key])
        if mz is None or mz == math.inf:
            unreadable = unreadable or key
        elif mz > 0 and spectrum.precursor_mz:
            spectrum.precursor_mz = unrounded(spectrum.precursor_mz, mz)
        elif mz > 0:
            spectrum.precursor_mz = mz
            spectrum.abundance = spectrum.abundance or parse_positive(intensity)
            if charge and not spectrum.charge.size:
                spectrum.charge = values.parse_charge(charge) or spectrum.charge
    if not spectrum.precursor_mz and (parent := _PARENT.search(block.get("comment", "comments") or "")):
        mz = values.parse_precursor(parent[1])[0]
        spectrum.precursor_mz = mz if mz and mz < math.inf else None
    if unreadable and not spectrum.precursor_mz:
        raise Unreadable("bad_record", f"{block.shown(unreadable)} is not an m/z; write a number such as 195.0877")


def _read_level(block: Block, spectrum: Spectrum) -> None:
    """Set the MS level. A record that states none is MS/MS."""
    if found := block.find("mslevel", "mstype"):
        level = values.parse_level(block.values[found])
        if level is None:
            raise Unreadable("bad_record", f"{block.shown(found)} is not an MS level; write 1, 2 or MS2")
        spectrum.level = level or 2
    # These keys also hold words such as Centroid.
    elif kind := block.get("spectrumtype", "spectype"):
        spectrum.level = 1 if kind.upper() == "CORRELATED MS" else values.parse_level(kind) or 2
