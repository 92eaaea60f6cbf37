import gzip
import json
import re
import subprocess
import sys

import pytest

from fraggraph.cli import main
from fraggraph.errors import FraggraphError
from fraggraph.mca import ALGORITHMS, generators, kernelize, solve, solve_kernel

WIDE = generators.random_with_difficult_colors(50, 60, 200, in_degree=20)


@pytest.fixture
def command(tmp_path, capsys):
    def call(content, *options, name="graph.json"):
        (tmp_path / name).write_bytes(content if isinstance(content, bytes) else json.dumps(content).encode())
        status = main(["solve", str(tmp_path / name), *options])
        output = capsys.readouterr()
        return status, [json.loads(line) for line in output.out.splitlines()], output.err

    return call


@pytest.mark.parametrize("packed", [False, True])
def test_a_line_of_input_arcs_for_each_instance(command, small, brute_force, packed):
    graphs = [small(seed) | {"note": "ignored"} for seed in range(20)]
    text = "\r\n\n".join(map(json.dumps, graphs)).encode("utf-8-sig")
    status, answers, _ = command(gzip.compress(text) if packed else text, name="graphs.jsonl" + ".gz" * packed)
    assert status == 0
    for data, answer in zip(graphs, answers, strict=True):
        assert list(answer) == ["weight", "upper_bound", "optimal", "algorithm", "seconds", "arcs"]
        assert answer["weight"] == pytest.approx(brute_force(data)) == sum(arc["weight"] for arc in answer["arcs"])
        assert answer["optimal"] is True and all(arc in data["arcs"] for arc in answer["arcs"])


@pytest.mark.parametrize("algorithm", ALGORITHMS[1:])
def test_every_algorithm_answers_in_its_own_name(command, algorithm):
    data = generators.random_with_difficult_colors(0, 6, 6).to_dict()
    options = ["--k", "3"] if algorithm == "color-coding" else []
    status, [answer], _ = command(data, "--algorithm", algorithm, "--no-kernel", *options)
    assert (status, answer["algorithm"]) == (0, algorithm)
    assert answer.get("failure_probability") == (1e-6 if options else None)


def test_parameters_before_and_after(command):
    _, [answer], _ = command(WIDE.to_dict(), "--parameters")
    assert answer["parameters"]["before"]["difficult_colors"] == 50
    assert answer["parameters"]["after"]["arcs"] < len(WIDE.weight)


@pytest.mark.parametrize(
    "algorithm", ["difficult-colors", "treewidth", "color-subsets", "arc-branching", "hierarchy-tree", "graph-tree"]
)
def test_a_refusal_names_an_algorithm_that_fits(command, algorithm):
    status, answers, error = command(WIDE.to_dict(), "--algorithm", algorithm, "--no-kernel")
    assert (status, answers, error.count("\n")) == (2, [], 1)
    assert "does not apply" in error or "over the limit" in error
    status, [answer], _ = command(
        WIDE.to_dict(), "--algorithm", re.search(r"(\S+) can take it", error)[1], "--no-kernel"
    )
    assert status == 0 and answer["optimal"]


@pytest.mark.parametrize("algorithm", ALGORITHMS[1:8])
def test_with_fallback_auto_takes_what_the_algorithm_cannot(algorithm):
    solution = solve_kernel(kernelize(WIDE, algorithm, rules="none"), algorithm, fallback=True)
    assert solution.optimal and solution.algorithm == "branch-and-bound"


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ("--algorithm color-coding", "--k"),
        ("--k 3", "--k"),
        ("--algorithm color-coding --k 0", "1 or more"),
        ("--algorithm color-coding --k 18", "over the limit"),
        ("--algorithm color-coding --k 50", "over the limit"),
        ("--algorithm color-coding --k 3 --failure-probability 0", "between 0 and 1"),
        ("--work-limit nan", "work limit"),
    ],
)
def test_bad_options(command, options, message):
    status, answers, error = command(WIDE.to_dict(), *options.split())
    assert (status, answers) == (2, []) and message in error


def test_limits_can_be_set():
    instance = generators.random_with_difficult_colors(10, 20, 40)
    with pytest.raises(FraggraphError, match="MB of memory"):
        solve(instance, "difficult-colors", kernel=False, memory_limit=1e4)
    with pytest.raises(FraggraphError, match="steps of work"):
        solve(instance, "difficult-colors", kernel=False, work_limit=100)


@pytest.mark.parametrize(
    "content", [b"", b"{", b"\xff\x00\x01", b"[" * 100_000, b"{}\n{}", gzip.compress(b"{}" * 999)[:-9]], ids=range(6)
)
def test_a_damaged_file_gets_one_line(command, content):
    status, answers, error = command(content)
    assert (status, answers, error.count("\n")) == (2, [], 1) and "graph.json" in error


def test_a_bad_line_costs_that_line(command, small):
    good = json.dumps(small(1))
    status, answers, error = command(f'{good}\n{{"root": 1}}\nnonsense\n{good}\n'.encode(), name="graphs.jsonl")
    assert (status, len(answers)) == (2, 2)
    assert re.findall(r"line \d", error) == ["line 2", "line 3"]


COUNT_COMPILED = """
import gc, numba
from fraggraph.mca import generators, solve, warm_up

def compiled():
    return sum(len(thing.signatures) for thing in gc.get_objects() if type(thing) is numba.core.registry.CPUDispatcher)

for algorithm in "ilp", "heuristic", "treewidth", "color-subsets", "auto":
    kernel = algorithm != "ilp"
    warm_up(algorithm, kernel=kernel, fallback=False)
    before = compiled()
    for seed in range(30):
        sets = [{i % 7, (i + 1 + seed % 3) % 7} for i in range(7)]
        solve(generators.set_cover(sets).instance, algorithm, kernel)
        solve(generators.random_with_difficult_colors(3, 12, 40, seed=seed), algorithm, kernel)
    assert compiled() == before, algorithm
    print(before)
"""


def test_warming_up_leaves_nothing_to_compile_in_seconds_and_compiles_only_what_is_needed():
    result = subprocess.run([sys.executable, "-c", COUNT_COMPILED], capture_output=True, text=True)
    assert result.returncode == 0, result.stderr
    counts = list(map(int, result.stdout.split()))
    assert 0 < counts[0] < counts[-1]
