"""Use every command of an installed fraggraph as a lab would, on whatever system this is.

    python tests/systems/walkthrough.py NEW_FOLDER [--same-as COMPOUNDS_TSV]

Run it with the Python that fraggraph is installed in. The example's formulas must be the true ones or, with --same-as,
those of a run on another system.
"""

import argparse
import csv
import json
import shutil
import subprocess
import sys
import sysconfig
import time
from contextlib import suppress
from pathlib import Path

import psutil

from fraggraph import load_results

ROOT = Path(__file__).resolve().parents[2]
TRUTH = ROOT / "data" / "example.truth.tsv"
# Blanks, letters beyond any one code page, and what cmd.exe or sh would act on.
AWKWARD = "M\u00fcller & \u0141ukasz (100%OS%) $HOME ^1"
CAFFEINE = "caffeine (simulated)"
NAME = "\u03b2-caffeine \u5496\u5561"


def program(name: str) -> str:
    return shutil.which(name, path=sysconfig.get_path("scripts")) or sys.exit(f"{name} is not installed here")


def call(folder: Path, *words: object, name: str = "fraggraph", status: int = 0) -> str:
    done = subprocess.run([program(name), *map(str, words)], cwd=folder, capture_output=True)
    printed = (done.stdout + done.stderr).decode("utf-8", "replace")
    assert done.returncode == status and "Traceback" not in printed, f"status {done.returncode}\n{printed}"
    return printed


def formulas(table: Path) -> dict[tuple[str, str], tuple[str, str]]:
    with table.open(encoding="utf-8", newline="") as file:
        rows = list(csv.DictReader(file, delimiter="\t"))
    return {(row["sample"], row["compound"]): (row["formula"], row["adduct"]) for row in rows}


def contents(results: Path) -> dict[Path, bytes]:
    files = [*results.glob("*.tsv"), results / "annotated.mgf", *results.glob("trees/*/*")]
    return {file.relative_to(results): file.read_bytes() for file in files}


def run_the_example(work: Path, expected: Path) -> None:
    assert call(work, "--version").startswith("fraggraph ")
    call(work, "example", "my spectra")
    call(work, "run", "my spectra", "-o", "my results", "--cores", 2)
    assert formulas(work / "my results" / "compounds.tsv").items() >= formulas(expected).items()
    assert not any(b"\r" in content for content in contents(work / "my results").values())
    assert b"C8H10N4O2" in load_results(work / "my results").compounds.to_csv().encode()


def resume_after_a_kill(work: Path) -> None:
    """Only the command's own processes are killed, so its jobs must end or give way by themselves."""
    results = work / "killed run"
    words = ["run", "my spectra", "-o", results.name, "--cores", "2", "--config", "batch_size=3"]
    with psutil.Popen([program("fraggraph"), *words], cwd=work, stderr=subprocess.DEVNULL) as run:
        while run.poll() is None and not any(results.glob("trees/*/*.json")):
            time.sleep(0.1)
        # On Windows the command is a chain of launchers, each with the same arguments.
        for process in [run, *run.children(recursive=True)]:
            with suppress(psutil.Error):
                if process is run or process.cmdline()[-len(words) :] == words:
                    process.kill()
    assert not (results / "compounds.tsv").exists(), "the run ended before the kill"
    call(work, *words)
    assert contents(results) == contents(work / "my results")


def use_long_paths_and_any_letters(work: Path) -> None:
    deep = Path(*["a folder with a long name, as sample lists make them"] * 5)
    (work / "deep" / deep).mkdir(parents=True)
    text = (work / "my spectra" / "simulated_positive.mgf").read_text(encoding="utf-8")
    (work / "deep" / deep / f"{NAME}.mgf").write_text(text.replace("caffeine", NAME), encoding="utf-8")
    assert NAME in call(work, "inspect", "deep")
    call(work, "run", "deep", "-o", deep, "--cores", 2)
    assert "C8H10N4O2" in call(work, "explain", deep, f"{NAME} (simulated)", "C8H10N4O2")
    assert "nothing has changed" in call(work, "run", "deep", "-o", deep)
    assert NAME in call(work, "inspect", "deep" / deep)
    call(work, "export", deep, "-o", deep / "exported")
    assert any((work / deep / "exported").rglob("*.graphml"))


