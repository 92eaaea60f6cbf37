"""Solved graphs as trees of fragments and losses, and the peaks with what became of each."""

from collections.abc import Iterable
from dataclasses import replace
from typing import Any, TypeVar

import numpy as np

from fraggraph.annotate.candidates.isotope_fit import is_pattern
from fraggraph.annotate.evidence import Evidence
from fraggraph.annotate.fragments.graph import FragmentationGraph
from fraggraph.chem.alphabet import Alphabet, Floats
from fraggraph.chem.isotopes import isotope_patterns
from fraggraph.mca import Solution
from fraggraph.results.annotation import INSTRUMENT_PEAK, Annotation, Fragment, IsotopePeak, Loss, Peak, Tree
from fraggraph.spectra.compound import Peaks

_Record = TypeVar("_Record", Fragment, Loss, Peak)
_POWERS_OF_TEN = np.array([float(10**power) for power in range(18)])
# An isotope peak below this share of the monoisotopic one is not reported.
_WEAKEST_ISOTOPE_PEAK = 1e-4


def make_tree(
    evidence: Evidence, alphabet: Alphabet, graph: FragmentationGraph, solution: Solution, parameters: dict[str, Any]
) -> Tree:
    """The solution as a tree of fragments and losses, with the rounding of the result files.

    Its molecule, adduct, score and probability are for the caller to fill in, since twins can share the tree.
    """
    arcs = np.asarray(solution.arcs, dtype=np.int64)
    arcs = arcs[graph.target[arcs].argsort()]
    vertices, weights = np.concatenate([[0], graph.target[arcs]]), graph.weight[arcs]
    formulas, colors, charges = graph.formulas[vertices], graph.color[vertices], graph.charge[vertices]
    peaks = [evidence.precursor_peak, *evidence.chosen[colors[1:] - 1].tolist()]
    mz, monoisotopic, intensity = evidence.by_color[:, colors]
    computed = formulas @ alphabet.mass / charges - evidence.electrons
    parents = vertices.searchsorted(graph.source[arcs])
    names = alphabet.names(np.concatenate([formulas, formulas[parents] - formulas[1:]]))
    # Adding 0.0 turns -0.0 into 0.0. A fragment's probability is that of its arc's log odds, rounded down.
    fragments = _records(
        Fragment,
        id=range(len(vertices)),
        ion_formula=names[: len(vertices)],
        mz=mz.round(6).tolist(),
        intensity=_five_digits(intensity).tolist(),
        error_ppm=(((monoisotopic - computed) / computed * 1e6).round(2) + 0.0).tolist(),
        peak=peaks,
        probability=[1.0, *(np.floor(1e3 / (1 + np.exp(-weights))) / 1e3).tolist()],
        charge=charges.tolist(),
    )
    losses = _records(
        Loss,
        source=parents.tolist(),
        target=range(1, len(vertices)),
        formula=names[len(vertices) :],
        weight=weights.tolist(),
    )
    weight = round(float(weights.sum()), 4) + 0.0
    predicted: tuple[IsotopePeak, ...] = ()
    if is_pattern(evidence.pattern):
        shift, height = isotope_patterns(formulas[:1], alphabet)
        predicted = isotope_peaks(computed[0] + shift[0] / evidence.charge, height[0])
    return Tree(
        formula="",
        adduct="",
        score=0.0,
        probability=0.0,
        parameters=parameters,
        ion_formula=names[0],
        weight=weight,
        upper_bound=weight if solution.optimal else max(weight, float(np.ceil(solution.upper_bound * 1e4) / 1e4)),
        optimal=bool(solution.optimal),
        algorithm=solution.algorithm,
        explained_peaks=len(peaks) - (peaks[0] is None),
        explained_intensity=round(min(float(intensity.sum() / evidence.peaks.intensity.sum()), 1.0), 4),
        fragments=fragments,
        losses=losses,
        predicted_isotopes=predicted,
    )


def isotope_peaks(mz: Any, intensity: Any) -> tuple[IsotopePeak, ...]:
    """A measured or predicted isotope pattern, as it is reported."""
    rows = zip(mz.tolist(), intensity.tolist(), strict=True)
    shown = [(at, height) for at, height in rows if height >= _WEAKEST_ISOTOPE_PEAK]
    return tuple(IsotopePeak(mz=round(at, 6), intensity=round(height, 5)) for at, height in shown)


def describe_peaks(evidence: Evidence, tree: Tree, graph: FragmentationGraph) -> tuple[Peak, ...]:
    """Every merged peak, with its formula in the tree or the reason that it has none."""
    peaks = evidence.peaks
    reasons, formulas = np.full(len(peaks), "no subformula", dtype=object), np.full(len(peaks), None)
    reasons[evidence.is_in_range] = "too weak"
    reasons[peaks.mz > evidence.charge * evidence.fragmented_mz + 0.5] = "above precursor"
    reasons[peaks.isotope] = "isotope"
    reasons[peaks.satellite] = "satellite"
    reasons[evidence.chosen] = "no subformula"
    reasons[evidence.chosen[graph.has_formula]] = "outscored"
    for fragment in tree.fragments:
        if fragment.peak is not None:
            formulas[fragment.peak], reasons[fragment.peak] = fragment.ion_formula, None
    mz, intensity = peaks.mz.round(6).tolist(), _five_digits(peaks.intensity).tolist()
    return _records(Peak, mz=mz, intensity=intensity, ion_formula=formulas.tolist(), reason=reasons.tolist())


def with_instrument_peaks(annotation: Annotation, set_aside: Peaks) -> Annotation:
    """The annotation with the instrument's peaks back among its own, and its fragments' positions moved to match."""
    heights = _five_digits(set_aside.intensity).tolist()
    peaks = annotation.peaks + tuple(
        Peak(mz=round(mz, 6), intensity=height, reason=INSTRUMENT_PEAK)
        for mz, height in zip(set_aside.mz.tolist(), heights, strict=True)
    )
    by_mz = sorted(range(len(peaks)), key=lambda position: peaks[position].mz)
    moved: dict[int | None, int] = {before: after for after, before in enumerate(by_mz)}
    trees = (
        replace(tree, fragments=tuple(replace(ion, peak=moved.get(ion.peak)) for ion in tree.fragments))
        for tree in annotation.trees
    )
    return replace(annotation, peaks=tuple(peaks[position] for position in by_mz), trees=tuple(trees))


def _five_digits(intensity: Floats) -> Floats:
    """Relative intensities, rounded to five significant digits."""
    scale = _POWERS_OF_TEN[4 - np.floor(np.log10(np.maximum(intensity, 1e-12))).astype(int)]
    return np.round(intensity * scale) / scale


def _records(kind: type[_Record], **columns: Iterable[Any]) -> tuple[_Record, ...]:
    """A record for each row. All fields must be given: a frozen class's own constructor takes four times as long."""
    records = []
    for row in zip(*columns.values(), strict=True):
        records.append(record := object.__new__(kind))
        record.__dict__.update(zip(columns, row, strict=True))
    return tuple(records)
