"""Instances with known structure: the paper's reductions, and random ones with a chosen parameter."""

import itertools
from collections.abc import Collection, Hashable, Iterable, Sequence
from graphlib import CycleError, TopologicalSorter
from typing import Any, NamedTuple

import numpy as np

from fraggraph.errors import FraggraphError
from fraggraph.mca.instance import Instance

__all__ = [
    "Generated",
    "multicolored_set_cover",
    "or_composition",
    "random_with_difficult_colors",
    "random_with_l_c",
    "random_with_treewidth",
    "set_cover",
]

MOST_UNIONS = 1 << 20  # that are held in memory to find a set cover's optimum


class Generated(NamedTuple):
    """An instance with the weight of its heaviest tree."""

    instance: Instance
    optimum: float


def set_cover(sets: Sequence[Collection[Hashable]]) -> Generated:
    """The reduction from Set Cover. With p sets, q elements and a smallest cover of k sets, the optimum is pq - k.

    >>> set_cover([{1, 2}, {2, 3}, {3}]).optimum
    7.0
    """
    return multicolored_set_cover(sets, range(len(sets)))


def multicolored_set_cover(sets: Sequence[Collection[Hashable]], colors: Sequence[Hashable]) -> Generated:
    """The reduction from Multicolored Set Cover: the root buys sets for 1, and each element covered earns p.

    The optimum, the most that p * |union| - size reaches over the colorful subfamilies, is found on the sets themselves
    by listing their unions. That is exponential in the number of elements.
    """
    if len(sets) != len(colors):
        raise FraggraphError("each set needs one color")
    families = [sorted(set(family), key=repr) for family in sets]
    elements = {element: place for place, element in enumerate(dict.fromkeys(itertools.chain(*families)))}
    vertices = {"root": "root"} | {f"element {place}": f"element {place}" for place in elements.values()}
    masks: dict[Hashable, list[int]] = {color: [] for color in colors}
    number = {color: place for place, color in enumerate(masks)}
    arcs = []
    for index, (family, color) in enumerate(zip(families, colors, strict=True)):
        vertices[f"set {index}"] = f"sets {number[color]}"
        arcs.append(("root", f"set {index}", -1.0))
        arcs += [(f"set {index}", f"element {elements[element]}", float(len(sets))) for element in family]
        masks[color].append(sum(1 << elements[element] for element in family))
    fewest = {0: 0}  # the fewest sets with each union
    for choices in masks.values():
        for (union, size), mask in itertools.product(list(fewest.items()), choices):
            fewest[union | mask] = min(size + 1, fewest.get(union | mask, size + 1))
            if len(fewest) > MOST_UNIONS:
                raise FraggraphError(f"the sets have over {MOST_UNIONS:,} unions, too many to know the optimum")
    optimum = max(len(sets) * union.bit_count() - size for union, size in fewest.items())
    return Generated(_instance(vertices, arcs), float(optimum))


def or_composition(parts: Sequence[tuple[Instance, float]]) -> Generated:
    """One instance whose optimum is the largest of the parts', with only two colors more than they share.

    Each part is an instance with its optimum. Colors of one name are one color, and need one common topological order.
    """
    vertices: dict[str, str] = {"root": "root"}
    arcs: list[tuple[str, str, float]] = []
    for number, (part, _) in enumerate(parts):
        vertices[f"gate {number}"] = "gates"
        vertices |= {f"{number}:{vertex}": f"color {part.color_of(vertex)!r}" for vertex in range(len(part.color))}
        arcs += [("root", f"gate {number}", 0.0), (f"gate {number}", f"{number}:{part.root}", 0.0)]
        rows = zip(part.source, part.target, part.weight.tolist(), strict=True)
        arcs += [(f"{number}:{tail}", f"{number}:{head}", weight) for tail, head, weight in rows]
    order: TopologicalSorter[str] = TopologicalSorter()
    for tail, head, _ in arcs:
        order.add(vertices[head], vertices[tail])
    try:
        order.prepare()
    except CycleError as error:
        raise FraggraphError(f"the parts order their colors differently: {' -> '.join(error.args[1])}") from None
    return Generated(_instance(vertices, arcs), float(max((optimum for _, optimum in parts), default=0.0)))


