"""How alike two trees are: the cosine over their fragments, which pair by formula or by loss from the precursor.

It is the modified cosine of molecular networking, with formulas in place of masses. A fragment counts with the square
root of its intensity, times its probability.
"""

import math
from collections import defaultdict
from collections.abc import Iterator, Sequence
from typing import NamedTuple

import numpy as np

from fraggraph.export.rows import total_loss
from fraggraph.results.annotation import Tree

# An edge needs this cosine and this many paired fragments, and a compound keeps this many edges at most.
LEAST_SIMILARITY, LEAST_SHARED, MOST_EDGES = 0.7, 2, 10
# Pairing fragments is slow, so a tree is compared exactly with only so many others: those of the highest upper bound.
_EXAMINED = 40


class FragmentTerm(NamedTuple):
    """A fragment as a term of the cosine. It can pair with another tree's by ``ion`` or by ``loss``."""

    # The fragment's charge and formula, such as 1+C6H5; and the charge and formula that the precursor lost, such as
    # 0+-H2O.
    ion: str
    loss: str
    weight: float


class TreeSimilarity(NamedTuple):
    """The cosine of two trees, and how many of their fragments were paired by formula and how many by loss."""

    similarity: float
    shared_fragments: int
    shared_losses: int


def tree_terms(tree: Tree) -> list[FragmentTerm]:
    """The tree's fragments but for the precursor, with weights whose squares add up to 1."""
    root, *others = tree.fragments
    # Of peaks that were given one formula, the strongest counts.
    fragments = {(ion.ion_formula, ion.charge): ion for ion in sorted(others, key=lambda ion: ion.intensity)}.values()
    sign = tree.adduct[-1]
    weights = [math.sqrt(ion.intensity) * (1 if ion.probability is None else ion.probability) for ion in fragments]
    length = math.hypot(*weights) or 1
    return [
        FragmentTerm(
            f"{ion.charge}{sign}{ion.ion_formula}",
            f"{root.charge - ion.charge}{sign}-{total_loss(root.ion_formula, ion.ion_formula)}",
            weight / length,
        )
        for ion, weight in zip(fragments, weights, strict=True)
    ]


def modified_cosine(one: Sequence[FragmentTerm], other: Sequence[FragmentTerm]) -> TreeSimilarity:
    """The sum of the weights' products over paired fragments. Each pairs at most once, the largest products first."""
    places = {text: place for place, term in enumerate(other) for text in (term.ion, term.loss)}
    pairs = [
        (-term.weight * other[places[text]].weight, by_loss, place, places[text])
        for place, term in enumerate(one)
        for by_loss, text in enumerate((term.ion, term.loss))
        if text in places
    ]
    cosine, counts, paired, other_paired = 0.0, [0, 0], set(), set()
    for minus_product, by_loss, place, other_place in sorted(pairs):
        if place not in paired and other_place not in other_paired:
            paired.add(place)
            other_paired.add(other_place)
            cosine -= minus_product
            counts[by_loss] += 1
    return TreeSimilarity(round(min(cosine, 1.0), 4), *counts)


def similar_pairs(
    trees: Sequence[Sequence[FragmentTerm]], groups: Sequence[int]
) -> Iterator[tuple[int, int, TreeSimilarity]]:
    """The positions of similar trees, where each is among the other's ``MOST_EDGES`` most similar.

    ``groups`` has each tree's molecule: the ions of one molecule are not compared.
    """
    holders: dict[str, list[tuple[int, float]]] = defaultdict(list)
    for position, terms in enumerate(trees):
        for term in terms if len(terms) >= LEAST_SHARED else ():
            for text in (term.ion, term.loss):
                holders[text].append((position, term.weight))
    # For each fragment and loss: the trees that have it, and its weight in each.
    index = {text: tuple(map(np.array, zip(*pairs, strict=True))) for text, pairs in holders.items()}
    group = np.array(groups)
    most_similar: list[dict[int, TreeSimilarity]] = [{} for _ in trees]
    for position, terms in enumerate(trees):
        if len(terms) < LEAST_SHARED:
            continue
        # Letting a fragment pair both by formula and by loss bounds the cosine with every tree from above.
        bound = np.zeros(len(trees))
        for term in terms:
            for holder, weight in (index[term.ion], index[term.loss]):
                bound[holder] += term.weight * weight
        possible = np.flatnonzero((bound >= LEAST_SIMILARITY) & (group != group[position]))
        similar = []
        for other in possible[np.argsort(-bound[possible].round(6), kind="stable")[:_EXAMINED]].tolist():
            found = modified_cosine(terms, trees[other])
            if found.similarity >= LEAST_SIMILARITY and found.shared_fragments + found.shared_losses >= LEAST_SHARED:
                similar.append((other, found))
        most_similar[position] = dict(sorted(similar, key=lambda pair: -pair[1].similarity)[:MOST_EDGES])
    for position, others in enumerate(most_similar):
        for other, found in others.items():
            if position < other and position in most_similar[other]:
                yield position, other, found
