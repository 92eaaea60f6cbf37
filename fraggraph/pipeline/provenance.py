"""Checksums and versions: all that a result depends on."""

import hashlib
import json
import platform
import sys
from collections.abc import Iterator
from contextlib import suppress
from pathlib import Path
from typing import Any, NamedTuple

from fraggraph.pipeline.bundle import PACKAGE
from fraggraph.pipeline.folder import Folder, read_json
from fraggraph.version import __version__

# Windows keeps no change time, so there a stamp is trusted only for a file that takes long to read.
_LARGE_BYTES = 50_000_000
_LIBRARIES = ("numpy", "numba", "llvmlite", "highspy", "networkx", "pandas", "pyteomics", "psims", "lxml", "snakemake")


class Checksum(NamedTuple):
    stamp: list[int]
    # None for a folder, and for a file that cannot be read.
    sha256: str | None


def fingerprint(*values: Any) -> str:
    """A short name for JSON-able values."""
    return hashlib.sha256(json.dumps(values, sort_keys=True, default=str).encode()).hexdigest()[:16]


def sha256(path: str | Path) -> str:
    with open(path, "rb") as file:
        return hashlib.file_digest(file, "sha256").hexdigest()


def software() -> dict[str, str]:
    """Versions by name. ``code`` tells apart two states of the source that carry one version number."""
    from importlib import metadata

    code = fingerprint({path.relative_to(PACKAGE).as_posix(): sha256(path) for path in _sources(PACKAGE)})
    versions = {"fraggraph": __version__, "code": code, "python": platform.python_version()}
    for library in _LIBRARIES:
        with suppress(metadata.PackageNotFoundError):
            versions[library] = metadata.version(library)
    return versions


def _sources(folder: Path) -> Iterator[Path]:
    for path in folder.iterdir():
        if path.name not in ("__pycache__", "bundle") and not path.name.startswith("."):
            yield from _sources(path) if path.is_dir() else [path]


def checksum(path: Path, known: Checksum | None = None) -> Checksum:
    """The file is read only if its stamp is not the ``known`` one."""
    now = stamp(path)
    if known and known.stamp == now and known.sha256 and (sys.platform != "win32" or now[0] > _LARGE_BYTES):
        return known
    try:
        return Checksum(now, sha256(path) if path.is_file() else None)
    except OSError:
        return Checksum(now, None)


def read_checksums(folder: Folder) -> dict[Path, Checksum]:
    """Of the input files, as the last ``ingest`` found them."""
    return {Path(path): Checksum(*fields) for path, fields in read_json(folder.checksums).get("files", {}).items()}


def stamp(path: Path) -> list[int]:
    """Size and times. The change time gives away an edit after which the modification time was set back."""
    try:
        status = path.stat()
    except OSError:
        return []
    return [status.st_size, status.st_mtime_ns, status.st_ctime_ns]
