"""Write each compound's tree files. Its record is its share of the tables and the report."""

import logging
import zlib

from fraggraph.export.compound_files import summary_record, tree_files
from fraggraph.pipeline.folder import size_of
from fraggraph.pipeline.job import CompoundTask, Job
from fraggraph.pipeline.own_files import compound_files
from fraggraph.results.tree_json import from_json, to_json

log = logging.getLogger(__name__)


def run(job: Job) -> None:
    trees, index = job.records("trees"), {}

    def export(key: str, task: CompoundTask, tree_json: str) -> bytes:
        """All is rendered from the tree JSON, so a tree that was read back gives the bytes of one that was solved."""
        annotation, names = from_json(tree_json), compound_files(task["tree"], task["keep_graphs"])
        contents = tree_files(annotation, tree_json)
        # The JSON and the TSV. `build_graphs` has written the graphs.
        for name in names[:2]:
            job.folder.update(name, contents.get(name))
        sizes = {name: size for name in names if (size := size_of(job.folder.file(name))) is not None}
        index[key] = {"sizes": sizes, "shortlist": task["shortlist"], "tree_crc": zlib.crc32(tree_json.encode())}
        if annotation.status != "ok":
            log.info("%s: %s: %s", task["tree"].removeprefix("trees/"), annotation.status, annotation.reason)
        return summary_record(annotation)

    def decline(key: str, task: CompoundTask, status: str, reason: str) -> bytes:
        from fraggraph.annotate.exact_trees import without_trees

        compound, verdict = job.spectra()[task["compound"]], job.records("verdicts")[task["verdict"]]
        return export(key, task, to_json(without_trees(compound, verdict, status, reason)))

    job.for_each_compound(lambda key, task: export(key, task, trees[key]), decline, index)
