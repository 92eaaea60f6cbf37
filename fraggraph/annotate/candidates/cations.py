"""Permanent cations, such as choline. Each has the ion of a protonated molecule with one hydrogen less.

No spectrum proves which of the two it is. So a known cation's reading is given odds to compete, and a note names it.
"""

from collections.abc import Iterator
from functools import cache
from typing import NamedTuple

import numpy as np

from fraggraph.annotate.candidates.formula_list import FormulaList
from fraggraph.annotate.candidates.readings import Candidates
from fraggraph.chem.alphabet import CARBON, HYDROGEN, Alphabet, Counts, Floats
from fraggraph.chem.elements import ELECTRON, MASS
from fraggraph.chem.formula import Formula

# Log odds that a likely cation gains. They put its [M]+ a little ahead of its twin's [M+H]+, which is 200 times as common.
_LIKELY_CATION = 6.5
# A listed cation is named as a rival unless its neutral twin has more than so many times its entries.
_NAMED_WITHIN = 4
# A complex whose ligand has fewer hydrogens for each carbon, as a porphyrin has, keeps the charge on its metal.
_AROMATIC_LIGAND = 1.15
# How near a light precursor must be to a known cation's m/z at charge 2, for that charge to be searched.
_DICATION_DA = 0.003

# Cations that are commoner than any molecule with their ion.
_LIKELY = """
    choline C5H14NO; thiamine C12H17N4OS; betaine aldehyde C5H12NO; muscarine C9H20NO2; carbachol C6H15N2O2;
    bethanechol C7H17N2O2; acetylthiocholine C7H16NOS; sinapine C16H24NO5; 1-methylnicotinamide C7H9N2O;
    nicotinamide riboside C11H15N2O5; decarboxylated S-adenosylmethionine C14H23N6O3S; trimethylsulfonium C3H9S;
    chlormequat C5H13ClN; mepiquat C7H16N; difenzoquat C17H17N2; tetramethylammonium C4H12N; tetrabutylammonium C16H36N;
    benzethonium C27H42NO2; denatonium C21H29N2O; domiphen C22H40NO; tetraphenylphosphonium C24H20P;
    tetrabutylphosphonium C16H36P; methyltriphenylphosphonium C19H18P; 1-methyl-4-phenylpyridinium C12H12N;
    1-ethyl-3-methylimidazolium C6H11N2; 1-butyl-3-methylimidazolium C8H15N2; 1-hexyl-3-methylimidazolium C10H19N2;
    1-octyl-3-methylimidazolium C12H23N2; berberine C20H18NO4; palmatine C21H22NO4; jatrorrhizine C20H20NO4;
    coptisine C19H14NO4; sanguinarine C20H14NO4; chelerythrine C21H18NO4; neostigmine C12H19N2O2;
    pyridostigmine C9H13N2O2; ipratropium C20H30NO3; tiotropium C19H22NO4S2; glycopyrronium C19H28NO3;
    butylscopolamine C21H30NO4; trospium C25H30NO3; rocuronium C32H53N2O4; vecuronium C34H57N2O4;
    tubocurarine C37H41N2O6; methylene blue C16H18N3S; crystal violet C25H30N3; malachite green C23H25N2;
    ethidium C21H20N3; thioflavin T C17H19N2S;
    paraquat C12H14N2++; diquat C12H12N2++; succinylcholine C14H30N2O4++; hexamethonium C12H30N2++;
    decamethonium C16H38N2++; pancuronium C35H60N2O4++; atracurium C53H72N2O12++; mivacurium C58H80N2O14++;
    dequalinium C30H40N4++; propidium C27H34N4++; obidoxime C14H16N4O3++
"""
# Cations whose ion is just as well that of a common amine, zwitterion or flavonoid. They are only named.
_POSSIBLE = """
    acetylcholine C7H16NO2; methacholine C8H18NO2; butyrylcholine C9H20NO2; benzoylcholine C12H18NO2; neurine C5H12N;
    tetraethylammonium C8H20N; tetrapropylammonium C12H28N; benzyltrimethylammonium C10H16N; edrophonium C10H16NO;
    diallyldimethylammonium C8H16N; 1-methylpyridinium C6H8N; 1-butylpyridinium C9H14N; pralidoxime C7H9N2O;
    1-butyl-1-methylpyrrolidinium C9H20N; magnoflorine C20H24NO4; pelargonidin C15H11O5; cyanidin C15H11O6;
    delphinidin C15H11O7; peonidin C16H13O6; petunidin C16H13O7; malvidin C17H15O7; pelargonidin hexoside C21H21O10;
    cyanidin hexoside C21H21O11; delphinidin hexoside C21H21O12; peonidin hexoside C22H23O11;
    petunidin hexoside C22H23O12; malvidin hexoside C23H25O12
"""
# Surfactants: the formula without its long chains, and the numbers of CH2 that these have together.
_SURFACTANTS = (
    ("an alkyltrimethylammonium or dialkyldimethylammonium", "C2H8N", (13, 15, 17, 18, 19, 20, 22, 24, 28, 32, 34, 36)),
    ("benzalkonium", "C9H14N", range(8, 20, 2)),
    ("an alkylpyridinium", "C5H6N", range(12, 20, 2)),
)


