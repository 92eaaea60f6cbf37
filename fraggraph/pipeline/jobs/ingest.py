"""Read the new and changed files into the results folder, and plan the other jobs. No later job reads the input."""

import hashlib
import logging
import shutil
from collections.abc import Iterable
from concurrent.futures import ThreadPoolExecutor
from dataclasses import replace
from pathlib import Path
from typing import Any, NamedTuple

from fraggraph.annotate.model import DEFAULT_MODEL
from fraggraph.errors import FraggraphError
from fraggraph.parallel import spread
from fraggraph.pipeline import planning
from fraggraph.pipeline.config import Config
from fraggraph.pipeline.folder import Folder, as_json, publish, read_json, size_of
from fraggraph.pipeline.inputs import list_inputs, listing_key
from fraggraph.pipeline.job import Job
from fraggraph.pipeline.provenance import Checksum, checksum, fingerprint, read_checksums, stamp
from fraggraph.pipeline.records import Records, encode, new_archive, read_index, write_index
from fraggraph.results.names import tree_path
from fraggraph.spectra.feature_tables import read_run_names
from fraggraph.spectra.inputs import InputFile, Tally, read_compounds
from fraggraph.spectra.peaks.instrument_peaks import Strays, find_instrument_peaks, instrument_mz, strays_of
from fraggraph.spectra.study.design import study_design

# Less is read sooner than further processes have started.
_BYTES_FOR_A_POOL = 3_000_000
# The record of a file's archive that has each compound's peaks that fit no formula.
_STRAYS = "strays"

log = logging.getLogger(__name__)


class Source(NamedTuple):
    """An input file, and the archive in ``.fraggraph/spectra`` that holds its compounds."""

    file: InputFile
    archive: Path
    checksums: dict[Path, Checksum]


def run(job: Job) -> None:
    """Checksum the input, store what is new of it, and write the plan with what ``run.json`` will say of the input."""
    folder, request, threads = job.folder, read_json(job.input["request"][0]), job.params["threads"]
    config = Config.from_dict(request["config"])
    inputs, named = list_inputs(config), {"model": DEFAULT_MODEL} | config.named_files()
    tables = {
        file.sample: table for file in inputs.files if (table := file.feature_table or named.get("feature_table"))
    }
    read = [path for file in inputs.files for path in (file.path, *file.depends_on)]
    checksums = _checksums(folder, {*read, *tables.values(), *named.values()}, threads)
    columns = [run for table in dict.fromkeys(tables.values()) for run in read_run_names(table)]
    without_table = [file for file in inputs.files if file.sample not in tables]
    runs, run_notes = study_design(columns, without_table, named.get("runs"))

    sources = [_source(folder, file, checksums, config, request["software"]) for file in inputs.files]
    indexes = _read_new_files(folder, sources, config.settings.polarity, threads)
    compounds, instrument_peaks = _stored_compounds(folder, [row for index in indexes for row in index["compounds"]])
    fitted = {key: path for key, path in config.named_files().items() if key in ("model", "suspects")}
    copies = {path: _copy(folder, path, checksums[path]) for path in {*tables.values(), *fitted.values()}}
    notes = [*inputs.notes, *run_notes, *map(_instrument_note, instrument_peaks), *_suspect_notes(config)]
    for file, index in zip(inputs.files, indexes, strict=True):
        log.info("%s: %s", file.source_file, Tally(**index["counts"]))
    for line in (*(f"{path}: skipped: {reason}" for path, reason in inputs.skipped), *notes):
        log.info("%s", line)

    def described(path: Path) -> dict[str, Any]:
        return {"path": str(path), "sha256": checksums[path].sha256}

    contents = {key: checksums[named[key]].sha256 if key in named else None for key in ("model", "suspects")}
    plan = planning.make_plan(
        folder,
        request | {"name": job.input["request"][0].stem},
        compounds=compounds,
        tables={sample: planning.StoredTable(**described(path), copy=copies[path]) for sample, path in tables.items()},
        settings=replace(config.settings, **{key: str(copies[path]) for key, path in fitted.items()}),  # type: ignore[arg-type]
        settings_key=fingerprint(vars(config.settings) | contents, request["software"]),
        stored=[*(source.archive for source in sources), *copies.values()],
    )
    plan |= {
        "listing": listing_key(inputs),
        "spectra": [source.archive.name for source in sources],
        "copies": {copy.relative_to(folder.root).as_posix(): size_of(copy) for copy in copies.values()},
        "named_files": {key: described(path) for key, path in named.items()},
        "inputs": [
            {"path": file.source_file, "sample": file.sample, "format": file.format}
            | {"sha256": checksums[file.path].sha256}
            | ({"ms1_file": described(file.ms1_file)} if file.ms1_file else {})
            | index["counts"]
            for file, index in zip(inputs.files, indexes, strict=True)
        ],
        "skipped": [skipped._asdict() for skipped in inputs.skipped],
        "runs": runs,
        "instrument_peaks": instrument_peaks,
        "notes": notes,
    }
    folder.write(folder.checksums, as_json({"files": {str(path): found for path, found in checksums.items()}}))
    job.output["plan"].write_bytes(as_json(plan))


