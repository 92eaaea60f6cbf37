"""``fraggraph example``: copy out the simulated spectra."""

import argparse
import shlex
import subprocess
import sys
from pathlib import Path

from fraggraph.errors import FraggraphError
from fraggraph.pipeline.bundle import DATA


def add_arguments(parser: argparse.ArgumentParser) -> None:
    parser.add_argument("folder", metavar="FOLDER", nargs="?", default="example", help="where to (default: example)")


def run(args: argparse.Namespace) -> int:
    """Copy the example's files. Nothing is overwritten."""
    folder = Path(args.folder)
    contents = {folder / source.name: source.read_bytes() for source in sorted((DATA / "example").iterdir())}
    for path, content in contents.items():
        if path.exists() and path.read_bytes() != content:
            raise FraggraphError(f"{path} exists and differs from the example; choose another folder")
    folder.mkdir(parents=True, exist_ok=True)
    for path, content in contents.items():
        if not path.exists():
            path.write_bytes(content)
    print(f"Copied {len(contents)} files of a simulated experiment to {folder}. Annotate them with:")
    table, sheet = quoted(folder / "simulated_quant.csv"), quoted(folder / "simulated_runs.csv")
    print(f"  fraggraph run {quoted(folder)} -o results --config feature_table={table} runs={sheet}")
    return 0


def quoted(path: Path) -> str:
    """The path, quoted as this system's shell needs it."""
    return subprocess.list2cmdline([path]) if sys.platform == "win32" else shlex.quote(str(path))
