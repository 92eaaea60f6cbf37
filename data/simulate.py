"""Write the simulated example: spectra, feature table, run sheet and truth: ``python data/simulate.py [FOLDER]``.

Nothing here was measured. The fragments are those that these compounds are commonly known to give, listed by a language
model; intensities are rough, and mass errors and noise peaks are drawn from a seeded generator.
"""

import random
import statistics
import sys
from collections import defaultdict
from pathlib import Path
from typing import NamedTuple

from fraggraph.chem.adduct import Adduct
from fraggraph.chem.elements import ELECTRON, ISOTOPES
from fraggraph.chem.formula import Formula

SEED = 1
PRECURSOR_PPM = 1.0
FRAGMENT_PPM = 2.0
NOISE_PEAKS = 6
PATTERN_PEAKS = 4
SAMPLES = [f"{group}_{number}.mzML" for group in ("control", "treated") for number in range(1, 5)]
QCS = [f"qc_{number}.mzML" for number in range(1, 4)]
BLANK = "blank.mzML"
# This one decays in the autosampler, and each QC has this share of what the one before had.
UNSTABLE, LEFT_PER_QC = "quercetin", 0.5

Peaks = list[tuple[float, float]]


class Standard(NamedTuple):
    name: str
    formula: str
    adduct: str
    rt_seconds: float
    has_ms1: bool
    # Ion formulas, each with its intensity in percent. One that ends in ++ has two charges.
    fragments: str
    # Whether the file states the adduct.
    is_stated: bool = True


STANDARDS = [
    Standard("caffeine", "C8H10N4O2", "[M+H]+", 252, True,
             "C8H11N4O2:60 C6H8N3O:100 C5H5N3O:6 C5H8N3:24 C4H7N2:7 C3H5N2:9 C3H6N:3"),
    Standard("tryptophan", "C11H12N2O2", "[M+H]+", 188, False,
             "C11H10NO2:85 C11H8NO:9 C10H11N2:12 C9H8NO:100 C10H10N:22 C10H9N:8 C9H10N:11 C8H8N:45 C9H7:7 C7H7:5"),
    Standard("phenylalanine", "C9H11NO2", "[M+H]+", 131, False,
             "C9H12NO2:5 C9H9O2:2 C9H7O:5 C8H10N:100 C7H7O:4 C8H7:25 C7H9:5 C7H7:3 C6H7:3 C6H5:2"),
    Standard("paracetamol", "C8H9NO2", "[M+H]+", 164, False,
             "C8H10NO2:55 C8H8NO:3 C6H8NO:100 C6H7NO:5 C6H5O:12 C6H6N:6 C5H8N:4 C5H5:9"),
    Standard("atrazine", "C8H14ClN5", "[M+H]+", 521, True,
             "C8H15ClN5:70 C5H9ClN5:100 C3H5ClN5:11 C5H8N5:9 C4H7ClN3:22 C2H3ClN3:27 C4H6N3:30 CH4ClN2:18 C3H7N2:9"
             " C2H2N3:14"),
    Standard("sulfamethoxazole", "C10H11N3O3S", "[M+H]+", 338, True,
             "C10H12N3O3S:25 C10H10N3O:9 C9H10N3:12 C6H6NO2S:100 C8H9N3:10 C6H6NO:75 C4H7N2O:20 C6H7N:11 C6H6N:68"
             " C5H5:8"),
    Standard("adenosine", "C10H13N5O4", "[M+H]+", 96, False,
             "C10H14N5O4:20 C5H6N5:100 C5H9O4:2 C5H3N4:6 C5H7O3:2 C4H4N3:2 C3H5O:2"),
    Standard("sucrose", "C12H22O11", "[M+Na]+", 48, True, "C12H22NaO11:70 C6H12NaO6:100 C6H10NaO5:55"),
    Standard("citric acid", "C6H8O7", "[M-H]-", 61, False,
             "C6H7O7:12 C6H5O6:3 C6H3O5:2 C5H7O5:2 C5H5O4:7 C5H3O3:100 C3H3O3:52 C4H5O2:33 C4H3O:5 C3H5O:7"),
    Standard("chlorogenic acid", "C16H18O9", "[M-H]-", 224, True,
             "C16H17O9:6 C7H11O6:100 C9H7O4:4 C7H9O5:3 C9H5O3:4 C8H7O2:3 C6H7O3:3 C6H5O:4 C4H5O2:8"),
    Standard("quercetin", "C15H10O7", "[M-H]-", 407, False,
             "C15H9O7:65 C14H9O6:8 C13H9O5:4 C13H9O4:4 C8H3O5:42 C7H3O4:100 C7H5O2:28 C6H3O2:24 C4H3O2:6 C4HO:7"),
    Standard("adenosine monophosphate", "C10H14N5O7P", "[M-H]-", 72, False,
             "C10H13N5O7P:45 C5H8O7P:9 C5H6O6P:2 C3H4O5P:4 C5H4N5:38 C4H3N4:3 H2O4P:47 O3P:100"),
    Standard("chloramphenicol", "C11H12Cl2N2O5", "[M-H]-", 366, True,
             "C11H11Cl2N2O5:30 C10H10ClN2O4:35 C9H8NO4:24 C9H6NO3:20 C7H6NO3:100 C7H5NO3:17 C7H5O2:26 CHCl2:4"),
    # Three more ions of the adenosine above. The last is adenine, split off in the ion source.
    Standard("adenosine, sodium adduct", "C10H13N5O4", "[M+Na]+", 96.2, False,
             "C10H13N5NaO4:100 C5H5N5Na:45 C5H8NaO4:4", False),
    Standard("adenosine, dimer", "C10H13N5O4", "[2M+H]+", 95.9, False, "C10H14N5O4:100 C5H6N5:55 C5H9O4:2", False),
    Standard("adenosine, in-source fragment", "C10H13N5O4", "[M+H-C5H8O4]+", 96.1, False,
             "C5H6N5:100 C5H3N4:30 C4H4N3:9 C4H2N3:6 C4H5N4:3 C3H3N2:4", False),
    Standard("PC 16:0/18:1", "C42H82NO8P", "[M+CH3COO]-", 742, True,
             "C44H85NO10P:20 C41H79NO8P:100 C25H49NO7P:3 C23H47NO7P:9 C23H45NO6P:3 C18H33O2:85 C16H31O2:38"
             " C7H15NO5P:5 C4H11NO4P:8 O3P:4"),
    Standard("perfluorooctanoic acid", "C8HF15O2", "[M-H]-", 563, True,
             "C8F15O2:6 C7F15:100 C4F9:14 C3F7:62 C2F5:9"),
    Standard("angiotensin II", "C50H71N13O12", "[M+2H]2+", 301, True,
             "C50H73N13O12++:30 C46H67N12O9:3 C36H54N11O9:38 C35H54N11O8:9 C30H47N8O8:22 C29H47N8O7:7 C24H36N7O7:12"
             " C15H27N6O5:8 C10H18N5O4:4 C10H15N4O4:8 C14H19N2O3:100 C36H55N11O9++:6 C8H10NO:14 C5H8N3:28 C4H8N:16"),
]  # fmt: skip
# A row of the feature table that was never fragmented.
WITHOUT_MSMS = Standard("adenosine, potassium adduct", "C10H13N5O4", "[M+K]+", 96.1, False, "")
# These come from the vials and the solvent, so the blank has them too. The clusters lose sodium formate, HCOONa.
FROM_THE_LAB = [
    Standard("dibutyl phthalate", "C16H22O4", "[M+H]+", 655, True,
             "C16H23O4:4 C12H13O3:9 C8H7O4:3 C8H5O3:100 C7H5O2:4 C4H9:7"),
    Standard("sodium formate cluster 3", "C3H3Na4O6", "[M]+", 31.0, False,
             "C3H3Na4O6:25 C2H2Na3O4:45 CHNa2O2:100", False),
    Standard("sodium formate cluster 4", "C4H4Na5O8", "[M]+", 31.2, False,
             "C4H4Na5O8:15 C3H3Na4O6:100 C2H2Na3O4:60 CHNa2O2:70", False),
    Standard("sodium formate cluster 5", "C5H5Na6O10", "[M]+", 30.9, False,
             "C5H5Na6O10:20 C4H4Na5O8:30 C3H3Na4O6:100 C2H2Na3O4:55 CHNa2O2:40", False),
]  # fmt: skip
FEATURES = [*STANDARDS, WITHOUT_MSMS, *FROM_THE_LAB]


