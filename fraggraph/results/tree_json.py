"""The tree JSON: one compound's annotation as text, and back. ``tree.schema.json`` describes it."""

import json
import math
from collections.abc import Iterable, Mapping
from dataclasses import fields
from functools import lru_cache
from pathlib import Path
from typing import Any, TypeVar

from fraggraph.errors import FraggraphError
from fraggraph.results.annotation import Annotation, Fragment, IsotopePeak, Link, Loss, Neighbor, Peak, Tree
from fraggraph.results.numbers import intensity_text, mz_text, ppm_text, rounded, share_text, significant, weight_text
from fraggraph.results.twins import for_each_tree

FORMAT_VERSION = 1
SCHEMA = Path(__file__).with_name("tree.schema.json")

_encode = json.JSONEncoder(separators=(",", ":"), default=lambda scalar: scalar.item()).encode  # NumPy's scalars too
_Record = TypeVar("_Record", Annotation, Tree, Fragment, Loss, Peak, IsotopePeak, Link, Neighbor)
_SHARED = ("ion_formula", "fragments", "losses")
_KINDS = (Annotation, Tree, Fragment, Loss, Peak, IsotopePeak, Link, Neighbor)
_FIELDS = {kind: {field.name for field in fields(kind)} for kind in _KINDS}


def to_json(annotation: Annotation) -> str:
    """The annotation as JSON, with a line for each fragment, loss and peak."""
    head = {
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
        "experiment": annotation.experiment,
        "charge": annotation.charge,
        "abundance": significant(annotation.abundance),
        "abundances": [significant(abundance) for abundance in annotation.abundances],
        "ion_probability": rounded(annotation.ion_probability, 6),
        "q_value": rounded(annotation.q_value, 6),
        "molecule": annotation.molecule,
        "role": annotation.role,
        "kind": annotation.kind,
    }
    lists = {
        "trees": [_tree(tree, lists) for tree, lists in for_each_tree(annotation.trees, _fragments_and_losses)],
        "measured_isotopes": map(_isotope, annotation.measured_isotopes),
        "peaks": map(_peak, annotation.peaks),
        "links": map(_relation, annotation.links),
        "neighbors": map(_relation, annotation.neighbors),
    }
    return _object(head, lists) + "\n"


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
            trees=_read_trees(document["trees"]),
            measured_isotopes=_records(IsotopePeak, document["measured_isotopes"]),
            peaks=_records(Peak, document["peaks"]),
            abundances=tuple(document.get("abundances", ())),
            links=tuple(map(_read_link, document.get("links", []))),
            neighbors=_records(Neighbor, document.get("neighbors", [])),
        )
    except FraggraphError:
        raise
    except (ValueError, KeyError, TypeError, AttributeError) as error:
        raise FraggraphError(f"not a fraggraph tree file ({type(error).__name__}: {error})") from None


def _object(head: dict[str, Any], lists: Mapping[str, Iterable[str]]) -> str:
    """``head`` on one line, then each item of the lists on its own.

    The items are most of a run's output, and templates write them three times as fast as the json module does.
    """
    parts = [_encode(head)[:-1]]
    for key, items in lists.items():
        lines = ",\n".join(items)
        parts.append(f'"{key}":[\n{lines}]' if lines else f'"{key}":[]')
    return ",\n".join(parts) + "}"


def _tree(tree: Tree, lists: dict[str, list[str]]) -> str:
    """One tree's JSON. ``lists`` has the lines of its fragments and losses, which twins share."""
    head = {
        "formula": tree.formula,
        "adduct": tree.adduct,
        "ion_formula": tree.ion_formula,
        "score": rounded(tree.score, 6),
        "probability": rounded(tree.probability, 6),
        "weight": rounded(tree.weight, 9),
        "upper_bound": rounded(tree.upper_bound, 9),
        "optimal": tree.optimal,
        "algorithm": tree.algorithm,
        "explained_peaks": tree.explained_peaks,
        "explained_intensity": rounded(tree.explained_intensity, 6),
        "isotope": tree.isotope,
        "listed": tree.listed,
        "terms": tree.terms,
        "parameters": tree.parameters,
    }
    return _object(head, {**lists, "predicted_isotopes": map(_isotope, tree.predicted_isotopes)})


