"""What commit dec34fa stored still opens and reruns.

``version_1_linked.zip`` holds the simulated positive example with its feature table, and the results folder that the
commit made from them with ``top_k=2``. Its trees have the keys that linking added to format version 1.
"""

import shutil
from pathlib import Path

import pytest

import fraggraph


@pytest.fixture
def spectra(tmp_path):
    shutil.unpack_archive(Path(__file__).with_name("version_1_linked.zip"), tmp_path)
    return tmp_path / "spectra"


def test_its_results_open_with_their_families(spectra, results):
    loaded = fraggraph.load_results(results)
    sodiated = loaded.annotation("14")
    assert (len(list(loaded)), sodiated.role, sodiated.trees[0].score) == (12, "adduct", 7.8883)
    assert [link.adduct for link in sodiated.links] == ["[M+H]+", "[2M+H]+", "[M+H-C5H8O4]+", "[M+K]+"]
    assert sodiated.abundances[:2] == (67591, 54608)


def test_its_answers_are_explained(commands, spectra, results):
    done = commands.fraggraph("explain", results, "14", "C10H13N5O4", "--spectra", spectra)
    assert done.returncode == 0, done.stderr
    assert "C10H13N5O4" in done.stdout


def test_its_folder_reruns_to_the_bytes_of_a_new_one(run, spectra, results, tmp_path):
    keys = {"top_k": 2, "feature_table": spectra / "simulated_quant.csv"}
    formulas = [row["formula"] for row in results.rows()]
    (results / "trees/simulated_positive/mine.json").write_text("mine")
    assert run(**keys) == 12
    assert run(**keys) is None
    assert [row["formula"] for row in results.rows()] == formulas
    run(results=(new := type(results)(tmp_path / "new")), **keys)
    assert results.contents() == new.contents() | {"trees/simulated_positive/mine.json": b"mine"}
    assert len(list(results.root.glob("logs/**/*.log"))) == len(list(new.root.glob("logs/**/*.log")))
