"""``fraggraph run``: the workflow, from anywhere. Snakemake runs in this process, with the results as its folder."""

import argparse
import io
import json
import os
import re
import runpy
import shutil
import sys
import tempfile
import time
from collections.abc import Iterator
from contextlib import contextmanager, nullcontext, redirect_stderr, suppress
from pathlib import Path
from typing import Any

from fraggraph.cli.example import quoted
from fraggraph.cli.progress import Display, duration
from fraggraph.errors import FraggraphError
from fraggraph.pipeline import SNAKEFILE, bundle, command_line
from fraggraph.pipeline.compiled import ensure_cache_home
from fraggraph.pipeline.config import Config, check_config, parse_entries, read_yaml
from fraggraph.pipeline.folder import Folder, read_json
from fraggraph.pipeline.own_files import check_can_be_a_folder
from fraggraph.pipeline.run import Refusal

_LONGEST_ON_WINDOWS = 200


def add_arguments(parser: argparse.ArgumentParser) -> None:
    parser.add_argument("spectra", metavar="SPECTRA", help="a folder of spectra, or one file")
    parser.add_argument("-o", "--output", metavar="RESULTS", help="the results folder (default: results)")
    parser.add_argument("-c", "--cores", metavar="N", help="cores to use (default: all)")
    parser.add_argument("--samples", metavar="SHEET", help="a sample sheet")
    parser.add_argument(
        "-C", "--config", metavar="KEY=VALUE", nargs="+", action="extend", default=[], help="settings, such as ppm=5"
    )
    parser.add_argument("--slurm", action="store_true", help="submit the jobs to Slurm")
    parser.epilog = "Snakemake's own flags may follow, such as --dry-run, --configfile FILE or --verbose."
    parser.set_defaults(passed_on=[])


def run(args: argparse.Namespace) -> int:
    """The exit status is 1 if a job failed or no compound could be annotated."""
    started = time.monotonic()
    ensure_cache_home()
    flags = [*(_slurm_profile() if args.slurm else ()), *args.passed_on]
    flags += ["--cores", args.cores] if args.cores else []
    options = _read_flags(flags)
    config = _config(args, options)
    folder = Folder(config.results)
    only_looks = command_line.only_looks(options)
    is_quiet = not (only_looks or options.verbose or options.printshellcmds) and options.quiet is None
    folder.refusal.unlink(missing_ok=True)
    before = folder.record.exists() and folder.record.stat().st_mtime_ns

    # Left to itself, Snakemake would prefer a profile that the current folder has for another workflow.
    words = ["--workflow-profile", str(bundle.DEFAULT_PROFILE), *flags]
    if options.cores is None and options.jobs is None:
        words += ["--cores", str(_usable_cores())]
    said = io.StringIO()
    with _working_folder(config) as (directory, path), _progress_only(folder, said) if is_quiet else nullcontext():
        # Of a flag that is given twice, the last counts.
        ours = ["--configfile", str(path), "--directory", str(directory), "--snakefile", SNAKEFILE]
        succeeded = _snakemake([*words, *ours])
    if only_looks:
        return 0 if succeeded else 1
    shown = Path(args.output or config.results)
    with suppress(ValueError):
        shown = Path(args.output or os.path.relpath(folder.root))
    if not succeeded:
        if is_quiet and (refusal := read_json(folder.refusal)):
            raise FraggraphError(refusal["reason"])
        advice = "fraggraph: the run has stopped. Once the cause is mended, the same command resumes it."
        print(*_causes(said.getvalue()), advice, sep="\n", file=sys.stderr)
        return 1
    if not (record := read_json(folder.record)):
        return 0
    is_new = before != folder.record.stat().st_mtime_ns
    print(_closing_words(record, shown, time.monotonic() - started if is_new else None))
    return 0 if record["counts"].get("ok") else 1


def _read_flags(words: list[str]) -> argparse.Namespace:
    """The flags as Snakemake will understand them, with those of a profile. A wrong one raises ``FraggraphError``."""
    from snakemake.cli import get_argument_parser

    # Snakemake answers a wrong flag with pages of usage.
    with redirect_stderr(io.StringIO()) as said:
        try:
            options: argparse.Namespace = get_argument_parser().parse_args(words)
            if options.profile and options.profile != ["none"]:
                options = get_argument_parser(profiles=options.profile).parse_args(words)
        except SystemExit as stop:
            if not stop.code:
                raise
            raise FraggraphError(" ".join(said.getvalue().rpartition("error: ")[2].split())) from None
        except Exception as error:
            raise FraggraphError(" ".join(str(error).split())) from None
    if options.directory:
        raise FraggraphError("--directory cannot be used here; name the results folder with -o")
    return options


