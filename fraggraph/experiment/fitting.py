"""The odds that two features which elute together, at the masses of some relation, are truly so related.

Pairs at the same masses that elute well apart are chance. They give each relation's rate of chance matches, and how
chance pairs look. The excess of co-eluting pairs gives the relation's true rate, and how related pairs look: how close
in time they are, and what each kind of pair evidence shows of them. So no label is needed, and without an excess
nothing links.

- A pair's *source* is a compound, and its *target* the feature found where the relation predicts one.
- A relation looks for targets in one *subset* of the features: those of one kind and one polarity.
- Its *rate* is the share of its *opportunities*, the sources that could show it, that do.
- The *fringe* is the last bins of co-elution, where few pairs are related. The *chance window* lies beyond it.
"""

from collections.abc import Callable, Iterable, Mapping
from typing import NamedTuple

import numpy as np

from fraggraph.experiment.arrays import Flags, Floats, Ints, sum_by, sum_by_cell
from fraggraph.experiment.coelution import SUBSETS, TIME_EDGES, CoelutionIndex, Pairs, Queries, subset_of
from fraggraph.experiment.constants import constants
from fraggraph.experiment.features import FEATURE_KINDS, MS1_PEAK

_NUMBERS = constants("fitting")


class PairEvidence(NamedTuple):
    """A measurement on pairs of features, in bins. Its likelihood ratio in each bin is learned from the experiment."""

    # Gives each pair's bin, or -1 where the measurement cannot be made.
    bins: Callable[[Pairs], Ints]
    # How related pairs and chance pairs are expected to fill the bins.
    if_related: Floats
    if_chance: Floats
    # It is expected to say nothing of ions that fragment differently, as [M+H]+ and [M+Na]+ do.
    needs_like_spectra: bool = False
    # It is the same for all ions of a molecule, so the rarer relations take what the adduct pairs show.
    same_for_all_relations: bool = False
    # It depends on which feature is the source, as a ratio of abundances does.
    directed: bool = False


class RelationTable(NamedTuple):
    """An entry for each relation that has a rate of its own, such as "an [M+H]+ has a table row as its [M+Na]+"."""

    # The subset in which the target is looked for.
    subset: Ints
    default_rate: Floats
    # The rates of a group rise and fall together, and its pairs look alike.
    group: Ints
    # Whether the two ions should fragment alike.
    like_spectra: Flags
    # Whether two features can also be read with source and target swapped.
    reversible: bool = False


def relations_by_subset(rates: Floats) -> RelationTable:
    """A relation for each kind of target, each polarity and each case, in that order. ``rates`` is by kind and case."""
    kind, is_negative, case = (axis.ravel() for axis in np.indices((len(rates), 2, rates.shape[1])))
    return RelationTable(subset_of(1 - 2 * is_negative, kind), rates[kind, case], kind, np.ones(len(kind), bool))


class _BinnedEvidence(NamedTuple):
    # For each co-eluting pair: its bin, and the share of chance pairs in that bin.
    bins: Ints
    chance_share: Floats
    # By group of pairs and bin: what is expected of related pairs, as a count.
    prior_counts: Floats
    same_for_all_relations: bool


