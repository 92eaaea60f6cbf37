"""Declining unit-mass spectra: those with rounded m/z values, and those of an ion trap or a quadrupole."""

from collections.abc import Sequence
from statistics import median

from fraggraph.spectra.compound import Peaks
from fraggraph.spectra.formats.instruments import PERHAPS_UNIT_MASS, UNIT_MASS
from fraggraph.spectra.peaks.mass_accuracy import unit_mass_odds
from fraggraph.spectra.peaks.rounding import is_rounded
from fraggraph.spectra.problems import Unreadable
from fraggraph.spectra.spectrum import Spectrum

# Log odds of unit mass. None of the accurate reference spectra reaches the first; most lie below the last.
_SURE, _SUSPECT, _SURELY_ACCURATE = 7.5, 1.5, -4.0
# The log odds that it takes to overrule a file that names an Orbitrap, which may hold the scans of its trap.
_AGAINST_THE_FILE = 25.0
# In the sum over a file, no compound counts for less, so that one alone cannot outweigh the rest.
_LOWEST_ODDS = -5.0
# Fewer accurate masses than this can all be round by chance.
_FEWEST_ROUNDED_PEAKS = 3

_SIGN = "the peaks lie beside the masses of formulas, as those of an ion trap or a quadrupole do"
DOUBTFUL_MASSES = f"{_SIGN}; the formula is doubtful"
_ACCURACY = "formulas need accurate masses"
_OVERRULE = "if that is wrong, give the instrument in a sample sheet"


def is_unit_mass_file(compounds: Sequence[Sequence[Spectrum]], given_mz: float | None) -> bool:
    """Whether the MS/MS spectra of a file's compounds, taken together, have the mass errors of an ion trap."""
    # A spectrum that recurs is no new evidence.
    judged = {spectra[0].peaks.mz.tobytes(): spectra for spectra in compounds if spectra[0].instrument != UNIT_MASS}
    odds = [
        unit_mass_odds([one.peaks for one in spectra], spectra[0].precursor_mz or given_mz or 0.0)
        for spectra in judged.values()
    ]
    names_accurate = any(spectra[0].instrument not in (None, PERHAPS_UNIT_MASS) for spectra in judged.values())
    needed = _AGAINST_THE_FILE if names_accurate else _SURE
    return bool(odds) and median(odds) > 0 and sum(max(value, _LOWEST_ODDS) for value in odds) > needed


def check_rounding(ms2: Sequence[Peaks], precursor_mz: float) -> list[str]:
    """Raises ``Unreadable`` if no m/z has more than one decimal. Gives a note if none has more than two."""

    def all_rounded(decimals: int) -> bool:
        telling = sum(map(len, ms2)) >= _FEWEST_ROUNDED_PEAKS or round(precursor_mz, decimals) == precursor_mz
        return telling and all(is_rounded(map(float, peaks.mz), decimals) for peaks in ms2)

    if not all_rounded(2):
        return []
    if all_rounded(1):
        raise Unreadable("unit_mass", f"no m/z has more than one decimal, and {_ACCURACY}; export high-resolution data")
    return ["no m/z has more than two decimals, which may be too few to tell formulas apart"]


def check_analyzer(
    ms2: Sequence[Peaks], precursor_mz: float, instrument: str | None, unit_mass_file: bool
) -> list[str]:
    """Raises ``Unreadable`` for the spectra of a unit-mass analyzer. Gives a note where the peaks only hint at one."""
    named = Unreadable("unit_mass", f"the file names a unit-mass analyzer, and {_ACCURACY}; {_OVERRULE}")
    if instrument == UNIT_MASS:
        raise named
    if instrument not in (None, PERHAPS_UNIT_MASS) and not unit_mass_file:
        return []
    odds = unit_mass_odds(ms2, precursor_mz)
    if instrument == PERHAPS_UNIT_MASS and odds > _SURELY_ACCURATE:
        raise named
    # Among thousands of accurate spectra, one of pure noise may look like a trap's, so the file must agree.
    if unit_mass_file and odds > _SURELY_ACCURATE:
        raise Unreadable("unit_mass", f"{_SIGN}, and {_ACCURACY}; {_OVERRULE}")
    return [DOUBTFUL_MASSES] if odds > _SUSPECT else []
