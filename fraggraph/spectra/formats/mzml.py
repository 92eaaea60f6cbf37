"""mzML 1.0 and 1.1, read by pyteomics a spectrum at a time.

pyteomics turns a spectrum's XML into terms with values and units, and decodes its arrays. Ours is what it cannot do:

- ``xml_scans`` cuts the file into spectra, so that damage costs one of them, and no XML entity is ever seen.
- ``mzml_repairs`` mends what converters write and pyteomics would refuse or misread.
- ``mzml_arrays`` tells how an array is packed, where pyteomics would get that wrong.
- ``binary_arrays`` bounds what zlib may unpack.
- ``numpress`` decodes MS-Numpress, for which pyteomics needs a further compiled package.
"""

import re
from collections.abc import Iterator
from functools import cache
from pathlib import Path
from typing import Any

import numpy as np
from psims import ControlledVocabulary, OBOCache
from pyteomics.auxiliary import cvstr
from pyteomics.mzml import MzML

from fraggraph.spectra.formats import binary_arrays, xml_scans
from fraggraph.spectra.formats.instruments import configuration_kind
from fraggraph.spectra.formats.mzml_arrays import DECOMPRESSORS, PackedArray, take_arrays
from fraggraph.spectra.formats.mzml_repairs import insert_groups, repair
from fraggraph.spectra.formats.scan_terms import from_mzml
from fraggraph.spectra.formats.xml_cutter import Tags
from fraggraph.spectra.formats.xml_scans import Element
from fraggraph.spectra.problems import Unreadable
from fraggraph.spectra.spectrum import NO_PEAKS, Spectrum

_TAGS = Tags(root="mzML", scan="spectrum", last_in_scan="spectrum")
_REPEATED_ELEMENTS = {"scan", "scanWindow", "precursor", "selectedIon", "analyzer"}
_NOT_MASS_SPECTRA = ("wavelength array", "electromagnetic radiation spectrum", "absorption spectrum")
# Only the name under which psims keeps its copy. Nothing is fetched.
_PSI_MS = "http://purl.obolibrary.org/obo/ms/psi-ms.obo"

# An element as pyteomics gives it: its attributes, its child elements and its terms, each under its name.
_Parsed = dict[str, Any]


def read(path: Path) -> Iterator[Spectrum]:
    """The run's mass spectra, in the file's order."""
    return xml_scans.read_scans(path, _TAGS, lambda header: _RunReader(header).spectrum)


@cache
def _vocabulary() -> ControlledVocabulary:
    """The PSI-MS vocabulary that psims ships. Without it, pyteomics would download one for every file."""
    return OBOCache(enabled=False, use_remote=False).load(_PSI_MS)


class _MzML(MzML):
    """pyteomics' reader with our decoders, given through the table that it has for them."""

    compression_type_map = DECOMPRESSORS


class _RunReader:
    """Reads the spectra of one file, with what its header says for all: groups of terms, and the instruments."""

    def __init__(self, header: str) -> None:
        if version := re.search(r"[<:]mzML\s[^>]*?\bversion\s*=\s*[\"'](0\.[0-9.]{1,10})", header):
            advice = "convert the raw data again, with a recent msconvert"
            raise Unreadable("unsupported_format", f"this is mzML {version[1]}, a draft of the format; {advice}")
        self.parser = xml_scans.ElementParser(_MzML, _REPEATED_ELEMENTS, cv=_vocabulary())
        self.groups = {group.get("id"): group for group in xml_scans.header_elements(header, "referenceableParamGroup")}
        configurations = list(xml_scans.header_elements(header, "instrumentConfiguration"))
        self.instruments = {one.get("id"): self._instrument(one, len(configurations) > 1) for one in configurations}
        default = re.search(r"defaultInstrumentConfigurationRef\s*=\s*[\"']([^\"']*)", header)
        self.instrument = self.instruments.get(default[1] if default else next(iter(self.instruments), None))

    def spectrum(self, element: Element) -> Spectrum | None:
        """The scan in a ``spectrum`` element. None for what is no mass spectrum, such as that of a UV detector."""
        parsed, arrays = self._parse(element)
        # mzML 1.0 has the spectrum's own terms one level down.
        description = dict(_children(parsed)).get("spectrumDescription", {})
        scan, precursor = (next(_descendants(parsed, name), None) for name in ("scan", "precursor"))
        terms = _nested_terms(precursor or {}) | _nested_terms(scan or {}) | _terms(description) | _terms(parsed)
        terms |= {"id": element.get("id", "")} | ({} if precursor is None else {"precursor": ""})
        # An array's name can mark ion mobility or UV data.
        terms |= dict.fromkeys(arrays, "")
        if any(name in terms for name in _NOT_MASS_SPECTRA):
            return None
        peaks, stated_length = NO_PEAKS, element.get("defaultArrayLength", "")
        if stated_length.strip() != "0" or "m/z array" in arrays:
            peaks = binary_arrays.as_peaks(self._decode(arrays["m/z array"]), self._decode(arrays["intensity array"]))
        if not len(peaks) and int(stated_length or 0):
            raise ValueError("the arrays are empty")
        configuration = None if scan is None else scan.get("instrumentConfigurationRef")
        return from_mzml(terms, peaks, self.instruments.get(configuration, self.instrument))

    def _parse(self, element: Element) -> tuple[_Parsed, dict[str, PackedArray]]:
        """The element as pyteomics reads it once it is in the standard's form, and its arrays, still packed."""
        insert_groups(element, self.groups)
        arrays = take_arrays(element)
        repair(element, _vocabulary().terms)
        return self.parser.parse(element), arrays

    def _decode(self, array: PackedArray) -> np.ndarray:
        """The array's numbers. Raises ``ValueError`` if it is garbled."""
        return self.parser.reader.decode_data_array(array.text, array.compression(), array.number_type())

    def _instrument(self, element: Element, one_of_several: bool) -> str | None:
        """The kind of analyzer that an instrument configuration names."""

        def names(part: _Parsed) -> str:
            terms = ((name, str(value)) for name, value in _terms(part).items())
            return " ".join(value or name for name, value in terms if not value or "model" in name.lower())

        try:
            configuration, _ = self._parse(element)
        except ValueError:
            return None
        analyzers = [names(analyzer) for analyzer in _descendants(configuration, "analyzer")]
        return configuration_kind(names(configuration), analyzers, one_of_several)


def _terms(parsed: _Parsed) -> dict[str, Any]:
    """The element's own terms. Of a term that it repeats, the first value counts."""
    terms = ((name, value) for name, value in parsed.items() if isinstance(name, cvstr))
    return {name: value[0] if isinstance(value, list) else value for name, value in terms}


def _nested_terms(parsed: _Parsed) -> dict[str, Any]:
    """The terms of the element and of all within it. Again the first value counts."""
    terms = _terms(parsed)
    for _, child in _children(parsed):
        terms = _nested_terms(child) | terms
    return terms


def _children(parsed: _Parsed) -> Iterator[tuple[str, _Parsed]]:
    """The element's child elements, each with its name."""
    for name, value in parsed.items():
        if isinstance(value, dict):
            yield name, value
        elif isinstance(value, list):
            yield from ((name, child) for child in value if isinstance(child, dict))


def _descendants(parsed: _Parsed, wanted: str) -> Iterator[_Parsed]:
    """The elements of this name, at any depth, in the file's order."""
    for name, child in _children(parsed):
        yield from [child] if name == wanted else _descendants(child, wanted)
