"""Simulated spectra of unusual ions. The fragments are model-chosen from each compound's known chemistry."""

from typing import NamedTuple

import numpy as np

from fraggraph.chem.adduct import Adduct
from fraggraph.chem.elements import ELECTRON, ISOTOPES, LABELS, MASS
from fraggraph.chem.formula import Formula
from fraggraph.spectra.compound import Compound, Peaks

# By instrument, in ppm: the error of a whole scan, and that of each peak beside it.
ERRORS = {"orbitrap": (1.0, 0.5), "qtof": (3.0, 2.0)}
PURITY = 0.99


class Ion(NamedTuple):
    """``fragments`` has ions and, after a minus, losses from the precursor, each with its height."""

    name: str
    formula: str
    adduct: str
    fragments: str

    @property
    def ion_formula(self):
        return str(Adduct.parse(self.adduct).ion(Formula.parse(self.formula)))


def isotope_pattern(ion):
    """The masses and heights at nominal resolution, by convolving atom after atom. Labels are not quite pure."""
    peaks = {0: (1.0, 0.0)}
    for symbol, count in ion.items():
        isotopes = (
            [(MASS[LABELS[symbol]], 1 - PURITY), (MASS[symbol], PURITY)] if symbol in LABELS else ISOTOPES[symbol]
        )
        for _ in range(count):
            grown = {}
            for step, (height, moment) in peaks.items():
                for mass, share in isotopes:
                    shift = mass - MASS[symbol]
                    before = grown.get(step + round(shift), (0.0, 0.0))
                    grown[step + round(shift)] = (
                        before[0] + height * share,
                        before[1] + (moment + height * shift) * share,
                    )
            peaks = {step: peak for step, peak in grown.items() if peak[0] > 1e-8}
    seen = [peaks[step] for step in range(-4, 6) if step in peaks and peaks[step][0] > 0.004 * peaks[0][0]]
    return np.array([(ion.mass + moment / height, height) for height, moment in seen]).T


def measure(ion, instrument="orbitrap", has_ms1=True, seed=0):
    """The ion as an export gives it that states neither adduct nor charge."""
    rng, adduct = np.random.default_rng([seed, *ion.name.encode()]), Adduct.parse(ion.adduct)
    whole, charge, electron = Formula.parse(ion.ion_formula), abs(adduct.charge), np.sign(adduct.charge) * ELECTRON

    def scan(mz, height):
        shared, own = ERRORS[instrument]
        mz = np.array(mz) * (1 + 1e-6 * (rng.normal(0, shared) + rng.normal(0, own, len(mz))))
        return Peaks(np.sort(mz), (np.array(height) * rng.lognormal(0, 0.04, len(mz)))[np.argsort(mz)])

    rows = [(whole.mass / charge - electron, 30.0)]
    for text, height in (fragment.split(":") for fragment in ion.fragments.split()):
        atoms = Formula.parse(text.lstrip("-"))
        assert whole.contains(atoms), (ion.name, text)
        rows.append((((whole - atoms).mass / charge if text[0] == "-" else atoms.mass) - electron, float(height)))
    mass, height = isotope_pattern(whole)
    survey = scan(mass / charge - electron, height)
    precursor = float(survey.mz[np.abs(survey.mz - rows[0][0]).argmin()])
    fragments, survey = (scan(*zip(*rows, strict=True)),), survey if has_ms1 else None
    return Compound(ion.name, precursor, fragments, survey, adduct.polarity, instrument=instrument)


def _chain(name, ends, unit, length, adduct):
    rungs = {
        "C2H4O": "C4H9O2:100 C6H13O3:60 C8H17O4:20 C4H7O2:10 C10H21O5:5",
        "C3H6O": "C3H7O:100 C6H13O2:70 C9H19O3:20 C6H11O:8",
        "C4H8O": "C4H9O:100 C4H7:40 C8H17O2:30 C8H15O:25",
    }
    formula = str(Formula.parse(ends) + Formula.parse(unit) * length)
    return Ion(f"{name} {length}", formula, adduct, rungs[unit] + " -N2H6:15" * ("2NH4" in adduct))


