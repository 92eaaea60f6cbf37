"""What a rerun does and leaves."""

import gzip
import hashlib
import itertools
import json
import os
import shutil
from collections import Counter
from pathlib import Path
from types import SimpleNamespace

import pytest

from fraggraph import load_results, mca
from fraggraph.annotate import exact_trees
from fraggraph.annotate.model import DEFAULT_MODEL
from fraggraph.errors import FraggraphError
from fraggraph.pipeline import provenance
from fraggraph.pipeline.jobs import ingest
from tests.pipeline.conftest import ALL, NEGATIVE, POSITIVE

GLYCINE = "BEGIN IONS\nFEATURE_ID={}\nPEPMASS=76.0393\nCHARGE=1+\n30.0338 100\n48.0444 20\n76.0393 50\nEND IONS\n"


def edit(path, old, new):
    assert old in path.read_text()
    path.write_text(path.read_text().replace(old, new))


def test_a_touched_file_costs_nothing_but_an_edit_with_the_time_set_back_is_seen(run, spectra):
    path = spectra / "simulated_negative.mgf"
    assert run() == ALL
    os.utime(path, ns=(10**18, 10**18))
    assert run() is None
    edit(path, "RTINSECONDS=61\n", "RTINSECONDS=62\n")
    os.utime(path, ns=(10**18, 10**18))
    assert run() == 1


def test_new_changed_and_removed_input_costs_only_itself(run, spectra, results, reference):
    run(batch_size=5)
    before = results.times("trees")
    (spectra / "a new folder").mkdir()
    (extra := spectra / "a new folder" / "x.mgf").write_text("".join(map(GLYCINE.format, (1, 2, 3))))
    assert run(batch_size=5) == 3
    assert [row["formula"] for row in results.rows()[:2]] == ["C2H5NO2"] * 2

    extra.write_text(GLYCINE.format(2) + GLYCINE.format(3))
    assert run() == 0
    assert not (results / "trees/a new folder/x/1.json").exists()
    extra.write_text(GLYCINE.format(2).replace("1+", "5+") + GLYCINE.format(3))
    assert run() == 1
    assert results.rows()[0]["status"] == "unsupported_charge"
    assert results.times("trees/simulated") == before

    extra.unlink()
    assert run() == 0
    assert results.contents() == reference.contents()
    assert not (results / "trees/a new folder").exists()


def test_a_moved_project_annotates_nothing_again(run, spectra, results, tmp_path):
    run()
    assert run(spectra=spectra.rename(tmp_path / "in"), results=results.root.rename(tmp_path / "out")) == 0


def test_settings_sheet_model_and_version_rerun_what_they_affect(run, results, tmp_path, software, monkeypatch):
    run()
    assert run(batch_size=3) == 0
    (sheet := tmp_path / "sheet.csv").write_text("file,instrument\nsimulated_negative.mgf,fticr\n")
    assert run(samples=sheet) == NEGATIVE
    assert run(elements="CHNO", top_k=1) == ALL
    assert not any(set("PSl") & set(row["formula"]) or row["rank"] != "1" for row in results.rows("candidates"))

    model = Path(shutil.copy(DEFAULT_MODEL, tmp_path))
    assert run(elements="CHNO", top_k=1, model=model) == 0
    model.write_text(model.read_text() + "\n")
    assert run(elements="CHNO", top_k=1, model=model) == ALL
    before = results.times("trees")
    monkeypatch.setattr(provenance, "software", lambda: software | {"fraggraph": "99"})
    assert run(elements="CHNO", top_k=1, model=model) == ALL
    assert results.times("trees") == before


@pytest.mark.parametrize(
    ("pattern", "cost"),
    [
        ("trees/*/7.json", {"export": 1}),
        ("compounds.tsv", {}),
        ("annotated.mgf", {}),
        ("report.html", {}),
        ("run.json", {}),
        (".fraggraph/shortlists/*", {}),
        (".fraggraph/verdicts/*", {"link": 2, "export": ALL}),
        (".fraggraph/exported/*", {"export": ALL}),
        (".fraggraph/spectra/*", {}),
        (".fraggraph/batches/*", {"rank": ALL, "link": 2, "export": ALL}),
        (".fraggraph/plan.json", {}),
        (".fraggraph/requests/*", {}),
    ],
)
def test_a_file_that_was_cut_short_is_made_again(run, results, reference, pattern, cost):
    run()
    for path in results.root.glob(pattern):
        path.write_bytes(path.read_bytes()[:50])
    assert run() is not None
    assert run.tasks == cost
    assert results.contents() == reference.contents()
    assert run() is None


