"""How the work is cut into jobs, and which of it is done already.

A task is one compound's or one experiment's part in a step, and its key is a fingerprint of all that its result depends
on. A batch is the tasks of one job, and its output is named after their keys. So Snakemake has only to run the jobs
whose output is missing. Tasks that an earlier output holds stay with it, and the rest are cut into new batches.
"""

import math
from collections.abc import Callable, Iterable, Mapping, Sequence
from pathlib import Path
from typing import Any, NamedTuple

from fraggraph.pipeline.folder import Folder, read_json
from fraggraph.pipeline.provenance import fingerprint
from fraggraph.pipeline.records import read_index

# Compounds. Below this, a batch's jobs spend most of their time on starting.
_SMALLEST_SPLIT = 100
# An experiment of this many compounds always has a job to itself, and so have a few smaller ones.
_LARGE_EXPERIMENT = 500
_FEW_EXPERIMENTS = 8


class Task(NamedTuple):
    key: str
    # What the job is told.
    details: Any
    # The keys of the tasks of the step before, whose results it reads.
    needs: tuple[str, ...] = ()
    # A guess at its cost, on any scale.
    weight: float = 0.0


class Batch(NamedTuple):
    name: str
    tasks: list[Task]
    # The batches of the step before that it reads.
    needs: list[str]
    # The earlier output that holds its results, if there is one.
    done: Path | None


Cut = Callable[[Sequence[Task]], list[list[Task]]]


def plan_batches(folder: Folder, step: str, tasks: Iterable[Task], before: Iterable[Batch], cut: Cut) -> list[Batch]:
    """Divide a step's tasks among its earlier outputs, which are in ``.fraggraph/STEP``, and new batches."""
    batch_of = {task.key: batch.name for batch in before for task in batch.tasks}
    waiting = {task.key: task for task in tasks}

    def batch(its_tasks: list[Task], done: Path | None) -> Batch:
        needs = sorted({batch_of[key] for task in its_tasks for key in task.needs})
        return Batch(fingerprint(step, sorted(task.key for task in its_tasks), needs), its_tasks, needs, done)

    earlier = []
    for output in sorted((folder.work / step).glob("*")):
        if its_tasks := [waiting.pop(key) for key in _finished(folder, output) if key in waiting]:
            earlier.append(batch(its_tasks, output))
    return earlier + [batch(its_tasks, None) for its_tasks in cut(list(waiting.values()))]


def held_tasks(folder: Folder, output: Path) -> dict[str, Any]:
    """An output's index, by task. One that has left the batch is void: its tree files may be another task's now."""
    tasks = read_json(folder.batch(output.name)).get("tasks", ())
    return {key: entry for key, entry in read_index(output).items() if key in tasks}


def _finished(folder: Folder, output: Path) -> list[str]:
    """The keys of an output's tasks, but for those that have lost a tree file or a part of one."""
    return [key for key, entry in held_tasks(folder, output).items() if folder.has_sizes(entry.get("sizes", {}))]


def nothing_is_lost(folder: Folder, planned: Mapping[str, Iterable[str]]) -> bool:
    """Whether the planned batches' files are whole. Snakemake makes a missing output when a job needs it."""
    for step, names in planned.items():
        # These list the trees, so a complete run cannot be checked without them.
        must_exist = step == "exported" and folder.record.exists()
        for name in names:
            tasks, output = read_json(folder.batch(name)).get("tasks"), folder.work / step / name
            if not tasks or ((must_exist or output.exists()) and len(_finished(folder, output)) < len(tasks)):
                return False
    return True


def cut_compounds(tasks: Sequence[Task], batch_size: int, slots: int) -> list[list[Task]]:
    """Equal batches of at most ``batch_size``, as many as keep ``slots`` jobs at a time busy to the end.

    Those that run together are dealt their tasks by weight, so that they end together. They take neighbors in the
    input, and keep its order, so that a job reads few archives and one at a time.
    """
    fewest = math.ceil(len(tasks) / batch_size)
    count = max(fewest, min(math.ceil(fewest / slots) * slots, len(tasks) // _SMALLEST_SPLIT))
    batches = []
    for first in range(0, count, slots):
        together = min(slots, count - first)
        positions = range(len(tasks) * first // count, len(tasks) * (first + together) // count)
        by_weight = sorted(positions, key=lambda at: tasks[at].weight)
        batches += [[tasks[at] for at in sorted(by_weight[hand::together])] for hand in range(together)]
    return batches


def cut_experiments(tasks: Sequence[Task], batch_size: int, slots: int) -> list[list[Task]]:
    """A job for each experiment, unless there are many small ones. A task's weight is its number of compounds."""
    small = [task for task in tasks if task.weight < _LARGE_EXPERIMENT]
    if len(small) <= _FEW_EXPERIMENTS:
        return [[task] for task in tasks]
    to_a_job = max(1, int(batch_size * len(small) / sum(task.weight for task in small)))
    return [[task] for task in tasks if task.weight >= _LARGE_EXPERIMENT] + cut_compounds(small, to_a_job, slots)
