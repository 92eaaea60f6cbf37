"""Which files of a folder hold spectra, and what their samples are called."""

import os
import re
from collections import Counter
from collections.abc import Iterator
from pathlib import Path, PurePosixPath
from typing import NamedTuple

from fraggraph.spectra import formats
from fraggraph.spectra.discovery import own_results
from fraggraph.spectra.feature_tables.layouts import is_feature_table
from fraggraph.spectra.names import FreeNames, folded
from fraggraph.windows import real_path

VENDOR, EMPTY = "vendor", "empty"
FEATURE_TABLE = "a feature table; it is used where feature_table names it"
# Files of these kinds hold spectra only if their content says so.
_GENERAL = {".txt", ".csv", ".tsv", ".tab", ".dat", ".asc", ".xy", ".xml", ".mb", ".massbank", ".nist", ".mspec", ""}
_VENDOR_FILES = {".raw", ".wiff", ".wiff2", ".lcd", ".qgd", ".baf", ".tdf", ".tsf", ".yep", ".t2d", ".uep"}
_VENDOR_FOLDERS = {".d", ".raw"}
_ADVICE = (
    ({".zip", ".tar", ".tgz", ".7z", ".rar", ".bz2", ".xz", ".zst"}, "an archive; unpack it if it holds spectra"),
    ({".mzmlb", ".mz5", ".mzdata", ".cdf", ".ms2", ".cef"}, "a format that is not read; convert it to mzML or MGF"),
    ({".xlsx", ".xls", ".ods"}, "a spreadsheet; save it as CSV if it is a peak list"),
)


class Entry(NamedTuple):
    """A file or vendor's folder with its format, or with the reason why it is skipped."""

    path: Path
    format: str | None
    reason: str = ""


def walk(root: Path, excluded: set[Path]) -> Iterator[Entry]:
    """Everything at or below ``root``, but for the ``excluded`` paths, which are resolved ones."""
    if root.is_dir() and not _is_vendor_folder(root):
        results = tuple(filter(own_results.is_results_folder, root.parents[:2]))
        yield from _walk_folder(root, excluded, (real_path(root),), results)
    else:
        yield classify(root, chosen=True)


def _walk_folder(
    folder: Path, excluded: set[Path], above: tuple[Path, ...], results: tuple[Path, ...]
) -> Iterator[Entry]:
    """``results`` are the results folders around. What a run wrote is not even listed, so a run changes no listing."""
    results += (folder,) * own_results.is_results_folder(folder)
    try:
        paths = sorted(folder.iterdir())
    except OSError as error:
        yield Entry(folder, None, f"the folder cannot be read ({error.strerror})")
        return
    for path in paths:
        real = real_path(path) if os.path.islink(path) else above[-1] / path.name
        if real in excluded or path.name in (".snakemake", ".fraggraph"):
            continue
        if path.name.startswith((".", "~$")) or path.name == "__MACOSX":
            yield Entry(path, None, "hidden")
        elif not os.path.isdir(path) or _is_vendor_folder(path):
            if not any(own_results.written_by_run(path, path.relative_to(other)) for other in results):
                yield classify(path)
        elif any(parent.is_relative_to(real) for parent in above):
            yield Entry(path, None, "a link back to a folder above")
        else:
            yield from _walk_folder(path, excluded, (*above, real), results)


def _is_vendor_folder(path: Path) -> bool:
    """Some converters write their mzML or MGF into the vendor's folder; then that is what the user wants."""
    if path.suffix.lower() not in _VENDOR_FOLDERS:
        return False
    return not any(extension(inner.name) in (".mgf", ".mzml", ".mzxml", ".msp") for inner in path.glob("*"))


def classify(path: Path, chosen: bool = False) -> Entry:
    """The content outranks the extension. A file that the user has ``chosen`` is looked into whatever its name."""
    kind = extension(path.name)
    if kind in _VENDOR_FILES or os.path.isdir(path):
        return Entry(path, VENDOR)
    named = formats.BY_EXTENSION.get(kind)
    if not (named or chosen or kind in _GENERAL):
        return Entry(path, None, next((advice for kinds, advice in _ADVICE if kind in kinds), "not a spectrum file"))
    if not os.path.isfile(path):
        # A broken link to spectra gets its row when it is read.
        return Entry(path, None if os.path.exists(path) else named, "not a regular file")
    head = formats.read_head(path)
    found = formats.recognize(head)
    if kind == ".mat" and head.startswith("MATLAB"):
        return Entry(path, None, "a MATLAB file, not one of MS-DIAL")
    if not head.strip() and os.path.getsize(path) < 100 and os.access(path, os.R_OK):
        return Entry(path, EMPTY) if named else Entry(path, None, "empty")
    if found == "peaklist" and own_results.is_results_table(path):
        return Entry(path, None, "a table of fraggraph's results")
    if found in (None, "peaklist") and is_feature_table(head):
        return Entry(path, None, FEATURE_TABLE)
    if named and found in (None, "peaklist", "msp" if named == "mat" else None):
        return Entry(path, found if found == "peaklist" and not any(mark in head for mark in "=:>") else named)
    return Entry(path, found, "" if found else "holds no spectra in a known format")


def extension(name: str) -> str:
    """In lower case, and without .gz."""
    return PurePosixPath(name.lower().removesuffix(".gz")).suffix


def shown_path(path: Path, root: Path) -> str:
    """The path below ``root`` as tables give it. Control characters and bytes that are not UTF-8 become escapes."""
    name = path.name if path == root else path.relative_to(root).as_posix()
    return re.sub("[\x00-\x1f\x7f-\x9f\u2028\u2029]", _escape, os.fsencode(name).decode("utf-8", "backslashreplace"))


def _escape(match: re.Match[str]) -> str:
    return match[0].encode("unicode_escape").decode()


def sample_names(source_files: list[str]) -> list[str]:
    """Each path without its extension, but with it where two would collide, also on a case-blind file system."""
    names, longer = list[str](), [stem(source_file) for source_file in source_files]
    while longer != names:
        names, uses = longer, Counter(map(folded, longer))
        longer = [full if uses[folded(name)] > 1 else name for name, full in zip(names, source_files, strict=True)]
    return list(map(FreeNames().take, names))


def stem(source_file: str) -> str:
    name = source_file[:-3] if source_file.lower().endswith(".gz") else source_file
    return name[: len(name) - len(PurePosixPath(name).suffix)]
