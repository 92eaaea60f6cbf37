"""How common each ion type is in this experiment, and how often its files' adducts are right.

A compound's prior is learned from all the other compounds, never from itself.
"""

from dataclasses import dataclass

import numpy as np

from fraggraph.annotate.settings import PPM_FLOOR_MZ
from fraggraph.experiment.arrays import Floats, same_mz, sum_rows_by
from fraggraph.experiment.constants import constants
from fraggraph.experiment.readings import Posterior, ReadingTable

_NUMBERS = constants("priors")


@dataclass(frozen=True, eq=False)
class IonTypePrior:
    # By compound and ion type: the type's share in the experiment, and that mixed with what the compound's file states.
    shares: Floats
    with_stated: Floats
    # For each compound: the weight of its stated adduct in that mixture.
    trust: Floats


def learn_prior(table: ReadingTable, posterior: Posterior, as_main: Floats, in_any_role: Floats) -> IonTypePrior:
    """One step of expectation-maximization for the ion types' shares and for the trust in stated adducts.

    Both arrays are probabilities by compound and ion type: that the compound is a molecule's main ion and has that
    type, and that it has the type at all.
    """
    shares = _shares(table, as_main)
    trust = _trust(table, shares, in_any_role / np.maximum(posterior.prior, 1e-12))
    mixed = shares * (1 - trust[:, None])
    stating = np.flatnonzero(table.stated_type >= 0)
    mixed[stating, table.stated_type[stating]] += trust[stating]
    return IonTypePrior(shares, mixed, trust)


def _shares(table: ReadingTable, as_main: Floats) -> Floats:
    """By compound and ion type: the type's share among the other compounds' main ions, drawn toward the default."""
    types, shares = table.types, np.zeros_like(table.ranking_prior)
    for sign, charge in sorted(set(zip(types.sign.tolist(), types.charge.tolist(), strict=True))):
        # The ranking tries a higher charge only on a sign of it, so its readings cannot show how common one is.
        ion_types = np.flatnonzero((types.sign == sign) & (types.charge == charge))
        compounds = np.flatnonzero(table.sign == sign)
        default = (types.default_share * np.where(types.allowed, 1, _NUMBERS.unlisted_type))[ion_types]
        default *= np.where(types.loss, _NUMBERS.loss_as_main_ion, 1)[ion_types]
        seen = as_main[np.ix_(compounds, ion_types)] * table.has_readings[compounds, None]
        # An ion that was fragmented many times counts once, and not toward its own prior.
        mz = table.mz[compounds]
        ion = same_mz(mz, table.sign[compounds], _NUMBERS.same_ion * 1e-6 * np.maximum(mz, PPM_FLOOR_MZ))
        seen /= np.bincount(ion)[ion, None]
        own = sum_rows_by(ion, seen)[ion]
        # The whole experiment's shares are drawn toward the defaults, and those at each m/z toward the experiment's.
        overall = _drawn_toward(np.maximum(seen.sum(axis=0) - own, 0), default, _NUMBERS.default_compounds)
        counts = _drawn_toward(np.maximum(_nearby_counts(mz, seen) - own, 0), overall, _NUMBERS.overall_compounds)
        # No spectrum shows that water or ammonia was lost in the source. So losses keep their default ratio to the
        # plain ion, and only families show more of them.
        tied = (types.loss | types.plain)[ion_types]
        counts[:, tied] = counts[:, tied].sum(axis=1, keepdims=True) * default[tied] / default[tied].sum()
        blend = counts**_NUMBERS.followed * default ** (1 - _NUMBERS.followed)
        shares[np.ix_(compounds, ion_types)] = blend / blend.sum(axis=1, keepdims=True) * default.sum()
    shares *= table.ranking_prior > 0
    return shares / np.maximum(shares.sum(axis=1, keepdims=True), 1e-12)


def _drawn_toward(counts: Floats, expected: Floats, compounds: float) -> Floats:
    """The counts, by compound and ion type, with so many made-up compounds whose types are as ``expected``."""
    weight = compounds + _NUMBERS.default_part * counts.sum(axis=1, keepdims=True)
    return np.asarray(counts + weight * expected / expected.sum(axis=-1, keepdims=True))


def _nearby_counts(mz: Floats, seen: Floats) -> Floats:
    """By compound and ion type: how often the compounds have the type, where those of like m/z count most."""
    # In bins that are narrow beside the weights' width, so that the work grows linearly.
    step = _NUMBERS.mz_width / 4
    bins, place = np.unique((np.log(mz) / step).astype(int), return_inverse=True)
    distance = (bins[:, None] - bins) * step / _NUMBERS.mz_width
    return np.asarray((np.exp(-(distance**2) / 2) @ sum_rows_by(place, seen))[place])


def _trust(table: ReadingTable, shares: Floats, likelihood: Floats) -> Floats:
    """For each compound: how often the others' stated adducts are right by more than chance; 1 for a binding one.

    ``likelihood`` is by compound and ion type. [M+H]+ and [M-H]- are judged apart, as exporters write them by default.
    """
    trust, levels, stated = table.type_is_binding.astype(float), _NUMBERS.trust_levels, table.stated_type
    for is_plain, prior in ((True, _NUMBERS.trust_in_plain), (False, _NUMBERS.trust_in_others)):
        stating = np.flatnonzero((stated >= 0) & ~table.type_is_binding & (table.types.plain[stated] == is_plain))
        if_right, if_guessed = likelihood[stating, stated[stating]], (likelihood[stating] * shares[stating]).sum(axis=1)
        # By compound and level of trust.
        log_likelihood = np.log(np.outer(if_right, levels) + np.outer(if_guessed, 1 - levels) + 1e-12)
        from_others = log_likelihood.sum(axis=0) - log_likelihood + np.log(prior)
        weight = np.exp(from_others - from_others.max(axis=1, keepdims=True))
        trust[stating] = weight @ levels / weight.sum(axis=1)
    return trust
