"""Measuring a model on standards."""

import time
from collections.abc import Sequence
from dataclasses import replace
from typing import TYPE_CHECKING, Any

import numpy as np

from fraggraph.annotate.exact_trees import annotate_verdict
from fraggraph.annotate.ion_states import Declined
from fraggraph.annotate.model import load_model
from fraggraph.annotate.rank import rank_compound, to_shortlist
from fraggraph.annotate.salt_clusters import with_salt_clusters
from fraggraph.annotate.search import Attempt, search
from fraggraph.annotate.settings import Settings
from fraggraph.chem.formula import Formula
from fraggraph.experiment.in_memory import warm_up
from fraggraph.experiment.link import link
from fraggraph.learn.standards import Standard
from fraggraph.parallel import spread
from fraggraph.results.shortlist import Shortlist, Verdict

if TYPE_CHECKING:
    import pandas as pd

# An answer with at least this probability counts as sure.
SURE = 0.9
MASS_RANGES = {"below 300": (0, 300), "300 to 500": (300, 500), "500 to 800": (500, 800), "above 800": (800, np.inf)}
_STAGES = ("in_pool", "screened", "shortlisted")
# More than a shortlist holds, so that a verdict shows every rank.
_ALL_RANKS = 100


def evaluate(
    standards: Sequence[Standard], settings: Settings, cores: int = 1, *, struck: bool = False, trees: bool = True
) -> "pd.DataFrame":
    """A row for each standard, annotated as a run would. ``rank`` is the true formula's first place, under any adduct.

    ``struck`` takes each true formula off the built-in list. Without ``trees``, no exact tree is built.
    """
    import pandas as pd

    warm_up(settings)
    ranked = spread(_rank, (standards, settings, struck), len(standards), cores)
    experiments: dict[str, list[int]] = {}
    for place, standard in enumerate(standards):
        experiments.setdefault(standard.compound.experiment, []).append(place)
    verdicts: dict[int, Verdict] = {}
    for places in experiments.values():
        linked = link([ranked[place][0] for place in places], replace(settings, top_k=_ALL_RANKS))
        verdicts.update(zip(places, linked.verdicts, strict=True))
    shared = (standards, [row for _, row in ranked], verdicts, settings if trees else None)
    rows = spread(_outcome, shared, len(standards), cores if trees else 1)
    return pd.DataFrame(rows).astype({"rank": "Int64", "precursor_mz": float, "probability": float})


def summarize(outcomes: "pd.DataFrame") -> dict[str, float]:
    """The figures of ``evaluate``'s rows: shares in percent, and CPU times. A declined compound counts as wrong."""
    rank = outcomes["rank"].astype(float)
    sure = outcomes["probability"] >= SURE
    shares = {
        **{stage: outcomes[stage] for stage in _STAGES},
        "top_5": rank <= 5,
        "top_1": rank == 1,
        "sure": sure,
        "right_when_sure": rank[sure] == 1,
        "optimal": outcomes["optimal"][outcomes["status"] == "ok"],
    }
    return {
        "compounds": len(outcomes),
        **{name: 100 * share.mean() for name, share in shares.items()},
        "mean_cpu_ms": outcomes["cpu_ms"].mean(),
        "most_cpu_ms": outcomes["cpu_ms"].max(),
    }


def by_mass(outcomes: "pd.DataFrame") -> "pd.DataFrame":
    """The summary for all compounds, and for each range of precursor m/z."""
    import pandas as pd

    mz = outcomes["precursor_mz"]
    parts = {name: outcomes[(mz > low) & (mz <= high)] for name, (low, high) in MASS_RANGES.items()}
    return pd.DataFrame({name: summarize(part) for name, part in {"all": outcomes, **parts}.items() if len(part)})


def _rank(shared: tuple[Sequence[Standard], Settings, bool], place: int) -> tuple[Shortlist, dict[str, Any]]:
    """One standard's shortlist, with the CPU time and the stages that its true formula or ion reached."""
    (standards, settings, struck), model = shared, load_model(shared[1].model)
    standard, start = standards[place], time.process_time()
    attempts: tuple[Attempt, ...]
    try:
        found = search(standard.compound, settings, model, struck=standard.formula if struck else None)
    except Declined:
        attempts, shortlist = (), rank_compound(standard.compound, settings)
    else:
        attempts, shortlist = found.attempts, to_shortlist(standard.compound, found, settings, model)
        shortlist = with_salt_clusters(shortlist, standard.compound, settings, model)
    # A salt cluster is not searched in stages, so one that is kept counts as having passed them all.
    is_kept_cluster = any(one.salt and one.formula == str(standard.formula) for one in shortlist.readings)
    row: dict[str, Any] = {**dict.fromkeys(_STAGES, is_kept_cluster), "cpu_ms": 1000 * (time.process_time() - start)}
    ion = standard.adduct.ion(standard.formula) if standard.adduct else Formula()
    for _, _, ranking in attempts:
        for stage, pool in zip(_STAGES, (ranking.pool, ranking.screened, ranking.finalists.readings), strict=True):
            row[stage] |= len(pool.find(standard.formula)) + len(pool.find_ion(ion)) > 0
    return shortlist, row


def _outcome(
    shared: tuple[Sequence[Standard], list[dict[str, Any]], dict[int, Verdict], Settings | None], place: int
) -> dict[str, Any]:
    """One standard's row of the result. With settings, its exact trees are solved too."""
    standards, reached, verdicts, settings = shared
    standard, stages, verdict = standards[place], reached[place], verdicts[place]
    compound, truth, start = standard.compound, str(standard.formula), time.process_time()
    row = {
        "sample": compound.sample, "compound": compound.id, "lab": standard.lab, "peak_list": standard.peak_list,
        "precursor_mz": compound.precursor_mz, "true_formula": truth, "status": verdict.status, "formula": None,
        "adduct": None, "probability": None, "rank": None, "optimal": False, **stages,
    }  # fmt: skip
    if verdict.readings:
        best = verdict.readings[0]
        row |= {"formula": best.formula, "adduct": best.adduct, "probability": round(best.probability, 4)}
        row["rank"] = next((rank for rank, one in enumerate(verdict.readings, 1) if one.formula == truth), None)
        if settings:
            reported = replace(verdict, readings=verdict.readings[: settings.top_k])
            row["optimal"] = annotate_verdict(compound, reported, settings).trees[0].optimal
    return row | {"cpu_ms": round(stages["cpu_ms"] + 1000 * (time.process_time() - start), 1)}
