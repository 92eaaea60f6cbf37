"""What the networks see of a candidate as a whole."""

from functools import lru_cache

import numpy as np

from fraggraph.annotate.candidates.formula_list import SOURCES
from fraggraph.annotate.candidates.pool import Pool
from fraggraph.annotate.candidates.prior import as_molecules
from fraggraph.annotate.candidates.readings import AdductTable, Candidates
from fraggraph.annotate.evidence import Evidence
from fraggraph.annotate.fragments.chemistry import RARE
from fraggraph.annotate.fragments.subformulas import AS_FRAGMENT, AS_ROOT_LOSS, ERROR, FROM_ROOT
from fraggraph.annotate.network import Columns, NetworkInput, named, squash
from fraggraph.chem.adduct import Adduct
from fraggraph.chem.alphabet import NITROGEN, ORGANIC, Floats

# The names of the sums over a star tree's peaks, in the order in which `screen_features` makes them.
_STAR_SUMS = [f"{name}_{by}" for name in ("gain", "found", "fragment", "loss", "exact") for by in ("even", "weighted")]
# In a star tree, a peak counts as explained above this likelihood ratio.
_LEAST_FOUND_RATIO = 0.01


def precursor_errors(evidence: Evidence, candidates: Candidates) -> Floats:
    """For each candidate, the precursor's measured minus its computed m/z."""
    return (evidence.ion_mass - candidates.ions @ candidates.alphabet.mass) / evidence.charge


def shared_columns(evidence: Evidence, pool: Pool) -> Columns:
    """Prior, list, precursor error and adduct, and the spectrum's own traits. Screen and ranker both read these."""
    candidates, sigma, listed = pool.candidates, evidence.precursor_sigma, pool.listed
    alphabet, error = candidates.alphabet, precursor_errors(evidence, candidates)
    drift, peak = evidence.calibration.precursor_drift, evidence.precursor_peak
    peak_error = 0 * error if peak is None else error + evidence.peaks.mz[peak] - evidence.fragmented_mz
    is_odd, behind = alphabet.unsaturation(candidates.molecules) & 1, pool.prior - pool.prior.max()
    names, kinds = _adduct_kinds(candidates.types)
    return {
        "prior_behind": behind / 8,
        "prior_behind_squashed": squash(behind) / 2,
        "prior": np.maximum(pool.prior, -30) / 8,
        "listed": listed,
        **named("in_{}", SOURCES, np.log1p(pool.entries)),
        "list_off": pool.query.known is None,
        "error": np.abs(error / sigma) / 2,
        "error_log": np.log1p((2 * error / sigma) ** 2) / 2,
        "error_after_drift": np.log1p((2 * (error - drift) / sigma) ** 2) / 2,
        "peak_error": np.log1p((3 * peak_error / sigma) ** 2) / 2,
        "peak_error_after_drift": np.log1p((3 * (peak_error - drift) / sigma) ** 2) * (peak is not None) / 2,
        "cation": np.where(alphabet.has_open_valence(candidates.molecules), ~candidates.shifts.any(axis=1), is_odd),
        **named("{}", names, kinds[candidates.adduct]),
        "positive": evidence.polarity == "positive",
        "further_charges": evidence.charge - 1,
        "orbitrap": evidence.instrument in ("orbitrap", "fticr"),
        "qtof": evidence.instrument == "qtof",
        "adducts_compete": len(candidates.types) > 1,
        "log_mz": np.log(evidence.precursor_mz / 350),
        "log_peaks": np.log1p(len(evidence.mass)) / 2 - 1,
        "scatter": np.log(evidence.calibration.scatter / 0.0006),
        "has_precursor_peak": peak is not None,
        "precursor_height": 0 if peak is None else np.sqrt(evidence.peaks.intensity[peak]),
    }


def screen_features(
    evidence: Evidence, pool: Pool, stars: Floats, relative_intensity: Floats, sigma: Floats
) -> NetworkInput:
    """The screen's input: for each candidate, sums over its star tree, and how far each is behind the best.

    ``stars`` is as ``star_trees`` gives it. ``relative_intensity`` and ``sigma`` are those of its peaks.
    """
    stars = np.ascontiguousarray(stars.transpose(2, 0, 1), np.float32)
    found = stars[FROM_ROOT] > _LEAST_FOUND_RATIO
    by_peak = [
        np.log1p(stars[FROM_ROOT]) / 4,
        found,
        np.log1p(stars[AS_FRAGMENT] / RARE) / 4,
        np.log1p(stars[AS_ROOT_LOSS] / RARE) / 4,
        found / (1 + (stars[ERROR] / sigma.astype(np.float32)) ** 2),
    ]
    weights = np.column_stack([np.full(len(relative_intensity), 0.5), np.sqrt(relative_intensity)]).astype(np.float32)
    sums = np.hstack([values @ weights for values in by_peak])
    molecules = as_molecules(pool.candidates.molecules, pool.candidates.alphabet)
    columns = {
        **shared_columns(evidence, pool),
        **named("star_{}", _STAR_SUMS, sums / np.tile(weights.sum(axis=0) + 0.5, len(by_peak))),
        **named("star_{}_behind", _STAR_SUMS, squash(sums - sums.max(axis=0))),
        **named("log_{}", ORGANIC[NITROGEN:], np.log1p(molecules[:, NITROGEN:])),
    }
    return NetworkInput(columns, len(pool))


@lru_cache(maxsize=256)
def _adduct_kinds(types: AdductTable) -> tuple[list[str], Floats]:
    """The names of ``_adduct_kind``, and a row of its flags for each adduct."""
    kinds = list(map(_adduct_kind, types.adducts))
    return list(kinds[0]), np.array([list(kind.values()) for kind in kinds], dtype=float)


def _adduct_kind(adduct: Adduct) -> dict[str, bool]:
    """What an adduct is made of. The networks see only these flags, so they can score an adduct that is new to them."""
    shift = adduct.shift
    metals = sum(count for symbol, count in shift.items() if symbol not in ORGANIC)
    return {
        "by_proton": set(shift) == {"H"},
        "by_metal": metals > 0,
        "by_potassium": shift["K"] > 0,
        "by_nitrogen": shift["N"] > 0,
        "by_loss": shift.mass < -2 * abs(adduct.charge),
        "by_carbon": shift["C"] > 0,
        "by_halide": not metals and any(shift[symbol] > 0 for symbol in ("F", "Cl", "Br", "I")) and shift["C"] == 0,
        "by_nothing": not shift,
        "multimer": adduct.multimer > 1,
        "by_two_metals": metals > 1,
        "by_two_carbons": shift["C"] > 1,
        "by_nitrogen_loss": shift["N"] < 0,
        "by_two_losses": shift.mass < -30,
    }
