"""Listing the files of a folder of spectra and of its subfolders."""

import os
from collections.abc import Iterator
from pathlib import Path

from fraggraph.spectra.discovery import own_results
from fraggraph.spectra.discovery.file_kinds import FoundFile, classify, extension
from fraggraph.windows import real_path

_VENDOR_FOLDERS = {".d", ".raw"}


def walk(root: Path, excluded: set[Path]) -> Iterator[FoundFile]:
    """Every file at or below ``root`` with its format, but for the ``excluded`` paths, which are resolved ones."""
    if root.is_dir() and not _is_vendor_folder(root):
        results = tuple(filter(own_results.is_results_folder, root.parents[:2]))
        yield from _walk_folder(root, excluded, (real_path(root),), results)
    else:
        yield classify(root, chosen=True)


def _walk_folder(
    folder: Path, excluded: set[Path], above: tuple[Path, ...], results: tuple[Path, ...]
) -> Iterator[FoundFile]:
    """The files of one folder and its subfolders. What a run wrote is not listed, so a run changes no listing.

    ``above`` are the resolved paths from the root down to this folder, and ``results`` the results folders around it.
    """
    results += (folder,) * own_results.is_results_folder(folder)
    try:
        paths = sorted(folder.iterdir())
    except OSError as error:
        yield FoundFile(folder, None, f"the folder cannot be read ({error.strerror})")
        return
    for path in paths:
        real = real_path(path) if os.path.islink(path) else above[-1] / path.name
        if real in excluded or path.name in (".snakemake", ".fraggraph"):
            continue
        if path.name.startswith((".", "~$")) or path.name == "__MACOSX":
            yield FoundFile(path, None, "hidden")
        elif not os.path.isdir(path) or _is_vendor_folder(path):
            if not any(own_results.written_by_run(path, path.relative_to(other)) for other in results):
                yield classify(path)
        elif any(parent.is_relative_to(real) for parent in above):
            yield FoundFile(path, None, "a link back to a folder above")
        else:
            yield from _walk_folder(path, excluded, (*above, real), results)


def _is_vendor_folder(path: Path) -> bool:
    """Whether a folder is a vendor's raw data, with no mzML or MGF that a converter has written into it."""
    if path.suffix.lower() not in _VENDOR_FOLDERS:
        return False
    return not any(extension(inner.name) in (".mgf", ".mzml", ".mzxml", ".msp") for inner in path.glob("*"))
