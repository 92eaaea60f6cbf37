"""The ``summarize`` and ``report`` jobs, which join the batches' records in the order of the input."""

import logging
from collections.abc import Iterator
from datetime import UTC, datetime
from pathlib import Path
from typing import Any

from fraggraph.pipeline.folder import Folder, read_json
from fraggraph.pipeline.records import Records, read_facts

log = logging.getLogger(__name__)


def summarize(
    folder: Folder, request: Path, plan: Path, verdicts: list[Path], exported: list[Path], record: Path, **tables: Path
) -> None:
    """The ``record`` comes last, so a folder that has it is complete."""
    from fraggraph.export.summary import write_summary

    asked, planned = read_json(request), read_json(plan)
    with folder.scratch() as partial:
        partial.mkdir()
        statuses = write_summary(_records(planned, exported), partial)
        for table in tables.values():
            folder.publish(partial / table.name, table)
    experiments, notes = _experiments(planned, verdicts)
    document = {
        "versions": asked["software"],
        "settings": asked["config"],
        **asked["files"],
        "compounds": statuses.total(),
        "counts": dict(statuses.most_common()),
        "started": asked["started"],
        "finished": datetime.now(UTC).isoformat(timespec="seconds"),
        "host": asked["host"],
        "notes": planned["notes"] + notes,
        "skipped": planned["skipped"],
        "inputs": planned["inputs"],
        "experiments": experiments,
    }
    folder.write_json(record, document, indent=1)
    log.info("%d compounds: %s", statuses.total(), document["counts"])


def report(folder: Folder, request: Path, plan: Path, verdicts: list[Path], exported: list[Path], output: Path) -> None:
    from fraggraph.export.report.html import write_report

    planned, config = read_json(plan), read_json(request)["config"]
    with folder.scratch() as partial:
        write_report(_records(planned, exported), partial, config, experiments=_experiments(planned, verdicts)[0])
        folder.publish(partial, output)
    log.info("wrote %s", output)


def _records(plan: dict[str, Any], exported: list[Path]) -> Iterator[bytes]:
    stored = Records(exported)
    return (stored[key] for key in plan["compounds"])


def _experiments(plan: dict[str, Any], verdicts: list[Path]) -> tuple[list[dict[str, Any]], list[str]]:
    """What each experiment is made of and what it showed of itself, and the notes on linking."""
    facts = {key: one for path in verdicts for key, one in (read_facts(path) or {}).items()}
    experiments = [described | facts[key]["summary"] for key, described in plan["experiments"].items()]
    return experiments, [note for key in plan["experiments"] for note in facts[key]["notes"]]