def _checksums(folder: Folder, paths: Iterable[Path], threads: int) -> dict[Path, Checksum]:
    known = read_checksums(folder)
    with ThreadPoolExecutor(threads) as pool:
        return dict(pool.map(lambda path: (path, checksum(path, known.get(path))), paths))


def _source(folder: Folder, file: InputFile, checksums: dict[Path, Checksum], config: Config, software: Any) -> Source:
    """The archive is named after all that decides the file's compounds. Where the file lies is no part of that."""
    own = {path: checksums[path] for path in (file.path, *file.depends_on)}
    contents = [(path.name, found.sha256) for path, found in own.items()]
    reading = {name: value for name, value in vars(file).items() if name not in ("path", "ms1_file", "feature_table")}
    return Source(file, folder.spectra / fingerprint(contents, reading, config.settings.polarity, software), own)


def _read_new_files(folder: Folder, sources: list[Source], polarity: str, threads: int) -> list[dict[str, Any]]:
    """Each source's index. The files that have no archive yet are read side by side."""
    new = [source for source in sources if not read_index(source.archive)]
    sizes = [size_of(source.file.path) or 0 for source in new]
    is_worth_a_pool = sum(sizes) - max(sizes, default=0) >= _BYTES_FOR_A_POOL
    spread(_read_file, (folder, polarity, new), len(new), threads if is_worth_a_pool else 1)
    return [read_index(source.archive) for source in sources]


def _read_file(shared: tuple[Folder, str, list[Source]], position: int) -> None:
    """A compound's key is the checksum of all that was read of it, its sample and id included."""
    folder, polarity, sources = shared
    source, tally, rows, strays = sources[position], Tally(), [], {}
    with folder.scratch() as scratch:
        with new_archive(partial := scratch / "spectra", compress=True) as archive:
            for compound in read_compounds(source.file, polarity, tally):
                key = hashlib.sha256(content := encode(compound)).hexdigest()[:16]
                archive.writestr(key, content)
                tree, mz = tree_path(compound.sample, compound.id, ""), compound.precursor_mz or 0.0
                rows.append(
                    planning.StoredCompound(
                        source.archive.name, key, compound.sample, compound.experiment, tree, mz, []
                    )
                )
                strays[key] = strays_of(compound)
            archive.writestr(_STRAYS, encode(strays))
            write_index(archive, {"compounds": rows, "counts": vars(tally)})
        _check_unchanged(source.checksums)
        publish(partial, source.archive, sync=False)


def _stored_compounds(folder: Folder, rows: list[Any]) -> tuple[list[planning.StoredCompound], list[dict[str, Any]]]:
    """The compounds of the archives' indexes, each with its peaks that are the instrument's; and those of all."""
    compounds = [planning.StoredCompound(*row) for row in rows]
    experiments: dict[str, list[planning.StoredCompound]] = {}
    for compound in compounds:
        experiments.setdefault(compound.experiment, []).append(compound)
    described = []
    for name, own in experiments.items():
        strays: dict[str, Strays | None] = {}
        for archive in {compound.spectra for compound in own}:
            strays |= Records([folder.spectra / archive])[_STRAYS]
        found = find_instrument_peaks([strays[compound.compound] for compound in own])
        for compound in own:
            compound.instrument_mz.extend(instrument_mz(strays[compound.compound], found))
        described += [{"experiment": name, **peak._asdict()} for peak in found]
    return compounds, described


def _instrument_note(peak: dict[str, Any]) -> str:
    seen = f"m/z {peak['mz']:.3f} is in {peak['compounds']} of {peak['of_compounds']} {peak['polarity']} spectra"
    return f"{peak['experiment']}: {seen} and fits no formula, so it is taken for the instrument's and left out"


def _copy(folder: Folder, path: Path, found: Checksum) -> Path:
    """Later jobs read this copy, so an edit during the run cannot get into results that bear the earlier checksum."""
    copy = folder.copies / fingerprint(found.sha256) / path.name
    if size_of(copy) != size_of(path):
        with folder.scratch() as scratch:
            shutil.copyfile(path, scratch / "copy")
            _check_unchanged({path: found})
            publish(scratch / "copy", copy)
    return copy


def _check_unchanged(checksums: dict[Path, Checksum]) -> None:
    for path, found in checksums.items():
        if stamp(path) != found.stamp:
            raise FraggraphError(f"{path} has changed while it was read; run the same command once it is complete")


def _suspect_notes(config: Config) -> list[str]:
    if not config.settings.suspects:
        return []
    from fraggraph.annotate.candidates.suspects import load_suspects

    return list(load_suspects(config.settings.suspects).notes)
