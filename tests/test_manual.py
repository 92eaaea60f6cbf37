"""The commands of the first-run and training pages, and the links of all pages."""

import re
import shlex
import shutil
import subprocess
import sys
from pathlib import Path

import pytest
import yaml

import fraggraph

ROOT = Path(__file__).resolve().parents[1]
PAGES = [ROOT / "README.md", ROOT / "CONTRIBUTING.md", *sorted((ROOT / "docs").glob("*.md"))]


def run_page(name, folder):
    blocks = re.findall(r"```sh\n(.*?)```", (ROOT / name).read_text(encoding="utf-8"), re.DOTALL)
    printed = []
    for line in "".join(blocks).splitlines():
        command = [sys.executable, "-X", "utf8", "-m", *shlex.split(line)]
        done = subprocess.run(command, cwd=folder, capture_output=True, encoding="utf-8")
        assert done.returncode == 0, f"{line}\n{done.stderr}"
        printed.append(done.stdout)
    return "".join(printed)


def test_a_first_run_ends_in_molecules_figures_and_exports(tmp_path):
    printed = run_page("docs/first-run.md", tmp_path)
    assert "outscored: C7H14O6 has rank" in printed and "C6H8N3O = C8H11N4O2 - C2H3NO" in printed
    assert "have changed since" not in printed
    assert "7;14;15;16" in (tmp_path / "results/molecules.tsv").read_text(encoding="utf-8")
    assert "in-source fragment, feature 16" in (tmp_path / "family.svg").read_text(encoding="utf-8")
    assert "C10H13N5O4,[M+K]+" in (tmp_path / "annotated_quant.csv").read_text(encoding="utf-8")
    assert "<svg" in (tmp_path / "tree.svg").read_text(encoding="utf-8")
    assert (tmp_path / "spectrum.png").read_bytes().startswith(b"\x89PNG")


def test_a_trained_model_runs_in_the_workflow(tmp_path):
    shutil.copytree(ROOT / "data", tmp_path / "data")
    run_page("docs/training.md", tmp_path)
    assert "lab.json" in (tmp_path / "results/run.json").read_text("utf-8")
    assert "C8H10N4O2" in (tmp_path / "results/compounds.tsv").read_text("utf-8")


@pytest.mark.parametrize("page", PAGES, ids=lambda page: page.name)
def test_links_lead_to_files_and_headings(page):
    for target, anchor in re.findall(r"\]\((?!https?:)([^)#\s]*)#?([^)\s]*)\)", page.read_text(encoding="utf-8")):
        file = page.parent / target if target else page
        assert file.exists(), target
        if anchor:
            headings = re.findall(r"^#+ (.*)", file.read_text(encoding="utf-8"), re.MULTILINE)
            assert anchor in [re.sub(r"[^\w -]", "", heading.lower()).replace(" ", "-") for heading in headings]


def test_the_citation_is_of_this_version():
    assert yaml.safe_load((ROOT / "CITATION.cff").read_bytes())["version"] == fraggraph.__version__
