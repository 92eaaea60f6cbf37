"""Peptides: random sequences with their b, y, a, internal and immonium ions."""

from collections.abc import Iterator
from itertools import accumulate, combinations_with_replacement

import numpy as np

from fraggraph.chem.adduct import Adduct
from fraggraph.chem.formula import Formula
from fraggraph.learn.simulation.fragment_rules import SimulatedIon, formula, simulate_standard
from fraggraph.learn.standards import Standard

# Residues with their rough share in proteins, in percent. Leucine stands for isoleucine too.
_RESIDUES = {
    "C2H3NO": 7, "C3H5NO": 8, "C3H5NO2": 7, "C5H7NO": 5, "C5H9NO": 7, "C4H7NO2": 5.5, "C3H5NOS": 0.5, "C6H11NO": 14,
    "C4H6N2O2": 4, "C4H5NO3": 5.5, "C5H8N2O2": 4, "C6H12N2O": 2, "C5H7NO3": 7, "C5H9NOS": 2, "C6H7N3O": 2.5,
    "C9H9NO": 4, "C6H12N4O": 2, "C9H9NO2": 3.5, "C11H10N2O": 1.2,
}  # fmt: skip
# Carbamidomethyl cysteine, oxidized methionine, phosphoserine and hydroxyproline.
_MODIFIED = {"C5H8N2O2S": 1, "C5H9NO2S": 0.5, "C3H6NO5P": 0.15, "C5H7NO2": 0.2}
_TRYPTIC = ("C6H12N2O", "C6H12N4O")
_WATER, _AMMONIA, _CO, _HYDROGEN = map(formula, ("H2O", "NH3", "CO", "H"))


def simulate_peptide(rng: np.random.Generator) -> Standard:
    """A simulated standard of 2 to 15 residues, often tryptic, and with more charges the heavier it is."""
    shares = _RESIDUES | _MODIFIED
    length = int(rng.integers(2, 6) if rng.random() < 0.25 else rng.integers(5, 16))
    names = rng.choice(list(shares), length, p=np.array(list(shares.values())) / sum(shares.values())).tolist()
    if length > 4 and rng.random() < 0.65:
        names[-1] = _TRYPTIC[rng.integers(2)]
    residues = list(map(formula, names))
    if rng.random() < 0.08:
        residues[0] += formula("C2H2O")
    # A free acid, an amide, or a ring.
    end = [_WATER, _AMMONIA, Formula()][rng.choice(3, p=[0.85, 0.1, 0.05])]
    molecule = sum(residues, end)
    charge = 1 + int(molecule.mass > rng.uniform(550, 1000) and rng.random() < 0.85)
    charge += charge == 2 and molecule.mass > 1000 and rng.random() < 0.2
    sign = -1 if rng.random() < 0.1 else 1
    adduct = Adduct.parse(f"[M{sign * charge:+d}H]{charge}{'+' if sign > 0 else '-'}")
    return simulate_standard(molecule, adduct, _ions(residues, end, sign, charge, rng), rng)


def peptide_formulas() -> Iterator[Formula]:
    """The formula of every peptide of up to three unmodified residues."""
    for length in (1, 2, 3):
        for residues in combinations_with_replacement(map(formula, _RESIDUES), length):
            yield sum(residues, _WATER)


def _ions(
    residues: list[Formula], end: Formula, sign: int, charge: int, rng: np.random.Generator
) -> Iterator[SimulatedIon]:
    """A sequence's b and a ions, its y ions, and its immonium and internal ions, with their water and ammonia losses.

    ``end`` is what the termini add to the residues, and ``sign`` that of the charge.
    """
    proton = _HYDROGEN * sign
    b_height, low_height = rng.lognormal(2.5, 0.8), rng.lognormal(2, 1)
    for size, b in enumerate(accumulate(residues), 1):
        height = b_height * (4 if size == 2 else 0.1 if size == 1 else 3 / size) * (size < len(residues) or 0.3)
        yield from ((b + proton - lost, 1, height * share) for lost, share in ((Formula(), 1), (_WATER, 0.25)))
        yield b + proton - _CO, 1, height * (1 if size == 2 else 0.12)
    for size, y in enumerate(accumulate(reversed(residues)), 1):
        height = 30 * rng.lognormal(0, 0.6) * (size < len(residues))
        for lost, share in ((Formula(), 1), (_WATER, 0.08), (_AMMONIA, 0.08)):
            yield y + end + proton - lost, 1, height * share
        if charge > 1 and size > 4:
            yield y + end + proton * 2, 2, height * (0.5 if size >= len(residues) - 2 or charge > 2 else 0.04)
    if charge > 1:
        yield sum(residues, end) + proton * charge - _WATER, charge, 8
    for place, residue in enumerate(residues):
        yield residue + proton - _CO, 1, low_height * rng.lognormal(0, 1)
        yield residue + proton - _CO - _AMMONIA, 1, low_height * 0.05
        for size in (2, 3):
            if place and place + size < len(residues):
                inner = sum(residues[place : place + size], proton)
                yield from ((inner, 1, low_height / size), (inner - _CO, 1, low_height / size / 3))
