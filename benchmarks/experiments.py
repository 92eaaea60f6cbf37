"""Print what linking gains on whole experiments, beside `link: false`; that it does no harm; and how it scales.

python benchmarks/experiments.py [PART ...] [--cores N] [--keep FOLDER]

Each spectrum is ranked once and then linked in each way. Exact trees change no rank, so none is built.
"""

import argparse
import csv
import multiprocessing
import operator
import pickle
import random
import tempfile
import time
from collections import defaultdict
from dataclasses import replace
from functools import cache
from itertools import pairwise
from pathlib import Path

from common import peak_megabytes, print_table, reference_data
from simulated_experiment import read_rows, simulate

from fraggraph import Settings, read_spectra
from fraggraph.annotate.rank import rank_compound
from fraggraph.chem.adduct import Adduct
from fraggraph.chem.formula import Formula
from fraggraph.experiment.link import link
from fraggraph.parallel import spread
from fraggraph.spectra.peaks.instrument_peaks import without_instrument_peaks

EXPERIMENTS = ("yeast", "mouse_liver", "kidney_lipids", "marine_dom")
LIBRARIES = ("dev", "libraries", "natural", "adducts", "classes")
WAYS = ("`link: false`", "Linked", "Linked, with the feature table")
SURE = 0.9
SHUFFLES = 3
OPTIONS = argparse.Namespace()


def _rank(compounds, position):
    return rank_compound(compounds[position], Settings())


def compounds_of(name):
    if name in EXPERIMENTS:
        return without_instrument_peaks(list(read_spectra(reference_data(f"experiments/{name}/spectra"))))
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


def percent(flags):
    flags = list(flags)
    return f"{100 * sum(flags) / len(flags):.1f}%" if flags else ""


def first(outcomes):
    return percent(right for right, _ in outcomes)


def right_when_sure(outcomes):
    sure = [right for right, probability in outcomes if probability >= SURE]
    return f"{percent(sure)} of {len(sure):,}"


def pooled(way, *formulas_of):
    return [
        outcome
        for name in EXPERIMENTS
        for outcome in judged(linked(name, way), {k: v for own in formulas_of for k, v in own(name).items()}).values()
    ]


def accuracy():
    rows = []

    def add(title, outcomes, figure):
        cells = [figure(own) for own in outcomes]
        rows.append([title, f"{len(outcomes[0]):,}", *cells, *[""] * (len(WAYS) - len(cells))])

    for name in EXPERIMENTS:
        add(f"`{name}`, molecule first", [judged(linked(name, way), truth_of(name)).values() for way in WAYS], first)
    add("Related features with their parent's formula", [pooled(way, related_of) for way in WAYS], first)
    add(f"All of these, right at {SURE} or more", [pooled(way, related_of, truth_of) for way in WAYS], right_when_sure)
    positive = [row for row in labels("adducts") if row["adduct"].endswith("+")]
    others = {row["compound"]: row["formula"] for row in positive if row["adduct"] != "[M+H]+"}
    outcomes = [judged(linked("relabelled", way), others).values() for way in WAYS[:2]]
    add("Adducts relabelled `[M+H]+`, molecule first", outcomes, first)
    add("The same, sure and wrong", outcomes, lambda own: percent(p >= SURE and not right for right, p in own))
    print_table(["", "Features", *WAYS], rows)


def calibration():
    outcomes, rows = pooled(WAYS[2], related_of, truth_of), []
    for low, high in pairwise((0, 0.5, 0.7, SURE, 0.99, 1.01)):
        own = [(right, p) for right, p in outcomes if low <= p < high]
        rows.append([f"{low} to {min(high, 1)}", len(own), percent(p for _, p in own), first(own)])
    print_table(["Probability", "Features", "Mean probability", "Right"], rows)


def sirius():
    rows = []
    for name in ("yeast", "kidney_lipids"):
        verdicts, own = linked(name, WAYS[1]), labels(name)
        ions = [[str(Adduct.parse(row["adduct"]).ion(Formula.parse(row["formula"])))] for row in own]
        found = [[one.ion_formula for one in verdicts[row["compound"]].readings[:1]] for row in own]
        molecule_first = first(judged(verdicts, truth_of(name)).values())
        rows.append([f"`{name}`", len(own), molecule_first, percent(map(operator.eq, ions, found))])
    print_table(["Without the table, as SIRIUS was run", "Features", "Molecule first", "Ion first"], rows)


def sure_links(verdicts):
    links = ((own, one) for own, verdict in verdicts.items() for one in verdict.links if one.probability >= SURE)
    return {frozenset((own, one.compound)) for own, one in links}


def with_times(shortlists, times):
    return [replace(one, compound=replace(one.compound, rt_seconds=times[one.compound.id])) for one in shortlists]


def shuffled(shortlists, rng):
    ids, times = zip(*((one.compound.id, one.compound.rt_seconds) for one in shortlists), strict=True)
    return with_times(shortlists, dict(zip(ids, rng.sample(times, len(times)), strict=True)))


def read_csv(path):
    with open(path, encoding="utf-8", newline="") as file:
        return list(csv.reader(file))


def write_csv(path, rows):
    with open(path, "w", encoding="utf-8", newline="") as file:
        csv.writer(file).writerows(rows)
    return str(path)


