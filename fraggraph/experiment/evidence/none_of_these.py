"""How likely it is that none of a compound's readings is right, as a whole experiment shows it.

The ranking learned that from library spectra. In a real run it is too sure of formulas that fit by chance, and too
unsure of weak spectra in a series. A *decoy* is a real feature for which every reading is wrong. The signs of
``confirmation.py`` tell real features from decoys, and the experiment shows its own share of features like decoys.
"""

import numpy as np

from fraggraph.experiment.answers import MOST_IF_UNEXPLAINED
from fraggraph.experiment.arrays import Flags, Floats, logistic, logit, sum_by
from fraggraph.experiment.confirmation import against_decoy
from fraggraph.experiment.constants import constants
from fraggraph.experiment.first_ions import FirstIons, first_ions
from fraggraph.experiment.state import LinkingState, Term

_NUMBERS = constants("none_of_these")


def none_of_these(state: LinkingState) -> Term:
    """The log odds that all readings of a compound gain or lose together, against "none of these"."""
    table, posterior, ions = state.table, state.posterior, first_ions(state)
    # From here on there is an entry for each of the `ions`. This is the log of its compound's summed odds.
    summed = np.log(sum_by(table.compound, posterior.reading, table.compounds) + 1e-300) + posterior.log_total
    summed, is_open = summed[ions.compound], ~table.formula_is_given[ions.compound]
    # The log odds that some reading is right, before and after this term.
    after = before = np.where(is_open, summed - table.none_score[ions.compound], 0)

    # A list without times is no sample, and a few compounds have no series and few losses to share.
    is_judged = is_open & state.features.timed[ions.compound]
    is_judged &= table.has_trees[ions.compound] & ~table.is_salt[ions.row]
    counted, learned = is_judged & ions.is_witness, None
    if weight := np.interp(counted.sum(), _NUMBERS.experiment_size, (0, 1)):
        confirmed, share = _confirmed_and_share(state, ions, counted)
        fitted = _on_shortlist(confirmed, share, typical=float(np.median(confirmed[counted])))
        # No series makes up for a better ion that the settings rule out, or for masses that are not accurate.
        fitted = -np.logaddexp(-fitted, table.excluded_score[ions.compound] - summed)
        after, learned = before + weight * is_judged * (fitted - before), {"decoy_like_share": round(share, 3)}

    # Masses alone make no formula sure.
    most = logit(np.array(MOST_IF_UNEXPLAINED))
    after = np.where(is_open & ~table.explains_a_peak[ions.row], np.minimum(after, most), after)
    return Term(sum_by(ions.compound, after - before, table.compounds)[table.compound], learned=learned)


def _confirmed_and_share(state: LinkingState, ions: FirstIons, counted: Flags) -> tuple[Floats, float]:
    """Each ion's log odds against being a decoy's, and the share of the ``counted`` ones that are like decoys.

    Wrong formulas make series too, as where all precursors are off. So where many are like decoys, the
    compounds vouch for each other that much less, and are judged again.
    """
    trust = 1.0
    for _ in range(_NUMBERS.most_judgements):
        confirmed = against_decoy(state, ions._replace(probability=ions.probability * trust))
        share = _decoy_like_share(confirmed[counted])
        if share <= _NUMBERS.trusted_up_to:
            break
        trust = ((1 - share) / (1 - _NUMBERS.trusted_up_to)) ** _NUMBERS.trust_power
    return confirmed, share


def _decoy_like_share(confirmed: Floats) -> float:
    """The share of the compounds whose formulas fit only by chance, by expectation-maximization."""
    share = usual = _NUMBERS.usual_share
    for _ in range(_NUMBERS.rounds):
        expected = logistic(np.log(share / (1 - share)) - confirmed).sum()
        share = (expected + usual * _NUMBERS.usual_compounds) / (len(confirmed) + _NUMBERS.usual_compounds)
    return float(max(share, _NUMBERS.least_share))


def _on_shortlist(confirmed: Floats, decoy_like_share: float, typical: float) -> Floats:
    """The log odds that the true ion is on the shortlist, from each compound's log odds against being a decoy.

    It must be no decoy, nor wrong in a way that decoys do not show. Such errors hide among the features that are less
    well confirmed than is ``typical`` of the experiment.
    """
    likelihood_ratio = np.logaddexp(confirmed, np.log(_NUMBERS.right_without_signs))
    is_no_decoy = logistic(likelihood_ratio + np.log((1 - decoy_like_share) / decoy_like_share))
    is_unconfirmed = logistic(_NUMBERS.confirmed_from + _NUMBERS.share_of_typical * typical - confirmed)
    return logit(is_no_decoy * (1 - _NUMBERS.wrong_if_unconfirmed * is_unconfirmed))
