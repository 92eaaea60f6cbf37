"""Which columns of a feature table hold a run's abundances, in each program's export.

Each ``*_runs`` function gives those columns in the table's order, with their runs' names. In a table of one run, that
name is empty.
"""

import re
from collections.abc import Callable, Iterator, Sequence
from itertools import islice
from typing import NamedTuple

from fraggraph.spectra.formats.delimited import Row
from fraggraph.spectra.formats.numbers import parse_number
from fraggraph.spectra.formats.words import is_absent, plain_key

# A column counts as numeric by its first filled cells, which are looked for in the first rows.
_SAMPLED_CELLS, _SAMPLED_ROWS = 50, 2000

# What the programs write about a feature, as opposed to a run.
_DESCRIPTIVE = re.compile(
    r"(?:row|fraggraph|alignment|annotation|correlation|neutral|isotop|mobility|ionmobility|delta|retention).*"
    r"|(?:average|avg|mean|median|std|stdev|sd|max|min)(?:int|intensity|mz|rt|rtmin|[0-9]?)|.*(?:meanintensity|score)"
    r"|(?:mz|rt)(?:med|min|max|meas|s|sec|seconds|minutes|range.*|width|ppm|mda)?|.*(?:rsd|mean|ppm|mda|ccs|ccs2)"
    r"|dataset[0-9]sd|[pq]val(?:ue)?|fold|foldchange|log2fold|tstat|anovap?|updown|npeaks|peakidx|mslevel|pcgroup"
    r"|peakgroup|feature(?:id|idx|group|number)?|id|index|no|mmeas|mass|pepmass|precursormz|charge|z|ccs.*|msigma|mob1k0"
    r"|msms|ions?|bestion|adducts?|name|formula|kegg|cas|aq|flags|include|partners|identifiedbyn|automs2verify|sn|fill"
    r"|sharedname|comments?|notes?|fwhm|polarity|ionmode|sample|"
)
_MSDIAL_FILE_TYPES = ("sample", "standard", "qc", "blank")
_LEGACY_RUN = re.compile(r"(.+?)[ ._]+peak[ ._](area|height)", re.IGNORECASE)
_DATAFILE_RUN = re.compile(r"datafile[:.](.+)[:.](area|height)", re.IGNORECASE)


class Columns(NamedTuple):
    """What tells the meaning of a table's columns. All rows are as wide as the header."""

    # The rows above the header, in which MS-DIAL and Progenesis label their columns.
    above: Sequence[Sequence[str]]
    names: Sequence[str]
    # Reads the features' rows from the file, anew at each call.
    features: Callable[[], Iterator[Row]]


def find_column(names: Sequence[str], *keys: str) -> int | None:
    """The column of the first of these keys that the header has. Keys are as ``plain_key`` gives them."""
    own = [plain_key(name).lstrip("#") for name in names]
    return next((own.index(key) for key in keys if key in own), None)


def single_run(table: Columns) -> dict[int, str]:
    """The one column of areas, or else of heights, in the peak list of a single run."""
    column = find_column(table.names, "area", "into", "height", "maxo")
    return {} if column is None else {column: ""}


def mzmine_runs(table: Columns) -> dict[int, str]:
    """The columns that name a run and its peak area, or else its peak height."""
    found = [_LEGACY_RUN.fullmatch(name.strip()) or _DATAFILE_RUN.fullmatch(name.strip()) for name in table.names]
    for measure in ("area", "height"):
        if runs := {at: match[1] for at, match in enumerate(found) if match and match[2].lower() == measure}:
            return runs
    return single_run(table) or _numeric_runs(table)


def msdial_runs(table: Columns) -> dict[int, str]:
    """The columns after the spectra, or after the labels of the rows above, without each class's mean and deviation."""
    labels = [at for row in table.above for at, cell in enumerate(row) if plain_key(cell) in ("class", "filetype")]
    last = find_column(table.names, "msmsspectrum") or min(labels, default=0)
    statistics = {at for row in table.above for at, cell in enumerate(row) if plain_key(cell) in ("average", "stdev")}
    numeric = {at: name for at, name in _numeric_runs(table).items() if at not in statistics}
    # Where the user has deleted or moved the spectra, a run is told by the file type above it.
    type_rows = [row for row in table.above if not last or plain_key(row[last]) == "filetype"]
    typed = [at for at in numeric if any(plain_key(row[at]) in _MSDIAL_FILE_TYPES for row in type_rows)]
    if typed and not 0 < last < max(typed):
        return {at: numeric[at] for at in typed}
    return {at: name for at, name in numeric.items() if at > last or not last}


def xcms_runs(table: Columns) -> dict[int, str]:
    """The columns after ``npeaks`` and after those that count, for each class of samples, the runs with a peak."""
    if (npeaks := find_column(table.names, "npeaks")) is None:
        return single_run(table) or _numeric_runs(table)

    def is_count(cell: str, most: float) -> bool:
        count = parse_number(cell.strip())
        return count is not None and count.is_integer() and count <= most

    first_run = len(table.names)
    for row in table.features():
        peaks = parse_number(row.cells[npeaks].strip()) or 0
        first_run = next((at for at in range(npeaks + 1, first_run) if not is_count(row.cells[at], peaks)), first_run)
    return _numeric_runs(table, first_run)


def metaboscape_runs(table: Columns) -> dict[int, str]:
    """The columns of numbers after ``MaxIntensity``, where the export has that."""
    return _numeric_runs(table, find_column(table.names, "maxintensity") or 0)


def progenesis_runs(table: Columns) -> dict[int, str]:
    """The first block of abundances. A row above the header names each block of columns at its first."""
    for row in table.above:
        blocks = [at for at, cell in enumerate(row) if cell.strip()]
        for start, stop in zip(blocks, [*blocks[1:], len(row)], strict=False):
            if plain_key(row[start]).endswith("abundance"):
                return {at: name for at, name in _numeric_runs(table, start).items() if at < stop}
    return _numeric_runs(table)


def _numeric_runs(table: Columns, start: int = 0) -> dict[int, str]:
    """The columns from ``start`` on that hold mostly numbers, and whose names are not those of a feature's facts."""
    # For each column, whether each of its first filled cells is a number.
    sampled = {at: list[bool]() for at, name in enumerate(table.names) if at >= start and not _is_descriptive(name)}
    wanting = list(sampled)
    for row in islice(table.features(), _SAMPLED_ROWS):
        for at in wanting:
            if not is_absent(cell := row.cells[at].strip()):
                sampled[at].append(parse_number(cell) is not None)
        if not (wanting := [at for at in wanting if len(sampled[at]) < _SAMPLED_CELLS]):
            break
    return {at: table.names[at].strip() for at, numeric in sampled.items() if 2 * sum(numeric) >= len(numeric) > 0}


def _is_descriptive(name: str) -> bool:
    """Whether a column's name is that of a fact about the feature, such as its charge, and not of a run."""
    # The key of a name in another script is empty, or a bare number.
    return name.isascii() and bool(_DESCRIPTIVE.fullmatch(plain_key(name).lstrip("#")))
