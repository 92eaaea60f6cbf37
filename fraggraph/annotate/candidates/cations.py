"""Permanent cations, such as choline. Each has the ion of a protonated molecule with one hydrogen less.

No spectrum proves which of the two it is. So a known cation's reading is given odds to compete, and a note names it.
"""

from collections.abc import Iterator
from functools import cache
from typing import NamedTuple

import numpy as np

from fraggraph.annotate.candidates.formula_list import builtin_list
from fraggraph.chem.alphabet import CARBON, FITTED, HYDROGEN, Alphabet, Counts, Mask
from fraggraph.chem.elements import ELECTRON, MASS
from fraggraph.chem.formula import Formula

# Log odds that a likely cation gains. They put its [M]+ a little ahead of the 200 times commoner [M+H]+.
LIKELY_CATION = 6.5
# A listed cation is named as a rival unless its neutral twin has more than so many times its entries.
_NAMED_WITHIN = 4
# The list's smaller formulas with half a ring are mostly residues, such as those of amino acids.
_FEWEST_CARBONS = 12
# A complex whose ligand has fewer hydrogens for each carbon, as a porphyrin has, keeps the charge on its metal.
_AROMATIC_LIGAND = 1.15
# How near a light precursor must be to a known cation's m/z at charge 2, for that charge to be searched.
_DICATION_DA = 0.003

_LISTED = "on the built-in list"
# Cations that are commoner than any molecule with their ion.
_LIKELY = """
    choline C5H14NO; thiamine C12H17N4OS; muscarine C9H20NO2; acetylthiocholine C7H16NOS; sinapine C16H24NO5;
    1-methylnicotinamide C7H9N2O; nicotinamide riboside C11H15N2O5; decarboxylated S-adenosylmethionine C14H23N6O3S;
    trimethylsulfonium C3H9S; chlormequat C5H13ClN; mepiquat C7H16N; difenzoquat C17H17N2; tetrabutylammonium C16H36N;
    benzethonium C27H42NO2; denatonium C21H29N2O; domiphen C22H40NO; tetraphenylphosphonium C24H20P;
    tetrabutylphosphonium C16H36P; methyltriphenylphosphonium C19H18P; 1-ethyl-3-methylimidazolium C6H11N2;
    1-butyl-3-methylimidazolium C8H15N2; 1-hexyl-3-methylimidazolium C10H19N2; 1-octyl-3-methylimidazolium C12H23N2;
    berberine C20H18NO4; palmatine C21H22NO4; coptisine C19H14NO4; sanguinarine C20H14NO4; chelerythrine C21H18NO4;
    neostigmine C12H19N2O2; ipratropium C20H30NO3; tiotropium C19H22NO4S2; glycopyrronium C19H28NO3;
    butylscopolamine C21H30NO4; trospium C25H30NO3; rocuronium C32H53N2O4; vecuronium C34H57N2O4;
    tubocurarine C37H41N2O6; methylene blue C16H18N3S; crystal violet C25H30N3; malachite green C23H25N2;
    ethidium C21H20N3; thioflavin T C17H19N2S; paraquat C12H14N2++; diquat C12H12N2++; succinylcholine C14H30N2O4++;
    hexamethonium C12H30N2++; decamethonium C16H38N2++; pancuronium C35H60N2O4++; atracurium C53H72N2O12++;
    mivacurium C58H80N2O14++; dequalinium C30H40N4++; propidium C27H34N4++; obidoxime C14H16N4O3++
"""
# Cations whose ion is just as well that of a common amine, zwitterion or flavonoid. They are only named.
_POSSIBLE = """
    acetylcholine C7H16NO2; methacholine C8H18NO2; benzoylcholine C12H18NO2; betaine aldehyde C5H12NO;
    tetramethylammonium C4H12N; 1-methyl-4-phenylpyridinium C12H12N; jatrorrhizine C20H20NO4; pyridostigmine C9H13N2O2;
    bethanechol C7H17N2O2; tetraethylammonium C8H20N; tetrapropylammonium C12H28N; benzyltrimethylammonium C10H16N;
    edrophonium C10H16NO; diallyldimethylammonium C8H16N; 1-methylpyridinium C6H8N; 1-butylpyridinium C9H14N;
    1-butyl-1-methylpyrrolidinium C9H20N; magnoflorine C20H24NO4; pelargonidin C15H11O5; cyanidin C15H11O6;
    delphinidin C15H11O7; peonidin C16H13O6; petunidin C16H13O7; malvidin C17H15O7; pelargonidin hexoside C21H21O10;
    cyanidin hexoside C21H21O11; delphinidin hexoside C21H21O12; peonidin hexoside C22H23O11;
    petunidin hexoside C22H23O12; malvidin hexoside C23H25O12
"""
# Surfactants: the formula without its long chains, and the numbers of CH2 that these have together.
_SURFACTANTS = (
    ("an alkyltrimethylammonium or dialkyldimethylammonium", "C2H8N", (13, 15, 17, 19, 20, 24, 28, 32, 34, 36)),
    ("an alkylpyridinium or benzalkonium", "C5H6N", range(12, 24, 2)),
)