def test_a_record_that_was_damaged_within_is_noticed_and_made_again(run, spectra, results, reference):
    run(top_k=2)
    path = min(results.root.glob(".fraggraph/spectra/*"))
    path.write_bytes(path.read_bytes()[:60] + bytes(20) + path.read_bytes()[80:])
    with pytest.raises(OSError, match="was damaged; the same command makes it again"):
        run()
    run()
    assert results.contents() == reference.contents()


def test_a_change_redoes_nothing_in_another_experiment_and_solves_no_other_tree(run, spectra, results, monkeypatch):
    run()
    before, built, build = results.times("trees/simulated_positive"), [], exact_trees.build_graphs
    edit(spectra / "simulated_negative.mgf", "RTINSECONDS=61\n", "RTINSECONDS=62\n")
    monkeypatch.setattr(exact_trees, "build_graphs", lambda one, *rest: built.append(one.id) or build(one, *rest))
    run()
    assert (run.tasks, built) == ({"rank": 1, "link": 1, "export": NEGATIVE}, ["9"])
    assert results.times("trees/simulated_positive") == before
    run(results=(fresh := type(results)(spectra.with_name("fresh"))))
    assert results.contents() == fresh.contents()


def test_a_change_that_is_taken_back_brings_the_first_bytes_back(run, spectra, results, reference):
    run()
    for old, new in (("61", "62"), ("62", "61")):
        edit(spectra / "simulated_negative.mgf", f"RTINSECONDS={old}\n", f"RTINSECONDS={new}\n")
        run()
    assert results.contents() == reference.contents()


def test_a_tree_file_that_was_edited_is_not_read_back(run, spectra, results):
    run()
    edit(tree := results / "trees/simulated_negative/11.json", "C15H10O7", "C15H10O8")
    edit(spectra / "simulated_negative.mgf", "RTINSECONDS=61\n", "RTINSECONDS=62\n")
    run()
    assert json.loads(tree.read_bytes())["trees"][0]["formula"] == "C15H10O7"


def write_feature_table(results, table):
    """For the negative example, with an area of 1000 in each row."""
    rows = [row for row in results.rows() if row["sample"] == "simulated_negative"]
    lines = [f"{row['compound']},{row['precursor_mz']},{float(row['rt_seconds']) / 60},1000\n" for row in rows]
    table.write_text("".join(["row ID,row m/z,row retention time,A Peak area\n", *lines]))
    return table


@pytest.mark.parametrize("is_restored", [True, False])
def test_a_feature_table_that_is_edited_after_ingest_gives_the_results_of_what_it_then_holds(
    run, spectra, results, reference, tmp_path, monkeypatch, is_restored
):
    table, sound = write_feature_table(reference, tmp_path / "quant.csv"), ingest.run
    keys = {"spectra": spectra / "simulated_negative.mgf", "feature_table": table}
    with monkeypatch.context() as patch:
        patch.setattr(ingest, "run", lambda job: (sound(job), edit(table, ",1000\n", ",7000\n")))
        run(**keys)
    if is_restored:
        edit(table, ",7000\n", ",1000\n")
    run(**keys)
    assert {one.abundances for one in load_results(results)} == {(1000 if is_restored else 7000,)}


def test_input_that_changes_while_it_is_read_is_refused(run, spectra, monkeypatch):
    sound = ingest.read_compounds

    def reading(file, *rest):
        yield from sound(file, *rest)
        file.path.write_text(file.path.read_text() + GLYCINE.format(99))

    monkeypatch.setattr(ingest, "read_compounds", reading)
    with pytest.raises(FraggraphError, match="has changed while it was read"):
        run()


def test_a_feature_table_counts_by_content_and_only_for_its_experiment(run, spectra, results, tmp_path):
    run()
    table = write_feature_table(results, tmp_path / "quant.csv")
    (sheet := tmp_path / "sheet.csv").write_text(f"file,feature_table\nsimulated_negative.mgf,{table}\n")
    for area in ("2000", "3000"):
        table.write_text(table.read_text().replace("2000", area).replace("1000\n", f"{area}\n"))
        run(samples=sheet)
        assert run.tasks == {"link": 1, "export": NEGATIVE}
    negative, positive = json.loads((results / "run.json").read_bytes())["experiments"]
    checksum = hashlib.sha256(table.read_bytes()).hexdigest()
    assert negative["feature_tables"] == [{"sample": "simulated_negative", "path": str(table), "sha256": checksum}]
    assert (positive["samples"], positive["feature_tables"]) == (["simulated_positive"], [])
    table.touch()
    assert run(samples=sheet) is None


