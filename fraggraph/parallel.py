"""Spreading a loop over processes."""

import multiprocessing
import os
import threading
from collections.abc import Callable
from concurrent.futures import ProcessPoolExecutor
from concurrent.futures.process import BrokenProcessPool
from functools import partial
from typing import Any, TypeVar

from threadpoolctl import threadpool_limits

from fraggraph.errors import FraggraphError
from fraggraph.process import prepare_process

_MOST_WORKERS = 61  # that Windows can wait for

_Shared = TypeVar("_Shared")
_Result = TypeVar("_Result")
_task: list[Callable[[int], Any]] = []


def spread(task: Callable[[_Shared, int], _Result], shared: _Shared, count: int, cores: int) -> list[_Result]:
    """``[task(shared, i) for i in range(count)]``, on up to ``cores`` processes of one thread each.

    Workers are spawned on every system. So ``task`` must be a module's own function, ``shared`` is pickled once for
    each worker, and a script that calls this needs ``if __name__ == "__main__"``.
    """
    workers = min(cores, count, _MOST_WORKERS)
    if workers <= 1:
        with threadpool_limits(1):
            return [task(shared, position) for position in range(count)]
    try:
        with ProcessPoolExecutor(workers, multiprocessing.get_context("spawn"), _start, (task, shared)) as pool:
            return list(pool.map(_run, range(count), chunksize=max(1, min(64, count // (4 * workers)))))
    except BrokenProcessPool:
        raise FraggraphError("a worker process ended early, perhaps for lack of memory; try fewer cores") from None


def _start(task: Callable[[Any, int], Any], shared: Any) -> None:
    """Prepare a worker: keep its task, hold its libraries to one thread, and have it end with its parent."""
    _task[:] = [partial(task, shared)]
    prepare_process()
    # For the libraries that have loaded already.
    threadpool_limits(1)
    threading.Thread(target=_exit_with_parent, daemon=True).start()


def _exit_with_parent() -> None:
    """The workers of a killed process would otherwise wait for tasks forever."""
    if parent := multiprocessing.parent_process():
        parent.join()
        os._exit(1)


def _run(position: int) -> Any:
    return _task[0](position)