class PairModel:
    """The co-eluting ``pairs`` that some queries find, and what has been learned of their relations.

    ``likelihood`` gives each pair's likelihood ratio from all that is not learned here, chiefly the target's spectrum.
    All ions of a molecule elute alike, so that is taken from the ``adduct_model``, where one is given.
    ``tolerance`` is a factor on the index's.
    """

    def __init__(
        self,
        index: CoelutionIndex,
        relations: RelationTable,
        queries: Iterable[Queries],
        likelihood: Callable[[Pairs], Floats],
        evidence: Mapping[str, PairEvidence],
        *,
        adduct_model: "PairModel | None" = None,
        tolerance: float = 1.0,
    ) -> None:
        self.relations, self._adduct_model, features = relations, adduct_model, index.features
        pairs, chance, self._tried_in_fringe, tried_apart = _search(index, relations, queries, tolerance * index.ppm)
        self.pairs = pairs = pairs.take(likelihood(pairs) > 0)
        source, target, count = pairs.source, pairs.target, len(relations.subset)

        # Rival accounts of two features, such as [M+NH4]+ or a loss of NH3, get one number and meet the same chance.
        ends = np.minimum(source, target) << 32 | np.maximum(source, target)
        self._two_features = np.unique(ends if relations.reversible else np.arange(len(ends)), return_inverse=True)[1]

        # For each pair: how likely any one feature is at these masses, and how many features elute this near.
        chance_weight = np.minimum(likelihood(chance), _NUMBERS.most_per_chance_pair)
        by_chance = _chance_of_masses(index, relations, pairs, chance, chance_weight, tried_apart)
        self._chance = self._mean_of_rivals(by_chance)
        delay = features.time[target] - features.time[source]
        self._time_bin = np.searchsorted(TIME_EDGES, np.abs(delay))
        self._nearby = self._mean_of_rivals(np.maximum(index.nearby[source, index.subset[target], self._time_bin], 1))
        # Times from different files differ more, and an MS1 peak has the time of a compound. Each is learned apart.
        self._same_origin = features.origin[source] == features.origin[target]
        self._time_case = 2 * features.kind[target] + ~self._same_origin

        # Chemistry makes some relatives elute near each other, such as lipids with two more carbons and double bonds.
        # So chance is at least as dense as the unlinked pairs are in the fringe.
        is_in_fringe = (self._time_bin >= _NUMBERS.first_fringe_bin) & self._same_origin
        self._fringe_weight = np.minimum(likelihood(pairs), _NUMBERS.most_per_chance_pair) * is_in_fringe
        # Related ions elute in either order, so a surplus of one order is chance whatever the pairs look like.
        surplus, noise = _sum_and_noise(pairs.relation, np.sign(delay) * self._fringe_weight, count)
        self._one_sided = 2 * np.maximum(np.abs(surplus) - _NUMBERS.order_margin * noise, 0)

        # The odd groups hold the pairs whose ions fragment alike.
        self._group = 2 * relations.group[pairs.relation] + relations.like_spectra[pairs.relation]
        self._evidence = {name: self._bin(one, chance, np.minimum(chance_weight, 1)) for name, one in evidence.items()}
        # For each kind of evidence: the expected number of related pairs, by group and bin.
        self._counts: dict[str, Floats] = {}
        self.learn(np.zeros(len(source)), np.zeros(count))

    def odds(self, likelihood: Floats) -> Floats:
        """For each pair: that the target is so related to the source, against its being a feature of its own."""
        return self._if_related * likelihood / (self._nearby * np.maximum(self._chance, self._fringe_chance))

    def fit(self, likelihood: Floats, source_probability: Floats | float, opportunities: Floats) -> Floats:
        """Learn as if the pairs competed for their targets only, and return their probabilities.

        ``source_probability`` is, for each pair, that its source is what the query took it for.
        """
        target = np.unique(self.pairs.target, return_inverse=True)[1]
        for _ in range(_NUMBERS.rounds):
            odds = source_probability * self.odds(likelihood)
            probability = odds / (1 + np.bincount(target, odds)[target])
            self.learn(probability, opportunities)
        return probability

    def learn(self, probability: Floats, opportunities: Floats) -> None:
        """One step of expectation-maximization, from each pair's probability. No pair counts toward its own odds.

        ``opportunities`` is, for each relation, the expected number of sources that could have shown it.
        """
        relation = self.pairs.relation
        self.rates, rate = self._learn_rates(probability, opportunities)
        unlinked, noise = _sum_and_noise(relation, self._fringe_weight * (1 - probability), len(opportunities))
        unlinked = np.maximum(unlinked - _NUMBERS.fringe_margin * noise, self._one_sided)
        self._fringe_chance = (unlinked / np.maximum(self._tried_in_fringe, 1))[relation] * self._same_origin
        from_evidence = np.minimum(self._learn_evidence(probability), _NUMBERS.most_from_evidence)
        self._if_related = rate / (1 - rate) * self._learn_times(probability) * from_evidence

    def coelution_seconds(self, share: float) -> float | None:
        """The time within which this share of the related features elute, if there are any. MS1 peaks do not count."""
        within = np.cumsum(self._time_counts[: 2 * MS1_PEAK].sum(axis=0))
        return float(TIME_EDGES[np.searchsorted(within, share * within[-1])]) if within[-1] >= 1 else None

    def _learn_rates(self, probability: Floats, opportunities: Floats) -> tuple[Floats, Floats]:
        """Each relation's rate, and for each pair its relation's rate as the other pairs show it."""
        # A rate is the mean of a gamma posterior around its default, scaled by how its whole group fares.
        default, group, shape = self.relations.default_rate, self.relations.group, _NUMBERS.rate_shape
        found = sum_by(self.pairs.relation, probability, len(opportunities))
        found_in_group, due_in_group = (np.bincount(group, n)[group] + shape for n in (found, opportunities * default))

        def rates(rows: Ints | slice, own: Floats | float) -> Floats:
            expected = default[rows] * (found_in_group[rows] - own) / due_in_group[rows]
            rate = (found[rows] - own + shape) / (opportunities[rows] + shape / expected)
            return np.minimum(rate, _NUMBERS.highest_rate)

        return rates(slice(None), 0.0), rates(self.pairs.relation, probability)

    def _learn_times(self, probability: Floats) -> Floats:
        """For each pair: the share of related pairs that are in its bin of time."""
        case, bins, expected = self._time_case, self._time_bin, _NUMBERS.times_if_related
        self._time_counts = _counts(case, bins, probability, (2 * len(FEATURE_KINDS), len(TIME_EDGES)))
        if self._adduct_model:
            return _share(self._adduct_model._time_counts, expected, case, bins)
        return _share(self._time_counts, expected, case, bins, probability)

    def _learn_evidence(self, probability: Floats) -> Floats:
        """For each pair: the product of the likelihood ratios from all kinds of pair evidence."""
        ratio = np.ones(len(probability))
        for name, (bins, chance_share, prior_counts, same_for_all_relations) in self._evidence.items():
            self._counts[name] = _counts(self._group, bins, probability, prior_counts.shape)
            if self._adduct_model and same_for_all_relations:
                of_adducts = self._adduct_model._counts[name].sum(axis=0)[None]
                share = _share(of_adducts, prior_counts[1], np.zeros_like(bins), bins)
            else:
                counts = self._counts[name] + prior_counts
                share = (counts[self._group, bins] - probability) / (counts.sum(axis=1)[self._group] - probability)
            ratio *= np.where(bins < 0, 1, share / chance_share)
        return ratio

    def _bin(self, evidence: PairEvidence, chance: Pairs, chance_weight: Floats) -> _BinnedEvidence:
        """Measure one kind of evidence on the co-eluting pairs and on the chance pairs."""
        bins, shape = evidence.bins(self.pairs), (len(self.relations.subset), len(evidence.if_chance))
        chance_counts = _counts(chance.relation, evidence.bins(chance), chance_weight, shape)
        chance_share = _share(chance_counts, evidence.if_chance, self.pairs.relation, bins)
        if not evidence.directed:
            chance_share = self._mean_of_rivals(chance_share)
        prior_counts = np.tile(np.array(evidence.if_related, float), (2 * self.relations.group.max(initial=0) + 2, 1))
        if evidence.needs_like_spectra:
            prior_counts[::2] = evidence.if_chance
        prior_counts *= _NUMBERS.prior_pairs / prior_counts.sum(axis=1, keepdims=True)
        return _BinnedEvidence(bins, chance_share, prior_counts, evidence.same_for_all_relations)

    def _mean_of_rivals(self, values: Floats) -> Floats:
        """For each pair: the geometric mean of the values of all pairs that join the same two features."""
        rivals = self._two_features
        return np.exp(np.bincount(rivals, np.log(values + 1e-12)) / np.bincount(rivals))[rivals]


