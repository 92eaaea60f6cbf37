"""Arc weights: the log odds that a peak is this fragment, from this parent, against noise or a chance formula.

A network, the arc scorer, gives each vertex its log odds by way of its usual parent (see ``graph``). An arc from
another parent adds the log of the ratio of the two chances. The inputs are fixed before any tree is chosen, so a tree's
weight is a plain sum over its arcs.
"""

from collections.abc import Sequence
from itertools import accumulate

import numpy as np

from fraggraph.annotate.calibration import scatter_profile
from fraggraph.annotate.candidates.readings import Candidates
from fraggraph.annotate.evidence import Evidence
from fraggraph.annotate.fragments.chemistry import FormulaProperties, commonness, formula_columns, vertex_columns
from fraggraph.annotate.fragments.graph import (
    AS_STEP,
    BELIEF,
    SUPPORT_ABOVE,
    USUAL_CHANCE,
    FragmentationGraph,
    UnweightedGraph,
    build_unweighted,
)
from fraggraph.annotate.fragments.subformulas import CHARGE, ERROR, LIKELIHOOD, WORD, index_peaks, pack, unpack
from fraggraph.annotate.model import Model
from fraggraph.annotate.network import Columns, NetworkInput
from fraggraph.chem.alphabet import Counts, Floats

# A parent that is likelier than the usual one adds only this share of the log ratio. Such a parent is itself doubtful,
# and a higher share would draw noise peaks into the tree.
_BEYOND_USUAL = 0.15
# Twice the variance of the Gaussian weights by which other peaks count as alike in intensity (in log10 units) or as
# near in mass (in Da).
_ALIKE_IN_INTENSITY, _NEAR_IN_MASS = 0.3, 1500


def build_graphs(evidence: Evidence, candidates: Candidates, model: Model) -> list[FragmentationGraph]:
    """Each candidate's fragmentation graph, with its arcs' weights rounded to four decimals."""
    graphs, formulas = unweighted_graphs(evidence, candidates, model)
    odds = vertex_odds(evidence, candidates, graphs, formulas, model)
    return [
        FragmentationGraph(
            formulas=np.concatenate([candidates.ions[row : row + 1], formulas[row]]),
            charge=np.concatenate([[evidence.charge], graph.ints[:, CHARGE]]),
            color=np.concatenate([[0], graph.peak + 1]),
            source=graph.source + 1,
            target=graph.target + 1,
            weight=(odds[row][graph.target] + relative_chances(graph)).round(4) + 0.0,
            has_formula=np.bincount(graph.peak, minlength=len(evidence.mass)) > 0,
        )
        for row, graph in enumerate(graphs)
    ]


def vertex_odds(
    evidence: Evidence,
    candidates: Candidates,
    graphs: Sequence[UnweightedGraph],
    formulas: Sequence[Counts],
    model: Model,
) -> list[Floats]:
    """For each graph, each vertex's log odds against its peak being noise or another of the graph's formulas."""
    if model.arc_scorer:
        scores = model.arc_scorer.scores(arc_scorer_features(evidence, candidates, graphs, formulas))
    else:
        scores = np.log(np.concatenate([one.context[:, USUAL_CHANCE] * one.floats[:, LIKELIHOOD] for one in graphs]))
    # So far the odds are against noise alone. Vertices of one graph and one peak share a `place`, and compete.
    place = np.concatenate([one.peak + row * len(evidence.mass) for row, one in enumerate(graphs)])
    odds = np.exp(np.minimum(scores, 25))
    scores -= np.log1p(np.maximum(np.bincount(place, odds)[place] - odds, 0))
    ends = list(accumulate(map(len, formulas)))
    return [scores[end - len(own) : end] for own, end in zip(formulas, ends, strict=True)]


def unweighted_graphs(
    evidence: Evidence, candidates: Candidates, model: Model
) -> tuple[list[UnweightedGraph], list[Counts]]:
    """Each candidate's graph, and its vertices' formulas as rows of counts."""
    index, tables, precursors = index_peaks(evidence), model.frequencies.tables[evidence.polarity], pack(candidates)
    graphs = [build_unweighted(index, tables, precursors, row) for row in range(len(candidates))]
    return graphs, [unpack(one.ints[:, WORD], offsets) for one, offsets in zip(graphs, precursors.offsets, strict=True)]


def relative_chances(graph: UnweightedGraph) -> Floats:
    """For each arc, the log of its chance over that of its target's usual parent."""
    relative = np.log(graph.chance / graph.context[graph.target, USUAL_CHANCE])
    return np.where(relative > 0, _BEYOND_USUAL * relative, relative)


