"""Fragments and losses that give away a rare ion type, of which the networks have seen too few spectra."""

from functools import lru_cache

import numpy as np

from fraggraph.annotate.evidence import Evidence
from fraggraph.chem.adduct import Adduct
from fraggraph.chem.alphabet import Counts, Floats, Mask
from fraggraph.chem.formula import Formula

# By ion type: its fragments and, after a minus, its losses, each with the log odds that it brings. The highest counts.
# They are judged by how seldom other ions show the same, and were checked on simulated spectra.
_TELLING = {
    # Nitroaromatics.
    "[M]-": {"-NO": 6.5, "-NO2": 4.5, "-OH": 3.0},
    # A choline lipid loses carbonic acid with trimethylamine, and with the rest of its choline.
    "[M+HCO3]-": {"-C4H11NO3": 7.0, "-C6H13NO3": 4.0, "HCO3": 5.0, "-H2CO3": 0.0},
    # Many molecules lose these amines from themselves.
    "[M+CH6N]+": {"-CH5N": 0.0},
    "[M+C4H12N]+": {"C4H12N": 2.0, "-C4H11N": 0.0},
    # Triethylamine and diisopropylethylamine are such strong bases that they keep the proton.
    "[M+C6H16N]+": {"C6H16N": 11.0, "-C6H15N": 0.0},
    "[M+C8H20N]+": {"C8H20N": 11.0, "-C8H19N": 0.0},
}
# A peak brings its full odds from this share of the strongest fragment's intensity on, and a weaker one in proportion.
_STRONG = 0.2
# An adduct of that table comes apart easily. So with none of its peaks it is not tried, unless the file or the user
# has given it a prior above this.
_TRIED_ANYWAY = float(np.log(0.002))


def telling_scores(evidence: Evidence, adducts: tuple[Adduct, ...], prior: Floats) -> Floats:
    """For each adduct, the log odds that the fragments bring; minus infinity for one that is not to be tried.

    ``prior`` is the log of each one's prior probability.
    """
    place, change, log_odds, is_adduct = _telling(adducts)
    scores = np.where(is_adduct & (prior < _TRIED_ANYWAY), -np.inf, 0.0)
    mass = np.where(change > 0, change, evidence.ion_mass + change)
    row, peak = np.nonzero(np.abs(mass[:, None] - evidence.mass) <= evidence.tolerance)
    np.maximum.at(scores, place[row], log_odds[row] * np.minimum(evidence.relative_intensity[peak] / _STRONG, 1))
    return scores


@lru_cache(maxsize=256)
def _telling(adducts: tuple[Adduct, ...]) -> tuple[Counts, Floats, Floats, Mask]:
    """The table for these ion types.

    For each telling peak: its ion type's position, its mass (negative for a loss) and its log odds. Last, for each ion
    type, whether it is in the table and has atoms to shed.
    """
    table = {Adduct.parse(name): peaks for name, peaks in _TELLING.items()}
    rows = [
        (place, Formula.parse(text.lstrip("-")).mass * (-1 if text[0] == "-" else 1), log_odds)
        for place, adduct in enumerate(adducts)
        for text, log_odds in table.get(adduct, {}).items()
    ]
    place, mass, log_odds = np.array(rows).reshape(-1, 3).T
    return place.astype(np.int64), mass, log_odds, np.array([one in table and bool(one.shift) for one in adducts])
