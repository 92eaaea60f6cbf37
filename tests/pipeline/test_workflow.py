"""The real workflow, through Snakemake and through ``fraggraph run``."""

import csv
import json
import os
import re
import shlex
import shutil
import sys
from collections import Counter

import pytest

from fraggraph.pipeline.folder import lock
from tests.pipeline.conftest import ALL, NEGATIVE, POSITIVE

TREE_RULES = ("build_graphs", "kernelize", "solve", "export")


def atoms(formula):
    return Counter({symbol: int(count or 1) for symbol, count in re.findall(r"([A-Z][a-z]?)(\d*)", formula)})


def assert_valid(tree):
    fragments = {fragment["id"]: fragment for fragment in tree["fragments"]}
    peaks = [fragment["peak"] for fragment in tree["fragments"] if fragment["peak"] is not None]
    assert len(peaks) == len(set(peaks))
    assert sorted(loss["target"] for loss in tree["losses"]) == sorted(list(fragments)[1:])
    for loss in tree["losses"]:
        parent, child = (atoms(fragments[loss[end]]["ion_formula"]) for end in ("source", "target"))
        assert child < parent
        assert parent - child == atoms(loss["formula"])
    assert sum(loss["weight"] for loss in tree["losses"]) == pytest.approx(tree["weight"], abs=1e-6)


def share_right(results, truth_path):
    """Checks every tree on the way."""
    with open(truth_path, encoding="utf-8") as file:
        truth = {row["compound"]: row["formula"] for row in csv.DictReader(file, delimiter="\t")}
    rows = results.rows()
    assert {row["compound"] for row in rows} >= set(truth)
    for path in (row["tree"] for row in rows if row["status"] == "ok"):
        for tree in json.loads((results / path).read_text())["trees"]:
            assert_valid(tree)
    return sum(row["formula"] == truth[row["compound"]] for row in rows if row["compound"] in truth) / len(truth)


def test_the_example_gets_its_known_answers(reference, root):
    assert share_right(reference, root / "data" / "example.truth.tsv") >= 0.95
    caffeine = [row for row in reference.rows("fragments") if row["compound"] == "1"]
    assert ("C6H8N3O", "C2H3NO") in [(row["ion_formula"], row["total_loss"]) for row in caffeine]


def test_the_example_has_a_contaminant_and_salt_clusters(reference):
    molecules = reference.rows("molecules")
    clusters = {row["formula"]: row["q_value"] for row in molecules if row["kind"] == "salt_cluster"}
    assert clusters == {"C3H3Na4O6": "", "C4H4Na5O8": "", "C5H5Na6O10": ""}
    assert [row["formula"] for row in molecules if "contaminant" in row["flags"]] == ["C16H22O4"]


def test_every_stage_logs_and_no_temporary_file_is_left(reference):
    for rule in ("request", "ingest", "rank", "link", *TREE_RULES, "summarize", "report"):
        logs = [*reference.root.glob(f"logs/{rule}.log"), *reference.root.glob(f"logs/{rule}/*.log")]
        assert len(logs) == (2 if rule == "link" else 1)
        assert all(log.read_bytes() for log in logs)
    assert f"skipped; grouped into {POSITIVE} compounds" in (reference / "logs/ingest.log").read_text()
    assert not [*reference.root.glob(".fraggraph/temporary/*"), *reference.root.glob("graphs")]


def test_real_spectra(commands, results, shared):
    done = commands.snakemake(spectra=shared / "spectra" / "dev200.mgf", results=results)
    assert done.returncode == 0, done.stderr
    assert share_right(results, shared / "spectra" / "dev200.truth.tsv") >= 0.65
    assert sum(row["status"] == "ok" for row in results.rows()) >= 196
    assert len(list(results.root.glob("logs/solve/*"))) == 2


def test_snakemake_reruns_only_what_changed(commands, spectra, results, reference):
    """It takes up a copy of the reference run, so the first call also shows that a results folder may move."""
    shutil.copytree(reference, results)
    before = results.times("trees")
    held_back = (spectra / "simulated_negative.mgf").rename(commands.folder / "simulated_negative.mgf")
    assert commands.snakemake(spectra=spectra, results=results).returncode == 0
    assert len(results.rows()) == POSITIVE
    assert results.times("trees") == {name: time for name, time in before.items() if "positive" in name}

    held_back.rename(spectra / held_back.name)
    assert commands.snakemake(spectra=spectra, results=results).returncode == 0
    assert results.contents() == reference.contents()
    assert results.times("trees/simulated_positive").items() <= before.items()

    before = results.times()
    assert "Nothing to be done" in commands.snakemake(cores=1, spectra=spectra, results=results).stderr
    again = commands.fraggraph("run", spectra, "-o", results)
    assert (again.returncode, results.times()) == (0, before)
    assert "nothing has changed" in again.stdout


