"""A compound as read from the input: what every format is turned into."""

from dataclasses import dataclass, field

import numpy as np
from numpy.typing import NDArray

Floats = NDArray[np.float64]


@dataclass(frozen=True, eq=False)
class Peaks:
    """A centroided peak list, by ascending m/z, with finite and positive values only."""

    mz: Floats
    intensity: Floats

    def __len__(self) -> int:
        return len(self.mz)


@dataclass(frozen=True, eq=False)
class Compound:
    """One feature of the input, with its MS/MS scans not yet merged. It is annotated only if ``status`` is ``ok``."""

    # Unique within the sample, also on a case-blind file system.
    id: str
    precursor_mz: float | None = None
    ms2: tuple[Peaks, ...] = ()
    # Survey peaks from 4.5 Da below the precursor to 9 Da above; the isotope pattern is picked from them later.
    ms1: Peaks | None = None
    polarity: str | None = None
    adduct: str | None = None
    instrument: str | None = None
    # As the file states it, so perhaps a tentative library hit.
    formula: str | None = None
    name: str | None = None
    rt_seconds: float | None = None
    sample: str = ""
    source_file: str = ""
    status: str = "ok"
    reason: str = ""
    notes: tuple[str, ...] = ()
    # Other header fields of the first block, with keys in lower case; training reads `lab` and `peak_list`.
    metadata: dict[str, str] = field(default_factory=dict)
    # Signed, as the file or the adduct states it; None where neither does.
    charge: int | None = None
    # The precursor's height or area, on the file's own scale.
    abundance: float | None = None
    # n where the file says that the M+n peak was fragmented.
    isotope: int = 0
    # The user gave the adduct, in the sample sheet or an argument. The file's own is only evidence.
    adduct_is_binding: bool = False
    experiment: str = ""
    # The strongest survey peaks outside `ms1`, on its scale; in a run, those that rise and fall with the precursor.
    ms1_others: Peaks | None = None
    # In a run, when the precursor is strongest. There `rt_seconds` is the time of the first MS/MS scan.
    apex_seconds: float | None = None
    # The peaks hint at a unit-mass analyzer, but too weakly to decline the compound. A note says so.
    doubtful_masses: bool = False
    # The instrument's own peaks, once they are taken out of `ms2`: relative to the base peak that is left, up to 1.
    instrument_peaks: Peaks | None = None
