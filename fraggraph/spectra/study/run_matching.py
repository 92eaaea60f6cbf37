"""Which run a row of the run sheet means."""

import re
from collections import defaultdict
from collections.abc import Sequence

from fraggraph.errors import FraggraphError
from fraggraph.spectra.formats.text import legible
from fraggraph.spectra.names import folded
from fraggraph.spectra.problems import quote
from fraggraph.spectra.study.run_sheet import RunRow

# What MZmine puts around a run's name to make a column's.
_MEASURE = re.compile(r"^datafile[:.]|(?:[ ._]+peak[ ._]|:)(?:area|height)$")
# Only these count as extensions, since a name such as dose_0.5 has none.
_EXTENSION = re.compile(r"\.(?:mzml|mzxml|mzdata|cdf|raw|d|wiff2?|lcd|abf|mgf|msp|mat|ms|txt)(?:\.gz)?$")


def match_runs(rows: Sequence[RunRow], runs: Sequence[str]) -> tuple[dict[str, RunRow], list[RunRow]]:
    """The row of each run that has one, and the rows that name no run.

    Names are compared as they are written, and those that are left over ever more loosely.
    """
    matched: dict[str, RunRow] = {}
    waiting = list(rows)
    for spelling in (str, _without_measure, _without_extension, _without_folder, _as_programs_rewrite_it):
        spelled = defaultdict(list)
        for run in runs:
            spelled[spelling(run)].append(run)
        unmatched = []
        for row in waiting:
            found = [run for run in spelled[spelling(row.run)] if _folders_agree(run, row.run)]
            if len(found) > 1:
                choices = f"{quote(found[0])} or {quote(found[1])}"
                raise FraggraphError(f"{row.where}: {quote(row.run)} could be {choices}; give the run's whole name")
            for run in found:
                earlier = matched.setdefault(run, row)
                if (earlier.sample_type, earlier.group) != (row.sample_type, row.group):
                    raise FraggraphError(f"{row.where}: an earlier row says otherwise of {quote(run)}; keep one")
            if not found:
                unmatched.append(row)
        waiting = unmatched
    return matched, waiting


def _folders_agree(one: str, other: str) -> bool:
    """Whether two names have the same folders, as far as both give any."""
    innermost_first = (_without_extension(name).split("/")[-2::-1] for name in (one, other))
    return all(first == second for first, second in zip(*innermost_first, strict=False))


def _without_measure(name: str) -> str:
    return _MEASURE.sub("", folded(legible(name)[0]))


def _without_extension(name: str) -> str:
    return _EXTENSION.sub("", _without_measure(name)).replace("\\", "/")


def _without_folder(name: str) -> str:
    return _without_extension(name).rpartition("/")[2]


def _as_programs_rewrite_it(name: str) -> str:
    """R makes X01.a of the name 01-a, and a spreadsheet makes 7 of 007."""
    return re.sub(r"^x?0*(?=[0-9])", "", re.sub(r"[\W_]", ".", _without_folder(name)))
