"""From the probabilities of pairs to molecules: the ions of each, their roles, and the evidence that is shown."""

from collections import defaultdict
from collections.abc import Callable, Iterable, Iterator, Sequence
from dataclasses import dataclass, field
from typing import Any, NamedTuple

import numpy as np

from fraggraph.chem.adduct import Adduct
from fraggraph.chem.formula import Formula
from fraggraph.experiment.arrays import Floats
from fraggraph.experiment.coelution import Pairs
from fraggraph.experiment.constants import constants
from fraggraph.experiment.features import MS1_PEAK, TABLE_ROW, Features
from fraggraph.experiment.isotope_peaks import HeavyIsotope
from fraggraph.experiment.readings import IonTypes, is_loss
from fraggraph.experiment.similarity import FeatureSimilarity
from fraggraph.results.annotation import Link
from fraggraph.results.numbers import floored, rounded
from fraggraph.results.shortlist import Reading

_NUMBERS = constants("molecules")
JOINED: float = _NUMBERS.joined
# As many peaks as `max_peaks` can be.
_ALL_PEAKS = 500


class RelatedPair(NamedTuple):
    """Two features that may be ions of one molecule."""

    source: int
    target: int
    probability: float
    # The source's ion type that this rests on, if any.
    source_type: Adduct | None = None
    # The target's ion type if it has another, and which isotope peak it is if it is one.
    target_type: Adduct | None = None
    isotope: HeavyIsotope | None = None

    @property
    def is_possible(self) -> bool:
        """Whether the pair is likely enough to have changed an answer."""
        return bool(self.probability >= _NUMBERS.possible)


class FamilyIon(NamedTuple):
    """A feature as an ion of a molecule."""

    feature: int
    adduct: Adduct
    isotope: int
    error_ppm: float
    # That it belongs with the main ion.
    probability: float = 1.0
    role: str = "main"


@dataclass(eq=False)
class IonFamily:
    """The ions of one molecule."""

    # The compounds and table rows, with the main ion first.
    ions: list[FamilyIon]
    ms1_peaks: list[FamilyIon] = field(default_factory=list)


def worth_relating(pairs: Pairs, probability: Floats) -> Iterator[tuple[int, RelatedPair]]:
    """The pairs that are likely enough to add to a link, each after its position."""
    for pair in np.flatnonzero(probability > _NUMBERS.least_related).tolist():
        yield pair, RelatedPair(int(pairs.source[pair]), int(pairs.target[pair]), float(probability[pair]))


def gather_molecules(
    readings: Sequence[tuple[Reading, ...]], related: Sequence[RelatedPair], features: Features, types: IonTypes
) -> list[IonFamily]:
    """The molecules that the related pairs make. Each compound that has readings is in one, as its first reading."""
    first = {compound: own[0] for compound, own in enumerate(readings) if own}
    ions = {n: FamilyIon(n, Adduct.parse(one.adduct), one.isotope, one.error_ppm) for n, one in first.items()}

    def precedence(compound: int) -> tuple[bool, int, float, int]:
        """The main ion is monoisotopic and intact, then of the commonest type, then the most abundant."""
        ion, abundance = ions[compound], float(np.nan_to_num(features.abundance[compound]))
        ion_type = types.index.get(ion.adduct, len(types))
        return ion.isotope > 0, ion_type + len(types) * is_loss(ion.adduct), -abundance, compound

    agreeing = [
        pair
        for pair in related
        if pair.source in first and pair.target in first and first[pair.source].formula == first[pair.target].formula
    ]
    family_of = {compound: IonFamily([ion]) for compound, ion in ions.items()}
    for component in _components(agreeing, precedence):
        main, *others = component
        ions.update({compound: _with_role(ions[compound], component[compound]) for compound in others})
        family_of.update(dict.fromkeys(component, IonFamily([ions[compound] for compound in (main, *others)])))

    # A feature without MS/MS joins its source's molecule, if the source's first reading is what the pair took it for.
    for pair in related:
        source = ions.get(pair.source)
        is_joined = pair.target >= len(readings) and pair.probability >= JOINED
        if is_joined and source and pair.source_type in (None, source.adduct) and not source.isotope:
            family, is_peak = family_of[pair.source], features.kind[pair.target] == MS1_PEAK
            ion = _without_msms(pair, source, first[pair.source].formula, float(features.mz[pair.target]))
            (family.ms1_peaks if is_peak else family.ions).append(ion)
    return list(dict.fromkeys(family_of.values()))