class Cation(NamedTuple):
    name: str
    formula: Formula
    charge: int
    # Whether it is likelier than the molecules that have its ion.
    is_likely: bool


@cache
def _cations() -> dict[Formula, Cation]:
    """All known cations: those of the built-in list, and those above."""
    cations = list(_listed_cations())
    for text in (_POSSIBLE, _LIKELY):
        for name, _, formula in (entry.strip().rpartition(" ") for entry in text.split(";")):
            cations.append(Cation(name, Formula.parse_stated(formula), max(formula.count("+"), 1), text is _LIKELY))
    for name, head, lengths in _SURFACTANTS:
        cations += [Cation(name, Formula.parse(head) + Formula.parse("CH2") * count, 1, True) for count in lengths]
    return {cation.formula: cation for cation in cations}


def _listed_cations() -> Iterator[Cation]:
    """The listed formulas with half a ring and an N, P or S to hold a charge, unless their twins far outnumber them."""
    known = builtin_list()
    atoms = known.atoms[FITTED.unsaturation(known.atoms) & 1 == 1]
    atoms = atoms[(FITTED.atoms_of(atoms, "N", "P", "S") > 0) & (atoms[:, CARBON] >= _FEWEST_CARBONS)]
    twins = atoms - FITTED.counts(Formula({"H": 1}))
    entries, twin_entries = (known.look_up(formulas, FITTED).sum(axis=1) for formulas in (atoms, twins))
    for row in np.flatnonzero(_NAMED_WITHIN * entries >= twin_entries):
        yield Cation(_LISTED, FITTED.formula(atoms[row]), 1, bool(entries[row] > twin_entries[row]))


@cache
def cation_odds(charge: int) -> dict[int, float]:
    """By identity, the log odds of the likely cations of this charge."""
    likely = (one.formula for one in _cations().values() if one.is_likely and one.charge == charge)
    return {int(FITTED.counts(formula) @ FITTED.identities): LIKELY_CATION for formula in likely}


def is_charged_complex(molecules: Counts, alphabet: Alphabet) -> Mask:
    """Whether each molecule is a complex like heme or ferrocene, whose charge sits on its metal."""
    return alphabet.has_open_valence(molecules) & (molecules[:, HYDROGEN] < _AROMATIC_LIGAND * molecules[:, CARBON])


def is_known_dication(mz: float) -> bool:
    """Whether a named cation has this m/z at charge 2, by itself or with a proton."""
    cations = (one for one in _cations().values() if one.is_likely and one.name != _LISTED)
    masses = (cation.formula.mass + (2 - cation.charge) * MASS["H"] for cation in cations)
    return any(abs(mass / 2 - ELECTRON - mz) < _DICATION_DA for mass in masses)


def cation_with_ion(ion: Formula, charge: int) -> Cation | None:
    """The known cation that gives this ion, with protons for any further charge. It has the ion's labels."""
    for own_charge in range(charge, 0, -1):
        formula = ion - Formula({"H": charge - own_charge})
        if (cation := _cations().get(formula.unlabelled())) and cation.charge == own_charge:
            return cation._replace(formula=formula)
    return None
