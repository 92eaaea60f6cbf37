"""The user's own feature table, with the answers in new columns at its right."""

import codecs
import csv
import io
from collections.abc import Sequence
from itertools import compress, count
from typing import Any, NamedTuple

from fraggraph.export.families import families
from fraggraph.export.molecules import molecule_mass
from fraggraph.export.rows import flag
from fraggraph.results.annotation import Annotation
from fraggraph.results.names import NOTE_SEPARATOR, to_cell
from fraggraph.results.numbers import score_text
from fraggraph.spectra.feature_tables import FeatureTable, match_rows
from fraggraph.spectra.formats.table import fit_width

PREFIX = "fraggraph_"
ADDED_COLUMNS = (
    "formula", "adduct", "probability", "q_value", "ion_formula", "ion_probability", "error_ppm", "isotope", "listed",
    "molecule", "mass", "role", "link_probability", "status", "sample", "compound", "notes", "kind",
)  # fmt: skip

_Cells = dict[str, Any]


class _AnsweredIon(NamedTuple):
    """What ``match_rows`` reads, and the cells for its row."""

    id: str
    sample: str
    precursor_mz: float | None
    polarity: str | None
    rt_seconds: float | None
    cells: _Cells


def annotated_table(table: FeatureTable, compounds: Sequence[Annotation]) -> tuple[bytes, int]:
    """The file in its own encoding, delimiter and decimal mark, and how many of its features got a formula.

    It is copied a row at a time, with its titles and blank rows, so its cells are never held all at once.
    """
    answers, source = _answers(table, compounds), table.source
    # The new cells, by the position of their row in the file.
    added = {source.header: [PREFIX + column for column in ADDED_COLUMNS]}
    for feature, cells in answers.items():
        added[table.positions[feature]] = [_cell(cells.get(column), source.decimal) for column in ADDED_COLUMNS]
    width, kept = _own_columns(table)
    content = io.BytesIO()
    text = codecs.getwriter(source.encoding)(content, "backslashreplace")
    writer = csv.writer(text, delimiter=source.delimiter, lineterminator=source.newline)
    for row in source.plain_rows():
        own, ours = fit_width(row.cells, width), added.get(row.position, [""] * len(ADDED_COLUMNS))
        writer.writerow([*(own[column] for column in kept), *ours, *row.cells[width:]] if any(row.cells) else [])
    return content.getvalue(), sum("formula" in cells for cells in answers.values())


def _own_columns(table: FeatureTable) -> tuple[int, list[int]]:
    """The number of cells in the widest of the header and the features' rows, and which of those columns to keep."""
    source, features = table.source, set(table.positions)
    width, filled = len(source.names), set[int]()
    for row in source.plain_rows():
        width = max(width, len(row.cells) if row.position in features else 0)
        filled.update(compress(count(), row.cells))
    # A table that was annotated before loses its old answers. MZmine ends each line with a delimiter.
    kept = [column for column, name in enumerate(fit_width(source.names, width)) if not name.startswith(PREFIX)]
    return width, kept if kept[-1] in filled else kept[:-1]


def _answers(table: FeatureTable, compounds: Sequence[Annotation]) -> dict[int, _Cells]:
    """By the feature's index. Where several compounds are one feature, the surest speaks."""
    features = [
        _AnsweredIon(one.compound, one.sample, one.precursor_mz, one.polarity, one.rt_seconds, _compound_cells(one))
        for one in compounds
        if not one.trees
    ]
    for molecule, ions in families(compounds):
        main = molecule.main
        for ion in ions:
            link_probability = ion.link and ion.link.probability
            cells = {"formula": main.formula, "adduct": ion.adduct, "isotope": ion.isotope, "molecule": main.molecule}
            cells |= {"role": ion.role, "link_probability": link_probability, "listed": main.listed, "kind": main.kind}
            if ion.annotation:
                cells |= _compound_cells(ion.annotation)
            else:
                # It is right only if the molecule and the link both are.
                cells |= {"status": "no_msms", "probability": main.probability * (link_probability or 0)}
            cells["mass"] = molecule_mass(str(cells["formula"]))
            polarity = "negative" if ion.adduct.endswith("-") else "positive"
            features.append(_AnsweredIon(ion.id, ion.sample, ion.mz, polarity, ion.rt_seconds, cells))
    matched = [(row, feature.cells) for row, feature in zip(match_rows(table, features), features, strict=True)]
    matched.sort(key=lambda pair: (pair[1]["status"] == "ok", pair[1].get("probability", -1)))
    return {row: cells for row, cells in matched if row is not None}


def _compound_cells(compound: Annotation) -> _Cells:
    cells = {
        field: getattr(compound, field) for field in ("status", "sample", "compound", "q_value", "ion_probability")
    }
    cells["notes"] = NOTE_SEPARATOR.join(filter(None, [compound.reason, *compound.notes]))
    for best in compound.trees[:1]:
        cells |= {field: getattr(best, field) for field in ("formula", "probability", "ion_formula", "listed")}
        cells["error_ppm"] = best.fragments[0].error_ppm
    return cells


def _cell(value: Any, decimal: str) -> str:
    if isinstance(value, bool):
        return flag(value)
    if isinstance(value, float):
        return score_text(value).replace(".", decimal)
    return "" if value is None else to_cell(str(value))
