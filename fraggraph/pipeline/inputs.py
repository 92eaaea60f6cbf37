"""A run's input files, and whether the plan in the results folder was made of them."""

from pathlib import Path
from typing import Any

from fraggraph.errors import FraggraphError
from fraggraph.pipeline import provenance
from fraggraph.pipeline.batches import nothing_is_lost
from fraggraph.pipeline.config import Config
from fraggraph.pipeline.folder import Folder, read_json
from fraggraph.pipeline.records import read_index
from fraggraph.spectra.inputs import Inputs, find_inputs


def list_inputs(config: Config) -> Inputs:
    named = config.named_files()
    for key, path in named.items():
        if not path.is_file():
            raise FraggraphError(f"{key}: {path} does not exist or is not a file")
    return find_inputs(config.spectra, config.samples, named.values())


def listing_key(inputs: Inputs) -> str:
    """Names which files there are and how each is to be read, but not what they hold."""
    return provenance.fingerprint([vars(file) for file in inputs.files], inputs.skipped, inputs.notes)


def plan_holds(folder: Folder, request: str, asked: dict[str, Any], inputs: Inputs) -> bool:
    """Whether the plan is for the same settings, code and input, and nothing that was done for it has been lost."""
    plan, stored = read_json(folder.plan), read_json(folder.requests / f"{request}.json")
    checksums = provenance.read_checksums(folder)
    return (
        all(stored.get(key) == value for key, value in asked.items())
        and plan.get("request") == request
        and plan["listing"] == listing_key(inputs)
        and bool(checksums)
        and all(_is_unchanged(path, before) for path, before in checksums.items())
        and all(read_index(folder.spectra / name) for name in plan["spectra"])
        and folder.has_sizes(plan["copies"])
        and nothing_is_lost(folder, plan["batches"])
        and not any(_was_cut_short(folder, read_json(path)) for path in folder.sizes.glob("*"))
    )


def _is_unchanged(path: Path, before: provenance.Checksum) -> bool:
    # Another size settles it, which spares a login node from reading what `ingest` will read again.
    has_its_size = provenance.stamp(path)[:1] == before.stamp[:1]
    return has_its_size and provenance.checksum(path, before).sha256 == before.sha256


def _was_cut_short(folder: Folder, sizes: dict[str, int]) -> bool:
    """A table that is missing altogether, Snakemake makes again by itself."""
    return not folder.has_sizes({name: size for name, size in sizes.items() if folder.file(name).exists()})
