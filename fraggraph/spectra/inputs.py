"""From a path to compounds: list the files, then read each."""

import os
from collections.abc import Iterable, Iterator
from dataclasses import dataclass, field, replace
from pathlib import Path
from typing import NamedTuple

from fraggraph.errors import FraggraphError
from fraggraph.spectra import formats, listing
from fraggraph.spectra.assembly import Overrides, Tally, assemble
from fraggraph.spectra.compound import Compound
from fraggraph.spectra.grouping import Group, group_spectra
from fraggraph.spectra.record import Unreadable
from fraggraph.spectra.spectrum import Spectrum, interpret

__all__ = ["InputFile", "Inputs", "Overrides", "Skipped", "Tally", "find_inputs", "read_compounds", "read_path"]

PathLike = str | os.PathLike[str]


@dataclass(frozen=True)
class InputFile:
    """All that decides what is read from one file. ``path`` is absolute, and a folder for some vendors' raw data."""

    path: Path
    sample: str
    source_file: str
    format: str
    overrides: Overrides = field(default_factory=Overrides)
    ms1_file: Path | None = None

    @property
    def depends_on(self) -> tuple[Path, ...]:
        """The other files that are read with it."""
        return (self.ms1_file,) if self.ms1_file else ()


class Skipped(NamedTuple):
    path: str
    reason: str


@dataclass(frozen=True)
class Inputs:
    """``files`` and ``skipped`` are sorted by their paths below the spectra folder."""

    files: tuple[InputFile, ...]
    skipped: tuple[Skipped, ...]
    notes: tuple[str, ...] = ()


def find_inputs(path: PathLike, samples: PathLike | None = None, exclude: Iterable[PathLike] = ()) -> Inputs:
    """List the spectra at or below ``path``, reading only the start of each file.

    ``exclude`` names folders or files that are no input, such as the results. Raises ``FraggraphError`` if the path
    is missing, if it holds no spectra, or if the sample sheet is bad.
    """
    root = Path(os.path.abspath(path))
    if not os.path.exists(root):
        raise FraggraphError(f"spectra: {path} does not exist")
    excluded = {Path(os.path.realpath(other)) for other in (*exclude, *([samples] if samples else []))}
    entries = {listing.shown_path(entry.path, root): entry for entry in listing.walk(root, excluded)}
    names = sorted(name for name, entry in entries.items() if entry.format)
    skipped = tuple(sorted(Skipped(name, entry.reason) for name, entry in entries.items() if not entry.format))
    if all(entries[name].format == listing.EMPTY for name in names):
        raise FraggraphError(_no_spectra(path, names, skipped))
    files = [
        InputFile(entries[name].path, sample, name, entries[name].format or "")
        for name, sample in zip(names, listing.sample_names(names), strict=True)
    ]
    return Inputs(tuple(files), skipped)


def _no_spectra(path: PathLike, empty: list[str], skipped: tuple[Skipped, ...]) -> str:
    others = [*(Skipped(name, "empty") for name in empty), *skipped]
    seen = f" ({others[0].path}: {others[0].reason}{', and others' if others[1:] else ''})" if others else ""
    return f"no spectra in {path}{seen}; the formats are MGF, MSP, .mat, .ms, MassBank, mzML, mzXML and peak lists"


def read_compounds(input_file: InputFile, polarity: str = "auto", tally: Tally | None = None) -> Iterator[Compound]:
    """Every compound of the file, and at least one. What cannot be annotated has a status and a reason.

    ``polarity`` outranks the file's own, and the sample sheet outranks both. Counts are added to ``tally``.
    """
    if polarity not in ("auto", "positive", "negative"):
        raise FraggraphError(f"polarity must be one of auto, positive, negative, not {polarity!r}")
    tally = tally or Tally()
    given = input_file.overrides
    given = replace(given, polarity=given.polarity or (None if polarity == "auto" else polarity))
    for group in _read_groups(input_file, tally):
        compound = assemble(group, given, input_file.sample, input_file.source_file)
        tally.compounds += 1
        tally.ms2_used += len(compound.ms2) if compound.status == "ok" else 0
        yield compound


def read_path(path: PathLike, samples: PathLike | None = None, polarity: str = "auto") -> Iterator[Compound]:
    """Every compound at or below ``path``. Raises as ``find_inputs`` does, at once."""
    files = find_inputs(path, samples).files
    return (compound for input_file in files for compound in read_compounds(input_file, polarity))


def _read_groups(input_file: InputFile, tally: Tally) -> Iterator[Group]:
    return group_spectra(_read_spectra(input_file, tally))


def _read_spectra(input_file: InputFile, tally: Tally) -> Iterator[Spectrum]:
    empty = True
    try:
        if input_file.format not in formats.RECORD_READERS:
            raise Unreadable("vendor_format", "a vendor's raw data; convert it to centroided mzML with msconvert")
        for record in formats.RECORD_READERS[input_file.format](input_file.path):
            empty = False
            yield interpret(record)
        if empty:
            raise Unreadable("damaged_file", f"holds no record in the {input_file.format} format; export it again")
    except Unreadable as problem:
        yield Spectrum(problem=problem)
