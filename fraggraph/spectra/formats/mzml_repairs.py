"""Putting an element of mzML into the standard's own form, where pyteomics would refuse or misread it.

| In the file | pyteomics alone |
|---|---|
| A term that is newer than the vocabulary, or has no name | ends the file |
| A reference to a group of terms that is missing or garbled | ends the file |
| A known accession under another name, such as that of mzML 1.0 | goes by the name |
| A time whose unit has only an accession | drops the unit |
| MS-Numpress and zlib as two terms | undoes only one of them |
| A compression that it does not know | takes the packed bytes for numbers |

Common terms that fraggraph does not read are removed too, which saves a seventh of the time.
"""

from collections.abc import Container, Iterator, Mapping
from copy import deepcopy

from lxml import etree

from fraggraph.spectra.formats import numpress
from fraggraph.spectra.formats.xml_scans import Element
from fraggraph.spectra.problems import Unreadable

PEAK_ARRAYS = ("m/z array", "intensity array")
THEN_ZLIB = " followed by zlib compression"

# The terms that go by their accession, whatever a file calls them.
_NAMES = {
    "MS:1000016": "scan start time",
    "MS:1000040": "selected ion m/z",  # its accession before mzML 1.1
    "MS:1000041": "charge state",
    "MS:1000042": "peak intensity",
    "MS:1000127": "centroid spectrum",
    "MS:1000128": "profile spectrum",
    "MS:1000129": "negative scan",
    "MS:1000130": "positive scan",
    "MS:1000511": "ms level",
    "MS:1000512": "filter string",
    "MS:1000514": "m/z array",
    "MS:1000515": "intensity array",
    "MS:1000519": "32-bit integer",
    "MS:1000521": "32-bit float",
    "MS:1000522": "64-bit integer",
    "MS:1000523": "64-bit float",
    "MS:1000574": "zlib compression",
    "MS:1000576": "no compression",
    "MS:1000744": "selected ion m/z",
    "MS:1000827": "isolation window target m/z",
    "MS:1000828": "isolation window lower offset",
    "MS:1000829": "isolation window upper offset",
}
_TIME_UNITS = {"UO:0000010": "second", "UO:0000028": "millisecond", "UO:0000031": "minute", "MS:1000038": "minute"}
_NUMBER_TYPES = ("32-bit float", "64-bit float", "32-bit integer", "64-bit integer")
_ZLIB_AT_MOST = ("no compression", "zlib compression", "truncation and zlib compression")
_TERMS = ("{*}cvParam", "{*}userParam")
# Most scans have these, and fraggraph reads none of them. pyteomics' time goes with the number of terms.
_UNREAD_TERMS = frozenset({
    "MS1 spectrum", "MSn spectrum", "spectrum title", "base peak m/z", "base peak intensity", "total ion current",
    "lowest observed m/z", "highest observed m/z", "no combination", "preset scan configuration", "ion injection time",
    "mass resolving power", "collision energy", "collision-induced dissociation",
    "beam-type collision-induced dissociation",
})  # fmt: skip
# pyteomics keeps terms and child elements in one dictionary, and would take these for an array.
_MISLEADING_NAMES = frozenset({None, "", "binary", "binaryDataArray"})


def repair(element: Element, groups: Mapping[str | None, Element], accessions: Container[str]) -> None:
    """Put the element into the standard's form, in place.

    ``groups`` are the header's groups of terms by their ids, and ``accessions`` are those that the vocabulary has.
    """
    for reference in list(element.iter("{*}referenceableParamGroupRef")):
        if (group := groups.get(reference.get("ref"))) is not None:
            for term in group.iterchildren(*_TERMS):
                reference.addprevious(deepcopy(term))
        reference.getparent().remove(reference)
    for term in list(element.iter(*_TERMS)):
        _repair_term(term, accessions)
    arrays = [repaired for array in element.iter("{*}binaryDataArray") for repaired in _repaired_array(array)]
    etree.strip_elements(element, "{*}binaryDataArrayList", "{*}binaryDataArray", "{*}binary")
    element.extend(arrays)


def _repair_term(term: Element, accessions: Container[str]) -> None:
    """Give a term and its unit their standard names, or remove a term that is not read."""
    accession, written_name = term.get("accession"), term.get("name")
    name = _NAMES.get(accession, written_name)
    if name in _UNREAD_TERMS or name in _MISLEADING_NAMES:
        term.getparent().remove(term)
        return
    if name != written_name:
        term.set("name", name)
    if accession is not None and accession not in accessions:
        del term.attrib["accession"]
    if unit := term.get("unitAccession"):
        term.set("unitName", _TIME_UNITS.get(unit) or term.get("unitName", ""))


def _repaired_array(array: Element) -> Iterator[Element]:
    """The m/z or intensity array with one name, one number type and one compression.

    Of any other array only the name is kept, as a term of the spectrum, since it can mark ion mobility or UV data.
    """
    names = [term.get("name") for term in array.iterchildren(*_TERMS)]
    if kind := next((name for name in names if name in PEAK_ARRAYS), None):
        compression = _compression(names)
        stated_types = [] if "Numpress" in compression else [name for name in names if name in _NUMBER_TYPES]
        repaired = etree.Element("binaryDataArray")
        repaired.extend(map(_term, (kind, stated_types[0] if stated_types else "64-bit float", compression)))
        etree.SubElement(repaired, "binary").text = array.findtext("{*}binary")
        yield repaired
    yield from (_term(name) for name in names if name.endswith(" array") and name != kind)


def _compression(names: list[str]) -> str:
    """The one term for all that an array's terms say of its compression."""
    stated = [name for name in names if "compression" in name.lower()]
    codings = {name.removesuffix(THEN_ZLIB) for name in stated}.difference(_ZLIB_AT_MOST)
    if unknown := codings.difference(numpress.DECODERS):
        raise Unreadable("unsupported_format", f"its arrays use {min(unknown)[:80]!r}; convert the run again with zlib")
    has_zlib = any("zlib" in name for name in stated)
    if codings:
        return min(codings) + (THEN_ZLIB if has_zlib else "")
    return "zlib compression" if has_zlib else "no compression"


def _term(name: str) -> Element:
    return etree.Element("cvParam", name=name)
