"""Which records of a text format, such as the blocks of an MGF, are one compound, and what its id is."""

import re
from collections import Counter, defaultdict
from collections.abc import Iterable, Iterator
from contextlib import closing
from dataclasses import dataclass, field
from typing import NamedTuple

from fraggraph.spectra.grouping.group import FAULT_ID, PRECURSOR_TOLERANCE, SpectrumGroup, mobilities_agree
from fraggraph.spectra.grouping.spooled_spectra import SpooledSpectra
from fraggraph.spectra.names import FreeNames, folded
from fraggraph.spectra.problems import quote
from fraggraph.spectra.spectrum import Spectrum

# Isomers often share a library's name, and some exports give all features one id. Those that elute apart stay apart.
FEATURE_SECONDS = 60.0
# Records of one id that elute farther apart than a chromatographic peak is wide get a note.
_PEAK_SECONDS = 20.0
# A record is compared with this many of the latest features of its id and nominal mass, which keeps the time linear.
_COMPARED_FEATURES = 49
# The first block of an InChIKey, which leaves out stereochemistry.
_SKELETON_LETTERS = 14

_PLACEHOLDER = re.compile(r"(?:unknown|unidentified|unnamed|untitled|no ?name|w/o ms2:? ?(?:unknown)?)", re.IGNORECASE)


class _Header(NamedTuple):
    """The fields of a spectrum that grouping goes by. Only these stay in memory until the whole file is read."""

    feature_id: str | None
    scans: str | None
    title: str | None
    accession: str | None
    level: int
    precursor_mz: float | None
    polarity: str | None
    rt_seconds: float | None
    mobility: float | None
    # The formula and the InChIKey's first block, where the file gives them.
    structure: tuple[str | None, str]
    # That of the record's problem, if it has one.
    status: str | None
    # As in `Spectrum`: it belongs to the record before it; it stands for a fault of the file.
    continues: bool
    ends_file: bool


@dataclass(slots=True)
class _RecordGroup:
    """The records that have been found so far to be one compound."""

    id: str | None
    first: _Header
    # The id is a FEATURE_ID, a scan number or an accession, and not just a title or a name.
    has_own_id: bool
    # No other record may join: this one is damaged, or only has a name such as Unknown.
    stands_alone: bool
    # The records' positions in the file.
    records: list[int] = field(default_factory=list)
    # The records' distinct MS levels. A set would take several times the memory.
    levels: tuple[int, ...] = ()
    precursor_mz: float | None = None
    polarity: str | None = None

    def add(self, position: int, record: _Header) -> None:
        """Add a record. The first MS/MS record's precursor outranks that of an MS1 record."""
        if record.level <= 2 and not self.has_level(2):
            self.precursor_mz = record.precursor_mz or self.precursor_mz
        self.records.append(position)
        if record.level not in self.levels:
            self.levels += (record.level,)
        self.polarity = self.polarity or record.polarity

    def has_level(self, level: int) -> bool:
        return level in self.levels

    def accepts(self, record: _Header) -> bool:
        """Whether the record agrees with the feature in polarity, time, structure, mobility and precursor."""
        if self.stands_alone or (self.polarity and record.polarity and self.polarity != record.polarity):
            return False
        times = self.first.rt_seconds, record.rt_seconds
        if times[0] and times[1] and abs(times[0] - times[1]) > FEATURE_SECONDS:
            return False
        structures = zip(self.first.structure, record.structure, strict=True)
        if not self.has_own_id and any(own and other and own != other for own, other in structures):
            return False
        if not mobilities_agree(self.first.mobility, record.mobility):
            return False
        # The precursor of an MS3 scan is a fragment.
        if record.level > 2 or not (self.has_level(1) or self.has_level(2)):
            return self.id is not None
        if self.precursor_mz and record.precursor_mz:
            return abs(self.precursor_mz - record.precursor_mz) <= PRECURSOR_TOLERANCE
        neither_has_precursor = self.id is not None and self.precursor_mz == record.precursor_mz
        pairs_ms1_with_ms2 = (record.level == 1) == self.has_level(2)
        return neither_has_precursor or pairs_ms1_with_ms2 or (self.has_own_id and record.status is not None)


def group_records(spectra: Iterable[Spectrum]) -> Iterator[SpectrumGroup]:
    """Every spectrum in exactly one group, in the file's order. A feature's records may lie anywhere in the file."""
    with closing(SpooledSpectra()) as spooled:
        headers = []
        for spectrum in spectra:
            spooled.append(spectrum)
            headers.append(_header(spectrum))
        features = _attach_survey_records(_find_features(headers))
        for feature, (name, notes) in zip(features, _unique_ids(features), strict=True):
            own = [spooled[position] for position in sorted(feature.records)]
            yield SpectrumGroup(name, own, notes + _merge_notes(feature, own) if own[1:] else notes)


