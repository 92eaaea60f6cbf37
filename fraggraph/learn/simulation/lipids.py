"""Lipid classes: their formulas, and the fragments that their head groups and chains are known to give.

In the rules, ``a`` and ``d`` are any of the fatty acids, ``e`` is the ether's alcohol and ``b`` the sphingoid base.
"""

from collections.abc import Iterator
from itertools import product
from typing import NamedTuple

import numpy as np

from fraggraph.chem.formula import Formula
from fraggraph.learn.simulation.fragment_rules import apply_rules, formula, pick_adduct, simulate_standard
from fraggraph.learn.standards import Standard


class LipidClass(NamedTuple):
    """A backbone's formula and a letter for each chain, which joins it with the loss of water.

    ``weight`` is how often the class is simulated. ``rules`` has its fragments by adduct; see ``fragment_rules``.
    """

    backbone: str
    chains: str
    weight: float
    rules: dict[str, str]


_H, _NH4, _NA, _LESS_H = "M+H M+H", "M+NH4 M+NH4 M+NH4", "M+Na", "M-H M-H M-H"
_ANIONS = "M+CH3COO M+CH3COO M+HCOO M+HCOO"
_HYDROCARBONS = "C5H7:1 C5H9:1 C6H9:2 C6H11:2 C7H11:3 C7H13:1 C8H13:2 C9H13:1 C9H15:1 C10H15:1 C11H17:1 C7H9:1"
_ACYLIUM = f"a+H-H2O:6 a+H-2H2O:3 a-H2O-C4H9:0.5 a-2H2O-C3H5:0.7 a-2H2O-C5H9:0.7 {_HYDROCARBONS}"
_ACIDS = "a-H:100 a-H-CO2:1"
_GLYCEROPHOSPHATE = f"{_ACIDS} C3H6O5P:15 PO3:5 H2PO4:2 m-H-a:5 m-H-a+H2O:6"
_CHOLINE = "C5H15NO4P:100 C5H12N:6 C2H6O4P:4 C5H14NO:4 C3H10N:1 m+H-C5H14NO4P:0.5"
_SODIATED_CHOLINE = "m+Na-C3H9N:80 m+Na-C5H14NO4P:80 m+H-C5H14NO4P:15 C2H5NaO4P:40 C5H12N:10 C5H15NO4P:3"
_DEMETHYLATED = "m-CH3:80 C4H11NO4P:6 PO3:3 m-CH3-C4H9N:1 CH3COO:1"
_PC = {
    f"{_H} {_H}": f"{_CHOLINE} m+H-a:0.7 m+H-a+H2O:1 m+H-H2O:0.5",
    _NA: f"{_SODIATED_CHOLINE} m+Na-C3H9N-a:3",
    f"{_ANIONS} {_ANIONS} M+Cl": f"{_DEMETHYLATED} {_ACIDS} m-CH3-a+H2O:8 m-CH3-a:3 C7H15NO5P:4",
}
_PE = {
    _H: f"m+H-C2H8NO4P:100 C2H6N:3 m+H-H2O:2 a+C3H5O:6 e+C2H7NO3P:20 e+C2H4N-O:5 m+H-a:1 {_ACYLIUM}",
    _NA: "m+Na-C2H5N:50 m+Na-C2H8NO4P:50 m+H-C2H8NO4P:40 C2H8NNaO4P:30 H3NaO4P:10",
    _LESS_H: f"{_ACIDS} m-H-a+H2O:10 m-H-a:3 C2H7NO4P:5 C5H11NO5P:5 C3H6O5P:1 PO3:2 e-H:2",
}
_PS = {
    _H: f"m+H-C3H8NO6P:100 C3H6NO2:3 a+C3H5O:4 {_ACYLIUM}",
    _LESS_H: f"m-H-C3H5NO2:70 m-H-C3H5NO2-a:40 m-H-C3H5NO2-a+H2O:15 {_ACIDS} C3H6O5P:40 PO3:6",
}
_PG = {
    "M+NH4 M+NH4": f"m+H-C3H9O6P:100 m+H:3 m+H-H2O:3 a+C3H5O:30 {_ACYLIUM}",
    _LESS_H: f"{_GLYCEROPHOSPHATE} C6H12O7P:3 C3H8O6P:2 m-H-a-C3H6O2:4",
}
_PI = {
    "M+NH4": f"m+H-C6H13O9P:100 m+H:4 a+C3H5O:5 {_ACYLIUM}",
    _LESS_H: f"{_GLYCEROPHOSPHATE} C6H10O8P:40 C6H8O7P:10 C6H12O9P:5 C9H14O9P:5 m-H-a-C6H10O5:20",
}
_PA = {"M+NH4": "m+H-H3PO4:100 a+C3H5O:5", _LESS_H: _GLYCEROPHOSPHATE}
_GLYCERIDE = {
    f"{_NH4} {_NH4}": f"m+H:15 m+H-a:100 m+H-e:30 m+H-H2O:3 m+H-a-H2O:1.5 a+C3H5O:4 {_ACYLIUM}",
    _NA: "m+Na-a:60 m+H-a:40 a+Na:3",
}
_FREE_HYDROXYL = {
    _NH4: f"m+H:12 m+H-H2O:50 m+H-a:100 m+H-e:40 m+H-H2O-a:2 {_ACYLIUM}",
    "M-H2O+H": f"m+H-a:20 {_ACYLIUM}",
    _NA: "m+Na-a:10 m+H-a:10",
}
_BASE = "b+H-H2O:15 b+H-2H2O:100 b+H-H2O-CH2O:10 b+H-3H2O:2 C5H8N:3 C6H9:2 C2H6NO:3 a+NH2-O:5"
_AMIDE = "m-H:100 a-H:8 a+C2H2N-O:20 a+C2H2N:8 a-H-H2O:6 a+N-O:3 b-C2H8NO:6 b-NH4-H2O:4 CH3COO:2"
_CERAMIDE = {
    f"{_H} M-H2O+H": f"m+H-H2O:50 m+H-2H2O:15 m+H-H2O-CH2O:3 {_BASE}",
    f"{_ANIONS} M-H M+Cl": f"{_AMIDE} m-H-CH2O:10 m-H-CH4O:6 m-H-H2O-CH2O:6 m-H-H2O:2",
}
_SUGARS = "m+H-H2O:25 m+H-C6H12O6:30 m+H-C6H12O6-H2O:15 m+H-C6H10O5:5 m+H-C12H22O11:15 m+H-C12H22O11-H2O:8"
_GLYCOCERAMIDE = {
    f"{_H} M-H2O+H M+Na": f"{_SUGARS} {_BASE} m+Na-C6H10O5:40",
    f"{_ANIONS} M-H": f"{_AMIDE} m-H-C6H10O5:40 m-H-C12H20O10:20 m-H-C6H12O6:4 C6H11O6:15 C3H5O3:10 C4H7O4:4",
}
_GALACTOLIPID = {
    _NH4: f"m+H-C6H12O6:40 m+H-C6H10O5:30 m+H-C12H22O11:30 m+H-C12H20O10:30 a+C3H5O:100 {_ACYLIUM}",
    _NA: "m+Na-a:100 m+Na-C6H10O5:20 m+Na-a-C6H10O5:10",
    _ANIONS: f"m-H:30 {_ACIDS} m-H-a:8 m-H-a+H2O:5 C9H17O8:5",
}
_CARDIOLIPIN = {
    _LESS_H: f"{_ACIDS} a+C3H4O4P:50 a+C3H6O5P:10 a+d+C3H4O4P:30 a+d+C6H8O5P:5 a+d+C6H9O8P2:5 C3H6O5P:30 m-H-a:3",
    "[M-2H]2- [M-2H]2- [M-2H]2-": f"{_ACIDS} m-H-a:3 m-2H-a+H2O/2:6 m-2H-a/2:1 a+C3H4O4P:3 C3H6O5P:10 PO3:3",
    "M+NH4": "a+d+C3H3:100 m+H:5 a+C3H5O:3",
}
_SULFATE = {_LESS_H: "HO4S:100 C6H9O8S:8 C6H11O9S:2 m-H-a:2", "M+H": f"m+H-SO3:20 m+H-C6H12O9S:30 {_BASE}"}
_COENZYME_A = {
    _H: "m+H-C10H16N5O13P3:100 C10H16N5O10P2:25 C5H6N5:10 C11H21N2O3S:4 m+H-C10H15N5O10P2:5",
    "M-H [M-2H]2-": "C10H12N5O9P2:60 C10H14N5O10P2:30 PO3:100 HP2O6:30 C5H4N5:25 m-H-C10H14N5O7P:25 m-H-HPO3:15",
}
_BETAINE = {_H: "C10H22NO5:60 C7H14NO2:20 m+H-a:20 m+H-a+H2O:40"}

