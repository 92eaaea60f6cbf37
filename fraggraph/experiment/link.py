"""The ``link`` stage: from one experiment's shortlists to what is reported of each compound.

The steps are those of docs/linking.md. Numba is not loaded, so that the job starts fast.
"""

from collections.abc import Mapping, Sequence
from typing import Any, NamedTuple

import numpy as np

from fraggraph.annotate.settings import Settings
from fraggraph.experiment.arrays import Flags
from fraggraph.experiment.background import find_background
from fraggraph.experiment.coelution import CoelutionIndex
from fraggraph.experiment.constants import constants
from fraggraph.experiment.evidence import Step, add_terms, pair_evidence
from fraggraph.experiment.families import FamilyModel
from fraggraph.experiment.features import WITH_MSMS
from fraggraph.experiment.fitting import PairEvidence
from fraggraph.experiment.molecules import JOINED
from fraggraph.experiment.outcome import decide_alone, decide_together
from fraggraph.experiment.priors import learn_prior
from fraggraph.experiment.relations.mixed_dimers import find_mixed_dimers
from fraggraph.experiment.relations.repeats import find_repeats
from fraggraph.experiment.state import LinkingState
from fraggraph.experiment.verdicts import write_verdicts
from fraggraph.results.shortlist import Shortlist, Verdict

_NUMBERS = constants("link")


class Linked(NamedTuple):
    # In the order of the shortlists.
    verdicts: list[Verdict]
    # For `run.json` and the report: what the experiment showed of itself. `runs` names the verdicts' abundances.
    summary: dict[str, Any]


def link(shortlists: Sequence[Shortlist], settings: Settings, tables: Mapping[str, str] | None = None) -> Linked:
    """Decide the answers of one experiment's compounds together. No verdict depends on the shortlists' order.

    ``tables`` gives the path of each sample's feature table.
    """
    if not shortlists:
        return Linked([], {"runs": [], "molecules": 0, "families": 0})
    order = sorted(range(len(shortlists)), key=lambda position: _sort_key(shortlists[position]))
    state = LinkingState([shortlists[position] for position in order], settings, tables or {})
    summary: dict[str, Any] = {"runs": list(state.features.runs)}
    if settings.link and state.table.rows and state.features.usable.sum() > 1:
        _fit(state)
        outcome = decide_together(state)
        summary |= _learned(state)
    else:
        outcome = decide_alone(state)
    verdicts = write_verdicts(state, outcome)
    summary["molecules"] = len(outcome.molecules)
    summary["families"] = sum(len(molecule.ions) > 1 for molecule in outcome.molecules)
    return Linked([verdicts[place] for place in np.argsort(order).tolist()], summary)


def _sort_key(shortlist: Shortlist) -> tuple[Any, ...]:
    one = shortlist.compound
    return one.precursor_mz or 0.0, one.rt_seconds or 0.0, one.sample, one.id, shortlist.readings[:1]


def _fit(state: LinkingState) -> None:
    """Learn the prior, the repeats and the ion families in turn, and add each term as soon as it can be had."""
    table, features, posterior = state.table, state.features, state.posterior
    add_terms(state, Step.RANKED)

    # The ion types' prior, from the spectra. Its first round starts from the ranking's own probabilities.
    for _ in range(_NUMBERS.prior_rounds):
        state.set_prior(learn_prior(table, posterior, posterior.ion_type, posterior.ion_type))
        posterior = state.posterior

    on_pairs = pair_evidence(state)
    index = CoelutionIndex(features, _set_aside(state, on_pairs), state.pair_ppm)
    add_terms(state, Step.REPEATS_FOUND)

    # The families and the prior are fitted to each other.
    state.family_model = FamilyModel(index, table, state.similarity, state.posterior, state.prior, on_pairs)
    for _ in range(_NUMBERS.family_rounds):
        state.families = families = state.family_model.infer(state.posterior, state.prior)
        state.set_prior(learn_prior(table, families.given, families.as_main, families.in_any_role))

    add_terms(state, Step.FAMILIES_FITTED)
    state.families = state.family_model.infer(state.posterior, state.prior)


def _set_aside(state: LinkingState, on_pairs: Mapping[str, PairEvidence]) -> Flags:
    """Find the compounds that have no place in an ion family, and return which features do take part.

    Background ions and salt clusters are no molecules. A repeat leaves its place to its original, and a dimer of two
    molecules to those.
    """
    table, features, posterior = state.table, state.features, state.posterior
    takes_part = features.usable.copy()

    def compounds() -> CoelutionIndex:
        return CoelutionIndex(features, takes_part & (features.kind == WITH_MSMS), state.pair_ppm)

    # Records that state their formulas are a library's, whose times come from many methods.
    is_unknown = np.array([not compound.formula for compound in state.compounds])
    background = find_background(features, state.similarity, table.has_readings & is_unknown, state.pair_ppm)
    for ion in background:
        state.is_background[ion], takes_part[ion] = True, False
    state.repeats = find_repeats(compounds(), table, posterior, on_pairs).with_groups(background)
    takes_part[state.repeats.repeat] = False
    takes_part[table.compound[table.is_salt & (posterior.reading >= JOINED)]] = False
    state.dimers = find_mixed_dimers(compounds(), table, posterior, state.similarity)
    takes_part[state.dimers.dimer[state.dimers.probability >= JOINED]] = False
    return takes_part


def _learned(state: LinkingState) -> dict[str, Any]:
    """What the experiment has shown of itself."""
    table, types = state.table, state.table.types
    counts = state.families.in_any_role[table.has_readings].sum(axis=0)
    of_polarity = np.where(types.sign > 0, counts[types.sign > 0].sum(), counts[types.sign < 0].sum())
    share = (counts / np.maximum(of_polarity, 1e-9)).round(3)
    seen = [one for one in np.argsort(-share, kind="stable") if share[one] >= _NUMBERS.least_reported_share]
    is_checked = table.has_readings & (table.stated_type >= 0) & ~table.type_is_binding
    seconds = state.family_model.adducts.model.coelution_seconds(_NUMBERS.coeluting_share)
    return {
        **{name: term.learned for name, term in state.terms.items() if term.learned is not None},
        "ion_types": {types.adducts[one].name: float(share[one]) for one in seen},
        "stated_adduct_trust": round(float(state.prior.trust[is_checked].mean()), 3) if is_checked.any() else None,
        "coelution_seconds": seconds and round(seconds, 1),
    }
