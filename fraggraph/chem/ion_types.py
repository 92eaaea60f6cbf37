"""The ion types of ``adducts: auto``, and how common each is taken to be until an experiment shows its own.

A new one needs only an entry in ``_PERCENT``. Its mass and charge are read from its name, and the networks score it by
what it is made of, so no model is refitted.
"""

import math
from collections.abc import Sequence
from functools import cache

from fraggraph.chem.adduct import Adduct

# Percent of a polarity's fragmented features. They are set, not fitted: libraries hold far fewer adducts than runs do.
# They need not add up to 100. A monomer below 0.4 gets no mass decomposition of its own: it is tried for listed
# formulas, and as another reading of the ions that are found.
_PERCENT = {
    "[M+H]+": 68, "[M+Na]+": 9, "[M+NH4]+": 7, "[M+K]+": 2, "[M-H2O+H]+": 5, "[M-NH3+H]+": 1.5, "[M-2H2O+H]+": 0.6,
    "[M]+": 0.3, "[M+2Na-H]+": 0.5, "[M+2K-H]+": 0.05, "[M+Na+K-H]+": 0.05, "[M-H2O+Na]+": 0.05, "[M+CH3CN+H]+": 0.1,
    "[M+CH3CN+Na]+": 0.05, "[M+CH3OH+H]+": 0.05, "[M+Li]+": 0.01, "[M+C2H8N]+": 0.05,
    "[M+CH6N]+": 0.01, "[M+C4H12N]+": 0.01, "[M+C6H16N]+": 0.02, "[M+C8H20N]+": 0.01,
    "[2M+H]+": 1.5, "[2M+Na]+": 1.2, "[2M+NH4]+": 0.4, "[2M+K]+": 0.2, "[2M-H2O+H]+": 0.05, "[2M+2Na-H]+": 0.03,
    "[2M-NH3+H]+": 0.01,
    "[M+2H]2+": 2, "[M+H+Na]2+": 0.15, "[M+H+K]2+": 0.15, "[M+H+NH4]2+": 0.1, "[M+2Na]2+": 0.1, "[M+2NH4]2+": 0.1,
    "[M+Na+NH4]2+": 0.02, "[M+H]2+": 0.01, "[M]2+": 0.01, "[M+3H]3+": 0.2, "[M+3NH4]3+": 0.01,
    "[M-H]-": 76, "[M+HCOO]-": 6, "[M+CH3COO]-": 3, "[M+Cl]-": 3, "[M-H2O-H]-": 2, "[M-NH3-H]-": 0.2, "[M]-": 0.1,
    "[M+Na-2H]-": 1.5, "[M+K-2H]-": 0.3, "[M+HCOONa-H]-": 0.6, "[M+CH3COONa-H]-": 0.2, "[M+NaCl-H]-": 0.1,
    "[M+Br]-": 0.05, "[M+CF3COO]-": 0.05, "[M+NO3]-": 0.1, "[M+HCO3]-": 0.1,
    "[2M-H]-": 2.5, "[2M+Na-2H]-": 0.8, "[2M+K-2H]-": 0.1, "[2M+HCOO]-": 0.3, "[2M+CH3COO]-": 0.1, "[2M+Cl]-": 0.1,
    "[2M-H2O-H]-": 0.02,
    "[M-2H]2-": 1.5, "[M-3H]3-": 0.1,
}  # fmt: skip
SHARES = {Adduct.parse(name): percent / 100 for name, percent in _PERCENT.items()}
# The share of an ion type that only a file or a setting names.
RARE_SHARE = 0.005
# How often a file's adduct is taken to be right by more than chance. Exporters write the first two by default.
_TRUST_IN_DEFAULTS, _TRUST = 0.9, 0.98


@cache
def ion_types(polarity: str) -> tuple[Adduct, ...]:
    """The ion types that ``adducts: auto`` tries in this polarity. [M+H]+ or [M-H]- comes first."""
    return tuple(adduct for adduct in SHARES if adduct.polarity == polarity)


def log_shares(adducts: Sequence[Adduct], stated: Adduct | None = None, trust: float | None = None) -> list[float]:
    """The log of the prior probability of each of these competing ion types.

    ``stated`` is the one that the file names. It gets the share ``trust`` first, and the rest is divided as usual.
    """
    shares = [SHARES.get(adduct, RARE_SHARE) for adduct in adducts]
    if stated is None or stated not in adducts:
        trust = 0.0
    elif trust is None:
        trust = _TRUST_IN_DEFAULTS if stated.is_plain else _TRUST
    rest = (1 - trust) / sum(shares)
    return [math.log(rest * share + trust * (adduct == stated)) for adduct, share in zip(adducts, shares, strict=True)]
