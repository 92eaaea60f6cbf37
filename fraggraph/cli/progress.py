"""How far a run is: jobs leave their counts in the results folder, and ``fraggraph run`` adds them up."""

import threading
import time
from contextlib import suppress
from typing import Any, Self, TextIO

from fraggraph.pipeline.folder import Folder, read_json

# The usual share of a compound's time, for the rules that have much of it, by the step that they work on.
_SHARES = {
    "shortlists": {"rank": 0.5},
    "exported": {"build_graphs": 0.2, "kernelize": 0.08, "solve": 0.12, "export": 0.1},
}
_SECONDS_BETWEEN_LINES = 10
# A line is overwritten with spaces, since older Windows consoles know no escape codes.
_WIDTH = 79
_COMPOUNDS_TO_LEARN_THE_PACE = 20


def compounds_done(folder: Folder, plan: dict[str, Any]) -> float:
    """A compound that has passed some of the rules counts in part."""
    done = 0.0
    for step, shares in _SHARES.items():
        for batch in plan["batches"][step]:
            is_finished = (folder.work / step / batch).exists()
            for rule, share in shares.items():
                with suppress(FileNotFoundError):
                    count = plan["sizes"][batch] if is_finished else int(folder.progress(rule, batch).read_bytes())
                    done += share * count
    return round(done, 6)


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
        self._plan: dict[str, Any] = {}
        self._first: tuple[float, float] | None = None
        self._at_start: float | None = None

    def __enter__(self) -> Self:
        self._thread.start()
        return self

    def __exit__(self, *_: object) -> None:
        self._stop.set()
        self._thread.join()
        if self._stream.isatty():
            print(f"\r{'':{_WIDTH}}\r", end="", file=self._stream, flush=True)

    def line(self, now: float) -> str | None:
        """None while there is nothing to count."""
        if (plan_time := self._folder.plan.stat().st_mtime_ns) != self._plan_time:
            self._plan_time, self._plan = plan_time, read_json(self._folder.plan)
            self._first = self._at_start = None
        if self._folder.record.exists() or "shortlists" not in self._plan.get("batches", ()):
            return None
        done, total = compounds_done(self._folder, self._plan), len(self._plan["compounds"])
        if self._at_start is None:
            self._at_start = done
        # The clock starts with the first compound, so that compiling and waiting in a queue do not count.
        if self._first is None and done > self._at_start:
            self._first = now, done
        text = f"{int(done)} of {total} compounds done"
        if done >= total:
            return f"{text}, writing the tables and the report"
        if any(self._folder.partial.glob("*.compiling")):
            return f"{text}, compiling first (once for this install)"
        if self._first is None or done - self._first[1] < min(_COMPOUNDS_TO_LEARN_THE_PACE, total / 5):
            return f"{text}, time left not yet known"
        return f"{text}, about {duration((total - done) * (now - self._first[0]) / (done - self._first[1]))} left"

    def _watch(self) -> None:
        """Print the progress whenever it has changed, until the block ends."""
        shown, shown_at = "", -float(_SECONDS_BETWEEN_LINES)
        while not self._stop.wait(0.5):
            now = time.monotonic()
            # Jobs replace and delete these files at any time.
            with suppress(OSError, ValueError):
                if (line := self.line(now)) is None or line == shown:
                    continue
                if self._stream.isatty():
                    print(f"\r{line:{_WIDTH}}\r", end="", file=self._stream, flush=True)
                elif now - shown_at >= _SECONDS_BETWEEN_LINES or ("about" in line and "about" not in shown):
                    print(line, file=self._stream, flush=True)
                else:
                    continue
                shown, shown_at = line, now
