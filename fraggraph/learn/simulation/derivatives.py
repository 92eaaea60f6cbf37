"""Simulated derivatives of standards: glycosides, phosphates and other adducts, which libraries lack."""

from dataclasses import replace

import numpy as np

from fraggraph.chem.adduct import Adduct
from fraggraph.chem.elements import ELECTRON, MASS
from fraggraph.chem.formula import Formula
from fraggraph.learn.standards import Standard
from fraggraph.spectra.compound import Peaks

# Residues as they are lost, with their weights: hexose, deoxyhexose, pentose, glucuronic acid, and four acyl groups.
_RESIDUES = {
    "C6H10O5": 9, "C6H10O4": 3.5, "C5H8O4": 3, "C6H8O6": 1.5, "C3H2O3": 0.6, "C2H2O": 0.8, "C9H6O2": 0.6, "C7H4O4": 0.5,
}  # fmt: skip
_WATER = Formula.parse("H2O")
_PHOSPHATE = Formula.parse("HPO3")
# What an ion can become, with how often. Whatever it carries or has lost, its fragments are those of the measured ion.
_OTHER_ADDUCTS = {
    "[M+H]+": {
        "[M+NH4]+": 8, "[M-H2O+H]+": 12, "[M-NH3+H]+": 12, "[M-2H2O+H]+": 4, "[M+Na]+": 4, "[M+K]+": 2,
        "[M+2Na-H]+": 0.7, "[M+2K-H]+": 0.1, "[M+Na+K-H]+": 0.1, "[M+Li]+": 0.1, "[M+CH3CN+H]+": 0.4,
        "[M+CH3OH+H]+": 0.3, "[2M+H]+": 2, "[2M+Na]+": 1, "[2M+NH4]+": 0.7, "[2M+K]+": 0.3, "[2M-H2O+H]+": 0.2,
    },
    "[M-H]-": {
        "[M+HCOO]-": 8, "[M+CH3COO]-": 5, "[M+Cl]-": 4, "[M-H2O-H]-": 10, "[M-NH3-H]-": 5, "[M+Na-2H]-": 2,
        "[M+K-2H]-": 0.5, "[M+HCOONa-H]-": 1, "[M+CH3COONa-H]-": 0.5, "[M+NaCl-H]-": 0.3, "[M+Br]-": 0.2,
        "[M+CF3COO]-": 0.2, "[M+NO3]-": 0.3, "[2M-H]-": 2.5, "[2M+Na-2H]-": 1, "[2M+K-2H]-": 0.2, "[2M+HCOO]-": 0.7,
        "[2M+CH3COO]-": 0.3, "[2M+Cl]-": 0.3,
    },
    "[M+Na]+": {"[2M+Na]+": 3, "[M+CH3CN+Na]+": 0.5, "[M-H2O+Na]+": 1},
}  # fmt: skip


def random_residues(rng: np.random.Generator, count: int) -> list[Formula]:
    """So many sugar or acyl residues, each drawn by how common it is."""
    weights = np.array(list(_RESIDUES.values()))
    return [Formula.parse(text) for text in rng.choice(list(_RESIDUES), count, p=weights / weights.sum()).tolist()]


def could_be_aglycone(formula: Formula) -> bool:
    """Whether it has only C, H, N and O, two more oxygens than nitrogens or more, and a middling mass."""
    return set(formula) <= {"C", "H", "N", "O"} and formula["O"] >= 2 + formula["N"] and 130 < formula.mass < 950


def glycosylate(standard: Standard, rng: np.random.Generator) -> Standard:
    """Add sugars, and peaks for losing them one by one. The aglycone keeps its measured fragments."""
    adduct, compound = standard.adduct, standard.compound
    if adduct is None or adduct.multimer * abs(adduct.charge) > 1 or not could_be_aglycone(standard.formula):
        return standard
    residues = random_residues(rng, int(rng.integers(1, 5 if standard.formula.mass < 650 else 4)))
    ladder = adduct.mz(standard.formula) + np.cumsum([0, *(residue.mass for residue in residues)])
    mz = np.concatenate([ladder, ladder[1:] - _WATER.mass])
    seen = rng.random(len(mz)) < np.where(np.arange(len(mz)) < len(ladder), 0.65, 0.2)
    derived = replace(standard, formula=sum(residues, standard.formula))
    return _with_peaks(derived, mz[seen], rng, precursor=(compound.precursor_mz or 0) + ladder[-1] - ladder[0])


