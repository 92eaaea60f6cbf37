"""Polyethers such as PEG and PPG, whose light fragments show the repeating unit but say nothing of the chain's length.

A long chain takes two charges or more, and is far from any usual composition. So where the fragments are a ladder of
units, the chains that fit the precursor are searched at each charge, and favored.
"""

from collections.abc import Iterator, Sequence
from typing import NamedTuple

import numpy as np

from fraggraph.chem.adduct import Adduct
from fraggraph.chem.elements import ELECTRON
from fraggraph.chem.formula import Formula
from fraggraph.spectra.compound import Peaks

_CH2 = Formula.parse("CH2")
_WATER = Formula.parse("H2O")
_ETHOXY, _PROPOXY, _BUTOXY = (Formula.parse(unit) for unit in ("C2H4O", "C3H6O", "C4H8O"))
# For each unit, the formula of both end groups together in chains that are no plain diol.
_OTHER_ENDS = {
    _ETHOXY: [
        Formula(),  # rings
        *(_WATER + _CH2 * carbons for carbons in (1, 2, 4, *range(8, 19))),  # alkyl ethers
        *map(Formula.parse, ("C18H36O", "C14H22O", "C15H24O")),  # oleyl, octylphenyl and nonylphenyl ethers
        *map(Formula.parse, ("C12H24O2", "C14H28O2", "C16H32O2", "C18H36O2", "C18H34O2")),  # fatty esters
        *map(Formula.parse, ("C3H8O3", "C6H12O5", "C6H10O4", "C18H34O6", "C24H44O6")),  # glycerol, and polysorbates
        *map(Formula.parse, ("C12H27N", "C18H39N", "C18H37N")),  # fatty amines
    ],
    _PROPOXY: [Formula(), *map(Formula.parse, ("CH4O", "C4H10O", "C3H8O3", "C3H10N2"))],
    _BUTOXY: [Formula()],
}
# A rung of the ladder is up to so many units with one of these, and lies within the wider of Da and a share of its m/z.
_MOST_UNITS, _CARRIERS = 30, ("H", "H3O", "Na", "H2NaO")
_RUNG_DA, _RUNG_SHARE = 0.003, 15e-6
_RUNGS = {
    unit: np.add.outer([Formula.parse(one).mass for one in _CARRIERS], unit.mass * np.arange(1, _MOST_UNITS)) - ELECTRON
    for unit in _OTHER_ENDS
}
# A ladder is so many rungs with one carrier, with this share of the fragments' intensity.
_FEWEST_RUNGS, _LADDER_SHARE = 2, 0.35
# Log odds that a chain gains from its ladder: a diol, and one with other end groups, which are many.
_DIOL, _OTHER_CHAIN = 9.0, 6.0
# Shorter chains are on the built-in list, and the networks know them. One charge is held by so many units or more.
_UNITS_PER_CHARGE = 4


class Chain(NamedTuple):
    """A polyether as an adduct, and the log odds that this reading gains."""

    formula: Formula
    adduct: Adduct
    log_odds: float


def ladder_units(peaks: Peaks, precursor_mz: float) -> tuple[Formula, ...]:
    """The repeating units of which a cation's fragments are a ladder."""
    is_fragment = np.abs(peaks.mz - precursor_mz) > 2
    mz, intensity, units = peaks.mz[is_fragment], peaks.intensity[is_fragment], []
    # Rungs with so much of the intensity are among the strongest peaks.
    strongest = np.argsort(-intensity, kind="stable")[:12]
    for unit, rungs in _RUNGS.items():
        # By carrier and peak.
        is_rung = (np.abs(rungs[:, :, None] - mz[strongest]) < np.maximum(_RUNG_DA, _RUNG_SHARE * mz[strongest])).any(axis=1)
        share = intensity[strongest] @ is_rung.any(axis=0) / (intensity.sum() + 1e-9)
        if is_rung.sum(axis=1).max(initial=0) >= _FEWEST_RUNGS and share >= _LADDER_SHARE:
            units.append(unit)
    return tuple(units)


def chains(
    units: Sequence[Formula], adducts: Sequence[Adduct], mz: float, tolerance: float
) -> Iterator[Chain]:
    """The chains of these units that have the m/z as one of the adducts, within ``tolerance``."""
    for adduct in adducts:
        mass, charge = adduct.molecule_mass(mz), adduct.charge
        for unit in units if adduct.multimer == 1 and adduct.shift.mass > 0 else ():
            for ends in (_WATER, *_OTHER_ENDS[unit]):
                length = round((mass - ends.mass) / unit.mass)
                if length >= _UNITS_PER_CHARGE * charge and abs(ends.mass + length * unit.mass - mass) <= tolerance * charge:
                    yield Chain(ends + unit * length, adduct, _DIOL if ends is _WATER else _OTHER_CHAIN)
