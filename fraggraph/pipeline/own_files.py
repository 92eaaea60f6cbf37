"""Which files of a results folder are fraggraph's. It lists a name before it writes there, and touches no other."""

import csv
import os
import re
from collections.abc import Iterable
from contextlib import suppress
from pathlib import Path

from fraggraph.errors import FraggraphError
from fraggraph.pipeline.config import Config
from fraggraph.pipeline.folder import Folder, as_json, read_json
from fraggraph.windows import real_path

_INSIDE_THE_FOLDER = re.compile(r"(/(?!\.\.(/|$))[^/\\:]+)+")
_BATCH_LOG = re.compile(r"[0-9a-f]{16}\.log")
# What the releases wrote whose run.json does not list it: the first, and the one that added linking.
_BEFORE_LINKING = {"compounds.tsv", "candidates.tsv", "fragments.tsv", "annotated.mgf", "run.json", "report.html"}
_BEFORE_LINKING |= {f"logs/{rule}.log" for rule in ("request", "ingest", "summarize", "report")}
_WITH_LINKING = _BEFORE_LINKING | {"molecules.tsv", "logs/compile.log"}


def compound_files(tree: str, with_graphs: bool = True) -> list[str]:
    """From a compound's ``trees/SAMPLE/ID``: the names of its JSON, its TSV and its graphs."""
    return [f"{tree}.json", f"{tree}.tsv", *[f"graphs/{tree.removeprefix('trees/')}.jsonl.gz"] * with_graphs]


def batch_logs(folder: Folder) -> list[Path]:
    """These need no list: their names tell them from a user's files."""
    return [path for path in folder.root.glob("logs/*/*") if _BATCH_LOG.fullmatch(path.name)]


def own_files(folder: Folder) -> set[str]:
    """The names that runs have taken. A list from elsewhere cannot name what lies outside the folder."""
    names = read_json(folder.own_files).get("files") or _without_a_list(folder)
    return {name for name in names if _INSIDE_THE_FOLDER.fullmatch(f"/{name}")}


def check_results_folder(config: Config, outputs: list[str]) -> None:
    """Refuse a folder in which the run would overwrite its own input, or files that it did not write."""
    folder = Folder(real_path(config.results))
    for needed in (folder.root, folder.root / "logs", folder.root / "trees"):
        check_can_be_a_folder(needed)
    written = [*map(folder.file, outputs), folder.work]
    for key, path in ({"spectra": Path(config.spectra)} | config.named_files()).items():
        if any(map(real_path(path).is_relative_to, written)):
            raise FraggraphError(f"{key}: the run would overwrite {path}; choose another results folder")
    check_free(folder, outputs)


def check_can_be_a_folder(path: Path) -> None:
    if not (nearest := next(one for one in (path, *path.parents) if one.exists())).is_dir():
        raise FraggraphError(f"results: {nearest} cannot be a folder, since a file is in the way")


def check_free(folder: Folder, names: Iterable[str]) -> None:
    """Raise ``FraggraphError`` if a file of the user's has one of the names."""
    own = own_files(folder)
    by_folded = {name.casefold(): name for name in own}
    for name in sorted(set(names) - own):
        if os.path.lexists(path := folder.file(name)):
            # Where the file system is blind to case, this may be our own file under an earlier spelling.
            with suppress(KeyError, OSError):
                if path.samefile(folder.file(by_folded[name.casefold()])):
                    continue
            raise FraggraphError(
                f"results: {os.path.abspath(path)} was not written by fraggraph; move it, or choose another folder"
            )


def set_own_files(folder: Folder, names: set[str]) -> None:
    """Make these the run's names, and delete its files of other names. A kill at any step loses track of none."""
    for name in own_files(folder) - names:
        folder.delete(folder.file(name))
    folder.write(folder.own_files, as_json({"files": sorted(names)}))


def _without_a_list(folder: Folder) -> set[str]:
    """For a folder of the first release, and for one that was handed on without ``.fraggraph``."""
    record = read_json(folder.record)
    requests = [read_json(path) for path in folder.requests.glob("*.json")]
    if not requests and "fraggraph" not in record.get("versions", ()):
        return set()
    batches = [read_json(path) for path in folder.batches.glob("*.json")]
    trees = {f"trees/{member[-1]}" for batch in batches for member in batch.get("members", ())}
    with suppress(OSError, csv.Error), open(folder.file("compounds.tsv"), encoding="utf-8", errors="replace") as file:
        trees |= {row["tree"].removesuffix(".json") for row in csv.DictReader(file, delimiter="\t") if row.get("tree")}
    configs = [record.get("settings", {}), *(request.get("config", {}) for request in requests)]
    of_the_run = record.get("outputs") or (_WITH_LINKING if any("link" in one for one in configs) else _BEFORE_LINKING)
    with_graphs = any(config.get("keep_graphs") for config in configs)
    return {*of_the_run, *(name for tree in trees for name in compound_files(tree, with_graphs))}