def test_a_run_stops_at_a_rule_in_one_step_and_the_next_goes_on(commands, spectra, results, reference):
    def logs():
        return {log.parent.name: log.stat().st_mtime_ns for log in results.root.glob("logs/*/*.log")}

    done = commands.snakemake("--until", "kernelize", spectra=spectra, results=results)
    assert done.returncode == 0, done.stderr
    assert set(before := logs()) == {"request", "rank", "link", "build_graphs", "kernelize"}
    assert not results.files()
    assert commands.snakemake(spectra=spectra, results=results).returncode == 0
    assert before.items() < logs().items()
    assert results.contents() == reference.contents()


@pytest.mark.posix
def test_a_job_runs_again_from_the_first_line_of_its_log(commands, spectra, results, reference):
    assert commands.snakemake("--notemp", spectra=spectra, results=results).returncode == 0
    shutil.rmtree(results / "trees")
    for path in (*results.root.glob(".fraggraph/temporary/*.trees"), results / "compounds.tsv"):
        path.unlink()
    for pattern in ("solve/*.log", "export/*.log", "summarize.log"):
        (log,) = results.root.glob(f"logs/{pattern}")
        again = commands.run(shlex.split(log.read_text().splitlines()[0]))
        assert (again.returncode, f"{ALL} compounds" in again.stdout) == (0, True), again.stderr
    assert results.contents() == reference.contents()


def test_a_results_folder_may_be_named_007(commands, spectra):
    assert commands.snakemake("--until", "ingest", spectra=spectra, results="007").returncode == 0
    assert (commands.folder / "007/logs/ingest.log").exists() and not (commands.folder / "7").exists()


def test_snakemake_reports_on_a_run_and_deletes_all_of_its_output(commands, spectra, results, reference):
    keys = {"spectra": spectra, "results": results}
    assert commands.snakemake(**keys).returncode == 0
    done = commands.snakemake("--report", "jobs.html", **keys)
    assert done.returncode == 0, done.stderr
    assert "kernelize" in (commands.folder / "jobs.html").read_text("utf-8")

    (results / "trees/simulated_negative/mine.svg").write_text("mine")
    done = commands.snakemake("--delete-all-output", **keys)
    assert done.returncode == 0, done.stderr
    assert results.files() == ["trees/simulated_negative/mine.svg"]
    assert commands.snakemake(**keys).returncode == 0
    assert results.contents() == reference.contents() | {"trees/simulated_negative/mine.svg": b"mine"}


def test_rule_names_serve_snakemakes_flags(commands, spectra, results, reference):
    assert commands.fraggraph("run", spectra, "-o", results, "--until", "solve").returncode == 0
    assert [*results.root.glob("logs/solve/*")] and not results.files()
    assert commands.fraggraph("run", spectra, "-o", results).returncode == 0
    assert results.contents() == reference.contents()
    flags = ["--forcerun", "kernelize", "--set-resources", "solve:mem_mb=1234", "--dry-run"]
    planned = commands.snakemake(*flags, spectra=spectra, results=results).stdout
    assert set(re.findall(r"^rule (\w+):", planned, re.MULTILINE)) >= {*TREE_RULES, "summarize", "report"}
    assert "mem_mb=1234" in planned and "rule rank" not in planned


@pytest.mark.skipif(sys.platform != "linux", reason="elsewhere the file system's encoding is fixed")
def test_names_are_utf_8_where_the_file_systems_encoding_is_ascii(commands, spectra, results):
    text = (spectra / "simulated_negative.mgf").read_text().replace("FEATURE_ID=9", "FEATURE_ID=\u00e9\u03b2")
    (folder := commands.folder / "donn\u00e9es").mkdir()
    (folder / "m\u00fcll.mgf").write_text(text, encoding="utf-8")
    ascii_only = os.environ | {"LC_ALL": "C", "PYTHONCOERCECLOCALE": "0", "PYTHONUTF8": "0"}
    for words in (f"{NEGATIVE} ok", "nothing has changed"):
        done = commands.fraggraph("run", folder, "-o", results, env=ascii_only)
        assert words in done.stdout, done.stderr
    assert results.rows()[0]["compound"] == "\u00e9\u03b2"
    assert all((results / row["tree"]).is_file() for row in results.rows())


def test_lint_dry_run_and_dag_write_no_results(commands, spectra, results):
    lint = commands.snakemake("--lint", spectra=spectra)
    assert lint.returncode == 0, lint.stderr
    assert re.search("digraph.*ingest", commands.snakemake("--dag", spectra=spectra).stdout, re.DOTALL)
    dry = commands.fraggraph("run", spectra, "-o", results, "--dry-run")
    assert dry.returncode == 0
    assert "This was a dry-run" in dry.stdout + dry.stderr
    assert not results.root.exists()


