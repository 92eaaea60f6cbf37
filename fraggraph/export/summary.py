"""The tables and the MGF of a whole run, written one compound at a time."""

import tempfile
from collections import Counter
from collections.abc import Iterable
from contextlib import ExitStack
from pathlib import Path

from fraggraph.export.mgf import mgf_block
from fraggraph.export.molecules import MOLECULE_COLUMNS, gather, molecule_line
from fraggraph.export.rows import COLUMNS, line
from fraggraph.export.summary_records import SummaryRecord
from fraggraph.results.names import unique_ids

SUMMARY_FILES = (*(f"{table}.tsv" for table in COLUMNS), "molecules.tsv", "annotated.mgf")


def write_summary(records: Iterable[bytes], folder: Path) -> Counter[str]:
    """Write ``SUMMARY_FILES`` into the folder, in the order of the records, and return the counts by status."""
    statuses: Counter[str] = Counter()
    members, lengths = [], []
    with ExitStack() as stack:
        files = {
            name: stack.enter_context(open(folder / name, "w", encoding="utf-8", newline="")) for name in SUMMARY_FILES
        }
        # The spectra wait here until all ids are known.
        spectra = stack.enter_context(tempfile.TemporaryFile(dir=folder))
        for table, columns in {**COLUMNS, "molecules": MOLECULE_COLUMNS}.items():
            files[f"{table}.tsv"].write(line(columns))
        for record in map(SummaryRecord.from_bytes, records):
            statuses[record.status] += 1
            for table, text in zip(COLUMNS, record.lines, strict=True):
                files[f"{table}.tsv"].write(text)
            if record.member:
                members.append(record.member)
                lengths.append(spectra.write(record.mgf_body.encode()))
        files["molecules.tsv"].writelines(map(molecule_line, gather(members)))
        spectra.seek(0)
        titles = unique_ids([(member.sample, member.compound) for member in members])
        for title, length in zip(titles, lengths, strict=True):
            files["annotated.mgf"].write(mgf_block(title, spectra.read(length).decode()))
    return statuses
