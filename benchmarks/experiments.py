"""Print what linking gains on whole experiments, beside `link: false`; that it does no harm; and how it scales.

python benchmarks/experiments.py [PART ...] [--cores N] [--keep FOLDER]

Each spectrum is ranked once and then linked in each way. Exact trees change no rank, so none is built.
"""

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
from unittest.mock import patch

from common import peak_megabytes, print_table
from linking import (
    EXPERIMENTS,
    LIBRARIES,
    SURE,
    WAYS,
    first,
    judged,
    labels,
    linked,
    log_loss,
    outcomes_with_table,
    passes_cut,
    percent,
    pooled,
    ranked,
    read_csv,
    related_of,
    right_when_sure,
    run_parts,
    tables_of,
    truth_of,
    verdicts_of,
    with_times,
    write_csv,
)
from simulated_experiment import look_alikes, simulate, table_rows

from fraggraph import Settings
from fraggraph.chem.adduct import Adduct
from fraggraph.chem.formula import Formula
from fraggraph.experiment.evidence import ON_PAIRS, ON_READINGS
from fraggraph.experiment.link import link

SHUFFLES = 3


def accuracy():
    rows = []

    def add(title, outcomes, figure):
        cells = [figure(own) for own in outcomes]
        rows.append([title, f"{len(outcomes[0]):,}", *cells, *[""] * (len(WAYS) - len(cells))])

    for name in EXPERIMENTS:
        add(f"`{name}`, molecule first", [judged(linked(name, way), truth_of(name)).values() for way in WAYS], first)
    add("Related features with their parent's formula", [pooled(way, related_of) for way in WAYS], first)
    add("All of these, molecule first", [pooled(way, related_of, truth_of) for way in WAYS], first)
    add(f"All of these, right at {SURE} or more", [pooled(way, related_of, truth_of) for way in WAYS], right_when_sure)
    positive = [row for row in labels("adducts") if row["adduct"].endswith("+")]
    rightly, others = (
        {row["compound"]: row["formula"] for row in positive if (row["adduct"] == "[M+H]+") == is_plain}
        for is_plain in (True, False)
    )
    outcomes = [judged(linked("relabelled", way), others).values() for way in WAYS[:2]]
    add("Adducts relabelled `[M+H]+`, molecule first", outcomes, first)
    add("The same, sure and wrong", outcomes, lambda own: percent(p >= SURE and not right for right, p in own))
    add(
        "The true `[M+H]+` of that file, molecule first",
        [judged(linked("relabelled", way), rightly).values() for way in WAYS[:2]],
        first,
    )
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


def shuffled(shortlists, rng):
    ids, times = zip(*((one.compound.id, one.compound.rt_seconds) for one in shortlists), strict=True)
    return with_times(shortlists, dict(zip(ids, rng.sample(times, len(times)), strict=True)))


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
        cut = [not outcomes[own][0] for own, verdict in verdicts.items() if passes_cut(verdict)]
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


@cache
def with_look_alikes(seed):
    """The simulated compounds, after each look-alike has been moved to within 3 s of its larger molecule."""
    (compounds, molecules), rng = simulate(), random.Random(seed)
    pairs, seconds = look_alikes(compounds, molecules), {one.id: one.rt_seconds for one in compounds}
    delay = {molecules[small]: seconds[large] - seconds[small] + rng.uniform(-3, 3) for small, large in pairs}
    moved = [replace(one, rt_seconds=one.rt_seconds + delay.get(molecules[one.id], 0)) for one in compounds]
    return moved, molecules, pairs


def look_alike_verdicts(seed, with_table):
    compounds, molecules, _ = with_look_alikes(seed)
    shortlists, tables = with_times(ranked("simulated"), {one.id: one.rt_seconds for one in compounds}), {}
    with tempfile.TemporaryDirectory() as folder:
        for sample in ("positive", "negative") * with_table:
            rows = table_rows([one for one in compounds if one.sample == sample], molecules, seed)
            tables[sample] = write_csv(Path(folder, f"{sample}.csv"), rows)
        return verdicts_of(shortlists, tables)


def coelution():
    rows = []
    for way, with_table in zip(WAYS[1:], (False, True), strict=True):
        joined = []
        for seed in range(SHUFFLES):
            verdicts = look_alike_verdicts(seed, with_table)
            for small, large in (map(verdicts.get, pair) for pair in with_look_alikes(seed)[2]):
                joined.append(
                    small.readings[0].probability if small.readings and small.molecule == large.molecule else 0
                )
        rows.append([way, len(joined), percent(map(bool, joined)), percent(p >= SURE for p in joined)])
    print_table(["Look-alikes", "Pairs", "Falsely joined", f"And at {SURE} or more"], rows)


def as_repeats():
    """The simulated shortlists, with the isomers of each formula as that molecule again in other files."""
    molecules, seconds, shortlists = simulate()[1], {}, []
    for one in ranked("simulated"):
        formula, isomer = molecules[one.compound.id]
        first = seconds.setdefault((formula, isomer), one.compound.rt_seconds)
        time = one.compound.rt_seconds - first + seconds.setdefault(formula, first)
        shortlists.append(replace(one, compound=replace(one.compound, sample=isomer, rt_seconds=time)))
    return shortlists


def evidence():
    """Each kind of evidence is left out in turn."""
    simulated, repeats = {compound: molecule[0] for compound, molecule in simulate()[1].items()}, as_repeats()

    def row(title):
        sets = (
            [one for name in EXPERIMENTS for one in outcomes_with_table(name)],
            judged(verdicts_of(ranked("simulated")), simulated).values(),
            judged(look_alike_verdicts(0, with_table=True), simulated).values(),
            judged(verdicts_of(repeats), simulated).values(),
            [one for name in LIBRARIES for one in judged(verdicts_of(ranked(name)), truth_of(name)).values()],
        )
        return [title, *(f"{sum(not right for right, _ in own)}; {log_loss(own):.3f}" for own in sets)]

    rows = [row("Nothing")]
    for name in ON_READINGS:
        with patch.dict(ON_READINGS):
            del ON_READINGS[name]
            rows.append(row(f"`{name}`"))
    for name in ON_PAIRS:
        with patch("fraggraph.experiment.evidence.ON_PAIRS", [other for other in ON_PAIRS if other != name]):
            rows.append(row(f"`{name}`"))
    print_table(["Left out", "Four experiments", "Simulated", "With a table", "With repeats", "Libraries"], rows)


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
        # Each m/z recurs all through the gradient, which would make every copy background.
        with patch("fraggraph.experiment.link.find_background", return_value=[]):
            link(shortlists, Settings(), tables)
    return len(shortlists), time.process_time() - start, peak_megabytes()


def scale():
    stored, (table,), rows = pickle.dumps(ranked("marine_dom")), tables_of("marine_dom").values(), []
    for copies in (2, 20):
        with multiprocessing.get_context("spawn").Pool(1) as pool:
            features, seconds, megabytes = pool.apply(link_copies, (stored, table, copies))
        rows.append([f"{features:,}", f"{seconds:.1f}", f"{1000 * seconds / features:.1f}", f"{megabytes:,.0f}"])
    print_table(["Features", "CPU s", "CPU ms a feature", "Peak MB, with the shortlists"], rows)


if __name__ == "__main__":
    run_parts(__doc__, (accuracy, calibration, sirius, shuffles, libraries, simulation, coelution, evidence, scale))
