"""The plan of a run: its tasks, their batches, and a results folder that holds nothing out of date.

Three steps keep their outputs from run to run, each in its folder in ``.fraggraph``: ``shortlists`` and ``exported``
for batches of compounds, and between them ``verdicts`` for batches of experiments. Any number of rules may work on a
step's batches, with temporary files between them.
"""

import logging
import os
import time
from dataclasses import replace
from functools import lru_cache, partial
from pathlib import Path
from typing import Any, NamedTuple

from fraggraph.annotate.settings import Settings
from fraggraph.pipeline.batches import Batch, Task, cut_compounds, cut_experiments, held_tasks, plan_batches
from fraggraph.pipeline.folder import Folder, as_json
from fraggraph.pipeline.job import CompoundTask
from fraggraph.pipeline.own_files import batch_logs, check_free, compound_files, set_own_files
from fraggraph.pipeline.provenance import fingerprint
from fraggraph.pipeline.records import Records

log = logging.getLogger(__name__)


class StoredCompound(NamedTuple):
    # The archive in `.fraggraph/spectra`, and the compound's key in it.
    spectra: str
    compound: str
    sample: str
    experiment: str
    # Its path in the results folder, without a suffix.
    tree: str
    precursor_mz: float
    # The m/z of its peaks that are the instrument's. Only through these do other compounds bear on its ranking.
    instrument_mz: list[float]


class StoredTable(NamedTuple):
    """A feature table, and the copy of it that ``link`` reads."""

    path: str
    sha256: str
    copy: Path


def make_plan(
    folder: Folder,
    request: dict[str, Any],
    compounds: list[StoredCompound],
    tables: dict[str, StoredTable],
    settings: Settings,
    settings_key: str,
    stored: list[Path],
) -> dict[str, Any]:
    """Write a file for each batch, and return the whole run's plan. A refusal comes before any result changes.

    ``tables`` are by sample. ``settings_key`` names all but the spectra that decides an answer, and ``stored`` are the
    files in which ``ingest`` keeps the input.
    """
    config = request["config"]
    by_key = {fingerprint(settings_key, one.compound, one.instrument_mz): one for one in compounds}
    tasks = _tasks(folder, by_key, tables, config["keep_graphs"])
    steps: dict[str, list[Batch]] = {}
    before: list[Batch] = []
    for step, cut in {"shortlists": cut_compounds, "verdicts": cut_experiments, "exported": cut_compounds}.items():
        sized = partial(cut, batch_size=config["batch_size"], slots=request["slots"])
        steps[step] = before = plan_batches(folder, step, tasks[step], before, sized)
        new = [len(batch.tasks) for batch in before if not batch.done]
        log.info("%s: %d of %d to do, in %d jobs", step, sum(new), len(tasks[step]), len(new))
    # A finished batch runs again only when it is forced to, and then it is meant to compute.
    for task in (task for batch in steps["exported"] if batch.done for task in batch.tasks):
        task.details["tree_crc"] = None
    for task in (task for batch in steps["verdicts"] if not batch.done for task in batch.tasks):
        _check_tables(folder, [by_key[key] for key in task.needs], tables)
    names = {name for one in compounds for name in compound_files(one.tree, config["keep_graphs"])}
    names.update(request["outputs"])
    check_free(folder, names)

    batches = [batch for planned in steps.values() for batch in planned]
    _delete_outdated(folder, request, names, batches, stored)
    for_jobs = {"settings": vars(settings), "software": fingerprint(request["software"])}
    _write_batches(folder, batches, for_jobs)
    return for_jobs | {
        "request": request["name"],
        "batches": {step: {batch.name: batch.needs for batch in planned} for step, planned in steps.items()},
        "sizes": {batch.name: len(batch.tasks) for batch in batches},
        "compounds": [task.key for task in tasks["exported"]],
        "experiments": {task.key: task.details["experiment"] for task in tasks["verdicts"]},
    }


