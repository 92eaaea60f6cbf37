"""``fraggraph explain``: the terms of a compound's scores, and why a formula was not its first answer."""

import argparse
import json
import textwrap
from pathlib import Path

from fraggraph.annotate.explain import Explanation
from fraggraph.chem.formula import Formula
from fraggraph.errors import FraggraphError
from fraggraph.experiment.explain import explain_stored
from fraggraph.pipeline.config import Config
from fraggraph.results.annotation import Annotation
from fraggraph.results.names import NOTE_SEPARATOR
from fraggraph.results.reading import CompoundIndex, read_annotation, read_run_record
from fraggraph.spectra.compound import Compound
from fraggraph.spectra.inputs import find_inputs, read_compounds
from fraggraph.spectra.peaks.instrument_peaks import InstrumentPeak, instrument_mz, set_aside, strays_of

# Unexplained peaks are listed from this share of the strongest on.
_STRONG = 0.05
# The terms of so many candidates fit side by side.
_MOST_COLUMNS = 5


def add_arguments(parser: argparse.ArgumentParser) -> None:
    parser.add_argument("results", type=Path, metavar="RESULTS", help="the results folder of a run")
    parser.add_argument("compound", metavar="COMPOUND", help="the compound's id in compounds.tsv, or its name")
    parser.add_argument("formula", nargs="?", metavar="FORMULA", help="the neutral molecule that you expected, if any")
    parser.add_argument("--sample", help="needed where several samples have this id")
    parser.add_argument("--spectra", metavar="PATH", help="where the run's spectra are now, if they have moved")


def run(args: argparse.Namespace) -> int:
    formula = None if args.formula is None else Formula.parse(args.formula)
    row = CompoundIndex(args.results).find(args.compound, args.sample)
    stored, explanation = read_annotation(args.results, row), None
    if formula is None:
        message = _first_answer(stored)
    else:
        config = _config(args.results)
        compound = _as_ranked(_compound(row, config, args.spectra), args.results)
        explanation = explain_stored(stored, compound, formula, config.settings)
        message = f"{explanation.cause}: {explanation.message}"
    print(textwrap.fill(f"{message}.", 110, break_on_hyphens=False))
    if any(tree.terms for tree in stored.trees):
        print("", *_aligned(_terms(stored, formula)), sep="\n")
    elif stored.trees:
        print("\nThese results are from a release that stored no terms; run it again to see them.")
    if stored.links:
        print("", *_aligned(_family(stored)), sep="\n")
    if explanation and (explanation.winner or explanation.expected):
        print("", *_aligned(_comparison(explanation)), sep="\n")
    return 0


def _first_answer(annotation: Annotation) -> str:
    if not annotation.trees:
        return f"not annotated: {annotation.status}: {annotation.reason}"
    first = annotation.trees[0]
    return NOTE_SEPARATOR.join([f"The first answer is {first.formula} {first.adduct}", *annotation.notes])


def _config(results: Path) -> Config:
    try:
        return Config.from_dict(json.loads((results / "run.json").read_bytes())["settings"])
    except (OSError, ValueError, KeyError, TypeError):
        raise FraggraphError(f"{results / 'run.json'} is missing or damaged; run the workflow again") from None


def _compound(row: dict[str, str], config: Config, moved: str | None) -> Compound:
    """The row's compound with its spectra, read again from the run's input or from where that has ``moved``."""
    spectra = moved or config.spectra
    if not Path(spectra).exists():
        raise FraggraphError(f"the run's spectra are not at {spectra}; say where they are with --spectra")
    for file in find_inputs(spectra, config.samples, exclude=config.results).files:
        if file.sample == row["sample"]:
            for compound in read_compounds(file, config.settings.polarity):
                if compound.id == row["compound"]:
                    return compound
    raise FraggraphError(f"compound {row['compound']!r} of sample {row['sample']!r} is no longer in {spectra}")


def _as_ranked(compound: Compound, results: Path) -> Compound:
    """The compound without the peaks that the run took for the instrument's."""
    found = [
        InstrumentPeak(*(peak[field] for field in InstrumentPeak._fields))
        for peak in read_run_record(results).get("instrument_peaks", ())
        if peak["experiment"] == compound.experiment
    ]
    return set_aside(compound, instrument_mz(strays_of(compound), found))


