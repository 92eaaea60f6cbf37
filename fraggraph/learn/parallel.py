"""Spreading a loop over processes."""

import multiprocessing
from collections.abc import Callable
from concurrent.futures import ProcessPoolExecutor
from typing import Any, TypeVar

_Result = TypeVar("_Result")
_task: list[Callable[[int], Any]] = []


def each(task: Callable[[int], _Result], count: int, cores: int) -> list[_Result]:
    """``[task(0), task(1), ...]``. The workers are forked, so the task and what it reads are not copied."""
    if cores <= 1 or count <= 1:
        return [task(position) for position in range(count)]
    _task[:] = [task]
    with ProcessPoolExecutor(cores, multiprocessing.get_context("fork")) as pool:
        return list(pool.map(_run, range(count), chunksize=max(1, min(64, count // (4 * cores)))))


def _run(position: int) -> Any:
    return _task[0](position)
