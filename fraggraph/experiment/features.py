"""An experiment's features as arrays: its compounds, its tables' rows without MS/MS, and the other ions of its MS1."""

from collections import defaultdict
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from fraggraph.annotate.settings import PPM_FLOOR_MZ
from fraggraph.experiment.arrays import Flags, Floats, Ints, sum_by
from fraggraph.experiment.constants import constants
from fraggraph.results.shortlist import Shortlist
from fraggraph.spectra.compound import Compound

_NUMBERS = constants("features")
# A feature is a compound with MS/MS, a feature table's row without, or another peak of a compound's MS1.
WITH_MSMS, TABLE_ROW, MS1_PEAK = FEATURE_KINDS = range(3)
_SIGNS = {"positive": 1, "negative": -1}
# Compounds without a time are lined up from this one on, so far apart that each elutes only with its own MS1 peaks.
_UNTIMED = 1e6
# Several groups of m/z values share one sorted array, set apart by multiples of this. So no m/z may reach it.
MZ_SPAN = 1e4


class _FeatureFacts(NamedTuple):
    """What is known of one compound or table row, before all become the arrays of ``Features``."""

    sample: str
    id: str
    mz: float
    seconds: float
    sign: int
    abundance: float
    # The file or table that timed it, and its row in that table.
    origin: str
    row: int = -1


@dataclass(frozen=True, eq=False)
class Features:
    """An entry for each feature: the compounds in the order of the shortlists, then table rows, then MS1 peaks.

    What is not known is NaN, and an unknown polarity has the sign 0.
    """

    # How many of the features are compounds.
    compounds: int
    sample: list[str]
    id: list[str]
    # One of `FEATURE_KINDS`.
    kind: Ints
    mz: Floats
    seconds: Floats
    sign: Ints
    abundance: Floats
    # Features of one origin were timed together, and their abundances are on one scale.
    origin: Ints
    runs: tuple[str, ...]
    # By feature and run, for all but the MS1 peaks.
    abundances: Floats
    # Whether it can take part in linking.
    usable: Flags
    # The time by which co-elution is judged: `seconds`, or a made-up time for a feature that has no real one.
    time: Floats

    def __len__(self) -> int:
        return len(self.mz)

    @property
    def timed(self) -> Flags:
        """Whether each feature has a real retention time."""
        return self.time < _UNTIMED

    @property
    def gradient(self) -> tuple[float, float]:
        """The times between which nearly all compounds elute. Some must have a time."""
        start, end = np.quantile(self.time[: self.compounds][self.timed[: self.compounds]], _NUMBERS.gradient_quantiles)
        return float(start), float(end)

    def log_ratio(self, one: Ints, other: Ints) -> Floats:
        """The log of ``one``'s abundance over ``other``'s; NaN where one is unknown or their scales differ."""
        with np.errstate(divide="ignore", invalid="ignore"):
            ratio = np.log(self.abundance[one] / self.abundance[other])
        return np.where((self.origin[one] == self.origin[other]) & np.isfinite(ratio), ratio, np.nan)

    def by_run(self, feature: int) -> tuple[float | None, ...]:
        """A feature's abundance in each run, or nothing if no table has it."""
        values = tuple(value if value == value else None for value in self.abundances[feature].tolist())
        return () if values.count(None) == len(values) else values


def gather_features(shortlists: Sequence[Shortlist], tables: Mapping[str, str]) -> Features:
    """The features of these compounds. ``tables`` gives the path of each sample's feature table."""
    compounds = [shortlist.compound for shortlist in shortlists]
    ranked = [bool(one.readings) or one.compound.status == "no_candidate" for one in shortlists]
    entries = [_entry(compound) for compound in compounds]
    runs, abundances = _join_tables(compounds, ranked, tables, entries)
    origins = {name: number for number, name in enumerate(sorted({entry.origin for entry in entries}))}
    mz, seconds, abundance = (
        np.array([getattr(entry, name) for entry in entries], float) for name in ("mz", "seconds", "abundance")
    )
    sign = np.array([entry.sign for entry in entries], np.int64)
    origin = np.array([origins[entry.origin] for entry in entries], np.int64)
    kind = np.where(np.arange(len(entries)) < len(compounds), WITH_MSMS, TABLE_ROW)
    time = _linking_times(seconds)
    usable = np.append(ranked, time[len(compounds) :] < _UNTIMED) & (sign != 0) & (mz > 0) & (mz < MZ_SPAN / 2)

    seen_with, peaks = _ms1_peaks(compounds, usable, mz, sign, time)
    unknown = np.full(len(seen_with), np.nan)
    return Features(
        compounds=len(compounds),
        sample=[entry.sample for entry in entries],
        id=[entry.id for entry in entries],
        kind=np.append(kind, np.full(len(seen_with), MS1_PEAK)),
        mz=np.append(mz, peaks),
        seconds=np.append(seconds, unknown),
        sign=np.append(sign, sign[seen_with]),
        abundance=np.append(abundance, unknown),
        origin=np.append(origin, origin[seen_with]),
        runs=runs,
        abundances=abundances,
        usable=np.append(usable, np.ones(len(seen_with), bool)),
        time=np.append(time, time[seen_with]),
    )


