import os
import shutil
import subprocess
import sys
import time
from contextlib import suppress

import psutil

# A stand-in for Snakemake starts a job, whose child then works for ever. All three hold the pipe open.
RUN = """
import os, time
from fraggraph.pipeline.processes import for_each, run_and_exit

def work(position):
    print("working", flush=True)
    time.sleep(100)

if os.fork() == 0:
    run_and_exit(lambda: for_each(1, work, print))
time.sleep(100)
"""


def test_jobs_end_when_their_run_is_killed():
    with subprocess.Popen([sys.executable, "-c", RUN], stdout=subprocess.PIPE, text=True) as run:
        assert run.stdout.readline() == "working\n"
        run.kill()
        assert run.communicate(timeout=30)[0] == ""


def test_a_job_computes_on_one_thread_whatever_the_environment_offers(reference, results):
    shutil.copytree(reference, results)
    (batch,) = results.root.glob(".fraggraph/batches/*")
    offered = os.environ | {"OPENBLAS_NUM_THREADS": "4", "OMP_NUM_THREADS": "4"}
    job = psutil.Popen([sys.executable, "-m", "fraggraph.pipeline", results, "build_graphs", batch.stem], env=offered)
    threads = set()
    while job.poll() is None:
        with suppress(psutil.NoSuchProcess):
            threads |= {process.num_threads() for process in (job, *job.children())}
        time.sleep(0.02)
    assert (job.returncode, max(threads)) == (0, 1)
