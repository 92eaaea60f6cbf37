"""Tables of formulas that users write: suspect lists, and the true formulas of standards."""

from pathlib import Path

from fraggraph.spectra.formats.table import open_table
from fraggraph.spectra.formats.words import plain_key

# The earlier outranks the later.
_FORMULA_HEADERS = (
    "formula", "molecularformula", "molformula", "chemicalformula", "sumformula", "neutralformula", "msreadyformula",
    "elementalcomposition", "mf",
)  # fmt: skip


def read_formula_table(path: Path, title: str) -> dict[int, dict[str, str]]:
    """Each row's cells by column, under its line number. With no header, the first column is ``formula``."""
    table = open_table(path, title, lambda row: float(_formula_key(row) is not None))
    header = ["formula"]
    if table.header >= 0:
        formula = _formula_key(table.names)
        header = ["formula" if key == formula else key for key in map(_key, table.names)]
    # Without pandas, since every ranking job reads the suspects and would wait for its import.
    rows = table.body(table.plain_rows())
    return {row.line: dict(zip(header, map(str.strip, row.cells), strict=False)) for row in rows}


def _key(name: str) -> str:
    return plain_key(name[:100]).lstrip("#")


def _formula_key(row: list[str]) -> str | None:
    """The name of the column of formulas, if this row is a header that has one."""
    keys = set(map(_key, row))
    return next((key for key in _FORMULA_HEADERS if key in keys), None)
