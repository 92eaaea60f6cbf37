"""The tables and the MGF of a whole run, written a few compounds at a time."""

import json
from collections import Counter
from collections.abc import Iterable
from contextlib import ExitStack
from itertools import islice
from pathlib import Path
from typing import TextIO

from fraggraph.export.rows import COLUMNS, Row

SUMMARY_FILES = (*(f"{table}.tsv" for table in COLUMNS), "annotated.mgf")
_CHUNK = 200
_STATUS = COLUMNS["compounds"].index("status")


def write_summary(digests: Iterable[str | bytes], folder: Path) -> Counter[str]:
    """Write ``SUMMARY_FILES`` into the folder, in the order of the digests, and return the counts by status."""
    statuses: Counter[str] = Counter()
    remaining = iter(digests)
    with ExitStack() as stack:
        files = {
            name: stack.enter_context(open(folder / name, "w", encoding="utf-8", newline="")) for name in SUMMARY_FILES
        }
        for table in COLUMNS:
            _append(files[f"{table}.tsv"], [list(COLUMNS[table])])
        while chunk := [json.loads(line) for line in islice(remaining, _CHUNK)]:
            for table in COLUMNS:
                _append(files[f"{table}.tsv"], [row for parts in chunk for row in parts[table]])
            files["annotated.mgf"].writelines(parts["mgf"] for parts in chunk)
            statuses.update(parts["compounds"][0][_STATUS] for parts in chunk)
    return statuses


def _append(file: TextIO, rows: list[Row]) -> None:
    import pandas as pd

    pd.DataFrame(rows, dtype=object).to_csv(file, sep="\t", header=False, index=False, lineterminator="\n")
