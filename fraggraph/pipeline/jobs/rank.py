"""Each compound's shortlist, from its own spectra alone."""

from fraggraph.annotate.rank import rank_compound, without_readings
from fraggraph.pipeline.compiled import ensure_compiled
from fraggraph.pipeline.job import CompoundTask, Job
from fraggraph.results.shortlist import Shortlist
from fraggraph.spectra.peaks.instrument_peaks import set_aside


def run(job: Job) -> None:
    ensure_compiled(job, "ranking")
    spectra = job.spectra()

    def rank(key: str, task: CompoundTask) -> Shortlist:
        return rank_compound(set_aside(spectra[task["compound"]], task["instrument_mz"]), job.settings)

    def decline(key: str, task: CompoundTask, status: str, reason: str) -> Shortlist:
        return without_readings(spectra[task["compound"]], status, reason)

    job.for_each_compound(rank, decline, compress=True)
