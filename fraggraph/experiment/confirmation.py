"""The signs that a compound's likeliest ion is right, and not a formula that fits its m/z by chance."""

import numpy as np

from fraggraph.annotate.settings import PPM_FLOOR_MZ
from fraggraph.chem.alphabet import formula_key
from fraggraph.chem.formula import Formula
from fraggraph.experiment.arrays import Floats, Ints, look_up, sum_by
from fraggraph.experiment.constants import constants
from fraggraph.experiment.first_ions import FirstIons, series_members
from fraggraph.experiment.state import LinkingState

_NUMBERS = constants("confirmation")
# CH4 for O is 36 mDa: the commonest way in which a formula just misses another.
_NEAR_MISS = formula_key(Formula.parse("CH4")) - formula_key(Formula.parse("O"))


def against_decoy(state: LinkingState, ions: FirstIons) -> Floats:
    """For each of the ``ions``: the log of how much likelier its signs are for a right ion than for a decoy's."""
    weighted = [_NUMBERS.weights[name] * sign for name, sign in signs(state, ions).items()]
    return np.asarray(_NUMBERS.intercept + np.sum(weighted, axis=0))


def signs(state: LinkingState, ions: FirstIons) -> dict[str, Floats]:
    """Each sign by its name, with an entry for each of the ``ions``."""
    table, probability = state.table, state.posterior.reading
    ion_type_prior = table.column("adduct_prior", np.float64)
    of_all_readings = sum_by(table.compound, probability, table.compounds)[ions.compound] + 1e-300
    calibration = state.terms.get("mass_calibration")
    shared, nearly_shared = _shared_losses(state, ions)
    return {
        "spectrum": (table.score - ion_type_prior)[ions.row] - np.nan_to_num(table.none_score, neginf=0)[ions.compound],
        "lead": -np.log(1 - probability[ions.row] / of_all_readings + _NUMBERS.least_rivals),
        "listed": table.listed[ions.row].astype(float),
        "mass_error": np.log1p(_standard_errors(state, ions) ** 2),
        "mass_calibration": calibration.log_odds[ions.row] if calibration else np.zeros(len(ions.row)),
        "shared_losses": shared,
        "nearly_shared_losses": nearly_shared,
        "series": np.log1p(series_members(state, ions, ions.row)),
    }


def _standard_errors(state: LinkingState, ions: FirstIons) -> Floats:
    """How far each ion's mass error is from the median of its polarity, in units of the errors' usual deviation."""
    error, sign = state.table.error_ppm[ions.row], state.table.sign[ions.compound]
    # Below this m/z the errors are alike in Da, and not in ppm.
    error = error * np.minimum(state.table.mz[ions.compound] / PPM_FLOOR_MZ, 1)
    standard = np.zeros(len(error))
    for own in (sign > 0, sign < 0):
        if own.any():
            deviation = np.abs(error[own] - np.median(error[own]))
            standard[own] = deviation / max(_NUMBERS.usual_deviations * np.median(deviation), _NUMBERS.least_deviation)
    return standard


def _shared_losses(state: LinkingState, ions: FirstIons) -> tuple[Floats, Floats]:
    """How common each ion's neutral losses are among the other compounds, and how common their near misses are.

    A true ion loses what others lose, such as water or a fatty acid. Where near misses are as common, as in crowded
    spectra, that says little.
    """
    owner, loss, weight, heavy_peaks = _losses(state, ions)
    vouched = weight * (ions.probability * ions.is_witness)[owner]
    known, place = np.unique(loss, return_inverse=True)
    total, unit = sum_by(place, vouched, len(known)), _NUMBERS.rare_loss * max(ions.is_witness.sum(), 1)
    in_others = np.maximum(total[place] - vouched, 0)
    nearly = np.mean([look_up(known, total, loss + sign * _NEAR_MISS) for sign in (1, -1)], axis=0)
    shared, nearly_shared = (sum_by(owner, weight * count, len(ions.row)) / unit for count in (in_others, nearly))
    # Common losses are small, so each heavy peak is one more chance to meet one.
    return np.log1p(shared / (1 + heavy_peaks)), np.log1p(nearly_shared)


def _losses(state: LinkingState, ions: FirstIons) -> tuple[Ints, Ints, Floats, Floats]:
    """For each peak of the ions' greedy trees: its ion's entry, the key of its loss from that ion, and its weight.

    With them, for each ion: the weight of all its peaks above half its m/z.
    """
    owners, losses, weights = [np.zeros(0, np.int64)], [np.zeros(0, np.int64)], [np.zeros(0)]
    heavy_peaks = np.zeros(len(ions.row))
    for entry, (compound, row) in enumerate(zip(ions.compound.tolist(), ions.row.tolist(), strict=True)):
        shortlist, tree = state.shortlists[compound], state.table.rows[row].tree
        peaks, fragments, probability = shortlist.peaks, shortlist.fragments, shortlist.fragment_probability
        if tree < 0 or not peaks or fragments is None or probability is None:
            continue
        height = np.sqrt(peaks.intensity / peaks.intensity.max())
        heavy_peaks[entry] = height[peaks.mz > state.features.mz[compound] / 2].sum()
        owners.append(np.full(len(peaks), entry))
        losses.append(ions.key[entry] - fragments[tree])
        weights.append(height * probability[tree])
    return np.concatenate(owners), np.concatenate(losses), np.concatenate(weights), heavy_peaks
