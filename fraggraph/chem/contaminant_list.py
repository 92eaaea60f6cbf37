"""Common contaminants of LC-MS, listed by a language model from their chemistry.

A formula that a natural compound could have as well comes with telling fragments: ions that the contaminant gives and
its natural isomers do not. Formulas of common metabolites, such as fatty acids and urea, are left out altogether.
"""

from typing import NamedTuple


class Contaminant(NamedTuple):
    """One compound, or a series whose members are ``formula`` and ``unit`` times each of ``counts``."""

    name: str
    formula: str
    # Ion formulas of either polarity, of which the spectrum must show one. With none, the formula is enough.
    fragments: str = ""
    unit: str = ""
    counts: range = range(1)
    # A polymer also gives itself away by its other members. Homologs do not: natural lipids differ by CH2 too.
    is_polymer: bool = False


def _polymer(name: str, ends: str, unit: str, fewest: int, most: int, fragments: str = "") -> Contaminant:
    return Contaminant(name, ends, fragments, unit, range(fewest, most + 1), is_polymer=True)


def _homologs(name: str, lightest: str, more_carbons: int, fragments: str = "") -> Contaminant:
    return Contaminant(name, lightest, fragments, "CH2", range(more_carbons + 1))


def _alcohol(carbons: int) -> str:
    return f"C{carbons}H{2 * carbons + 2}O"


_EO, _PO, _SILOXANE = "C2H4O", "C3H6O", "C2H6OSi"
# Two to four protonated units of ethylene oxide, and one to three of propylene oxide.
_OF_PEG, _OF_PPG = "C4H9O2 C6H13O3 C8H17O4", "C3H7O C6H13O2 C9H19O3"
# The fatty acids of commercial esters: lauric, myristic, palmitic, stearic and oleic.
_FATTY_ACIDS = ("C12H24O2", "C14H28O2", "C16H32O2", "C18H36O2", "C18H34O2")

# The ends of a diether have the formula of one longer alcohol, so the ethers hold the diethers too.
_POLYMERS = (
    _polymer("polyethylene glycol", "H2O", _EO, 2, 70, _OF_PEG),
    _polymer("polypropylene glycol", "H2O", _PO, 2, 50, _OF_PPG),
    *(_polymer("polyethylene glycol ether", _alcohol(carbons), _EO, 2, 40, _OF_PEG) for carbons in range(1, 21)),
    *(_polymer("polypropylene glycol ether", _alcohol(carbons), _PO, 2, 30, _OF_PPG) for carbons in (1, 2, 3, 4)),
    # The shorter ones have the formulas of oxylipins.
    _polymer("octylphenol ethoxylate (Triton)", "C14H22O", _EO, 4, 40, _OF_PEG),
    _polymer("nonylphenol ethoxylate", "C15H24O", _EO, 4, 40, _OF_PEG),
    *(_polymer("polyethylene glycol ester", acid, _EO, 4, 40, _OF_PEG) for acid in _FATTY_ACIDS),
    # Sorbitan, and its laurate, palmitate, stearate and oleate.
    *(
        _polymer("polysorbate (Tween)", ester, _EO, 8, 40, _OF_PEG)
        for ester in ("C6H12O5", "C18H34O6", "C22H42O6", "C24H46O6", "C24H44O6")
    ),
    # Dissolved organic matter has whole series of these formulas, so each needs its fragment.
    Contaminant("polyethylene glycol dimethacrylate", "C8H10O3", "C6H9O2", _EO, range(2, 15)),
    _polymer("lauryl ether sulfate", "C12H26O4S", _EO, 1, 12),
    # Rings of leucines have these formulas too, but give C5H12N.
    _polymer("nylon oligomer", "C6H11NO", "C6H11NO", 1, 9, "C6H10N C6H14N"),
    _polymer("nylon 12 oligomer", "C12H23NO", "C12H23NO", 1, 3, "C12H24NO C12H22N"),
    _polymer("polyethylene terephthalate oligomer", "C10H8O4", "C10H8O4", 1, 6, "C8H5O3 C10H9O4"),
)

# No natural compound has these formulas. A ring that has lost methane in the source may take up water, and is read as
# a molecule or as a cation.
_SILOXANES = (
    _polymer("cyclic siloxane", _SILOXANE, _SILOXANE, 2, 24),
    _polymer("linear siloxane", "H2O", _SILOXANE, 2, 24),
    _polymer("linear siloxane", "C4H12Si", _SILOXANE, 1, 24),
    *(_polymer("siloxane, less methane", ends, _SILOXANE, 2, 24) for ends in ("CH2OSi", "CH3OSi", "CH4O2Si")),
)

