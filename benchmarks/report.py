"""What rendering the results costs, and how fast the report opens in Chromium.

    python benchmarks/report.py RESULTS [--compounds 5000] [--screenshot FILE.png]

RESULTS is a results folder. Its compounds are repeated, as further experiments, up to the number of compounds.
"""

import argparse
import csv
import gc
import shutil
import statistics
import tempfile
import time
import tracemalloc
from collections import Counter
from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import replace
from itertools import count, islice
from pathlib import Path

from playwright.sync_api import Browser, Page, sync_playwright

from fraggraph.export.compound_files import summary_record
from fraggraph.export.mztab import mztab_text
from fraggraph.export.network import build_network, network_graphml
from fraggraph.export.report.html import write_report
from fraggraph.export.rows import tree_tsv
from fraggraph.export.summary import write_summary
from fraggraph.results.annotation import Annotation
from fraggraph.results.reading import CompoundIndex, read_annotation, read_run_record
from fraggraph.results.tree_json import from_json, to_json
from fraggraph.spectra.study.design import StudyRun

OFFLINE = ["--disable-background-networking", "--disable-component-update", "--disable-sync", "--disable-quic"]
# Milliseconds from an action until the frame after the one in which a condition first holds.
UNTIL_PAINTED = """async () => {{
    const frame = () => new Promise(requestAnimationFrame);
    const start = {start};
    {action};
    do await frame(); while (!({condition}));
    await frame();
    return performance.now() - start;
}}"""


def repeated(annotations: list[Annotation]) -> Iterator[Annotation]:
    def renamed(item, copy):
        return replace(item, sample=f"{item.sample} {copy}")

    for copy in count(1):
        for one in annotations:
            related = {
                key: tuple(renamed(other, copy) for other in getattr(one, key)) for key in ("links", "neighbors")
            }
            yield replace(renamed(one, copy), molecule=f"{one.molecule or one.compound} {copy}", **related)


def study_runs(results: Path) -> list[StudyRun]:
    with open(results / "runs.tsv", encoding="utf-8", newline="") as file:
        return [StudyRun(*row.values()) for row in csv.DictReader(file, delimiter="\t")]


