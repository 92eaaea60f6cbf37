import math
from dataclasses import replace
from itertools import combinations

import networkx as nx
import pytest

from fraggraph.cli import main
from fraggraph.export import similarity
from fraggraph.export.similarity import FragmentTerm, modified_cosine, similar_pairs, tree_terms


@pytest.fixture
def network(write_results, tmp_path):
    def read(*annotations, options=()):
        output = tmp_path / "network.graphml"
        assert (
            main(["export", str(write_results(*annotations)), "--format", "network", "-o", str(output), *options]) == 0
        )
        return nx.read_graphml(output)

    return read


def test_a_family_is_joined_with_its_ions_differences(network, experiment, failed):
    graph = network(*experiment, failed)
    assert list(graph) == ["2", "1", "3", "4", "5", "6", "18"]
    assert {key: graph.nodes["3"][key] for key in ("formula", "adduct", "role", "molecule", "precursor_mz")} == {
        "formula": "C21H20O12", "adduct": "[M+H-C6H10O5]+", "role": "in_source", "molecule": "leaf:1",
        "precursor_mz": 303.04993,
    }  # fmt: skip
    assert graph.nodes["18"]["status"] == "unsupported_charge"
    family = {other: edge for other, edge in graph["1"].items() if edge["kind"] == "family"}
    assert {other: edge["formula_difference"] for other, edge in family.items()} == {
        "2": "+Na-H",
        "3": "+C6H10O5",
        "4": "0",
    }
    assert (family["3"]["difference_name"], family["3"]["probability"], family["3"]["correlation"]) == (
        "hexose",
        0.97,
        0.99,
    )


def test_like_trees_are_joined_with_their_molecules_difference(network, experiment, caffeine):
    theobromine = replace(caffeine.trees[0], formula="C7H8N4O2")
    graph = network(*experiment, caffeine, replace(caffeine, compound="19", trees=(theobromine,)))
    edge = graph.edges["17", "19"]
    assert (edge["kind"], edge["formula_difference"], edge["similarity"], edge["shared_fragments"]) == (
        "similarity",
        "+CH2",
        1,
        4,
    )
    assert [pair for *pair, kind in graph.edges(data="kind") if kind == "similarity"] == [["17", "19"]]


def test_only_ids_that_recur_get_their_sample(network, caffeine, glucoside):
    compounds = caffeine, replace(caffeine, sample="B02"), replace(glucoside, compound="<a>\x00\uffff", name="\x1b&")
    assert list(network(*compounds)) == ["plate 1/A01:17", "B02:17", "<a> \ufffd"]
    assert list(network(*compounds, options=["--sample", "B02"])) == ["17"]


def test_a_fragment_is_paired_once_by_formula_or_by_loss(family, rutin):
    glucoside, sodiated = (tree_terms(family[i].trees[0]) for i in (1, 0))
    length = math.hypot(0.999, 0.98 * 0.3**0.5, 0.42 * 0.2**0.5)
    assert modified_cosine(glucoside, sodiated) == (pytest.approx(0.999 / length, abs=1e-4), 0, 1)
    assert modified_cosine(glucoside, tree_terms(rutin.trees[0])) == (
        pytest.approx(0.999 / length / 1.3**0.5, abs=1e-4),
        1,
        0,
    )
    assert modified_cosine(glucoside, glucoside) == (1, 3, 0)
    assert modified_cosine([FragmentTerm("a", "x", 1)], [FragmentTerm("a", "y", 0.6), FragmentTerm("b", "x", 0.8)]) == (
        0.8,
        0,
        1,
    )


def test_the_index_finds_what_comparing_all_pairs_does(random_annotation, monkeypatch):
    trees = [tree_terms(random_annotation(4 + seed % 9, seed).trees[0]) for seed in range(30)]
    monkeypatch.setattr(similarity, "MOST_EDGES", 30)
    groups = [position // 2 for position in range(30)]
    every = {
        (a, b): modified_cosine(trees[a], trees[b]) for a, b in combinations(range(30), 2) if groups[a] != groups[b]
    }
    expected = {pair: found for pair, found in every.items() if found.similarity >= 0.7 and sum(found[1:]) >= 2}
    assert 0 < len(expected) < len(every)
    assert {(a, b): found for a, b, found in similar_pairs(trees, groups)} == expected
    monkeypatch.setattr(similarity, "MOST_EDGES", 3)
    assert max(dict(nx.Graph([pair[:2] for pair in similar_pairs(trees, groups)]).degree).values()) == 3