CLASSES = {
    "FA": LipidClass("H2O", "a", 2, {_LESS_H: "m-H:300 m-H-CO2:5 m-H-H2O:4 C2H3O2:2", "M+H": _ACYLIUM}),
    "FAHFA": LipidClass("H2O2", "aa", 0.7, {_LESS_H: "a-H:100 a+O-H:30 a-H3:10"}),
    "MG": LipidClass("C3H8O3", "a", 0.7, _FREE_HYDROXYL),
    "DG": LipidClass("C3H8O3", "aa", 4, _FREE_HYDROXYL),
    "DG O-": LipidClass("C3H8O3", "ea", 0.7, _FREE_HYDROXYL),
    "TG": LipidClass("C3H8O3", "aaa", 9, _GLYCERIDE),
    "TG O-": LipidClass("C3H8O3", "eaa", 1.5, _GLYCERIDE),
    "CE": LipidClass("C27H46O", "a", 1.2, {_NH4: f"C27H45:100 C11H15:4 C12H17:4 C13H19:2 m+H:1 {_HYDROCARBONS}"}),
    "PC": LipidClass("C8H20NO6P", "aa", 8, _PC),
    "PC O-": LipidClass("C8H20NO6P", "ea", 3, _PC),
    "LPC": LipidClass("C8H20NO6P", "a", 2, _PC),
    "LPC O-": LipidClass("C8H20NO6P", "e", 0.5, _PC),
    "PE": LipidClass("C5H14NO6P", "aa", 6, _PE),
    "PE O-": LipidClass("C5H14NO6P", "ea", 3, _PE),
    "LPE": LipidClass("C5H14NO6P", "a", 1.2, _PE),
    "LPE O-": LipidClass("C5H14NO6P", "e", 0.4, _PE),
    "NAPE": LipidClass("C5H14NO6P", "aaa", 0.4, {_LESS_H: _GLYCEROPHOSPHATE}),
    "PS": LipidClass("C6H14NO8P", "aa", 2.5, _PS),
    "LPS": LipidClass("C6H14NO8P", "a", 0.5, _PS),
    "PG": LipidClass("C6H15O8P", "aa", 3, _PG),
    "LPG": LipidClass("C6H15O8P", "a", 0.5, _PG),
    "HBMP": LipidClass("C6H15O8P", "aaa", 0.5, _PG),
    "PI": LipidClass("C9H19O11P", "aa", 3, _PI),
    "PI O-": LipidClass("C9H19O11P", "ea", 0.3, _PI),
    "LPI": LipidClass("C9H19O11P", "a", 0.5, _PI),
    "PA": LipidClass("C3H9O6P", "aa", 1, _PA),
    "LPA": LipidClass("C3H9O6P", "a", 0.3, _PA),
    "PEth": LipidClass("C5H13O6P", "aa", 0.3, {_LESS_H: f"{_ACIDS} C2H6O4P:10 C5H10O5P:8 m-H-a+H2O:5"}),
    "CL": LipidClass("C9H22O13P2", "aaaa", 4, _CARDIOLIPIN),
    "MLCL": LipidClass("C9H22O13P2", "aaa", 0.5, _CARDIOLIPIN),
    "SPB": LipidClass("H2O", "b", 0.5, {_H: _BASE}),
    "Cer": LipidClass("H2O", "ba", 6, _CERAMIDE),
    "ACer": LipidClass("H2O2", "baa", 0.5, {_ANIONS: f"{_AMIDE} m-H-a+H2O:30", _H: f"m+H-H2O:30 m+H-a:20 {_BASE}"}),
    "CerP": LipidClass("H3PO4", "ba", 0.3, {_LESS_H: "PO3:100 H2PO4:50 m-H-a:5", _H: f"m+H-H3PO4:20 {_BASE}"}),
    "HexCer": LipidClass("C6H12O6", "ba", 2.5, _GLYCOCERAMIDE),
    "Hex2Cer": LipidClass("C12H22O11", "ba", 0.8, _GLYCOCERAMIDE),
    "Hex3Cer": LipidClass("C18H32O16", "ba", 0.4, _GLYCOCERAMIDE),
    "SHexCer": LipidClass("C6H12O9S", "ba", 1.2, _SULFATE),
    "GM3": LipidClass("C23H39NO19", "ba", 0.5, {_LESS_H: "C11H16NO8:100 m-H-C11H17NO8:5 C3H3O3:5"}),
    "SM": LipidClass(
        "C5H14NO4P", "ba", 5,
        {
            f"{_H} {_H}": f"{_CHOLINE} m+H-H2O:2 b+H-2H2O:1",
            _NA: _SODIATED_CHOLINE,
            _ANIONS: f"{_DEMETHYLATED} C4H11NO4P:20 m-CH3-a+H2O:2",
        },
    ),
    "CerPE": LipidClass("C2H8NO4P", "ba", 0.4, {_LESS_H: "C2H7NO4P:100 PO3:30", _H: f"m+H-C2H8NO4P:60 {_BASE}"}),
    "CerPI": LipidClass("C6H13O9P", "ba", 0.4, {_LESS_H: "C6H10O8P:100 C6H12O9P:40 PO3:30 m-H-C6H10O5:10"}),
    "CAR": LipidClass("C7H15NO3", "a", 1.5, {_H: f"C4H5O2:100 m+H-C3H9N:15 C3H10N:15 C7H14NO2:4 {_ACYLIUM}"}),
    "NAE": LipidClass("C2H7NO", "a", 0.6, {_H: f"C2H8NO:100 m+H-H2O:10 {_ACYLIUM}", "M+CH3COO": "m-H:30 CH3COO:50"}),
    "NAGly": LipidClass("C2H5NO2", "a", 0.3, {_H: f"C2H6NO2:100 {_ACYLIUM}", "M-H": "C2H4NO2:100 m-H-CO2:10"}),
    "NATau": LipidClass("C2H7NO3S", "a", 0.3, {"M-H": "SO3:100 C2H3O3S:30 C2H6NO3S:50"}),
    "CoA": LipidClass("C21H36N7O16P3S", "a", 0.8, _COENZYME_A),
    "MGDG": LipidClass("C9H18O8", "aa", 1, _GALACTOLIPID),
    "DGDG": LipidClass("C15H28O13", "aa", 1, _GALACTOLIPID),
    "SQDG": LipidClass("C9H18O10S", "aa", 0.6, {_LESS_H: "C6H9O7S:60 HO3S:30 m-H-a:30 a-H:10", "M+NH4": "a+C3H5O:9"}),
    "DGTS": LipidClass("C10H21NO5", "aa", 0.6, _BETAINE),
}  # fmt: skip
_WATER, _OXYGEN = formula("H2O"), formula("O")
# The range of carbons of a chain in the list of formulas, and its most double bonds.
_LISTED_CHAINS = {"a": (12, 24, 6), "e": (14, 22, 3), "b": (16, 20, 2)}


