"""Instances in JSON files."""

import gzip
import io
import json
import zlib
from collections.abc import Iterator
from pathlib import Path
from typing import Any

from fraggraph.errors import FraggraphError

LARGEST_INSTANCE = 500_000_000  # characters, unpacked


def read_instances(path: str | Path) -> Iterator[tuple[str, Any]]:
    """Each instance's place and parsed JSON, or in its stead the ``FraggraphError`` that says why it has none.

    A ``.jsonl`` file has one a line, any other file one in all. Either may be gzipped.
    """
    path, found = Path(path), False
    by_line = path.name.lower().removesuffix(".gz").endswith((".jsonl", ".ndjson"))
    try:
        with path.open("rb") as raw:
            stream = gzip.GzipFile(fileobj=raw) if raw.peek(2)[:2] == b"\x1f\x8b" else raw
            is_utf_16 = stream.peek(2)[:2] in (b"\xff\xfe", b"\xfe\xff")
            text = io.TextIOWrapper(stream, "utf-16" if is_utf_16 else "utf-8-sig")
            read = text.readline if by_line else text.read
            for line, piece in enumerate(iter(lambda: read(LARGEST_INSTANCE), ""), 1):
                if len(piece) == LARGEST_INSTANCE:
                    raise FraggraphError(f"{path}: an instance is longer than {LARGEST_INSTANCE:,} characters")
                if piece.strip():
                    found = True
                    yield f"{path}, line {line}" if by_line else str(path), _parse(piece, by_line)
    except (OSError, EOFError, zlib.error, UnicodeError) as error:
        raise FraggraphError(f"cannot read {path}: {getattr(error, 'strerror', None) or error}") from None
    if not found:
        raise FraggraphError(f"{path} holds no instance")


def _parse(text: str, by_line: bool) -> Any:
    """The parsed JSON, or the error that says where it is broken."""
    try:
        return json.loads(text)
    except json.JSONDecodeError as error:
        place = f"column {error.colno}" if by_line else f"line {error.lineno}, column {error.colno}"
        hint = "; a file with one instance a line must end in .jsonl" if error.msg == "Extra data" else ""
        return FraggraphError(f"not JSON: {error.msg} at {place}{'' if by_line else hint}")
    except (RecursionError, ValueError):
        return FraggraphError("the JSON is nested too deeply, or holds a number that is too long")
