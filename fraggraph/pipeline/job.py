"""What a stage's function is handed: its rule's inputs, outputs and params, and its batch of tasks."""

import argparse
import importlib
import json
import logging
from collections.abc import Callable
from dataclasses import dataclass
from functools import cached_property
from pathlib import Path
from typing import Any, TypedDict

from fraggraph.annotate.settings import Settings
from fraggraph.errors import OUT_OF_MEMORY
from fraggraph.pipeline.folder import Folder, as_json, publish, read_json, size_of
from fraggraph.pipeline.records import CompoundFailed, Damaged, Records, encode, new_archive, write_index

log = logging.getLogger(__name__)


class CompoundTask(TypedDict, total=False):
    """What ``ingest`` has planned for one compound of a batch."""

    # The archive in `.fraggraph/spectra`, and the compound's key in it and in `Job.spectra`.
    spectra: str
    compound: str
    # The m/z of its peaks that are the instrument's.
    instrument_mz: list[float]
    # Its path in the results folder, without a suffix: trees/SAMPLE/ID.
    tree: str
    # The rest is for the rules after `link`. These are the keys of its records from `rank` and from `link`.
    shortlist: str
    verdict: str
    keep_graphs: bool
    # The CRC-32 of the tree file that an earlier run wrote from the same shortlist, if there is one.
    tree_crc: int | None


@dataclass(frozen=True)
class Job:
    """One call of a rule. ``run_job`` makes it from the job's command line."""

    rule: str
    folder: Folder
    # Empty for a rule that runs once.
    batch: str
    # By the names in the rule. An output gets its real path only when the job has succeeded.
    input: dict[str, list[Path]]
    output: dict[str, Path]
    params: dict[str, Any]
    # By position in the batch: the signal with which the compound has crashed an earlier try.
    crashed: dict[int, str]

    @cached_property
    def plan(self) -> dict[str, Any]:
        """The batch's plan, or the whole run's."""
        if not (plan := read_json(self.folder.batch(self.batch) if self.batch else self.folder.plan)):
            raise Damaged
        return plan

    @cached_property
    def settings(self) -> Settings:
        return Settings(**self.plan["settings"])

    def records(self, name: str) -> Records:
        """The records of the input of this name."""
        return Records(self.input.get(name, ()))

    def spectra(self) -> Records:
        """The batch's compounds as they were read, by each task's ``compound``."""
        return Records({self.folder.spectra / task["spectra"] for task in self.plan["tasks"].values()})

    def for_each_compound(
        self,
        work: Callable[[str, CompoundTask], object],
        on_failure: Callable[[str, CompoundTask, str, str], object] | None = None,
        index: dict[str, Any] | None = None,
        compress: bool = False,
    ) -> None:
        """Write the rule's one output, with the record ``work(key, task)`` for each compound of the batch.

        A fault costs one compound and no more. It goes from stage to stage in place of the record, until one has an
        ``on_failure(key, task, status, reason)`` to make a record of it. ``index`` is stored once all work is done.
        """
        (output,) = self.output.values()
        tasks = self.plan["tasks"]
        with (
            new_archive(output, compress) as archive,
            open(self.folder.progress(self.rule, self.batch), "wb", buffering=0) as progress,
        ):
            for position, (key, task) in enumerate(tasks.items()):
                progress.seek(0)
                progress.write(b"%d" % position)
                record = self._try(work, position, key, task)
                if on_failure and isinstance(record, CompoundFailed):
                    record = on_failure(key, task, *record.args)
                archive.writestr(key, encode(record))
            write_index(archive, index or {key: {} for key in tasks})
        self.folder.progress(self.rule, self.batch).write_bytes(b"%d" % len(tasks))
        log.info("%s: %d compounds", self.rule, len(tasks))

    def _try(self, work: Callable[[str, CompoundTask], object], position: int, key: str, task: CompoundTask) -> object:
        """The compound's record, or a ``CompoundFailed``. A failing disk is no compound's fault, and ends the job."""
        if not (cause := self.crashed.get(position)):
            try:
                return work(key, task)
            except CompoundFailed as earlier:
                return earlier
            except OSError:
                raise
            except MemoryError:
                log.exception("%s: out of memory", task["tree"])
                return CompoundFailed(*OUT_OF_MEMORY)
            except Exception as error:
                log.exception("%s: %r", task["tree"], error)
                cause = type(error).__name__
        reason = f"{cause} in {self.rule}, a fault in fraggraph; please report it with this spectrum and the log"
        return CompoundFailed("internal_error", reason)


def run_job(args: argparse.Namespace) -> None:
    """Call the rule's function, and then give its outputs their names, in the rule's order."""
    folder, inputs = Folder(args.results), dict[str, list[Path]]()
    for name, path in _pairs(args.input):
        inputs.setdefault(name, []).append(folder.file(path))
    outputs = dict(_pairs(args.output))
    params = {name: json.loads(text) for name, text in _pairs(args.params)}
    crashed = {int(position): cause for position, cause in _pairs(args.crashed)}
    with folder.scratch() as scratch:
        partial = {name: scratch / Path(path).name for name, path in outputs.items()}
        job = Job(args.rule, folder, args.batch, inputs, partial, params, crashed)
        importlib.import_module(f"fraggraph.pipeline.jobs.{args.rule}").run(job)
        for name, path in outputs.items():
            if not folder.file(path).is_relative_to(folder.work):
                folder.write(folder.sizes / f"{args.rule}.{name}.json", as_json({path: size_of(partial[name])}))
            publish(partial[name], folder.file(path))


def _pairs(words: list[str]) -> list[list[str]]:
    return [word.split("=", 1) for word in words]
