"""An annotation as rows of the result tables. Every cell is text, and an absent value is empty."""

from functools import lru_cache

from fraggraph.annotate.result import Annotation, Tree
from fraggraph.chem.formula import Formula
from fraggraph.export.losses import LOSS_NAMES
from fraggraph.export.names import to_cell, tree_path
from fraggraph.export.tree_json import (
    INTENSITY_DECIMALS,
    MZ_DECIMALS,
    PPM_DECIMALS,
    SCORE_DECIMALS,
    WEIGHT_DECIMALS,
    rounded,
)

Row = list[str]

_FRAGMENT = (
    "fragment", "ion_formula", "mz", "intensity", "error_ppm", "parent", "parent_formula", "loss", "loss_name",
    "weight",
)  # fmt: skip
TREE_COLUMNS = ("rank", "formula", "adduct", *_FRAGMENT)
COLUMNS = {
    "compounds": (
        "sample", "compound", "source_file", "precursor_mz", "rt_seconds", "polarity", "n_peaks", "status", "reason",
        "notes", "formula", "adduct", "ion_formula", "score", "probability", "explained_peaks", "explained_intensity",
        "optimal", "tree", "error_ppm", "name",
    ),
    "candidates": ("sample", "compound", "rank", "formula", "adduct", "score", "probability", "optimal"),
    "fragments": ("sample", "compound", "formula", "adduct", *_FRAGMENT, "total_loss", "total_loss_name"),
}  # fmt: skip
NOTE_SEPARATOR = "; "

_parse = lru_cache(maxsize=4096)(Formula.parse)


def table_rows(annotation: Annotation) -> dict[str, list[Row]]:
    """The compound's rows in each table of ``COLUMNS``."""
    key = [to_cell(annotation.sample), to_cell(annotation.compound)]
    return {
        "compounds": [key + _compound(annotation)],
        "candidates": [key + _candidate(rank, tree) for rank, tree in enumerate(annotation.trees, 1)],
        "fragments": [key + row for tree in annotation.trees[:1] for row in fragment_rows(tree)],
    }


def tree_tsv(annotation: Annotation) -> str:
    """The table beside the tree JSON: a row for each fragment of each candidate."""
    rows = [[str(rank), *row] for rank, tree in enumerate(annotation.trees, 1) for row in _fragments(tree)]
    return "".join("\t".join(row) + "\n" for row in [TREE_COLUMNS, *rows])


def _compound(annotation: Annotation) -> Row:
    given = [
        to_cell(annotation.source_file),
        _number(annotation.precursor_mz, 20),
        _number(annotation.rt_seconds, 6),
        annotation.polarity or "",
        str(len(annotation.peaks)) if annotation.peaks or annotation.status == "no_peaks" else "",
        annotation.status,
        to_cell(annotation.reason),
        to_cell(NOTE_SEPARATOR.join(annotation.notes)),
    ]
    if not annotation.trees:
        return [*given, *[""] * 10, to_cell(annotation.name)]
    best = annotation.trees[0]
    return [
        *given,
        best.formula,
        best.adduct,
        best.ion_formula,
        _number(best.score, SCORE_DECIMALS),
        _number(best.probability, SCORE_DECIMALS),
        str(best.explained_peaks),
        _number(best.explained_intensity, SCORE_DECIMALS),
        _flag(best.optimal),
        tree_path(annotation.sample, annotation.compound),
        _number(best.fragments[0].error_ppm, PPM_DECIMALS),
        to_cell(annotation.name),
    ]


def _candidate(rank: int, tree: Tree) -> Row:
    score, probability = _number(tree.score, SCORE_DECIMALS), _number(tree.probability, SCORE_DECIMALS)
    return [str(rank), tree.formula, tree.adduct, score, probability, _flag(tree.optimal)]


def _fragments(tree: Tree) -> list[Row]:
    formulas = {fragment.id: fragment.ion_formula for fragment in tree.fragments}
    incoming = {
        loss.target: [
            str(loss.source),
            formulas[loss.source],
            loss.formula,
            LOSS_NAMES.get(loss.formula, ""),
            _number(loss.weight, WEIGHT_DECIMALS),
        ]
        for loss in tree.losses
    }
    return [
        [
            tree.formula,
            tree.adduct,
            str(fragment.id),
            fragment.ion_formula,
            _number(fragment.mz, MZ_DECIMALS),
            _number(fragment.intensity, INTENSITY_DECIMALS),
            _number(fragment.error_ppm, PPM_DECIMALS),
            *incoming.get(fragment.id, [""] * 5),
        ]
        for fragment in tree.fragments
    ]


def fragment_rows(tree: Tree) -> list[Row]:
    precursor = _parse(tree.fragments[0].ion_formula)
    totals = [_difference(precursor, _parse(fragment.ion_formula)) for fragment in tree.fragments]
    return [[*row, total, LOSS_NAMES.get(total, "")] for row, total in zip(_fragments(tree), totals, strict=True)]


def _difference(whole: Formula, part: Formula) -> str:
    return str(Formula({symbol: whole[symbol] - part[symbol] for symbol in whole}))


def _number(value: float | None, decimals: int) -> str:
    number = rounded(value, decimals)
    return "" if number is None else repr(number)


def _flag(value: bool) -> str:
    return "true" if value else "false"
