"""How the workflow scales with files and experiments, and what it costs over the library.

    python benchmarks/scale.py [--compounds N]

All runs hold the same compounds: the shortest spectra of the reference data's `dev.mgf`, repeated under new ids, so
that the bookkeeping weighs as much as it can. `speed.py` has the figures for real experiments.
"""

import argparse
import re
import tempfile
import time
from itertools import cycle, islice
from pathlib import Path

from common import reference_data
from speed import ROOT, measure

from fraggraph.process import prepare_process


def through_the_library(spectra: Path, results: Path) -> float:
    """The CPU seconds of the workflow's whole work in this process, from loading the code to the report."""
    started = time.process_time()
    from fraggraph.annotate.settings import Settings
    from fraggraph.experiment.in_memory import annotate_together
    from fraggraph.export.compound_files import summary_record, tree_files
    from fraggraph.export.report.html import write_report
    from fraggraph.export.summary import write_summary
    from fraggraph.results.tree_json import to_json
    from fraggraph.spectra.inputs import read_path

    records = []
    for annotation in annotate_together(list(read_path(spectra)), Settings()):
        for name, content in tree_files(annotation, to_json(annotation)).items():
            (results / name).parent.mkdir(parents=True, exist_ok=True)
            (results / name).write_bytes(content)
        records.append(summary_record(annotation))
    write_summary(records, results)
    write_report(records, results / "report.html")
    return time.process_time() - started


def write_input(folder: Path, blocks: list[str], count: int, to_a_file: int) -> Path:
    folder.mkdir()
    for number, text in enumerate(islice(cycle(blocks), count)):
        with open(folder / f"{number // to_a_file}.mgf", "a", encoding="utf-8") as file:
            file.write(text.replace("BEGIN IONS", f"BEGIN IONS\nFEATURE_ID={number + 1}") + "\n")
    return folder


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawDescriptionHelpFormatter)
    parser.add_argument("--compounds", type=int, default=5000)
    count = parser.parse_args().compounds
    prepare_process()
    text = reference_data("spectra/dev.mgf").read_text(encoding="utf-8")
    blocks = sorted(re.findall("BEGIN IONS.*?END IONS", text, re.DOTALL), key=len)[:70]
    # So that no run below pays for compiling.
    measure(ROOT, ROOT / "data" / "example", 2)
    print(f"| {count} compounds on two cores | Jobs | CPU s | Largest process MB |\n|---|--:|--:|--:|")
    with tempfile.TemporaryDirectory() as name:
        layouts = {"One file": count, "A file a compound, in one folder": 1, "An experiment for every two compounds": 2}
        for label, to_a_file in layouts.items():
            cost = measure(ROOT, write_input(Path(name, str(to_a_file)), blocks, count, to_a_file), 2)
            print(f"| {label} | {cost.jobs} | {cost.cpu:.0f} | {max(cost.megabytes.values()):.0f} |", flush=True)
        seconds = through_the_library(Path(name, str(count)), Path(name, "results"))
        print(f"| One file, through the library in one process | | {seconds:.0f} | |")


if __name__ == "__main__":
    main()
