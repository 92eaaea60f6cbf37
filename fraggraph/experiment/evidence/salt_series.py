"""Salt clusters come in series, one unit of the salt apart, and all of a series elute together."""

from collections import defaultdict

import numpy as np

from fraggraph.experiment.arrays import rank_within
from fraggraph.experiment.coelution import TIME_EDGES
from fraggraph.experiment.constants import constants
from fraggraph.experiment.state import LinkingState, Support, Term

_NUMBERS = constants("salt_series")


def salt_series(state: LinkingState) -> Term:
    """Raises each reading that is a salt cluster by the other clusters of its salt, as far as those are likely."""
    table, features, probability = state.table, state.features, state.posterior.reading
    log_odds, by_salt, supported = np.zeros(len(table.rows)), defaultdict(list), list[tuple[int, int]]()
    for row in np.flatnonzero(table.is_salt).tolist():
        by_salt[table.rows[row].salt].append(row)
    for rows in map(np.array, by_salt.values()):
        mz, time, is_timed = (column[table.compound[rows]] for column in (features.mz, features.time, features.timed))
        for row, own_mz, own_time, own_is_timed in zip(rows, mz, time, is_timed, strict=True):
            is_near = (np.abs(time - own_time) <= TIME_EDGES[-1]) | ~(is_timed & own_is_timed)
            others = rows[is_near & (np.abs(mz - own_mz) > 1)]
            # Each m/z counts once, however often it was fragmented.
            members = others[rank_within(features.mz[table.compound[others]].astype(int), probability[others]) == 0]
            log_odds[row] = _NUMBERS.each_member * min(probability[members].sum(), _NUMBERS.most_members)
            supported += [(row, other) for other in members[: _NUMBERS.most_members]]
    own, other = np.array(supported, np.int64).reshape(-1, 2).T
    support = Support("other clusters of its salt", table.compound[own], table.compound[other], table.formula[own])
    return Term(log_odds, support=support)
