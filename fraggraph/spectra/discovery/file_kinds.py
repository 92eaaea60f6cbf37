"""Whether a file holds spectra and in which format, by its extension and its first lines."""

import os
from pathlib import Path, PurePosixPath
from typing import NamedTuple

from fraggraph.spectra import formats
from fraggraph.spectra.discovery import own_results
from fraggraph.spectra.feature_tables.layouts import is_feature_table
from fraggraph.spectra.study.run_sheet import is_run_sheet

# These stand in for a format, and give the file a row that says why it cannot be read.
VENDOR, EMPTY = "vendor", "empty"
FEATURE_TABLE = "a feature table; it is used where feature_table names it"
# Files of these kinds hold spectra only if their content says so.
_GENERAL = {".txt", ".csv", ".tsv", ".tab", ".dat", ".asc", ".xy", ".xml", ".mb", ".massbank", ".nist", ".mspec", ""}
_VENDOR_FILES = {".raw", ".wiff", ".wiff2", ".lcd", ".qgd", ".baf", ".tdf", ".tsf", ".yep", ".t2d", ".uep"}
_ADVICE = (
    ({".zip", ".tar", ".tgz", ".7z", ".rar", ".bz2", ".xz", ".zst"}, "an archive; unpack it if it holds spectra"),
    ({".mzmlb", ".mz5", ".mzdata", ".cdf", ".ms2", ".cef"}, "a format that is not read; convert it to mzML or MGF"),
    ({".xlsx", ".xls", ".ods"}, "a spreadsheet; save it as CSV if it is a peak list"),
)


class FoundFile(NamedTuple):
    """A file or vendor's folder with its format, or with the reason why it is skipped."""

    path: Path
    format: str | None
    reason: str = ""


def classify(path: Path, chosen: bool = False) -> FoundFile:
    """A file's format, or why it is skipped. Its content outranks its extension.

    A file that the user has ``chosen`` is looked into whatever its name.
    """
    suffix = extension(path.name)
    if suffix in _VENDOR_FILES or os.path.isdir(path):
        return FoundFile(path, VENDOR)
    by_extension = formats.BY_EXTENSION.get(suffix)
    if not (by_extension or chosen or suffix in _GENERAL):
        reason = next((advice for suffixes, advice in _ADVICE if suffix in suffixes), "not a spectrum file")
        return FoundFile(path, None, reason)
    if not os.path.isfile(path):
        # A broken link to spectra gets its row when it is read.
        return FoundFile(path, None if os.path.exists(path) else by_extension, "not a regular file")
    head = formats.read_head(path)
    by_content = formats.recognize(head)
    if suffix == ".mat" and head.startswith("MATLAB"):
        return FoundFile(path, None, "a MATLAB file, not one of MS-DIAL")
    if not head.strip() and os.path.getsize(path) < 100 and os.access(path, os.R_OK):
        return FoundFile(path, EMPTY) if by_extension else FoundFile(path, None, "empty")
    if by_content == "peaklist" and own_results.is_results_table(path):
        return FoundFile(path, None, "a table of fraggraph's results")
    if by_content in (None, "peaklist") and is_feature_table(head):
        return FoundFile(path, None, FEATURE_TABLE)
    if by_content in (None, "peaklist") and not by_extension and is_run_sheet(head):
        return FoundFile(path, None, "a run sheet; it is used where runs names it")
    # These signs are too weak to overrule an extension, unless the file has nothing but peaks.
    if by_extension and by_content in (None, "peaklist", "msp" if by_extension == "mat" else None):
        only_peaks = by_content == "peaklist" and not any(mark in head for mark in "=:>")
        return FoundFile(path, by_content if only_peaks else by_extension)
    return FoundFile(path, by_content, "" if by_content else "holds no spectra in a known format")


def extension(name: str) -> str:
    """A file's extension in lower case, and without .gz."""
    return PurePosixPath(name.lower().removesuffix(".gz")).suffix