def simulate_lipid(rng: np.random.Generator) -> Standard:
    """A simulated standard of a random class, with random chains and a random adduct."""
    weights = np.array([kind.weight for kind in CLASSES.values()])
    kind = list(CLASSES.values())[rng.choice(len(weights), p=weights / weights.sum())]
    chains = [(letter, _random_chain(letter, kind.chains, rng)) for letter in kind.chains]
    molecule = sum((chain - _WATER for _, chain in chains), formula(kind.backbone))
    parts = {name: [chain for letter, chain in chains if letter == name] for name in "aeb"}
    adduct, rules = pick_adduct(kind.rules, rng)
    return simulate_standard(molecule, adduct, apply_rules(rules, parts | {"m": [molecule], "d": parts["a"]}), rng)


def lipid_formulas() -> Iterator[Formula]:
    """Each class with every sum of usual chains. Sphingolipids and fatty acids may bear further hydroxyls."""
    for name, kind in CLASSES.items():
        least, most, bonds = np.sum([_LISTED_CHAINS[letter] for letter in kind.chains], axis=0).tolist()
        least, most = (2, 36) if name in ("FA", "CAR") else (least, most + 2)
        start = sum((_chain(letter, 0, 0) - _WATER for letter in kind.chains), formula(kind.backbone))
        hydroxyls = 3 if name in ("FA", "Cer", "HexCer") else 2 if "b" in kind.chains or name == "CAR" else 1
        bonds = min(bonds, 4) if "b" in kind.chains else bonds
        for carbons, double, oxygens in product(range(least, most + 1), range(bonds + 1), range(hydroxyls)):
            if double <= (carbons - least) / 2 + 2 * len(kind.chains) and 3 * double <= carbons:
                yield start + Formula({"C": carbons, "H": 2 * (carbons - double), "O": oxygens})


