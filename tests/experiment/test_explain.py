import json
from dataclasses import replace
from pathlib import Path

import pytest

import fraggraph
from fraggraph.chem.formula import Formula
from fraggraph.cli import main
from fraggraph.experiment.explain import explain_stored
from fraggraph.results.tree_json import to_json

EXAMPLE = Path(__file__).resolve().parents[2] / "data" / "example" / "simulated_positive.mgf"


@pytest.fixture(scope="module")
def fragment():
    """Adenine, split off from adenosine in the ion source: its stored annotation, and the compound."""
    compounds = [one for one in fraggraph.read_spectra(EXAMPLE) if one.id in ("7", "14", "15", "16")]
    return fraggraph.annotate_experiment(compounds)[-1], compounds[-1]


def explained(stored, compound, formula):
    return explain_stored(stored, compound, Formula.parse(formula), fraggraph.Settings())


def test_the_features_that_overturned_a_spectrums_own_answer_are_named(fragment):
    explanation, (first, second, *_) = explained(*fragment, "C5H5N5"), fragment[0].trees
    assert explanation.cause == "linked" and "has rank 2" in explanation.message and "7 [M+H]+" in explanation.message
    assert explanation.winner.trees == (first,)
    assert (explanation.expected.trees[0].score, explanation.expected.trees[0].probability) == (
        second.score,
        second.probability,
    )


def test_a_formula_from_the_family_is_first_though_it_does_not_fit_the_precursor(fragment):
    explanation = explained(*fragment, "C10H13N5O4")
    assert explanation.cause == "first" and "[M+H-C5H8O4]+" in explanation.message


def test_a_spectrum_that_has_changed_since_the_run_is_noticed(fragment):
    explanation = explained(fragment[0], replace(fragment[1], precursor_mz=152.0567), "C5H5N5O")
    assert explanation.cause == "first" and "the run's answer was C10H13N5O4" in explanation.message


@pytest.fixture
def printed(fragment, tmp_path, capsys):
    """What the command prints for a results folder that has only the fragment's row, its tree file and the settings."""

    def run(*arguments, with_terms=True):
        document = json.loads(to_json(fragment[0]))
        for tree in () if with_terms else document["trees"]:
            del tree["terms"]
        (tmp_path / "16.json").write_text(json.dumps(document), encoding="utf-8")
        empty = dict.fromkeys(["source_file", "precursor_mz", "rt_seconds", "polarity", "reason", "notes"], "")
        row = {"sample": EXAMPLE.stem, "compound": "16", **empty, "status": "ok", "tree": "16.json"}
        (tmp_path / "compounds.tsv").write_text("\t".join(row) + "\n" + "\t".join(row.values()), encoding="utf-8")
        settings = {"spectra": str(EXAMPLE), "results": str(tmp_path)}
        (tmp_path / "run.json").write_text(json.dumps({"settings": settings}), encoding="utf-8")
        assert main(["explain", str(tmp_path), "16", *arguments]) == 0
        return capsys.readouterr().out

    return run


@pytest.mark.parametrize("arguments", [(), ("C5H5N5",)])
def test_the_printed_terms_add_up_to_the_scores(fragment, printed, arguments):
    header, _, *lines, total, _ = printed(*arguments).split("\n\n")[1].splitlines()
    trees = fragment[0].trees
    starts = [header.index(f"{rank}. {tree.formula}") for rank, tree in enumerate(trees, 1)]
    columns = [{line.split()[0]: float(line[n : n + 9].strip() or 0) for line in lines} for n in starts]
    assert [sum(column.values()) for column in columns] == pytest.approx([tree.score for tree in trees])
    assert list(map(float, total.split()[2:])) == [tree.score for tree in trees]
    # Adenosine is no reading of this spectrum, and adenine's own is doubted for the family's sake.
    assert [name for name, value in columns[0].items() if value] == ["in_source_fragment"]
    assert columns[1]["spectrum"] > 0 > columns[1]["ion_family"]


def test_results_without_terms_are_still_explained(printed):
    text = printed("C5H5N5", with_terms=False)
    assert text.startswith("linked: C5H5N5 has rank 2") and "stored no terms" in text and "= score" not in text
