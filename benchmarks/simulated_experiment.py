"""An experiment simulated from held-out library spectra, and decoys, for the benchmarks of linking.

The spectra are measured; their retention times, abundances, in-source fragments and isotopologues are simulated.
"""

import csv
import random
from collections import defaultdict
from dataclasses import replace

import numpy as np
from common import reference_data

from fraggraph import read_spectra
from fraggraph.chem.formula import Formula
from fraggraph.chem.isotopes import CARBON_13
from fraggraph.spectra.compound import Peaks
from fraggraph.spectra.peaks.cleanup import merge_scans

SETS = ("adducts", "libraries")
# A quarter of the molecules elute within ten seconds, as in a void volume, so that many meet by chance.
VOID, GRADIENT, JITTER = (40, 50), (50, 600), 0.7
# The runs of the feature table: each one's dose, the share of molecules that follow it, and the scatter of an area.
DOSES, FOLLOWING_DOSE, AREA_NOISE = (0.1, 0.1, 0.1, 0.3, 0.3, 0.3, 1, 1, 1, 3, 3, 3), 0.5, 0.15
# The share of features whose M+1 is a row too, its height for each carbon, and the scatter of that height.
WITH_ISOTOPE_ROW, CARBON_SHARE, HEIGHT_NOISE = 0.5, 0.0108, 0.08
# How far a decoy's precursor moves; and in Da around it, where the MS/MS has its peak and its isotope peaks.
DECOY_PPM, OWN_PEAKS = (30, 60), (-0.1, 4.5)
FRAGMENT_RATE, ISOTOPOLOGUE_RATE = 0.15, 0.08


def read_rows(path):
    with open(path, encoding="utf-8", newline="") as file:
        return list(csv.DictReader(file, delimiter="\t"))


def in_source_fragment(compound, rng):
    """One of the three strongest fragments as a precursor, with the lighter peaks as its spectrum."""
    peaks = merge_scans(compound.ms2)
    usable = np.flatnonzero((peaks.mz > 100) & (peaks.mz < compound.precursor_mz - 10) & ~peaks.isotope)
    if not len(usable):
        return None
    mz = float(peaks.mz[rng.choice(usable[np.argsort(-peaks.intensity[usable])[:3]].tolist())])
    lighter = peaks.mz <= mz
    heights = peaks.intensity[lighter] * [rng.lognormvariate(0, 0.7) for _ in range(lighter.sum())]
    abundance = compound.abundance * rng.lognormvariate(-1.5, 1)
    return replace(compound, precursor_mz=mz, ms2=(Peaks(peaks.mz[lighter], heights),), abundance=abundance)


def isotopologue(compound, rng):
    """A fragment keeps the 13C as often as it keeps any one atom."""
    peaks = merge_scans(compound.ms2)
    kept = np.clip(peaks.mz / compound.precursor_mz, 0.01, 0.99)
    mz, heights = np.append(peaks.mz, peaks.mz + CARBON_13), np.tile(peaks.intensity, 2) * np.append(1 - kept, kept)
    order = np.argsort(mz)
    return replace(
        compound,
        precursor_mz=(compound.precursor_mz + CARBON_13) * (1 + rng.gauss(0, 1e-6)),
        ms2=(Peaks(mz[order], heights[order]),),
        abundance=compound.abundance * compound.precursor_mz * 6e-4 * rng.lognormvariate(0, 0.2),
    )


def decoy(compound):
    """The feature with its precursor moved, in the MS1 and in the MS/MS too, so that every formula is wrong."""
    rng, mz = random.Random(compound.id), compound.precursor_mz
    shift = mz * 1e-6 * rng.uniform(*DECOY_PPM) * rng.choice((-1, 1))

    def moved(scan):
        shifted = scan.mz + shift * ((scan.mz > mz + OWN_PEAKS[0]) & (scan.mz < mz + OWN_PEAKS[1]))
        order = np.argsort(shifted)
        return Peaks(shifted[order], scan.intensity[order])

    ms1 = compound.ms1 and Peaks(compound.ms1.mz + shift, compound.ms1.intensity)
    return replace(compound, precursor_mz=mz + shift, ms1=ms1, ms2=tuple(map(moved, compound.ms2)))


