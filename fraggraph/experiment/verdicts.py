"""What is reported of each compound: its readings, its molecule, its q-value, its links and its neighbors."""

from collections import Counter, defaultdict
from collections.abc import Sequence
from functools import lru_cache
from typing import Any

import numpy as np

from fraggraph.chem.formula import Formula
from fraggraph.experiment.constants import constants
from fraggraph.experiment.features import Features
from fraggraph.experiment.molecules import IonFamily, describe_links
from fraggraph.experiment.notes import NoteWriter
from fraggraph.experiment.outcome import LinkingOutcome
from fraggraph.experiment.state import LinkingState
from fraggraph.results.annotation import Neighbor
from fraggraph.results.numbers import floored, rounded
from fraggraph.results.shortlist import Reading, Verdict

_NUMBERS = constants("verdicts")


def write_verdicts(state: LinkingState, outcome: LinkingOutcome) -> list[Verdict]:
    """A verdict for each of the state's shortlists."""
    features, notes = state.features, NoteWriter(state, outcome)
    names = _molecule_names(outcome.molecules, features)
    roles = {ion.feature: ion.role for molecule in outcome.molecules for ion in molecule.ions}
    kinds = [_kind(*one) for one in zip(outcome.readings, state.is_background.tolist(), strict=True)]
    q_values = _q_values([own[0].probability if kind == "molecule" else None for own, kind in zip(outcome.readings, kinds, strict=True)])
    links, neighbors = describe_links(outcome.molecules, features, state.similarity), _neighbors(state, outcome)
    verdicts = []
    for compound, (own, readings) in enumerate(zip(state.compounds, outcome.readings, strict=True)):
        measured: dict[str, Any] = {
            "rt_seconds": rounded(features.seconds[compound], 3) if own.rt_seconds is None else own.rt_seconds,
            "abundance": _abundance(float(features.abundance[compound]), own.abundance),
            "abundances": features.by_run(compound),
        }
        if not readings:
            verdicts.append(Verdict(status=own.status, reason=own.reason, notes=own.notes, **measured))
            continue
        verdict = Verdict(
            readings=readings,
            notes=notes.notes(compound),
            ion_probability=floored(outcome.ion_probability[compound] or 0.0),
            q_value=q_values[compound],
            molecule=names[outcome.molecule_of[compound]],
            role=roles[compound],
            kind=kinds[compound],
            links=tuple(links[compound]),
            neighbors=tuple(neighbors[compound]),
            **measured,
        )
        verdicts.append(verdict)
    return verdicts


def _kind(readings: Sequence[Reading], is_background: bool) -> str | None:
    """None for a compound without an answer. A salt cluster is called that, even if it is there all the time."""
    if not readings:
        return None
    return "salt_cluster" if readings[0].salt else "background" if is_background else "molecule"


def _abundance(used: float, in_file: float | None) -> float | None:
    """The abundance from a feature table, to six digits, or else the one in the spectra's file as it is."""
    return in_file if used != used or used == in_file else float(f"{used:.6g}")


def _molecule_names(molecules: Sequence[IonFamily], features: Features) -> dict[IonFamily, str]:
    """Each molecule is named after its main ion, so that a name is unique in a run and outlasts changes elsewhere."""
    names, used = {}, Counter[str]()
    for molecule in molecules:
        main = molecule.ions[0].feature
        name = ":".join(filter(None, (features.sample[main], features.id[main])))
        used[name] += 1
        names[molecule] = name if used[name] == 1 else f"{name}#{used[name]}"
    return names


def _q_values(probabilities: Sequence[float | None]) -> list[float | None]:
    """For each answer: the expected share of wrong ones among those that are at least as probable."""
    reported = np.array([floored(p) for p in probabilities if p is not None])
    values, position, counts = np.unique(-reported, return_inverse=True, return_counts=True)
    rates = iter((np.cumsum((1 + values) * counts) / np.cumsum(counts))[position].round(4).tolist())
    return [None if p is None else next(rates) for p in probabilities]


def _neighbors(state: LinkingState, outcome: LinkingOutcome) -> dict[int, list[Neighbor]]:
    """For each compound: the first of its neighbors that are ions of other molecules."""
    neighbors: dict[int, list[Neighbor]] = defaultdict(list)
    features, readings = state.features, outcome.readings
    for network in (term.neighbors for term in state.terms.values() if term.neighbors):
        columns = (network.compound, network.neighbor, network.similarity)
        for compound, other, similarity in zip(*(column.tolist() for column in columns), strict=True):
            if len(neighbors[compound]) < _NUMBERS.most_neighbors and outcome.are_different_molecules(compound, other):
                difference = _difference(readings[other][0].formula, readings[compound][0].formula)
                names = {"sample": features.sample[other], "compound": features.id[other]}
                neighbors[compound].append(Neighbor(**names, similarity=round(similarity, 3), difference=difference))
    return neighbors


def _difference(formula: str, less: str) -> str:
    """One formula minus another, such as ``+O-CH2``. ``Formula``'s arithmetic is too slow for every neighbor."""
    counts = _atoms(formula).copy()
    for symbol, count in _atoms(less).items():
        counts[symbol] = counts.get(symbol, 0) - count
    return _gains_and_losses(tuple(item for item in counts.items() if item[1]))


@lru_cache(maxsize=100_000)
def _atoms(formula: str) -> dict[str, int]:
    return dict(Formula.parse(formula))


@lru_cache(maxsize=100_000)
def _gains_and_losses(counts: tuple[tuple[str, int], ...]) -> str:
    gained, lost = (Formula({symbol: max(sign * n, 0) for symbol, n in counts}) for sign in (1, -1))
    return (f"+{gained}" if gained else "") + (f"-{lost}" if lost else "")
