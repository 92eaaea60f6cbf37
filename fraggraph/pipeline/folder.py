"""The results folder: what lies where, and how files get there whole."""

import errno
import json
import os
import shutil
import tempfile
from collections.abc import Iterator, Mapping
from contextlib import ExitStack, contextmanager, suppress
from pathlib import Path
from typing import Any

from fraggraph.errors import FraggraphError

FORMAT_VERSION = 1


class Folder:
    """The paths in a results folder. All below ``work`` is fraggraph's own."""

    def __init__(self, root: str | Path) -> None:
        self.root = Path(root)
        self.record = self.root / "run.json"
        self.work = self.root / ".fraggraph"
        self.requests = self.work / "requests"
        self.plan = self.work / "plan.json"
        self.batches = self.work / "batches"
        self.spectra = self.work / "spectra"
        # Of the feature tables, the model and the suspect list, as `ingest` found them.
        self.copies = self.work / "copies"
        self.checksums = self.work / "checksums.json"
        self.own_files = self.work / "files.json"
        # Of the tables and the report as they were written, to tell one that was cut short later.
        self.sizes = self.work / "sizes"
        # Nothing in here outlives a run.
        self.partial = self.work / "partial"
        self.refusal = self.partial / "refusal.json"

    def file(self, name: str) -> Path:
        """The file of a name such as ``trees/A/1.json``. On disk it is UTF-8, whatever the system's encoding."""
        return self.root / os.fsdecode(name.encode())

    def batch(self, batch: str) -> Path:
        return self.batches / f"{batch}.json"

    def progress(self, rule: str, batch: str) -> Path:
        """Holds the number of compounds that a running job has done."""
        return self.partial / f"{batch}.{rule}.progress"

    @contextmanager
    def scratch(self) -> Iterator[Path]:
        """An empty folder from which a rename reaches the results. What is left in it is deleted."""
        self.partial.mkdir(parents=True, exist_ok=True)
        with tempfile.TemporaryDirectory(dir=self.partial, ignore_cleanup_errors=True) as name:
            yield Path(name)

    def write(self, path: Path, content: bytes, sync: bool = True) -> None:
        self.partial.mkdir(parents=True, exist_ok=True)
        (partial := self.partial / os.urandom(8).hex()).write_bytes(content)
        publish(partial, path, sync)

    def update(self, name: str, content: bytes | None) -> None:
        """Make a compound's file hold this, or be gone. An unchanged one keeps its time stamp."""
        path = self.file(name)
        if content is None:
            path.unlink(missing_ok=True)
        elif size_of(path) != len(content) or path.read_bytes() != content:
            self.write(path, content, sync=False)

    def has_sizes(self, sizes: Mapping[str, int]) -> bool:
        """Whether the files of these names are there, with these numbers of bytes."""
        return all(size_of(self.file(name)) == size for name, size in sizes.items())

    def delete(self, path: Path) -> None:
        """Delete one file, and the folders that this leaves empty. Not for a job that runs beside others."""
        path.unlink(missing_ok=True)
        with suppress(OSError):
            for parent in path.relative_to(self.root).parents[:-1]:
                (self.root / parent).rmdir()

    def clear_partial(self) -> None:
        shutil.rmtree(self.partial, ignore_errors=True)


def publish(partial: Path, path: Path, sync: bool = True) -> None:
    """Give a complete file its name. Without ``sync`` a power cut may truncate it, which its reader must notice."""
    if sync:
        with open(partial, "r+b") as file:
            os.fsync(file.fileno())
    path.parent.mkdir(parents=True, exist_ok=True)
    partial.replace(path)


def as_json(document: Mapping[str, Any], indent: int | None = None) -> bytes:
    return json.dumps({"format_version": FORMAT_VERSION, **document}, indent=indent).encode() + b"\n"


def read_json(path: Path) -> dict[str, Any]:
    """What ``as_json`` gave. A missing or damaged file is empty, so that its work is done again."""
    try:
        document = json.loads(path.read_bytes())
        version = int(document.pop("format_version"))
    except (FileNotFoundError, NotADirectoryError, ValueError, KeyError, TypeError, AttributeError):
        return {}
    if version > FORMAT_VERSION:
        raise FraggraphError(f"{path} was written by a newer fraggraph; upgrade, or choose another results folder")
    return dict(document)


def size_of(path: Path) -> int | None:
    try:
        return os.stat(path).st_size
    except OSError:
        return None


def lock(path: Path, wait: bool) -> ExitStack:
    """Lock until the returned block ends or the process dies. Without ``wait``, raises ``TimeoutError``."""
    from filelock import FileLock

    path.parent.mkdir(parents=True, exist_ok=True)
    held = ExitStack()
    try:
        # A soft lock would outlive a killed run.
        held.enter_context(FileLock(path, blocking=wait, thread_local=False, fallback_to_soft=False))
    except OSError as error:
        # Some cluster file systems are mounted without locks, and a run must still work there.
        if error.errno not in (errno.ENOLCK, errno.ENOSYS, errno.EOPNOTSUPP):
            raise
    return held
