"""The jobs that run on a batch. Each reads the stage before it one compound at a time, so memory stays flat."""

import gzip
import json
import logging
import pickle
from collections import Counter
from collections.abc import Callable
from contextlib import suppress
from pathlib import Path
from typing import Any

from fraggraph.annotate.result import Annotation
from fraggraph.pipeline import store
from fraggraph.pipeline.batches import Batch, Member, file_sizes
from fraggraph.pipeline.compiled import ensure_compiled
from fraggraph.pipeline.folder import BATCH_STAGES, Folder, line_at
from fraggraph.pipeline.processes import for_each
from fraggraph.pipeline.progress import Counting
from fraggraph.pipeline.request import Request

_LENGTH_BYTES = 8

log = logging.getLogger(__name__)


def annotate(folder: Folder, stage: str, name: str) -> None:
    """The ``build_graphs``, ``kernelize`` and ``solve`` jobs."""
    request, members = Request.read(folder), Batch.read(folder, name).members
    step = _step(stage, request)
    is_first = stage == BATCH_STAGES[0]
    earlier = None if is_first else _Drafts(folder.drafts(BATCH_STAGES[BATCH_STAGES.index(stage) - 1], name))
    counting = Counting(folder, stage, name)

    with folder.scratch() as partial, open(partial, "ab") as output:

        def write(item: object) -> None:
            pickled = pickle.dumps(item, pickle.HIGHEST_PROTOCOL)
            output.writelines([len(pickled).to_bytes(_LENGTH_BYTES), pickled])
            output.flush()

        def work(position: int) -> None:
            item = earlier.read(position) if earlier else _compound(folder, members[position])
            try:
                item = item if isinstance(item, Annotation) else step(item)
            except (OSError, MemoryError):
                raise
            except Exception as error:
                log.exception("%s failed", members[position].stem)
                item = _failure(folder, members[position], f"{type(error).__name__} in {stage}")
            if is_first:
                _write_graphs(folder, members[position], item, request.config.keep_graphs)
            write(item)
            counting.reach(position + 1)

        def crashed(position: int, signal_name: str) -> None:
            log.error("%s crashed with %s", members[position].stem, signal_name)
            write(_failure(folder, members[position], f"{signal_name} in {stage}"))

        for_each(len(members), work, crashed)
        folder.publish(partial, folder.drafts(stage, name))
    log.info("%s: %d compounds", stage, len(members))


def export(folder: Folder, name: str) -> None:
    """The ``export`` job. A tree that is unchanged keeps its time stamp. The receipt comes last."""
    from fraggraph.export.compound_files import digest, tree_files

    members, solved = Batch.read(folder, name).members, _Drafts(folder.drafts("solve", name))
    counting = Counting(folder, "export", name)
    offsets, statuses = {}, Counter[str]()
    with folder.writing(folder.digests(name)) as digests:
        for position, member in enumerate(members):
            annotation = solved.read(position)
            contents = tree_files(annotation)
            for path in member.tree_files:
                _replace(folder, folder.root / path, contents.get(path))
            offsets[member.key] = digests.tell()
            digests.write(digest(annotation).encode())
            statuses[annotation.status] += 1
            if annotation.status != "ok":
                log.info("%s: %s: %s", member.stem, annotation.status, annotation.reason)
            counting.reach(position + 1)
        size = digests.tell()
    sizes = {member.key: file_sizes(folder, member) for member in members}
    folder.write_json(folder.receipt(name), {"digests_size": size, "offsets": offsets, "sizes": sizes})
    log.info("export: %s", ", ".join(f"{count} {status}" for status, count in statuses.most_common()))


class _Drafts:
    """A stage's temporary output: a pickle for each member, behind its length."""

    def __init__(self, path: Path) -> None:
        self._path = path
        self._offsets = []
        with open(path, "rb") as file:
            while length := file.read(_LENGTH_BYTES):
                self._offsets.append(file.tell())
                file.seek(int.from_bytes(length), 1)

    def read(self, position: int) -> Any:
        with open(self._path, "rb") as file:
            file.seek(self._offsets[position])
            return pickle.load(file)


def _step(stage: str, request: Request) -> Callable[[Any], Any]:
    from fraggraph.annotate import stages

    settings = request.config.settings
    ensure_compiled(lambda: stages.warm_up(settings), request.software, settings.algorithm)
    steps: list[Callable[..., Any]] = [stages.build_graphs, stages.kernelize_graphs, stages.solve_graphs]
    return lambda item: steps[BATCH_STAGES.index(stage)](item, settings)


def _compound(folder: Folder, member: Member) -> Any:
    return store.to_compound(line_at(folder.stored(member.file_key), member.offset))


def _failure(folder: Folder, member: Member, cause: str) -> Annotation:
    compound = _compound(folder, member)
    given = ("sample", "source_file", "name", "precursor_mz", "rt_seconds", "polarity", "notes")
    return Annotation(
        compound=compound.id,
        status="internal_error",
        reason=f"{cause}, which is a fault in fraggraph; please report it with this spectrum and the stage's log",
        **{field: getattr(compound, field) for field in given},
    )


def _write_graphs(folder: Folder, member: Member, draft: Any, keep: bool) -> None:
    """A line for each graph, as ``fraggraph solve`` reads them."""
    content = None
    if keep:
        instances = () if isinstance(draft, Annotation) else draft.instances()
        lines = "".join(json.dumps(instance, separators=(",", ":")) + "\n" for instance in instances)
        content = gzip.compress(lines.encode(), 3, mtime=0)
    _replace(folder, folder.root / member.graph_file, content)


def _replace(folder: Folder, path: Path, content: bytes | None) -> None:
    """Make the file hold this content, or be gone. Receipts hold the sizes, so no sync is needed."""
    if content is None:
        path.unlink(missing_ok=True)
        return
    with suppress(FileNotFoundError):
        if path.read_bytes() == content:
            return
    with folder.writing(path, sync=False) as file:
        file.write(content)
