"""From an experiment's shortlists to the verdicts on its compounds."""

import logging
from dataclasses import replace

from fraggraph.annotate.settings import Settings
from fraggraph.errors import FraggraphError
from fraggraph.experiment import link as linking
from fraggraph.pipeline.job import Job
from fraggraph.pipeline.records import encode, new_archive, write_index
from fraggraph.results.shortlist import Shortlist

log = logging.getLogger(__name__)


def run(job: Job) -> None:
    shortlists, index = job.records("shortlists"), {}
    with new_archive(job.output["verdicts"], compress=True) as archive:
        for key, task in job.plan["tasks"].items():
            name, verdict_keys = task["experiment"]["name"], task["verdicts"]
            linked, notes = _link([shortlists[one] for one in verdict_keys], job.settings, task["tables"])
            for verdict_key, verdict in zip(verdict_keys.values(), linked.verdicts, strict=True):
                archive.writestr(verdict_key, encode(verdict))
            index[key] = {"summary": linked.summary, "notes": [f"{name}: {note}" for note in notes]}
            log.info("%s: %d compounds", name, len(linked.verdicts))
        write_index(archive, index)


def _link(shortlists: list[Shortlist], settings: Settings, tables: dict[str, str]) -> tuple[linking.Linked, list[str]]:
    """A fault in fraggraph costs the experiment its links, not its answers, and every compound says so."""
    try:
        return linking.link(shortlists, settings, tables), []
    except (FraggraphError, OSError, MemoryError):
        raise
    except Exception as error:
        log.exception("linking has failed")
        note = f"not linked: {type(error).__name__} in link, a fault in fraggraph. Please report it with the log"
    alone = linking.link(shortlists, replace(settings, link=False))
    return alone._replace(verdicts=[replace(one, notes=(*one.notes, note)) for one in alone.verdicts]), [note]
