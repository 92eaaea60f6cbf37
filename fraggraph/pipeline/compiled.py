"""Numba's cache: filled once for each install and kind of processor, by one process at a time."""

import os
import platform
import sys
import tempfile
from collections.abc import Callable
from contextlib import suppress
from pathlib import Path

from fraggraph.pipeline.bundle import PACKAGE
from fraggraph.pipeline.folder import lock
from fraggraph.pipeline.provenance import fingerprint


def ensure_cache_home() -> None:
    """Numba and Snakemake both stop where the home folder is read-only; give them a private temporary one."""
    if _is_writable(_cache_home()):
        return
    fallback = Path(tempfile.gettempdir(), f"fraggraph-{os.getuid()}")
    fallback.mkdir(mode=0o700, exist_ok=True)
    # The cache holds code, so a folder that someone else has put there is not trusted.
    status = fallback.lstat()
    is_private = status.st_uid == os.getuid() and not status.st_mode & 0o022
    os.environ["XDG_CACHE_HOME"] = str(fallback) if is_private else tempfile.mkdtemp(prefix="fraggraph-")


def ensure_compiled(compile_all: Callable[[], object], software: object, algorithm: str) -> None:
    """Call ``compile_all`` unless that was done before for this software and algorithm. Others who need it wait."""
    stamps, state = _stamp_folder(), fingerprint(software)
    stamp = stamps / f"{state}.{fingerprint(_processor(), algorithm)}.compiled"
    if stamp.exists():
        return
    with lock(stamps / "compile.lock", wait=True):
        if not stamp.exists():
            # Stamps of other states of the code would vouch for kernels that are about to be replaced.
            for other in stamps.glob("*.compiled"):
                if not other.name.startswith(state):
                    other.unlink()
            compile_all()
            stamp.touch()


def _stamp_folder() -> Path:
    """The first of Numba's own choices that can be written to, so that stamps and kernels vanish together."""
    name = f"fraggraph_{fingerprint(str(PACKAGE))}"
    chosen = [Path(folder, name) for folder in [os.environ.get("NUMBA_CACHE_DIR")] if folder]
    return next(filter(_is_writable, [*chosen, PACKAGE / "__pycache__"]), _cache_home() / "numba" / name)


def _cache_home() -> Path:
    if sys.platform == "darwin":
        return Path(os.path.expanduser("~/Library/Caches"))
    return Path(os.environ.get("XDG_CACHE_HOME") or os.path.expanduser("~/.cache"))


def _is_writable(folder: Path) -> bool:
    """Whether the folder can be written to, or made."""
    existing = next((path for path in (folder, *folder.parents) if os.path.exists(path)), None)
    return existing is not None and existing.is_dir() and os.access(existing, os.W_OK | os.X_OK)


def _processor() -> list[str]:
    """Numba compiles for the processor at hand, and a cluster's nodes differ."""
    with suppress(OSError), open("/proc/cpuinfo", errors="replace") as file:
        first = file.read(1 << 14).partition("\n\n")[0]
        return [line for line in first.splitlines() if line.startswith(("model name", "flags", "Features"))]
    return [platform.machine()]
