"""How often a file is taken for unit-mass data by its peaks alone: accurate spectra, and simulated ion traps.

python benchmarks/unit_mass.py
"""

import numpy as np
from common import reference_data

from fraggraph.spectra.compound import Compound, Peaks
from fraggraph.spectra.grouping.acquisition import judge_acquisition
from fraggraph.spectra.grouping.group import SpectrumGroup
from fraggraph.spectra.inputs import read_path
from fraggraph.spectra.spectrum import Spectrum

FILE_SIZES = (1, 5, 40)
TRAP_ERRORS = (0.05, 0.1, 0.2)
TRAP_WIDTH, TRAP_PEAKS = 0.7, 40


def as_measured(compound: Compound) -> SpectrumGroup:
    return SpectrumGroup("", [Spectrum(peaks=peaks, precursor_mz=compound.precursor_mz) for peaks in compound.ms2], [])


def from_a_trap(compound: Compound, error: float, rng: np.random.Generator) -> SpectrumGroup:
    """The strongest peaks that a trap would part, each with a normal error."""
    mz, intensity = compound.ms2[0].mz, compound.ms2[0].intensity
    kept: list[int] = []
    for peak in np.argsort(-intensity):
        if len(kept) < TRAP_PEAKS and np.all(np.abs(mz[kept] - mz[peak]) > TRAP_WIDTH):
            kept.append(peak)
    peaks = Peaks(mz[kept] + rng.normal(0, error, len(kept)), intensity[kept])
    return SpectrumGroup(
        "", [Spectrum(peaks=peaks, precursor_mz=rng.normal(compound.precursor_mz, error)).clean_peaks()], []
    )


def print_row(title: str, groups: list[SpectrumGroup]) -> None:
    cells = []
    for size in FILE_SIZES:
        files = [groups[start : start + size] for start in range(0, len(groups) - size + 1, size)]
        cells.append(f"{sum(judge_acquisition(file, None).unit_mass for file in files):,} of {len(files):,}")
    print(f"| {title} | {' | '.join(cells)} |", flush=True)


def main() -> None:
    print(f"| Files declined | {' | '.join(f'of {size} each' for size in FILE_SIZES)} |\n|---|---|---|---|")
    paths = sorted([*reference_data("spectra").glob("*.mgf*"), *reference_data("experiments").glob("*/spectra")])
    print_row("Accurate spectra", [as_measured(one) for path in paths for one in read_path(path) if one.ms2])
    rng, dev = np.random.default_rng(0), list(read_path(reference_data("spectra/dev.mgf")))
    for error in TRAP_ERRORS:
        print_row(f"Trap, error {error} Da", [from_a_trap(compound, error, rng) for compound in dev])


if __name__ == "__main__":
    main()
