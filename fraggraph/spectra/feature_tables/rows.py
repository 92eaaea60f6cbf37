"""Which rows of a feature table are features, and whether they are whole."""

import re
from collections.abc import Iterator
from dataclasses import replace

from fraggraph.errors import FraggraphError
from fraggraph.spectra.formats.delimited import Row
from fraggraph.spectra.formats.numbers import parse_number
from fraggraph.spectra.formats.table import Table, fit_width
from fraggraph.spectra.formats.words import is_absent

_FOOTER = re.compile(r"(?:grand )?(?:totals?|sum|mean|average|median):?", re.IGNORECASE)


def with_row_names(table: Table) -> Table:
    """The table with an empty first name in its header if, as from R's ``write.table``, each row has one cell more."""
    last_column_filled = False
    for row in table.body():
        if len(row.cells) != len(table.names) + 1:
            return table
        last_column_filled |= bool(row.cells[-1].strip())
    return replace(table, names=["", *table.names]) if last_column_filled else table


def feature_rows(table: Table, mz_column: int, time_column: int) -> Iterator[Row]:
    """The features' rows, each as wide as the header. A total, a remark or a row of units is no feature.

    Raises ``FraggraphError`` for a row with too many cells, a file that is cut, and a table without features.
    """
    named_width = max(number for number, name in enumerate(table.names, 1) if name.strip())
    last, feature_count, short_count = None, 0, 0
    for row in table.body():
        if any(map(str.strip, row.cells[named_width:])):
            fix = f"put values that hold {table.delimiter!r} in quotes"
            raise FraggraphError(f"{table.title}, line {row.line} has more cells than the header; {fix}")
        cells = fit_width(row.cells, len(table.names))
        measured = not (is_absent(cells[mz_column].strip()) and is_absent(cells[time_column].strip()))
        has_numbers = any(parse_number(cell.strip()) is not None for cell in cells)
        if measured and has_numbers and not _FOOTER.fullmatch(cells[0].strip()):
            last, feature_count, short_count = row, feature_count + 1, short_count + (len(row.cells) < named_width)
            yield row._replace(cells=cells)
    if last is None:
        raise FraggraphError(f"{table.title} has no features below its header; export it again")
    only_last_is_short = feature_count > 1 and short_count == 1 and len(last.cells) < named_width
    if only_last_is_short and not table.ends_in_newline:
        cut = f"has {len(last.cells)} cells of {named_width}, so the file is cut; export or copy it again"
        raise FraggraphError(f"{table.title}, line {last.line} {cut}")
