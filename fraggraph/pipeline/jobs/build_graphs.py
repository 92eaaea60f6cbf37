"""Build the fragmentation graphs of the readings that ``link`` reports, and check their color hierarchies."""

import gzip
import json
import zlib

from fraggraph.annotate import exact_trees
from fraggraph.pipeline.compiled import ensure_compiled
from fraggraph.pipeline.job import CompoundTask, Job
from fraggraph.pipeline.own_files import compound_files
from fraggraph.results.annotation import Annotation
from fraggraph.results.shortlist import Verdict
from fraggraph.results.tree_json import from_json
from fraggraph.spectra.peaks.instrument_peaks import set_aside


def run(job: Job) -> None:
    ensure_compiled(job, "trees")
    spectra, verdicts = job.spectra(), job.records("verdicts")

    def build(key: str, task: CompoundTask) -> exact_trees.CompoundGraphs:
        verdict = verdicts[task["verdict"]]
        if not task["keep_graphs"] and (solved := _solved_before(job, task, verdict)):
            return exact_trees.CompoundGraphs(solved)
        compound = set_aside(spectra[task["compound"]], task["instrument_mz"])
        graphs = exact_trees.build_graphs(compound, verdict.readings, job.settings)
        if task["keep_graphs"]:
            lines = "".join(json.dumps(instance, separators=(",", ":")) + "\n" for instance in graphs.instances())
            job.folder.update(compound_files(task["tree"])[-1], gzip.compress(lines.encode(), 3, mtime=0))
        return graphs

    job.for_each_compound(build)


def _solved_before(job: Job, task: CompoundTask, verdict: Verdict) -> Annotation | None:
    """The compound's tree file, if it is as an earlier run wrote it and has the trees of these very readings."""
    path = job.folder.file(compound_files(task["tree"])[0])
    if task["tree_crc"] is None or not path.is_file() or zlib.crc32(text := path.read_bytes()) != task["tree_crc"]:
        return None
    earlier = from_json(text)
    solved = [(tree.formula, tree.adduct, tree.isotope) for tree in earlier.trees]
    return earlier if solved == [(one.formula, one.adduct, one.isotope) for one in verdict.readings] else None
