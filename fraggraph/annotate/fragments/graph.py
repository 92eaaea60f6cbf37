"""A candidate's fragmentation graph.

Vertices are colored by their peak, and an arc runs from a formula to each of its subformulas. An arc from a peak to one
of higher m/z is never made, however close the two are and whatever their charges: that keeps the color hierarchy a DAG.
"""

from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from fraggraph.annotate.candidates.readings import first_of_each
from fraggraph.annotate.fragments.frequencies import FrequencyTables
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
from fraggraph.annotate.settings import MOST_CHARGE
from fraggraph.chem.alphabet import Counts, Floats, Mask
from fraggraph.jit import compiled

# Every arc has some chance, so that every weight is finite.
LEAST_CHANCE = 1e-12
# A vertex's *usual parent* is the one that gives it the highest chance, among the root and the vertices that are real
# with more than this probability.
_LEAST_PARENT_BELIEF = 0.3
# The columns of `UnweightedGraph.context`: what the counted frequencies say of a vertex in its graph.
BELIEF = 0  # the probability that its peak is this fragment, and neither noise nor another formula
USUAL_CHANCE = 1  # its chance by way of its usual parent
AS_STEP = 2  # the probability of the loss from that parent, as a common step loss
SUPPORT_ABOVE = 3  # that probability summed over all possible parents, each weighed by its belief
_CONTEXT_COLUMNS = 4


class UnweightedGraph(NamedTuple):
    """A fragmentation graph before its arcs are weighed. The root has no row, and is -1 in ``source``."""

    # A row for each vertex: its position among the chosen peaks, its rows of `Vertices`, and the columns above.
    peak: Counts
    ints: Counts
    floats: Floats
    context: Floats
    # A row for each arc, by rising target and with the root's arc first. `chance` is that of the target arising from
    # the source.
    source: NDArray[np.int32]
    target: NDArray[np.int32]
    chance: Floats


class FragmentationGraph(NamedTuple):
    """Vertex 0 is the root, with color 0. Color c is the chosen peak c - 1."""

    # A row for each vertex: its ion's atom counts, its unsigned charge and its color.
    formulas: Counts
    charge: Counts
    color: Counts
    # A row for each arc. Its weight is the log odds that the target's peak is that fragment, from this source.
    source: NDArray[np.int32]
    target: NDArray[np.int32]
    weight: Floats
    # For each chosen peak: whether any subformula fits it.
    has_formula: Mask


def build_unweighted(index: PeakIndex, tables: FrequencyTables, precursors: Precursors, row: int) -> UnweightedGraph:
    """The vertices and arcs of the candidate in this ``row`` of ``precursors``.

    An arc that is no likelier than the root's to the same vertex is left out. Weights rise with the chance, so any tree
    that has such an arc is at least as heavy with the root's instead.
    """
    vertices = empty_vertices(len(index.mass), FORMULAS_PER_PEAK)
    find_vertices(index, tables, precursors, row, vertices)
    found = np.flatnonzero(np.arange(FORMULAS_PER_PEAK) < vertices.sizes[:, None])
    # An ion has one m/z. Where it fits two peaks, it goes to the one that it explains better.
    found = found[np.argsort(-vertices.floats[found, FROM_ROOT], kind="stable")]
    ion_and_charge = vertices.ints[found, WORD] * MOST_CHARGE + vertices.ints[found, CHARGE]
    found = np.sort(found[first_of_each(ion_and_charge)])
    peak, ints, floats = found // FORMULAS_PER_PEAK, vertices.ints[found], vertices.floats[found]
    context, pairs = np.zeros((len(peak), _CONTEXT_COLUMNS)), len(peak) * (len(peak) + 1) // 2
    source, target, chance = np.empty(pairs, np.int32), np.empty(pairs, np.int32), np.empty(pairs)
    graph = UnweightedGraph(peak, ints, floats, context, source, target, chance)
    size = _arcs(tables, graph, spare_bits(precursors.offsets[row]))
    # Copies, since a slice would keep the room for all pairs of vertices alive.
    return graph._replace(source=source[:size].copy(), target=target[:size].copy(), chance=chance[:size].copy())


@compiled
def _arcs(tables: FrequencyTables, out: UnweightedGraph, spare: int) -> int:
    """Fill in the graph's arcs and ``context``, from the heaviest peak down, and return the number of arcs."""
    step_keys, step, loss_shape = tables.step_keys, tables.step, tables.loss_shape
    peak, ints, floats, context, source, target, chances = out
    size, first_of_peak, odds_of_peak = 0, 0, 1.0
    for child in range(len(peak)):
        from_root = max(floats[child, FROM_ROOT] / floats[child, LIKELIHOOD], LEAST_CHANCE)
        source[size], target[size], chances[size] = -1, child, from_root
        size += 1
        context[child, USUAL_CHANCE] = from_root
        for parent in range(first_of_peak):
            if can_lose(ints, parent, child, spare):
                chance, common = step_chance(step_keys, step, loss_shape, ints, floats, parent, child)
                if chance > from_root:
                    source[size], target[size], chances[size] = parent, child, chance
                    size += 1
                context[child, SUPPORT_ABOVE] += common * context[parent, BELIEF]
                if context[parent, BELIEF] > _LEAST_PARENT_BELIEF and chance > context[child, USUAL_CHANCE]:
                    context[child, USUAL_CHANCE], context[child, AS_STEP] = chance, common
        odds_of_peak += context[child, USUAL_CHANCE] * floats[child, LIKELIHOOD]
        # After a peak's last formula, they share its probability with noise, whose odds are 1.
        if child + 1 == len(peak) or peak[child + 1] != peak[child]:
            for rival in range(first_of_peak, child + 1):
                context[rival, BELIEF] = context[rival, USUAL_CHANCE] * floats[rival, LIKELIHOOD] / odds_of_peak
            first_of_peak, odds_of_peak = child + 1, 1.0
    return size
