"""Fragments and losses that give away a rare ion type, of which the networks have seen too few spectra."""

from functools import lru_cache
from typing import NamedTuple

import numpy as np

from fraggraph.annotate.evidence import Evidence
from fraggraph.chem.adduct import Adduct
from fraggraph.chem.alphabet import Floats
from fraggraph.chem.formula import Formula


class Telling(NamedTuple):
    """What an ion type loses or leaves, and the log odds that it gains if any of that is seen."""

    log_odds: float
    losses: tuple[str, ...] = ()
    fragments: tuple[str, ...] = ()


_TELLING = {
    Adduct.parse("[M]-"): Telling(4.0, losses=("NO", "NO2", "OH")),
    # A choline lipid loses carbonic acid with trimethylamine, and with the rest of its choline.
    Adduct.parse("[M+HCO3]-"): Telling(7.0, losses=("C4H11NO3", "C6H13NO3"), fragments=("HCO3",)),
    Adduct.parse("[M+C6H16N]+"): Telling(5.0, losses=("C6H15N",), fragments=("C6H16N",)),
}
# A peak tells only above this share of the strongest fragment's intensity.
_WEAKEST = 0.03


def telling_scores(evidence: Evidence, adducts: tuple[Adduct, ...]) -> Floats:
    """For each adduct, the log odds that it gains from the fragments."""
    scores, is_strong = np.zeros(len(adducts)), evidence.relative_intensity >= _WEAKEST
    for place, telling in _telling(adducts):
        masses = [evidence.ion_mass - Formula.parse(loss).mass for loss in telling.losses]
        masses += [Formula.parse(fragment).mass for fragment in telling.fragments]
        is_seen = np.abs(np.subtract.outer(masses, evidence.mass)) <= evidence.tolerance
        scores[place] = telling.log_odds * (is_seen & is_strong).any()
    return scores


@lru_cache(maxsize=256)
def _telling(adducts: tuple[Adduct, ...]) -> list[tuple[int, Telling]]:
    return [(place, _TELLING[adduct]) for place, adduct in enumerate(adducts) if adduct in _TELLING]