NITRO_RADICALS = [
    Ion("dinitrotoluene", "C7H6N2O4", "[M]-", "-OH:60 -NO:100 -N2O2:10 -NO2:5"),
    Ion("trinitrobenzene", "C6H3N3O6", "[M]-", "-NO:100 -N2O2:15 -N3O3:10 -NO2:8"),
    Ion("nitroanthracene", "C14H9NO2", "[M]-", "-NO:100 -O:4"),
    Ion("nitrofluorene", "C13H9NO2", "[M]-", "-NO:60 -OH:30"),
    Ion("dinitropyrene", "C16H8N2O4", "[M]-", "-NO:100 -N2O2:50 -NO2:10"),
    Ion("dinitroanisole", "C7H6N2O5", "[M]-", "-CH3:100 -NO:50 -CH3NO:20"),
    Ion("chlorodinitrobenzene", "C6H3ClN2O4", "[M]-", "-NO:100 -NO2:15 -N2O2:10"),
    Ion("nitrobenzanthrone", "C17H9NO3", "[M]-", "-NO:100 -CNO2:10"),
    Ion("nitrochrysene", "C18H11NO2", "[M]-", "-NO:100"),
    Ion("musk xylene", "C12H15N3O6", "[M]-", "-NO:100 -OH:30 -CH3NO:15 -NO2:10"),
]
OTHER_RADICALS = [
    Ion("naphthoquinone", "C10H6O2", "[M]-", "-CO:20 -C2O2:3"),
    Ion("phenanthrenequinone", "C14H8O2", "[M]-", "-CO:15"),
    Ion("ethylanthraquinone", "C16H12O2", "[M]-", "-CH3:60 -CO:5"),
    Ion("duroquinone", "C10H12O2", "[M]-", "-CH3:40 -CO:10 -C2H3O:8"),
    Ion("benzanthraquinone", "C18H10O2", "[M]-", "-CO:10"),
    Ion("phylloquinone", "C31H46O2", "[M]-", "C12H9O2:100 C14H10O2:20 -CH3:10"),
    Ion("ubiquinone-2", "C19H26O4", "[M]-", "-CH3:100 -C2H6:60"),
    Ion("chloranil", "C6Cl4O2", "[M]-", "-Cl:40 -CClO:30 -CO:5"),
    Ion("pyrene", "C16H10", "[M]+", "-H2:40 -C2H2:15 -C2H4:5"),
    Ion("benzopyrene", "C20H12", "[M]+", "-H2:60 -C2H2:10 -C2H4:12"),
    Ion("triphenylamine", "C18H15N", "[M]+", "-C6H6:60 -C6H7:20 C6H5:15"),
    Ion("phenothiazine", "C12H9NS", "[M]+", "-S:100 -HS:30 -CHS:15"),
    Ion("tocopherol", "C29H50O2", "[M]+", "C10H13O2:100 C10H12O2:30 C13H17O2:10"),
    Ion("tetramethylbenzidine", "C16H20N2", "[M]+", "-CH3:100 -C2H6:25 -CH6N:15"),
]
CATIONS = [
    Ion("mepiquat", "C7H16N", "[M]+", "C6H12N:60 C3H8N:100 C4H8N:15"),
    Ion("benzalkonium C12", "C21H38N", "[M]+", "C7H7:100 C14H30N:60 C3H8N:20"),
    Ion("cetrimonium", "C19H42N", "[M]+", "C3H10N:100 C4H9:15 C5H11:8"),
    Ion("berberine", "C20H18NO4", "[M]+", "-CH4:100 -CH3:60 -C2H4O:70 -C2H6:30"),
    Ion("crystal violet", "C25H30N3", "[M]+", "-CH4:100 -C8H11N:20 -C2H6N:15"),
    Ion("methylnicotinamide", "C7H9N2O", "[M]+", "-CHNO:100 -CH3NO:30 C5H4N:15"),
    Ion("cyanidin glucoside", "C21H21O11", "[M]+", "-C6H10O5:100"),
    Ion("clidinium", "C22H26NO3", "[M]+", "C8H16NO:100 C8H14N:30"),
    Ion("diquat", "C12H12N2", "[M]2+", "C12H11N2:100 C10H9N2:40 C9H8N:10"),
    Ion("succinylcholine", "C14H30N2O4", "[M]2+", "-C3H9N:100 C9H18NO4:30 C6H9O4:5 C3H10N:10"),
    Ion("vecuronium", "C34H57N2O4", "[M+H]2+", "C6H14N:100 C24H38NO:20 -C2H4O2:40"),
]
ZWITTERIONS_AND_AMINES = [
    Ion("betaine", "C5H11NO2", "[M+H]+", "C3H9N:60 C3H8N:100"),
    Ion("carnitine", "C7H15NO3", "[M+H]+", "C4H7O3:80 C4H5O2:50 C3H10N:100 C5H12NO:20"),
    Ion("acetylcarnitine", "C9H17NO4", "[M+H]+", "C4H5O2:100 C6H9O4:30 C3H10N:20 C7H14NO2:8"),
    Ion("glycerophosphocholine", "C8H20NO6P", "[M+H]+", "C5H14NO:100 C5H15NO4P:30 C2H6O4P:25 C5H12N:15"),
    Ion("LPC 16:0", "C24H50NO7P", "[M+H]+", "C5H15NO4P:100 C5H14NO:60 -H2O:15 C5H12N:10 C2H6O4P:5"),
    Ion("spermidine", "C7H19N3", "[M+H]+", "C4H10N:100 C7H14N:40 -NH3:20 C3H8N:10"),
]
COMPLEXES = [
    Ion("ferrioxamine E", "C27H45FeN6O9", "[M+H]+", "-C9H16N2O3:100 -C5H13N2O:20 -H2O:15 -C9H18N2O4:25 C5H10N:8"),
    Ion("ferrichrome", "C27H42FeN9O12", "[M+H]+", "-CO:50 -H2O:30 -C2H3NO:100 -C4H6N2O2:40 -C2H2O:20"),
    Ion("ferric enterobactin", "C30H24FeN3O15", "[M-H]-", "-C10H9NO5:100 -CO2:20 -C11H9NO7:40"),
    Ion("ferric citrate", "C12H13FeO14", "[M-H]-", "-CO2:40 -CH2O3:100 -C6H8O7:30 C5H3O3:20"),
    Ion("ferric DTPA", "C14H20FeN3O10", "[M-H]-", "-CO2:100 -C2O4:60 -C3O6:20"),
    Ion("iron tetraphenylporphyrin", "C44H28FeN4", "[M]+", "-C6H6:60 -C6H5:30 -C12H11:20"),
    Ion("copper EDTA", "C10H14CuN2O8", "[M-H]-", "-CO2:100 -C2O4:50 -C3H2O4:20"),
    Ion("nickel EDTA", "C10H14N2NiO8", "[M-H]-", "-CO2:100 -C2O4:50 -C3H2O4:20"),
    Ion("zinc protoporphyrin", "C34H32N4O4Zn", "[M+H]+", "-C2H3O2:100 -C4H6O4:30 -C3H5O2:15"),
    Ion("zinc pyrithione", "C10H8N2O2S2Zn", "[M+H]+", "-C5H5NOS:100 -C5H5NO2S:20 C5H4NS:30"),
]
LABELLED = [
    Ion("13C6 glucose phosphate", "[13C]6H13O9P", "[M-H]-", "H2O4P:100 O3P:60 [13C]2H4O5P:15 [13C]4H8O7P:8"),
    Ion("13C6 phenylalanine", "C3[13C]6H11NO2", "[M+H]+", "-CH2O2:100 -CH5NO2:20 -H5NO:8 -NH3:4"),
    Ion("13C3 caffeine", "C5[13C]3H10N4O2", "[M+H]+", "C4[13C]2H8N3O:100 C3[13C]2H8N3:25 C2[13C]H5N2:6"),
    Ion("13C6 15N2 lysine", "[13C]6H14[15N]2O2", "[M+H]+", "[13C]5H10[15N]:100 -H3[15N]:40 [13C]5H7:5"),
    Ion("13C6 citrate", "[13C]6H8O7", "[M-H]-", "[13C]5H3O3:100 [13C]3H3O3:40 [13C]4H5O2:30 -H2O:5"),
    Ion("15N2 glutamine", "C5H10[15N]2O3", "[M+H]+", "-H3[15N]:80 C4H6[15N]O:100 C3H6[15N]:10"),
    Ion("15N5 AMP", "C10H14[15N]5O7P", "[M+H]+", "C5H6[15N]5:100 C5H5O2:8"),
    Ion("15N tryptophan", "C11H12N[15N]O2", "[M+H]+", "C11H10NO2:100 C9H8NO:60 C8H8N:20 C10H10N:12"),
    Ion("d3 acetylcarnitine", "C9H14D3NO4", "[M+H]+", "C4H5O2:100 C6H9O4:30 C3H7D3N:20"),
    Ion("d4 cholic acid", "C24H36D4O5", "[M-H]-", "-CH4O3:40 -CH2O3:30 -H2O:10"),
    Ion("d9 SM", "C41H72D9N2O6P", "[M+H]+", "C5H15NO4P:100 C5H12N:8 -H2O:4 C2H6O4P:4"),
    Ion("d7 PG", "C39H68D7O10P", "[M-H]-", "C15H29O2:50 C18H26D7O2:100 C3H6O5P:10"),
    Ion("d7 cholesteryl oleate", "C45H71D7O2", "[M+NH4]+", "C27H38D7:100 C11H15:8 C12H17:6"),
    Ion("d5 TG", "C51H93D5O6", "[M+NH4]+", "C35H62D5O4:100 C16H31O:6"),
]
POLYETHERS = [
    _chain("PEG", "H2O", "C2H4O", 16, "[M+2H]2+"),
    _chain("PEG", "H2O", "C2H4O", 22, "[M+H+NH4]2+"),
    _chain("PEG", "H2O", "C2H4O", 33, "[M+2NH4]2+"),
    _chain("PEG", "H2O", "C2H4O", 40, "[M+2NH4]2+"),
    _chain("PPG", "H2O", "C3H6O", 18, "[M+2H]2+"),
    _chain("PPG", "H2O", "C3H6O", 28, "[M+2NH4]2+"),
    _chain("PTMEG", "H2O", "C4H8O", 15, "[M+2NH4]2+"),
    _chain("methoxy PEG", "CH4O", "C2H4O", 25, "[M+2NH4]2+"),
    _chain("lauryl ethoxylate", "C12H26O", "C2H4O", 21, "[M+2NH4]2+"),
    _chain("nonylphenol ethoxylate", "C15H24O", "C2H4O", 24, "[M+2NH4]2+"),
    _chain("sorbitan ethoxylate", "C6H12O5", "C2H4O", 24, "[M+2NH4]2+"),
]
SODIATED_POLYETHERS = [
    Ion("PEG 20", "C40H82O21", "[M+2Na]2+", "-C2H4O:3"),
    Ion("PEG 31", "C62H126O32", "[M+2Na]2+", "-C2H4O:3 -C4H8O2:2"),
    Ion("PEG 27", "C54H110O28", "[M+2Na]2+", "C18H38NaO10:5 C20H42NaO11:8 C22H46NaO12:8 C20H40NaO10:4"),
    Ion("PPG 22", "C66H134O23", "[M+2Na]2+", "-C3H6O:3"),
]
SHORT_POLYETHERS = [
    _chain("PEG", "H2O", "C2H4O", 8, "[M+H]+"),
    _chain("PEG", "H2O", "C2H4O", 13, "[M+NH4]+"),
    _chain("PPG", "H2O", "C3H6O", 9, "[M+NH4]+"),
    _chain("lauryl ethoxylate", "C12H26O", "C2H4O", 9, "[M+NH4]+"),
]
RARE_ADDUCTS = [
    Ion("PC 36:2", "C44H84NO8P", "[M+HCO3]-", "C18H33O2:100 -C4H11NO3:20 -C6H13NO3:30 C21H38O6P:6"),
    Ion("LPC 18:1", "C26H52NO7P", "[M+HCO3]-", "C18H33O2:100 -C4H11NO3:30 C3H6O5P:10"),
    Ion("SM 42:2", "C47H93N2O6P", "[M+HCO3]-", "-C4H11NO3:100 -C6H13NO3:30 O3P:15"),
    Ion("sucrose", "C12H22O11", "[M+HCO3]-", "CHO3:100 -CH2O3:60 C6H11O6:20 C3H5O3:10"),
    Ion("PEG 7", "C14H30O8", "[M+C6H16N]+", "C6H16N:100 C4H12N:5"),
    Ion("diethylhexyl phthalate", "C24H38O4", "[M+C6H16N]+", "C6H16N:100 -C6H15N:10 C8H5O3:10"),
    Ion("AMP", "C10H14N5O7P", "[M+C6H16N]+", "C6H16N:100 -C6H15N:40 C5H6N5:30"),
    Ion("tributyl phosphate", "C12H27O4P", "[M+C2H8N]+", "-C2H7N:60 H4O4P:100 C4H12O4P:40 C2H8N:20"),
]
