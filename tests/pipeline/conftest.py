import csv
import os
import shutil
import subprocess
import sys
from pathlib import Path

import pytest

ROOT = Path(__file__).resolve().parents[2]
EXAMPLE = ROOT / "data" / "example"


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
        return sorted(str(p) for p in paths if p.parts[0] not in ("logs", "run.json", ".fraggraph", ".snakemake"))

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
        return subprocess.run(words, cwd=self.folder, capture_output=True, text=True, timeout=1200, **options)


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