def _entry(compound: Compound) -> _FeatureFacts:
    seconds = compound.apex_seconds or compound.rt_seconds
    numbers = (compound.precursor_mz, seconds, compound.abundance)
    mz, seconds, abundance = (np.nan if number is None else number for number in numbers)
    sign = _SIGNS.get(compound.polarity or "", 0)
    return _FeatureFacts(compound.sample, compound.id, mz, seconds, sign, abundance, f"file {compound.sample}")


def _join_tables(
    compounds: Sequence[Compound], ranked: Sequence[bool], tables: Mapping[str, str], entries: list[_FeatureFacts]
) -> tuple[tuple[str, ...], Floats]:
    """Give the entries their rows' times and abundances, and add the other rows. Returns the runs and abundances."""
    served: dict[str, list[int]] = defaultdict(list)
    for position, compound in enumerate(compounds):
        if compound.sample in tables:
            served[str(tables[compound.sample])].append(position)
    if not served:
        return (), np.zeros((len(entries), 0))
    from fraggraph.spectra.feature_tables import match_rows, read_feature_table

    read = {f"table {number}": (read_feature_table(path), own) for number, (path, own) in enumerate(served.items())}
    for origin, (table, own) in read.items():
        rows = match_rows(table, [compounds[position] for position in own])
        # The mean, unlike the maximum, keeps the ratio of two ions where one of them saturates in a run.
        abundance = table.abundances.mean(axis=1) if table.runs else np.full(len(table.mz), np.nan)
        matched = [(position, row) for position, row in zip(own, rows, strict=True) if row is not None]
        for position, row in matched:
            entry, seconds = entries[position], table.rt_seconds[row]
            entries[position] = entry._replace(
                seconds=entry.seconds if np.isnan(seconds) else seconds,
                abundance=abundance[row] if table.runs else entry.abundance,
                origin=origin,
                row=row,
            )
        # Where a table serves both polarities and names none, a row may be of either.
        signs = sorted({entries[position].sign for position, _ in matched} - {0})
        taken, sample = {row for position, row in matched if ranked[position]}, compounds[own[0]].sample
        for row in sorted(set(range(len(table.mz))) - taken, key=lambda row: (table.mz[row], table.ids[row])):
            for sign in [_SIGNS[polarity]] if (polarity := table.polarity[row]) else signs:
                facts = (table.mz[row], table.rt_seconds[row], sign, abundance[row])
                entries.append(_FeatureFacts(sample, table.ids[row], *facts, origin, row))
    runs = tuple(dict.fromkeys(run for table, _ in read.values() for run in table.runs))
    abundances = np.full((len(entries), len(runs)), np.nan)
    for origin, (table, _) in read.items():
        columns = np.array([runs.index(run) for run in table.runs], np.int64)
        # Row by row, which needs no third copy of a large table.
        for position, entry in enumerate(entries):
            if entry.origin == origin:
                abundances[position, columns] = table.abundances[entry.row]
    return runs, abundances


def _linking_times(seconds: Floats) -> Floats:
    """The real retention times, and made-up ones for the rest.

    Libraries and infusions write 0, or one time for all, where they have none.
    """
    timed = (seconds > 0) & (seconds < _UNTIMED - _NUMBERS.untimed_spacing)
    values, counts = np.unique(seconds[timed], return_counts=True)
    most = max(_NUMBERS.most_with_one_time, timed.sum() * _NUMBERS.share_with_one_time)
    timed &= ~np.isin(seconds, values[counts > most])
    return np.where(timed, seconds, _UNTIMED + _NUMBERS.untimed_spacing * np.cumsum(~timed))


def _ms1_peaks(
    compounds: Sequence[Compound], usable: Flags, mz: Floats, sign: Ints, time: Floats
) -> tuple[Ints, Floats]:
    """The peaks of the compounds' MS1 that are no feature yet, each once: the compound it came with, and its m/z."""
    others = {n: one.ms1_others for n, one in enumerate(compounds) if usable[n]}
    found = {n: peaks.mz[peaks.mz < MZ_SPAN / 2] for n, peaks in others.items() if peaks is not None}
    if not found:
        return np.zeros(0, np.int64), np.zeros(0)
    known = np.flatnonzero(usable)
    seen_with = np.concatenate([known, *(np.full(len(peaks), n) for n, peaks in found.items())])
    mass = np.concatenate([mz[known], *found.values()])
    # Sightings of one ion follow each other closely in m/z, and then in time.
    by_mass = np.lexsort((mass, sign[seen_with]))
    trace = np.zeros(len(mass), np.int64)
    tolerance = _NUMBERS.same_ms1_ion_ppm / 1e6 * np.maximum(mass[by_mass[1:]], PPM_FLOOR_MZ)
    trace[by_mass[1:]] = np.cumsum(np.abs(np.diff(mass[by_mass])) > tolerance)
    order = np.lexsort((time[seen_with], trace))
    is_new = (np.diff(trace[order]) > 0) | (np.diff(time[seen_with[order]]) > _NUMBERS.same_ms1_ion_seconds)
    ion = np.cumsum(np.append(False, is_new))
    ions = np.arange(ion[-1] + 1)
    middle = order[(np.searchsorted(ion, ions) + np.searchsorted(ion, ions, "right")) // 2]
    kept = middle[sum_by(ion, order < len(known), len(ions)) == 0]
    return seen_with[kept], mass[kept]
