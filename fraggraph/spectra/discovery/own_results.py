"""Telling what a run of fraggraph wrote from the user's own files, which may lie in the same folders.

A file that could pass for spectra is told by its content. That needs no list of the run's files, so it holds for every
version of the results folder, and for a run that was killed.
"""

import os
import re
from pathlib import Path, PurePath

_TABLE_HEADER = re.compile(
    rb"sample\tcompound\t(?:source_file|rank)\t|(?:sample\tcompound|rank)\tformula\tadduct\tfragment\t"
    rb"|experiment\tmolecule\t|run\tsample_type\tgroup\ttype_from\n"
)
_TABLES = ("compounds.tsv", "candidates.tsv", "fragments.tsv", "molecules.tsv", "abundances.tsv", "runs.tsv")
# No spectra have these names.
_ENDINGS = {"trees": ".json", "graphs": ".jsonl.gz", "logs": ".log"}
_PAGES = ("run.json", "report.html")


def is_results_folder(folder: Path) -> bool:
    """Whether a run wrote its results here. A copy may have lost the hidden folder."""
    return os.path.isdir(folder / ".fraggraph") or (
        os.path.isfile(folder / "run.json") and is_results_table(folder / "compounds.tsv")
    )


def is_results_table(path: Path) -> bool:
    """Whether the file starts with the header of one of fraggraph's own tables."""
    return bool(_TABLE_HEADER.match(_start(path, 200)))


def written_by_run(path: Path, below: PurePath) -> bool:
    """Whether a run wrote this file. ``below`` is its path in a results folder."""
    top = below.parts[0]
    if len(below.parts) > 1:
        if top == "trees" and path.suffix == ".tsv":
            return is_results_table(path)
        return top in _ENDINGS and path.name.endswith(_ENDINGS[top])
    if top == "annotated.mgf":
        start = _start(path, 4096)
        return not start or (start.startswith(b"BEGIN IONS") and b"\nFORMULA_PROBABILITY=" in start)
    return top in _PAGES or (top in _TABLES and is_results_table(path))


def _start(path: Path, size: int) -> bytes:
    """A file's first bytes, or none if it cannot be read."""
    if not os.path.isfile(path):
        return b""
    try:
        with path.open("rb") as file:
            return file.read(size)
    except OSError:
        return b""
