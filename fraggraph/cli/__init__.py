"""The ``fraggraph`` command. Each subcommand is a module with ``add_arguments(parser)`` and ``run(args) -> int``."""

import argparse
import errno
import glob
import importlib
import io
import os
import sys
from collections.abc import Sequence

from fraggraph.errors import FraggraphError
from fraggraph.process import prepare_process
from fraggraph.version import __version__

_WINDOWS = sys.platform == "win32"

COMMANDS = {
    "run": "annotate a folder of spectra",
    "inspect": "show what would be read from a file or folder",
    "example": "copy out the simulated example spectra",
    "draw": "draw a tree, a spectrum or a molecule's family as SVG, PNG or PDF",
    "export": "write trees, a network, mzTab-M or your feature table for other tools",
    "explain": "show the terms of a compound's scores, and why a formula was not first",
    "train": "fit a model on spectra of known formulas",
    "evaluate": "measure accuracy on spectra of known formulas",
    "solve": "solve Maximum Colorful Arborescence on plain graphs",
}


def main(argv: Sequence[str] | None = None) -> int:
    """Run one subcommand and return its exit status."""
    _prepare_streams()
    prepare_process()
    words = _expand_wildcards(sys.argv[1:]) if argv is None else list(argv)
    parser = argparse.ArgumentParser(prog="fraggraph", description="Formulas and fragmentation trees from MS/MS.")
    parser.add_argument("--version", action="version", version=f"fraggraph {__version__}")
    commands = parser.add_subparsers(dest="command", required=True, metavar="COMMAND")
    for name, summary in COMMANDS.items():
        command = commands.add_parser(name, help=summary, description=summary, allow_abbrev=False)
        # Imports are dear, so only the chosen command is loaded.
        if words[:1] == [name]:
            module = importlib.import_module(f"fraggraph.cli.{name}")
            module.add_arguments(command)
    args, unknown = parser.parse_known_args(words)
    # A command that hands flags on to another program says so by a default for `passed_on`.
    if unknown and not hasattr(args, "passed_on"):
        parser.error(f"unrecognized arguments: {' '.join(unknown)}")
    args.passed_on = unknown
    try:
        status = int(module.run(args))
        # Here, since at exit a closed pipe would be reported with a traceback.
        sys.stdout.flush()
        return status
    except (FraggraphError, OSError) as error:
        if _reader_left(error):
            os.dup2(os.open(os.devnull, os.O_WRONLY), sys.stdout.fileno())
            return 1
        print(f"fraggraph: {error}", file=sys.stderr)
        return 2
    except KeyboardInterrupt:
        return 130


def _prepare_streams() -> None:
    """No name stops a command. A Windows console takes all of Unicode, but a pipe or file would get a code page."""
    for stream in (sys.stdout, sys.stderr):
        if isinstance(stream, io.TextIOWrapper):
            as_utf8 = _WINDOWS and "PYTHONIOENCODING" not in os.environ
            stream.reconfigure(encoding="utf-8" if as_utf8 else None, errors="backslashreplace")


def _expand_wildcards(words: list[str]) -> list[str]:
    """Windows's shells leave ``*.mgf`` to the program. No file's name holds a ``*`` there, but many a ``[``."""
    expanded = []
    for word in words:
        matches = sorted(glob.glob(word.replace("[", "[[]"))) if _WINDOWS and "*" in word else []
        expanded += matches or [word]
    return expanded


def _reader_left(error: Exception) -> bool:
    """Whether standard output was closed, as by ``head``. Windows calls that an invalid argument."""
    if _WINDOWS and isinstance(error, OSError) and error.errno == errno.EINVAL and error.filename is None:
        try:
            print(flush=True)
        except OSError:
            return True
    return isinstance(error, BrokenPipeError)
