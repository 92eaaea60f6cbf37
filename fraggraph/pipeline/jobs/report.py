"""Write the report for a browser."""

import logging

from fraggraph.export.report.html import write_report
from fraggraph.pipeline.folder import read_json
from fraggraph.pipeline.job import Job
from fraggraph.pipeline.jobs.summarize import linked_experiments, study_runs, summary_records

log = logging.getLogger(__name__)


def run(job: Job) -> None:
    config = read_json(job.input["request"][0])["config"]
    write_report(summary_records(job), job.output["report"], config, linked_experiments(job)[0], study_runs(job))
    log.info("report: %d compounds", len(job.plan["compounds"]))
