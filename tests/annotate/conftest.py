"""Simulated spectra, with m/z computed from fragments that these compounds are known to give."""

import numpy as np
import pytest

from fraggraph.chem.adduct import Adduct
from fraggraph.chem.elements import ELECTRON
from fraggraph.chem.formula import Formula
from fraggraph.spectra.compound import Compound, Peaks


def _simulate(formula, adduct, fragments, *, extra=(), drift=lambda mz: 0, **fields):
    ion = Adduct.parse(adduct)
    rows = [(Formula.parse(name).mass - ion.charge * ELECTRON, height) for name, height in fragments.items()]
    mz, intensity = np.array(sorted([*((mz + drift(mz), height) for mz, height in rows), *extra]), dtype=float).T
    stated = {"precursor_mz": ion.mz(Formula.parse(formula)), "adduct": adduct, "polarity": ion.polarity}
    stated["formula"] = fields.pop("stated_formula", None)
    if fields.pop("hide_adduct", False):
        stated["adduct"] = None
    return Compound(id=formula, ms2=(Peaks(mz.copy(), intensity.copy()),), **stated | fields)


@pytest.fixture
def simulate():
    return _simulate


@pytest.fixture
def caffeine():
    fragments = {"C8H11N4O2": 60, "C6H8N3O": 100, "C5H8N3": 25, "C5H5N3O": 6, "C4H7N2": 8, "C3H5N2": 7}
    return lambda **changes: _simulate("C8H10N4O2", "[M+H]+", fragments, **changes)
