"""The ``export`` job: each compound's tree files, and its share of the tables and the report."""

import logging
import zlib
from collections import Counter
from pathlib import Path

from fraggraph.export.compound_files import summary_record
from fraggraph.export.rows import tree_tsv
from fraggraph.pipeline import records
from fraggraph.pipeline.batches import Batch
from fraggraph.pipeline.folder import Folder, compound_files, size_of
from fraggraph.pipeline.jobs.trees import Solved
from fraggraph.pipeline.progress import Counting
from fraggraph.results.tree_json import from_json

log = logging.getLogger(__name__)


def export(folder: Folder, batch: Path, trees: Path, output: Path) -> None:
    """All is rendered from the tree JSON, so a tree that was read back gives the bytes of one that was solved."""
    todo, stored = Batch.read(batch), records.Records([trees])
    counting, statuses, facts = Counting(folder, "export", todo.name, len(todo.tasks)), Counter[str](), {}
    with folder.writing(output) as file:
        for count, (key, task) in enumerate(todo.tasks.items(), 1):
            solved = Solved.from_record(stored[key])
            assert solved is not None
            annotation, (as_json, as_tsv, graphs) = from_json(solved.tree_json), compound_files(task["tree"])
            sizes = {
                as_json: folder.update(as_json, solved.tree_json if annotation.trees else None),
                as_tsv: folder.update(as_tsv, tree_tsv(annotation).encode() if annotation.trees else None),
                graphs: size_of(folder.file(graphs)) if task["keep_graphs"] else None,
            }
            facts[key] = {
                "files": {name: size for name, size in sizes.items() if size is not None},
                "shortlist": task["shortlist"],
                "trees": [solved.readings, zlib.crc32(solved.tree_json)],
            }
            records.append(file, key, summary_record(annotation))
            statuses[annotation.status] += 1
            if annotation.status != "ok":
                log.info("%s: %s: %s", task["tree"].removeprefix("trees/"), annotation.status, annotation.reason)
            counting.reach(count)
        records.close(file, facts)
    log.info("export: %s", ", ".join(f"{count} {status}" for status, count in statuses.most_common()))
