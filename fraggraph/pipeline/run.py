"""A run as the Snakefile sees it: its checked config, its request, and the batches that ``ingest`` has planned.

A request is named after the settings and the code. It keeps its name for as long as the plan that was made for it
holds. A new name is a missing output, so Snakemake runs ``request`` and ``ingest``. A dry run writes nothing.
"""

import json
import logging
import os
import re
import subprocess
import sys
from collections.abc import Iterator, Mapping
from contextlib import contextmanager, nullcontext, suppress
from functools import lru_cache
from pathlib import Path
from typing import Any

from fraggraph.errors import FraggraphError
from fraggraph.pipeline import command_line, compiled, provenance
from fraggraph.pipeline.config import check_config
from fraggraph.pipeline.folder import Folder, lock, read_json
from fraggraph.pipeline.inputs import list_inputs, plan_holds
from fraggraph.pipeline.launch import launch
from fraggraph.pipeline.own_files import check_results_folder, own_files
from fraggraph.process import prepare_process

_WILDCARD = re.compile(r"[{}]|<\w+>")


class Refusal(SystemExit):
    """Ends Snakemake with one line, where any other exception would be shown with a traceback."""

    def __init__(self, reason: object) -> None:
        super().__init__(f"fraggraph: {reason}")
        self.reason = reason


@contextmanager
def _refusing() -> Iterator[None]:
    try:
        yield
    except (FraggraphError, OSError) as error:
        raise Refusal(error) from None


