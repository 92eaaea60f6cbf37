"""Pairs of features that may be two ion types of one molecule: adducts, multimers, charge states and common losses.

A family's *main ion* has the commonest type among its features with MS/MS, and the others are its *partners*. A
*hypothesis* is a compound as a main ion of one type. It is the ``tag`` of each pair.
"""

from collections.abc import Iterator, Mapping
from typing import NamedTuple

import numpy as np

from fraggraph.chem.formula import Formula
from fraggraph.experiment.arrays import Flags, Floats, Ints, binned, look_up, matches, rank_within, sum_by
from fraggraph.experiment.coelution import SUBSETS, CoelutionIndex, Pairs, Queries, subset_of
from fraggraph.experiment.constants import constants
from fraggraph.experiment.features import FEATURE_KINDS, MS1_PEAK, WITH_MSMS
from fraggraph.experiment.fitting import PairEvidence, PairModel, RelationTable
from fraggraph.experiment.molecules import RelatedPair, worth_relating
from fraggraph.experiment.priors import IonTypePrior
from fraggraph.experiment.readings import IonTypes, Posterior, ReadingTable

_NUMBERS = constants("adducts")
# So many hypotheses are searched at a time, to save memory.
_CHUNK = 5000


class PartnerTypes(NamedTuple):
    """By compound and ion type: how far a compound could be a partner of that type."""

    # The weight of the type, and the part of it that no reading of the shortlist holds.
    weight: Floats
    unranked: Floats


def partner_types(table: ReadingTable, posterior: Posterior) -> PartnerTypes:
    """The ion types' probabilities, with some room for the readings that the ranking may have missed."""
    missed = np.where(table.types.charge > 1, _NUMBERS.unranked_charge, _NUMBERS.unranked_type)
    missed = missed * ~table.formula_is_given[:, None]
    unranked = (posterior.none[:, None] + missed) * posterior.prior
    return PartnerTypes(posterior.ion_type + missed * posterior.prior, unranked)


