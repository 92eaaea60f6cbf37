"""Which features are ions of one molecule: probabilities in a graph of competing ion families.

A *hypothesis* says that a feature is the main ion of a molecule, as some ion type. Each feature takes one of its own
hypotheses, or is a *partner* in a hypothesis that another feature has taken, or is alone. The weight of a joint state
is the product of the weights of its features' choices. Nothing here knows where those weights come from.

Belief propagation alone would be too sure, since rival accounts of one family, such as [M+NH4]+ with [M+H]+ and
[M+H]+ with [M-NH3+H]+, form short loops. So features are cut into blocks around the strongest hypotheses. The joint
states of a block's best hypotheses are summed exactly, and only the other pairs pass as messages.
"""

from typing import NamedTuple

import numpy as np

from fraggraph.experiment.arrays import Flags, Floats, Ints, rank_within, sum_by, sum_by_cell
from fraggraph.experiment.constants import constants

_NUMBERS = constants("inference")
# By joint state of a block and by its exact hypotheses: 1 where the hypothesis is taken.
_STATES = (np.arange(2**_NUMBERS.exact_main_ions)[:, None] >> np.arange(_NUMBERS.exact_main_ions) & 1).astype(float)
# Keeps the exponential of a sum of logs finite.
_LARGEST_LOG = 200


class FamilyGraph(NamedTuple):
    """The choices that the features have, and their weights."""

    # For each feature: the weight of being alone.
    alone: Floats
    # For each hypothesis: its main ion's feature, and its weight.
    main: Ints
    weight: Floats
    # For each pair: its hypothesis, the partner's feature, and the weight of being that partner.
    hypothesis: Ints
    partner: Ints
    odds: Floats


class Marginals(NamedTuple):
    # For each feature: what to multiply the weight of a way of being alone by, to get its probability.
    per_weight: Floats
    # The probability of each hypothesis, and of each pair.
    hypothesis: Floats
    pair: Floats


def infer(graph: FamilyGraph) -> Marginals:
    """The probability of each choice of each feature."""
    per_weight = 1 / graph.alone
    connected, numbers = np.unique(np.append(graph.main, graph.partner), return_inverse=True)
    if not len(connected):
        return Marginals(per_weight, np.zeros(0), np.zeros(0))
    main, partner = np.split(numbers, [len(graph.main)])
    found = _propagate(graph._replace(alone=graph.alone[connected], main=main, partner=partner))
    per_weight[connected] = found.per_weight
    return found._replace(per_weight=per_weight)


def _propagate(graph: FamilyGraph) -> Marginals:
    """Exact sums within blocks, and belief propagation along the other pairs, the *outer* ones."""
    features, hypotheses = len(graph.alone), len(graph.main)
    total = graph.alone + sum_by(graph.main, graph.weight, features)
    per_weight = 1 / total
    blocks = _ExactSums(graph, graph.weight / total[graph.main], per_weight)
    outer = np.flatnonzero(~blocks.is_inner)
    hypothesis, partner, odds = graph.hypothesis[outer], graph.partner[outer], graph.odds[outer]
    # A feature's hypotheses exclude each other, so all its pairs with one partner form a single message.
    message = np.unique(graph.main[hypothesis] * features + partner, return_inverse=True)[1]
    # For each outer pair: the factor on its hypothesis's weight, and the partner's weight for joining it.
    to_main, to_partner = 1 + odds * per_weight[partner], np.zeros(len(outer))
    for sweep in range(_NUMBERS.sweeps):
        support = np.minimum(sum_by(hypothesis, np.log(to_main), hypotheses), _LARGEST_LOG)
        found = blocks.marginals(graph.alone + sum_by(partner, to_partner, features), graph.weight * np.exp(support))
        found.pair[outer] = joined = to_partner * found.per_weight[partner]

        # Each end of an outer pair is sent what the other end would hold without that pair.
        without = found.hypothesis[hypothesis] / to_main
        other_choices = np.maximum(1 - np.bincount(message, without * to_main), 1e-12)
        main_without = without / (np.bincount(message, without) + other_choices)[message]
        partner_without = found.per_weight[partner] / np.maximum(1 - np.bincount(message, joined)[message], 1e-12)
        step = 1.0 if sweep == 0 else _NUMBERS.damping
        to_partner += step * (odds * main_without - to_partner)
        to_main *= ((1 + odds * partner_without) / to_main) ** step
    return found