def measure(peaks: Peaks, ppm: float, spread: float, rng: random.Random) -> Peaks:
    return [(mz * (1 + rng.gauss(0, ppm) * 1e-6), height * rng.lognormvariate(0, spread)) for mz, height in peaks]


def fragment_peaks(standard: Standard, adduct: Adduct) -> Peaks:
    peaks = []
    for ion, percent in (fragment.split(":") for fragment in standard.fragments.split()):
        charge = 2 if ion.endswith("++") else 1
        electrons = ELECTRON if adduct.charge > 0 else -ELECTRON
        peaks.append((Formula.parse(ion.rstrip("+")).mass / charge - electrons, float(percent)))
    return peaks


def isotope_pattern(ion: Formula, charge: int) -> Peaks:
    """The first isotope peaks, each the centroid of all isotopologues of its nominal mass."""
    pattern = {0: (-charge * ELECTRON, 100.0)}
    for symbol in (symbol for symbol, count in ion.items() for _ in range(count)):
        moments: dict[int, float] = defaultdict(float)
        heights: dict[int, float] = defaultdict(float)
        for shift, (mz, height) in pattern.items():
            for mass, abundance in ISOTOPES[symbol]:
                heavier = shift + round(mass - ISOTOPES[symbol][0][0])
                moments[heavier] += (mz + mass) * height * abundance
                heights[heavier] += height * abundance
        pattern = {n: (moments[n] / heights[n], heights[n]) for n in heights if n < PATTERN_PEAKS}
    return [(mass / abs(charge), height) for mass, height in pattern.values()]