def table_rows(compounds, molecules, seed):
    """A feature table in MZmine's layout. As in a real study, it has a blank, and many molecules follow one dose."""
    rng, levels = random.Random(seed), {}
    for molecule in sorted(set(molecules.values())):
        if rng.random() < FOLLOWING_DOSE:
            levels[molecule] = [dose * rng.lognormvariate(0, 0.1) for dose in DOSES]
        else:
            levels[molecule] = [rng.lognormvariate(0, 0.5) for _ in DOSES]
    rows = [
        [
            "row ID",
            "row m/z",
            "row retention time",
            *(f"run_{run}.mzML Peak area" for run in range(len(DOSES))),
            "blank.mzML Peak area",
        ]
    ]
    for one in compounds:
        areas = [one.abundance * level * rng.lognormvariate(0, AREA_NOISE) for level in levels[molecules[one.id]]]
        rows.append([one.id, one.precursor_mz, one.rt_seconds / 60, *areas, 0])
        # Its 13C peak, as a row without MS/MS.
        height = CARBON_SHARE * Formula.parse(molecules[one.id][0])["C"] * rng.lognormvariate(0, HEIGHT_NOISE)
        if rng.random() < WITH_ISOTOPE_ROW:
            rows.append(
                [
                    f"{one.id}_13C",
                    one.precursor_mz + CARBON_13,
                    one.rt_seconds / 60,
                    *(area * height for area in areas),
                    0,
                ]
            )
    return rows


def look_alikes(compounds, molecules):
    """Pairs of ids: a molecule's ion, and an ion of a larger molecule that has it among its ten strongest fragments."""
    pairs, used = [], set()
    for large in compounds:
        peaks, whole = merge_scans(large.ms2), Formula.parse(molecules[large.id][0])
        strongest = peaks.mz[np.argsort(-peaks.intensity)[:10]]
        for small in compounds:
            both = {molecules[small.id], molecules[large.id]}
            is_smaller = small.polarity == large.polarity and small.precursor_mz < large.precursor_mz - 20
            if is_smaller and not both & used and np.abs(strongest - small.precursor_mz).min() < 0.003:
                part = Formula.parse(molecules[small.id][0])
                if whole != part and whole.contains(part):
                    pairs.append((small.id, large.id))
                    used |= both
    return pairs


def simulate(seed=1):
    """Compounds that state no adduct, a file for each polarity, and each one's molecule and formula by id."""
    rng, molecules = random.Random(seed), defaultdict(list)
    for name in SETS:
        labels = {row["compound"]: row for row in read_rows(reference_data(f"spectra/{name}.truth.tsv"))}
        seen = defaultdict(int)
        for compound in read_spectra(reference_data(f"spectra/{name}.mgf")):
            formula, adduct = labels[compound.id]["formula"], labels[compound.id]["adduct"]
            # A second spectrum of one ion starts an isomer, which elutes elsewhere.
            seen[formula, adduct] += 1
            molecules[formula, f"{name}{seen[formula, adduct]}"].append(compound)
    compounds, truth = [], {}
    for molecule, ions in molecules.items():
        seconds, size = rng.uniform(*(VOID if rng.random() < 0.25 else GRADIENT)), rng.lognormvariate(13, 1.5)
        ions = [replace(one, abundance=size * rng.lognormvariate(0, 1)) for one in ions]
        for one in [one for one in ions if one.adduct in ("[M+H]+", "[M-H]-")]:
            for rate, derive in ((FRAGMENT_RATE, in_source_fragment), (ISOTOPOLOGUE_RATE, isotopologue)):
                if rng.random() < rate and (made := derive(one, rng)):
                    ions.append(made)
        for one in ions:
            names = {"id": str(len(compounds)), "sample": one.polarity, "experiment": one.polarity}
            compounds.append(replace(one, **names, adduct=None, rt_seconds=seconds + rng.gauss(0, JITTER)))
            truth[names["id"]] = molecule
    return compounds, truth
