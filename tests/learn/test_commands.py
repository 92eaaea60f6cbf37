from pathlib import Path

import pandas as pd
import pytest

from fraggraph.annotate.model import load_model
from fraggraph.annotate.settings import Settings
from fraggraph.cli import main
from fraggraph.learn.evaluate import evaluate, summarize
from fraggraph.learn.standards import is_usable, read_standards
from fraggraph.learn.train import fit_networks
from fraggraph.learn.training_set import gather_training_set

DATA = Path(__file__).parents[2] / "data"
EXAMPLE = [str(DATA / "example"), "--truth", str(DATA / "example.truth.tsv")]
COUNT = len((DATA / "example.truth.tsv").read_bytes().splitlines()) - 1
# The example has these too, and its truth does not.
SALT_CLUSTERS = 3


def test_evaluate_counts_a_wrong_label_as_wrong(tmp_path, capsys):
    truth = tmp_path / "truth.csv"
    truth.write_text(
        "My standards\n\nCompound;Formula\n1;C8H10N4O2\n2;C11H12N2O2\n3;C9H11NO2\n4;C20H40\n", encoding="utf-16"
    )
    assert main(["evaluate", str(DATA / "example"), "--truth", str(truth), "-o", str(tmp_path / "rows.tsv")]) == 0
    printed = capsys.readouterr()
    assert ["top-1,", "%", "75", "75"] in [line.split() for line in printed.out.splitlines()]
    assert f"{COUNT + SALT_CLUSTERS - 4} compounds left out" in printed.err
    assert pd.read_csv(tmp_path / "rows.tsv", sep="\t")["rank"].fillna(0).tolist() == [1, 1, 1, 0]


def test_an_adapted_model_repeats_and_annotates(tmp_path):
    for cores in "12":
        assert main(["train", *EXAMPLE, "-o", str(tmp_path / f"{cores}.json"), "--cores", cores]) == 0
    assert (tmp_path / "1.json").read_bytes() == (tmp_path / "2.json").read_bytes()
    adapted = load_model(tmp_path / "1.json")
    assert adapted.origin["compounds"] == COUNT and adapted.rankers[0].to_dict() != load_model().rankers[0].to_dict()
    standards, _ = read_standards([DATA / "example"], DATA / "example.truth.tsv")
    assert summarize(evaluate(standards, Settings(model=str(tmp_path / "1.json"))))["top_1"] == 100


@pytest.mark.parametrize(
    ("arguments", "message"),
    [([str(DATA / "example")], "states a formula"), ([*EXAMPLE, "--from-scratch"], "at least 50 formulas")],
)
def test_train_refuses_too_little(tmp_path, capsys, arguments, message):
    assert main(["train", *arguments, "-o", str(tmp_path / "model.json")]) == 2
    assert message in capsys.readouterr().err and not list(tmp_path.iterdir())


def test_a_small_fit_from_scratch_learns_chemistry(shared, tmp_path):
    standards = list(filter(is_usable, read_standards([shared / "spectra/train_libraries.mgf.gz"])[0]))[::16]
    model = fit_networks(gather_training_set(standards, cores=2, variants=2), n_rankers=1, epochs=15)
    assert max(model.frequencies.step_losses, key=model.frequencies.step_losses.get) == "H2O"
    (tmp_path / "model.json").write_text(model.to_json())
    unseen, _ = read_standards([shared / "spectra/natural.mgf"], shared / "spectra/natural.truth.tsv")
    light = [standard for standard in unseen if standard.compound.precursor_mz < 450]
    assert summarize(evaluate(light, Settings(model=str(tmp_path / "model.json"), top_k=1)))["top_1"] > 65


def test_evaluate_sees_salt_clusters_as_a_run_does(tmp_path):
    truth, outcomes = tmp_path / "truth.tsv", tmp_path / "outcomes.tsv"
    truth.write_text("compound\tformula\npotassium-formate-2\tC2H2K3O4\n")
    spectra = Path(__file__).parents[1] / "faults" / "ions" / "salt_clusters.mgf"
    assert main(["evaluate", str(spectra), "--truth", str(truth), "-o", str(outcomes)]) == 0
    assert "\tok\tC2H2K3O4\t[M]+\t" in outcomes.read_text()
