"""The signs that a compound's likeliest ion is right, and not a formula that fits its m/z by chance.

Each is a number for each compound. ``evidence/none_of_these.py`` weighs them, and decoys gave the weights.
"""

from typing import NamedTuple

import numpy as np

from fraggraph.chem.alphabet import formula_key
from fraggraph.chem.formula import Formula
from fraggraph.experiment.arrays import Flags, Floats, Ints, likeliest, look_up, matches, max_by, sum_by
from fraggraph.experiment.constants import constants
from fraggraph.experiment.state import LinkingState

_NUMBERS = constants("confirmation")
# The steps between the members of a series: in chain length, in double bonds, and by an oxygen.
_STEPS = [formula_key(Formula.parse(step)) * sign for step in ("CH2", "C2H4", "H2", "C2H2", "O") for sign in (1, -1)]
# CH4 for O is 36 mDa: the commonest way in which a formula just misses another.
_NEAR_MISS = formula_key(Formula.parse("CH4")) - formula_key(Formula.parse("O"))


class FirstIons(NamedTuple):
    """An entry for each compound that has readings."""

    compound: Ints
    # The likeliest reading of its likeliest ion, as a row of the table; that ion's probability, and its formula's key.
    row: Ints
    probability: Floats
    key: Ints
    # Whether it vouches for others. Repeats, salt clusters and background ions do not.
    is_witness: Flags


def first_ions(state: LinkingState) -> FirstIons:
    """Each compound's likeliest ion, by the evidence so far."""
    table, probability = state.table, state.posterior.reading
    ion = np.unique(table.compound * len(table.ions) + table.ion, return_inverse=True)[1]
    of_ion = np.bincount(ion, probability)[ion]
    compounds = np.flatnonzero(table.has_readings)
    # The small share of the reading's own probability chooses among the readings of one ion.
    rows = likeliest(table.compound, of_ion + 1e-3 * probability, table.compounds)[0][compounds]
    keys = np.array(list(map(formula_key, table.ion_formulas(rows))), np.int64)
    return FirstIons(compounds, rows, of_ion[rows], keys, np.isin(compounds, state.family_model.index.compounds))


def confirmation(state: LinkingState, ions: FirstIons) -> dict[str, Floats]:
    """Each sign by its name, with an entry for each of the ``ions``."""
    table, posterior = state.table, state.posterior
    ion_type_prior = table.column("adduct_prior", np.float64)
    among_readings = posterior.reading[ions.row] / sum_by(table.compound, posterior.reading + 1e-300, 0)[ions.compound]
    calibration = state.terms.get("mass_calibration")
    shared, nearly_shared = _shared_losses(state, ions)
    return {
        "spectrum": (table.score - ion_type_prior)[ions.row] - table.none_score[ions.compound],
        "lead": -np.log(1 - among_readings + _NUMBERS.least_rivals),
        "mass_error": calibration.log_odds[ions.row] if calibration else np.zeros(len(ions.row)),
        "shared_losses": shared,
        "nearly_shared_losses": nearly_shared,
        "series": _series(state, ions),
    }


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


def _series(state: LinkingState, ions: FirstIons) -> Floats:
    """How many of the ions one step away in a series are there too, in the same part of the gradient."""
    time, count = state.features.time[ions.compound], len(ions.row)
    most_seconds = _NUMBERS.series_window * np.ptp(state.features.gradient)
    keys = 2 * ions.key + (state.table.sign[ions.compound] < 0)
    witnesses = np.flatnonzero(ions.is_witness)
    witnesses = witnesses[np.argsort(keys[witnesses], kind="stable")]
    members = np.zeros(count)
    for step in _STEPS:
        entry, match = matches(keys[witnesses], keys + 2 * step)
        other = witnesses[match]
        members += max_by(entry, ions.probability[other] * (np.abs(time[other] - time[entry]) < most_seconds), count)
    return np.log1p(members)
