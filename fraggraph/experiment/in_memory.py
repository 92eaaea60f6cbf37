"""The workflow's stages, one after another in memory."""

from collections.abc import Iterator, Mapping, Sequence
from contextlib import ExitStack, contextmanager
from functools import cache
from threading import Lock

import numpy as np
from threadpoolctl import ThreadpoolController

from fraggraph import mca
from fraggraph.annotate.exact_trees import annotate_verdict, without_trees
from fraggraph.annotate.rank import rank_compound, without_readings
from fraggraph.annotate.settings import Settings
from fraggraph.errors import OUT_OF_MEMORY
from fraggraph.experiment.features import gather_features
from fraggraph.experiment.link import link
from fraggraph.results.annotation import Annotation
from fraggraph.results.shortlist import Shortlist, Verdict
from fraggraph.spectra.compound import Compound, Peaks
from fraggraph.spectra.peaks.instrument_peaks import without_instrument_peaks

# Finding the loaded libraries takes milliseconds, so it is done once.
_libraries = cache(ThreadpoolController)
_lock, _limit = Lock(), ExitStack()
_callers = 0


@contextmanager
def one_thread() -> Iterator[None]:
    """Keep BLAS to one thread, since more only spin on matrices this small. The last caller to leave restores it."""
    global _callers
    with _lock:
        _callers += 1
        if _callers == 1:
            _limit.enter_context(_libraries().limit(limits=1, user_api="blas"))
    try:
        yield
    finally:
        with _lock:
            _callers -= 1
            if not _callers:
                _limit.close()


def annotate_together(
    compounds: Sequence[Compound], settings: Settings, tables: Mapping[str, str] | None = None
) -> list[Annotation]:
    """The compounds are one experiment. ``tables`` is as for ``link``."""
    compounds = without_instrument_peaks(compounds)
    if tables:
        # A table that does not match should not cost the ranking first.
        gather_features([Shortlist(compound) for compound in compounds], tables)
    verdicts = link([_rank(compound, settings) for compound in compounds], settings, tables).verdicts
    return [_solve(one, verdict, settings) for one, verdict in zip(compounds, verdicts, strict=True)]


def _rank(compound: Compound, settings: Settings) -> Shortlist:
    """As ``rank_compound``, but running out of memory costs this compound alone."""
    try:
        return rank_compound(compound, settings)
    except MemoryError:
        return without_readings(compound, *OUT_OF_MEMORY)


def _solve(compound: Compound, verdict: Verdict, settings: Settings) -> Annotation:
    """As ``annotate_verdict``, but running out of memory costs this compound alone."""
    try:
        return annotate_verdict(compound, verdict, settings)
    except MemoryError:
        return without_trees(compound, verdict, *OUT_OF_MEMORY)


def annotate_compound(compound: Compound, settings: Settings) -> Annotation:
    return annotate_together([compound], settings)[0]


def warm_up(settings: Settings) -> None:
    """Compile, or load from the cache, all that annotating needs."""
    fragments = Peaks(np.array([110.0713, 138.0662]), np.array([0.3, 1.0]))
    survey = Peaks(np.array([195.0877, 196.0902]), np.array([1.0, 0.1]))
    caffeine = Compound("caffeine", 195.0877, (fragments,), survey, adduct="[M+H]+")
    annotate_compound(caffeine, Settings(model=settings.model, algorithm=settings.algorithm))
    mca.warm_up(settings.algorithm)