def block(header: dict[str, object], level: int, peaks: Peaks) -> str:
    fields = [f"{key}={value}" for key, value in {**header, "MSLEVEL": level}.items()]
    rows = [f"{mz:.5f} {height * 1e4:.0f}" for mz, height in sorted(peaks)]
    return "\n".join(["BEGIN IONS", *fields, *rows, "END IONS", "", ""])


def blocks(number: int, standard: Standard, rng: random.Random) -> str:
    adduct, molecule = Adduct.parse(standard.adduct), Formula.parse(standard.formula)
    precursor = adduct.mz(molecule)
    header: dict[str, object] = {
        "FEATURE_ID": number,
        "TITLE": f"{standard.name} (simulated)",
        "NAME": f"{standard.name} (simulated)",
        "PEPMASS": f"{precursor * (1 + rng.gauss(0, PRECURSOR_PPM) * 1e-6):.5f}",
        "CHARGE": f"{abs(adduct.charge)}{adduct.name[-1]}",
        "ADDUCT": adduct.name,
        "RTINSECONDS": standard.rt_seconds,
        "INSTRUMENT_TYPE": "orbitrap",
    }
    if not standard.is_stated:
        del header["ADDUCT"]
    noise = [(rng.uniform(50, precursor - 2), rng.uniform(0.2, 1.5)) for _ in range(NOISE_PEAKS)]
    ms2 = block(header, 2, measure(fragment_peaks(standard, adduct), FRAGMENT_PPM, 0.1, rng) + noise)
    if not standard.has_ms1:
        return ms2
    pattern = isotope_pattern(adduct.ion(molecule), adduct.charge)
    return block(header, 1, measure(pattern, PRECURSOR_PPM, 0.03, rng)) + ms2


def amounts_by_run(standard: Standard, rng: random.Random) -> list[float]:
    """A substance's amount in the samples, the QCs and the blank. A QC is a pool of all samples."""
    size = rng.lognormvariate(14, 1)
    if standard in FROM_THE_LAB:
        return [size * rng.lognormvariate(0, 0.1) for _ in (*SAMPLES, *QCS, BLANK)]
    effect = rng.lognormvariate(0, 1)
    samples = [size * rng.lognormvariate(0, 0.3) * (effect if run.startswith("treated") else 1) for run in SAMPLES]
    left = LEFT_PER_QC if standard.name == UNSTABLE else 1
    qcs = [statistics.fmean(samples) * left**number for number in range(len(QCS))]
    # A trace is carried over into the blank.
    return [*samples, *qcs, 0.005 * size]


def feature_table(rng: random.Random) -> str:
    """In MZmine's layout. The ions of one substance rise and fall together."""
    rows = [["row ID", "row m/z", "row retention time", *(f"{run} Peak area" for run in (*SAMPLES, *QCS, BLANK))]]
    amounts: dict[str, list[float]] = {}
    for number, standard in enumerate(FEATURES, start=1):
        substance = "salt" if is_salt_cluster(standard) else standard.formula
        response = rng.uniform(0.05, 0.4) if substance in amounts else 1
        own = amounts.setdefault(substance, amounts_by_run(standard, rng))
        areas = (amount * response * rng.lognormvariate(0, 0.03) for amount in own)
        mz = Adduct.parse(standard.adduct).mz(Formula.parse(standard.formula)) * (1 + rng.gauss(0, 0.5e-6))
        rows.append([str(number), f"{mz:.5f}", f"{standard.rt_seconds / 60:.4f}", *(f"{area:.0f}" for area in areas)])
    return "".join(",".join(row) + "\n" for row in rows)


def run_sheet() -> str:
    rows = [f"{run},sample,{run.partition('_')[0]}" for run in SAMPLES] + [f"{run},qc," for run in QCS]
    return "\n".join(["run,sample_type,group", *rows, f"{BLANK},blank,", ""])


def is_salt_cluster(standard: Standard) -> bool:
    return standard.name.startswith("sodium formate")


def simulate(folder: Path) -> None:
    rng = random.Random(SEED)
    files: dict[str, str] = defaultdict(str)
    truth = ["sample\tcompound\tname\tformula\tadduct\torigin\n"]
    for number, standard in enumerate(FEATURES, start=1):
        if standard is WITHOUT_MSMS:
            continue
        sample = f"simulated_{Adduct.parse(standard.adduct).polarity}"
        files[f"{sample}.mgf"] += blocks(number, standard, rng)
        # The truth is for training and evaluating on molecules.
        if not is_salt_cluster(standard):
            truth.append(f"{sample}\t{number}\t{standard.name}\t{standard.formula}\t{standard.adduct}\tsimulated\n")
    files |= {"simulated_quant.csv": feature_table(rng), "simulated_runs.csv": run_sheet()}
    (folder / "example").mkdir(parents=True, exist_ok=True)
    for name, text in files.items():
        (folder / "example" / name).write_text(text, encoding="utf-8", newline="\n")
    (folder / "example.truth.tsv").write_text("".join(truth), encoding="utf-8", newline="\n")


if __name__ == "__main__":
    simulate(Path(sys.argv[1]) if sys.argv[1:] else Path(__file__).parent)
