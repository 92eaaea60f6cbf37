"""Which row of a feature table each compound is."""

import math
import re
from collections import defaultdict
from collections.abc import Sequence
from typing import Protocol

import numpy as np

from fraggraph.errors import FraggraphError
from fraggraph.spectra.feature_tables.reading import FeatureTable
from fraggraph.spectra.problems import quote

# A table's m/z is a mean over runs, and an MS/MS scan may be taken on a peak's flank, in a run that is not aligned.
ID_DALTON, MZ_DALTON, MZ_PPM, SECONDS = 0.03, 0.005, 15.0, 20.0
# The share that must find a row: of the compounds, or of the features if they are fewer, and beyond what chance gives.
LEAST_SHARE = 0.2
# What matches at this distance in m/z does so by chance: it keeps the mass defect, and is no common difference.
_DECOY_SHIFT = 9.005
# A sample with this many compounds is checked alone too.
_ENOUGH_TO_JUDGE = 20

# XCMS's FT0012 is 12 in its MGF, and a spreadsheet makes 12 or 12.0 of 012.
_ID_PADDING = re.compile(r"^[a-z_]*0*(?=[0-9]+(?:[.,]0+)?$)|[.,]0+$")


class MatchedCompound(Protocol):
    """What matching reads of a ``Compound``; it takes ``apex_seconds`` too where there is one."""

    @property
    def id(self) -> str: ...
    @property
    def sample(self) -> str: ...
    @property
    def precursor_mz(self) -> float | None: ...
    @property
    def polarity(self) -> str | None: ...
    @property
    def rt_seconds(self) -> float | None: ...


def match_rows(table: FeatureTable, compounds: Sequence[MatchedCompound]) -> list[int | None]:
    """Each compound's feature: the one with its id if the m/z agrees, else the nearest in m/z and time.

    Raises ``FraggraphError`` where so few match that the table must belong to other spectra.
    """
    index = _RowFinder(table)
    rows = [index.by_id(compound) for compound in compounds]
    taken_by_id = {(compound.sample, row) for compound, row in zip(compounds, rows, strict=True) if row is not None}
    for position, compound in enumerate(compounds):
        if rows[position] is None:
            rows[position] = next(
                (row for row in index.near(compound) if (compound.sample, row) not in taken_by_id), None
            )
    samples = defaultdict(list)
    for compound, row in zip(compounds, rows, strict=True):
        if compound.precursor_mz:
            samples[compound.sample].append((compound, row))
    for pairs in samples.values():
        if len(pairs) >= _ENOUGH_TO_JUDGE:
            index.check_enough_match(pairs)
    index.check_enough_match([pair for pairs in samples.values() for pair in pairs])
    return rows


class _RowFinder:
    """A feature table's rows, indexed by id and by m/z."""

    def __init__(self, table: FeatureTable) -> None:
        self.table = table
        self.rows_of: dict[str, list[int]] = defaultdict(list)
        for row, name in enumerate(table.ids):
            self.rows_of[_plain_id(name)].append(row)
        # Every m/z in ascending order, and its row. A row with a neutral mass is there under both values.
        other = np.flatnonzero(table.written_mz != table.mz)
        mz, rows = np.append(table.mz, table.written_mz[other]), np.append(np.arange(len(table.ids)), other)
        order = np.argsort(mz, kind="stable")
        self.mz, self.rows = mz[order], rows[order]

    def by_id(self, compound: MatchedCompound) -> int | None:
        """The row that has the compound's id and about its m/z, if there is one."""
        table, mz = self.table, compound.precursor_mz or math.nan
        rows = [
            row
            for row in self.rows_of.get(_plain_id(compound.id), [])[:1000]
            if min(abs(table.mz[row] - mz), abs(table.written_mz[row] - mz)) <= ID_DALTON
        ]
        # Tables of both polarities that were joined repeat their ids.
        return min(rows, key=lambda row: (table.ids[row] != compound.id, abs(table.mz[row] - mz)), default=None)

    def near(self, compound: MatchedCompound, shift: float = 0.0) -> list[int]:
        """The rows that agree with the compound in m/z, time and polarity, the nearest first.

        ``shift`` is added to its m/z. Without times, an m/z tells the feature only if no other has it.
        """
        if not compound.precursor_mz:
            return []
        mz = compound.precursor_mz + shift
        tolerance = max(MZ_DALTON, MZ_PPM * 1e-6 * mz)
        start, stop = self.mz.searchsorted((mz - tolerance, mz + tolerance))
        errors = {
            int(row): abs(other - mz) / tolerance
            for row, other in zip(self.rows[start:stop], self.mz[start:stop], strict=True)
            if len({self.table.polarity[row], compound.polarity} - {None}) < 2
        }
        seconds = getattr(compound, "apex_seconds", None) or compound.rt_seconds
        gaps = {row: abs(self.table.rt_seconds[row] - (math.nan if seconds is None else seconds)) for row in errors}
        if len(gaps) == 1 and math.isnan(*gaps.values()):
            return list(gaps)
        near = (row for row, gap in gaps.items() if gap <= SECONDS)
        return sorted(near, key=lambda row: (errors[row] ** 2 + (2 * gaps[row] / SECONDS) ** 2, row))

    def check_enough_match(self, pairs: list[tuple[MatchedCompound, int | None]]) -> None:
        """Raises ``FraggraphError`` if few more of these compounds have a row than would by chance."""
        table, unmatched = self.table, [compound for compound, row in pairs if row is None]
        if len(unmatched) <= len(pairs) / 2:
            return
        matched, by_chance = len(pairs) - len(unmatched), sum(bool(self.near(one, _DECOY_SHIFT)) for one, _ in pairs)
        if matched - by_chance < LEAST_SHARE * min(len(pairs), len(table.ids)):
            name, mz, sample = unmatched[0].id, unmatched[0].precursor_mz, unmatched[0].sample
            there = f"{table.mz[table.ids.index(name)]:.4f} in the table" if name in table.ids else "no row has its id"
            raise FraggraphError(
                f"feature table {table.path.name} does not match the spectra of {quote(sample)}: {matched} of "
                f"{len(pairs)} compounds have a row by id or by m/z and time ({quote(name)} has m/z {mz:.4f}, and "
                f"{there}); give the table that was exported with them"
            )


def _plain_id(name: str) -> str:
    """An id without its letters and zeros in front, and without a decimal zero behind."""
    return _ID_PADDING.sub("", name.casefold())