class Run:
    """A cluster job reads the Snakefile too. It ``is_job``, and takes the request as the run has made it."""

    @_refusing()
    def __init__(self, given: Mapping[str, Any], is_module: bool, is_job: bool) -> None:
        if not is_module:
            prepare_process()
            # Snakemake's log is in the system's encoding, which on Windows cannot spell every path.
            logging.raiseExceptions = False
            given = {**given, **{key: text for key, text in command_line.config_as_typed().items() if key in given}}
        compiled.ensure_cache_home()
        self._is_module, self._is_job = is_module, is_job
        self.config = check_config(given, shared=is_module)
        self.folder = Folder(self.config.results)
        # As the user wrote it, since Snakemake matches targets and a parent's inputs as text.
        self._results = Path(os.path.normpath(os.path.expanduser(str(given.get("results", "results")))))
        if _WILDCARD.search(root := self._results.as_posix()):
            raise Refusal(f"results: Snakemake takes the brackets in {root} for a wildcard; `fraggraph run` does not")
        self.asked: dict[str, Any] = {"config": self.config.to_dict(), "software": provenance.software()}
        # The files of the whole run, as the rules name them with `result`.
        self.outputs: list[str] = []
        self.request = max((path.stem for path in self.folder.requests.glob("*.json")), default="")
        self.file_count, self.needs_compiling = sys.maxsize, False
        if not is_job:
            self._compare_with_the_plan()

    def _compare_with_the_plan(self) -> None:
        """Keep the last request if its plan still holds. Otherwise name a new one, which makes ``ingest`` run."""
        inputs = None
        # A parent workflow may yet have to make the spectra, so there their faults are left for `ingest`.
        with suppress(FraggraphError) if self._is_module else nullcontext():
            inputs = list_inputs(self.config)
        self.file_count = len(inputs.files) if inputs else 1
        if inputs and plan_holds(self.folder, self.request, self.asked, inputs):
            return
        self.request = provenance.fingerprint(self.asked, self.request)
        software, settings = provenance.fingerprint(self.asked["software"]), self.config.settings
        self.needs_compiling = not compiled.is_compiled("solvers", software, settings)
        if settings.model or settings.suspects:
            from fraggraph.annotate.search import check_settings

            check_settings(settings)

    def result(self, name: str) -> str:
        """The path of a file in the results folder, for a rule. A name without a wildcard joins ``outputs``."""
        if "{" not in name and not name.startswith(".fraggraph/"):
            self.outputs.append(name)
        return (self._results / name).as_posix()

    def tables_and_reports(self) -> list[str]:
        """What a run is to make: the outputs of the rules that run once, outside ``.fraggraph``."""
        return [(self._results / name).as_posix() for name in self.outputs if not name.startswith("logs/")]

    def sources(self, *keys: str) -> list[str]:
        """The paths of these config keys, where Snakemake can take them as inputs and no parent may make them."""
        paths = [self.asked["config"][key] for key in keys if not (key == "spectra" and self._is_module)]
        return [path for path in paths if path and path.isprintable() and not _WILDCARD.search(path)]

    @property
    def is_planned(self) -> bool:
        """Whether ``ingest`` has run for this request."""
        return bool(self._plan().get("request") == self.request)

    def batches(self, step: str) -> dict[str, list[str]]:
        """A step's batches, each with those of the step before that it reads.

        Until there is a plan, one with the request's name stands in, so that a dry run shows every rule.
        """
        return self._plan()["batches"][step] if self.is_planned else {self.request: [self.request]}

    def _plan(self) -> dict[str, Any]:
        return _read_plan(self.folder.plan, *provenance.stamp(self.folder.plan))

    def undeclared_outputs(self) -> list[str]:
        """The files that jobs write beside their rules' outputs, and then their folders, innermost first."""
        files = {self.folder.file(name) for name in own_files(self.folder) - set(self.outputs)}
        for store in (self.folder.spectra, self.folder.batches, self.folder.copies):
            files.update(path for path in store.rglob("*") if path.is_file())
        below = sorted(path.relative_to(self.folder.root) for path in files)
        folders = {parent for path in below for parent in path.parents[:-1]} - {Path(self.folder.work.name)}
        paths = [(self._results / path).as_posix() for path in (*below, *sorted(folders, reverse=True))]
        return [path.replace("{", "{{").replace("}", "}}") for path in paths]

    @_refusing()
    def check_folder(self) -> None:
        if not self._is_job:
            check_results_folder(self.config, self.outputs)

    def ingest_first_for_until(self, started_in: str) -> None:
        """``--until`` chooses its jobs before any has run, so the same command runs until ``ingest`` beforehand."""
        if not self._is_job and not self.is_planned and command_line.stops_after_ingest():
            command = [sys.executable, "-m", "snakemake", *sys.argv[1:], "--until", "ingest"]
            first = subprocess.run(command, cwd=started_in, stderr=subprocess.PIPE)
            sys.stderr.write(first.stderr.decode(errors="replace"))
            if first.returncode:
                raise SystemExit(first.returncode)

    def start(self) -> None:
        """Take the results folder for this run, with a lock that the system releases however the run ends."""
        try:
            self._lock = lock(self.folder.work / "lock", wait=False)
        except TimeoutError:
            raise Refusal(f"another run is writing to {self.folder.root}; wait, or choose another folder") from None
        except OSError as error:
            raise Refusal(f"results cannot be written: {error}") from None
        self.folder.clear_partial()

    def finish(self, succeeded: bool) -> None:
        if succeeded:
            self.folder.clear_partial()
        self._lock.close()

    def job(self, rule: str, input: Any, output: Any, log: Any, batch: str = "", **params: Any) -> None:
        """Run ``fraggraph.pipeline.jobs.RULE`` on a rule's named inputs and outputs, in a process of its own."""
        if batch and batch == self.request:
            raise FraggraphError("the batches are known only now that ingest has run; run the same command again")
        arguments = []
        for flag, files in (("--input", input), ("--output", output)):
            named = [(name, path) for name, paths in files.items() for path in _listed(paths)]
            named = [(name, path) for name, path in named if path.is_relative_to(self._results)]
            arguments += [flag, *(f"{name}={path.relative_to(self._results).as_posix()}" for name, path in named)]
        if params:
            arguments += ["--params", *(f"{name}={json.dumps(value)}" for name, value in params.items())]
        launch(self.folder, rule, batch, arguments, Path(os.path.abspath(log[0])))


def _listed(paths: Any) -> list[Path]:
    return [Path(str(path)) for path in (paths if isinstance(paths, list) else [paths])]


@lru_cache(maxsize=1)
def _read_plan(path: Path, *stamp: int) -> dict[str, Any]:
    """Every job's input function asks, so the file is read again only when its stamp is new."""
    return read_json(path)
