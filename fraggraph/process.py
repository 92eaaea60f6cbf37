"""What fraggraph's own processes set for themselves. Importing the package sets none of it."""

import gc
import os
import sys
import threading
import time
from contextlib import suppress

from fraggraph.windows import allow_long_paths


def prepare_process() -> None:
    """Call this before NumPy loads, whose libraries would each start a thread for every core of the machine."""
    for pool in ("OMP", "OPENBLAS", "MKL", "NUMEXPR"):
        os.environ[f"{pool}_NUM_THREADS"] = "1"
    # Imports make objects by the hundred thousand, and collecting them again and again is a fifth of their cost.
    gc.set_threshold(100_000)
    allow_long_paths()


def exit_with(pid: int) -> None:
    """End this process soon after that one. A killed run's jobs would work on beside the next run's."""

    def watch() -> None:
        # Short jobs end before they have to load psutil.
        time.sleep(0.25)
        import psutil

        with suppress(psutil.NoSuchProcess):
            process = psutil.Process(pid)
            while process.is_running() and (sys.platform == "win32" or process.status() != psutil.STATUS_ZOMBIE):
                time.sleep(0.25)
        os._exit(1)

    threading.Thread(target=watch, daemon=True).start()