class AdductPairs:
    """The hypotheses, and the features that elute with them at the m/z of another ion type."""

    def __init__(
        self,
        index: CoelutionIndex,
        table: ReadingTable,
        posterior: Posterior,
        prior: IonTypePrior,
        evidence: Mapping[str, PairEvidence],
    ) -> None:
        self._table, self._index, types = table, index, table.types
        # For each hypothesis: its compound and its ion type.
        self.main, self.main_type = _hypotheses(index.compounds, posterior)
        # For each relation: the ion types of the main ion and of the partner.
        self._from_type, self._to_type, relations = _relations(types, set(index.features.kind.tolist()))
        is_like_ion = relations.like_spectra & ((types.charge == 1) & (types.multimer == 1))[self._to_type]
        self._spectrum_power = np.where(is_like_ion, _NUMBERS.like_spectrum_power, 1)
        partner_is_rarer = np.sign(self._to_type - self._from_type)

        def height_bins(pairs: Pairs) -> Ints:
            log_ratio = index.features.log_ratio(pairs.target, pairs.source)
            return binned(partner_is_rarer[pairs.relation] * log_ratio, _NUMBERS.edges)

        def type_likelihood(pairs: Pairs) -> Floats:
            return self._type_likelihood(pairs, posterior, prior)

        by_height = PairEvidence(height_bins, _NUMBERS.if_related, _NUMBERS.if_chance, directed=True)
        evidence = {**evidence, "adduct_height": by_height}
        self.model = PairModel(index, relations, self._queries(relations.subset), type_likelihood, evidence)
        self.pairs = self.model.pairs
        # For each pair: the partner's ion type, and the part of its likelihood ratio that stays as it is now.
        self.partner_type = self._to_type[self.pairs.relation]
        self._fixed = self._formula_agreement(posterior)
        likelihood = type_likelihood(self.pairs) * self._fixed
        of_hypothesis = posterior.ion_type[self.main, self.main_type]
        self.model.fit(likelihood, of_hypothesis[self.pairs.tag], self.opportunities(posterior.ion_type))
        self._fixed *= np.where(self._lacks_common_ion(self.model.odds(likelihood)), _NUMBERS.without_common_ion, 1.0)

    def odds(self, posterior: Posterior, prior: IonTypePrior) -> Floats:
        """For each pair: that the target is the partner, given the hypothesis, against its being alone."""
        odds = self.model.odds(self._type_likelihood(self.pairs, posterior, prior) * self._fixed)
        # A molecule has each ion once in a file, so a pair yields to the best one for the same type.
        origin, ion = self._index.features.origin, self.pairs.tag * len(self._table.types) + self.partner_type
        ion = np.unique(ion * (origin.max() + 1) + origin[self.pairs.target], return_inverse=True)[1]
        is_best = rank_within(ion, odds) == 0
        return np.where(is_best, odds, odds / (1 + np.bincount(ion, odds * is_best)[ion]))

    def opportunities(self, as_main: Floats) -> Floats:
        """For each relation: how many molecules could show it. ``as_main`` is by compound and ion type."""
        compounds = self._index.compounds
        return (as_main[compounds].T @ self._index.observable[compounds])[self._from_type, self.model.relations.subset]

    def without_partners(self) -> Floats:
        """By compound and ion type: the probability that such a main ion would show no other ion."""
        logs = np.zeros((SUBSETS, len(self._table.types)))
        np.add.at(logs, (self.model.relations.subset, self._from_type), np.log1p(-self.model.rates))
        return np.exp(self._index.observable @ logs)

    def related_pairs(self, probability: Floats) -> list[RelatedPair]:
        """The pairs that may join a molecule, given the probability of each."""
        adducts, main_type = self._table.types.adducts, self.main_type[self.pairs.tag]
        return [
            related._replace(source_type=adducts[main_type[pair]], target_type=adducts[self.partner_type[pair]])
            for pair, related in worth_relating(self.pairs, probability)
        ]

    def _queries(self, subset: Ints) -> Iterator[Queries]:
        """For each hypothesis: the m/z of its molecule's other ion types."""
        types, index = self._table.types, self._index
        for ion_type in np.unique(self.main_type).tolist():
            hypotheses = np.flatnonzero(self.main_type == ion_type)
            relations = np.flatnonzero((self._from_type == ion_type) & np.isin(subset, index.subset))
            for chunk in np.split(hypotheses, range(_CHUNK, len(hypotheses), _CHUNK)):
                hypothesis, relation = np.repeat(chunk, len(relations)), np.tile(relations, len(chunk))
                mass = types.molecule_mass(index.features.mz[self.main[hypothesis]], ion_type)
                yield Queries(hypothesis, self.main[hypothesis], relation, types.mz(mass, self._to_type[relation]))

    def _type_likelihood(self, pairs: Pairs, posterior: Posterior, prior: IonTypePrior) -> Floats:
        """For each pair: the likelihood ratio of the partner's ion type, from its spectrum and from its file."""
        table, has_msms = self._table, pairs.target < self._table.compounds
        cell = compound, ion_type = pairs.target * has_msms, self._to_type[pairs.relation]
        from_spectrum = partner_types(table, posterior).weight[cell] / np.maximum(posterior.prior[cell], 1e-12)
        from_file = posterior.prior[cell] / np.maximum(prior.shares[cell], 1e-9)
        # A binding type has the share 1 for its compound, so it is set against the default share.
        default = np.maximum(table.types.default_share[ion_type], _NUMBERS.least_binding_share)
        from_file /= np.where(table.type_is_binding[compound], default, 1)
        return np.where(has_msms, from_file * from_spectrum ** self._spectrum_power[pairs.relation], 1.0)

    def _formula_agreement(self, posterior: Posterior) -> Floats:
        """For each pair: how far its spectra allow one formula, from 0 to 1. It is their Bhattacharyya coefficient."""
        table, pairs, types, formulas = self._table, self.pairs, len(self._table.types), len(self._table.formulas)
        # A cell is a compound with an ion type. For each reading: its cell, and its share of the cell's probability.
        rows = np.flatnonzero((posterior.reading > 0) & table.has_ion_type)
        cell = table.compound[rows] * types + table.ion_type[rows]
        share = posterior.reading[rows] / np.maximum(posterior.ion_type.ravel()[cell], 1e-300)
        keys = cell * formulas + table.formula[rows]
        by_key = np.argsort(keys)
        best = by_key[rank_within(cell, share)[by_key] < _NUMBERS.compared_formulas]

        with_msms = np.flatnonzero(pairs.target < table.compounds)
        main_cell = pairs.source[with_msms] * types + self.main_type[pairs.tag[with_msms]]
        partner_cell = pairs.target[with_msms] * types + self.partner_type[with_msms]
        pair, match = matches(cell[best], main_cell)
        wanted = partner_cell[pair] * formulas + table.formula[rows[best[match]]]
        overlap = sum_by(
            pair, np.sqrt(share[best[match]] * look_up(keys[by_key], share[by_key], wanted)), len(with_msms)
        )
        # What is on neither shortlist agrees with anything.
        weight, unranked = partner_types(table, posterior)
        unknown = (unranked / np.maximum(weight, 1e-300)).ravel()
        agreement = np.ones(len(pairs.tag))
        agreement[with_msms] = np.minimum(overlap + unknown[main_cell] + unknown[partner_cell], 1)
        return agreement

    def _lacks_common_ion(self, odds: Floats) -> Flags:
        """For each pair: whether the partner's type is rare, and no likely partner has a common one."""
        types, hypothesis, partner_type = self._table.types, self.pairs.tag, self.partner_type
        is_common = ((types.default_share >= _NUMBERS.common_share) & (types.multimer == 1))[partner_type]
        common_partners = sum_by(hypothesis, is_common & (odds > 1), len(self.main))[hypothesis]
        # Beside [M+H]+ or [M-H]-, which is a common ion itself, only the rarest types are in doubt.
        is_rarest = types.default_share[partner_type] < _NUMBERS.rare_share
        return np.where(types.plain[self.main_type[hypothesis]], is_rarest, ~is_common) & (common_partners == 0)


