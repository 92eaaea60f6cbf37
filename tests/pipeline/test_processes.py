"""A job's real processes, and faults in the library."""

import os
import subprocess
import sys

import pytest

from fraggraph.annotate import exact_trees
from fraggraph.experiment import link
from fraggraph.pipeline import launch

RUN_A_PROCESS = launch._run
# A job's command, in which ranking one compound goes wrong.
JOB = """
import faulthandler, os, signal, time
from fraggraph.annotate import rank
from fraggraph.pipeline.__main__ import main

sound = rank.rank_compound
rank.rank_compound = lambda one, settings: {fault} if (one.id, one.status) == ("5", "ok") else sound(one, settings)
os._exit(main())
"""
# A stand-in for Snakemake starts a job, which then waits for ever. Both hold the pipe open.
RUN = """
import os, subprocess, sys, time
from fraggraph.process import exit_with

if sys.argv[1:]:
    exit_with(int(sys.argv[1]))
    print("working", flush=True)
else:
    subprocess.Popen([sys.executable, __file__, str(os.getpid())])
time.sleep(100)
"""


def test_jobs_end_when_their_run_is_killed(tmp_path):
    (script := tmp_path / "run.py").write_text(RUN)
    with subprocess.Popen([sys.executable, script], stdout=subprocess.PIPE, text=True) as run:
        assert run.stdout.readline() == "working\n"
        run.kill()
        assert run.communicate(timeout=60)[0] == ""


def output_of(code):
    return subprocess.run([sys.executable, "-c", code], capture_output=True, text=True, check=True).stdout.split()


def test_a_job_computes_on_one_thread_whatever_the_environment_offers(monkeypatch):
    monkeypatch.setenv("OPENBLAS_NUM_THREADS", "4")
    assert output_of("""
from fraggraph.pipeline import __main__ as job
job.prepare_process()
import numpy, threadpoolctl
print(*{pool["num_threads"] for pool in threadpoolctl.threadpool_info()} | {1})
""") == ["1"]


def test_only_a_command_lifts_the_limit_of_windows_on_paths():
    """The function is told by its name, so that this also sees a call while the package loads."""
    assert output_of("""
import sys
sys.setprofile(lambda frame, *_: frame.f_code.co_name == "allow_long_paths" and print("lifted"))
import fraggraph.api, fraggraph.cli, fraggraph.pipeline
print("imported")
fraggraph.cli.main(["--version"])
""")[:2] == ["imported", "lifted"]


@pytest.fixture
def break_rank(run, tmp_path, monkeypatch):
    """Makes the job of `rank` a real process, with this fault."""

    def break_rank(fault):
        (script := tmp_path / "job.py").write_text(JOB.format(fault=fault))

        def start(command, log):
            words = command[len(launch.COMMAND) :]
            return (
                RUN_A_PROCESS([sys.executable, str(script), *words], log)
                if words[0] == "rank"
                else run.job(command, log)
            )

        monkeypatch.setattr(launch, "_run", start)

    return break_rank


def assert_one_failed(results, reference, reason, status="internal_error"):
    answers = [[(row["compound"], row["formula"]) for row in one.rows()] for one in (results, reference)]
    assert answers[0] == [(compound, "" if compound == "5" else formula) for compound, formula in answers[1]]
    (failed,) = [row for row in results.rows() if row["status"] != "ok"]
    assert failed["status"] == status
    assert failed["reason"].startswith(reason)


def test_a_crash_in_native_code_costs_one_compound(run, results, reference, break_rank):
    break_rank("faulthandler._sigsegv()" if os.name == "posix" else "faulthandler._read_null()")
    run()
    assert_one_failed(results, reference, "SIGSEGV in rank")


@pytest.mark.posix
def test_a_kill_from_outside_is_named_in_the_log_and_blames_no_compound(run, results, break_rank, capsys):
    break_rank("os.kill(os.getpid(), signal.SIGKILL)")
    with pytest.raises(ChildProcessError):
        run()
    (log,) = results.root.glob("logs/rank/*")
    for told in (log.read_text(), capsys.readouterr().err):
        assert "ended by SIGKILL, as when the system runs out of memory" in told
    assert not results.files()


@pytest.mark.parametrize(
    ("step", "error", "status", "reason"),
    [
        ("kernelize_graphs", ZeroDivisionError, "internal_error", "ZeroDivisionError in kernelize"),
        ("solve_graphs", ZeroDivisionError, "internal_error", "ZeroDivisionError in solve"),
        ("solve_graphs", MemoryError, "out_of_memory", "the memory did not suffice"),
    ],
)
def test_an_error_in_a_tree_costs_one_compound(run, results, reference, monkeypatch, step, error, status, reason):
    sound = getattr(exact_trees, step)

    def broken(graphs, settings):
        if graphs.annotation.compound == "5":
            raise error
        return sound(graphs, settings)

    monkeypatch.setattr(exact_trees, step, broken)
    run()
    assert_one_failed(results, reference, reason, status)


def test_an_error_in_linking_costs_the_links_and_is_told(run, results, monkeypatch):
    sound = link.link
    monkeypatch.setattr(link, "link", lambda lists, settings, *_: 1 / 0 if settings.link else sound(lists, settings))
    run()
    assert all(row["status"] == "ok" and "not linked: ZeroDivisionError" in row["notes"] for row in results.rows())
    assert "simulated_positive: not linked" in (results / "run.json").read_text()
