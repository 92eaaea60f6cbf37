"""What mzML and mzXML share: the file is cut into scans, and pyteomics gets each as a document of its own.

Given the whole file, pyteomics would stop at the first fault and name no line. It would also expand XML entities, hold
a scan of any size, and refuse bytes that are not in the declared encoding. A scan alone can declare no entity.
"""

import io
import re
from collections.abc import Callable, Iterator
from pathlib import Path
from typing import Any, TypeAlias

from lxml import etree
from pyteomics.auxiliary import PyteomicsError

from fraggraph.spectra.formats.text import read_text
from fraggraph.spectra.formats.xml_cutter import DAMAGE_ADVICE, PREFIX, Piece, ScanCutter, Tags
from fraggraph.spectra.problems import Unreadable
from fraggraph.spectra.spectrum import Spectrum

Element: TypeAlias = etree._Element
# Gives None for a scan that is no mass spectrum. Raises `ValueError`, `KeyError` or `Unreadable` for a bad one.
ScanReader = Callable[[Element], Spectrum | None]

_XML_PARSER = etree.XMLParser(resolve_entities=False, no_network=True, huge_tree=True, remove_pis=True)
# In the name of an element or an attribute, such as xsi:nil. The document's root declares it, and a scan does not.
_NAME_PREFIX = re.compile(r"(</?)\w{1,20}:|(\s\w{1,20}):(?=\w+\s*=\s*[\"'])")


class ElementParser:
    """Has a pyteomics reader turn single elements into dictionaries.

    ``repeated`` names the elements of which there may be several side by side; they become lists.
    """

    def __init__(self, reader_class: type, repeated: set[str], **options: Any) -> None:
        # One reader for the whole run, on a buffer that is refilled, saves setting one up for every scan.
        self._document = io.BytesIO(b"<document/>")
        self.reader = reader_class(self._document, use_index=False, read_schema=False, huge_tree=True, **options)
        # With no types in the schema, attributes stay text, and an odd one that is not needed costs no scan.
        self.reader.schema_info = {"lists": repeated}

    def parse(self, element: Element) -> dict[str, Any]:
        """The element as pyteomics' dictionary. Raises ``ValueError`` if pyteomics can make nothing of it."""
        # Stray text would be all that pyteomics gives of an element without attributes.
        element.text = None
        self._document.seek(0)
        self._document.truncate(self._document.write(etree.tostring(element, encoding="utf-8")))
        self._document.seek(0)
        try:
            self.reader.build_tree()
            return next(self.reader.iterfind("/*"))
        except (PyteomicsError, LookupError, TypeError, AttributeError, OverflowError, RuntimeError) as error:
            raise ValueError(error) from None


def read_scans(path: Path, tags: Tags, reader_for: Callable[[str], ScanReader]) -> Iterator[Spectrum]:
    """Every scan of a run; a damaged one has a ``problem``. ``reader_for`` takes the text of the file's header."""
    cutter = ScanCutter(tags)
    try:
        for piece in (piece for text in read_text(path) for piece in cutter.feed(text)):
            if piece.kind == "header":
                reader = reader_for(piece.text)
            elif scan := _read_scan(piece, tags, reader):
                yield scan
    except Unreadable as error:
        where = "" if "line " in error.reason or cutter.line == 1 else f"after line {cutter.line - 1}: "
        raise Unreadable(error.status, where + error.reason) from None
    if not cutter.root_closed:
        line = cutter.line + cutter.rest.rstrip().count("\n")
        raise Unreadable("damaged_file", f"the file ends at line {line}, before </{tags.root}>; {DAMAGE_ADVICE}")


def _read_scan(piece: Piece, tags: Tags, reader: ScanReader) -> Spectrum | None:
    """The scan's spectrum, or one with a ``problem`` that names its line. None if it is no mass spectrum."""
    if piece.kind == "lost":
        return _damaged(f"the scan that ends at line {piece.line} has lost its start")
    try:
        return reader(_element(piece.text, tags.scan))
    except etree.XMLSyntaxError as error:
        return _damaged(f"line {piece.line + (error.lineno or 1) - 1} is not well-formed XML")
    except Unreadable as problem:
        # That holds for every scan of the file.
        if problem.status == "unsupported_format":
            raise
        return Spectrum(problem=Unreadable(problem.status, f"the scan at line {piece.line} {problem.reason}"))
    except (ValueError, KeyError):
        return _damaged(f"the scan at line {piece.line} has a garbled value or array")


def _damaged(fault: str) -> Spectrum:
    """What stands for a scan that cannot be read."""
    return Spectrum(problem=Unreadable("damaged_file", f"{fault}; {DAMAGE_ADVICE}"))


def _element(text: str, name: str) -> Element:
    """The XML of an element whose text runs from its start tag up to, but without, its end tag."""

    def parse(text: str) -> Element:
        empty = text.endswith("/>") and text.find("<", 1) < 0
        # Only ASCII matters in a scan, so a file's code page need not be known.
        return etree.fromstring((text if empty else f"{text}</{name}>").encode("utf-8", "replace"), _XML_PARSER)

    # After a scan that closes itself, the text runs on to the next.
    if (end := text.find(">")) > 0 and text[end - 1] == "/":
        text = text[: end + 1]
    try:
        return parse(text)
    except etree.XMLSyntaxError:
        return parse(_NAME_PREFIX.sub(lambda prefix: prefix[1] or f"{prefix[2]}_", text))


def header_elements(header: str, name: str) -> Iterator[Element]:
    """The header's elements of this name. One that is not well-formed is passed over, and costs no other."""
    for part in re.split(rf"</{PREFIX}{name}\s*>", header)[:-1]:
        if starts := [tag.start() for tag in re.finditer(rf"<{PREFIX}{name}[\s>]", part)]:
            try:
                yield _element(part[starts[-1] :], name)
            except etree.XMLSyntaxError:
                continue