def test_many_small_experiments_share_their_jobs(run, tmp_path, results):
    (folder := tmp_path / "many").mkdir()
    for number in range(20):
        (folder / f"{number}.mgf").write_text(GLYCINE.format(1) + GLYCINE.format(2))
    run(spectra=folder)
    assert (run.tasks["link"], set(run.jobs.values())) == (20, {1})
    (folder / "7.mgf").write_text(GLYCINE.format(1) + GLYCINE.format(3))
    run(spectra=folder)
    assert (run.tasks, len(results.rows())) == ({"rank": 1, "link": 1, "export": 2}, 40)


def test_a_named_algorithm_gives_the_same_answers(run, results, reference):
    run(algorithm="branch-and-bound")
    assert results.rows("candidates") == reference.rows("candidates")


def test_a_forced_rule_runs_again_with_all_that_follow_it(run, results, reference, monkeypatch):
    run()
    solved, solve = [], mca.solve_kernel
    monkeypatch.setattr(mca, "solve_kernel", lambda *given, **named: solved.append(1) or solve(*given, **named))
    assert run("--forcerun", "rank") == ALL
    assert set(run.jobs) == {"rank", "link", "build_graphs", "kernelize", "solve", "export", "summarize", "report"}
    assert len(solved) >= ALL
    assert results.contents() == reference.contents()


@pytest.mark.parametrize(
    ("rule", "steps"),
    [
        ("build_graphs", {"check_hierarchy"}),
        ("kernelize", {"check_hierarchy", "kernelize"}),
        ("solve", {"check_hierarchy", "kernelize", "solve_kernel"}),
    ],
)
def test_each_rule_does_its_own_stage_and_no_later_one(run, reference, monkeypatch, rule, steps):
    calls = Counter()

    def counted(name, step):
        return lambda *given, **named: calls.update([name]) or step(*given, **named)

    spied = {name: counted(name, getattr(mca, name)) for name in ("check_hierarchy", "kernelize", "solve_kernel")}
    monkeypatch.setattr(exact_trees, "mca", SimpleNamespace(**vars(mca) | spied))
    run("--until", rule)
    assert set(calls) == steps
    assert len(set(calls.values())) == 1 and calls["check_hierarchy"] >= ALL


def test_only_own_files_are_deleted(run, spectra, results):
    run()
    mine = ["notes.txt", "trees/simulated_negative/mine.json", "trees/simulated_negative/9.svg", "logs/solve/mine.log"]
    for name in mine:
        (results / name).parent.mkdir(parents=True, exist_ok=True)
        (results / name).write_text("mine")
    (spectra / "simulated_negative.mgf").unlink()
    run(top_k=2)
    assert all((results / name).read_text() == "mine" for name in mine)
    assert sorted(os.listdir(results / "trees/simulated_negative")) == ["9.svg", "mine.json"]


def test_input_and_other_programs_files_are_not_overwritten(run, spectra, results):
    assert run(results=spectra) == ALL
    assert run(results=spectra) is None
    with pytest.raises(FraggraphError, match="would overwrite"):
        run(spectra=spectra / "annotated.mgf", results=spectra)
    with pytest.raises(FraggraphError, match="a file is in the way"):
        run(results=spectra / "run.json" / "out")
    results.root.mkdir()
    (results / "report.html").write_text("mine")
    with pytest.raises(FraggraphError, match=r"report\.html was not written by fraggraph"):
        run()


@pytest.mark.parametrize(
    "name", ["trees/simulated_positive/1.tsv", "graphs/simulated_positive/1.jsonl.gz", "logs/report.log"]
)
def test_a_first_run_refuses_to_write_over_a_users_file(run, results, name):
    (results / name).parent.mkdir(parents=True)
    (results / name).write_text("mine")
    for _ in range(2):
        with pytest.raises(FraggraphError, match=f"{Path(name).name} was not written by fraggraph"):
            run(keep_graphs=True)
    if name.startswith("graphs"):
        assert run() == ALL
    assert (results / name).read_text() == "mine"


