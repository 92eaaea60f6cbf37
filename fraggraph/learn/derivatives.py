"""Simulated derivatives of standards: glycosides and other adducts, which users bring and libraries lack."""

from dataclasses import replace

import numpy as np

from fraggraph.chem.adduct import Adduct
from fraggraph.chem.formula import Formula
from fraggraph.learn.standards import Standard
from fraggraph.spectra.compound import Peaks

# Residues as they are lost, with their weights: hexose, deoxyhexose, pentose, glucuronic acid, and four acyl groups.
_RESIDUES = {
    "C6H10O5": 9, "C6H10O4": 3.5, "C5H8O4": 3, "C6H8O6": 1.5, "C3H2O3": 0.6, "C2H2O": 0.8, "C9H6O2": 0.6, "C7H4O4": 0.5,
}  # fmt: skip
_WATER = Formula.parse("H2O")
# What an ion can become; a repeated one is chosen more often.
_OTHER_ADDUCTS = {
    "[M+H]+": ("[M+NH4]+", "[M+NH4]+", "[M-H2O+H]+", "[M-H2O+H]+", "[2M+H]+", "[2M+NH4]+"),
    "[M-H]-": ("[M+HCOO]-", "[M+HCOO]-", "[M+HCOO]-", "[M+Cl]-", "[M+CH3COO]-", "[2M-H]-"),
    "[M+Na]+": ("[2M+Na]+",),
}


def random_residues(rng: np.random.Generator, count: int) -> list[Formula]:
    weights = np.array(list(_RESIDUES.values()))
    return [Formula.parse(text) for text in rng.choice(list(_RESIDUES), count, p=weights / weights.sum()).tolist()]


def could_be_aglycone(formula: Formula) -> bool:
    return set(formula) <= {"C", "H", "N", "O"} and formula["O"] >= 2 + formula["N"] and 130 < formula.mass < 950


def glycosylate(standard: Standard, rng: np.random.Generator) -> Standard:
    """Add sugars, and peaks for losing them one by one. The aglycone keeps its measured fragments."""
    adduct, compound = standard.adduct, standard.compound
    if adduct is None or adduct.multimer > 1 or not could_be_aglycone(standard.formula):
        return standard
    residues = random_residues(rng, int(rng.integers(1, 5 if standard.formula.mass < 650 else 4)))
    ladder = adduct.mz(standard.formula) + np.cumsum([0, *(residue.mass for residue in residues)])
    mz = np.concatenate([ladder, ladder[1:] - _WATER.mass])
    seen = rng.random(len(mz)) < np.where(np.arange(len(mz)) < len(ladder), 0.65, 0.2)
    derived = replace(standard, formula=sum(residues, standard.formula))
    return _with_peaks(derived, mz[seen], rng, precursor=(compound.precursor_mz or 0) + ladder[-1] - ladder[0])


def change_adduct(standard: Standard, rng: np.random.Generator) -> Standard:
    """Make the ion one that gives the measured ion, or follows from it, by losing a neutral."""
    old, formula, compound = standard.adduct, standard.formula, standard.compound
    if old is None or old.name not in _OTHER_ADDUCTS:
        return standard
    new = Adduct.parse(str(rng.choice(_OTHER_ADDUCTS[old.name])))
    mz = new.mz(formula)
    if mz < old.mz(formula):
        is_seen = any((np.abs(s.mz - mz) < 0.005)[s.intensity > 0.03 * s.intensity.max()].any() for s in compound.ms2)
        if not is_seen or not formula["O"]:
            return standard
    elif mz > 1500 or (new.multimer == 1 and formula["O"] < 2 + formula["N"]):
        return standard
    derived = replace(standard, adduct=new, compound=replace(compound, adduct=new.name))
    peaks = np.array([old.mz(formula), mz])[rng.random(2) < (0.8 * (mz > old.mz(formula)), 0.5)]
    return _with_peaks(derived, peaks, rng, precursor=(compound.precursor_mz or 0) + mz - old.mz(formula))


def _with_peaks(standard: Standard, mz: np.ndarray, rng: np.random.Generator, precursor: float) -> Standard:
    compound = standard.compound
    mz = mz * (1 + rng.standard_t(4, len(mz)) * (1.5e-6 if compound.instrument == "orbitrap" else 3e-6))
    height = 10 ** rng.uniform(-1.5, 0.3, len(mz))
    scans = []
    for scan in compound.ms2:
        merged = np.concatenate([scan.mz, mz])
        order = np.argsort(merged)
        scans.append(Peaks(merged[order], np.concatenate([scan.intensity / scan.intensity.max(), height])[order]))
    return replace(standard, compound=replace(compound, ms2=tuple(scans), precursor_mz=precursor))
