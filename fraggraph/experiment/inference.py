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
    """Exact sums within blocks, and belief propagation between them."""
    alone, main, weight, hypothesis, partner, odds = graph
    features, hypotheses = len(alone), len(main)
    total = alone + sum_by(main, weight, features)
    probability, per_weight = weight / total[main], 1 / total
    # The log weight of each hypothesis with all its partners, as if it had no rival.
    merit = np.log(probability + 1e-300) + sum_by(hypothesis, np.log1p(odds * per_weight[partner]), hypotheses)
    is_strong = odds * per_weight[partner] * np.exp(np.minimum(merit, 0))[hypothesis] > _NUMBERS.block_odds
    block = _blocks(graph, merit, is_strong)
    is_inside = block[partner] == block[main[hypothesis]]
    slot = rank_within(block[main], merit)
    exact = (slot < _NUMBERS.exact_main_ions) & (sum_by(hypothesis, is_inside, hypotheses) > 0)
    is_inside &= exact[hypothesis]
    # The pairs that are summed exactly, and those that pass as messages.
    inner, outer = np.flatnonzero(is_inside), np.flatnonzero(~is_inside)

    # Only the features of blocks with an exact hypothesis have more than one state. Each gets a row, block by block.
    summed = np.flatnonzero(np.isin(block, block[main[exact]]))
    summed = summed[np.argsort(block[summed], kind="stable")]
    row = np.zeros(features, np.int64)
    row[summed] = np.arange(len(summed))
    _, starts, block_of_row = np.unique(block[summed], return_index=True, return_inverse=True)
    shape = (len(summed), _NUMBERS.exact_main_ions)
    own_slots = sum_by_cell(row[main[exact]], slot[exact], np.ones(exact.sum()), shape)
    # By row and state: how many of the feature's own hypotheses are taken, and its weight as a partner.
    taken = own_slots @ _STATES.T
    as_partner = sum_by_cell(row[partner[inner]], slot[hypothesis[inner]], odds[inner], shape) @ _STATES.T
    # By block and state: whether it takes only hypotheses that the block has.
    possible = (np.add.reduceat(own_slots, starts) == 0) @ _STATES.T == 0 if len(summed) else taken > 0

    # A feature's hypotheses exclude each other, so all its pairs with one partner form a single message.
    message = np.unique(main[hypothesis[outer]] * features + partner[outer], return_inverse=True)[1]
    # For each outer pair: the factor on its hypothesis's weight, and the partner's weight for joining it.
    to_main, to_partner = 1 + odds[outer] * per_weight[partner[outer]], np.zeros(len(outer))
    pair = np.zeros(len(hypothesis))
    for sweep in range(_NUMBERS.sweeps):
        supported = weight * np.exp(np.minimum(sum_by(hypothesis[outer], np.log(to_main), hypotheses), _LARGEST_LOG))
        # For each feature: the weight of all its choices that are not summed exactly.
        rest = alone + sum_by(partner[outer], to_partner, features) + sum_by(main, supported * ~exact, features)
        per_weight = 1 / rest
        if len(summed):
            as_main = sum_by_cell(row[main[exact]], slot[exact], supported[exact], shape) @ _STATES.T
            choices = np.where(taken == 0, rest[summed, None] + as_partner, as_main * (taken == 1)) + 1e-300
            state = np.where(possible, np.add.reduceat(np.log(choices), starts), -np.inf)
            state = np.exp(state - state.max(axis=1, keepdims=True))
            state /= state.sum(axis=1, keepdims=True)
            per_weight_by_state = state[block_of_row] * (taken == 0) / choices
            per_weight[summed] = per_weight_by_state.sum(axis=1)
            pair[inner] = odds[inner] * (per_weight_by_state @ _STATES)[row[partner[inner]], slot[hypothesis[inner]]]
        probability = supported * per_weight[main]
        if len(summed):
            probability[exact] = (state @ _STATES)[block_of_row[row[main[exact]]], slot[exact]]
        pair[outer] = to_partner * per_weight[partner[outer]]

        # Each end of an outer pair is sent what the other end would hold without that pair.
        without = probability[hypothesis[outer]] / to_main
        other_choices = np.maximum(1 - np.bincount(message, without * to_main), 1e-12)
        main_without = without / (np.bincount(message, without) + other_choices)[message]
        partner_without = per_weight[partner[outer]] / np.maximum(1 - np.bincount(message, pair[outer])[message], 1e-12)
        step = 1.0 if sweep == 0 else _NUMBERS.damping
        to_partner += step * (odds[outer] * main_without - to_partner)
        to_main *= ((1 + odds[outer] * partner_without) / to_main) ** step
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
