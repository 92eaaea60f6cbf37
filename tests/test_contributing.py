"""The recipes of CONTRIBUTING.md, applied to a copy of the clone and taken out again."""

import csv
import os
import re
import shutil
import subprocess
import sys
from pathlib import Path

ROOT = Path(__file__).resolve().parents[1]
# Simulated: caffeine, and adenosine with caesium, whose ion is 267.0968 + 132.9049.
XY = "XY caffeine 195.0877 110.0713:20 138.0662:100\nXY caesium 400.0016 132.9049:100 267.9594:30\n"


def apply_recipes(clone):
    """A block is a new file or an edit, of the file that the paragraph before it names."""
    page = (ROOT / "CONTRIBUTING.md").read_text("utf-8")
    blocks = re.findall(r"`([\w/]+\.\w+)`[^\n]*:\n\n```(python|diff)\n(.*?)```", page, re.DOTALL)
    assert len(blocks) == page.count("```python") + page.count("```diff")
    for name, kind, text in blocks:
        if kind == "diff":
            lines = [line if line.strip() else " \n" for line in text.splitlines(keepends=True)]
            old, new = ("".join(line[1:] for line in lines if line[0] != sign) for sign in "+-")
            text = (clone / name).read_text("utf-8")
            assert text.count(old) == 1, name
            text = text.replace(old, new)
        (clone / name).write_text(text, "utf-8")
    return [name for name, _, _ in blocks]


def rows(path):
    with open(path, encoding="utf-8", newline="") as file:
        return list(csv.DictReader(file, delimiter="\t"))


def test_each_recipe_works_and_can_be_taken_out(tmp_path):
    clone, results = tmp_path / "clone", tmp_path / "results"
    # Time stamps are kept, so that Numba's cache holds for the copy.
    for name in ("fraggraph", "workflow", "profiles", "data"):
        shutil.copytree(ROOT / name, clone / name)
    for name in ("Snakefile", "config.yaml"):
        shutil.copy2(ROOT / name, clone)
    (clone / "data/example/new.xy").write_text(XY)

    def fraggraph(*words):
        command, environment = [sys.executable, "-m", "fraggraph", *words], os.environ | {"PYTHONPATH": str(clone)}
        done = subprocess.run(command, cwd=clone, env=environment, capture_output=True, encoding="utf-8")
        assert done.returncode == 0, done.stderr
        return done.stdout

    changed = apply_recipes(clone)
    fraggraph("run", "data/example", "-o", results)
    compounds = {row["compound"]: row for row in rows(results / "compounds.tsv")}
    assert compounds["caffeine"]["formula"] == "C8H10N4O2"
    assert (compounds["caesium"]["formula"], compounds["caesium"]["adduct"]) == ("C10H13N5O4", "[M+Cs]+")
    assert {(float(row["precursor_mz"]) > 500, "heavy" in row["notes"]) for row in compounds.values()} == {
        (True, True),
        (False, False),
    }
    assert sum(int(row["count"]) for row in rows(results / "adducts.tsv")) == len(compounds)
    rival = next(row for row in rows(results / "candidates.tsv") if re.search("F(?!e)", row["formula"]))
    assert re.search(r"fluorine.* -2\.0", fraggraph("explain", results, rival["compound"], rival["formula"]))

    for name in changed:
        (clone / name).unlink()
        if (ROOT / name).exists():
            shutil.copy2(ROOT / name, clone / name)
    fraggraph("run", "data/example", "-o", results)
    assert not (results / "adducts.tsv").exists()
    assert not any("heavy" in row["notes"] or row["sample"] == "new" for row in rows(results / "compounds.tsv"))