def random_with_difficult_colors(
    difficult: int, colors: int, vertices: int, *, in_degree: int = 3, seed: int = 0
) -> Instance:
    """A random instance with exactly n_H* = ``difficult``. Those colors have ``in_degree`` in-neighbors if they can."""
    if difficult < 0 or (difficult and difficult > colors - 2) or in_degree < 2:
        raise FraggraphError("n_H* must lie between 0 and the number of colors less 2, and in_degree be 2 or more")
    random = np.random.default_rng(seed)
    chosen = set(random.permutation(range(2, colors))[:difficult].tolist())
    degrees = {head: min(in_degree, head) if head in chosen else 1 for head in range(1, colors)}
    return _populate(
        [random.choice(head, degree, replace=False) for head, degree in degrees.items()], colors, vertices, random
    )


def random_with_treewidth(treewidth: int, colors: int, vertices: int, *, seed: int = 0) -> Instance:
    """A random instance whose hierarchy is a k-tree, and so has exactly this treewidth."""
    if not 1 <= treewidth < colors:
        raise FraggraphError("the treewidth must lie between 1 and the number of colors less 1")
    random = np.random.default_rng(seed)
    parents = [list(range(head)) for head in range(1, treewidth + 1)]
    cliques = [list(range(treewidth + 1))]
    for head in range(treewidth + 1, colors):
        parents.append(random.permutation(cliques[random.integers(len(cliques))])[1:].tolist())
        cliques.append([*parents[-1], head])
    return _populate(parents, colors, vertices, random)


def random_with_l_c(l_c: int, colors: int, *, arborescence: bool = False, seed: int = 0) -> Instance:
    """A random instance with ``l_c`` more vertices than colors; on request the graph is an arborescence."""
    random = np.random.default_rng(seed)
    if not arborescence:
        parents = [random.choice(head, min(3, head), replace=False) for head in range(1, colors)]
        return _populate(parents, colors, colors + l_c, random)
    color = _color_vertices(colors, colors + l_c, random)
    source = random.integers(np.searchsorted(color, color[1:]))
    return Instance(color, source, np.arange(1, len(color)), _weights(len(source), random))


def _color_vertices(colors: int, vertices: int, random: np.random.Generator) -> np.ndarray:
    """Sorted colors: the root's once, and the others as evenly as they go."""
    if not 1 <= colors <= vertices or (colors == 1 and vertices > 1):
        raise FraggraphError(f"{vertices} vertices cannot have {colors} colors, one of them the root's alone")
    return np.sort(np.append(0, np.resize(random.permutation(np.arange(1, colors)), vertices - 1)))


def _populate(parents: Sequence[Iterable[int]], colors: int, vertices: int, random: np.random.Generator) -> Instance:
    """A graph with the hierarchy in which color i + 1 has the in-neighbors ``parents[i]``, all of it reachable."""
    color = _color_vertices(colors, vertices, random)
    start = np.searchsorted(color, np.arange(colors + 1))
    source, target = [], []
    for vertex in range(1, vertices):
        for parent in parents[color[vertex] - 1]:
            tails = np.arange(start[parent], start[parent + 1])
            kept = random.random(len(tails)) < 0.5
            kept[random.integers(len(tails))] = True
            source += tails[kept].tolist()
            target += [vertex] * int(kept.sum())
    return Instance(color, source, target, _weights(len(source), random))


def _weights(count: int, random: np.random.Generator) -> np.ndarray:
    return random.normal(0.5, 2.0, count).round(4)


def _instance(colors: dict[str, str], arcs: Iterable[tuple[str, str, float]]) -> Instance:
    """The instance with these colors by vertex id, and arcs as (source, target, weight). Its root is "root"."""
    data: dict[str, Any] = {
        "root": "root",
        "vertices": [{"id": name, "color": color} for name, color in colors.items()],
    }
    data["arcs"] = [{"source": tail, "target": head, "weight": weight} for tail, head, weight in arcs]
    return Instance.from_dict(data)
