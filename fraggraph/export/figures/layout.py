"""Where a tree's fragments go in a drawing. ``page/layout.js`` does the same in the report."""

from typing import NamedTuple

from fraggraph.results.annotation import Tree

# The leftmost and rightmost column of a subtree on each of its levels, relative to its root.
_Outline = list[tuple[float, float]]


class Place(NamedTuple):
    """A fragment's place in the drawing. ``level`` counts the losses from the root.

    Columns start at 0, and fragments on one level are at least 1 apart.
    """

    column: float
    level: int


def tree_layout(tree: Tree) -> dict[int, Place]:
    """Each fragment's place by id: parents centered over their children, subtrees as close as their outlines allow."""
    children: dict[int, list[int]] = {fragment.id: [] for fragment in tree.fragments}
    mz = {fragment.id: fragment.mz for fragment in tree.fragments}
    for loss in sorted(tree.losses, key=lambda loss: -mz[loss.target]):
        children[loss.source].append(loss.target)
    order = [tree.fragments[0].id]
    for parent in order:
        order.extend(children[parent])

    outlines: dict[int, _Outline] = {}
    offsets: dict[int, float] = {}
    for parent in reversed(order):
        columns, outlines[parent] = _side_by_side([outlines.pop(child) for child in children[parent]])
        offsets.update(zip(children[parent], columns, strict=True))

    places = {order[0]: Place(0.0 - min(left for left, _ in outlines[order[0]]), 0)}
    for parent in order:
        column, level = places[parent]
        for child in children[parent]:
            places[child] = Place(column + offsets[child], level + 1)
    return places


def _side_by_side(subtrees: list[_Outline]) -> tuple[list[float], _Outline]:
    """The subtrees' columns relative to their common parent, and the outline of it all."""
    if len(subtrees) < 2:
        return [0.0] * len(subtrees), [(0.0, 0.0), *(subtrees[0] if subtrees else ())]
    columns, merged = [0.0], subtrees[0]
    for outline in subtrees[1:]:
        column = 1 + max(right - left for (_, right), (left, _) in zip(merged, outline, strict=False))
        columns.append(column)
        shared = [(left, right + column) for (left, _), (_, right) in zip(merged, outline, strict=False)]
        deeper = [(left + column, right + column) for left, right in outline[len(shared) :]]
        merged = shared + deeper + merged[len(shared) :]
    middle = columns[-1] / 2
    centered = [(left - middle, right - middle) for left, right in merged]
    return [column - middle for column in columns], [(0.0, 0.0), *centered]
