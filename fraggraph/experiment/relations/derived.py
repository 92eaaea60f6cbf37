"""What isotopologues and in-source fragments have in common: the target derives from the source, whatever that is."""

from abc import ABC, abstractmethod

import numpy as np

from fraggraph.experiment.answers import Answers
from fraggraph.experiment.arrays import Floats
from fraggraph.experiment.coelution import Pairs, Queries
from fraggraph.experiment.features import TABLE_ROW, WITH_MSMS, Features
from fraggraph.experiment.fitting import PairModel
from fraggraph.experiment.molecules import RelatedPair
from fraggraph.experiment.priors import IonTypePrior
from fraggraph.experiment.readings import Posterior


class DerivedPairs(ABC):
    """The candidate pairs of one such relation. In the methods, ``probability`` has an entry for each of them."""

    model: PairModel
    pairs: Pairs
    # For each pair: its likelihood ratio from the two spectra.
    likelihood: Floats
    # For each entry of the model's relations: the expected number of sources that could have shown it.
    opportunities: Floats

    @abstractmethod
    def target_types(self, posterior: Posterior, prior: IonTypePrior) -> Floats:
        """By compound and ion type: what a compound that is such a target counts as, when the prior is learned."""

    @abstractmethod
    def related_pairs(self, probability: Floats) -> list[RelatedPair]:
        """The pairs that may join a molecule."""

    @abstractmethod
    def hand_on(self, answers: Answers, probability: Floats, posterior: Posterior) -> None:
        """Give each target with MS/MS the answers that follow from its source's."""


def in_both_subsets(features: Features, queries: Queries, cases: int) -> list[Queries]:
    """The queries for targets with MS/MS and for table rows, numbered as ``relations_by_subset`` numbers them.

    Their ``relation`` comes in as the case alone.
    """
    relation = queries.relation + cases * (features.sign[queries.source] < 0)
    return [queries._replace(relation=relation + 2 * cases * kind) for kind in (WITH_MSMS, TABLE_ROW)]


def for_targets(pairs: Pairs, by_compound: Floats) -> Floats:
    """For each pair: its target's likelihood ratio. That of a table row, which has no spectrum, is 1."""
    has_msms = pairs.target < len(by_compound)
    return np.where(has_msms, by_compound[pairs.target * has_msms], 1.0)
