"""The numbers in a feature table's columns. A cell that holds none is refused, with its line."""

import math
from collections.abc import Sequence
from contextlib import suppress

import numpy as np

from fraggraph.errors import FraggraphError
from fraggraph.spectra.compound import Floats
from fraggraph.spectra.formats.numbers import parse_number
from fraggraph.spectra.formats.table import Chunk, Table
from fraggraph.spectra.formats.words import is_absent
from fraggraph.spectra.problems import quote


def read_abundances(table: Table, positions: Sequence[int], columns: Sequence[int]) -> Floats:
    """The areas or heights in these rows and columns, which are in the file's order. Empty or negative ones are 0."""
    # A row for each feature and a column for each run. Only this array is ever held whole.
    abundances, start = np.zeros((len(positions), len(columns))), 0
    for chunk in table.chunks(set(positions)) if columns else ():
        abundances[start : start + len(chunk.rows)] = np.nan_to_num(_chunk_numbers(table, chunk, columns)).clip(0)
        start += len(chunk.rows)
    return abundances


def _chunk_numbers(table: Table, chunk: Chunk, columns: Sequence[int]) -> Floats:
    """The numbers in these columns of a chunk, with NaN where there is none.

    pandas parses the columns of plain numbers. Those with decimal commas, thousands or a fault go cell by cell.
    """
    values = np.full((len(chunk.rows), len(columns)), math.nan)
    parsed = np.zeros(len(columns), bool)
    if table.decimal == ".":
        frame = chunk.numbers(columns)
        parsed[:] = [dtype.kind in "iuf" for dtype in frame.dtypes]
        values[:, parsed] = frame.loc[:, parsed].to_numpy(np.float64)
        parsed &= ~np.isinf(values).any(axis=0)
    if others := np.flatnonzero(~parsed).tolist():
        text, lines = chunk.text([columns[index] for index in others]), [row.line for row in chunk.rows]
        for index in others:
            values[:, index] = parse_cells(table, columns[index], text[columns[index]].tolist(), lines)
    return values


def parse_cells(table: Table, column: int, cells: Sequence[str], lines: Sequence[int]) -> Floats:
    """The numbers in cells of one column, with NaN where there is none. ``lines`` are the cells' lines in the file."""
    cells = [cell.strip() for cell in cells]
    if table.decimal == ".":
        with suppress(ValueError):
            if not np.isinf(values := np.array([float(cell or "nan") for cell in cells])).any():
                return values
    values = np.full(len(cells), math.nan)
    for index, cell in enumerate(cells):
        if not is_absent(cell):
            if (value := parse_number(cell, table.decimal)) is None or math.isinf(value):
                fault = f"{quote(cell)} under {quote(table.names[column])} is not a number"
                raise FraggraphError(f"{table.title}, line {lines[index]}: {fault}; mend or empty it")
            values[index] = value
    return values
