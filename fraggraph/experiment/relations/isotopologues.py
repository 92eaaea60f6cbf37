"""A feature that is an isotope peak of a co-eluting compound: its M+1 or M+2 with 13C, 37Cl, 81Br or 34S."""

from collections.abc import Mapping

import numpy as np

from fraggraph.chem.formula import Formula
from fraggraph.experiment.answers import Answers
from fraggraph.experiment.arrays import Floats, Ints, binned, rank_within, sum_by
from fraggraph.experiment.coelution import CoelutionIndex, Pairs, Queries, subset_of
from fraggraph.experiment.constants import constants
from fraggraph.experiment.fitting import PairEvidence, PairModel, relations_by_subset
from fraggraph.experiment.isotope_peaks import CARBON_M1, CARBON_M2, HEAVY_ISOTOPES, HEIGHT_PER_ATOM
from fraggraph.experiment.molecules import RelatedPair, worth_relating
from fraggraph.experiment.priors import IonTypePrior
from fraggraph.experiment.readings import Posterior, ReadingTable
from fraggraph.experiment.relations.derived import DerivedPairs, for_targets, in_both_subsets

_NUMBERS = constants("isotopologues")
_M1, _M2 = HEAVY_ISOTOPES.index(CARBON_M1), HEAVY_ISOTOPES.index(CARBON_M2)


class IsotopologuePairs(DerivedPairs):
    """Each compound, with the co-eluting features that lie one heavy isotope above it."""

    def __init__(
        self,
        index: CoelutionIndex,
        table: ReadingTable,
        posterior: Posterior,
        evidence: Mapping[str, PairEvidence],
        adduct_model: PairModel,
    ) -> None:
        features = self._features = index.features
        has_element, atoms = _expected_atoms(table, posterior)
        ion_type = posterior.ion_type.argmax(axis=1)
        # A query for each compound and each heavy isotope of an element that it may have.
        source, isotope = np.nonzero(has_element[index.compounds] > _NUMBERS.least_probability)
        source = index.compounds[source]
        shift = np.array([one.shift for one in HEAVY_ISOTOPES])[isotope] / table.types.charge[ion_type[source]]
        query = Queries(np.arange(len(source)), source, isotope, features.mz[source] + shift)
        queries = in_both_subsets(features, query, len(HEAVY_ISOTOPES))
        height = atoms[source, isotope] * np.array([HEIGHT_PER_ATOM[one.element] for one in HEAVY_ISOTOPES])[isotope]
        height = np.where(isotope == _M2, height**2 / 2, height)

        def height_bins(pairs: Pairs) -> Ints:
            return binned(features.log_ratio(pairs.target, pairs.source) - np.log(height[pairs.tag]), _NUMBERS.edges)

        found = [
            index.find(one, subset_of(features.sign[source], kind), index.ppm, apart=False)
            for kind, one in enumerate(queries)
        ]
        with_m1 = np.concatenate([pairs.source[isotope[pairs.tag] == _M1] for pairs in found])
        from_spectrum = _spectrum_likelihood(table, posterior)

        def likelihood(pairs: Pairs) -> Floats:
            # Without its M+1, an M+2 is more often a lipid with one double bond less.
            lacks_m1 = (isotope[pairs.tag] == _M2) & ~np.isin(pairs.source, with_m1)
            target = np.minimum(pairs.target, table.compounds - 1)
            has_other_type = table.type_is_binding[target] & (table.stated_type[target] != ion_type[pairs.source])
            return for_targets(pairs, from_spectrum) * ~(lacks_m1 | (has_other_type & (target == pairs.target)))

        relations = relations_by_subset(_NUMBERS.rates)
        by_height = PairEvidence(height_bins, _NUMBERS.if_related, _NUMBERS.if_chance, directed=True)
        evidence = {**evidence, "isotope_height": by_height}
        self.model = PairModel(index, relations, queries, likelihood, evidence, adduct_model=adduct_model)
        self.pairs = self.model.pairs
        self._isotope = isotope[self.pairs.tag]
        possible = has_element[source, isotope]
        self.likelihood = likelihood(self.pairs) * possible[self.pairs.tag]
        self.opportunities = np.sum([sum_by(one.relation, possible, len(relations.subset)) for one in queries], axis=0)
        self.model.fit(self.likelihood, 1.0, self.opportunities)

    def target_types(self, posterior: Posterior, prior: IonTypePrior) -> Floats:
        # An isotopologue has an ion type like any other feature, and its file may state it.
        return posterior.prior

    def related_pairs(self, probability: Floats) -> list[RelatedPair]:
        return [
            related._replace(isotope=HEAVY_ISOTOPES[self._isotope[pair]])
            for pair, related in worth_relating(self.pairs, probability)
        ]

    def shown_by_ms1(self, as_isotope_peak: Floats) -> list[RelatedPair]:
        """Each compound that is an isotope peak by its own MS1 or its file, with the nearest feature at its M.

        That M exists, so heights and correlations need not show it. ``as_isotope_peak`` is each compound's probability
        of being such a peak, without what the pairs have claimed.
        """
        pairs, time = self.pairs, self._features.time
        has_msms = pairs.target < len(as_isotope_peak)
        seconds = np.abs(time[pairs.target] - time[pairs.source])
        nearness = (1 - as_isotope_peak[pairs.source]) / (1 + seconds)
        is_nearest = has_msms & (seconds <= _NUMBERS.most_seconds) & (rank_within(pairs.target, nearness) == 0)
        return self.related_pairs(is_nearest * as_isotope_peak[pairs.target * has_msms])

    def hand_on(self, answers: Answers, probability: Floats, posterior: Posterior) -> None:
        for pair in answers.worth_handing_on(self.pairs, probability, by=self._features.mz[self.pairs.target]):
            source, target = int(self.pairs.source[pair]), int(self.pairs.target[pair])
            isotope = HEAVY_ISOTOPES[self._isotope[pair]]
            for answer, p in list(answers.of[source].items()):
                if not answer.isotope and Formula.parse(answers.reading(source, answer).ion_formula)[isotope.element]:
                    answers.add(target, answer._replace(isotope=isotope.nominal), probability[pair] * p)


def _expected_atoms(table: ReadingTable, posterior: Posterior) -> tuple[Floats, Floats]:
    """By compound and heavy isotope: the probability that its ion has the element, and how many atoms it then has."""
    rows = np.flatnonzero((posterior.reading > _NUMBERS.least_probability) & table.has_ion_type)
    counts = [[ion[one.element] for one in HEAVY_ISOTOPES] for ion in table.ion_formulas(rows)]
    atoms = np.array(counts, float).reshape(-1, len(HEAVY_ISOTOPES))
    compound, probability = table.compound[rows], posterior.reading[rows]
    has_element, total = (
        np.column_stack([sum_by(compound, probability * column, table.compounds) for column in values.T])
        for values in (atoms > 0, atoms)
    )
    return has_element, total / np.maximum(has_element, 1e-9)


def _spectrum_likelihood(table: ReadingTable, posterior: Posterior) -> Floats:
    """For each compound: the likelihood ratio of its being an isotope peak, from its own spectrum."""
    as_isotope = sum_by(table.compound, posterior.reading * (table.isotope > 0), table.compounds)
    ratio = _NUMBERS.spectrum_base + _NUMBERS.spectrum_if_none_fits * posterior.none
    return (ratio + _NUMBERS.spectrum_if_isotope * as_isotope) * ~table.formula_is_given
