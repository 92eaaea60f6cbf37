"""The results folder: what lies where, and how files get there whole."""

import errno
import fcntl
import json
import os
import shutil
from collections.abc import Iterator, Mapping
from contextlib import contextmanager
from pathlib import Path
from typing import IO, Any

from fraggraph.errors import FraggraphError

FORMAT_VERSION = 1
BATCH_STAGES = ("build_graphs", "kernelize", "solve", "export")


class Folder:
    """The paths in a results folder. All below ``work`` is fraggraph's own, to replace or delete."""

    def __init__(self, root: str | Path) -> None:
        self.root = Path(root)
        self.work = self.root / ".fraggraph"
        self.requests = self.work / "requests"
        self.plan = self.work / "plan.json"
        self.checksums = self.work / "checksums.json"
        self.store = self.work / "spectra"
        self.batches = self.work / "batches"
        self.exported = self.work / "exported"
        self.temporary = self.work / "temporary"
        self.partial = self.work / "partial"
        self.compiling = self.partial / "compiling"
        self.report = self.root / "report.html"
        self.record = self.root / "run.json"
        self.summaries = {
            **{table: self.root / f"{table}.tsv" for table in ("compounds", "candidates", "fragments")},
            "mgf": self.root / "annotated.mgf",
            "record": self.record,
        }
        self.whole_run_files = [*self.summaries.values(), self.report]
        self.outputs = [*self.whole_run_files, self.work, *(self.root / name for name in ("trees", "graphs", "logs"))]

    def request(self, name: str) -> Path:
        return self.requests / f"{name}.json"

    def stored(self, file_key: str) -> Path:
        return self.store / f"{file_key}.jsonl"

    def batch(self, batch: str) -> Path:
        return self.batches / f"{batch}.json"

    def drafts(self, stage: str, batch: str) -> Path:
        return self.temporary / f"{batch}.{stage}.pickle"

    def progress(self, batch: str) -> Path:
        return self.temporary / f"{batch}.progress.json"

    def digests(self, batch: str) -> Path:
        return self.exported / f"{batch}.jsonl"

    def receipt(self, batch: str) -> Path:
        return self.exported / f"{batch}.json"

    def log(self, stage: str, batch: str | None = None) -> Path:
        return self.root / "logs" / (f"{stage}/{batch}.log" if batch else f"{stage}.log")

    @contextmanager
    def scratch(self) -> Iterator[Path]:
        """An unused path from which a rename reaches the results. What is left there is deleted."""
        self.partial.mkdir(parents=True, exist_ok=True)
        path = self.partial / os.urandom(8).hex()
        try:
            yield path
        finally:
            remove(path)

    def publish(self, partial: Path, path: Path, sync: bool = True) -> None:
        """Give a complete file its name. Without ``sync`` a power cut may truncate it, which its reader must notice."""
        if sync:
            with open(partial, "rb") as file:
                os.fsync(file.fileno())
        path.parent.mkdir(parents=True, exist_ok=True)
        partial.replace(path)

    @contextmanager
    def writing(self, path: Path, sync: bool = True) -> Iterator[IO[bytes]]:
        """A file that appears under its name only when all of it has been written."""
        with self.scratch() as partial:
            with open(partial, "wb") as file:
                yield file
            self.publish(partial, path, sync)

    def write_json(self, path: Path, document: Mapping[str, Any], indent: int | None = None, sync: bool = True) -> None:
        with self.writing(path, sync) as file:
            file.write(json.dumps({"format_version": FORMAT_VERSION, **document}, indent=indent).encode() + b"\n")

    def delete(self, path: Path) -> None:
        """Delete one file, and the folders that this leaves empty. Not for a job that runs beside others."""
        path.unlink(missing_ok=True)
        for parent in path.relative_to(self.root).parents[:-1]:
            try:
                (self.root / parent).rmdir()
            except OSError:
                break


def read_json(path: Path) -> dict[str, Any]:
    """What ``write_json`` wrote. A missing or damaged file is empty, so that its work is done again."""
    try:
        document = json.loads(path.read_bytes())
        version = int(document.pop("format_version"))
    except (FileNotFoundError, ValueError, KeyError, TypeError, AttributeError):
        return {}
    if version > FORMAT_VERSION:
        raise FraggraphError(f"{path} was written by a newer fraggraph; upgrade, or choose another results folder")
    return dict(document)


def line_at(path: Path, offset: int) -> bytes:
    with open(path, "rb") as file:
        file.seek(offset)
        return file.readline()


def remove(path: Path) -> None:
    if path.is_dir():
        shutil.rmtree(path, ignore_errors=True)
    else:
        path.unlink(missing_ok=True)


def lock(path: Path, wait: bool) -> IO[bytes]:
    """Lock until the returned file is closed or the process dies. Without ``wait``, raises ``BlockingIOError``."""
    path.parent.mkdir(parents=True, exist_ok=True)
    file = open(path, "ab")  # noqa: SIM115
    try:
        fcntl.flock(file, fcntl.LOCK_EX | (0 if wait else fcntl.LOCK_NB))
    except OSError as error:
        # Some cluster file systems are mounted without locks, and a run must still work there.
        if error.errno not in (errno.ENOLCK, errno.ENOSYS, errno.EOPNOTSUPP):
            file.close()
            raise
    return file