def _components(pairs: Sequence[RelatedPair], precedence: Callable[[int], Any]) -> Iterator[dict[int, float]]:
    """The groups of compounds that the pairs join, each in order of ``precedence``, with its compounds' probabilities.

    A compound is as sure as the weakest link on its best path to the first.
    """
    if not pairs:
        return
    import networkx as nx

    graph = nx.Graph()

    def join(one: int, other: int, probability: float) -> None:
        if probability >= JOINED:
            before = graph.get_edge_data(one, other, {"weight": 0})["weight"]
            graph.add_edge(one, other, weight=min(max(probability, before), 1.0))

    # Accounts of two features exclude each other, so their probabilities add up.
    for (one, other), accounts in _grouped(pairs, lambda pair: (min(pair[:2]), max(pair[:2]))).items():
        join(one, other, _total(accounts))
    # So do those of a feature that may come from any of several ions of one family.
    family = {compound: min(component) for component in nx.connected_components(graph) for compound in component}
    for accounts in _grouped(pairs, lambda pair: (pair.target, family.get(pair.source, pair.source))).values():
        likeliest = max(accounts, key=lambda pair: pair.probability)
        join(likeliest.source, likeliest.target, _total(accounts))

    # The best paths are those of a maximum spanning tree.
    forest = nx.maximum_spanning_tree(graph)
    for component in nx.connected_components(forest):
        compounds = sorted(component, key=precedence)
        probability = dict.fromkeys(compounds, 1.0)
        for nearer, farther in nx.bfs_edges(forest, compounds[0]):
            probability[farther] = min(probability[nearer], forest[nearer][farther]["weight"])
        yield probability


def _grouped(
    pairs: Iterable[RelatedPair], key: Callable[[RelatedPair], tuple[int, int]]
) -> dict[tuple[int, int], list[RelatedPair]]:
    groups = defaultdict(list)
    for pair in pairs:
        groups[key(pair)].append(pair)
    return groups


def _total(pairs: Iterable[RelatedPair]) -> float:
    return sum(pair.probability for pair in pairs)


def _without_msms(pair: RelatedPair, source: FamilyIon, formula: str, mz: float) -> FamilyIon:
    """The pair's target, a table row or an MS1 peak at this m/z, as an ion of the source's molecule."""
    adduct = pair.target_type or source.adduct
    shift, isotope = (pair.isotope.shift, pair.isotope.nominal) if pair.isotope else (0.0, 0)
    expected = adduct.mz(Formula.parse(formula)) + shift / abs(adduct.charge)
    ion = FamilyIon(pair.target, adduct, isotope, (mz / expected - 1) * 1e6)
    return _with_role(ion, min(pair.probability, source.probability))


def _with_role(ion: FamilyIon, probability: float) -> FamilyIon:
    """An ion that is not the main one, with its role and the probability that it belongs to the family."""
    if ion.isotope:
        role = "isotopologue"
    elif ion.adduct.multimer > 1:
        role = "multimer"
    else:
        role = "in_source" if is_loss(ion.adduct) else "adduct"
    return ion._replace(probability=probability, role=role)


def describe_links(
    molecules: Sequence[IonFamily], features: Features, similarity: FeatureSimilarity
) -> dict[int, list[Link]]:
    """For each compound: the other features of its molecule, with what was measured of each pair."""
    pairs = [
        (own, other)
        for molecule in molecules
        for own in molecule.ions
        if own.feature < features.compounds
        for other in molecule.ions[: _NUMBERS.most_links + 1]
        if other is not own
    ]
    one, two = (np.array([pair[side].feature for pair in pairs], np.int64) for side in (0, 1))
    shared, share = similarity.shared_peaks(one, two, _ALL_PEAKS)
    columns = (
        features.seconds[two] - features.seconds[one],
        similarity.correlation(one, two),
        shared,
        ~np.isnan(share),
    )
    measured = zip(*(column.tolist() for column in columns), strict=True)
    links: dict[int, list[Link]] = defaultdict(list)
    for (own, other), (seconds, correlation, peaks, both_have_peaks) in zip(pairs, measured, strict=True):
        is_row = features.kind[other.feature] == TABLE_ROW
        link = Link(
            sample=features.sample[other.feature],
            compound=features.id[other.feature],
            has_spectrum=not is_row,
            mz=round(float(features.mz[other.feature]), 6),
            adduct=other.adduct.name,
            isotope=other.isotope,
            role=other.role,
            probability=floored(min(own.probability, other.probability)),
            rt_difference=rounded(seconds, 2),
            error_ppm=rounded(other.error_ppm - own.error_ppm, 2),
            correlation=rounded(correlation, 3),
            shared_peaks=int(peaks) if both_have_peaks else None,
            abundances=features.by_run(other.feature) if is_row else (),
        )
        links[own.feature].append(link)
    return links