def test_spectra_in_the_results_folder_are_read_and_results_are_not(run, spectra, tmp_path):
    for name in ("trees", "logs", "day2"):
        (spectra / name).mkdir()
        (spectra / name / "x.mgf").write_text(GLYCINE.format(1))
    for results in (spectra / "day2", spectra, tmp_path / "elsewhere"):
        assert run(results=results) == ALL + 3


def test_a_folder_that_was_handed_on_without_its_hidden_part_reruns(run, spectra, results):
    run()
    shutil.rmtree(results / ".fraggraph")
    (spectra / "simulated_negative.mgf").unlink()
    assert run() == POSITIVE
    assert os.listdir(results / "trees") == ["simulated_positive"]


def test_a_list_of_files_from_elsewhere_deletes_nothing_outside(run, results, tmp_path):
    run()
    (mine := tmp_path / "mine.txt").write_text("mine")
    edit(
        results / ".fraggraph/files.json", '"files": [', f'"files": ["trees/../../mine.txt", {json.dumps(str(mine))}, '
    )
    run(top_k=2)
    assert mine.exists()


def test_graphs_are_kept_on_request(run, spectra, results):
    run()
    assert not (results / "graphs").exists()
    assert run(keep_graphs=True) == 0
    lines = gzip.decompress((results / "graphs/simulated_positive/1.jsonl.gz").read_bytes()).splitlines()
    trees = json.loads((results / "trees/simulated_positive/1.json").read_text())["trees"]
    assert [json.loads(line)["formula"] for line in lines] == [tree["formula"] for tree in trees]
    (spectra / "simulated_negative.mgf").unlink()
    run(keep_graphs=True)
    assert os.listdir(results / "graphs") == ["simulated_positive"]
    run()
    assert not (results / "graphs").exists()


def test_the_record_has_versions_settings_checksums_and_counts(run, spectra, results):
    (spectra / "bad.mgf").write_text("BEGIN IONS\nTITLE=x\n50.1 1\nEND IONS\n")
    (spectra / "notes.docx").write_text("")
    run(ppm=7)
    record = json.loads((results / "run.json").read_text())
    assert record["counts"] == {"ok": ALL, "no_precursor": 1}
    assert {"fraggraph", "python", "numba", "snakemake"} <= set(record["versions"])
    assert record["settings"]["ppm"] == 7
    assert record["model"]["sha256"] == hashlib.sha256(DEFAULT_MODEL.read_bytes()).hexdigest()
    checksums = {path.name: hashlib.sha256(path.read_bytes()).hexdigest() for path in spectra.glob("*.mgf")}
    assert {file["path"]: file["sha256"] for file in record["inputs"]} == checksums
    assert [skipped["path"] for skipped in record["skipped"]] == [
        "notes.docx",
        "simulated_quant.csv",
        "simulated_runs.csv",
    ]


class Stopped(BaseException):
    pass


def test_a_rerun_that_stops_at_any_change_to_the_folder_is_finished_by_the_next(run, tmp_path, results, monkeypatch):
    folder, start = tmp_path / "small", tmp_path / "start"
    folder.mkdir()
    (folder / "x.mgf").write_text(GLYCINE.format(1) + GLYCINE.format(2) + GLYCINE.format(3))
    run(spectra=folder, batch_size=2)
    shutil.copytree(results, start)
    (folder / "x.mgf").write_text(GLYCINE.format(1) + GLYCINE.format(2).replace(" 20", " 30") + GLYCINE.format(4))
    run(spectra=folder, results=tmp_path / "unbroken")
    unbroken = type(results)(tmp_path / "unbroken").contents()

    def stopping(change, changes, last):
        def counted(path, *arguments, **options):
            if path.exists() and next(changes) == last:
                raise Stopped
            return change(path, *arguments, **options)

        return counted

    for last in itertools.count():
        shutil.rmtree(results)
        shutil.copytree(start, results)
        with monkeypatch.context() as patch:
            changes = itertools.count()
            for name in ("replace", "unlink"):
                patch.setattr(Path, name, stopping(getattr(Path, name), changes, last))
            try:
                run(spectra=folder)
                break
            except Stopped:
                pass
        run(spectra=folder)
        assert results.contents() == unbroken, last
    assert last > 25
