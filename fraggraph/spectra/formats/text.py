"""The one place where files are opened, unpacked and decoded."""

import codecs
import gzip
import io
import re
import zlib
from collections.abc import Generator, Iterator
from pathlib import Path

from fraggraph.spectra.limits import FREE_UNPACKED_BYTES, MAX_PACKING_RATIO, MAX_UNPACKED_BYTES
from fraggraph.spectra.problems import Unreadable

CHUNK_BYTES = 1 << 16

_BYTE_ORDER_MARKS = (
    (codecs.BOM_UTF32_LE, "utf-32-le"),
    (codecs.BOM_UTF32_BE, "utf-32-be"),
    (codecs.BOM_UTF16_LE, "utf-16-le"),
    (codecs.BOM_UTF16_BE, "utf-16-be"),
)
_NOT_UTF8 = re.compile("[\udc80-\udcff]")
_INVISIBLE = re.compile("[\ufeff\u200b\x1a]")


def read_chunks(path: Path) -> Generator[bytes, None, None]:
    """The file's bytes, unpacked if it is gzipped. Gives all that can be read before it raises ``Unreadable``."""
    try:
        with path.open("rb") as file:
            if file.peek(2)[:2] == b"\x1f\x8b":
                yield from _unpack(file)
            else:
                yield from iter(lambda: file.read(CHUNK_BYTES), b"")
    except (EOFError, zlib.error, gzip.BadGzipFile) as error:
        fault = "cut short" if isinstance(error, EOFError) else "corrupt"
        raise Unreadable("damaged_file", f"the gzip data is {fault}; copy or pack the file again") from None
    except OSError as error:
        raise Unreadable("unreadable_file", f"cannot be read ({error.strerror}); check its path and rights") from None


def _unpack(file: io.BufferedReader) -> Iterator[bytes]:
    """A gzipped file's bytes, up to the limits on how far it may unpack."""
    size = 0
    with gzip.GzipFile(fileobj=file) as packed:
        while chunk := packed.read1(CHUNK_BYTES):
            size += len(chunk)
            if size > MAX_UNPACKED_BYTES or size > max(FREE_UNPACKED_BYTES, MAX_PACKING_RATIO * file.tell()):
                limit = f"{MAX_PACKING_RATIO} times its size or {MAX_UNPACKED_BYTES // 10**9} GB"
                raise Unreadable("too_large", f"unpacks past the limit of {limit}; if it is sound, unpack it first")
            yield chunk


def encoding_of(head: bytes) -> str:
    """The encoding of a file that starts with these bytes: by its byte-order mark, else by UTF-16's zero bytes."""
    for mark, encoding in _BYTE_ORDER_MARKS:
        if head.startswith(mark):
            return encoding
    even, odd = head[:400:2], head[1:400:2]
    for zeros, letters, encoding in ((odd, even, "utf-16-le"), (even, odd, "utf-16-be")):
        if zeros.count(0) > len(zeros) / 2 and letters.count(0) < len(letters) / 10:
            return encoding
    return "utf-8"


def read_text(path: Path) -> Generator[str, None, None]:
    """The text in pieces, with every line end as a line feed. Bytes that are not UTF-8 are kept for ``legible``."""
    decoder = None
    for chunk in read_chunks(path):
        if decoder is None:
            encoding = encoding_of(chunk)
            errors = "surrogateescape" if encoding == "utf-8" else "replace"
            decoder = io.IncrementalNewlineDecoder(codecs.getincrementaldecoder(encoding)(errors), translate=True)
        yield _visible(decoder.decode(chunk))
    if decoder:
        yield _visible(decoder.decode(b"", final=True))


def _visible(text: str) -> str:
    """The text without byte-order marks, zero-width spaces and end-of-file marks, and with NUL replaced."""
    if not text.isascii() or "\x1a" in text:
        text = _INVISIBLE.sub("", text)
    return text.replace("\0", "\N{REPLACEMENT CHARACTER}")


def is_utf8(text: str) -> bool:
    """Whether all of a text from ``read_text`` was valid UTF-8."""
    return text.isascii() or not _NOT_UTF8.search(text)


def undo_escapes(text: str) -> str:
    """A text from ``read_text`` that was not UTF-8, decoded again as Windows-1252."""
    return text.encode("utf-8", "surrogateescape").decode("cp1252", "replace")


def legible(text: str) -> tuple[str, bool]:
    """The text on one line, and whether its encoding had to be guessed: what is not UTF-8 is taken as Windows-1252."""
    if text.isprintable():
        return text, False
    guessed = not is_utf8(text)
    text = undo_escapes(text) if guessed else text
    return "".join(letter if letter.isprintable() else " " for letter in text).strip(), guessed