def test_snakemake_stops_at_a_mistyped_key_without_a_traceback(commands, spectra, results):
    done = commands.snakemake(spectra=spectra, topk=3)
    assert done.returncode != 0
    assert done.stderr.endswith("fraggraph: unknown config key 'topk'; did you mean 'top_k'?\n")
    assert "Traceback" not in done.stderr
    assert not results.root.exists()


@pytest.mark.parametrize(
    ("words", "message"),
    [
        (["empty"], "no spectra in"),
        (["spectra", "--config", "ppm=ten"], "ppm must be"),
        (["spectra", "--samples", "sheet.csv"], "did you mean 'polarity'?"),
        (["spectra", "--config", "model=sheet.csv"], "model"),
        (["spectra", "--config", "feature_table=missing.csv"], "feature_table: "),
        (["spectra", "--cores", "0"], "at least 1"),
        (["spectra", "--no-such-flag"], "unrecognized arguments: --no-such-flag"),
    ],
)
def test_bad_input_stops_the_command_with_one_line(commands, spectra, results, words, message):
    (commands.folder / "empty").mkdir()
    (commands.folder / "sheet.csv").write_text("file,polarty\nsimulated_negative.mgf,negative\n")
    done = commands.fraggraph("run", *words)
    (line,) = (done.stdout + done.stderr).splitlines()
    assert done.returncode == 2
    assert message in line
    assert not results.root.exists()


def test_a_jobs_refusal_ends_the_command_with_one_line(commands, spectra, results):
    (mine := results / "trees/simulated_positive/1.tsv").parent.mkdir(parents=True)
    mine.write_text("mine")
    done = commands.fraggraph("run", spectra, "-o", results)
    (line,) = (done.stdout + done.stderr).splitlines()
    assert (done.returncode, mine.read_text()) == (2, "mine")
    assert "1.tsv was not written by fraggraph" in line


def test_a_feature_table_of_other_spectra_ends_the_command_with_one_line(commands, spectra, results, reference):
    shutil.copytree(reference, results)
    rows = "".join(f"{number},{900 + number}.5,{number},1000\n" for number in range(1, 30))
    (commands.folder / "other.csv").write_text(f"row ID,row m/z,row retention time,A Peak area\n{rows}")
    (commands.folder / "lab.yaml").write_text("feature_table: other.csv\n")
    done = commands.fraggraph("run", spectra, "-o", results, "--configfile", "lab.yaml")
    (line,) = (done.stdout + done.stderr).splitlines()
    assert done.returncode == 2
    assert line.startswith("fraggraph: ") and "other.csv" in line
    assert results.contents() == reference.contents()


def test_large_files_are_read_side_by_side(commands, spectra, results):
    for path in spectra.glob("*.mgf"):
        path.write_bytes(path.read_bytes() + (b"#" * 999 + b"\n") * 3500)
    done = commands.snakemake("--until", "ingest", spectra=spectra, results=results)
    assert done.returncode == 0 and "Warning" not in done.stderr, done.stderr
    assert f"shortlists: {ALL} of {ALL} to do" in (results / "logs/ingest.log").read_text()


def test_the_status_is_not_zero_when_nothing_could_be_annotated(commands, results):
    (commands.folder / "bad.mgf").write_text("BEGIN IONS\nTITLE=x\n50.1 1\nEND IONS\n")
    done = commands.fraggraph("run", "bad.mgf")
    assert done.returncode == 1
    assert "1 no_precursor" in done.stdout
    assert results.rows()[0]["reason"]


def test_a_second_run_into_one_folder_is_refused(commands, spectra, results):
    with lock(results / ".fraggraph/lock", wait=False):
        done = commands.snakemake(spectra=spectra, results=results)
    assert done.returncode != 0
    assert "another run is writing" in done.stderr
    assert not results.files()


def test_the_docs_parent_workflow_uses_this_one_as_a_module(commands, spectra, results, reference, root):
    (parent,) = re.findall(r"```python\n(.*?)```", (root / "docs" / "clusters.md").read_text("utf-8"), re.DOTALL)
    (snakefile := commands.folder / "Snakefile").write_text(parent)
    spectra.rename(commands.folder / "example")
    done = commands.snakemake(snakefile=snakefile)
    assert done.returncode == 0, done.stderr
    assert results.contents() == reference.contents()
    assert len((commands.folder / "formulas.tsv").read_text().splitlines()) == 1 + ALL
    assert "Nothing to be done" in commands.snakemake("--dry-run", snakefile=snakefile, cores=1).stdout
    (spectra / "simulated_negative.mgf").unlink()
    assert commands.snakemake(snakefile=snakefile).returncode == 0
    assert len((commands.folder / "formulas.tsv").read_text().splitlines()) == 1 + POSITIVE
