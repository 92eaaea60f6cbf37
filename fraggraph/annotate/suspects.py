"""Reading a suspect list: formulas that the user expects to find."""

import csv
import re
from functools import lru_cache
from pathlib import Path
from typing import NamedTuple

import numpy as np

from fraggraph.annotate.scoring import Floats
from fraggraph.chem.formula import Formula
from fraggraph.errors import FraggraphError

_HEADERS = {"formula", "molecularformula", "molformula", "chemicalformula", "sumformula"}


class Suspects(NamedTuple):
    """By rising mass."""

    formulas: tuple[Formula, ...] = ()
    mass: Floats = np.zeros(0)

    def near(self, mass: float, tolerance: float) -> tuple[Formula, ...]:
        return self.formulas[slice(*np.searchsorted(self.mass, [mass - tolerance, mass + tolerance]))]


def load_suspects(path: str | None) -> Suspects:
    """One formula on each line, or a table with a column named ``formula``. Lines that start with # are comments."""
    if not path:
        return Suspects()
    file = Path(path).absolute()
    if not file.is_file():
        raise FraggraphError(f"suspects: {path} is not a file")
    return _read(file, file.stat().st_mtime_ns, file.stat().st_size)


@lru_cache(maxsize=2)
def _read(file: Path, *_state: int) -> Suspects:
    data = file.read_bytes()
    text = data.decode("utf-16" if data[:2] in (b"\xff\xfe", b"\xfe\xff") else "utf-8-sig", errors="replace")
    lines = [
        (n, line) for n, line in enumerate(text.splitlines(), 1) if line.strip(" \t,;") and line.lstrip()[0] != "#"
    ]
    delimiter, column = "\t", 0
    for position, (_, line) in enumerate(lines[:20]):
        mark = max("\t;,", key=line.count)
        names = [re.sub("[^a-z]", "", cell.lower()) for cell in _cells(line, mark)]
        if named := [index for index, name in enumerate(names) if name in _HEADERS]:
            delimiter, column, lines = mark, named[0], lines[position + 1 :]
            break
    else:
        delimiter = max("\t;,", key=lines[0][1].count) if lines else delimiter
    formulas = set()
    for number, line in lines:
        cell = "".join(_cells(line, delimiter)[column : column + 1]).strip()
        try:
            formulas |= {Formula.parse(cell.rstrip("+-"))} if cell else set()
        except FraggraphError as error:
            raise FraggraphError(f"suspects: {file}, line {number}: {error}") from None
    if not formulas:
        raise FraggraphError(f"suspects: {file} holds no formula")
    ordered = sorted(formulas, key=lambda formula: (formula.mass, str(formula)))
    return Suspects(tuple(ordered), np.array([formula.mass for formula in ordered]))


def _cells(line: str, delimiter: str) -> list[str]:
    try:
        return next(csv.reader([line], delimiter=delimiter))
    except csv.Error:
        return line.split(delimiter)
