"""Each compound's likeliest ion, and the series that those ions make across the experiment."""

from typing import NamedTuple

import numpy as np

from fraggraph.chem.alphabet import formula_key
from fraggraph.chem.formula import Formula
from fraggraph.experiment.arrays import Flags, Floats, Ints, likeliest, matches, max_by, sum_by
from fraggraph.experiment.constants import constants
from fraggraph.experiment.state import LinkingState

_NUMBERS = constants("first_ions")
# The steps between the members of a series: in chain length, in double bonds, and by an oxygen.
_STEPS = [formula_key(Formula.parse(step)) * sign for step in ("CH2", "C2H4", "H2", "C2H2", "O") for sign in (1, -1)]
# So many readings are looked at together, to save memory.
_CHUNK = 5000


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
    of_ion = sum_by(ion, probability, len(ion))[ion]
    of_best_ion = likeliest(table.compound, of_ion, table.compounds)[1][table.compound]
    compounds = np.flatnonzero(table.has_readings)
    rows = likeliest(table.compound, probability + (of_ion == of_best_ion), table.compounds)[0][compounds]
    is_witness = np.isin(compounds, state.family_model.index.compounds)
    return FirstIons(compounds, rows, of_ion[rows], _ion_keys(state, rows), is_witness)


def series_members(state: LinkingState, ions: FirstIons, rows: Ints) -> Floats:
    """For each of these readings: how many of the ten ions one step away elute in its part of the gradient.

    Each counts as far as it is probable, and only if it has the same adduct. Whether a series has lost water or ammonia
    its members would all guess alike, so such a loss counts as no adduct.
    """
    table, types, time = state.table, state.table.types, state.features.time
    plain = np.where(types.sign > 0, -1, -2)
    adduct = np.where(types.loss | types.plain, plain, np.arange(len(types)))[table.ion_type]
    most_seconds = _NUMBERS.series_window * np.ptp(state.features.gradient)
    witnesses = np.flatnonzero(ions.is_witness)
    witnesses = witnesses[np.argsort(ions.key[witnesses], kind="stable")]
    members = np.zeros(len(rows))
    for chunk in np.split(np.arange(len(rows)), range(_CHUNK, len(rows), _CHUNK)):
        keys = _ion_keys(state, rows[chunk])
        for step in _STEPS:
            entry, match = matches(ions.key[witnesses], keys + step)
            own, other = rows[chunk[entry]], ions.row[witnesses[match]]
            is_near = np.abs(time[table.compound[own]] - time[table.compound[other]]) < most_seconds
            is_member = is_near & (adduct[own] == adduct[other])
            members[chunk] += max_by(entry, ions.probability[witnesses[match]] * is_member, len(chunk))
    return members


def _ion_keys(state: LinkingState, rows: Ints) -> Ints:
    return np.array(list(map(formula_key, state.table.ion_formulas(rows))), np.int64)