def arc_scorer_features(
    evidence: Evidence, candidates: Candidates, graphs: Sequence[UnweightedGraph], formulas: Sequence[Counts]
) -> NetworkInput:
    """The arc scorer's input: a row for each vertex, one graph after another."""
    row = np.repeat(np.arange(len(graphs)), [len(graph.peak) for graph in graphs])
    peak, ints, floats, context = (
        np.concatenate([getattr(graph, name) for graph in graphs]) for name in ("peak", "ints", "floats", "context")
    )
    fragments, ions = np.concatenate(formulas), candidates.ions[row]
    properties = (FormulaProperties.of(counts, candidates.alphabet) for counts in (ions, fragments, ions - fragments))
    belief = context[:, BELIEF]
    columns = {
        **vertex_columns(evidence, peak, floats, ints[:, CHARGE]),
        **formula_columns(*properties),
        **_spectrum_columns(evidence, (len(graphs), len(evidence.mass)), row, peak, floats[:, ERROR], belief),
        "is_core": (fragments == candidates.cores[row]).all(axis=1),
        "belief": belief,
        "ratio": np.maximum(np.log(context[:, USUAL_CHANCE] * floats[:, LIKELIHOOD]), -15) / 5,
        "chance": np.maximum(np.log(context[:, USUAL_CHANCE]), -20) / 4 + 2,
        "as_step": commonness(context[:, AS_STEP]),
        "support_above": commonness(context[:, SUPPORT_ABOVE]),
    }
    return NetworkInput(columns, len(row))


def _spectrum_columns(
    evidence: Evidence, shape: tuple[int, int], row: Counts, peak: Counts, error: Floats, belief: Floats
) -> Columns:
    """For each vertex, what the other peaks show: their mass errors, and how many like its own are explained.

    ``shape`` is the number of graphs and of peaks. The arrays have a row for each vertex: its graph, its peak, its mass
    error in Da, and the probability that it is real.
    """
    place, size = row * shape[1] + peak, shape[0] * shape[1]
    # By graph and peak: the probability that some formula explains it, and its number of formulas.
    explained = np.bincount(place, belief, size).reshape(shape).astype(float)
    rivals = np.bincount(place, minlength=size)
    mean_error = np.bincount(place, belief * error, size).reshape(shape) / (explained + 1e-9)
    residual = evidence.refit_drift(mean_error, explained)[0]
    profile = scatter_profile(evidence.mass, evidence.intensity)
    # Each vertex's error beside its graph's own drift, and each graph's mean of those, as for a strong, light peak.
    own = np.abs(error - (mean_error - residual).ravel()[place]) / profile[peak]
    scatter = evidence.calibration.scatter
    typical = (explained * np.minimum(np.abs(residual) / profile, 4 * scatter)).sum(axis=1) + 2 * scatter
    typical /= explained.sum(axis=1) + 2.5
    height = np.log10(evidence.relative_intensity)
    alike = np.exp(-(np.subtract.outer(height, height) ** 2) / _ALIKE_IN_INTENSITY) - np.eye(len(height))
    near = np.exp(-(np.subtract.outer(evidence.mass, evidence.mass) ** 2) / _NEAR_IN_MASS) - np.eye(len(height))
    has_formula = rivals.reshape(shape) > 0
    return {
        "residual": np.log1p(own / 0.0003) / 2,
        "residual_in_scatter": np.log1p((own / typical[row]) ** 2) / 2,
        "residual_linear": np.minimum(own / typical[row], 12) / 4,
        "own_scatter": np.log(typical / 0.0006)[row],
        "error_ppm": np.log1p(np.abs(error + evidence.calibration.drift[peak]) / evidence.mass[peak] * 2e5) / 2,
        "doubt": 2 * evidence.calibration.doubt,
        "rivals": np.log(rivals[place]),
        "rivals_belief": explained.ravel()[place] - belief,
        "usual_rivals": np.log1p(rivals.reshape(shape) @ near / (near.sum(axis=0) + 0.5)).ravel()[place],
        "explained_alike": 2 * ((explained @ alike + 0.5) / (alike.sum(axis=0) + 1)).ravel()[place] - 1,
        "fitting_alike": 2 * ((has_formula @ alike + 0.5) / (alike.sum(axis=0) + 1)).ravel()[place] - 1,
        "explained_near": 2 * ((explained @ near + 0.5) / (near.sum(axis=0) + 1)).ravel()[place] - 1,
        "explained_in_all": 2 * (explained.sum(axis=1) + 0.5)[row] / (shape[1] + 1) - 1,
        "alike": np.log1p(alike.sum(axis=0))[peak] / 2,
        "above_floor": (height - height.min(initial=0))[peak] / 2,
        "log_peaks": np.log1p(len(evidence.peaks)) / 2 - 1,
        "orbitrap": evidence.instrument in ("orbitrap", "fticr"),
        "qtof": evidence.instrument == "qtof",
    }