def _search(
    index: CoelutionIndex, relations: RelationTable, queries: Iterable[Queries], ppm: float
) -> tuple[Pairs, Pairs, Floats, Floats]:
    """The co-eluting pairs, and a sample of the chance pairs.

    With them, for each relation: how many features were tried in the fringe, and how many for that sample.
    """
    stride, none = 1 + len(index.compounds) // _NUMBERS.chance_compounds, np.zeros(0, np.int64)
    empty, count = Pairs(none, none, none, none, np.zeros(0)), len(relations.subset)
    together, apart, tried_in_fringe, tried_apart = [empty], [empty], np.zeros(count), np.zeros(count)
    in_fringe, in_chance_window = index.nearby[:, :, _NUMBERS.first_fringe_bin : -1].sum(axis=2), index.nearby[:, :, -1]
    for chunk in queries:
        subset = relations.subset[chunk.relation]
        together.append(index.find(chunk, subset, ppm, apart=False))
        tried_in_fringe += sum_by(chunk.relation, in_fringe[chunk.source, subset], count)
        sample = Queries._make(column[chunk.source % stride == 0] for column in chunk)
        subset = relations.subset[sample.relation]
        apart.append(index.find(sample, subset, ppm, apart=True))
        tried_apart += sum_by(sample.relation, in_chance_window[sample.source, subset], count)
    pairs, chance = (Pairs._make(map(np.concatenate, zip(*parts, strict=True))) for parts in (together, apart))
    return pairs, chance, tried_in_fringe, tried_apart


