"""Standards: compounds whose formula is known."""

import hashlib
from collections import Counter
from collections.abc import Iterable
from contextlib import suppress
from dataclasses import dataclass, replace
from functools import cache
from os import PathLike
from pathlib import Path

from fraggraph.chem.adduct import Adduct
from fraggraph.chem.formula import Formula
from fraggraph.chem.ion_types import ion_types
from fraggraph.errors import FraggraphError
from fraggraph.spectra.compound import Compound
from fraggraph.spectra.formats.formula_table import read_formula_table
from fraggraph.spectra.inputs import read_path

# The formulas are split into so many parts, so that each can be searched with counts made on the others.
FOLDS = 5
# A standard whose precursor is further off than this share of its m/z, 50 ppm, is taken to be mislabelled.
_MOST_ERROR = 50e-6
# Where none is stated, the adduct is the first usual one that fits the precursor within this distance.
_ADDUCT_TOLERANCE_DA = 0.02


@dataclass(frozen=True, eq=False)
class Standard:
    """A compound with its true formula and adduct. The compound itself states no formula."""

    compound: Compound
    formula: Formula
    # None where the file gives none and no usual one fits the precursor.
    adduct: Adduct | None
    lab: str = ""
    # `raw`; `cleaned`, if only explained peaks were kept; or `theoretical`, if their m/z were computed too.
    peak_list: str = "raw"
    is_simulated: bool = False


def read_standards(
    paths: Iterable[str | PathLike[str]], truth: str | PathLike[str] | None = None
) -> tuple[list[Standard], Counter[str]]:
    """The compounds that have a formula, in their file or in the ``truth`` table, and why the others were left out."""
    table = _read_truth(truth) if truth else {}
    standards, left_out = [], Counter[str]()
    for path in paths:
        for compound in read_path(path):
            row = table.get((compound.sample, compound.id)) or table.get(("", compound.id), {})
            text = row.get("formula") if truth else compound.formula
            try:
                formula = Formula.parse_stated(text or "")
                adduct = _adduct(compound, formula, row.get("adduct") or compound.adduct)
            except FraggraphError:
                left_out["unreadable formula or adduct" if text else "no formula"] += 1
                continue
            lab = row.get("lab") or compound.metadata.get("lab", "")
            peak_list = (row.get("peaklist") or compound.metadata.get("peak_list", "raw")).lower()
            standards.append(Standard(replace(compound, formula=None), formula, adduct, lab, peak_list))
    if not standards:
        where = f"is named in {truth}" if truth else "states a formula; add FORMULA to the records, or give --truth"
        raise FraggraphError(f"no compound {where}")
    return standards, left_out


def read_formula_list(path: str | PathLike[str]) -> list[Formula]:
    """The formulas at the start of each line, or in a column named ``formula``. Other rows are passed over."""
    formulas = []
    for row in read_formula_table(Path(path), "formulas").values():
        with suppress(FraggraphError):
            formulas.append(Formula.parse_stated(row.get("formula", "")))
    if not formulas:
        raise FraggraphError(f"formulas: {path} holds no formula")
    return formulas


@cache
def fold_of(formula: Formula | None, folds: int = FOLDS) -> int:
    """The fold, from 0, by a hash of the formula: all spectra of a compound and its isomers are held out together."""
    return hashlib.sha256(str(formula).encode()).digest()[0] % folds


def is_usable(standard: Standard) -> bool:
    """Whether it has peaks, and a formula within 50 ppm of its precursor."""
    compound, adduct = standard.compound, standard.adduct
    if compound.status != "ok" or adduct is None or not compound.precursor_mz:
        return False
    return abs(compound.precursor_mz - adduct.mz(standard.formula)) < _MOST_ERROR * adduct.mz(standard.formula)


def _adduct(compound: Compound, formula: Formula, stated: str | None) -> Adduct | None:
    """The stated adduct, or else a usual one that fits the precursor, if there is one."""
    if stated:
        return Adduct.parse(stated)
    usual = ion_types(compound.polarity or "positive")
    mz = compound.precursor_mz or 0
    return next((adduct for adduct in usual if abs(adduct.mz(formula) - mz) < _ADDUCT_TOLERANCE_DA), None)


def _read_truth(path: str | PathLike[str]) -> dict[tuple[str, str], dict[str, str]]:
    """The table's rows by sample and compound. The sample is empty where the table names none."""
    rows = read_formula_table(Path(path), "truth").values()
    if not any("compound" in row for row in rows):
        raise FraggraphError(f"truth: {path} needs a header with the columns compound and formula, and rows below it")
    return {(row.get("sample", ""), row.get("compound", "")): row for row in rows}
