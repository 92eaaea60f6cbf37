"""Polyethers such as PEG and PPG, whose light fragments show the repeating unit but say nothing of the chain's length.

A long chain takes two charges or more, and is far from any usual composition. So where the fragments are a ladder of
units, the chains that fit the precursor are searched at each charge, and favored.
"""

from collections.abc import Iterator, Sequence
from typing import NamedTuple

import numpy as np

from fraggraph.chem.adduct import Adduct
from fraggraph.chem.elements import ELECTRON, MASS
from fraggraph.chem.formula import Formula
from fraggraph.spectra.compound import Peaks

_WATER = Formula.parse("H2O")
# For each unit, the formula of both end groups together in the chains that are no plain diol. Rings have none.
_OTHER_ENDS = {
    Formula.parse("C2H4O"): [
        Formula(),
        *(_WATER + Formula.parse("CH2") * carbons for carbons in (1, 2, 4, *range(8, 19))),  # alkyl ethers
        *map(Formula.parse, ("C18H36O", "C14H22O", "C15H24O")),  # oleyl, octylphenyl and nonylphenyl ethers
        *map(Formula.parse, ("C12H24O2", "C14H28O2", "C16H32O2", "C18H36O2", "C18H34O2")),  # fatty esters
        *map(Formula.parse, ("C3H8O3", "C6H12O5", "C6H10O4", "C18H34O6", "C24H44O6")),  # glycerol, and polysorbates
        *map(Formula.parse, ("C12H27N", "C18H39N", "C18H37N")),  # fatty amines
    ],
    Formula.parse("C3H6O"): [Formula(), *map(Formula.parse, ("CH4O", "C4H10O", "C3H8O3", "C3H10N2"))],
    Formula.parse("C4H8O"): [Formula()],
}
# A ladder is so many rungs among so many of the strongest fragments, with this share of their intensity.
_FEWEST_RUNGS, _STRONGEST, _LADDER_SHARE = 2, 12, 0.35
# A peak is a rung within the wider of a number of Da and a share of its m/z.
_RUNG_DA, _RUNG_SHARE = 0.003, 15e-6
# Log odds that a chain gains from its ladder: a diol, and one with other end groups, which are many. They were chosen
# on simulated chains.
_DIOL, _OTHER_CHAIN = 8.0, 6.0
# A diol that holds only metal ions hardly breaks up, and gains this much with no ladder.
_WITHOUT_LADDER = 4.0
# The networks doubt a heavy ion that has only light fragments. Above this mass, their scores of simulated chains fall
# by so much for each dalton, which is given back.
_LIGHT_DA, _PER_DALTON = 700.0, 0.01
# Each charge needs so many units to hold it.
_UNITS_PER_CHARGE = 4


class Ladder(NamedTuple):
    """Fragments that are any number of units and a charge carrier, with or without water."""

    unit: Formula
    carrier: str


class Chain(NamedTuple):
    """A polyether as an adduct, and the log odds that this reading gains."""

    formula: Formula
    adduct: Adduct
    log_odds: float


_LADDERS = [Ladder(unit, carrier) for unit in _OTHER_ENDS for carrier in ("H", "Na")]
# By ladder, in shapes that broadcast over the peaks: the unit's mass, and a rung's m/z beyond its units without and
# with water.
_UNIT_MASS = np.array([ladder.unit.mass for ladder in _LADDERS])[:, None, None]
_BEYOND_UNITS = np.add.outer([MASS[ladder.carrier] - ELECTRON for ladder in _LADDERS], [0, _WATER.mass])[:, :, None]


def find_ladders(peaks: Peaks, precursor_mz: float) -> list[Ladder]:
    """The ladders that a cation's fragments make."""
    fragments = np.flatnonzero(np.abs(peaks.mz - precursor_mz) > 2)
    strongest = fragments[np.argsort(-peaks.intensity[fragments], kind="stable")[:_STRONGEST]]
    mz, intensity = peaks.mz[strongest], peaks.intensity[strongest]
    units = (mz - _BEYOND_UNITS) / _UNIT_MASS
    # By ladder and peak.
    is_rung = (np.abs(units - units.round()) * _UNIT_MASS < np.maximum(_RUNG_DA, _RUNG_SHARE * mz)).any(axis=1)
    is_ladder = (is_rung.sum(axis=1) >= _FEWEST_RUNGS) & (is_rung @ intensity >= _LADDER_SHARE * intensity.sum())
    return [_LADDERS[row] for row in np.flatnonzero(is_ladder)]


def fitting_chains(ladders: Sequence[Ladder], adducts: Sequence[Adduct], mz: float, tolerance: float) -> list[Chain]:
    """The chains that have this m/z as one of the adducts: those of the ladders, and diols with several metal ions."""
    chains = []
    for adduct in adducts if ladders or adducts[0].charge > 1 else ():
        if adduct.multimer > 1 or adduct.own_charge or min(adduct.shift.values()) < 0:
            continue
        mass = adduct.molecule_mass(mz)
        for unit, ends, log_odds in _series(ladders, adduct):
            length = round((mass - ends.mass) / unit.mass)
            fits = abs(ends.mass + length * unit.mass - mass) <= tolerance * adduct.charge
            if fits and length >= _UNITS_PER_CHARGE * adduct.charge:
                chains.append(Chain(ends + unit * length, adduct, log_odds + _PER_DALTON * max(mass - _LIGHT_DA, 0)))
    return chains


def _series(ladders: Sequence[Ladder], adduct: Adduct) -> Iterator[tuple[Formula, Formula, float]]:
    """The unit, the end groups and the log odds of each series that is tried as this adduct."""
    for unit, other_ends in _OTHER_ENDS.items():
        if any(ladder.unit == unit and ladder.carrier in adduct.shift for ladder in ladders):
            yield unit, _WATER, _DIOL
            yield from ((unit, ends, _OTHER_CHAIN) for ends in other_ends)
        elif adduct.charge > 1 and "H" not in adduct.shift:
            yield unit, _WATER, _WITHOUT_LADDER
