"""``fraggraph inspect``: what would be read, and what would be declined."""

import argparse
import re
from collections import Counter
from dataclasses import dataclass, field

from fraggraph.spectra.compound import Compound
from fraggraph.spectra.formats import TITLES
from fraggraph.spectra.inputs import Tally, find_inputs, read_compounds

SHOWN = 20  # lines of a section, without --all
# Notes that differ only in these are of one kind.
_VARYING_PARTS = re.compile(r"'.*'|\[.*\]\S*|(?<=scans, from ).*|[0-9]+")


def add_arguments(parser: argparse.ArgumentParser) -> None:
    parser.add_argument("path", metavar="PATH", help="a folder of spectra, or one file")
    parser.add_argument("--samples", metavar="SHEET", help="a sample sheet")
    parser.add_argument("--polarity", choices=("auto", "positive", "negative"), default="auto", help="as in a run")
    parser.add_argument("--all", action="store_true", help=f"list every file and problem, not the first {SHOWN}")


@dataclass
class _Summary:
    """Counts over the compounds read so far. Polarities, adducts and the like count the usable ones only."""

    statuses: Counter[str] = field(default_factory=Counter)
    polarities: Counter[str] = field(default_factory=Counter)
    adducts: Counter[str] = field(default_factory=Counter)
    instruments: Counter[str] = field(default_factory=Counter)
    # By kind of note: how often each wording occurs.
    notes: dict[str, Counter[str]] = field(default_factory=dict)
    # By status and reason: each declined compound's file and id.
    problems: dict[tuple[str, str], list[str]] = field(default_factory=dict)
    charges: Counter[str] = field(default_factory=Counter)
    experiments: set[str] = field(default_factory=set)
    with_ms1: int = 0

    def add(self, compound: Compound) -> None:
        """Count the compound under its status and notes, and under its ion if it can be annotated."""
        self.statuses[compound.status] += 1
        for note in compound.notes:
            self.notes.setdefault(_VARYING_PARTS.sub("", note), Counter())[note] += 1
        if compound.status == "ok":
            self.polarities[compound.polarity or "not stated"] += 1
            self.adducts[compound.adduct or "not stated"] += 1
            self.instruments[compound.instrument or "not stated"] += 1
            self.charges[f"of {compound.charge:+}" if compound.charge else "not stated"] += 1
            self.experiments.add(compound.experiment)
            self.with_ms1 += compound.ms1 is not None
        else:
            places = self.problems.setdefault((compound.status, compound.reason), [])
            places.append(f"{compound.source_file}: {compound.id}")


def run(args: argparse.Namespace) -> int:
    """Read all input as a run would, and print what it holds. Nothing is annotated or written."""
    inputs = find_inputs(args.path, args.samples)
    summary, tally, table = _Summary(), Tally(), []
    for input_file in inputs.files:
        before, usable = tally.compounds, summary.statuses["ok"]
        for compound in read_compounds(input_file, args.polarity, tally):
            summary.add(compound)
        counts = f"{tally.compounds - before:>9} {summary.statuses['ok'] - usable:>7}"
        table.append(f"{counts}  {TITLES.get(input_file.format, input_file.format):<12}  {input_file.source_file}")
    limit = None if args.all else SHOWN
    formats = Counter(TITLES.get(input_file.format, input_file.format) for input_file in inputs.files)
    print(f"Files        {len(inputs.files)} ({_counts(formats)}); {len(inputs.skipped)} skipped")
    print(f"Spectra      {tally}")
    print(f"Compounds    {tally.compounds} ({_counts(summary.statuses)})")
    if summary.statuses["ok"]:
        print(f"Polarities   {_counts(summary.polarities)}")
        print(f"Adducts      {_counts(summary.adducts)}")
        print(f"Charges      {_counts(summary.charges)}")
        print(f"Instruments  {_counts(summary.instruments)}")
        print(f"With MS1     {summary.with_ms1}")
        print(f"Experiments  {len(summary.experiments)}")
    _section(f"  {'compounds':>9} {'usable':>7}  {'format':<12}  file", table, limit and 3 * limit)
    _section("Problems", _problem_lines(summary, limit), limit)
    _section("Notes", [*inputs.notes, *_note_lines(summary)], limit)
    _section("Skipped", [f"{path}: {reason}" for path, reason in inputs.skipped], limit)
    return 0


def _counts(counter: Counter[str]) -> str:
    return ", ".join(f"{count} {name}" for name, count in counter.most_common())


def _problem_lines(summary: _Summary, limit: int | None) -> list[str]:
    """An entry for each reason to decline compounds, the commonest first, with some of those compounds."""
    lines = []
    for (status, reason), places in sorted(summary.problems.items(), key=lambda problem: -len(problem[1])):
        shown = places[: limit and 3]
        more = f"; and {len(places) - len(shown)} more" if len(places) > len(shown) else ""
        lines.append(f"{len(places)} x {status}: {reason}\n      {'; '.join(shown)}{more}")
    return lines


def _note_lines(summary: _Summary) -> list[str]:
    """A line for each kind of note, the commonest first, in its commonest wording."""
    kinds = sorted(summary.notes.values(), key=lambda notes: -notes.total())
    return [f"{notes.total()} x {notes.most_common(1)[0][0]}{' (or the like)' * (len(notes) > 1)}" for notes in kinds]


def _section(title: str, lines: list[str], limit: int | None) -> None:
    """Print a title and up to ``limit`` lines, or nothing where there are none."""
    if lines:
        print(f"\n{title}")
        for line in lines[:limit]:
            print(f"  {line}")
        if limit and len(lines) > limit:
            print(f"  and {len(lines) - limit} more; --all lists them")
