"""A study's runs with their types and groups: from the run sheet, and else from their names."""

from collections.abc import Sequence
from pathlib import Path
from typing import NamedTuple

from fraggraph.errors import FraggraphError
from fraggraph.spectra.files import InputFile
from fraggraph.spectra.formats import RUN_FORMATS
from fraggraph.spectra.study.run_matching import match_runs
from fraggraph.spectra.study.run_sheet import RunRow, read_run_sheet
from fraggraph.spectra.study.run_types import types_from_names

# A note names so many runs of a kind.
_MOST_NAMED = 10


class StudyRun(NamedTuple):
    """One injection: a column of a feature table, or a file of spectra."""

    name: str
    # `sample`, `blank`, `qc` or `standard`.
    sample_type: str = "sample"
    group: str = ""
    # What told the type: the `sheet`, or the run's `name`.
    type_from: str = "name"


def study_design(
    columns: Sequence[str], files: Sequence[InputFile], sheet: Path | None
) -> tuple[list[StudyRun], list[str]]:
    """The runs, and the notes on them. A bad sheet raises ``FraggraphError``.

    ``columns`` are the runs of the feature tables, and ``files`` the spectra that have no table. Of those, an mzML or
    mzXML file is a run. Any other may be an export of many runs, and is one only if the sheet names it.
    """
    possible = list(dict.fromkeys([*columns, *(file.sample for file in files)]))
    rows, unused = match_runs(read_run_sheet(sheet), possible) if sheet else ({}, [])
    if sheet and not rows:
        there = f"the runs are {_some(possible)}" if columns else f"the files are {_some(possible)}"
        fix = "" if columns else ". If its runs are the columns of a feature table, give that as feature_table"
        raise FraggraphError(f"run sheet {sheet.name} names none of the runs: it has {unused[0].run!r}; {there}{fix}")
    certain = {*columns, *rows, *(file.sample for file in files if file.format in RUN_FORMATS)}
    names = [name for name in possible if name in certain]
    runs = [_run(name, kind, rows.get(name)) for name, kind in zip(names, types_from_names(names), strict=True)]

    notes = []
    if sheet and unused:
        notes.append(f"run sheet {sheet.name}: no run is called {_some([row.run for row in unused])}")
    if sheet and (missing := [name for name in names if name not in rows]):
        notes.append(f"run sheet {sheet.name} has no row for {_some(missing)}")
    guessed = [run for run in runs if run.type_from == "name"]
    if guessed and (len(runs) > 1 or guessed[0].sample_type != "sample"):
        notes.append(_note_on_names(guessed))
    if any(run.sample_type in ("blank", "qc") and run.name not in columns for run in runs):
        notes.append(
            "without a feature table, a blank or QC has only the ions that were fragmented in it, and is compared only "
            "with the files of its own experiment"
        )
    return runs, notes


def _run(name: str, type_by_name: str, row: RunRow | None) -> StudyRun:
    if row and row.sample_type:
        return StudyRun(name, row.sample_type, row.group, "sheet")
    return StudyRun(name, type_by_name, row.group if row else "", "name")


def _note_on_names(runs: list[StudyRun]) -> str:
    """Which runs were taken for what."""
    blanks, qcs, samples = ([run.name for run in runs if run.sample_type == kind] for kind in ("blank", "qc", "sample"))
    found = f"blanks: {_some(blanks) or 'none'}; QCs: {_some(qcs) or 'none'}; samples: {len(samples)}"
    return f"the types of runs were read from their names ({found}). To set them, give a run sheet as `runs`"


def _some(names: list[str]) -> str:
    more = f" and {len(names) - _MOST_NAMED} more" if len(names) > _MOST_NAMED else ""
    return ", ".join(map(repr, names[:_MOST_NAMED])) + more