def _chain(letter: str, carbons: int, double_bonds: int) -> Formula:
    """The formula of a chain as the free fatty acid, alcohol or sphingoid base."""
    ends = {"a": "O2", "e": "H2O", "b": "H3NO2"}[letter]
    return formula(ends) + Formula({"C": carbons, "H": 2 * (carbons - double_bonds)})


def _random_chain(letter: str, chains: str, rng: np.random.Generator) -> Formula:
    """A chain of usual length and unsaturation, at times hydroxylated. ``chains`` are all its lipid's letters."""
    is_sphingolipid = "b" in chains
    carbons = rng.choice([16, 18, 18, 18, 20] if letter != "a" else [14, 16, 16, 18, 18, 18, 20, 20, 22, 22, 24])
    if letter == "a" and (is_sphingolipid or chains == "a"):
        carbons += rng.choice([0, 0, 2, 4] if is_sphingolipid else [0, 0, 0, 0, 2, -4, -8])
    carbons += rng.choice([0, -1, 1], p=[0.84, 0.08, 0.08])
    most = 2 if is_sphingolipid or letter != "a" else int(np.clip((carbons - 11) // 1.6, 1, 6))
    chain = _chain(letter, int(carbons), int(rng.integers(most + 1) if rng.random() < 0.6 else rng.integers(2)))
    return chain + _OXYGEN if letter != "e" and rng.random() < (0.18 if is_sphingolipid else 0.04) else chain
