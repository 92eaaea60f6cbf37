"""Telling an ion trap's spectra by how far their peaks lie from the masses of formulas.

An ion trap writes four decimals and is wrong by a tenth of a dalton. Light ions and light losses have few possible
masses, so an accurate peak hits one of them, a trap's peak lands near them, and noise lands anywhere.
"""

from collections.abc import Sequence
from functools import cache

import numpy as np

from fraggraph.chem.elements import MASS
from fraggraph.chem.formula import Formula
from fraggraph.spectra.compound import Floats, Peaks

# In daltons: the step and the end of the grid of masses. Heavier formulas are too dense to tell anything.
_STEP, _HEAVIEST = 0.001, 250
# So many of a scan's peaks are judged.
_STRONGEST = 12
# The errors of a poorly calibrated time-of-flight analyzer and of an ion trap, in daltons.
_ACCURATE_ERROR, _TRAP_ERROR = 0.003, 0.1
# A trap does not part peaks that are closer, in daltons.
_TRAP_WIDTH = 0.25
# Atoms that may join C, H, N and O, and how often they do, relative to a formula without them.
_RARE = {
    "S": 0.1, "P": 0.05, "F": 0.05, "Cl": 0.05, "Na": 0.02, "K": 0.01, "Si": 0.01, "Br": 0.01, "I": 0.01, "Cl2": 0.02,
    "S2": 0.01, "PS": 0.01, "SO3": 0.2, "PO3": 0.2, "SO3F": 0.05, "P2O6": 0.1, "F2": 0.02, "F3": 0.03, "C2F5": 0.1,
    "C3F7": 0.1, "C4F9": 0.1,
}  # fmt: skip


def unit_mass_odds(scans: Sequence[Peaks], precursor_mz: float) -> float:
    """The log odds, by the strongest peaks of the fullest scan, that the masses are a trap's and not accurate."""
    peaks = max(scans, key=len)
    mz = peaks.mz[np.argsort(-peaks.intensity, kind="stable")[: 3 * _STRONGEST]]
    if (np.diff(np.sort(mz)) < _TRAP_WIDTH).any():
        return -np.inf
    mz = mz[:_STRONGEST]
    # The grid starts at -1 Da, since the precursor itself is a loss of about nothing.
    # Two rows: each peak's place on the grid as an ion, and as a loss from the precursor.
    bins = ((np.array([mz, precursor_mz - mz]) + 1).clip(0, _HEAVIEST + 1) / _STEP).round().astype(np.intp)
    hit, near = _densities()
    (ion, loss), nearness = hit[bins], np.where(mz < _HEAVIEST - 1, *near[bins])
    # Each peak is a fragment, noise or of a formula off the grid. A precursor that is a little off spoils every loss.
    accurate = (0.85 * (0.97 * ion + 0.03) * (0.7 * loss + 0.3) + 0.05) * nearness + 0.1
    odds = np.log((0.95 * nearness + 0.05) / accurate)
    # Chlorine and metals reach any mass a little below a whole number, so no such peak is a sign of a trap.
    excused = (mz % 1 > 0.7) & (mz % 1 < 0.995) | (mz > precursor_mz + 0.5)
    return float(np.where(excused, np.minimum(odds, 0), odds).sum())


@cache
def _densities() -> tuple[Floats, Floats]:
    """For each mass of the grid: how much likelier an accurate analyzer gives it than a trap, and a trap's density."""
    formulas = _formula_masses()
    near = _blurred(formulas.reshape(-1, 10).mean(axis=1), _TRAP_ERROR / (10 * _STEP)).repeat(10)
    hit = _blurred(formulas, _ACCURATE_ERROR / _STEP) / (near + 1e-3)
    # Off the grid, a mass tells nothing.
    ends = [0, round((_HEAVIEST + 1) / _STEP)]
    hit[ends] = near[ends] = 1
    return hit, near


def _formula_masses() -> Floats:
    """The density of formulas on a grid that starts at -1 Da, scaled to one in each dalton that has any."""
    c, h, n, o = np.ogrid[: _HEAVIEST // 12, :42, :7, :11]
    mass = c * MASS["C"] + h * MASS["H"] + n * MASS["N"] + o * MASS["O"] + 1
    plausible = (h <= 2 * c + n + 3) & (n + o <= c + 4) & (mass < _HEAVIEST + 1)
    weight = plausible * 0.5**n * 0.7**o * np.where(2 * h >= c, 1, 0.2)
    size = round((_HEAVIEST + 2) / _STEP)
    common = np.bincount((mass[plausible] / _STEP).round().astype(np.intp), weight[plausible], size).astype(np.float64)
    density = common.copy()
    for atoms, share in _RARE.items():
        shift = round(Formula.parse(atoms).mass / _STEP)
        density[shift:] += share * common[:-shift]
    daltons = np.roll(density, round(0.5 / _STEP)).reshape(_HEAVIEST + 2, -1)
    daltons /= np.maximum(daltons.sum(axis=1, keepdims=True), 1e-9) * _STEP
    return np.roll(daltons.ravel(), -round(0.5 / _STEP))


def _blurred(values: Floats, width: float) -> Floats:
    """The values smoothed by a Gaussian whose standard deviation is ``width`` steps of the grid."""
    bell = np.exp(-0.5 * (np.arange(-round(4 * width), round(4 * width) + 1) / width) ** 2)
    return np.convolve(values, bell / bell.sum(), "same")
