"""What the benchmarks of linking share: the ranked reference data, its labels, and figures of the verdicts."""

import argparse
import csv
import math
import pickle
from collections import defaultdict
from dataclasses import replace
from functools import cache
from pathlib import Path

from common import reference_data
from simulated_experiment import decoy, read_rows, simulate

from fraggraph import Settings, read_spectra
from fraggraph.annotate.rank import rank_compound
from fraggraph.experiment.link import link
from fraggraph.parallel import spread
from fraggraph.spectra.peaks.instrument_peaks import without_instrument_peaks

EXPERIMENTS = ("yeast", "mouse_liver", "kidney_lipids", "marine_dom")
LIBRARIES = ("dev", "libraries", "natural", "adducts", "classes")
WAYS = ("`link: false`", "Linked", "Linked, with the feature table")
SURE = 0.9
OPTIONS = argparse.Namespace()


def _rank(compounds, position):
    return rank_compound(compounds[position], Settings())


def compounds_of(name):
    if name in EXPERIMENTS:
        return without_instrument_peaks(list(read_spectra(reference_data(f"experiments/{name}/spectra"))))
    if name.startswith("decoys_of_"):
        return [decoy(one) for one in compounds_of(name.removeprefix("decoys_of_")) if one.precursor_mz]
    if name == "simulated":
        return simulate()[0]
    if name == "relabelled":
        return [replace(one, adduct="[M+H]+") for one in compounds_of("adducts") if one.polarity == "positive"]
    return list(read_spectra(reference_data(f"spectra/{name}.mgf")))


@cache
def ranked(name):
    kept = OPTIONS.keep and OPTIONS.keep / f"{name}.pickle"
    if kept and kept.exists():
        return pickle.loads(kept.read_bytes())
    compounds = compounds_of(name)
    shortlists = spread(_rank, compounds, len(compounds), OPTIONS.cores)
    if kept:
        kept.parent.mkdir(parents=True, exist_ok=True)
        kept.write_bytes(pickle.dumps(shortlists))
    return shortlists


def tables_of(name):
    """Where each file has a table of its own, its name ends as the file's does."""
    folder, samples = reference_data(f"experiments/{name}"), {one.compound.sample for one in ranked(name)}
    own = {sample: folder / f"quant_{sample[-3:]}.csv" for sample in samples}
    return {sample: str(path if path.exists() else folder / "quant.csv") for sample, path in own.items()}


def verdicts_of(shortlists, tables=None, **settings):
    """By id. As in a run, each file is an experiment."""
    experiments, verdicts = defaultdict(list), {}
    for shortlist in shortlists:
        experiments[shortlist.compound.experiment].append(shortlist)
    for own in experiments.values():
        linked = link(own, Settings(**settings), tables)
        verdicts.update(zip((one.compound.id for one in own), linked.verdicts, strict=True))
    return verdicts


@cache
def linked(name, way):
    tables = tables_of(name) if way == WAYS[2] else None
    return verdicts_of(ranked(name), tables, link=way != WAYS[0])


def labels(name):
    folder = f"experiments/{name}/" if name in EXPERIMENTS else f"spectra/{name}."
    return [row for row in read_rows(reference_data(f"{folder}truth.tsv")) if "DOUBTFUL" not in row.get("evidence", "")]


def judged(verdicts, formulas):
    """For each labelled compound: whether its molecule comes first, and the first's probability."""
    firsts = {compound: verdicts[compound].readings[:1] for compound in formulas}
    return {
        compound: (own[0].formula == formulas[compound], own[0].probability) if own else (False, 0.0)
        for compound, own in firsts.items()
    }


def truth_of(name):
    return {row["compound"]: row["formula"] for row in labels(name)}


def related_of(name):
    return {
        row["compound"]: row["parent_formula"] for row in read_rows(reference_data(f"experiments/{name}/related.tsv"))
    }


def passes_cut(verdict):
    return verdict.q_value is not None and verdict.q_value <= 0.05


def percent(flags):
    flags = list(flags)
    return f"{100 * sum(flags) / len(flags):.1f}%" if flags else ""


def first(outcomes):
    return percent(right for right, _ in outcomes)


def right_when_sure(outcomes):
    sure = [right for right, probability in outcomes if probability >= SURE]
    return f"{percent(sure)} of {len(sure):,}"


def log_loss(outcomes):
    """The mean of minus the log of the probability that was given to what came true. No one answer costs above 7."""
    return sum(-math.log(max(p if right else 1 - p, 1e-3)) for right, p in outcomes) / len(outcomes)


def outcomes_with_table(name):
    return list(judged(verdicts_of(ranked(name), tables_of(name)), related_of(name) | truth_of(name)).values())


def pooled(way, *formulas_of):
    return [
        outcome
        for name in EXPERIMENTS
        for outcome in judged(linked(name, way), {k: v for own in formulas_of for k, v in own(name).items()}).values()
    ]


def with_times(shortlists, times):
    return [replace(one, compound=replace(one.compound, rt_seconds=times[one.compound.id])) for one in shortlists]


def read_csv(path):
    with open(path, encoding="utf-8", newline="") as file:
        return list(csv.reader(file))


def write_csv(path, rows):
    with open(path, "w", encoding="utf-8", newline="") as file:
        csv.writer(file).writerows(rows)
    return str(path)


def run_parts(description, parts):
    """The command line of a benchmark whose ``parts`` each print a table."""
    parts = {part.__name__: part for part in parts}
    parser = argparse.ArgumentParser(description=description.partition("\n")[0])
    parser.add_argument("parts", nargs="*", metavar="PART", help=f"any of {', '.join(parts)}; all by default")
    parser.add_argument("--cores", type=int, default=1, help="for ranking")
    parser.add_argument("--keep", type=Path, help="a folder that keeps the shortlists; empty it when the model changes")
    parser.parse_args(namespace=OPTIONS)
    if unknown := set(OPTIONS.parts) - set(parts):
        parser.error(f"no part {min(unknown)!r}")
    for name in OPTIONS.parts or parts:
        parts[name]()