class Cation(NamedTuple):
    name: str
    formula: Formula
    charge: int
    is_likely: bool


def _read_cations() -> Iterator[Cation]:
    for text in (_POSSIBLE, _LIKELY):
        for name, _, formula in (entry.strip().rpartition(" ") for entry in text.split(";")):
            yield Cation(name, Formula.parse_stated(formula), max(formula.count("+"), 1), text is _LIKELY)
    for name, head, lengths in _SURFACTANTS:
        yield from (Cation(name, Formula.parse(head) + Formula.parse("CH2") * count, 1, True) for count in lengths)


CATIONS = {cation.formula: cation for cation in _read_cations()}


@cache
def known_cations(alphabet: Alphabet, charge: int) -> Counts:
    """The likely cations of this charge that the alphabet can write, as rows of counts."""
    rows = [
        alphabet.counts(cation.formula)
        for cation in CATIONS.values()
        if cation.is_likely and cation.charge == charge and set(cation.formula) <= set(alphabet.symbols)
    ]
    return np.array(rows, np.int64).reshape(-1, len(alphabet.symbols))


def is_known_dication(mz: float) -> bool:
    """Whether a known cation has this m/z at charge 2, by itself or with a proton."""
    masses = (cation.formula.mass + (2 - cation.charge) * MASS["H"] for cation in CATIONS.values() if cation.is_likely)
    return any(abs(mass / 2 - ELECTRON - mz) < _DICATION_DA for mass in masses)


def cation_scores(candidates: Candidates, known: FormulaList) -> Floats:
    """The log odds that each reading gains for being that of a likely cation.

    That is one of those above, one with more entries in the built-in list than its neutral twin, or a complex like heme.
    """
    scores, alphabet = np.zeros(len(candidates)), candidates.alphabet
    rows = np.flatnonzero(candidates.own_charge > 0)
    if not len(rows):
        return scores
    molecules, charge = candidates.molecules[rows], candidates.own_charge[rows]
    entries, twin_entries = _entries(molecules, alphabet, known)
    is_likely = (charge == 1) & (entries > twin_entries)
    for size in set(charge.tolist()):
        identities = known_cations(alphabet, size) @ alphabet.identities
        is_likely |= (charge == size) & (alphabet.parent_identities(molecules)[:, None] == identities).any(axis=1)
    is_likely |= alphabet.has_open_valence(molecules) & (molecules[:, HYDROGEN] < _AROMATIC_LIGAND * molecules[:, CARBON])
    scores[rows] = _LIKELY_CATION * is_likely
    return scores


def cation_with_ion(ion: Formula, charge: int, known: FormulaList) -> tuple[str, Formula, int] | None:
    """The name, formula and own charge of a known cation that gives this ion, with protons for any further charge."""
    alphabet = Alphabet.of(ion)
    for own_charge in range(charge, 0, -1):
        formula = ion - Formula({"H": charge - own_charge})
        if (cation := CATIONS.get(formula.unlabelled())) and cation.charge == own_charge:
            return cation.name, formula, own_charge
    entries, twin_entries = _entries(alphabet.counts(formula)[None], alphabet, known)
    return ("a listed formula", formula, 1) if entries[0] and _NAMED_WITHIN * entries[0] >= twin_entries[0] else None


def _entries(cations: Counts, alphabet: Alphabet, known: FormulaList) -> tuple[Counts, Counts]:
    """For each singly charged cation: its entries in the built-in list, and those of its neutral twin.

    A formula without N, P or S has none, since the list's are radicals and residues.
    """
    twins = cations.copy()
    twins[:, HYDROGEN] -= 1
    is_onium = (alphabet.unsaturation(cations) & 1 == 1) & (alphabet.atoms_of(cations, "N", "[15N]", "P", "S") > 0)
    is_onium &= ~alphabet.has_open_valence(cations)
    return known.look_up(cations, alphabet).sum(axis=1) * is_onium, known.look_up(twins, alphabet).sum(axis=1)
