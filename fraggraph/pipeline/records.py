"""What jobs hand to each other: zip archives with a record for each compound, and a JSON index of their content."""

import importlib
import io
import json
import pickle
import zlib
from collections.abc import Iterable
from functools import cache, lru_cache
from pathlib import Path
from typing import Any
from zipfile import ZIP_DEFLATED, ZIP_STORED, BadZipFile, ZipFile

_INDEX = "index.json"
_DAMAGE = (BadZipFile, EOFError, KeyError, ValueError, zlib.error)
# macOS allows a process 256 open files.
_MOST_OPEN_ARCHIVES = 100


class Damaged(OSError):
    def __str__(self) -> str:
        return "a file in the results' .fraggraph folder was damaged; the same command makes it again"


class CompoundFailed(Exception):
    """Stands in for the record of a compound on which a stage has failed. It holds a status and a reason."""


def new_archive(path: Path, compress: bool = False) -> ZipFile:
    return ZipFile(path, "w", ZIP_DEFLATED if compress else ZIP_STORED, compresslevel=1)


def write_index(archive: ZipFile, index: dict[str, Any]) -> None:
    archive.writestr(_INDEX, json.dumps(index))


def read_index(path: Path) -> dict[str, Any]:
    """Empty if the archive is missing or was cut short."""
    try:
        with ZipFile(path) as archive:
            return dict(json.loads(archive.read(_INDEX)))
    except (OSError, *_DAMAGE):
        return {}


class Records:
    """The records of some archives, by key. Each is read when asked for, so memory stays flat."""

    def __init__(self, paths: Iterable[Path]) -> None:
        self._open = lru_cache(_MOST_OPEN_ARCHIVES)(ZipFile)
        try:
            self._paths = {key: path for path in paths for key in self._open(path).namelist()}
        except BadZipFile:
            raise Damaged from None

    def __getitem__(self, key: str) -> Any:
        """A damaged archive is deleted, so that the next run makes it again."""
        try:
            content = self._open(self._paths[key]).read(key)
        except _DAMAGE:
            self._open.cache_clear()
            for path in {self._paths[key]} if key in self._paths else set(self._paths.values()):
                path.unlink()
            raise Damaged from None
        if isinstance(record := _Decoder(io.BytesIO(content)).load(), CompoundFailed):
            raise record
        return record


def encode(record: object) -> bytes:
    """Exact: floats keep every bit."""
    _Encoder(file := io.BytesIO(), protocol=5).dump(record)
    return file.getvalue()


class _Encoder(pickle.Pickler):
    def reducer_override(self, part: Any) -> Any:
        if type(part).__module__ != "numpy":
            return NotImplemented
        content = bytearray(part.tobytes()), part.dtype.str
        return (_allowed("numpy", "frombuffer"), content) if part.ndim == 1 else (_array, (*content, part.shape))


class _Decoder(pickle.Unpickler):
    def find_class(self, module: str, name: str) -> Any:
        return _allowed(module, name)


@cache
def _allowed(module: str, name: str) -> Any:
    """A record builds arrays and fraggraph's own classes, and calls nothing else: a folder may come from elsewhere."""
    if (module, name) in (("numpy", "frombuffer"), (__name__, "_array"), ("builtins", "range")):
        return getattr(importlib.import_module(module), name)
    found = vars(importlib.import_module(module)).get(name) if module.startswith("fraggraph.") else None
    if not isinstance(found, type) or found.__module__ != module:
        raise pickle.UnpicklingError(f"a record may not hold {module}.{name}")
    return found


def _array(content: bytearray, dtype: str, shape: tuple[int, ...]) -> Any:
    """With no dimensions, a NumPy scalar."""
    return _allowed("numpy", "frombuffer")(content, dtype).reshape(shape)[()]
