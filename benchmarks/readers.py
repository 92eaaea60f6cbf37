"""Time and memory of the readers against the file's size, on simulated spectra and feature tables.

    python benchmarks/readers.py [--formats mzML MGF table] [--scale 0.1]

Each file is written to a temporary folder, read by a fresh process, and deleted.
"""

import argparse
import multiprocessing
import sys
import tempfile
import time
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from itertools import count
from multiprocessing.pool import Pool
from pathlib import Path

import numpy as np
from common import peak_megabytes, print_table

sys.path.insert(0, str(Path(__file__).resolve().parents[1] / "tests" / "spectra"))
import writers

MEGABYTES = {"mzML": (64, 256), "mzXML": (16, 64), "MGF": (16, 64), "MSP": (4, 16)}
SURVEY_PEAKS, FRAGMENT_PEAKS, SCANS_IN_CYCLE = 3000, 100, 5
# Features and runs.
TABLE_SIZES = ((10_000, 100), (10_000, 1_000))


def simulated_run(more: Callable[[], bool]) -> Iterator[writers.Scan]:
    """Cycles of one survey scan and the MS/MS of some of its peaks, one a second, while ``more()`` holds."""
    rng = np.random.default_rng(0)

    def peaks(size: int, highest: float) -> np.ndarray:
        return np.column_stack([np.sort(rng.uniform(50, highest, size)).round(5), rng.lognormal(8, 2, size).round(1)])

    for second in count():
        if not more():
            return
        survey = peaks(SURVEY_PEAKS, 1200)
        yield writers.survey(second, survey)
        for precursor in rng.choice(survey[300:, 0], SCANS_IN_CYCLE).tolist():
            yield writers.Scan(second + 0.5, peaks(FRAGMENT_PEAKS, precursor), precursor, precursor, charge=1)


def write(path: Path, kind: str, megabytes: float) -> None:
    with path.open("w", encoding="utf-8") as file:
        scans = simulated_run(lambda: file.tell() < megabytes * 10**6)
        if kind in ("mzML", "mzXML"):
            file.writelines((writers.mzml_pieces if kind == "mzML" else writers.mzxml_pieces)(scans))
        else:
            record = writers.TEXT_WRITERS[f".{kind.lower()}"]
            for number, scan in enumerate(scan for scan in scans if scan.level == 2):
                file.write(record(f"c{number}", scan.table.tolist(), scan.precursor))


def measure(path: Path, kind: str) -> tuple[int, float, float]:
    """Spectra, CPU seconds without imports, and the process's peak memory in MB."""
    from fraggraph.spectra.inputs import Tally, find_inputs, read_compounds

    if kind in ("mzML", "mzXML"):
        from fraggraph.spectra.formats import mzml, mzxml  # noqa: F401
    tally, start = Tally(), time.process_time()
    statuses = {compound.status for compound in read_compounds(find_inputs(path).files[0], tally=tally)}
    seconds = time.process_time() - start
    if statuses != {"ok"}:
        raise RuntimeError(f"the simulated file was not read whole: {statuses}")
    return tally.ms1_read + tally.ms2_read, seconds, peak_megabytes()


def write_table(path: Path, features: int, runs: int) -> None:
    """In MZmine's layout for GNPS. A fifth of the areas are 0."""
    rng = np.random.default_rng(0)
    names = ["row ID", "row m/z", "row retention time", *(f"run{run}.mzML Peak area" for run in range(runs))]
    with path.open("w", encoding="utf-8") as file:
        print(*names, "", sep=",", file=file)
        for feature in range(1, features + 1):
            areas = rng.lognormal(11, 2, runs).round(3) * (rng.random(runs) > 0.2)
            cells = [feature, round(rng.uniform(80, 1200), 5), round(rng.uniform(0.5, 20), 3), *areas.tolist(), ""]
            print(",".join(map(str, cells)), file=file)


def measure_table(path: Path, shape: tuple[int, int]) -> tuple[float, float]:
    """CPU seconds with the import of pandas, and the process's peak memory in MB."""
    from fraggraph.spectra.feature_tables import read_feature_table

    start = time.process_time()
    if read_feature_table(path).abundances.shape != shape:
        raise RuntimeError("the simulated table was not read whole")
    return time.process_time() - start, peak_megabytes()


@contextmanager
def fresh_process() -> Iterator[tuple[Path, Pool]]:
    """A temporary folder, and a process that has read nothing yet."""
    with tempfile.TemporaryDirectory() as folder, multiprocessing.get_context("spawn").Pool(1) as pool:
        yield Path(folder), pool


def spectrum_rows(kinds: list[str], scale: float) -> Iterator[list[str]]:
    for kind in kinds:
        for megabytes in (size * scale for size in MEGABYTES[kind]):
            with fresh_process() as (folder, pool):
                write(path := folder / f"simulated.{kind}", kind, megabytes)
                spectra, seconds, memory = pool.apply(measure, (path, kind))
            times = f"{seconds:.1f}", f"{1000 * seconds / spectra:.2f}"
            yield [kind, f"{megabytes:,.0f}", f"{spectra:,}", *times, f"{memory:.0f}"]


def table_rows(scale: float) -> Iterator[list[str]]:
    for features, runs in ((round(features * scale), runs) for features, runs in TABLE_SIZES):
        with fresh_process() as (folder, pool):
            write_table(path := folder / "simulated.csv", features, runs)
            seconds, memory = pool.apply(measure_table, (path, (features, runs)))
            yield [f"{features:,}", f"{runs:,}", f"{path.stat().st_size / 1e6:.0f}", f"{seconds:.1f}", f"{memory:.0f}"]


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__.splitlines()[0])
    parser.add_argument("--formats", nargs="+", choices=[*MEGABYTES, "table"], default=[*MEGABYTES, "table"])
    parser.add_argument("--scale", type=float, default=1.0, help="a factor on every file's size")
    args = parser.parse_args()
    if kinds := [kind for kind in args.formats if kind in MEGABYTES]:
        header = ["Format", "File, MB", "Spectra", "CPU s", "CPU ms a spectrum", "Peak memory, MB"]
        print_table(header, spectrum_rows(kinds, args.scale))
    if "table" in args.formats:
        print_table(["Features", "Runs", "File, MB", "CPU s", "Peak memory, MB"], table_rows(args.scale))


if __name__ == "__main__":
    main()