def shuffled_with_tables(name, rng, folder):
    """The tables are in MZmine's layout: id, m/z and minutes come first."""
    tables, times, written = tables_of(name), {}, {}
    for path in sorted(set(tables.values())):
        header, *rows = read_csv(path)
        for row, minutes in zip(rows, rng.sample([row[2] for row in rows], len(rows)), strict=True):
            row[2], times[row[0]] = minutes, 60 * float(minutes)
        written[path] = write_csv(Path(folder, Path(path).name), [header, *rows])
    return with_times(ranked(name), defaultdict(type(None), times)), {
        sample: written[path] for sample, path in tables.items()
    }


def shuffles():
    rows, rng = [], random.Random(1)
    for name in EXPERIMENTS:
        with tempfile.TemporaryDirectory() as folder:
            bare = [len(sure_links(verdicts_of(shuffled(ranked(name), rng)))) for _ in range(SHUFFLES)]
            tabled = [len(sure_links(verdicts_of(*shuffled_with_tables(name, rng, folder)))) for _ in range(SHUFFLES)]
        real = [f"{len(sure_links(linked(name, way))):,}" for way in WAYS[1:]]
        rows.append([f"`{name}`", real[0], f"{sum(bare) / SHUFFLES:.1f}", real[1], f"{sum(tabled) / SHUFFLES:.1f}"])
    print_table([f"Links at {SURE} or more", "As measured", "Times shuffled", "With the table", "Times shuffled"], rows)


def libraries():
    rows = []
    for name in LIBRARIES:
        outcomes = [judged(linked(name, way), truth_of(name)).values() for way in WAYS[:2]]
        rows.append([f"`{name}`", *map(first, outcomes), *map(right_when_sure, outcomes)])
    print_table(["Library", "First, `link: false`", "Linked", "Right when sure, `link: false`", "Linked"], rows)


def simulation():
    molecules, rows = simulate()[1], []
    formulas = {compound: molecule[0] for compound, molecule in molecules.items()}
    ways = {way: linked("simulated", way) for way in WAYS[:2]}
    ways["Linked, times shuffled"] = verdicts_of(shuffled(ranked("simulated"), random.Random(1)))
    for way, verdicts in ways.items():
        outcomes, links = judged(verdicts, formulas), sure_links(verdicts)
        true = percent(len({molecules[compound] for compound in pair}) == 1 for pair in links)
        cut = [
            not outcomes[own][0] for own, verdict in verdicts.items() if verdict.readings and verdict.q_value <= 0.05
        ]
        rows.append(
            [
                way,
                *(figure(outcomes.values()) for figure in (first, right_when_sure)),
                f"{percent(cut)} of {len(cut):,}",
                len(links),
                true,
            ]
        )
    header = [
        "Molecule first",
        "Right when sure",
        "Wrong at `q_value` 0.05",
        f"Links at {SURE} or more",
        "Of them true",
    ]
    print_table([f"Simulated, {len(formulas):,} features", *header], rows)


def link_copies(stored, table, copies):
    """CPU seconds and peak memory for copies of an experiment, each moved to other times of a 30-minute gradient."""
    shortlists, (header, *rows), copied = [], read_csv(table), []
    for copy in range(copies):
        minutes = {row[0]: (float(row[2]) + copy * 30 / copies + copy % 2) % 30 + 0.5 for row in rows}
        copied += [[f"{row[0]}_{copy}", row[1], minutes[row[0]], *row[3:]] for row in rows]
        for one in pickle.loads(stored):
            seconds = 60 * minutes[one.compound.id]
            shortlists.append(
                replace(one, compound=replace(one.compound, id=f"{one.compound.id}_{copy}", rt_seconds=seconds))
            )
    with tempfile.TemporaryDirectory() as folder:
        tables = {shortlists[0].compound.sample: write_csv(Path(folder, "quant.csv"), [header, *copied])}
        start = time.process_time()
        link(shortlists, Settings(), tables)
    return len(shortlists), time.process_time() - start, peak_megabytes()


def scale():
    stored, (table,), rows = pickle.dumps(ranked("marine_dom")), tables_of("marine_dom").values(), []
    for copies in (2, 20):
        with multiprocessing.get_context("spawn").Pool(1) as pool:
            features, seconds, megabytes = pool.apply(link_copies, (stored, table, copies))
        rows.append([f"{features:,}", f"{seconds:.1f}", f"{1000 * seconds / features:.1f}", f"{megabytes:,.0f}"])
    print_table(["Features", "CPU s", "CPU ms a feature", "Peak MB, with the shortlists"], rows)


def main():
    parts = {part.__name__: part for part in (accuracy, calibration, sirius, shuffles, libraries, simulation, scale)}
    parser = argparse.ArgumentParser(description=__doc__.partition("\n")[0])
    parser.add_argument("parts", nargs="*", metavar="PART", help=f"any of {', '.join(parts)}; all by default")
    parser.add_argument("--cores", type=int, default=1, help="for ranking")
    parser.add_argument("--keep", type=Path, help="a folder that keeps the shortlists; empty it when the model changes")
    parser.parse_args(namespace=OPTIONS)
    if unknown := set(OPTIONS.parts) - set(parts):
        parser.error(f"no part {min(unknown)!r}")
    for name in OPTIONS.parts or parts:
        parts[name]()


if __name__ == "__main__":
    main()
