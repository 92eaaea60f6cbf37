"""A feature table as its program saved it, turned into arrays."""

import os
from collections import Counter
from collections.abc import Iterable
from dataclasses import dataclass, replace
from itertools import islice
from pathlib import Path

import numpy as np

from fraggraph.chem.adduct import Adduct
from fraggraph.chem.elements import ELECTRON
from fraggraph.errors import FraggraphError
from fraggraph.spectra.compound import Floats
from fraggraph.spectra.feature_tables.layouts import Layout, header_score, layout_of
from fraggraph.spectra.feature_tables.numeric_columns import parse_cells, read_abundances
from fraggraph.spectra.feature_tables.rows import feature_rows, with_row_names
from fraggraph.spectra.feature_tables.run_columns import Columns, find_column
from fraggraph.spectra.formats.delimited import Row
from fraggraph.spectra.formats.numbers import decimal_mark
from fraggraph.spectra.formats.table import Table, fit_width, open_table
from fraggraph.spectra.formats.values import ion_if_any, parse_polarity
from fraggraph.spectra.limits import LONGEST_MINUTES, MAX_PRECURSOR_MZ
from fraggraph.spectra.problems import quote
from fraggraph.spectra.spectrum import StatedIon

# Column names as `plain_key` gives them, the most trusted first.
_ADDUCT_COLUMNS = ("adducttype", "adductionname", "adduct", "bestion", "ionidentitiesiin", "ions", "ion")
_POLARITY_COLUMNS = ("polarity", "ionmode")
# What R and its readers call the column of row names.
_UNNAMED = ("", "X", "...1")


@dataclass(frozen=True, eq=False)
class FeatureTable:
    """The features of a table. Each array and tuple but ``runs`` has an entry for each, in the table's order."""

    path: Path
    # The program that wrote it; empty for a table that only has an m/z and a time.
    program: str
    ids: tuple[str, ...]
    mz: Floats
    # What the column holds, which in MetaboScape's export for GNPS is the neutral mass.
    written_mz: Floats
    # NaN where the cell is empty.
    rt_seconds: Floats
    polarity: tuple[str | None, ...]
    runs: tuple[str, ...]
    # A row for each feature and a column for each run, with 0 where a cell is empty.
    abundances: Floats
    # For writing the table back: its file, and each feature's position among the file's rows.
    source: Table
    positions: tuple[int, ...]


def read_feature_table(path: str | os.PathLike[str], with_runs: bool = True) -> FeatureTable:
    """Each feature's id, m/z, retention time and abundances. Raises ``FraggraphError`` with the line and the fix.

    Unless ``with_runs``, the abundances are left out, which take nearly all of the memory.
    """
    path = Path(path)
    table, layout = _open(path)
    names, (mz_column, time_column) = table.names, _mz_and_time_columns(table, layout)
    ion_columns = find_column(names, *_ADDUCT_COLUMNS), find_column(names, *_POLARITY_COLUMNS)
    described = _id_column(names, layout), mz_column, time_column, *ion_columns
    rows = [_only(row, described) for row in feature_rows(table, mz_column, time_column)]
    ids, mz_cells, time_cells, adducts, polarities = zip(*(row.cells for row in rows), strict=True)
    positions, lines = tuple(row.position for row in rows), [row.line for row in rows]

    marks = Counter(map(decimal_mark, mz_cells))
    table = replace(table, decimal="," if marks[","] > marks["."] else ".")
    written_mz = parse_cells(table, mz_column, mz_cells, lines)
    if not (is_mz := (written_mz > 0) & (written_mz < 100 * MAX_PRECURSOR_MZ)).all():
        odd = is_mz.argmin()
        raise FraggraphError(f"{table.title}, line {lines[odd]}: {quote(mz_cells[odd])} is not an m/z; mend the cell")
    times = parse_cells(table, time_column, time_cells, lines)
    unit = next(unit for key, unit in layout.times.items() if find_column(names, key) == time_column)
    times *= unit or (1.0 if np.any(times > LONGEST_MINUTES) else 60.0)

    runs = _run_columns(table, layout) if with_runs else {}
    ions = [ion_if_any(cell.strip().removeprefix("ION=").partition(",")[0]) or StatedIon() for cell in adducts]
    is_neutral_mass = layout.program == "MetaboScape" and layout.mz == ("pepmass",)
    return FeatureTable(
        path=path,
        program=layout.program,
        ids=tuple(cell.strip() or str(number) for number, cell in enumerate(ids, 1)),
        mz=np.array(list(map(_ion_mz, written_mz, ions))) if is_neutral_mass else written_mz,
        written_mz=written_mz,
        rt_seconds=times.round(6),
        polarity=tuple(parse_polarity(cell) or ion.charge.polarity for cell, ion in zip(polarities, ions, strict=True)),
        runs=tuple(runs.values()),
        abundances=read_abundances(table, positions, list(runs)),
        source=table,
        positions=positions,
    )


def read_run_names(path: Path) -> list[str]:
    """The ``runs`` of a feature table, without the cost of reading its abundances."""
    return list(_run_columns(*_open(path)).values())


def _open(path: Path) -> tuple[Table, Layout]:
    """The table, and the layout of the program that wrote it."""
    table = open_table(path, f"feature table {path.name}", header_score)
    if not (layout := layout_of(table.names)):
        programs = "export it from MZmine, MS-DIAL, XCMS or MetaboScape, or name two columns mz and rt"
        raise FraggraphError(f"{table.title} has no header with an m/z and a retention time; {programs}")
    return with_row_names(table), layout


def _mz_and_time_columns(table: Table, layout: Layout) -> tuple[int, int]:
    return find_column(table.names, *layout.mz) or 0, find_column(table.names, *layout.times) or 0


def _run_columns(table: Table, layout: Layout) -> dict[int, str]:
    """The columns of abundances, each with its run's name. In a table of one run, that is the file's."""
    above = [fit_width(row.cells, len(table.names)) for row in islice(table.plain_rows(), table.header)]
    columns = Columns(above, table.names, lambda: feature_rows(table, *_mz_and_time_columns(table, layout)))
    runs = layout.runs(columns)
    return dict(zip(runs, _told_apart([name or table.path.stem for name in runs.values()]), strict=True))


def _told_apart(names: list[str]) -> list[str]:
    """The names, with `` (2)``, `` (3)`` and so on after a repeated one, as files from several folders give.

    >>> _told_apart(["a", "a", "b", "a (2)"])
    ['a', 'a (3)', 'b', 'a (2)']
    """
    written, distinct = set(names), dict[str, None]()
    for name in names:
        own, number = name, 1
        while own in distinct or (number > 1 and own in written):
            number += 1
            own = f"{name} ({number})"
        distinct[own] = None
    return list(distinct)


def _id_column(names: list[str], layout: Layout) -> int | None:
    """The program's column of ids, or else R's first column, which has no name."""
    column = find_column(names, *layout.ids)
    return 0 if column is None and names[0].strip() in _UNNAMED else column


def _only(row: Row, columns: Iterable[int | None]) -> Row:
    """The row with just the cells of these columns, and an empty one for a column that the table lacks."""
    return row._replace(cells=["" if column is None else row.cells[column] for column in columns])


def _ion_mz(neutral_mass: float, ion: StatedIon) -> float:
    """The m/z of a molecule's ion, or the mass itself where no adduct is stated."""
    if not ion.name:
        return neutral_mass
    adduct = Adduct.parse(ion.name)
    return (neutral_mass * adduct.multimer + adduct.shift.mass - adduct.charge * ELECTRON) / abs(adduct.charge)