def _header(spectrum: Spectrum) -> _Header:
    """What grouping needs of a record. Its peaks stay behind."""
    return _Header(
        feature_id=spectrum.feature_id,
        scans=None if (spectrum.scans or "").startswith("-") else spectrum.scans,
        title=spectrum.title,
        accession=spectrum.accession,
        level=spectrum.level,
        precursor_mz=spectrum.precursor_mz,
        polarity=spectrum.polarity,
        rt_seconds=spectrum.rt_seconds,
        mobility=spectrum.mobility,
        structure=(spectrum.formula, spectrum.metadata.get("inchikey", "")[:_SKELETON_LETTERS]),
        status=spectrum.problem.status if spectrum.problem else None,
        continues=spectrum.continues,
        ends_file=spectrum.ends_file,
    )


def _find_features(records: list[_Header]) -> list[_RecordGroup]:
    """Put each record with an earlier feature of its id that accepts it, or else start a new feature with it."""
    use_scans = _scans_are_ids(records)
    features: list[_RecordGroup] = []
    # By id and nominal precursor mass. Under the mass None is the id's latest feature, whatever its mass.
    by_id: dict[tuple[str, int | None], list[_RecordGroup]] = defaultdict(list)
    feature = None
    for position, record in enumerate(records):
        name, has_own_id = _record_id(record, use_scans)
        damaged, mass = record.status == "damaged_file", round(record.precursor_mz or 0)
        stands_alone = damaged or (not has_own_id and bool(record.status or _PLACEHOLDER.fullmatch(name or "")))
        if damaged or not (feature and record.continues):
            if name is None:
                earlier = [feature] if feature and feature.id is None else []
            else:
                same_id = (by_id.get((name, near), []) for near in (mass, mass - 1, mass + 1, None))
                earlier = [other for listed in same_id for other in reversed(listed[-_COMPARED_FEATURES:])]
            feature = None if stands_alone else next((other for other in earlier if other.accepts(record)), None)
        if feature is None:
            feature = _RecordGroup(name, record, has_own_id, stands_alone)
            features.append(feature)
            if name is not None:
                by_id[name, mass].append(feature)
                by_id[name, None] = [feature]
        feature.add(position, record)
    return features


def _scans_are_ids(records: list[_Header]) -> bool:
    """Whether SCANS tells the file's precursors apart. Libraries fill it with one number for every record."""
    ions = {(one.scans, round(one.precursor_mz or 0, 1)) for one in records if one.scans and not one.feature_id}
    numbers = {scans for scans, _ in ions}
    return len(numbers) > len(ions) / 2 and numbers not in ({"0"}, {"1"})


def _record_id(record: _Header, use_scans: bool) -> tuple[str | None, bool]:
    """The record's id, and whether that is a real id and not just a title."""
    if own_id := record.feature_id or (record.scans if use_scans else None):
        return own_id, True
    if record.accession and (not record.title or _PLACEHOLDER.fullmatch(record.title)):
        return record.accession, True
    return record.title, False


def _attach_survey_records(features: list[_RecordGroup]) -> list[_RecordGroup]:
    """Join each MS1 record that has only a scan number or a title to the MS/MS beside it, and return what is left."""
    kept = []
    for index, feature in enumerate(features):
        survey, owner = feature.first, None
        only_ms1 = feature.levels == (1,)
        if only_ms1 and survey.precursor_mz and not (survey.feature_id or survey.status or feature.stands_alone):
            beside = features[index + 1 : index + 2] + features[max(index - 1, 0) : index]
            only_ms2 = (other for other in beside if other.has_level(2) and not other.has_level(1))
            owner = next((other for other in only_ms2 if other.accepts(survey)), None)
        if owner:
            for position in feature.records:
                owner.add(position, survey)
        else:
            kept.append(feature)
    return kept


def _unique_ids(features: list[_RecordGroup]) -> Iterator[tuple[str, list[str]]]:
    """Each feature's id, with a note if it was shared. The first keeps it, and no other gets one that the file uses."""
    uses = Counter(folded(feature.id) for feature in features if feature.id)
    not_yet_given, names = set(uses), FreeNames(uses)
    for number, feature in enumerate(features, 1):
        name = feature.id or (FAULT_ID if feature.first.ends_file else str(number))
        key = folded(feature.id or "")
        notes = [f"{uses[key]} compounds share the id {quote(name)}; they were split"] if uses[key] > 1 else []
        yield name if key in not_yet_given else names.take(name), notes
        not_yet_given.discard(key)


def _merge_notes(feature: _RecordGroup, spectra: list[Spectrum]) -> list[str]:
    """A note where MS/MS spectra were merged that have no real id or lie far apart in time, and so may be isomers'."""
    ms2 = [spectrum for spectrum in spectra if spectrum.level == 2]
    times = [spectrum.rt_seconds for spectrum in ms2 if spectrum.rt_seconds]
    spread = max(times) - min(times) if times else 0.0
    if len(ms2) < 2 or all(one.continues for one in spectra[1:]) or (feature.has_own_id and spread <= _PEAK_SECONDS):
        return []
    apart = f", up to {spread:.0f} s apart," if spread >= 1 else ""
    shared = "id" if feature.has_own_id else "name" if feature.id else "precursor"
    return [f"{len(ms2)} MS/MS spectra of one {shared}{apart} were merged; give different features ids of their own"]