def _hypotheses(compounds: Ints, posterior: Posterior) -> tuple[Ints, Ints]:
    """Each of the compounds with each of its likeliest ion types."""
    position, ion_type = np.nonzero(posterior.ion_type[compounds] > _NUMBERS.least_main_probability)
    compound = compounds[position]
    kept = rank_within(compound, posterior.ion_type[compound, ion_type].round(9)) < _NUMBERS.most_main_types
    return compound[kept], ion_type[kept]


def _relations(types: IonTypes, kinds: set[int]) -> tuple[Ints, Ints, RelationTable]:
    """The main ion's type and the partner's for each relation that is tried, with features of these kinds."""
    main, partner, kind = (axis.ravel() for axis in np.indices((len(types), len(types), len(FEATURE_KINDS))))
    shares, same_sign = types.default_share[[main, partner]], types.sign[main] == types.sign[partner]
    # Of two features with MS/MS, the one with the commoner type is the main ion.
    kept = np.where(kind == WITH_MSMS, main < partner, main != partner) & np.isin(kind, list(kinds))
    within_polarity = shares.max(axis=0) >= _NUMBERS.rare_share
    kept &= np.where(same_sign, within_polarity, shares.min(axis=0) >= _NUMBERS.least_share_across_polarities)
    kept &= (kind != MS1_PEAK) | (same_sign & (shares[1] >= _NUMBERS.least_share_in_ms1))
    main, partner, kind, same_sign = main[kept], partner[kept], kind[kept], same_sign[kept]

    factor = np.where(types.plain[main], _NUMBERS.rate_beside_plain, _NUMBERS.rate_beside_other)
    rate = np.minimum(types.default_share[partner] * factor, _NUMBERS.highest_default_rate)
    rate *= np.where(same_sign, 1, _NUMBERS.rate_across_polarities)
    is_bare = np.array([not adduct.shift for adduct in types.adducts])
    rate *= np.where(is_bare[main] | is_bare[partner], _NUMBERS.rate_of_bare_ion, 1)

    # Ions fragment alike if they have the same polarity and the same alkali metals.
    metals = [Formula({metal: adduct.shift[metal] for metal in ("Li", "Na", "K")}) for adduct in types.adducts]
    same_metals = np.array([metals[one] == metals[other] for one, other in zip(main, partner, strict=True)], bool)
    subset, group = subset_of(types.sign[partner], kind), kind + len(FEATURE_KINDS) * ~same_sign
    return main, partner, RelationTable(subset, rate, group, same_metals & same_sign, reversible=True)
