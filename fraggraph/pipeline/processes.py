"""A job's processes: they end with the run, and a crash in native code costs one compound, not the job."""

import gc
import mmap
import os
import signal
import struct
import sys
import traceback
from collections.abc import Callable
from typing import NoReturn

from fraggraph.errors import FraggraphError

# Any other signal comes from outside, such as a kill for lack of memory, and must leave no trace in the results.
_FAULTS = (signal.SIGSEGV, signal.SIGBUS, signal.SIGABRT, signal.SIGFPE, signal.SIGILL)
_POSITION = struct.Struct("q")


def use_one_thread(unless_set: bool = False) -> None:
    """For the numerical libraries that load after this. Each would start a thread for every core of the machine."""
    for pool in ("OMP", "OPENBLAS", "MKL", "NUMEXPR"):
        if not (unless_set and f"{pool}_NUM_THREADS" in os.environ):
            os.environ[f"{pool}_NUM_THREADS"] = "1"


def collect_less_often() -> None:
    """Imports make objects by the hundred thousand, and collecting them again and again is a fifth of their cost."""
    gc.set_threshold(100_000)


def exit_with_parent() -> None:
    """End this process soon after its parent. A killed run's jobs would otherwise work on beside the next run's."""
    parent = os.getppid()

    def check(*_: object) -> None:
        if os.getppid() != parent:
            os._exit(1)

    signal.signal(signal.SIGALRM, check)
    signal.setitimer(signal.ITIMER_REAL, 0.25, 0.25)


def run_and_exit(work: Callable[[], object]) -> NoReturn:
    """A failure is one line on standard error, with its traceback in the log. Python's slow teardown is skipped."""
    status = 1
    try:
        exit_with_parent()
        work()
        sys.stdout.flush()
        status = 0
    except ChildProcessError:
        pass
    except Exception as error:
        plain = isinstance(error, FraggraphError | OSError)
        print(f"fraggraph: {error if plain else repr(error)}", file=sys.stderr, flush=True)
        traceback.print_exc(file=sys.stdout)
        sys.stdout.flush()
    finally:
        os._exit(status)


def for_each(count: int, work: Callable[[int], object], crashed: Callable[[int, str], object]) -> None:
    """Call ``work`` on each position, in a child. Where that crashes, call ``crashed`` and go on in a new child."""
    with mmap.mmap(-1, _POSITION.size) as current:

        def work_from(first: int) -> None:
            for position in range(first, count):
                _POSITION.pack_into(current, 0, position)
                work(position)

        start = 0
        while start < count:
            sys.stdout.flush()
            _POSITION.pack_into(current, 0, start)
            if (child := os.fork()) == 0:
                run_and_exit(lambda: work_from(start))  # noqa: B023
            status = os.waitstatus_to_exitcode(os.waitpid(child, 0)[1])
            if status == 0:
                return
            if status > 0:
                raise ChildProcessError
            if -status not in _FAULTS:
                raise FraggraphError(f"a job was ended by {signal.Signals(-status).name}, perhaps for lack of memory")
            (position,) = _POSITION.unpack_from(current)
            crashed(position, signal.Signals(-status).name)
            start = position + 1
