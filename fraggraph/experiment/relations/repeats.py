"""Compounds that are one ion: measured in several runs of the experiment, or split in two by the peak picking.

Repeats would count many times over in an ion family. So only the most abundant one, the *original*, takes part.
"""

from collections.abc import Mapping, Sequence
from typing import NamedTuple

import numpy as np

from fraggraph.experiment.answers import Answers
from fraggraph.experiment.arrays import Floats, Ints, rank_within, sum_by
from fraggraph.experiment.coelution import CoelutionIndex, Pairs, Queries
from fraggraph.experiment.constants import constants
from fraggraph.experiment.fitting import PairEvidence, PairModel, relations_by_subset
from fraggraph.experiment.molecules import RelatedPair
from fraggraph.experiment.readings import Posterior, ReadingTable

_NUMBERS = constants("repeats")


class Repeats(NamedTuple):
    """An entry for each compound that repeats another."""

    repeat: Ints
    original: Ints
    probability: Floats

    def related_pairs(self) -> list[RelatedPair]:
        return list(map(RelatedPair, self.original.tolist(), self.repeat.tolist(), self.probability.tolist()))

    def with_groups(self, groups: Sequence[Ints]) -> "Repeats":
        """These repeats, and the compounds of each group as repeats of its first."""
        parts = [np.broadcast_arrays(group[1:], group[0], _NUMBERS.in_background) for group in groups]
        return Repeats._make(map(np.concatenate, zip(self, *parts, strict=True)))

    def hand_on(self, answers: Answers) -> None:
        """Give each repeat its original's answers, as far as it is one."""
        for original, repeat, probability, *_ in self.related_pairs():
            answers.scale(repeat, 1 - probability)
            for answer, p in answers.of[original].items():
                answers.add(repeat, answer, probability * p)


def find_repeats(
    index: CoelutionIndex, table: ReadingTable, posterior: Posterior, evidence: Mapping[str, PairEvidence]
) -> Repeats:
    """The compounds of the index that are surely the same ion as a more abundant one."""
    pairs, of_pair = _fit_pairs(index, table, posterior, evidence)
    probability, original = sum_by(pairs.target, of_pair, table.compounds), np.full(table.compounds, -1)
    best = (rank_within(pairs.target, of_pair.round(9)) == 0) & (
        probability[pairs.target] >= _NUMBERS.least_probability
    )
    original[pairs.target[best]] = pairs.source[best]
    while len(chained := np.flatnonzero((original >= 0) & (original[original] >= 0))):
        original[chained] = original[original[chained]]
    repeat = np.flatnonzero(original >= 0)
    return Repeats(repeat, original[repeat], probability[repeat])


def _fit_pairs(
    index: CoelutionIndex, table: ReadingTable, posterior: Posterior, evidence: Mapping[str, PairEvidence]
) -> tuple[Pairs, Floats]:
    """The co-eluting pairs with one m/z, and the probability that each is one ion. The source is the more abundant."""
    features, compounds = index.features, index.compounds
    by_abundance = rank_within(np.zeros(len(features), np.int64), np.nan_to_num(features.abundance))
    sample = np.unique(features.sample[: table.compounds], return_inverse=True)[1]
    binding, stated, given = table.type_is_binding, table.stated_type, table.formula_is_given

    def is_possible(pairs: Pairs) -> Floats:
        """1 for a pair that may be one ion with the source as its original, and else 0."""
        source, target = pairs.source, pairs.target
        is_allowed = ~binding[target] | (binding[source] & (stated[source] == stated[target]))
        is_allowed &= (given[source] == given[target]) & (by_abundance[source] < by_abundance[target])
        # Isomers elute near each other too. So within a file repeats coincide, and across files they are each other's
        # nearest.
        seconds = np.abs(features.time[source] - features.time[target])
        is_nearest = rank_within(source << 32 | sample[target], -seconds) == 0
        is_nearest &= rank_within(target << 32 | sample[source], -seconds) == 0
        is_near = np.where(sample[source] == sample[target], seconds <= _NUMBERS.split_peak, is_nearest)
        return 1.0 * (is_near & is_allowed)

    relations = relations_by_subset(np.array([[_NUMBERS.rate]]))
    queries = Queries(compounds, compounds, (features.sign[compounds] < 0).astype(np.int64), features.mz[compounds])
    model = PairModel(index, relations, [queries], is_possible, evidence, tolerance=_NUMBERS.tolerance)
    pairs = model.pairs
    # How far the two spectra allow the same readings, from 0 to 1: their Bhattacharyya coefficient.
    agreement = np.sqrt(posterior.none[pairs.source] * posterior.none[pairs.target])
    pair, row, for_target = table.same_readings(posterior, pairs.source, pairs.target)
    agreement += sum_by(pair, np.sqrt(posterior.reading[row] * for_target), len(agreement))
    return pairs, model.fit(agreement, 1.0, sum_by(queries.relation, np.ones(len(compounds)), len(relations.subset)))
