"""How likely it is that none of a compound's readings is right, as a whole experiment shows it.

The ranking learned that from library spectra. In a real run it is too sure of formulas that fit by chance, and too
unsure of weak spectra in a series. A decoy is a real feature whose precursor was moved, so that every formula is wrong.
The signs of ``confirmation.py`` tell real features from decoys, and the experiment shows its own share of decoy-like
features.
"""

import numpy as np

from fraggraph.experiment.arrays import Floats, logistic, logit, sum_by
from fraggraph.experiment.confirmation import confirmation, first_ions
from fraggraph.experiment.constants import constants
from fraggraph.experiment.state import LinkingState, Term

_NUMBERS = constants("none_of_these")


def none_of_these(state: LinkingState) -> Term:
    """The log odds that all readings of a compound gain or lose together, against "none of these"."""
    table, posterior, ions = state.table, state.posterior, first_ions(state)
    # For each compound: the log of its readings' summed odds.
    summed = np.log(sum_by(table.compound, posterior.reading, table.compounds) + 1e-300) + posterior.log_total
    # From here on there is an entry for each of the `ions`.
    is_open = ~table.formula_is_given[ions.compound]
    before = np.where(is_open, (summed - table.none_score)[ions.compound], 0)
    after, learned = before, None

    # A list without times is no sample, and a few compounds have no series and few losses to share.
    is_judged = is_open & state.features.timed[ions.compound] & table.has_trees[ions.compound]
    is_judged &= ~table.is_salt[ions.row]
    counted = is_judged & ions.is_witness
    if weight := np.interp(counted.sum(), _NUMBERS.experiment_size, (0, 1)):
        signs = confirmation(state, ions)
        against_decoy = _NUMBERS.intercept + sum(_NUMBERS.weights[name] * sign for name, sign in signs.items())
        share = _decoy_like_share(against_decoy[counted])
        fitted = _log_odds(against_decoy, share, float(np.median(against_decoy[counted])))
        # No series makes up for a better ion that the settings rule out, or for masses that are not accurate.
        fitted = -np.logaddexp(-fitted, (table.excluded_score - summed)[ions.compound])
        after, learned = before + weight * is_judged * (fitted - before), {"decoy_like_share": round(share, 3)}

    # Masses alone make no formula sure.
    most = logit(np.array(_NUMBERS.most_if_unexplained))
    after = np.where(is_open & ~table.explains_a_peak[ions.row], np.minimum(after, most), after)
    return Term(sum_by(ions.compound, after - before, table.compounds)[table.compound], learned=learned)


def _log_odds(against_decoy: Floats, decoy_like_share: float, typical: float) -> Floats:
    """That the true ion is on the shortlist: the feature is no decoy, nor wrong in a way that decoys do not show.

    A real wrong formula has a right precursor, so it is harder to tell than a decoy. It hides among the features that
    are less well confirmed than is ``typical`` of the experiment.
    """
    is_no_decoy = logistic(against_decoy + np.log((1 - decoy_like_share) / decoy_like_share))
    is_unconfirmed = logistic(_NUMBERS.confirmed_from * typical + _NUMBERS.offset - against_decoy)
    return logit(is_no_decoy * (1 - _NUMBERS.wrong_if_unconfirmed * is_unconfirmed))


def _decoy_like_share(against_decoy: Floats) -> float:
    """The share of the compounds whose formulas fit only by chance, by expectation-maximization."""
    share = usual = _NUMBERS.usual_share
    for _ in range(_NUMBERS.rounds):
        expected = logistic(np.log(share / (1 - share)) - against_decoy).sum()
        share = (expected + usual * _NUMBERS.usual_compounds) / (len(against_decoy) + _NUMBERS.usual_compounds)
    return float(max(share, _NUMBERS.least_share))
