"""How a file's spectra were acquired, as far as its first compounds show it together."""

from collections.abc import Sequence
from typing import NamedTuple

from fraggraph.spectra.grouping.group import SpectrumGroup
from fraggraph.spectra.grouping.isolation import all_ions_mz
from fraggraph.spectra.grouping.unit_mass import is_unit_mass_file

# One compound alone may show too little.
SAMPLED_COMPOUNDS = 40


class Acquisition(NamedTuple):
    """The two ways of measuring from which no formula can be read."""

    # The MS/MS spectra are from an ion trap or a quadrupole.
    unit_mass: bool = False
    # In all-ion fragmentation, the m/z that the file gives as every scan's precursor.
    all_ions_mz: float | None = None


def judge_acquisition(groups: Sequence[SpectrumGroup], given_mz: float | None) -> Acquisition:
    """What these compounds' MS/MS peaks say of their file. ``given_mz`` is the sample sheet's precursor, if any."""
    with_peaks = ([one for one in group.spectra if one.level == 2 and len(one.peaks)] for group in groups)
    compounds = [spectra for spectra in with_peaks if spectra and (spectra[0].precursor_mz or given_mz)]
    every_spectrum = [spectrum for spectra in compounds for spectrum in spectra]
    return Acquisition(is_unit_mass_file(compounds, given_mz), all_ions_mz(every_spectrum))
