"""A list without times, such as a library, often holds one molecule as several ions.

They cannot be linked, but a formula that one of them is sure of is likelier for the others.
"""

import numpy as np

from fraggraph.experiment.arrays import logit, matches, rank_within
from fraggraph.experiment.constants import constants
from fraggraph.experiment.state import LinkingState, Support, Term

_NUMBERS = constants("same_formula")


def same_formula(state: LinkingState) -> Term:
    """Raises each reading whose formula is sure for another compound, under another ion type. Neither has a time."""
    table, probability = state.table, state.posterior.reading
    untimed = ~state.features.timed[table.compound]
    # The surest row of each formula and ion type, by formula and then surest first.
    sure = np.flatnonzero((probability >= _NUMBERS.supporter_probability) & untimed)
    sure = sure[np.lexsort((-probability[sure].round(9), table.formula[sure]))]
    formula_and_type = table.formula[sure] * len(table.types) + table.ion_type[sure]
    sure = sure[rank_within(formula_and_type, probability[sure].round(9)) == 0]

    # Each row takes the surest one that has its formula, but another ion type and compound.
    candidates = np.flatnonzero(untimed & np.isin(table.formula, table.formula[sure]))
    candidate, match = matches(table.formula[sure], table.formula[candidates])
    row, other = candidates[candidate], sure[match]
    differ = (table.ion_type[row] != table.ion_type[other]) & (table.compound[row] != table.compound[other])
    row, first = np.unique(row[differ], return_index=True)
    other = other[differ][first]

    log_odds = np.zeros(len(table.rows))
    log_odds[row] = (logit(_NUMBERS.ceiling * probability[other]) - logit(probability[row])).clip(0, _NUMBERS.most)

    # One supporter is named for each compound and formula.
    named = np.flatnonzero(log_odds[row] > _NUMBERS.least_named)
    compound, formula = table.compound[row], table.formula[row]
    named = named[rank_within((compound * len(table.formulas) + formula)[named], named.astype(float)) == 0]
    support = Support("another ion of this formula", compound[named], table.compound[other[named]], formula[named])
    return Term(log_odds, support=support)
