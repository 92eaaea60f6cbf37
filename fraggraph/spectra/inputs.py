"""From a path to compounds: list the files, then read each."""

import os
from collections.abc import Iterable, Iterator
from dataclasses import dataclass
from pathlib import Path
from typing import NamedTuple

from fraggraph.errors import FraggraphError
from fraggraph.spectra.compound import Compound
from fraggraph.spectra.discovery import file_kinds, folders
from fraggraph.spectra.discovery.file_kinds import FoundFile
from fraggraph.spectra.discovery.sample_names import sample_names, shown_path
from fraggraph.spectra.discovery.sample_sheet import read_sheet
from fraggraph.spectra.discovery.sheet_paths import FileFinder
from fraggraph.spectra.files import InputFile, Tally, read_compounds
from fraggraph.spectra.formats import TITLES
from fraggraph.spectra.names import FreeNames
from fraggraph.spectra.overrides import Overrides
from fraggraph.windows import real_path

__all__ = ["InputFile", "Inputs", "Overrides", "Skipped", "Tally", "find_inputs", "read_compounds", "read_path"]

PathLike = str | os.PathLike[str]


class _FromSheet(NamedTuple):
    """What the sample sheet says of one file, with its paths resolved."""

    overrides: Overrides = Overrides()
    ms1_file: Path | None = None
    experiment: str | None = None
    feature_table: Path | None = None


class Skipped(NamedTuple):
    """A file that is not read, by its path below the spectra folder."""

    path: str
    reason: str


@dataclass(frozen=True)
class Inputs:
    """The files to read and those to skip, each sorted by its path below the spectra folder."""

    files: tuple[InputFile, ...]
    skipped: tuple[Skipped, ...]
    notes: tuple[str, ...] = ()


def find_inputs(
    path: PathLike, samples: PathLike | None = None, exclude: PathLike | Iterable[PathLike] | None = None
) -> Inputs:
    """List the spectra at or below ``path``, reading only the start of each file.

    ``exclude`` names folders or files that are no input; what a run wrote never is. Raises ``FraggraphError`` if
    the path is missing, if it holds no spectra, or if the sample sheet is bad.
    """
    root = Path(os.path.abspath(path))
    if not os.path.exists(root):
        raise FraggraphError(f"spectra: {path} does not exist")
    others = [exclude] if isinstance(exclude, str | os.PathLike) else exclude or []
    excluded = {real_path(other) for other in (*others, samples) if other}
    entries = {shown_path(entry.path, root): entry for entry in folders.walk(root, excluded)}
    named, notes = _apply_sheet(Path(os.path.abspath(samples)), root, entries) if samples else ({}, [])
    names = sorted(name for name, entry in entries.items() if entry.format)
    skipped = tuple(sorted(Skipped(name, entry.reason) for name, entry in entries.items() if not entry.format))
    if all(entries[name].format == file_kinds.EMPTY for name in names):
        raise FraggraphError(_no_spectra(path, names, skipped))
    # A file that the sheet does not join to an experiment stays out of it, even if their names are the same.
    experiments = FreeNames(row.experiment for row in named.values() if row.experiment)
    of_folder = {folder: experiments.take(f"{folder}/") for folder in sorted({_folder(name) for name in names})}
    found = []
    for name, sample in zip(names, sample_names(names), strict=True):
        entry, row = entries[name], named.get(name, _FromSheet())
        own = row.experiment or experiments.take(sample)
        joined = own if row.experiment or entry.path == root else of_folder[_folder(name)]
        given = row.overrides, row.ms1_file, own, joined, row.feature_table
        found.append(InputFile(entry.path, sample, name, entry.format or "", *given))
    return Inputs(tuple(found), skipped, tuple(notes))


def _folder(source_file: str) -> str:
    """The folder of a file below the spectra folder, which itself is a dot."""
    return source_file.rpartition("/")[0] or "."


def _no_spectra(path: PathLike, empty: list[str], skipped: tuple[Skipped, ...]) -> str:
    """The message for a path without spectra, which names the first file that was found there."""
    others = [*(Skipped(name, "empty") for name in empty), *skipped]
    seen = f" ({others[0].path}: {others[0].reason}{', and others' if others[1:] else ''})" if others else ""
    return f"no spectra in {path}{seen}; the formats are {', '.join(TITLES.values())}"


def read_path(path: PathLike, samples: PathLike | None = None, polarity: str = "auto") -> Iterator[Compound]:
    """Every compound at or below ``path``. Raises as ``find_inputs`` does, at once."""
    found = find_inputs(path, samples).files
    return (compound for input_file in found for compound in read_compounds(input_file, polarity))


def _apply_sheet(path: Path, root: Path, entries: dict[str, FoundFile]) -> tuple[dict[str, _FromSheet], list[str]]:
    """What the sheet says of each file, and its notes. ``entries`` learns which files are peak lists or MS1 files."""
    sheet = read_sheet(path)
    finder = FileFinder(dict(entries), (root if root.is_dir() else root.parent, path.parent))
    named: dict[str, _FromSheet] = {}
    surveys, tables = [], []
    for row in sheet.rows:
        name, found = finder.find(row.file, row.where)
        survey, ms1_file = finder.find(row.ms1_file, row.where) if row.ms1_file else (None, None)
        table, table_file = finder.find(row.feature_table, row.where) if row.feature_table else (None, None)
        surveys.append(survey)
        tables.append(table)
        said = _FromSheet(row.overrides, ms1_file, row.experiment, table_file)
        if name is None:
            sheet.notes.append(f"{row.where}: {found} is not among the spectra, so the row is not used")
        elif named.setdefault(name, said) != said:
            raise FraggraphError(f"{row.where}: an earlier row says otherwise of {name}; keep one row for each file")
        elif not entries[name].format and (
            row.overrides.precursor_mz or entries[name].reason != file_kinds.FEATURE_TABLE
        ):
            if not found.is_file():
                raise FraggraphError(f"{row.where}: {name} is not a file that can be read")
            entries[name] = FoundFile(found, file_kinds.classify(found, chosen=True).format or "peaklist")
    for survey in filter(None, surveys):
        # A sheet that lists every file of the folder has a row for the MS1 file too.
        if not (survey in named and (named[survey].overrides.precursor_mz or named[survey].ms1_file)):
            entries[survey] = FoundFile(entries[survey].path, None, "read as the MS1 file of another")
    for table in filter(None, tables):
        entries[table] = FoundFile(entries[table].path, None, "read as a feature table")
    return named, sheet.notes