def _snakemake(words: list[str]) -> bool:
    """Run the ``snakemake`` command in this process, and say whether it has succeeded."""
    own, sys.argv = sys.argv, ["snakemake", *words]
    try:
        runpy.run_module("snakemake", run_name="__main__")
    except Refusal as refusal:
        raise FraggraphError(refusal.reason) from None
    except SystemExit as stop:
        return not stop.code
    finally:
        sys.argv = own
    return True


def _usable_cores() -> int:
    return len(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else os.cpu_count() or 1


def _slurm_profile() -> list[str]:
    from importlib.util import find_spec

    if not find_spec("snakemake_executor_plugin_slurm"):
        raise FraggraphError("--slurm needs a plugin: pip install snakemake-executor-plugin-slurm")
    if not shutil.which("sbatch"):
        raise FraggraphError("--slurm needs Slurm's sbatch on the PATH; run this on a cluster's login node")
    return ["--profile", str(bundle.SLURM_PROFILE)]


def _config(args: argparse.Namespace, options: argparse.Namespace) -> Config:
    """Resolved here, because relative paths are meant from the user's folder and not from Snakemake's."""
    keys = read_yaml(bundle.DEFAULTS)
    for path in options.configfile or ():
        keys |= read_yaml(Path(path))
    keys |= parse_entries(args.config)
    named = {"spectra": args.spectra, "results": args.output, "samples": args.samples}
    config = check_config(keys | {key: value for key, value in named.items() if value is not None})
    check_can_be_a_folder(Path(config.results))
    return config


@contextmanager
def _working_folder(config: Config) -> Iterator[tuple[Path, Path]]:
    """Snakemake's folder, and a config file that cluster nodes can see. Folders made only for it are removed again."""
    # Windows starts no process in a folder with a long path.
    if sys.platform == "win32" and len(config.results) > _LONGEST_ON_WINDOWS:
        with tempfile.TemporaryDirectory(prefix="fraggraph-", ignore_cleanup_errors=True) as name:
            (file := Path(name, "config.json")).write_text(json.dumps(config.to_dict()), encoding="utf-8")
            yield Path(name), file
        return
    state = Path(config.results, ".snakemake")
    made = [path for path in (state, *state.parents) if not path.exists()]
    state.mkdir(parents=True, exist_ok=True)
    file = state / f"config-{os.getpid()}.json"
    try:
        file.write_text(json.dumps(config.to_dict() | {"results": "."}), encoding="utf-8")
        yield state.parent, file
    finally:
        file.unlink(missing_ok=True)
        if made and not Folder(config.results).work.exists():
            shutil.rmtree(state, ignore_errors=True)
            for path in made[1:]:
                with suppress(OSError):
                    path.rmdir()


@contextmanager
def _progress_only(folder: Folder, said: io.StringIO) -> Iterator[None]:
    """Show the progress, and keep what Snakemake says. Its own --quiet would drop errors, from its log file as well."""
    with Display(folder, sys.stderr), redirect_stderr(said):
        yield


def _causes(said: str) -> list[str]:
    """Why a run has stopped: as its failed jobs have told, or else in Snakemake's words, such as a cluster's."""
    if told := re.findall(r"^fraggraph: .*", said, re.MULTILINE):
        return told
    errors = re.findall(r"^(?:Error in |[\w.]+(?:Error|Exception)\b).*(?:\n(?!\[|Traceback).+)*", said, re.MULTILINE)
    return list(dict.fromkeys(errors)) or said.splitlines()[-1:]


def _closing_words(record: dict[str, Any], results: Path, seconds: float | None) -> str:
    """The summary that ends a run, from its ``run.json``. ``seconds`` is None if there was nothing to do."""
    total, counts = record["compounds"], record["counts"]
    when = "; nothing has changed since the last run" if seconds is None else f" in {duration(seconds)}"
    lines = [f"{total} of {total} compounds done{when}", *(f"{count:>8} {status}" for status, count in counts.items())]
    lines += [f"Note: {note}" for note in record["notes"]]
    if skipped := record["skipped"]:
        lines.append(f"Files skipped: {len(skipped)}; {results / 'run.json'} says why.")
    if not counts.get("ok"):
        lines.append("No compound could be annotated.")
    reasons = ", with a reason for each that is not ok" if set(counts) != {"ok"} else ""
    lines.append(f"Table:   {quoted(results / 'compounds.tsv')}{reasons}")
    lines.append(f"Report:  {quoted(results / 'report.html')}")
    return "\n".join(lines)
