"""Ion families: the pairs of all relations compete for the features, and their rates are learned from the result."""

from collections.abc import Mapping
from dataclasses import dataclass

import numpy as np

from fraggraph.experiment.arrays import Floats, sum_by, sum_by_cell
from fraggraph.experiment.coelution import CoelutionIndex
from fraggraph.experiment.constants import constants
from fraggraph.experiment.fitting import PairEvidence
from fraggraph.experiment.inference import FamilyGraph, infer
from fraggraph.experiment.molecules import RelatedPair
from fraggraph.experiment.priors import IonTypePrior
from fraggraph.experiment.readings import Posterior, ReadingTable
from fraggraph.experiment.relations.adducts import AdductPairs
from fraggraph.experiment.relations.derived import DerivedPairs
from fraggraph.experiment.relations.in_source_fragments import InSourceFragmentPairs
from fraggraph.experiment.relations.isotopologues import IsotopologuePairs
from fraggraph.experiment.similarity import FeatureSimilarity

_NUMBERS = constants("families")
# Keeps the exponential of a sum of logs finite.
_LARGEST_LOG = 50


@dataclass(frozen=True, eq=False)
class FamilyPosterior:
    """The probabilities of the features' roles, once the families have competed."""

    # The readings' probabilities that went in.
    given: Posterior
    # By compound and ion type: that it is a molecule's main ion and has that type, and that it has the type at all.
    as_main: Floats
    in_any_role: Floats
    # For each compound: the factor on the probability of each reading of its shortlist that has no ion type.
    typeless_factor: Floats
    # For each pair of ion types, and for each pair of each derived relation.
    adducts: Floats
    derived: dict[str, Floats]


class FamilyModel:
    """The candidate pairs among the features of the index, with their fitted odds."""

    def __init__(
        self,
        index: CoelutionIndex,
        table: ReadingTable,
        similarity: FeatureSimilarity,
        posterior: Posterior,
        prior: IonTypePrior,
        evidence: Mapping[str, PairEvidence],
    ) -> None:
        self.index, self._table = index, table
        self.adducts = AdductPairs(index, table, posterior, prior, evidence)
        model = self.adducts.model
        # By the name of their term. The targets of a later one can be sources of an earlier one.
        self.derived: dict[str, DerivedPairs] = {
            "isotopologue": IsotopologuePairs(index, table, posterior, evidence, model),
            "in_source_fragment": InSourceFragmentPairs(index, table, similarity, posterior, prior, evidence, model),
        }

    def infer(self, posterior: Posterior, prior: IonTypePrior) -> FamilyPosterior:
        """The features' roles under these probabilities of the readings. The pairs' odds are refitted to the result."""
        adducts, pairs = self.adducts, self.adducts.pairs
        compounds, features = self._table.compounds, len(self.index.features)
        odds, without_partners = adducts.odds(posterior, prior), adducts.without_partners()
        # A main ion pays for every partner that it might have had, and a pair's odds pay that back.
        as_main = posterior.ion_type * without_partners
        weight = as_main[adducts.main, adducts.main_type]
        at_best = weight * np.exp(np.minimum(sum_by(pairs.tag, np.log1p(odds), len(weight)), _LARGEST_LOG))
        kept = np.flatnonzero(odds * np.minimum(at_best[pairs.tag], 1) > _NUMBERS.least_probability)
        hypotheses, hypothesis = np.unique(pairs.tag[kept], return_inverse=True)
        main, main_type = adducts.main[hypotheses], adducts.main_type[hypotheses]

        # All else is a way of being alone: a main ion without partners, a reading without an ion type, or a derived
        # feature. A reading without a type, such as an isotope peak, pays what the types do on average.
        as_main[main, main_type] = 0
        average = (posterior.prior * without_partners).sum(axis=1)
        alone = np.ones(features)
        alone[:compounds] = as_main.sum(axis=1) + average * np.maximum(1 - posterior.ion_type.sum(axis=1), 0) + 1e-12
        derived = {name: one.model.odds(one.likelihood) for name, one in self.derived.items()}
        for name, relation in self.derived.items():
            alone += sum_by(relation.pairs.target, derived[name], features)
        found = infer(FamilyGraph(alone, main, weight[hypotheses], hypothesis, pairs.target[kept], odds[kept]))

        as_main *= found.per_weight[:compounds, None]
        as_main[main, main_type] = found.hypothesis
        of_pair = sum_by(kept, found.pair, len(odds))
        adducts.model.learn(of_pair, adducts.opportunities(as_main))
        has_msms = pairs.target < compounds
        otherwise = sum_by_cell(
            pairs.target[has_msms], adducts.partner_type[has_msms], of_pair[has_msms], as_main.shape
        )
        for name, relation in self.derived.items():
            derived[name] *= found.per_weight[relation.pairs.target]
            relation.model.learn(derived[name], relation.opportunities)
            as_target = sum_by(relation.pairs.target, derived[name], features)[:compounds, None]
            otherwise += as_target * relation.target_types(posterior, prior)
        typeless_factor = average * found.per_weight[:compounds]
        return FamilyPosterior(posterior, as_main, as_main + otherwise, typeless_factor, of_pair, derived)

    def related_pairs(self, families: FamilyPosterior) -> list[RelatedPair]:
        """The pairs of all relations that may join a molecule."""
        related = self.adducts.related_pairs(families.adducts)
        for name, relation in self.derived.items():
            related += relation.related_pairs(families.derived[name])
        return related
