"""How each array of an mzML spectrum is packed, in the words that pyteomics' ``decode_data_array`` takes.

pyteomics would find that out itself, but it undoes only one of MS-Numpress and zlib where they are two terms, and takes
the bytes of a compression that it does not know for numbers.
"""

from collections.abc import Callable
from typing import Any, NamedTuple

from lxml import etree

from fraggraph.spectra.formats import binary_arrays, numpress
from fraggraph.spectra.formats.mzml_repairs import TERM_TAGS, standard_name
from fraggraph.spectra.formats.xml_scans import Element
from fraggraph.spectra.problems import Unreadable

_THEN_ZLIB = " followed by zlib compression"
_NUMBER_TYPES = {"32-bit float": "<f4", "64-bit float": "<f8", "32-bit integer": "<i4", "64-bit integer": "<i8"}
_ZLIB_AT_MOST = ("no compression", "zlib compression", "truncation and zlib compression")


def _after_zlib(decode: Callable[[bytes], Any]) -> Callable[[bytes], Any]:
    return lambda data: decode(binary_arrays.inflate(data))


# For the `compression_type_map` of pyteomics' reader.
DECOMPRESSORS = binary_arrays.DECOMPRESSORS | numpress.DECODERS
DECOMPRESSORS |= {name + _THEN_ZLIB: _after_zlib(decode) for name, decode in numpress.DECODERS.items()}


class PackedArray(NamedTuple):
    """An array as the file has it: its Base64 text, and the names of its terms."""

    text: str
    terms: list[str]

    def compression(self) -> str:
        """The key in ``DECOMPRESSORS`` for all that the terms say. Raises ``Unreadable`` for an unknown compression."""
        stated = [name for name in self.terms if "compression" in name.lower()]
        codings = {name.removesuffix(_THEN_ZLIB) for name in stated}.difference(_ZLIB_AT_MOST)
        if unknown := codings.difference(numpress.DECODERS):
            advice = "convert the run again with zlib"
            raise Unreadable("unsupported_format", f"its arrays use {min(unknown)[:80]!r}; {advice}")
        has_zlib = any("zlib" in name for name in stated)
        if codings:
            return min(codings) + (_THEN_ZLIB if has_zlib else "")
        return "zlib compression" if has_zlib else "no compression"

    def number_type(self) -> str:
        """NumPy's code for the type of its numbers. MS-Numpress gives 64-bit floats, whatever type is stated."""
        stated = (_NUMBER_TYPES[name] for name in self.terms if name in _NUMBER_TYPES)
        return "<f8" if "Numpress" in self.compression() else next(stated, "<f8")


def take_arrays(spectrum: Element) -> dict[str, PackedArray]:
    """Remove a spectrum's arrays, and give them by their names, such as ``m/z array``."""
    arrays: dict[str, PackedArray] = {}
    for array in spectrum.iter("{*}binaryDataArray"):
        terms = [standard_name(term) for term in array.iterchildren(*TERM_TAGS)]
        packed = PackedArray(array.findtext("{*}binary", ""), terms)
        arrays |= {name: packed for name in terms if name.endswith(" array")}
    etree.strip_elements(spectrum, "{*}binaryDataArrayList", "{*}binaryDataArray", "{*}binary")
    return arrays
