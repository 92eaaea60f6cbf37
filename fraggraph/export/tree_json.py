"""The tree JSON: one compound's annotation as text, and back. ``tree.schema.json`` describes it."""

import json
import math
from dataclasses import fields
from pathlib import Path
from typing import Any, TypeVar

from fraggraph.annotate.result import Annotation, Fragment, IsotopePeak, Loss, Peak, Tree
from fraggraph.errors import FraggraphError

FORMAT_VERSION = 1
SCHEMA = Path(__file__).with_name("tree.schema.json")

MZ_DECIMALS = 6
INTENSITY_DECIMALS = 8
PPM_DECIMALS = 3
SCORE_DECIMALS = 6
# Enough for the rounded losses of 500 fragments to sum to the tree's weight within 1e-6.
WEIGHT_DECIMALS = 9

# The json module indents twenty times more slowly than it writes one line, so the lines are broken afterwards.
# None of these can occur inside a string, where a quote is escaped.
_LINE_STARTS = {
    '"trees": ': 1, '"peaks": [': 1, '"measured_isotopes": ': 1, '{"formula": ': 2, '"fragments": [': 3,
    '"losses": [': 3, '"parameters": {': 3, '"predicted_isotopes": ': 3, '{"id": ': 4, '{"source": ': 4, '{"mz": ': 4,
}  # fmt: skip

_Record = TypeVar("_Record", Annotation, Tree, Fragment, Loss, Peak, IsotopePeak)
_FIELDS = {
    kind: {field.name for field in fields(kind)} for kind in (Annotation, Tree, Fragment, Loss, Peak, IsotopePeak)
}


def to_json(annotation: Annotation) -> str:
    """The annotation as JSON, with a line for each fragment, loss and peak."""
    document = {
        "format_version": FORMAT_VERSION,
        "compound": annotation.compound,
        "sample": annotation.sample,
        "source_file": annotation.source_file,
        "name": annotation.name,
        "precursor_mz": rounded(annotation.precursor_mz, 20),
        "rt_seconds": rounded(annotation.rt_seconds, 6),
        "polarity": annotation.polarity,
        "status": annotation.status,
        "reason": annotation.reason,
        "notes": annotation.notes,
        "trees": [_tree(tree) for tree in annotation.trees],
        "measured_isotopes": [_point(peak) for peak in annotation.measured_isotopes],
        "peaks": [_peak(peak) for peak in annotation.peaks],
    }
    text = json.dumps(document, default=lambda scalar: scalar.item())
    for start, depth in _LINE_STARTS.items():
        text = text.replace(start, "\n" + " " * depth + start)
    return text.replace(", \n", ",\n") + "\n"


def from_json(text: str | bytes) -> Annotation:
    """Read what ``to_json`` of this or an earlier release wrote. Keys that later releases add are passed over."""
    try:
        document = json.loads(text)
        if document["format_version"] > FORMAT_VERSION:
            raise FraggraphError(f"format version {document['format_version']} needs a newer fraggraph")
        return _record(
            Annotation,
            document,
            notes=tuple(document["notes"]),
            trees=tuple(_read_tree(tree) for tree in document["trees"]),
            measured_isotopes=_records(IsotopePeak, document["measured_isotopes"]),
            peaks=_records(Peak, document["peaks"]),
        )
    except FraggraphError:
        raise
    except (ValueError, KeyError, TypeError, AttributeError) as error:
        raise FraggraphError(f"not a fraggraph tree file ({type(error).__name__}: {error})") from None


def rounded(value: float | None, decimals: int) -> float | None:
    """A number as it is stored: no negative zero, and absent where it is not finite."""
    return round(float(value), decimals) + 0.0 if value is not None and math.isfinite(value) else None


def _tree(tree: Tree) -> dict[str, Any]:
    return {
        "formula": tree.formula,
        "adduct": tree.adduct,
        "ion_formula": tree.ion_formula,
        "score": rounded(tree.score, SCORE_DECIMALS),
        "probability": rounded(tree.probability, SCORE_DECIMALS),
        "weight": rounded(tree.weight, WEIGHT_DECIMALS),
        "upper_bound": rounded(tree.upper_bound, WEIGHT_DECIMALS),
        "optimal": tree.optimal,
        "algorithm": tree.algorithm,
        "explained_peaks": tree.explained_peaks,
        "explained_intensity": rounded(tree.explained_intensity, SCORE_DECIMALS),
        "fragments": [_fragment(fragment) for fragment in tree.fragments],
        "losses": [_loss(loss) for loss in tree.losses],
        "parameters": tree.parameters,
        "predicted_isotopes": [_point(peak) for peak in tree.predicted_isotopes],
    }


def _fragment(fragment: Fragment) -> dict[str, Any]:
    return {
        "id": fragment.id,
        "ion_formula": fragment.ion_formula,
        **_point(fragment),
        "error_ppm": rounded(fragment.error_ppm, PPM_DECIMALS),
        "peak": fragment.peak,
    }


def _loss(loss: Loss) -> dict[str, Any]:
    weight = rounded(loss.weight, WEIGHT_DECIMALS)
    return {"source": loss.source, "target": loss.target, "formula": loss.formula, "weight": weight}


def _peak(peak: Peak) -> dict[str, Any]:
    return _point(peak) | ({"ion_formula": peak.ion_formula} if peak.ion_formula else {"reason": peak.reason})


def _point(peak: Fragment | Peak | IsotopePeak) -> dict[str, Any]:
    return {"mz": rounded(peak.mz, MZ_DECIMALS), "intensity": rounded(peak.intensity, INTENSITY_DECIMALS)}


def _read_tree(tree: dict[str, Any]) -> Tree:
    return _record(
        Tree,
        tree,
        upper_bound=math.inf if tree["upper_bound"] is None else tree["upper_bound"],
        fragments=_records(Fragment, tree["fragments"]),
        losses=_records(Loss, tree["losses"]),
        predicted_isotopes=_records(IsotopePeak, tree["predicted_isotopes"]),
    )


def _records(kind: type[_Record], stored: list[dict[str, Any]]) -> tuple[_Record, ...]:
    return tuple(_record(kind, values) for values in stored)


def _record(kind: type[_Record], stored: dict[str, Any], **converted: Any) -> _Record:
    known = _FIELDS[kind]
    return kind(**{key: value for key, value in stored.items() if key in known} | converted)