def _tasks(
    folder: Folder, compounds: dict[str, StoredCompound], tables: dict[str, StoredTable], keep_graphs: bool
) -> dict[str, list[Task]]:
    """Each step's tasks, in the order of the input. Their keys say what depends on what."""
    experiments: dict[str, list[str]] = {}
    for key, compound in compounds.items():
        experiments.setdefault(compound.experiment, []).append(key)
    links = {name: _link_task(name, keys, compounds, tables) for name, keys in experiments.items()}
    # Where only the rest of a verdict changes, the trees of its readings can be read back.
    tree_crcs = {
        entry["shortlist"]: entry["tree_crc"]
        for output in (folder.work / "exported").glob("*")
        for entry in held_tasks(folder, output).values()
    }
    ranks, exports = [], []
    for key, compound in compounds.items():
        link = links[compound.experiment]
        place = CompoundTask(spectra=compound.spectra, compound=compound.compound, tree=compound.tree)
        place["instrument_mz"] = compound.instrument_mz
        verdict = link.details["verdicts"][key]
        details = CompoundTask(shortlist=key, verdict=verdict, keep_graphs=keep_graphs, tree_crc=tree_crcs.get(key))
        ranks.append(Task(key, place, weight=compound.precursor_mz))
        exports.append(Task(fingerprint(verdict, keep_graphs), place | details, (link.key,), compound.precursor_mz))
    return {"shortlists": ranks, "verdicts": list(links.values()), "exported": exports}


def _link_task(
    name: str, keys: list[str], compounds: dict[str, StoredCompound], tables: dict[str, StoredTable]
) -> Task:
    """The task of linking one experiment. Its key changes with any of its compounds or feature tables."""
    samples = list(dict.fromkeys(compounds[key].sample for key in keys))
    used = {sample: tables[sample] for sample in samples if sample in tables}
    link_key = fingerprint(sorted(keys), [(sample, table.copy.name, table.sha256) for sample, table in used.items()])
    described = [{"sample": sample, "path": table.path, "sha256": table.sha256} for sample, table in used.items()]
    details = {
        "experiment": {"name": name, "samples": samples, "feature_tables": described},
        "tables": {sample: str(table.copy) for sample, table in used.items()},
        # From the key of a compound's shortlist to that of its verdict.
        "verdicts": {key: fingerprint(link_key, key) for key in keys},
    }
    return Task(link_key, details, tuple(keys), weight=len(keys))


def _check_tables(folder: Folder, experiment: list[StoredCompound], tables: dict[str, StoredTable]) -> None:
    """Refuse a feature table of other spectra now, and not after the ranking, when earlier results are gone."""
    served: dict[str, list[StoredCompound]] = {}
    for compound in experiment:
        if compound.sample in tables:
            served.setdefault(tables[compound.sample].path, []).append(compound)
    for path, compounds in served.items():
        from fraggraph.spectra.feature_tables import match_rows

        spectra = Records({folder.spectra / one.spectra for one in compounds})
        match_rows(_read_table(path), [replace(spectra[one.compound], ms2=()) for one in compounds])


@lru_cache(maxsize=1)
def _read_table(path: str) -> Any:
    from fraggraph.spectra.feature_tables import read_feature_table

    return read_feature_table(path)


def _delete_outdated(
    folder: Folder, request: dict[str, Any], names: set[str], batches: list[Batch], stored: list[Path]
) -> None:
    """Delete the tables, and every tree, stored output and log that the new plan has no use for."""
    # The tables go first, and run.json before them: they name trees that are about to change.
    for name in sorted(request["outputs"], key=lambda name: name != folder.record.name):
        if not name.startswith("logs/"):
            folder.file(name).unlink(missing_ok=True)
    set_own_files(folder, names)
    done = [batch.done for batch in batches if batch.done]
    wanted = {*stored, *done, *(folder.batch(output.name) for output in done)}
    for store in set(folder.work.glob("*/")) - {folder.requests, folder.partial}:
        for path in sorted(set(store.rglob("*")) - wanted):
            if path.is_file():
                folder.delete(path)
    current = {request["name"], *(batch.name for batch in batches)}
    for path in batch_logs(folder):
        if path.stem not in current:
            folder.delete(path)


def _write_batches(folder: Folder, batches: list[Batch], for_jobs: dict[str, Any]) -> None:
    """Earlier outputs take their batch's name. All get one time, so that to Snakemake none is older than its input."""
    now = time.time_ns()
    for batch in batches:
        tasks = {task.key: task.details for task in batch.tasks}
        folder.write(folder.batch(batch.name), as_json(for_jobs | {"tasks": tasks}))
        if batch.done:
            os.utime(batch.done, ns=(now, now))
            if batch.done.name != batch.name:
                batch.done.replace(batch.done.with_name(batch.name))
                folder.batch(batch.done.name).unlink()
