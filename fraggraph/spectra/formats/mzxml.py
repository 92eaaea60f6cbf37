"""mzXML, read by pyteomics a scan at a time.

pyteomics turns a scan's XML into its attributes and its precursor, and decodes its peaks. Ours is what it cannot do:

- ``xml_scans`` cuts the file into scans, so that damage costs one of them, and no XML entity is ever seen. A scan's
  text ends where the next starts, so it does not matter whether MS/MS scans are nested in their survey scan.
- ``binary_arrays`` bounds what zlib may unpack.
- Here, attributes that converters leave out get their defaults, and m/z and intensity may be two arrays.
"""

import re
from collections.abc import Iterator
from pathlib import Path
from typing import Any

import numpy as np
from pyteomics.mzxml import MzXML

from fraggraph.spectra.formats import binary_arrays, xml_scans
from fraggraph.spectra.formats.instruments import configuration_kind
from fraggraph.spectra.formats.scan_terms import from_mzxml
from fraggraph.spectra.formats.xml_cutter import Tags
from fraggraph.spectra.formats.xml_scans import Element
from fraggraph.spectra.problems import Unreadable
from fraggraph.spectra.spectrum import NO_PEAKS, Spectrum

_TAGS = Tags(root="msRun", scan="scan", last_in_scan="peaks")
_REPEATED_ELEMENTS = {"precursorMz", "peaks", "msModel", "msMassAnalyzer"}
# The content type of the usual array, in which m/z and intensity take turns.
_PAIRS = "m/z-int"


def read(path: Path) -> Iterator[Spectrum]:
    """The run's scans, in the file's order."""
    return xml_scans.read_scans(path, _TAGS, lambda header: _RunReader(header).spectrum)


class _MzXML(MzXML):
    """pyteomics' reader with a bound on what zlib may unpack."""

    compression_type_map = binary_arrays.DECOMPRESSORS


class _RunReader:
    """Reads the scans of one file, with what its header says for all: the instruments, and whether it is centroided."""

    def __init__(self, header: str) -> None:
        self.parser = xml_scans.ElementParser(_MzXML, _REPEATED_ELEMENTS)
        listed = list(xml_scans.header_elements(header, "msInstrument"))
        self.instruments = {
            one.get("msInstrumentID", one.get("id")): self._instrument(one, len(listed) > 1) for one in listed
        }
        self.instrument = next(iter(self.instruments.values()), None)
        self.centroided = bool(re.search(r"centroided\s*=\s*[\"'](?:1|true)", header))

    def spectrum(self, element: Element) -> Spectrum:
        """The scan in a ``scan`` element."""
        stated_count = element.get("peaksCount", "").strip()
        arrays = _take_arrays(element)
        # For no peaks, converters write nothing, a nil, or one peak of zeros.
        arrays = {} if stated_count == "0" else arrays
        if _PAIRS in arrays and (arrays[_PAIRS].text or "").strip():
            element.append(_with_defaults(arrays[_PAIRS]))
        terms = self._terms(element)
        peaks = NO_PEAKS
        if "m/z array" in terms:
            peaks = binary_arrays.as_peaks(terms["m/z array"], terms["intensity array"])
        elif "m/z" in arrays and "intensity" in arrays:
            peaks = binary_arrays.as_peaks(self._decode(arrays["m/z"]), self._decode(arrays["intensity"]))
        elif "m/z ruler" in arrays or "TOF" in arrays:
            raise Unreadable("unsupported_format", "its peaks are not given as m/z and intensity; convert it to mzML")
        if len(peaks) < int(stated_count or 0):
            raise ValueError("peaks are missing")
        spectrum = from_mzxml(terms, peaks, self.instruments.get(terms.get("msInstrumentID"), self.instrument))
        # Some converters centroid the run and leave each scan's own flag as it was acquired.
        spectrum.profile = None if spectrum.profile and self.centroided else spectrum.profile
        return spectrum

    def _terms(self, scan: Element) -> dict[str, Any]:
        """The attributes of the scan and of its first precursor, and the decoded peaks."""
        if scan.find("{*}precursorMz") is None:
            return self.parser.parse(scan)
        # pyteomics cannot hold an attribute and an element of one name.
        scan.attrib.pop("precursorMz", None)
        terms = self.parser.parse(scan)
        # Of an element without attributes, it gives only the text.
        precursor = terms["precursorMz"][0]
        return terms | ({"precursorMz": "", **precursor} if isinstance(precursor, dict) else {"precursorMz": precursor})

    def _decode(self, array: Element) -> np.ndarray:
        """The numbers in an array of m/z or of intensities alone, which pyteomics' reader would take for pairs."""
        coding = _with_defaults(array).attrib
        compression = "zlib compression" if coding.get("compressionType") == "zlib" else "no compression"
        number_type = f"{'<' if coding['byteOrder'] == 'little' else '>'}f{int(coding['precision']) // 8}"
        return self.parser.reader.decode_data_array(array.text or "", compression, number_type)

    def _instrument(self, element: Element, one_of_several: bool) -> str | None:
        """The kind of analyzer that an ``msInstrument`` names."""

        def names(parts: list[Any]) -> list[str]:
            return [part.get("value", "") for part in parts if isinstance(part, dict)]

        try:
            instrument = self.parser.parse(element)
        except ValueError:
            return None
        models, analyzers = (names(instrument.get(name, [])) for name in ("msModel", "msMassAnalyzer"))
        return configuration_kind(" ".join(models), analyzers, one_of_several)


def _take_arrays(scan: Element) -> dict[str, Element]:
    """Remove the scan's arrays, and give them by what they hold. pyteomics would decode all, each as pairs."""
    arrays = scan.findall("{*}peaks")
    for array in arrays:
        scan.remove(array)
    return {array.get("contentType", _PAIRS): array for array in arrays}


def _with_defaults(array: Element) -> Element:
    """The array with the precision and byte order that pyteomics needs stated."""
    array.set("precision", array.get("precision") or "32")
    array.set("byteOrder", "little" if array.get("byteOrder") == "little" else "network")
    if array.get("precision") not in ("32", "64"):
        raise ValueError("the precision is neither 32 nor 64 bits")
    return array
