"""The ``build_graphs``, ``kernelize`` and ``solve`` jobs: exact trees for the readings that ``link`` reports.

Loading the compiled code costs as much as a hundred compounds. So ``build_graphs`` takes a compound through all three
stages where their cost is small and bounded. It leaves huge graphs, and all graphs of an algorithm that the user has
named, to the jobs of the other two rules, which have their own memory and time.
"""

import json
import logging
import pickle
import shutil
import zlib
from dataclasses import replace
from functools import partial
from pathlib import Path
from typing import TYPE_CHECKING, NamedTuple

from fraggraph.pipeline.batches import Batch
from fraggraph.pipeline.compiled import ensure_compiled
from fraggraph.pipeline.folder import Folder, compound_files
from fraggraph.pipeline.jobs.compounds import Spectra, for_each, internal_error
from fraggraph.pipeline.provenance import fingerprint
from fraggraph.pipeline.records import Records

if TYPE_CHECKING:
    from fraggraph.annotate.exact_trees import CompoundGraphs
    from fraggraph.results.annotation import Annotation
    from fraggraph.results.shortlist import Verdict

# Of all of a compound's graphs together.
_MOST_ARCS_AT_ONCE = 2_000_000

log = logging.getLogger(__name__)


class Solved(NamedTuple):
    """A compound's record at the end of these stages. Until then it is a pickle of its draft and its verdict."""

    # The fingerprint of the readings whose trees these are.
    readings: str
    tree_json: bytes

    def to_record(self) -> bytes:
        return self.readings.encode() + self.tree_json

    @classmethod
    def from_record(cls, record: bytes) -> "Solved | None":
        return None if record.startswith(pickle.PROTO) else cls(record[:16].decode(), record[16:])


def build_graphs(folder: Folder, batch: Path, spectra: Path, verdicts: list[Path], output: Path) -> None:
    todo = Batch.read(batch)
    for_each(folder, "build_graphs", todo, partial(_Building, folder, todo, spectra, verdicts), output)


def kernelize(folder: Folder, batch: Path, graphs: Path, output: Path) -> None:
    _go_on(folder, "kernelize", Batch.read(batch), graphs, output)


def solve(folder: Folder, batch: Path, kernels: Path, output: Path) -> None:
    _go_on(folder, "solve", Batch.read(batch), kernels, output)


def _go_on(folder: Folder, rule: str, batch: Batch, earlier: Path, output: Path) -> None:
    drafts = Records([earlier])
    left = sum(Solved.from_record(drafts[key]) is None for key in batch.tasks)
    log.info("%s: build_graphs has left %d of %d compounds", rule, left, len(batch.tasks))
    if left:
        for_each(folder, rule, batch, partial(_Continuing, batch, rule, earlier), output)
        return
    with folder.scratch() as copy:
        try:
            copy.hardlink_to(earlier)
            copy.touch()
        except OSError:
            shutil.copyfile(earlier, copy)
        folder.publish(copy, output)


class _Building:
    def __init__(self, folder: Folder, batch: Batch, spectra: Path, verdicts: list[Path]) -> None:
        ensure_compiled(folder, "trees", batch.software, batch.settings)
        self._folder, self._batch = folder, batch
        self._spectra, self._verdicts = Spectra(spectra, batch), Records(verdicts)

    def work(self, key: str) -> bytes:
        from fraggraph.annotate import exact_trees

        task, settings, verdict = self._batch.tasks[key], self._batch.settings, self._verdict(key)
        if not task["keep_graphs"] and (annotation := self._from_earlier_run(key, verdict)):
            return _concluded(annotation, verdict)
        draft = exact_trees.build_graphs(self._spectra[key], verdict.readings, settings)
        if task["keep_graphs"]:
            self._folder.update(compound_files(task["tree"])[2], _graph_lines(draft))
        arcs = sum(len(problem.graph.source) for problem in draft.problems)
        if draft.problems and (settings.algorithm != "auto" or arcs > _MOST_ARCS_AT_ONCE):
            return pickle.dumps((draft, verdict), pickle.HIGHEST_PROTOCOL)
        return _concluded(exact_trees.solve_graphs(exact_trees.kernelize_graphs(draft, settings), settings), verdict)

    def decline(self, key: str, cause: str) -> bytes:
        from fraggraph.annotate import exact_trees

        draft = exact_trees.build_graphs(self._spectra[key], (), self._batch.settings)
        return _declined(draft, self._verdict(key), cause, "build_graphs")

    def _verdict(self, key: str) -> "Verdict":
        from fraggraph.pipeline.encoding import decode

        verdict: Verdict = decode(self._verdicts[self._batch.tasks[key]["verdict"]])
        return verdict

    def _from_earlier_run(self, key: str, verdict: "Verdict") -> "Annotation | None":
        """The compound's tree file, if it is as it was written and has the trees of these readings."""
        from fraggraph.results.tree_json import from_json

        task = self._batch.tasks[key]
        readings, checksum = task["earlier"] or (None, None)
        path = self._folder.file(compound_files(task["tree"])[0])
        if readings == _readings(verdict) and path.is_file() and zlib.crc32(text := path.read_bytes()) == checksum:
            return from_json(text)
        return None


class _Continuing:
    def __init__(self, batch: Batch, rule: str, earlier: Path) -> None:
        self._settings, self._rule, self._drafts = batch.settings, rule, Records([earlier])

    def work(self, key: str) -> bytes:
        from fraggraph.annotate import exact_trees

        if Solved.from_record(record := self._drafts[key]):
            return record
        draft, verdict = pickle.loads(record)
        if self._rule == "kernelize":
            return pickle.dumps((exact_trees.kernelize_graphs(draft, self._settings), verdict), pickle.HIGHEST_PROTOCOL)
        return _concluded(exact_trees.solve_graphs(draft, self._settings), verdict)

    def decline(self, key: str, cause: str) -> bytes:
        draft, verdict = pickle.loads(self._drafts[key])
        return _declined(draft, verdict, cause, self._rule)


def _concluded(annotation: "Annotation", verdict: "Verdict") -> bytes:
    from fraggraph.annotate.exact_trees import conclude
    from fraggraph.results.tree_json import to_json

    return Solved(_readings(verdict), to_json(conclude(annotation, verdict)).encode()).to_record()


def _declined(draft: "CompoundGraphs", verdict: "Verdict", cause: str, rule: str) -> bytes:
    measured = {name: getattr(verdict, name) for name in ("notes", "rt_seconds", "abundance", "abundances")}
    return _concluded(replace(draft.annotation, trees=()), type(verdict)(**measured, **internal_error(cause, rule)))


def _readings(verdict: "Verdict") -> str:
    return fingerprint([(one.formula, one.adduct, one.ion_formula, one.isotope) for one in verdict.readings])


def _graph_lines(draft: "CompoundGraphs") -> bytes:
    """A line for each graph, as ``fraggraph solve`` reads them."""
    import gzip

    lines = "".join(json.dumps(instance, separators=(",", ":")) + "\n" for instance in draft.instances())
    return gzip.compress(lines.encode(), 3, mtime=0)
