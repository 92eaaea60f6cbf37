"""Fragments and losses that give away a rare ion type, of which the networks have seen too few spectra."""

from functools import lru_cache

import numpy as np

from fraggraph.annotate.evidence import Evidence
from fraggraph.chem.adduct import Adduct
from fraggraph.chem.alphabet import Floats
from fraggraph.chem.formula import Formula

# By ion type: its fragments and, after a minus, its losses, each with the log odds that it brings. The highest counts.
# They are judged by how seldom other ions show the same, and were checked on simulated spectra.
_TELLING = {
    # Nitroaromatics.
    "[M]-": {"-NO": 4.0, "-NO2": 3.0, "-OH": 2.0},
    # A choline lipid loses carbonic acid with trimethylamine, and with the rest of its choline.
    "[M+HCO3]-": {"-C4H11NO3": 7.0, "-C6H13NO3": 4.0, "HCO3": 5.0},
    # Triethylamine and diisopropylethylamine are such strong bases that they keep the proton.
    "[M+C6H16N]+": {"C6H16N": 11.0},
    "[M+C8H20N]+": {"C8H20N": 11.0},
}
# A peak brings its full odds from this share of the strongest fragment's intensity on, and a weaker one in proportion.
_STRONG = 0.2


def telling_scores(evidence: Evidence, adducts: tuple[Adduct, ...]) -> Floats:
    """For each adduct, the log odds that it gains from the fragments."""
    scores = np.zeros(len(adducts))
    for place, change, log_odds in _telling(adducts):
        fits = np.abs(evidence.mass - (change if change > 0 else evidence.ion_mass + change)) <= evidence.tolerance
        if fits.any():
            scores[place] = max(scores[place], log_odds * min(evidence.relative_intensity[fits].max() / _STRONG, 1))
    return scores


@lru_cache(maxsize=256)
def _telling(adducts: tuple[Adduct, ...]) -> list[tuple[int, float, float]]:
    """For each telling peak of these adducts: the adduct's position, the mass (negative for a loss) and the log odds."""
    return [
        (adducts.index(adduct), Formula.parse(text.lstrip("-")).mass * (-1 if text[0] == "-" else 1), log_odds)
        for name, peaks in _TELLING.items()
        if (adduct := Adduct.parse(name)) in adducts
        for text, log_odds in peaks.items()
    ]
