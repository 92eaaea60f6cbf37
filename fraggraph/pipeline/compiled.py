"""Numba's cache: filled once for each install and kind of processor, in parts that can compile side by side."""

import logging
import os
import platform
import tempfile
from contextlib import suppress
from pathlib import Path

from fraggraph.annotate.settings import Settings
from fraggraph.pipeline.bundle import DATA, PACKAGE
from fraggraph.pipeline.folder import lock
from fraggraph.pipeline.job import Job
from fraggraph.pipeline.provenance import fingerprint

log = logging.getLogger(__name__)


def ensure_cache_home() -> None:
    """Numba and Snakemake both stop where the home folder is read-only; give them a private temporary one."""
    if _is_writable(_cache_home()):
        return
    with tempfile.TemporaryFile() as file:
        user = os.fstat(file.fileno()).st_uid
    fallback = Path(tempfile.gettempdir(), f"fraggraph-{user}")
    fallback.mkdir(mode=0o700, exist_ok=True)
    # The cache holds code, so a folder that someone else has put there is not trusted.
    status = fallback.lstat()
    is_private = status.st_uid == user and not status.st_mode & 0o022
    os.environ["XDG_CACHE_HOME"] = str(fallback) if is_private else tempfile.mkdtemp(prefix="fraggraph-")


def is_compiled(part: str, software: str, settings: Settings) -> bool:
    return _marker(part, software, settings).exists()


def ensure_compiled(job: Job, part: str) -> None:
    """Compile ``ranking``, ``solvers`` or ``trees``, unless that was done before. Others who need the part wait.

    A marker file only spares that wait: what Numba may load is decided in ``fraggraph.jit``.
    """
    software, settings = job.plan["software"], job.settings
    if (marker := _marker(part, software, settings)).exists():
        return
    if part == "trees":
        ensure_compiled(job, "solvers")
    with lock(marker.with_name(f"{part}.lock"), wait=True):
        if not marker.exists():
            log.info("compiling the %s, once for this install", part)
            # For the display of progress.
            (sign := job.folder.partial / f"{part}.compiling").touch()
            _compile(part, Settings(model=settings.model, algorithm=settings.algorithm))
            sign.unlink(missing_ok=True)
            for outdated in set(marker.parent.glob("*.compiled")) - set(marker.parent.glob(f"{software}.*")):
                outdated.unlink(missing_ok=True)
            marker.touch()


def _compile(part: str, settings: Settings) -> None:
    """Run the part on a small input, which makes Numba compile and store it."""
    if part == "solvers":
        from fraggraph import mca

        mca.warm_up(settings.algorithm)
    elif part == "ranking":
        from fraggraph.annotate.rank import rank_compound
        from fraggraph.spectra.inputs import read_path

        rank_compound(next(read_path(DATA / "example")), settings)
    else:
        from fraggraph.experiment.in_memory import warm_up

        warm_up(settings)


def _marker(part: str, software: str, settings: Settings) -> Path:
    return _marker_folder() / f"{software}.{part}.{fingerprint(_processor(), settings.algorithm)}.compiled"


def _marker_folder() -> Path:
    """The first of Numba's own choices that can be written to, so that markers and kernels vanish together."""
    name = f"fraggraph_{fingerprint(str(PACKAGE))}"
    chosen = [Path(folder, name) for folder in [os.environ.get("NUMBA_CACHE_DIR")] if folder]
    return next(filter(_is_writable, [*chosen, PACKAGE / "__pycache__"]), None) or _cache_home() / "numba" / name


def _cache_home() -> Path:
    from platformdirs import user_cache_path

    return user_cache_path()


def _is_writable(folder: Path) -> bool:
    """Whether the folder can be written to, or made."""
    existing = next((path for path in (folder, *folder.parents) if os.path.exists(path)), None)
    return existing is not None and existing.is_dir() and os.access(existing, os.W_OK | os.X_OK)


def _processor() -> list[str]:
    """Numba compiles for the processor at hand, and a cluster's nodes differ."""
    with suppress(OSError), open("/proc/cpuinfo", encoding="ascii", errors="replace") as file:
        first = file.read(1 << 14).partition("\n\n")[0]
        return [line for line in first.splitlines() if line.startswith(("model name", "flags", "Features"))]
    return [platform.machine()]
