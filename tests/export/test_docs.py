"""The examples of the manual's pages on outputs, Python and the study, run on the simulated spectra."""

import doctest
import json
import re
import shlex
import subprocess
import sys
from pathlib import Path

import pytest

from fraggraph.cli import main
from fraggraph.export import notation
from fraggraph.export.abundances import RUN_COLUMNS
from fraggraph.export.feature_table import ADDED_COLUMNS
from fraggraph.export.losses import LOSS_NAMES
from fraggraph.export.molecules import MOLECULE_COLUMNS
from fraggraph.export.rows import COLUMNS
from fraggraph.results import names

ROOT = Path(__file__).resolve().parents[2]
OUTPUTS = (ROOT / "docs/outputs.md").read_text(encoding="utf-8")


@pytest.fixture(scope="module")
def first_run(tmp_path_factory):
    folder = tmp_path_factory.mktemp("manual")
    config = ["feature_table=example/simulated_quant.csv", "runs=example/simulated_runs.csv"]
    for words in (["example"], ["run", "example", "--cores", "1", "--config", *config]):
        subprocess.run([sys.executable, "-m", "fraggraph", *words], cwd=folder, check=True)
    return folder


@pytest.fixture
def after_a_run(first_run, monkeypatch):
    monkeypatch.chdir(first_run)


@pytest.mark.parametrize("page", ["outputs.md", "python.md", "study.md"])
def test_the_python_examples_print_what_they_show(after_a_run, page):
    outcome = doctest.testfile(str(ROOT / "docs" / page), False, optionflags=doctest.ELLIPSIS, encoding="utf-8")
    assert outcome.attempted > 5
    assert not outcome.failed


@pytest.mark.parametrize("module", [names, notation])
def test_the_docstrings_examples_hold(module):
    outcome = doctest.testmod(module)
    assert outcome.attempted
    assert not outcome.failed


def test_the_commands_write_their_files(after_a_run):
    commands = [shlex.split(line) for line in re.findall(r"^fraggraph (\w+ .*)", OUTPUTS, re.MULTILINE)]
    assert len(commands) > 3
    for words in commands:
        assert main(words) == 0
        assert "-o" not in words or Path(words[-1]).stat().st_size


def test_every_column_and_named_loss_is_as_documented():
    for table, columns in {**COLUMNS, "molecules": MOLECULE_COLUMNS, "runs": RUN_COLUMNS}.items():
        section = OUTPUTS.split(f"### {table}.tsv")[1].split("\n#")[0]
        assert set(columns) <= set(re.findall(r"`(\w+)`", section))
    assert set(ADDED_COLUMNS) <= set(re.findall(r"`(\w+)`", OUTPUTS.split("## Your feature table")[1].split("\n#")[0]))
    named = re.findall(r"`([\w ]+)`", OUTPUTS.split("Common losses have names")[1].split(".")[0])
    assert named
    assert set(named) <= set(LOSS_NAMES.values())


def test_the_examples_trees_fit_the_schema(first_run, tree_schema):
    documents = [json.loads(path.read_bytes()) for path in (first_run / "results/trees").rglob("*.json")]
    assert len(documents) > 13
    for document in documents:
        tree_schema.validate(document)
        assert all(f"| `{peak['reason']}` |" in OUTPUTS for peak in document["peaks"] if "reason" in peak)
        assert all(0 <= ion["probability"] <= 1 for tree in document["trees"] for ion in tree["fragments"])