def measure_rendering(annotations: list[Annotation], record: dict, runs: list[StudyRun], folder: Path) -> None:
    """As the workflow does it: all else is rendered from the tree JSON."""
    seconds, sizes = Counter(), Counter()

    @contextmanager
    def timed(step: str) -> Iterator[None]:
        start = time.process_time()
        yield
        seconds[step] += time.process_time() - start

    records = []
    for annotation in annotations:
        with timed("tree files"):
            text = to_json(annotation)
            stored = from_json(text)
            table = tree_tsv(stored)
        with timed("summary records"):
            records.append(summary_record(stored))
        sizes.update({"tree JSON": len(text), "tree TSV": len(table), "summary record": len(records[-1])})

    # Each copy of a sample has the feature table of its original.
    copies = range(1, len(annotations) // max(record["compounds"], 1) + 2)
    experiments = [
        {
            **experiment,
            "feature_tables": [
                {**table, "sample": f"{table['sample']} {copy}"}
                for table in experiment["feature_tables"]
                for copy in copies
            ],
        }
        for experiment in record.get("experiments", [])
    ]

    def write_run() -> None:
        write_summary(records, folder, experiments, runs)
        write_report(records, folder / "report.html", record.get("settings"), experiments, runs)

    with timed("the run's files"):
        write_run()
    sizes.update({path.name: path.stat().st_size for path in folder.iterdir()})
    for title, totals, unit in (("CPU ms", seconds, 1e-3), ("kB", sizes, 1e3)):
        parts = ", ".join(f"{name} {total / unit / len(records):.2f}" for name, total in totals.items())
        print(f"{title} a compound: {totals.total() / unit / len(records):.2f} ({parts})")
    tracemalloc.start()
    write_run()
    print(f"peak MB allocated for the run's files: {tracemalloc.get_traced_memory()[1] / 1e6:.1f}")
    tracemalloc.stop()
    print(f"report.html: {sizes['report.html'] / 1e6:.1f} MB")
    with timed("network"):
        network_graphml(build_network(annotations))
    with timed("mztab"):
        mztab_text(annotations, record, "", Counter())
    print(f"CPU s to export, after reading: network {seconds['network']:.1f}, mztab {seconds['mztab']:.1f}")


def painted(page: Page, action: str, condition: str, start: str = "performance.now()") -> float:
    return float(page.evaluate(UNTIL_PAINTED.format(start=start, action=action, condition=condition)))


def cpu_ms(page: Page) -> float:
    """All that the page's process has used. Unlike wall time, it changes little on a busy machine."""
    session = page.context.new_cdp_session(page)
    session.send("Performance.enable")
    metrics = session.send("Performance.getMetrics")["metrics"]
    return 1000 * next(metric["value"] for metric in metrics if metric["name"] == "ProcessTime")


def measure_browsing(browser: Browser, report: Path, rounds: int = 5) -> None:
    def typing(text: str) -> str:
        return f"search.value = '{text}'; search.dispatchEvent(new Event('input', {{bubbles: true}}))"

    click = "window.before = location.hash; document.querySelectorAll('#rows tbody tr')[1].click()"
    steps = {
        "open the report": ("", "document.querySelector('svg.tree')", "0"),
        "open a molecule": (click, "location.hash !== before"),
        "search for an id": (typing("2"), "true"),
        "search for a loss, the first time": (typing("loses water"), "true"),
    }
    times: dict[str, list[tuple[float, float]]] = {step: [] for step in steps}
    for _ in range(rounds):
        page = browser.new_page(viewport={"width": 1400, "height": 1000}, offline=True)
        page.goto(report.as_uri(), wait_until="commit")
        used = 0.0
        for step, arguments in steps.items():
            wall, total = painted(page, *arguments), cpu_ms(page)
            times[step].append((total - used, wall))
            used = total
        page.close()
    for step, values in times.items():
        cpu, wall = map(statistics.median, zip(*values, strict=True))
        print(f"ms to {step}, median of {rounds}: {cpu:.0f} CPU, {wall:.0f} wall")


def screenshot(browser: Browser, report: Path, picture: Path) -> None:
    """The report as it opens, down to the end of the first compound."""
    page = browser.new_page(viewport={"width": 1400, "height": 1000}, offline=True)
    page.goto(report.as_uri())
    page.wait_for_selector("svg.tree")
    card = page.locator("#compound").bounding_box()
    page.set_viewport_size({"width": 1400, "height": round(card["y"] + card["height"] + 10)})
    page.screenshot(path=picture)


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawDescriptionHelpFormatter)
    parser.add_argument("results", type=Path)
    parser.add_argument("--compounds", type=int, default=5000)
    parser.add_argument("--screenshot", type=Path, help="only take a picture of the folder's own report")
    args = parser.parse_args()
    with sync_playwright() as playwright, tempfile.TemporaryDirectory() as folder:
        browser = playwright.chromium.launch(executable_path=shutil.which("chromium"), args=[*OFFLINE, "--disable-gpu"])
        if args.screenshot:
            return screenshot(browser, args.results.resolve() / "report.html", args.screenshot)
        own = [read_annotation(args.results, row) for row in CompoundIndex(args.results).rows()[: args.compounds]]
        annotations = list(islice(repeated(own), args.compounds))
        gc.freeze()  # a job holds one annotation at a time, so the collector must not be charged for these
        fragments = statistics.mean(sum(len(tree.fragments) for tree in annotation.trees) for annotation in own)
        print(f"{args.compounds} compounds from {len(own)}, with {fragments:.0f} fragments in their trees")
        measure_rendering(annotations, read_run_record(args.results), study_runs(args.results), Path(folder))
        measure_browsing(browser, Path(folder, "report.html"))


if __name__ == "__main__":
    main()
