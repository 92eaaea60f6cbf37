"""How far a run is: jobs leave their counts in the results folder, and ``fraggraph run`` adds them up."""

import threading
import time
from contextlib import suppress
from typing import Self, TextIO

from fraggraph.pipeline.folder import BATCH_STAGES, Folder, read_json

# Each stage's usual share of a compound's time.
_SHARES = dict(zip(BATCH_STAGES, (0.55, 0.1, 0.25, 0.1), strict=True))
_SECONDS_BETWEEN_LINES = 10
_COMPOUNDS_TO_LEARN_THE_PACE = 20


class Counting:
    """A job's count of compounds, written at most once a second."""

    def __init__(self, folder: Folder, stage: str, batch: str) -> None:
        self._folder, self._stage, self._batch = folder, stage, batch
        self._written = -1.0

    def reach(self, count: int) -> None:
        if time.monotonic() - self._written > 1:
            self._written = time.monotonic()
            progress = {"stage": self._stage, "count": count}
            self._folder.write_json(self._folder.progress(self._batch), progress, sync=False)


def compounds_done(folder: Folder, batches: dict[str, int]) -> float:
    """A compound that has passed some of the stages counts in part."""
    done = 0.0
    for name, size in batches.items():
        if folder.receipt(name).exists():
            done += size
        elif progress := read_json(folder.progress(name)):
            passed = BATCH_STAGES[: BATCH_STAGES.index(progress["stage"])]
            done += size * sum(_SHARES[stage] for stage in passed) + progress["count"] * _SHARES[progress["stage"]]
    return done


def duration(seconds: float) -> str:
    if seconds < 90:
        return f"{max(1, round(seconds))} s"
    return f"{seconds / 60:.0f} min" if seconds < 5400 else f"{seconds / 3600:.1f} h"


class Display:
    """Shows the progress while its block runs: in place on a terminal, else as a line now and then."""

    def __init__(self, folder: Folder, stream: TextIO) -> None:
        self._folder, self._stream = folder, stream
        self._stop = threading.Event()
        self._thread = threading.Thread(target=self._watch, daemon=True)
        self._plan_time = 0
        self._batches: dict[str, int] = {}
        self._first: tuple[float, float] | None = None
        self._at_start: float | None = None

    def __enter__(self) -> Self:
        self._thread.start()
        return self

    def __exit__(self, *_: object) -> None:
        self._stop.set()
        self._thread.join()
        if self._stream.isatty():
            print("\r\033[K", end="", file=self._stream, flush=True)

    def line(self, now: float) -> str | None:
        """None while there is nothing to count."""
        if (plan_time := self._folder.plan.stat().st_mtime_ns) != self._plan_time:
            self._plan_time, self._batches = plan_time, read_json(self._folder.plan).get("batches", {})
            self._first = self._at_start = None
        done, total = compounds_done(self._folder, self._batches), sum(self._batches.values())
        if self._folder.record.exists() or not total:
            return None
        if self._at_start is None:
            self._at_start = done
        # The clock starts with the first compound, so that compiling and waiting in a queue do not count.
        if self._first is None and done > self._at_start:
            self._first = now, done
        text = f"{int(done)} of {total} compounds done"
        if done >= total:
            return f"{text}, writing the tables and the report"
        if self._folder.compiling.exists():
            return f"{text}, compiling first (a minute or two, once for this install)"
        if self._first is None or done - self._first[1] < min(_COMPOUNDS_TO_LEARN_THE_PACE, total / 5):
            return f"{text}, time left not yet known"
        return f"{text}, about {duration((total - done) * (now - self._first[0]) / (done - self._first[1]))} left"

    def _watch(self) -> None:
        shown, shown_at = "", -float(_SECONDS_BETWEEN_LINES)
        while not self._stop.wait(0.5):
            now = time.monotonic()
            # Jobs replace and delete these files at any time.
            with suppress(OSError):
                if (line := self.line(now)) is None or line == shown:
                    continue
                if self._stream.isatty():
                    print(f"\r\033[K{line}\r", end="", file=self._stream, flush=True)
                elif now - shown_at >= _SECONDS_BETWEEN_LINES or ("about" in line and "about" not in shown):
                    print(line, file=self._stream, flush=True)
                else:
                    continue
                shown, shown_at = line, now