def phosphorylate(standard: Standard, rng: np.random.Generator) -> Standard:
    """Lengthen a phosphate's chain, as from AMP to ATP."""
    adduct, formula = standard.adduct, standard.formula
    if adduct is None or not adduct.is_plain or not formula["P"] or formula["O"] < 3 * formula["P"] + 3:
        return standard
    if formula["P"] > 3 or formula["C"] > 22 or not set(formula) <= {"C", "H", "N", "O", "P"}:
        return standard
    added = int(rng.integers(1, min(5 - formula["P"], 3)))
    ladder = adduct.mz(formula) + _PHOSPHATE.mass * np.arange(added + 1)
    anions = [Adduct.parse("[M-H]-").mz(_PHOSPHATE * count) for count in range(1, added + 2) if adduct.charge < 0]
    mz = np.concatenate([ladder, ladder - _WATER.mass, anions])
    derived = replace(standard, formula=formula + _PHOSPHATE * added)
    return _with_peaks(derived, mz[rng.random(len(mz)) < 0.6], rng, precursor=ladder[-1])


def change_adduct(standard: Standard, rng: np.random.Generator) -> Standard:
    """The standard as another adduct, which gives the measured ion or follows from it by losing a neutral.

    It is returned unchanged where the drawn adduct would be implausible.
    """
    old, formula, compound = standard.adduct, standard.formula, standard.compound
    if old is None or old.name not in _OTHER_ADDUCTS:
        return standard
    weights = np.array(list(_OTHER_ADDUCTS[old.name].values()))
    new = Adduct.parse(str(rng.choice(list(_OTHER_ADDUCTS[old.name]), p=weights / weights.sum())))
    mz, before = new.mz(formula), old.mz(formula)
    if mz < before:
        is_seen = any((np.abs(s.mz - mz) < 0.005)[s.intensity > 0.02 * s.intensity.max()].any() for s in compound.ms2)
        if not is_seen or min(new.ion(formula).values()) < 0:
            return standard
    # Bases take a proton sooner than anything else.
    elif mz > 1500 or (new.multimer == 1 and formula["O"] < 2 + formula["N"] and rng.random() < 0.8):
        return standard
    # The peaks to add, each as its m/z and the probability that it is seen.
    scans, peaks = compound.ms2, [(before, 0.8 * (mz > before)), (mz, 0.5)]
    metal = Formula({symbol: new.shift[symbol] for symbol in ("Li", "Na", "K")})
    if metal and old.is_plain:
        exchange, kept = metal.mass - sum(metal.values()) * MASS["H"], rng.uniform(0.1, 0.7)
        if new.charge > 0:
            scans = tuple(_metallated(scan, before, exchange, kept * (new.multimer == 1), rng) for scan in scans)
        peaks = [(before, 0.1 if new.charge > 0 else 0.6), (before + exchange, 0.9), (mz, 0.6)]
    elif new.charge < 0 and new.multimer == 1 and new.shift.mass > 30:
        peaks.append((new.shift.mass + ELECTRON, 0.35))
    if mz < before:
        scans = tuple(
            Peaks(scan.mz[below], scan.intensity[below]) for scan in scans if (below := scan.mz < mz + 1).any()
        )
    derived = replace(standard, adduct=new, compound=replace(compound, adduct=new.name, ms2=scans))
    seen = np.array([at for at, chance in peaks if rng.random() < chance])
    return _with_peaks(derived, seen, rng, precursor=(compound.precursor_mz or 0) + mz - before)


def _metallated(scan: Peaks, precursor: float, exchange: float, kept: float, rng: np.random.Generator) -> Peaks:
    """The scan as a metal's adduct would give it: it breaks up less, and its larger fragments tend to keep the metal.

    ``exchange`` is the mass that the metal adds in place of a proton, and ``kept`` the share of the peaks that stay.
    """
    rows = np.union1d(np.flatnonzero(rng.random(len(scan)) < kept), [scan.intensity.argmax()])
    mz = scan.mz[rows] + exchange * (rng.random(len(rows)) < 1.3 * scan.mz[rows] / precursor - 0.2)
    return Peaks(np.sort(mz), scan.intensity[rows][np.argsort(mz)])


def _with_peaks(standard: Standard, mz: np.ndarray, rng: np.random.Generator, precursor: float) -> Standard:
    """The standard with this precursor m/z, and with these peaks added to every scan at random errors and heights."""
    compound = standard.compound
    mz = mz * (1 + rng.standard_t(4, len(mz)) * (1.5e-6 if compound.instrument == "orbitrap" else 3e-6))
    height = 10 ** rng.uniform(-1.5, 0.3, len(mz))
    scans = []
    for scan in compound.ms2:
        merged = np.concatenate([scan.mz, mz])
        order = np.argsort(merged)
        scans.append(Peaks(merged[order], np.concatenate([scan.intensity / scan.intensity.max(), height])[order]))
    return replace(standard, compound=replace(compound, ms2=tuple(scans), precursor_mz=precursor))
