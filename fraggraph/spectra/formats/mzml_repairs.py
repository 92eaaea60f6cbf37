"""Putting an element of mzML into the standard's own form, where pyteomics would refuse or misread it.

| In the file | pyteomics alone |
|---|---|
| A term that is newer than the vocabulary, or has no name | ends the file |
| A reference to a group of terms that is missing or garbled | ends the file |
| A known accession under another name, such as that of mzML 1.0 | goes by the name |
| A time whose unit has only an accession | drops the unit |

pyteomics' time goes with the number of terms, so common ones that fraggraph does not read are removed too.
"""

from collections.abc import Container, Mapping
from copy import deepcopy

from fraggraph.spectra.formats.xml_scans import Element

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
TERM_TAGS = ("{*}cvParam", "{*}userParam")
# Most scans have these, and fraggraph reads none of them.
_UNREAD_TERMS = frozenset({
    "MS1 spectrum", "MSn spectrum", "spectrum title", "base peak m/z", "base peak intensity", "total ion current",
    "lowest observed m/z", "highest observed m/z", "no combination", "preset scan configuration", "ion injection time",
    "mass resolving power", "collision energy", "collision-induced dissociation",
    "beam-type collision-induced dissociation",
})  # fmt: skip
# pyteomics keeps terms and child elements in one dictionary, and would take these for an array.
_MISLEADING_NAMES = frozenset({"", "binary", "binaryDataArray"})


def insert_groups(element: Element, groups: Mapping[str | None, Element]) -> None:
    """Replace each reference to one of the header's groups of terms by those terms."""
    for reference in list(element.iter("{*}referenceableParamGroupRef")):
        if (group := groups.get(reference.get("ref"))) is not None:
            for term in group.iterchildren(*TERM_TAGS):
                reference.addprevious(deepcopy(term))
        reference.getparent().remove(reference)


def repair(element: Element, accessions: Container[str]) -> None:
    """Put the element's terms into the standard's form, in place. ``accessions`` are those of the vocabulary."""
    for term in list(element.iter(*TERM_TAGS)):
        _repair_term(term, accessions)


def standard_name(term: Element) -> str:
    """The name by which a term is read, whatever the file calls it."""
    return _NAMES.get(term.get("accession")) or term.get("name", "")


def _repair_term(term: Element, accessions: Container[str]) -> None:
    """Give a term and its unit their standard names, or remove a term that is not read."""
    accession, name = term.get("accession"), standard_name(term)
    if name in _UNREAD_TERMS or name in _MISLEADING_NAMES:
        term.getparent().remove(term)
        return
    if name != term.get("name"):
        term.set("name", name)
    if accession is not None and accession not in accessions:
        del term.attrib["accession"]
    if unit := term.get("unitAccession"):
        term.set("unitName", _TIME_UNITS.get(unit) or term.get("unitName", ""))
