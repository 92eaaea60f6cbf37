"""The tables and the MGF of a whole run. All but ``molecules.tsv`` are written one compound at a time."""

import tempfile
from collections import Counter
from collections.abc import Iterable
from contextlib import ExitStack
from pathlib import Path

from fraggraph.export.mgf import mgf_block
from fraggraph.export.molecules import group_by_molecule, molecule_table
from fraggraph.export.rows import COLUMNS, line
from fraggraph.export.summary_records import SummaryRecord
from fraggraph.results.names import unique_ids

SUMMARY_FILES = (*(f"{table}.tsv" for table in COLUMNS), "molecules.tsv", "annotated.mgf")


def write_summary(records: Iterable[bytes], folder: Path) -> Counter[str]:
    """Write ``SUMMARY_FILES`` into the folder, in the order of the records, and return the counts by status."""
    statuses: Counter[str] = Counter()
    answers, spectrum_sizes = [], []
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
                spectrum_sizes.append(spectra.write(record.mgf_body.encode()))
        molecules = molecule_table(group_by_molecule(answers))
        molecules.to_csv(files["molecules.tsv"], sep="\t", index=False, lineterminator="\n")
        spectra.seek(0)
        titles = unique_ids([(answer.sample, answer.compound) for answer in answers])
        for title, size in zip(titles, spectrum_sizes, strict=True):
            files["annotated.mgf"].write(mgf_block(title, spectra.read(size).decode()))
    return statuses