def draw_and_export(work: Path) -> None:
    for figure, start in (("a tree.svg", b"<"), ("a tree.png", b"\x89PNG"), ("a tree.pdf", b"%PDF")):
        call(work, "draw", "my results", CAFFEINE, "-o", figure)
        assert (work / figure).read_bytes().startswith(start)
    assert "<graphml" in call(work, "export", "my results", CAFFEINE)
    call(work, "export", "my results", "--format", "sirius", "-o", "all trees")
    assert len(list((work / "all trees").rglob("*.json"))) == len(formulas(work / "my results" / "compounds.tsv"))
    assert "C7H14O6" in call(work, "explain", "my results", CAFFEINE, "C7H14O6")


def train_and_evaluate(work: Path) -> None:
    # A shell would expand the pattern, but on Windows none does.
    files = [Path("my spectra", "*.mgf")] if sys.platform == "win32" else sorted(work.glob("my spectra/*.mgf"))
    call(work, "train", *files, "--truth", TRUTH, "--cores", 2, "-o", "our model.json")
    call(work, "evaluate", *files, "--truth", TRUTH, "--cores", 2, "--model", "our model.json", "-o", "rows.tsv")
    assert len((work / "rows.tsv").read_bytes().splitlines()) == 1 + len(formulas(TRUTH))


def solve_graphs(work: Path) -> None:
    graph = ROOT / "tests" / "mca" / "counterexamples" / "tw_join_high.json"
    for options in ((), ("--algorithm", "ilp", "--no-kernel"), ("--algorithm", "treewidth", "--no-kernel")):
        answer = json.loads(call(work, "solve", graph, *options))
        assert answer["optimal"] and answer["weight"] == json.loads(graph.read_bytes())["optimum"]


def run_snakemake_itself(work: Path) -> None:
    settings = "spectra=my spectra", "results=by snakemake"
    call(work, "--snakefile", ROOT / "Snakefile", "--cores", 2, "--config", *settings, name="snakemake")
    assert contents(work / "by snakemake") == contents(work / "my results")


def write_to_a_closed_pipe(work: Path) -> None:
    words = [program("fraggraph"), "export", "my results", CAFFEINE]
    with subprocess.Popen(words, cwd=work, stdout=subprocess.PIPE, stderr=subprocess.PIPE) as run:
        run.stdout.close()
        assert not (printed := run.stderr.read()), printed


def refuse_bad_input(work: Path) -> None:
    assert NAME in call(work, "run", NAME, "-o", "nothing", status=2)


def main() -> int:
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawDescriptionHelpFormatter)
    parser.add_argument("folder", type=Path)
    parser.add_argument("--same-as", type=Path, default=TRUTH, metavar="COMPOUNDS_TSV")
    args = parser.parse_args()
    work, failed = args.folder.absolute() / AWKWARD, 0
    work.mkdir(parents=True)
    run_the_example(work, args.same_as)
    print("ok      run the example", flush=True)
    steps = [resume_after_a_kill, use_long_paths_and_any_letters, draw_and_export, train_and_evaluate, solve_graphs]
    steps += [run_snakemake_itself, write_to_a_closed_pipe, refuse_bad_input]
    for step in steps:
        try:
            step(work)
        except (AssertionError, OSError) as error:
            failed += 1
            print(f"FAILED  {step.__name__.replace('_', ' ')}: {error!s}".encode("ascii", "backslashreplace").decode())
        else:
            print(f"ok      {step.__name__.replace('_', ' ')}", flush=True)
    print(f"{1 + len(steps) - failed} passed, {failed} failed")
    return 1 if failed else 0


if __name__ == "__main__":
    sys.exit(main())
