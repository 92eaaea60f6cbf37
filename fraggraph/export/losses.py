"""Names of common neutral losses. A name is the usual reading of a formula, and no proof of a structure."""

from fraggraph.chem.elements import LABELS
from fraggraph.chem.formula import Formula

_NAMES = {
    # Small molecules
    "H2": "hydrogen", "H2O": "water", "H4O2": "2 water", "NH3": "ammonia", "N2": "nitrogen", "CO": "carbon monoxide",
    "C2O2": "2 carbon monoxide", "CO2": "carbon dioxide", "CH4": "methane", "C2H2": "acetylene", "C2H4": "ethylene",
    "C2H6": "ethane", "C3H6": "propene", "C4H8": "butene", "C5H8": "isoprene", "C5H10": "pentene", "C6H6": "benzene",
    "C7H8": "toluene", "CH2O": "formaldehyde", "CH4O": "methanol", "CH2O2": "formic acid", "C2H2O": "ketene",
    "C2H4O": "acetaldehyde", "C2H6O": "ethanol", "C2H4O2": "acetic acid", "C3H6O": "acetone", "C6H6O": "phenol",
    "C3O2": "carbon suboxide",
    # With nitrogen
    "HCN": "hydrogen cyanide", "HNCO": "isocyanic acid", "CH3N": "methanimine", "CH5N": "methylamine",
    "CH2N2": "cyanamide", "CH3NO": "formamide", "CH4N2O": "urea", "CH5N3": "guanidine", "C2H3N": "acetonitrile",
    "C2H3NO": "methyl isocyanate", "C2H5NO": "acetamide", "C2H7N": "dimethylamine", "C3H9N": "trimethylamine",
    "C4H11N": "diethylamine", "C5H11N": "piperidine", "C4H9NO": "morpholine", "C5H5N": "pyridine", "C6H7N": "aniline",
    "HNO2": "nitrous acid",
    # With sulfur, phosphorus or halogens
    "H2S": "hydrogen sulfide", "CH4S": "methanethiol", "SO": "sulfur monoxide", "SO2": "sulfur dioxide",
    "SO3": "sulfur trioxide", "H2SO4": "sulfuric acid", "HPO3": "metaphosphoric acid", "H3PO4": "phosphoric acid",
    "HF": "hydrogen fluoride", "HCl": "hydrogen chloride", "HBr": "hydrogen bromide", "HI": "hydrogen iodide",
    "CF2": "difluorocarbene", "CHF3": "fluoroform", "CH3Cl": "chloromethane",
    # Radicals
    "H": "hydrogen radical", "CH3": "methyl radical", "C2H5": "ethyl radical", "OH": "hydroxyl radical",
    "CHO": "formyl radical", "CH3O": "methoxy radical", "NO": "nitric oxide", "NO2": "nitrogen dioxide",
    "Cl": "chlorine radical", "Br": "bromine radical", "I": "iodine radical", "CF3": "trifluoromethyl radical",
    # Sugars, as the residue that a glycoside loses and as the whole molecule
    "C6H10O5": "hexose", "C6H12O6": "hexose + water", "C6H11O5": "hexose radical", "C6H10O4": "deoxyhexose",
    "C6H12O5": "deoxyhexose + water", "C5H8O4": "pentose", "C5H10O5": "pentose + water", "C5H8O3": "deoxypentose",
    "C6H8O6": "hexuronic acid", "C6H10O7": "hexuronic acid + water", "C8H13NO5": "N-acetylhexosamine",
    "C12H20O10": "2 hexose", "C12H20O9": "hexose + deoxyhexose", "C11H18O9": "hexose + pentose",
    "C9H12O8": "malonylhexose", "C8H12O6": "acetylhexose",
    # Acyl groups, conjugates, head groups and bases
    "C3H2O3": "malonyl", "C7H4O4": "galloyl", "C9H6O2": "coumaroyl", "C9H6O3": "caffeoyl", "C10H8O3": "feruloyl",
    "C2H5NO2": "glycine", "C2H7NO3S": "taurine", "C5H7NO3": "pyroglutamic acid", "C10H17N3O6S": "glutathione",
    "C2H8NO4P": "phosphoethanolamine", "C5H14NO4P": "phosphocholine", "C5H5N5": "adenine",
}  # fmt: skip

LOSS_NAMES = {str(Formula.parse(formula)): name for formula, name in _NAMES.items()}
# Chemists write HCN and NH3 where Hill order has CHN and H3N, and so do the drawings.
LOSS_SPELLINGS = {hill: formula for formula in _NAMES if (hill := str(Formula.parse(formula))) != formula}


def loss_name(formula: str, charges: int = 0) -> str:
    """Empty for a loss with no name. One that carries ``charges`` away is an ion, which the names do not describe.

    >>> loss_name("[13C]O2")
    'carbon dioxide'
    """
    if any(label in formula for label in LABELS):
        formula = str(Formula.parse(formula).unlabelled())
    return "" if charges else LOSS_NAMES.get(formula, "")
