"""Simulated experiments, made as shortlists so that they test linking whatever the model."""

import math
import random
from dataclasses import dataclass, replace
from functools import cache

import numpy as np
import pytest

from fraggraph.chem.adduct import Adduct
from fraggraph.chem.elements import valence
from fraggraph.chem.formula import Formula
from fraggraph.chem.ion_types import ion_types, log_shares
from fraggraph.results.shortlist import Reading, Shortlist
from fraggraph.spectra.compound import Compound, Peaks

CARBON_13 = 1.0033548
# How often a molecule shows each ion. They differ from the defaults, which the experiment has to notice.
RATES = {"[M+H]+": 0.85, "[M+Na]+": 0.15, "[M+K]+": 0.3, "[M+NH4]+": 0.15, "[M-H2O+H]+": 0.2, "[2M+H]+": 0.1}
# Exchanges of nearly no mass, which make an ion's rivals.
SWAPS = [
    Formula(swap)
    for swap in (
        {"Na": -1, "C": 2, "H": -1},
        {"N": 4, "C": 1, "H": -4, "O": -4},
        {"S": 1, "H": 4, "C": -3},
    )
]


@cache
def twins(ion, stated=None):
    """Every molecule and adduct that gives the ion, with the adduct's prior."""
    adducts, found = ion_types("positive"), []
    for adduct, prior in zip(adducts, log_shares(adducts, stated and Adduct.parse(stated)), strict=True):
        if adduct.charge > 1 or any(adduct.shift[metal] != ion[metal] for metal in ("Li", "Na", "K")):
            continue
        rest = ion - adduct.shift
        if rest["C"] and all(n > 0 and n % adduct.multimer == 0 for n in rest.values()):
            molecule = Formula({symbol: n // adduct.multimer for symbol, n in rest.items()})
            unsaturation = 2 + sum((valence(symbol) - 2) * n for symbol, n in molecule.items())
            if unsaturation >= 0 and unsaturation % 2 == 0:
                found.append((molecule, adduct, prior))
    return found


def make_shortlist(name, mz, ions, seconds=None, fragments=(), **fields):
    """``ions`` gives the log likelihood of each ion. Its twins fit equally well."""
    readings = []
    for ion, fit in ions.items():
        for molecule, adduct, prior in twins(Formula.parse(ion), fields.get("adduct")):
            error = (mz / adduct.mz(molecule) - 1) * 1e6
            readings.append(Reading(str(molecule), adduct.name, ion, fit + prior, prior, error_ppm=error))
    whole = 1 + sum(math.exp(reading.score) for reading in readings)
    readings = [reading._replace(probability=math.exp(reading.score) / whole) for reading in readings]
    fields = {"polarity": "positive", "instrument": "orbitrap", "sample": "simulated", **fields}
    status = "ok" if readings else "no_candidate"
    peaks = Peaks(np.sort(np.array(fragments, float)), np.ones(len(fragments)))
    compound = Compound(name, mz, rt_seconds=seconds, status=status, **fields)
    return Shortlist(compound, tuple(sorted(readings, key=lambda reading: -reading.score)), peaks=peaks)


def make_ion(name, formula, adduct, seconds=None, fragments=(), fit=8.0, rivals=None, **fields):
    """An exactly measured ion of a molecule. ``stated`` is the file's adduct."""
    molecule, adduct = Formula.parse(formula), Adduct.parse(adduct)
    ions = {str(adduct.ion(molecule)): fit, **(rivals or {})}
    fields["adduct"] = fields.pop("stated", None)
    return make_shortlist(name, adduct.mz(molecule), ions, seconds, fragments, **fields)


@dataclass
class Simulation:
    shortlists: list
    # For each: the molecule's number, its formula, the adduct and the isotope.
    truth: list

    def shuffled(self):
        times = [one.compound.rt_seconds for one in self.shortlists]
        random.Random(0).shuffle(times)
        pairs = zip(self.shortlists, times, strict=True)
        return [replace(one, compound=replace(one.compound, rt_seconds=time)) for one, time in pairs]

    def right(self, verdicts):
        firsts = [verdict.readings[0] if verdict.readings else None for verdict in verdicts]
        found = [first and (first.formula, Adduct.parse(first.adduct), first.isotope) for first in firsts]
        return np.array([one == truth[1:] for one, truth in zip(found, self.truth, strict=True)])


def make_experiment(molecules=400, offset_ppm=0.0, seed=1):
    """A third of the molecules elute within ten seconds, as in a void volume, so that many meet by chance."""
    rng, simulation = random.Random(seed), Simulation([], [])
    for number in range(molecules):
        carbons, nitrogens = rng.randint(8, 20), rng.choice([0, 0, 1, 1, 2])
        hydrogens = 2 * (carbons - rng.randint(1, 6)) + 2 + nitrogens
        molecule = Formula({"C": carbons, "H": hydrogens, "N": nitrogens, "O": rng.randint(3, 7)})
        seconds = rng.uniform(60, 70) if number % 3 == 0 else rng.uniform(20, 600)
        own_fragments, size = [rng.uniform(50, 130) for _ in range(6)], rng.lognormvariate(12, 1)
        ions = [
            (Adduct.parse(name), 0, rng.lognormvariate(0, 1)) for name, rate in RATES.items() if rng.random() < rate
        ]
        if ions and ions[0][0].is_plain:
            if rng.random() < 0.1:
                ions.append((ions[0][0], 1, ions[0][2] * 0.0108 * carbons))
            if rng.random() < 0.1:
                ions.append((Adduct.parse("[M+H-C3H6O]+"), 0, ions[0][2] * 0.2))
        lighter = [adduct.mz(molecule) for adduct, isotope, _ in ions if not isotope and not is_metal(adduct)]
        for adduct, isotope, share in ions:
            exact, ion = adduct.mz(molecule), adduct.ion(molecule)
            mz = (exact + isotope * CARBON_13) * (1 + rng.gauss(offset_ppm, 0.7) * 1e-6)
            fits = {}
            for candidate in () if isotope else (ion, *(ion + swap * sign for swap in SWAPS for sign in (1, -1))):
                error = (mz - exact - candidate.mass + ion.mass) / mz * 1e6
                if min(candidate.values()) > 0 and abs(error) < 15:
                    # A likelihood ratio for a noisy measurement of which ion it is, and the ranking's mass term.
                    fits[str(candidate)] = (
                        6 + 1.5 * rng.gauss(1.5 * (candidate == ion), 1) - 2.5 * math.log1p(error**2 / 16)
                    )
            fragments = (
                [rng.uniform(50, 130)] if is_metal(adduct) else own_fragments + [m for m in lighter if m < exact]
            )
            name, time = str(len(simulation.truth)), seconds + rng.gauss(0, 0.4)
            simulation.shortlists.append(make_shortlist(name, mz, fits, time, fragments, abundance=size * share))
            simulation.truth.append((number, str(molecule), adduct, isotope))
    return simulation


def is_metal(adduct):
    return bool(adduct.shift["Na"] or adduct.shift["K"])


@pytest.fixture(scope="session")
def ion():
    return make_ion


@pytest.fixture(scope="session")
def simulate():
    return make_experiment


@pytest.fixture(scope="session")
def simulation():
    return make_experiment()


@pytest.fixture
def write_table(tmp_path):
    """Writes rows of id, m/z, seconds and six areas as the simulated sample's feature table."""

    def write(rows):
        lines = ["row ID,row m/z,row retention time," + ",".join(f"run{n}.mzML Peak area" for n in range(6))]
        lines += [f"{name},{mz},{seconds / 60}," + ",".join(map(str, areas)) for name, mz, seconds, areas in rows]
        (tmp_path / "quant.csv").write_text("\n".join(lines) + "\n", encoding="utf-8")
        return {"simulated": str(tmp_path / "quant.csv")}

    return write
