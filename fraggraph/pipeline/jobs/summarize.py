"""Join the compounds' summary records into the tables, in the order of the input, and write ``run.json``."""

import logging
from collections.abc import Iterator
from datetime import UTC, datetime
from typing import Any

from fraggraph.pipeline.folder import as_json, read_json
from fraggraph.pipeline.job import Job
from fraggraph.pipeline.records import read_index
from fraggraph.spectra.study.design import StudyRun

log = logging.getLogger(__name__)


def run(job: Job) -> None:
    from fraggraph.export.summary import write_summary

    request, plan = read_json(job.input["request"][0]), job.plan
    experiments, notes = linked_experiments(job)
    statuses = write_summary(summary_records(job), job.output["compounds"].parent, experiments, study_runs(job))
    record = {
        "versions": request["software"],
        "settings": request["config"],
        **plan["named_files"],
        "compounds": statuses.total(),
        "counts": dict(statuses.most_common()),
        "started": request["started"],
        "finished": datetime.now(UTC).isoformat(timespec="seconds"),
        "host": request["host"],
        "notes": plan["notes"] + notes,
        "skipped": plan["skipped"],
        "inputs": plan["inputs"],
        "outputs": request["outputs"],
        "experiments": experiments,
        "instrument_peaks": plan["instrument_peaks"],
    }
    job.output["record"].write_bytes(as_json(record, indent=1))
    log.info("%d compounds: %s", statuses.total(), record["counts"])


def summary_records(job: Job) -> Iterator[bytes]:
    exported = job.records("exported")
    return (exported[key] for key in job.plan["compounds"])


def study_runs(job: Job) -> list[StudyRun]:
    return [StudyRun(*fields) for fields in job.plan["runs"]]


def linked_experiments(job: Job) -> tuple[list[dict[str, Any]], list[str]]:
    """What each experiment is made of and what it showed of itself, and the notes on linking."""
    found = {key: entry for path in job.input.get("verdicts", ()) for key, entry in read_index(path).items()}
    experiments = [described | found[key]["summary"] for key, described in job.plan["experiments"].items()]
    return experiments, [note for key in job.plan["experiments"] for note in found[key]["notes"]]
