import argparse
import csv
import os
import re
import shutil
import subprocess
import sys
from collections import Counter
from pathlib import Path

import pytest

from fraggraph.cli import run as run_command
from fraggraph.errors import FraggraphError
from fraggraph.pipeline import launch, provenance
from fraggraph.pipeline.__main__ import parse
from fraggraph.pipeline.folder import Folder, read_json
from fraggraph.pipeline.job import run_job

ROOT = Path(__file__).resolve().parents[2]
EXAMPLE = ROOT / "data" / "example"
# The example's numbers of compounds.
NEGATIVE, POSITIVE = (
    len(set(re.findall(rb"FEATURE_ID=\d+", path.read_bytes()))) for path in sorted(EXAMPLE.glob("*.mgf"))
)
ALL = NEGATIVE + POSITIVE


class Results:
    """A results folder, as its user sees it."""

    def __init__(self, root):
        self.root = Path(root)

    def __truediv__(self, name):
        return self.root / name

    def __fspath__(self):
        return str(self.root)

    __str__ = __fspath__

    def files(self):
        """All that must repeat byte for byte."""
        paths = (path.relative_to(self.root) for path in self.root.rglob("*") if path.is_file())
        return sorted(p.as_posix() for p in paths if p.parts[0] not in ("logs", "run.json", ".fraggraph", ".snakemake"))

    def contents(self):
        return {name: (self / name).read_bytes() for name in self.files()}

    def times(self, prefix=""):
        return {name: (self / name).stat().st_mtime_ns for name in self.files() if name.startswith(prefix)}

    def rows(self, table="compounds"):
        with open(self / f"{table}.tsv", encoding="utf-8", newline="") as file:
            return list(csv.DictReader(file, delimiter="\t"))


class Commands:
    """The two ways to start a run, as real processes, in a folder of the test's own."""

    def __init__(self, folder):
        self.folder = folder

    def snakemake_words(self, *flags, cores=2, snakefile=ROOT / "Snakefile", **config):
        entries = ["--config", *(f"{key}={value}" for key, value in config.items())] if config else []
        return [sys.executable, "-m", "snakemake", "-s", str(snakefile), "--cores", str(cores), *flags, *entries]

    def snakemake(self, *flags, **config):
        return self.run(self.snakemake_words(*flags, **config))

    def fraggraph(self, *words, **options):
        return self.run([sys.executable, "-m", "fraggraph", *words], **options)

    def run(self, words, **options):
        words = list(map(os.fspath, words))
        text = {"capture_output": True, "encoding": "utf-8", "errors": "replace"}
        return subprocess.run(words, cwd=self.folder, timeout=1200, **text, **options)


class Runs:
    """``fraggraph run`` with its jobs in this process, which is quick and lets a test put faults into them."""

    def __init__(self, **defaults):
        self.defaults = defaults
        # Of the last call, by rule: its jobs, and the tasks that they were given.
        self.jobs, self.tasks = Counter(), Counter()

    def __call__(self, *flags, **keys):
        """Return how many compounds were ranked; None if there was nothing to do."""
        self.jobs, self.tasks, self.failure = Counter(), Counter(), None
        keys = self.defaults | keys
        run_command.add_arguments(parser := argparse.ArgumentParser())
        words = [str(keys.pop("spectra")), "--cores", "1", "--config", *(f"{key}={keys[key]}" for key in keys)]
        args = parser.parse_args(words)
        args.passed_on = list(flags)
        status = run_command.run(args)
        if self.failure:
            raise self.failure
        if status:
            raise ChildProcessError("the run has stopped")
        return self.tasks["rank"] if self.jobs else None

    def job(self, command, log):
        args = parse(command[len(launch.COMMAND) :])
        self.jobs[args.rule] += 1
        if args.rule in ("rank", "link", "export"):
            self.tasks[args.rule] += len(read_json(Folder(args.results).batch(args.batch))["tasks"])
        try:
            run_job(args)
        except BaseException as error:
            self.failure = error
            return 2 if isinstance(error, FraggraphError) else 1, repr(error)
        return 0, ""


@pytest.fixture(scope="session")
def software():
    return provenance.software()


@pytest.fixture
def run(spectra, results, software, monkeypatch, tmp_path):
    runs = Runs(spectra=spectra, results=results)
    monkeypatch.chdir(tmp_path)
    monkeypatch.setattr(os, "environ", os.environ.copy())
    monkeypatch.setattr(provenance, "software", lambda: software)
    monkeypatch.setattr(launch, "_run", runs.job)
    return runs


@pytest.fixture(scope="session")
def root():
    return ROOT


@pytest.fixture
def commands(tmp_path):
    return Commands(tmp_path)


@pytest.fixture
def results(tmp_path):
    return Results(tmp_path / "results")


@pytest.fixture
def spectra(tmp_path):
    return Path(shutil.copytree(EXAMPLE, tmp_path / "spectra"))


@pytest.fixture(scope="session")
def reference(tmp_path_factory):
    """An unbroken run of the example through plain Snakemake, on one core and in one batch."""
    folder = tmp_path_factory.mktemp("reference")
    done = Commands(folder).snakemake(cores=1, spectra=EXAMPLE, results="results")
    assert done.returncode == 0, done.stderr
    return Results(folder / "results")
