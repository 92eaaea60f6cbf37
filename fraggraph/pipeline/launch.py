"""Starting a job's command and waiting for it. However it ends, its log says why."""

import os
import shlex
import signal
import subprocess
import sys
from contextlib import suppress
from pathlib import Path

from fraggraph.pipeline.folder import Folder, as_json
from fraggraph.pipeline.provenance import fingerprint

COMMAND = (sys.executable, "-P", str(Path(__file__).with_name("__main__.py")))
# Characters. The shell of Windows takes 8,191.
_LONGEST_ARGUMENTS = 7000
# Faults in native code. Any other end comes from outside, and must leave no trace in the results.
_CRASHES = ("SIGSEGV", "SIGBUS", "SIGABRT", "SIGFPE", "SIGILL")
_CRASHES_ON_WINDOWS = {
    **dict.fromkeys((0xC0000005, 0xC00000FD), "SIGSEGV"),
    **dict.fromkeys((3, 0xC0000374, 0xC0000409), "SIGABRT"),
    0xC000001D: "SIGILL",
    0xC0000094: "SIGFPE",
}


def launch(folder: Folder, rule: str, batch: str, arguments: list[str], log: Path) -> None:
    """Run the job, or raise ``ChildProcessError``. After a crash it starts again, and declines that compound."""
    if sum(map(len, arguments)) > _LONGEST_ARGUMENTS:
        listed = folder.work / "arguments" / fingerprint(arguments)
        folder.write(listed, "\n".join(arguments).encode())
        arguments = [f"@{listed}"]
    command = [*COMMAND, rule, "--results", str(folder.root), *(["--batch", batch] if batch else []), *arguments]
    progress, crashed = folder.progress(rule, batch), dict[str, str]()
    while True:
        progress.unlink(missing_ok=True)
        declined = ["--crashed", *(f"{position}={cause}" for position, cause in crashed.items())] if crashed else []
        status, said = _run([*command, *declined], log)
        if status == 0:
            return
        ending = _ending(status)
        position = progress.read_text() if progress.exists() else ""
        if ending not in _CRASHES or not position or position in crashed:
            break
        crashed[position] = ending
    reason = said.splitlines()[-1] if said and status in (1, 2) else f"the job was ended by {ending}"
    if ending == "SIGKILL":
        reason += ", as when the system runs out of memory; use fewer cores, or ask the cluster for more memory"
    # The disk may be full.
    with suppress(OSError), open(log, "a", encoding="utf-8") as file:
        print(f"{rule} has failed: {reason}", file=file)
        if status == 2:
            folder.write(folder.refusal, as_json({"reason": reason}))
    print(f"fraggraph: {rule}: {reason}; see {log}", file=sys.stderr)
    raise ChildProcessError(reason)


def _run(command: list[str], log: Path) -> tuple[int, str]:
    """The exit status and the standard error. No shell is in between, so the quotes are for the log alone."""
    with suppress(OSError), open(log, "a", encoding="utf-8", errors="surrogateescape") as file:
        print(subprocess.list2cmdline(command) if sys.platform == "win32" else shlex.join(command), file=file)
    with open(log, "ab", buffering=0) as raw:
        done = subprocess.run([*command, "--exit-with", str(os.getpid())], stdout=raw, stderr=subprocess.PIPE)
        with suppress(OSError):
            raw.write(done.stderr)
    return done.returncode, done.stderr.decode(errors="replace").strip()


def _ending(status: int) -> str:
    if sys.platform == "win32":
        return _CRASHES_ON_WINDOWS.get(status, f"status {status:#x}")
    return signal.Signals(-status).name if status < 0 else f"status {status}"
