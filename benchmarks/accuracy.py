"""Print accuracy, calibration, proofs and speed on the reference sets, beside their targets.

python benchmarks/accuracy.py [--data ../shared/spectra] [--model MODEL] [--cores N]
"""

import argparse
import os
import resource
import subprocess
import sys
import tempfile
from dataclasses import replace
from pathlib import Path

os.environ.setdefault("OPENBLAS_NUM_THREADS", "1")

import pandas as pd

from fraggraph.annotate.settings import Settings
from fraggraph.learn.evaluate import by_mass, evaluate, summarize
from fraggraph.learn.standards import read_standards

SETS = ("dev", "libraries", "natural", "isotopes", "adducts")


def without(standards, *fields):
    return [replace(s, compound=replace(s.compound, **dict.fromkeys(fields))) for s in standards]


def workflow_cost(spectra, model):
    """CPU seconds of a whole run, every job counted, and the largest process in MB."""
    with tempfile.TemporaryDirectory() as folder:
        command = [sys.executable, "-m", "fraggraph", "run", spectra.resolve(), "-o", "results", "--cores", "2"]
        command += ["--config", f"model={Path(model).resolve()}"] if model else []
        before = resource.getrusage(resource.RUSAGE_CHILDREN)
        subprocess.run(command, cwd=folder, check=True, capture_output=True)
        after = resource.getrusage(resource.RUSAGE_CHILDREN)
    return after.ru_utime + after.ru_stime - before.ru_utime - before.ru_stime, after.ru_maxrss / 1024


def targets(outcomes, cpu_seconds, megabytes):
    dev, natural, isotopes = (outcomes[name] for name in ("dev", "natural", "isotopes"))
    everything = pd.concat([outcomes[name] for name in SETS])
    made_worse = (outcomes["isotopes, no MS1"]["rank"].fillna(0) == 1) & (isotopes["rank"].fillna(0) != 1)

    def figure(rows, name="top_1"):
        return f"{summarize(rows)[name]:.1f}%"

    yield "`dev`, top-1", "92%", figure(dev)
    yield "`dev`, top-5", "98%", figure(dev, "top_5")
    yield "`dev`, raw peak lists, top-1", "85%", figure(dev[dev["peak_list"] == "raw"])
    yield "`dev` without adduct and instrument, top-1", "86%", figure(outcomes["dev, bare"])
    yield "`libraries`, top-1", "90%", figure(outcomes["libraries"])
    yield "`natural`, top-1", "85%", figure(natural)
    yield "`natural` above m/z 500, top-1", "70%", figure(natural[natural["precursor_mz"] > 500])
    yield "`adducts`, top-1", "75%", figure(outcomes["adducts"])
    yield "`isotopes`, top-1", "98%", figure(isotopes)
    yield "`isotopes` without MS1, top-1", "no higher", figure(outcomes["isotopes, no MS1"])
    yield "`isotopes`, answers that the MS1 makes wrong", "0", made_worse.sum()
    for name in SETS[:3]:
        yield f"`{name}`, right at probability 0.9 or more", "90%", figure(outcomes[name], "right_when_sure")
    yield "`dev`, answers that sure", "most", figure(dev, "sure")
    yield "First trees proven optimal, all sets", "99.5%", f"{summarize(everything)['optimal']:.2f}%"
    yield "Workflow on `dev`, CPU a compound", "100 ms", f"{1000 * cpu_seconds / len(dev):.0f} ms"
    yield "Workflow on `dev`, largest process", "1 GB", f"{megabytes:.0f} MB"
    yield "Slowest compound, all sets", "5 s", f"{everything['cpu_ms'].max() / 1000:.1f} s"


def beside_sirius(data, outcomes):
    """The parts of the sets that SIRIUS was run on."""
    dev200 = outcomes["dev"]["compound"].isin(pd.read_csv(data / "dev200.truth.tsv", sep="\t")["compound"])
    libraries = pd.read_csv(data / "libraries.truth.tsv", sep="\t")
    monomers = outcomes["libraries"]["compound"].isin(libraries["compound"][~libraries["adduct"].str.startswith("[2")])
    parts = {"dev200": outcomes["dev"][dev200], "libraries, no dimers": outcomes["libraries"][monomers]}
    for name, rows in (parts | {name: outcomes[name] for name in ("natural", "isotopes")}).items():
        whole, heavy = summarize(rows), summarize(rows[rows["precursor_mz"] > 500])
        shares = (f"{share:.1f}%" for share in (whole["top_1"], whole["top_5"], heavy["top_1"]))
        yield name, len(rows), *shares, f"{whole['mean_cpu_ms'] / 1000:.3f}"


def print_table(header, rows):
    for row in (header, ["---"] * len(header), *rows):
        print("|", " | ".join(map(str, row)), "|")
    print()


def main():
    parser = argparse.ArgumentParser(description=__doc__.partition("\n")[0])
    parser.add_argument("--data", type=Path, default=Path(__file__).parents[2] / "shared/spectra")
    parser.add_argument("--model")
    parser.add_argument("--cores", type=int, default=1)
    args = parser.parse_args()
    sets = {name: read_standards([args.data / f"{name}.mgf"], args.data / f"{name}.truth.tsv")[0] for name in SETS}
    sets["dev, bare"] = without(sets["dev"], "adduct", "instrument")
    sets["isotopes, no MS1"] = without(sets["isotopes"], "ms1")
    outcomes = {name: evaluate(standards, Settings(model=args.model), args.cores) for name, standards in sets.items()}

    print_table(["Measure", "Target", "Measured"], targets(outcomes, *workflow_cost(args.data / "dev.mgf", args.model)))
    print_table(
        ["Set", "Compounds", "Top-1", "Top-5", "Top-1 above m/z 500", "CPU s"], beside_sirius(args.data, outcomes)
    )
    stages = ["in_pool", "screened", "shortlisted", "top_5", "top_1"]
    recall = by_mass(pd.concat([outcomes[name] for name in SETS]))
    print_table(
        ["Precursor m/z", "Compounds", "In the pool", "Screened", "Shortlisted", "Top-5", "Top-1"],
        (
            [name, f"{part['compounds']:.0f}", *(f"{part[stage]:.1f}%" for stage in stages)]
            for name, part in recall.items()
        ),
    )


if __name__ == "__main__":
    main()