_PLASTICIZERS = (
    # C8H5O3 is protonated phthalic anhydride.
    _homologs("phthalate", "C10H10O4", 24, "C8H5O3"),
    _homologs("phthalate, less an alcohol", "C10H8O3", 11, "C8H5O3"),
    Contaminant("dimethyl phthalate", "C10H10O4", "C9H7O3"),
    Contaminant("benzyl butyl phthalate", "C19H20O4", "C8H5O3"),
    Contaminant("dicyclohexyl phthalate", "C20H26O4", "C8H5O3"),
    Contaminant("phthalic anhydride", "C8H4O3"),
    Contaminant("trioctyl trimellitate", "C33H54O6", "C9H5O5 C17H21O5"),
    Contaminant("diisononyl cyclohexanedicarboxylate", "C26H48O4", "C8H11O3"),
    # Free diacids, such as tetradecanedioic acid, are isomers of these.
    _homologs("adipate", "C12H22O4", 14, "C6H9O3 C6H11O4"),
    Contaminant("dibutyl sebacate", "C18H34O4", "C10H17O3 C10H19O4"),
    Contaminant("dioctyl sebacate", "C26H50O4", "C10H17O3 C10H19O4"),
    Contaminant("triethyl citrate", "C12H20O7", "C7H9O4"),
    Contaminant("tributyl citrate", "C18H32O7", "C9H13O4 C5H5O4"),
    Contaminant("acetyl tributyl citrate", "C20H34O8", "C9H13O4 C5H5O4"),
    Contaminant("diethylene glycol dibenzoate", "C18H18O5", "C9H9O2"),
    Contaminant("dipropylene glycol dibenzoate", "C20H22O5", "C10H11O2"),
    Contaminant("triethylene glycol bis(ethylhexanoate)", "C22H42O6", "C10H19O2"),
    Contaminant("triethyl phosphate", "C6H15O4P"),
    Contaminant("tributyl phosphate", "C12H27O4P"),
    Contaminant("trioctyl phosphate", "C24H51O4P"),
    Contaminant("tris(butoxyethyl) phosphate", "C18H39O7P"),
    Contaminant("triphenyl phosphate", "C18H15O4P"),
    Contaminant("tricresyl phosphate", "C21H21O4P"),
    Contaminant("ethylhexyl diphenyl phosphate", "C20H27O4P"),
    Contaminant("tris(chloroethyl) phosphate", "C6H12Cl3O4P"),
    Contaminant("tris(chloropropyl) phosphate", "C9H18Cl3O4P"),
    Contaminant("tris(dichloropropyl) phosphate", "C9H15Cl6O4P"),
    Contaminant("triphenylphosphine oxide", "C18H15OP"),
    Contaminant("N-butylbenzenesulfonamide", "C10H15NO2S", "C6H5O2S C6H8NO2S"),
)

# Sphingoid bases that have lost water have these formulas too. A saturated amide breaks along its chain and keeps its
# nitrogen, and an unsaturated one loses ammonia and then water.
_SLIP_AGENTS = (
    _homologs("fatty amide", "C12H25NO", 12, "C4H10NO C5H12NO"),
    Contaminant("palmitoleamide", "C16H31NO", "C16H29O C16H27"),
    Contaminant("linoleamide", "C18H33NO", "C18H31O C18H29"),
    Contaminant("oleamide", "C18H35NO", "C18H33O C18H31"),
    Contaminant("eicosenamide", "C20H39NO", "C20H37O C20H35"),
    Contaminant("erucamide", "C22H43NO", "C22H41O C22H39"),
    _homologs("ethylene bis(fatty amide)", "C34H68N2O2", 4),
    Contaminant("ethylene bis(oleamide)", "C38H72N2O2"),
)

