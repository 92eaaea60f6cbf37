"""Each compound's shortlist, from its own spectra alone."""

from dataclasses import replace

from fraggraph.annotate.rank import rank_compound
from fraggraph.pipeline.compiled import ensure_compiled
from fraggraph.pipeline.job import Details, Job
from fraggraph.results.shortlist import Shortlist


def run(job: Job) -> None:
    ensure_compiled(job, "ranking")
    spectra = job.spectra()

    def rank(key: str, task: Details) -> Shortlist:
        return rank_compound(spectra[task["compound"]], job.settings)

    def decline(key: str, task: Details, reason: str) -> Shortlist:
        return rank_compound(replace(spectra[task["compound"]], status="internal_error", reason=reason), job.settings)

    job.for_each_compound(rank, decline, compress=True)
