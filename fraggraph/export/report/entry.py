"""A compound as the report reads it. ``page/data.js`` is the other side."""

from functools import lru_cache
from typing import Any

from fraggraph.export.notation import is_radical
from fraggraph.export.summary_records import compact_json, deflate
from fraggraph.results.annotation import Annotation, IsotopePeak, Link, Tree
from fraggraph.results.numbers import rounded, significant
from fraggraph.results.twins import for_each_tree

# These keep the file small. The overview plots the mass errors of a compound's few strongest fragments; a spectrum
# shows its strongest peaks and all explained ones; and an abundance has so many significant digits.
_OVERVIEW_FRAGMENTS = 4
_MOST_UNEXPLAINED_PEAKS = 300
_ABUNDANCE_DIGITS = 3


def report_entry(annotation: Annotation) -> str:
    """What the page's lists, plots and search need of every compound at once, as JSON."""
    entry = {
        "sample": annotation.sample,
        "id": annotation.compound,
        "name": annotation.name,
        "mz": rounded(annotation.precursor_mz, 4),
        "rt": rounded(annotation.rt_seconds, 1),
        "polarity": annotation.polarity,
        "abundance": significant(annotation.abundance, _ABUNDANCE_DIGITS),
        "status": annotation.status,
        "reason": annotation.reason or None,
        **(_answer(annotation) if annotation.trees else {}),
    }
    return compact_json({key: value for key, value in entry.items() if value is not None})


def report_details(annotation: Annotation) -> bytes:
    """The compound's peaks, links and trees as deflated JSON, which the page inflates only to show them."""
    return deflate(compact_json(_details(annotation)))


def _answer(annotation: Annotation) -> dict[str, Any]:
    """The first-ranked candidate's part of the entry."""
    best = annotation.trees[0]
    root, *fragments = best.fragments
    strongest = sorted(fragments, key=lambda fragment: -fragment.intensity)[:_OVERVIEW_FRAGMENTS]
    return {
        "formula": best.formula,
        "adduct": best.adduct,
        "isotope": int(best.isotope) or None,
        "role": annotation.role,
        "probability": rounded(best.probability, 6),
        "optimal": bool(best.optimal),
        "error": rounded(root.error_ppm, 2),
        "fragmentErrors": [[rounded(fragment.mz, 1), rounded(fragment.error_ppm, 2)] for fragment in strongest],
        "ions": _ions(best),
    }


def _details(annotation: Annotation) -> dict[str, Any]:
    """A peak's m/z and relative intensity are stored times 10,000, as whole numbers."""
    peaks, trees = annotation.peaks, annotation.trees
    kept = list(range(len(peaks)))
    if len(peaks) > _MOST_UNEXPLAINED_PEAKS:
        strongest = sorted(kept, key=lambda peak: -peaks[peak].intensity)[:_MOST_UNEXPLAINED_PEAKS]
        explained = {fragment.peak for tree in trees for fragment in tree.fragments if fragment.peak is not None}
        kept = sorted(explained.union(strongest))
    shown = {peak: position for position, peak in enumerate(kept)}
    return {
        "file": annotation.source_file,
        "experiment": annotation.experiment,
        "notes": annotation.notes,
        "ionProbability": rounded(annotation.ion_probability, 6),
        "q": rounded(annotation.q_value, 6),
        "abundances": _abundances(annotation.abundances),
        "links": list(map(_link, annotation.links)),
        "neighbors": [[other.sample, other.compound, rounded(other.similarity, 2)] for other in annotation.neighbors],
        "peakCount": len(peaks),
        "mz": [round(1e4 * peaks[i].mz) for i in kept],
        "intensities": [round(1e4 * peaks[i].intensity) for i in kept],
        "reasons": [peaks[i].reason for i in kept],
        "isotopes": _pattern(annotation.measured_isotopes),
        "trees": [_tree(tree) | rest for tree, rest in for_each_tree(trees, lambda tree: _fragments(tree, shown))],
    }


def _link(link: Link) -> dict[str, Any]:
    """Another ion of the molecule, under the keys that the report's page reads."""
    return {
        "sample": link.sample,
        "id": link.compound,
        "hasSpectrum": bool(link.has_spectrum),
        "mz": rounded(link.mz, 4),
        "adduct": link.adduct,
        "isotope": int(link.isotope),
        "role": link.role,
        "probability": rounded(link.probability, 6),
        "delay": rounded(link.rt_difference, 1),
        "error": rounded(link.error_ppm, 1),
        "correlation": rounded(link.correlation, 3),
        "sharedPeaks": None if link.shared_peaks is None else int(link.shared_peaks),
        "abundances": _abundances(link.abundances),
    }


def _tree(tree: Tree) -> dict[str, Any]:
    """A candidate and its tree, under the keys that the report's page reads."""
    return {
        "formula": tree.formula,
        "adduct": tree.adduct,
        "isotope": int(tree.isotope),
        "listed": bool(tree.listed),
        "score": rounded(tree.score, 2),
        "probability": rounded(tree.probability, 6),
        "weight": rounded(tree.weight, 2),
        "bound": rounded(tree.upper_bound, 2),
        "optimal": bool(tree.optimal),
        "explainedPeaks": int(tree.explained_peaks),
        "explained": rounded(tree.explained_intensity, 3),
        "isotopes": _pattern(tree.predicted_isotopes),
    }


def _fragments(tree: Tree, shown_peaks: dict[int, int]) -> dict[str, Any]:
    """The tree's fragments, a list for each column. They are most of the file, so they are stored as whole numbers.

    Errors are in tenths of a ppm, and weights in hundredths. ``shown_peaks`` maps a peak's position in the annotation
    to that in the page's spectrum.
    """
    fragments, weights = tree.fragments, {loss.target: round(100 * loss.weight) for loss in tree.losses}
    return {
        "ions": _ions(tree),
        "peaks": [None if ion.peak is None else shown_peaks[ion.peak] for ion in fragments],
        "errors": [round(10 * ion.error_ppm) for ion in fragments],
        "weights": [weights.get(ion.id, 0) for ion in fragments],
        "percents": [None if ion.probability is None else int(100 * ion.probability + 1e-9) for ion in fragments],
    }


def _ions(tree: Tree) -> str:
    """The tree's formulas and shape as one text, such as ``0C8H12N4O2:2 0C6H6.``.

    Each ion follows its parent's position. ``:2`` is a charge above 1, and a dot marks a radical.
    """
    position = {fragment.id: position for position, fragment in enumerate(tree.fragments)}
    parents = {loss.target: position[loss.source] for loss in tree.losses}
    return " ".join([f"{parents.get(ion.id, 0)}{_ion(ion.ion_formula, ion.charge)}" for ion in tree.fragments])


@lru_cache(maxsize=16384)
def _ion(formula: str, charge: int) -> str:
    return formula + (f":{charge}" if charge > 1 else "") + "." * is_radical(formula, charge)


def _abundances(values: tuple[float | None, ...]) -> list[float | None]:
    return [significant(value, _ABUNDANCE_DIGITS) for value in values]


def _pattern(peaks: tuple[IsotopePeak, ...]) -> list[list[int]]:
    """An isotope pattern's m/z and intensities, times 10,000."""
    return [[round(1e4 * peak.mz), round(1e4 * peak.intensity)] for peak in peaks]