_STABILIZERS = (
    Contaminant("Irganox 1010", "C73H108O12"),
    Contaminant("Irganox 1076", "C35H62O3"),
    Contaminant("Irganox 1098", "C40H64N2O4"),
    Contaminant("Irganox 1330", "C54H78O3"),
    Contaminant("Irganox 3114", "C48H69N3O6"),
    Contaminant("Irgafos 168", "C42H63O3P"),
    Contaminant("Irgafos 168 oxide", "C42H63O4P"),
    Contaminant("bis(di-tert-butylphenyl) phosphate", "C28H43O4P"),
    Contaminant("dilauryl thiodipropionate", "C30H58O4S"),
    Contaminant("distearyl thiodipropionate", "C42H82O4S"),
    # Sesquiterpenes have this formula too, but no tert-butyl groups to lose.
    Contaminant("di-tert-butyl-hydroxybenzaldehyde", "C15H22O2", "C7H7O2"),
    Contaminant("bis(dimethylbenzylidene)sorbitol", "C24H30O6", "C9H11"),
    Contaminant("bis(propylbenzylidene)propylsorbitol", "C29H40O6", "C10H13"),
    Contaminant("Tinuvin 326", "C17H18ClN3O"),
    Contaminant("Tinuvin 327", "C20H24ClN3O"),
    Contaminant("Tinuvin 328", "C22H29N3O", "C17H20N3O"),
    Contaminant("Tinuvin 234", "C30H29N3O"),
    Contaminant("Tinuvin 770", "C28H52N2O4"),
    Contaminant("Tinuvin 292", "C30H56N2O4"),
    Contaminant("octabenzone", "C21H26O3", "C7H5O3"),
    Contaminant("oxybenzone", "C14H12O3", "C8H7O3"),
    Contaminant("octocrylene", "C24H27NO2", "C16H10NO C16H12NO2"),
    Contaminant("diphenylguanidine", "C13H13N3", "C7H7N2 C6H8N"),
    Contaminant("triallyl cyanurate", "C12H15N3O3", "C6H8N3O3 C3H4N3O3"),
)

_SURFACTANTS = (
    # As cations, and as the amines that give the same ions.
    _homologs("alkylammonium", "C12H28N", 28),
    _homologs("alkylamine", "C12H27N", 28),
    _homologs("benzalkonium", "C19H34N", 8, "C7H7"),
    _homologs("benzalkonium", "C19H33N", 8, "C7H7"),
    # Sphinganines are isomers of these three, but give C2H6NO.
    _homologs("alkyl diethanolamine", "C12H27NO2", 10, "C4H12NO2"),
    _homologs("alkyl diethanolamine oxide", "C12H27NO3", 10, "C4H12NO3"),
    _homologs("alkyl dimethylamine oxide", "C10H23NO", 10, "C2H8NO"),
    _homologs("fatty diethanolamide", "C12H25NO3", 10, "C4H12NO2"),
    Contaminant("lauramidopropyl betaine", "C19H38N2O3", "C15H30NO"),
    _homologs("alkyl sulfate", "C12H26O4S", 6),
    _homologs("alkylbenzenesulfonate", "C16H26O3S", 4),
    Contaminant("dioctyl sulfosuccinate", "C20H38O7S"),
    Contaminant("CHAPS", "C32H58N2O7S"),
)

_REAGENTS = (
    Contaminant("triethylamine", "C6H15N"),
    Contaminant("diisopropylethylamine or dibutylamine", "C8H19N"),
    Contaminant("dicyclohexylamine", "C12H23N", "C6H14N"),
    Contaminant("dicyclohexylurea", "C13H24N2O", "C6H14N"),
    Contaminant("triethanolamine", "C6H15NO3", "C4H10NO C6H14NO2"),
    Contaminant("DEET", "C12H17NO", "C8H7O"),
    Contaminant("dimethyl sulfoxide", "C2H6OS"),
    # Metals from the steel and the glass, with the eluent's acetonitrile and formate. Each is listed as the molecule
    # of which its ion is the [M+H]+, and as that ion.
    *(
        Contaminant("metal with acetonitrile", ends, "", "C2H3N", range(3))
        for metal in ("Fe", "Ni", "Cu", "Zn")
        for ends in (f"C3H3NO2{metal}", f"C3H4NO2{metal}")
    ),
    *(Contaminant("metal with acetonitrile", ends, "", "C2H3N", range(3)) for ends in ("C2H2CuN", "C2H3CuN")),
    Contaminant("trifluoroacetic acid", "C2HF3O2"),
    Contaminant("Tris", "C4H11NO3"),
    Contaminant("HEPES", "C8H18N2O4S"),
    Contaminant("PIPES", "C8H18N2O6S2"),
    Contaminant("MOPS", "C7H15NO4S", "C4H8NO C5H10NO O3S"),
    Contaminant("MES", "C6H13NO4S", "C4H8NO C5H10NO O3S"),
    Contaminant("EDTA", "C10H16N2O8", "C6H10NO4"),
    Contaminant("calibrant phosphazene", "C12H18F12N3O6P3"),
    Contaminant("calibrant phosphazene", "C18H18F24N3O6P3"),
)

CONTAMINANTS = (*_POLYMERS, *_SILOXANES, *_PLASTICIZERS, *_SLIP_AGENTS, *_STABILIZERS, *_SURFACTANTS, *_REAGENTS)
