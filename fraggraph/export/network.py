"""A run's compounds as one network: joined within a molecule, and between molecules whose trees are alike."""

import io
from collections.abc import Iterable
from typing import Any

import networkx as nx

from fraggraph.export.families import families, without_spectrum
from fraggraph.export.losses import LOSS_NAMES
from fraggraph.export.molecules import molecule_mass
from fraggraph.export.notation import difference, precursor_charge
from fraggraph.export.rows import compound_kind
from fraggraph.export.similarity import similar_pairs, tree_terms
from fraggraph.results.annotation import Annotation
from fraggraph.results.names import unique_ids, xml_text


def network_graphml(graph: "nx.Graph[str]") -> bytes:
    stream = io.BytesIO()
    nx.write_graphml(graph, stream)
    return stream.getvalue()


def build_network(annotations: Iterable[Annotation]) -> "nx.Graph[str]":
    """A node for every compound, under its id; ``SAMPLE:ID`` where the id recurs."""
    compounds, terms = [], []
    for annotation in annotations:
        terms.append(tree_terms(annotation.trees[0]) if annotation.trees else [])
        compounds.append(without_spectrum(annotation))
    keys = [(compound.sample, compound.compound) for compound in compounds]
    nodes = list(unique_ids([(xml_text(sample), xml_text(compound)) for sample, compound in keys]))
    position = {key: place for place, key in enumerate(keys)}
    graph: nx.Graph[str] = nx.Graph()
    for node, compound in zip(nodes, compounds, strict=True):
        graph.add_node(node, **_for_graphml(_node_attributes(compound)))

    molecule_numbers = [-1] * len(compounds)
    for number, (_, ions) in enumerate(families(compounds)):
        main = position[ions[0].sample, ions[0].id]
        for ion in filter(lambda ion: ion.annotation, ions):
            own = position[ion.sample, ion.id]
            molecule_numbers[own] = number
            source = position[ion.source.sample, ion.source.compound] if ion.source else main
            if own != main:
                evidence = ("probability", "rt_difference", "error_ppm", "correlation", "shared_peaks")
                edge = {"kind": "family", "role": ion.role} | {key: getattr(ion.link, key, None) for key in evidence}
                graph.add_edge(
                    nodes[source],
                    nodes[own],
                    **_for_graphml(edge | _difference(compounds[source], compounds[own], "ion_formula")),
                )
    for one, other, found in similar_pairs(terms, molecule_numbers):
        edge = {"kind": "similarity", **found._asdict(), **_difference(compounds[one], compounds[other], "formula")}
        graph.add_edge(nodes[one], nodes[other], **_for_graphml(edge))
    return graph


def _node_attributes(compound: Annotation) -> dict[str, Any]:
    """What the input says of the compound, and its first-ranked formula if it has one."""
    fields = (
        "sample", "compound", "experiment", "name", "precursor_mz", "rt_seconds", "polarity", "status", "abundance",
        "ion_probability", "q_value", "molecule", "role",
    )  # fmt: skip
    node = {field: getattr(compound, field) for field in fields} | {"charge": precursor_charge(compound)}
    if not compound.trees:
        return node | {"label": compound.compound}
    best = compound.trees[0]
    answer = {
        field: getattr(best, field)
        for field in ("formula", "adduct", "ion_formula", "probability", "isotope", "listed")
    }
    return node | answer | {"label": best.formula, "kind": compound_kind(compound)}


def _difference(one: Annotation, other: Annotation, field: str) -> dict[str, Any]:
    """An edge's difference in m/z and in ``field``, which is ``formula`` or ``ion_formula``.

    An edge has no direction, so it is the heavier formula minus the lighter. Equal formulas differ by ``0``.
    """
    lighter, heavier = sorted((getattr(compound.trees[0], field) for compound in (one, other)), key=molecule_mass)
    change = difference(heavier, lighter) or "0"
    return {
        "formula_difference": change,
        "difference_name": LOSS_NAMES.get(change[1:]),
        "mz_difference": round(abs((one.precursor_mz or 0.0) - (other.precursor_mz or 0.0)), 6),
        "label": change,
    }


def _for_graphml(values: dict[str, Any]) -> dict[str, Any]:
    """The attributes without None, which GraphML cannot write, and without the characters that XML cannot hold."""
    return {
        key: xml_text(value) if isinstance(value, str) else value for key, value in values.items() if value is not None
    }