class _ExactSums:
    """Sums over the *states* of each block: which of its best hypotheses, the *exact* ones, are taken.

    An exact hypothesis has a *slot* in its block, which is a column of ``_STATES``. Its pairs within the block are
    *inner*. ``probability`` and ``per_weight`` are those of ``Marginals`` if there were no pairs.
    """

    def __init__(self, graph: FamilyGraph, probability: Floats, per_weight: Floats) -> None:
        self._graph, main, hypothesis, partner = graph, graph.main, graph.hypothesis, graph.partner
        gain = graph.odds * per_weight[partner]
        # The log weight of each hypothesis with all its partners, as if it had no rival.
        merit = np.log(probability + 1e-300) + sum_by(hypothesis, np.log1p(gain), len(main))
        block = _blocks(graph, merit, gain * np.exp(np.minimum(merit, 0))[hypothesis] > _NUMBERS.block_odds)
        is_within_block = block[partner] == block[main[hypothesis]]
        slot = rank_within(block[main], merit)
        self._is_exact = (slot < _NUMBERS.exact_main_ions) & (sum_by(hypothesis, is_within_block, len(main)) > 0)
        self.is_inner = is_within_block & self._is_exact[hypothesis]

        # Only the features of blocks with an exact hypothesis have several states. Each gets a row, block by block.
        summed = np.flatnonzero(np.isin(block, block[main[self._is_exact]]))
        self._summed = summed[np.argsort(block[summed], kind="stable")]
        row = np.zeros(len(graph.alone), np.int64)
        row[self._summed] = np.arange(len(summed))
        _, self._first_row, self._block_of_row = np.unique(block[self._summed], return_index=True, return_inverse=True)
        # The row and the slot of each exact hypothesis, and those of each inner pair's partner and hypothesis.
        self._main_cells = row[main[self._is_exact]], slot[self._is_exact]
        self._pair_cells = row[partner[self.is_inner]], slot[hypothesis[self.is_inner]]
        self._shape = len(summed), _NUMBERS.exact_main_ions
        own_slots = sum_by_cell(*self._main_cells, np.ones(self._is_exact.sum()), self._shape)
        # By row and state: how many of the feature's own hypotheses are taken, and its weight as a partner.
        self._taken = own_slots @ _STATES.T
        self._as_partner = sum_by_cell(*self._pair_cells, graph.odds[self.is_inner], self._shape) @ _STATES.T
        # By block and state: whether it takes only hypotheses that the block has.
        self._is_possible = (np.add.reduceat(own_slots, self._first_row) == 0) @ _STATES.T == 0

    def marginals(self, alone: Floats, weight: Floats) -> Marginals:
        """The probabilities, given the weights of features and hypotheses with what the outer pairs add to them.

        Those of the outer pairs are left at 0.
        """
        graph, is_exact, taken = self._graph, self._is_exact, self._taken
        # For each feature: the weight of all its choices that are not summed exactly.
        rest = alone + sum_by(graph.main, weight * ~is_exact, len(alone))
        # By row and state: the weight of the choices that the state leaves to the feature.
        as_main = sum_by_cell(*self._main_cells, weight[is_exact], self._shape) @ _STATES.T
        choices = np.where(taken == 0, rest[self._summed, None] + self._as_partner, as_main * (taken == 1)) + 1e-300
        # By block and state: its probability.
        state = np.where(self._is_possible, np.add.reduceat(np.log(choices), self._first_row), -np.inf)
        state = np.exp(state - state.max(axis=1, keepdims=True))
        state /= state.sum(axis=1, keepdims=True)

        per_weight, per_weight_by_state = 1 / rest, state[self._block_of_row] * (taken == 0) / choices
        per_weight[self._summed] = per_weight_by_state.sum(axis=1)
        probability, (row, slot) = weight * per_weight[graph.main], self._main_cells
        probability[is_exact] = (state @ _STATES)[self._block_of_row[row], slot]
        pair = np.zeros(len(graph.odds))
        pair[self.is_inner] = graph.odds[self.is_inner] * (per_weight_by_state @ _STATES)[self._pair_cells]
        return Marginals(per_weight, probability, pair)


def _blocks(graph: FamilyGraph, merit: Floats, is_strong: Flags) -> Ints:
    """Each feature's block. The best hypothesis takes its strong partners; then the next takes what is left."""
    block = [-1] * len(graph.alone)
    hypothesis, partners = graph.hypothesis[is_strong], graph.partner[is_strong]
    order = np.lexsort((hypothesis, -merit[hypothesis].round(6)))
    for main, partner in zip(graph.main[hypothesis[order]].tolist(), partners[order].tolist(), strict=True):
        if block[main] < 0:
            block[main] = main if block[partner] < 0 else block[partner]
        if block[partner] < 0:
            block[partner] = block[main]
    return np.where(np.array(block) < 0, np.arange(len(block)), block)
