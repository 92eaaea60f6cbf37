"""An annotation as lines of the result tables. An absent value is an empty cell.

These tables are written compound by compound and never held whole, so their lines are joined here and not by pandas.
"""

from collections.abc import Iterable
from functools import lru_cache

from fraggraph.chem.formula import Formula
from fraggraph.export.losses import loss_name
from fraggraph.export.notation import atom_counts, precursor_charge
from fraggraph.results.annotation import Annotation, Tree
from fraggraph.results.names import NOTE_SEPARATOR, to_cell, tree_path
from fraggraph.results.numbers import (
    intensity_text,
    mz_text,
    ppm_text,
    rounded,
    score_text,
    seconds_text,
    share_text,
    weight_text,
)
from fraggraph.results.twins import for_each_tree

_FRAGMENT_COLUMNS = (
    "fragment", "ion_formula", "mz", "intensity", "error_ppm", "parent", "parent_formula", "loss", "loss_name",
    "weight",
)  # fmt: skip
TREE_COLUMNS = ("rank", "formula", "adduct", *_FRAGMENT_COLUMNS, "probability", "charge")
COLUMNS = {
    "compounds": (
        "sample", "compound", "source_file", "precursor_mz", "rt_seconds", "polarity", "n_peaks", "status", "reason",
        "notes", "formula", "adduct", "ion_formula", "score", "probability", "explained_peaks", "explained_intensity",
        "optimal", "tree", "error_ppm", "name", "charge", "isotope", "ion_probability", "q_value", "listed", "molecule",
        "role", "experiment", "kind",
    ),
    "candidates": ("sample", "compound", "rank", "formula", "adduct", "score", "probability", "optimal"),
    "fragments": (
        "sample", "compound", "formula", "adduct", *_FRAGMENT_COLUMNS, "total_loss", "total_loss_name",
        "probability", "charge",
    ),
}  # fmt: skip


def text_cell(text: str | None) -> str:
    """Users' text as a cell that no spreadsheet runs as a formula, quoted as in CSV if it holds a quotation mark."""
    cell = to_cell(text)
    return '"' + cell.replace('"', '""') + '"' if '"' in cell else cell


def flag(value: bool) -> str:
    return "true" if value else "false"


def compound_kind(annotation: Annotation) -> str:
    """``molecule``, ``salt_cluster`` or ``background``, and empty with no answer. Older results have only molecules."""
    return (annotation.kind or "molecule") if annotation.trees else ""


def line(cells: Iterable[str]) -> str:
    return "\t".join(cells) + "\n"


def table_lines(annotation: Annotation) -> dict[str, str]:
    """The compound's lines in each table of ``COLUMNS``."""
    key = f"{text_cell(annotation.sample)}\t{text_cell(annotation.compound)}\t"
    cells = _compound_cells(annotation)
    return {
        "compounds": key + line(cells.get(column, "") for column in COLUMNS["compounds"][2:]),
        "candidates": "".join(
            key + line(_candidate_cells(rank, tree)) for rank, tree in enumerate(annotation.trees, 1)
        ),
        "fragments": "".join([key + text for tree in annotation.trees[:1] for text in fragment_lines(tree)]),
    }


def tree_tsv(annotation: Annotation) -> str:
    """The table beside the tree JSON: a row for each fragment of each candidate."""
    parts = [line(TREE_COLUMNS)]
    for rank, (tree, lines) in enumerate(for_each_tree(annotation.trees, _fragment_rows), 1):
        key = f"{rank}\t{tree.formula}\t{tree.adduct}\t"
        parts += [key, key.join(lines)]
    return "".join(parts)


def fragment_lines(tree: Tree) -> list[str]:
    """The tree's lines of ``fragments.tsv``, less the columns that name the compound."""
    key = f"{tree.formula}\t{tree.adduct}\t"
    return [key + text for text in _fragment_rows(tree, with_totals=True)]


def total_loss(precursor: str, fragment: str) -> str:
    """The formula of all that the precursor ion has lost on its way to the fragment."""
    part = atom_counts(fragment)
    return _hill_formula(tuple([(symbol, n - part.get(symbol, 0)) for symbol, n in atom_counts(precursor).items()]))


def _compound_cells(annotation: Annotation) -> dict[str, str]:
    """The compound's row of ``compounds.tsv`` by column, without the columns that are empty for want of a formula."""
    cells = {
        "source_file": text_cell(annotation.source_file),
        "precursor_mz": str(rounded(annotation.precursor_mz, 20) or ""),
        "rt_seconds": seconds_text(annotation.rt_seconds),
        "polarity": annotation.polarity or "",
        "n_peaks": str(len(annotation.peaks)) if annotation.peaks or annotation.status == "no_peaks" else "",
        "status": annotation.status,
        "reason": text_cell(annotation.reason),
        "notes": text_cell(NOTE_SEPARATOR.join(annotation.notes)),
        "name": text_cell(annotation.name),
        "charge": str(precursor_charge(annotation) or ""),
        "ion_probability": score_text(annotation.ion_probability),
        "q_value": score_text(annotation.q_value),
        "molecule": text_cell(annotation.molecule),
        "role": annotation.role or "",
        "experiment": text_cell(annotation.experiment),
        "kind": compound_kind(annotation),
    }
    if not annotation.trees:
        return cells
    best = annotation.trees[0]
    return cells | {
        "formula": best.formula,
        "adduct": best.adduct,
        "ion_formula": best.ion_formula,
        "score": score_text(best.score),
        "probability": score_text(best.probability),
        "explained_peaks": str(best.explained_peaks),
        "explained_intensity": score_text(best.explained_intensity),
        "optimal": flag(best.optimal),
        "tree": text_cell(tree_path(annotation.sample, annotation.compound)),
        "error_ppm": ppm_text(best.fragments[0].error_ppm),
        "isotope": str(best.isotope),
        "listed": flag(best.listed),
    }


def _candidate_cells(rank: int, tree: Tree) -> list[str]:
    score, probability = score_text(tree.score), score_text(tree.probability)
    return [str(rank), tree.formula, tree.adduct, score, probability, flag(tree.optimal)]


def _fragment_rows(tree: Tree, with_totals: bool = False) -> list[str]:
    """Each fragment's line, from the column ``fragment`` on. ``with_totals`` adds its loss from the precursor."""
    root, by_id = tree.fragments[0], {fragment.id: fragment for fragment in tree.fragments}
    incoming = {loss.target: loss for loss in tree.losses}
    lines = []
    for fragment in tree.fragments:
        arc, total = "\t\t\t\t", ""
        if loss := incoming.get(fragment.id):
            parent = by_id[loss.source]
            name = loss_name(loss.formula, parent.charge - fragment.charge)
            arc = f"{parent.id}\t{parent.ion_formula}\t{loss.formula}\t{name}\t{weight_text(loss.weight)}"
        if with_totals:
            lost = total_loss(root.ion_formula, fragment.ion_formula)
            total = f"\t{lost}\t{loss_name(lost, root.charge - fragment.charge)}"
        lines.append(
            f"{fragment.id}\t{fragment.ion_formula}\t{mz_text(fragment.mz)}\t{intensity_text(fragment.intensity)}\t"
            f"{ppm_text(fragment.error_ppm)}\t{arc}{total}\t{share_text(fragment.probability)}\t{fragment.charge}\n"
        )
    return lines


@lru_cache(maxsize=8192)
def _hill_formula(counts: tuple[tuple[str, int], ...]) -> str:
    return str(Formula(dict(counts)))
