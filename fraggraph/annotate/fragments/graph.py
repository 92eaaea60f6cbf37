"""A candidate's fragmentation graph.

Vertices are colored by their peak, and an arc runs from a formula to each of its subformulas. An arc from a peak to one
of higher m/z is never made, however close the two are and whatever their charges: that keeps the color hierarchy a DAG.
"""

from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from fraggraph.annotate.candidates.readings import first_of_each
from fraggraph.annotate.fragments.frequencies import LookUps
from fraggraph.annotate.fragments.subformulas import (
    CHARGE,
    FORMULAS_PER_PEAK,
    FROM_ROOT,
    LIKELIHOOD,
    WORD,
    PeakIndex,
    Precursors,
    can_lose,
    empty_vertices,
    find_vertices,
    spare_bits,
    step_chance,
)
from fraggraph.chem.alphabet import Counts, Floats, Mask
from fraggraph.jit import compiled

# Every arc has some chance, so that every weight is finite.
LEAST_CHANCE = 1e-12
# Columns of what the counted frequencies say of a vertex in its graph: how likely it is real; its chance by way of
# its best believed parent, and that loss's probability; and common losses from all its parents, by their belief.
BELIEF, USUAL_CHANCE, AS_STEP, SUPPORT_ABOVE = range(4)


class Skeleton(NamedTuple):
    """A graph before it is weighed. Its rows are the vertices but the root, whose number in ``source`` is -1."""

    peak: Counts
    whole: Counts
    real: Floats
    context: Floats
    # By rising target, each with the root's arc first. `chance` is that of the target arising from the source.
    source: NDArray[np.int32]
    target: NDArray[np.int32]
    chance: Floats


class FragmentationGraph(NamedTuple):
    """Vertex 0 is the root, with color 0. Color c is the chosen peak c - 1."""

    formulas: Counts
    charge: Counts
    color: Counts
    source: NDArray[np.int32]
    target: NDArray[np.int32]
    weight: Floats
    # For each chosen peak: whether any subformula fits it.
    has_formula: Mask


def build_skeleton(index: PeakIndex, tables: LookUps, precursors: Precursors, row: int) -> Skeleton:
    """An arc that is no likelier than the root's to the same vertex is left out.

    Weights rise with the chance, so any tree that has such an arc is at least as heavy with the root's instead.
    """
    vertices = empty_vertices(len(index.mass), FORMULAS_PER_PEAK)
    find_vertices(index, tables, precursors, row, vertices)
    found = np.flatnonzero(np.arange(FORMULAS_PER_PEAK) < vertices.sizes[:, None])
    # An ion has one m/z. Where it fits two peaks, it goes to the one that it explains better.
    found = found[np.argsort(-vertices.real[found, FROM_ROOT], kind="stable")]
    found = np.sort(found[first_of_each(vertices.whole[found, WORD] * 3 + vertices.whole[found, CHARGE])])
    peak, whole, real = found // FORMULAS_PER_PEAK, vertices.whole[found], vertices.real[found]
    most = len(peak) * (len(peak) + 1) // 2
    room = (np.zeros((len(peak), 4)), np.empty(most, np.int32), np.empty(most, np.int32), np.empty(most))
    size = _arcs(tables, Skeleton(peak, whole, real, *room), spare_bits(precursors.offsets[row]))
    # Copies, since a slice would keep the room for all pairs of vertices alive.
    return Skeleton(peak, whole, real, room[0], room[1][:size].copy(), room[2][:size].copy(), room[3][:size].copy())


@compiled
def _arcs(tables: LookUps, out: Skeleton, spare: int) -> int:
    step_keys, step, loss_shape = tables.step_keys, tables.step, tables.loss_shape
    peak, whole, real, context, source, target, chances = out
    size, first_of_peak, odds_of_peak = 0, 0, 1.0
    for child in range(len(peak)):
        from_root = max(real[child, FROM_ROOT] / real[child, LIKELIHOOD], LEAST_CHANCE)
        source[size], target[size], chances[size] = -1, child, from_root
        size += 1
        context[child, USUAL_CHANCE] = from_root
        for parent in range(first_of_peak):
            if can_lose(whole, parent, child, spare):
                chance, common = step_chance(step_keys, step, loss_shape, whole, real, parent, child)
                if chance > from_root:
                    source[size], target[size], chances[size] = parent, child, chance
                    size += 1
                context[child, SUPPORT_ABOVE] += common * context[parent, BELIEF]
                if context[parent, BELIEF] > 0.3 and chance > context[child, USUAL_CHANCE]:
                    context[child, USUAL_CHANCE], context[child, AS_STEP] = chance, common
        odds_of_peak += context[child, USUAL_CHANCE] * real[child, LIKELIHOOD]
        if child + 1 == len(peak) or peak[child + 1] != peak[child]:
            for rival in range(first_of_peak, child + 1):
                context[rival, BELIEF] = context[rival, USUAL_CHANCE] * real[rival, LIKELIHOOD] / odds_of_peak
            first_of_peak, odds_of_peak = child + 1, 1.0
    return size
