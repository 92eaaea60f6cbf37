"""The tables and the MGF of a whole run. Those of compounds are written one compound at a time."""

import tempfile
from collections import Counter
from collections.abc import Iterable, Mapping, Sequence
from contextlib import ExitStack
from pathlib import Path
from typing import Any

from fraggraph.export.abundances import Abundances, write_abundances, write_runs
from fraggraph.export.flags import flag_molecules
from fraggraph.export.mgf import mgf_block
from fraggraph.export.molecules import group_by_molecule, molecule_table
from fraggraph.export.rows import COLUMNS, line
from fraggraph.export.summary_records import SummaryRecord
from fraggraph.results.names import unique_ids
from fraggraph.spectra.study.design import StudyRun

SUMMARY_FILES = (*(f"{table}.tsv" for table in COLUMNS), "molecules.tsv", "abundances.tsv", "runs.tsv", "annotated.mgf")


def write_summary(
    records: Iterable[bytes], folder: Path, experiments: Sequence[Mapping[str, Any]] = (), runs: Sequence[StudyRun] = ()
) -> Counter[str]:
    """Write ``SUMMARY_FILES`` into the folder, in the order of the records, and return the counts by status.

    ``experiments`` are as in ``run.json``, and ``runs`` are those of all of them.
    """
    statuses: Counter[str] = Counter()
    answers, spectrum_sizes, abundances = [], [], Abundances(runs, experiments)
    with ExitStack() as stack:
        files = {
            name: stack.enter_context(open(folder / name, "w", encoding="utf-8", newline="")) for name in SUMMARY_FILES
        }
        # A spectrum's title depends on whether its id recurs, so the spectra wait here until all ids are known.
        spectra = stack.enter_context(tempfile.TemporaryFile(dir=folder))
        for table, columns in COLUMNS.items():
            files[f"{table}.tsv"].write(line(columns))
        for record in map(SummaryRecord.from_bytes, records):
            statuses[record.status] += 1
            for table, text in zip(COLUMNS, record.lines, strict=True):
                files[f"{table}.tsv"].write(text)
            if record.answer:
                answers.append(record.answer)
                abundances.add(record.answer, record.abundances)
                spectrum_sizes.append(spectra.write(record.mgf_body.encode()))
        molecules = group_by_molecule(answers)
        write_abundances(molecules, abundances, files["abundances.tsv"])
        write_runs(runs, files["runs.tsv"])
        frame = molecule_table(molecules, flag_molecules(molecules, abundances))
        frame.to_csv(files["molecules.tsv"], sep="\t", index=False, lineterminator="\n")
        spectra.seek(0)
        titles = unique_ids([(answer.sample, answer.compound) for answer in answers])
        for title, size in zip(titles, spectrum_sizes, strict=True):
            files["annotated.mgf"].write(mgf_block(title, spectra.read(size).decode()))
    return statuses
