"""How much of each molecule each run has, and the tables ``abundances.tsv`` and ``runs.tsv``.

A molecule is quantified by one ion, its main one. A sum over its ions would change with every doubtful link, count a
row twice where two compounds share it, and add up polarities whose scales have nothing in common.
"""

import json
from collections.abc import Mapping, Sequence
from typing import Any, TextIO

import numpy as np

from fraggraph.export.molecules import CompoundAnswer, ReportedMolecule
from fraggraph.results.names import to_cell
from fraggraph.spectra.compound import Floats
from fraggraph.spectra.study.design import StudyRun

KEY_COLUMNS = ("experiment", "molecule", "formula")
RUN_COLUMNS = ("run", "sample_type", "group", "type_from")
# pandas is given about so many cells at a time, so that a large table is never held twice.
_CHUNK_CELLS = 250_000


class Abundances:
    """Collects the compounds' abundances, and gives each molecule's. ``experiments`` are as in ``run.json``."""

    def __init__(self, runs: Sequence[StudyRun], experiments: Sequence[Mapping[str, Any]]) -> None:
        self.runs = runs
        self._column = {run.name: column for column, run in enumerate(runs)}
        # For each sample that has a feature table: the columns of its experiment's runs.
        self._table_columns: dict[str, Any] = {}
        for experiment in experiments if runs else ():
            columns = np.array([self._column[run] for run in experiment["runs"]], int)
            self._table_columns |= {table["sample"]: columns for table in experiment["feature_tables"]}
        # By sample and compound: the columns of the runs in which it was measured, and its abundances there.
        self._measured: dict[tuple[str, str], tuple[Any, Floats]] = {}

    def add(self, answer: CompoundAnswer, abundances: str) -> None:
        """Keep a compound's row of its feature table, or else its own abundance if its file is a run.

        ``abundances`` is that of its ``SummaryRecord``.
        """
        own, by_run = json.loads(abundances)
        key = answer.sample, answer.compound
        if answer.sample in self._table_columns:
            if by_run:
                self._measured[key] = self._table_columns[answer.sample], np.array(by_run, float)
        elif own and answer.sample in self._column:
            self._measured[key] = [self._column[answer.sample]], np.array([own], float)

    def of(self, molecule: ReportedMolecule) -> Floats:
        """The abundance of the molecule's main ion in each run, with NaN where it was not measured.

        If the main ion was measured nowhere, the next one that was stands in. The same ion in another table or file
        fills in the runs of that.
        """
        values = np.full(len(self.runs), np.nan)
        measured = [one for one in molecule.compounds if (one.sample, one.compound) in self._measured]
        for compound in measured:
            if (compound.adduct, compound.isotope) == (measured[0].adduct, measured[0].isotope):
                columns, own = self._measured[compound.sample, compound.compound]
                values[columns] = np.where(np.isnan(values[columns]), own, values[columns])
        return values


def write_abundances(molecules: Sequence[ReportedMolecule], abundances: Abundances, file: TextIO) -> None:
    """``abundances.tsv``: a row for each molecule, and a column for each run."""
    import pandas as pd

    columns = _column_names(abundances.runs)
    step = _CHUNK_CELLS // (len(columns) + len(KEY_COLUMNS)) + 1
    for start in range(0, len(molecules) or 1, step):
        chunk = molecules[start : start + step]
        keys = [(to_cell(one.main.experiment), to_cell(one.main.molecule), one.main.formula) for one in chunk]
        values = np.array([abundances.of(molecule) for molecule in chunk]).reshape(len(chunk), len(columns))
        parts = [pd.DataFrame(keys, columns=KEY_COLUMNS, dtype=object), pd.DataFrame(values, columns=columns)]
        pd.concat(parts, axis=1).to_csv(file, sep="\t", index=False, header=not start, lineterminator="\n")


def write_runs(runs: Sequence[StudyRun], file: TextIO) -> None:
    """``runs.tsv``: a row for each run, under the name of its column in ``abundances.tsv``."""
    import pandas as pd

    named = zip(_column_names(runs), runs, strict=True)
    rows = [(name, run.sample_type, to_cell(run.group), run.type_from) for name, run in named]
    pd.DataFrame(rows, columns=RUN_COLUMNS, dtype=object).to_csv(file, sep="\t", index=False, lineterminator="\n")


def _column_names(runs: Sequence[StudyRun]) -> list[str]:
    """The runs' names as cells. One that another column has already gets `` (run)`` after it."""
    taken = dict.fromkeys(KEY_COLUMNS)
    for run in runs:
        name = to_cell(run.name)
        while name in taken:
            name += " (run)"
        taken[name] = None
    return list(taken)[len(KEY_COLUMNS) :]