def _chance_of_masses(
    index: CoelutionIndex, relations: RelationTable, pairs: Pairs, chance: Pairs, chance_weight: Floats, tried: Floats
) -> Floats:
    """For each pair: how likely an unrelated feature is to have the target's m/z, and a spectrum that fits as well.

    The share of chance matches is measured for each subset, then for each relation, then for each m/z. Each estimate
    starts from the one before.
    """
    count, matched = len(tried), np.bincount(chance.relation, minlength=len(tried))
    # `extra` is how many made-up matches pull an estimate toward the one before.
    extra = _NUMBERS.subset_pseudocount
    tried_in_subset = sum_by(relations.subset, tried, SUBSETS) + extra / _NUMBERS.default_chance
    tries_per_match = (tried_in_subset / (sum_by(relations.subset, matched, SUBSETS) + extra))[relations.subset]
    extra = _NUMBERS.relation_pseudocount
    of_relation = ((matched + extra) / (tried + extra * tries_per_match))[pairs.relation]
    # An m/z that recurs along the gradient is met by chance more often.
    extra = _NUMBERS.chance_shape
    of_mz = (index.recurrences[pairs.target] + extra) / (index.in_chance_window[pairs.target] + extra / of_relation)
    extra = _NUMBERS.likelihood_pseudocount
    mean_likelihood = (sum_by(chance.relation, chance_weight, count) + extra) / (matched + extra)
    return of_mz * np.maximum(mean_likelihood, 1)[pairs.relation]


def _sum_and_noise(relation: Ints, weight: Floats, relations: int) -> tuple[Floats, Floats]:
    """For each relation: the sum of its pairs' weights, and the standard deviation of such a count."""
    return sum_by(relation, weight, relations), np.sqrt(sum_by(relation, weight**2, relations))


def _counts(row: Ints, bins: Ints, weight: Floats, shape: tuple[int, int]) -> Floats:
    """A histogram of the pairs for each row. Those without a bin are left out."""
    return sum_by_cell(row, np.maximum(bins, 0), weight * (bins >= 0), shape)


def _share(counts: Floats, expected: Floats, row: Ints, bins: Ints, own: Floats | float = 0.0) -> Floats:
    """For each pair: its bin's share in its row of the histograms, less the pair's ``own`` count.

    A row is drawn toward all rows together, and those toward what is expected.
    """
    weight = _NUMBERS.prior_pairs
    pooled = counts.sum(axis=0) + weight * expected / sum(expected.tolist())
    prior = weight * (pooled[bins] - own) / (pooled.sum() - own)
    return (counts[row, bins] - own + prior) / (counts.sum(axis=1)[row] - own + weight)
