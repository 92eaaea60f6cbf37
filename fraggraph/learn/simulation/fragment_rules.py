"""Simulated spectra from a compound class's known fragments.

A rule such as ``m+H-a:100`` is a sum of formulas and of parts named by small letters, with the fragment's usual height.
``m`` is the molecule. A part with several values gives a fragment for each, and ``/2`` marks a doubly charged one.
"""

import re
from collections.abc import Iterable, Mapping, Sequence
from itertools import product

import numpy as np

from fraggraph.chem.adduct import Adduct
from fraggraph.chem.elements import ELECTRON
from fraggraph.chem.formula import Formula
from fraggraph.learn.standards import Standard
from fraggraph.spectra.compound import Compound, Peaks

_TERM = re.compile(r"([+-]?)([0-9]*)([A-Za-z][A-Za-z0-9]*)")
formula = Formula.parse

# An ion's atoms, its number of charges and its usual height.
SimulatedIon = tuple[Formula, int, float]


def apply_rules(rules: str, parts: Mapping[str, Sequence[Formula]]) -> list[SimulatedIon]:
    """The ions that the rules give. ``parts`` has the formulas that each small letter can stand for."""
    ions = []
    for rule in rules.split():
        text, height = rule.split(":")
        text, _, charge = text.partition("/")
        terms = [
            [
                value * int(sign + (count or "1"))
                for value in (parts.get(name, ()) if name.islower() else [formula(name)])
            ]
            for sign, count, name in _TERM.findall(text)
        ]
        sums = dict.fromkeys(sum(values, Formula()) for values in product(*terms))
        ions += [(ion, int(charge or 1), float(height)) for ion in sums]
    return ions


def simulate_standard(
    molecule: Formula, adduct: Adduct, ions: Iterable[SimulatedIon], rng: np.random.Generator
) -> Standard:
    """A standard whose spectrum has those of the ions that the precursor contains.

    Heights scatter around the usual ones, and what falls below a random noise floor is lost.
    """
    whole, sign = adduct.ion(molecule), np.sign(adduct.charge)
    possible = [ion for ion in ions if ion[0] and min(ion[0].values()) > 0 and whole.contains(ion[0])]
    mz = np.array([adduct.mz(molecule), *(atoms.mass / charge - sign * ELECTRON for atoms, charge, _ in possible)])
    height = np.array([10 ** rng.uniform(-1, 2.3), *(height for *_, height in possible)])
    # More energy favors the light fragments.
    height *= rng.lognormal(0, 0.8, len(mz)) * np.exp(rng.normal(0, 1.5) * mz / mz[0])
    # The scan range has a lower end.
    height[mz < rng.choice([40, 50, 70, 100, mz[0] / 5])] *= 1e-6
    seen = height >= height.max() * 10 ** rng.uniform(-3, -1.3)
    mz, first = np.unique(mz[seen].round(6), return_index=True)
    compound = Compound(
        "simulated",
        adduct.mz(molecule),
        (Peaks(mz, height[seen][first]),),
        polarity=adduct.polarity,
        adduct=adduct.name,
        instrument="qtof" if rng.random() < 0.55 else "orbitrap",
    )
    return Standard(compound, molecule, adduct, peak_list="theoretical", is_simulated=True)


def pick_adduct(rules: Mapping[str, str], rng: np.random.Generator) -> tuple[Adduct, str]:
    """A random adduct with its rules. A key of ``rules`` lists adducts; one named twice is drawn twice as often."""
    choices = [(name, text) for names, text in rules.items() for name in names.split()]
    name, text = choices[rng.integers(len(choices))]
    return Adduct.parse(name), text