def _aligned(rows: list[list[str]]) -> list[str]:
    widths = [max(map(len, column)) for column in zip(*rows, strict=True)]
    return ["  ".join(map(str.ljust, row, widths)).rstrip() for row in rows]


def _ion(adduct: str, isotope: int) -> str:
    return f"{adduct} M+{isotope}" if isotope else adduct


def _terms(annotation: Annotation, expected: Formula | None) -> list[list[str]]:
    """A column for each of the first candidates and for the expected formula, with the terms that make its score."""
    ranked = enumerate(annotation.trees, 1)
    shown = {rank: tree for rank, tree in ranked if rank <= _MOST_COLUMNS or tree.formula == str(expected)}
    trees = shown.values()
    # The spectrum's term comes first, though a formula from the family has none.
    with_spectrum = sorted(trees, key=lambda tree: "spectrum" not in tree.terms)
    names = dict.fromkeys(name for tree in with_spectrum for name in tree.terms)
    return [
        ["log odds", *(f"{rank}. {tree.formula}" for rank, tree in shown.items())],
        ["", *(_ion(tree.adduct, tree.isotope) for tree in trees)],
        *([name, *(f"{tree.terms[name]:+9.4f}" if name in tree.terms else "" for tree in trees)] for name in names),
        ["= score", *(f"{tree.score:+9.4f}" for tree in trees)],
        ["probability", *(f"{tree.probability:9.4f}" for tree in trees)],
    ]


def _family(annotation: Annotation) -> list[list[str]]:
    """The other features of its molecule, with the evidence for each."""
    rows = [["same molecule", "m/z", "ion", "probability", "seconds", "ppm", "correlation", "shared peaks"]]
    for link in annotation.links:
        name = link.compound if link.sample == annotation.sample else f"{link.sample}:{link.compound}"
        ion = _ion(link.adduct, link.isotope)
        evidence = {"+.1f": (link.rt_difference, link.error_ppm), ".2f": (link.correlation,), "d": (link.shared_peaks,)}
        cells = ["" if value is None else format(value, form) for form, values in evidence.items() for value in values]
        rows.append(
            [name + " (no MS/MS)" * (not link.has_spectrum), f"{link.mz:.4f}", ion, f"{link.probability:.3f}", *cells]
        )
    return rows


def _comparison(explanation: Explanation) -> list[list[str]]:
    """The trees side by side, a row for each peak that is strong or in either."""
    sides = {"first answer": explanation.winner, "expected": explanation.expected}
    shown = {title: annotation for title, annotation in sides.items() if annotation}
    trees = [annotation.trees[0] for annotation in shown.values()]
    rows = [
        ["", "", *shown],
        ["formula", "", *(f"{tree.formula} {tree.adduct}" for tree in trees)],
        ["score", "", *(f"{tree.score:.2f}" for tree in trees)],
        ["probability", "", *(f"{tree.probability:.3f}" for tree in trees)],
        ["precursor", "", *(f"{tree.fragments[0].error_ppm:+.1f} ppm" for tree in trees)],
        ["tree weight", "", *(f"{tree.weight:.1f}{'' if tree.optimal else ' (not proven)'}" for tree in trees)],
        ["explained", "", *(f"{t.explained_peaks} peaks, {t.explained_intensity:.0%} of the intensity" for t in trees)],
        [""] * (2 + len(shown)),
        ["m/z", "intensity", *["fragment = parent - loss (error)"] * len(shown)],
    ]
    columns = [_peak_cells(annotation) for annotation in shown.values()]
    peaks = next(iter(shown.values())).peaks
    for position in reversed(range(len(peaks))):
        peak = peaks[position]
        if peak.intensity >= _STRONG or any(annotation.peaks[position].ion_formula for annotation in shown.values()):
            rows.append([f"{peak.mz:.4f}", f"{peak.intensity:.1%}", *(cells[position] for cells in columns)])
    return rows


def _peak_cells(annotation: Annotation) -> list[str]:
    tree = annotation.trees[0]
    cells = [f"unexplained: {peak.reason}" for peak in annotation.peaks]
    origins = {loss.target: f"{tree.fragments[loss.source].ion_formula} - {loss.formula}" for loss in tree.losses}
    for fragment in tree.fragments:
        if fragment.peak is not None:
            origin = origins.get(fragment.id, "precursor")
            cells[fragment.peak] = f"{fragment.ion_formula} = {origin} ({fragment.error_ppm:+.1f} ppm)"
    return cells
