"""Record what the run was asked to do."""

import platform
from datetime import UTC, datetime

from fraggraph.pipeline.folder import as_json
from fraggraph.pipeline.job import Job
from fraggraph.pipeline.own_files import own_files, set_own_files


def run(job: Job) -> None:
    """The Snakefile has seen to it that the names of the outputs are free. A folder holds one request."""
    set_own_files(job.folder, {*own_files(job.folder), *job.params["outputs"]})
    for earlier in job.folder.requests.glob("*.json"):
        earlier.unlink()
    started = datetime.now(UTC).isoformat(timespec="seconds")
    job.output["request"].write_bytes(as_json(job.params | {"started": started, "host": platform.node()}))