def _fragments_and_losses(tree: Tree) -> dict[str, list[str]]:
    return {"fragments": list(map(_fragment, tree.fragments)), "losses": list(map(_loss, tree.losses))}


# Formulas are letters and digits, and so need no escaping.
def _fragment(fragment: Fragment) -> str:
    charge = "" if fragment.charge == 1 else f',"charge":{fragment.charge}'
    return (
        f'{{"id":{fragment.id},"ion_formula":"{fragment.ion_formula}",{_point(fragment.mz, fragment.intensity)},'
        f'"error_ppm":{ppm_text(fragment.error_ppm) or "null"},'
        f'"peak":{"null" if fragment.peak is None else fragment.peak},'
        f'"probability":{share_text(fragment.probability) or "null"}{charge}}}'
    )


def _loss(loss: Loss) -> str:
    weight = weight_text(loss.weight) or "null"
    return f'{{"source":{loss.source},"target":{loss.target},"formula":"{loss.formula}","weight":{weight}}}'


def _peak(peak: Peak) -> str:
    fate = f'"ion_formula":"{peak.ion_formula}"' if peak.ion_formula else _reason(peak.reason)
    return f"{{{_point(peak.mz, peak.intensity)},{fate}}}"


@lru_cache(maxsize=64)
def _reason(reason: str | None) -> str:
    return f'"reason":{_encode(reason)}'


def _isotope(peak: IsotopePeak) -> str:
    return f"{{{_point(peak.mz, peak.intensity)}}}"


# A peak recurs in each of its trees.
@lru_cache(maxsize=1024)
def _point(mz: float, intensity: float) -> str:
    return f'"mz":{mz_text(mz) or "null"},"intensity":{intensity_text(intensity) or "null"}'


def _relation(other: Link | Neighbor) -> str:
    values: dict[str, Any] = {
        key: rounded(value, 6) if isinstance(value, float) else value for key, value in vars(other).items()
    }
    if isinstance(other, Link):
        values["abundances"] = list(map(significant, other.abundances))
    return _encode({key: value for key, value in values.items() if value not in (None, [])})


def _read_link(link: dict[str, Any]) -> Link:
    return _record(Link, link, abundances=tuple(link.get("abundances", ())))


def _read_trees(stored: list[dict[str, Any]]) -> tuple[Tree, ...]:
    """Twins share their fragments and losses."""
    trees: list[Tree] = []
    for tree in stored:
        pairs = zip(stored, trees, strict=False)
        twin = next((read for other, read in pairs if all(other[key] == tree[key] for key in _SHARED)), None)
        read = _record(
            Tree,
            tree,
            upper_bound=math.inf if tree["upper_bound"] is None else tree["upper_bound"],
            fragments=twin.fragments if twin else _records(Fragment, tree["fragments"]),
            losses=twin.losses if twin else _records(Loss, tree["losses"]),
            predicted_isotopes=_records(IsotopePeak, tree["predicted_isotopes"]),
        )
        trees.append(read)
    return tuple(trees)


def _records(kind: type[_Record], stored: list[dict[str, Any]]) -> tuple[_Record, ...]:
    try:
        return tuple([kind(**values) for values in stored])
    except TypeError:  # a key of a later release, or a damaged file
        return tuple(_record(kind, values) for values in stored)


def _record(kind: type[_Record], stored: dict[str, Any], **converted: Any) -> _Record:
    known = _FIELDS[kind]
    return kind(**{key: value for key, value in stored.items() if key in known} | converted)
