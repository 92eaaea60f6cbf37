"""Homologous series: PFAS, siloxanes, polyethers and oligosaccharides.

In the rules, ``v`` is any number of the repeating unit, up to the molecule's own.
"""

from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from fraggraph.chem.formula import Formula
from fraggraph.learn.simulation.fragment_rules import apply_rules, formula, pick_adduct, simulate_standard
from fraggraph.learn.standards import Standard


class Series(NamedTuple):
    """The formulas of both end groups together and of the unit, the numbers of units, and the fragments by adduct."""

    ends: str
    unit: str
    lengths: range
    rules: dict[str, str]


def _pfas(ends: str, rules: str, adducts: str = "M-H", longest: int = 16) -> Series:
    """A series of 2 to ``longest`` CF2 units between these end groups."""
    return Series(ends, "CF2", range(2, longest + 1), {adducts: rules})


_SULFONATE = "SO3:40 FSO3:25 v+SO3:2 v+F:2"
_SULFONAMIDE = "v+F:8 FSO2:15 NO2S:20 m-H-SO2:1"
_METHYLSILYL = "m+H-CH4:60 m+H:40 C3H9Si:40 v+CH3OSi:6 v+C3H9Si:6 m+H-CH4-C4H12Si:10 m+H-CH4+H2O:5"
_GLYCOL = {"M+H M+NH4 M+NH4": "m+H:30 m+H-H2O:5 v+H:30 v+H3O:3", "M+Na M+K": "m+Na:100 v+Na:0.3"}
SERIES = (
    *[_pfas("CHFO2", "m-H-CO2:100 v+F:12")] * 2,
    *[_pfas("HFO3S", _SULFONATE)] * 2,
    _pfas("CH2O2", "m-H-CO2:20 m-H-CO2-HF:100 v+F:8"),
    _pfas("CHClO2", "m-H-CO2:100 v+Cl:10 Cl:20"),
    _pfas("C2H2O4", "m-H-CO2:20 m-H-2CO2-HF:100 v+F:8", longest=12),
    _pfas("CHFO3", "m-H-CO2:50 v+FO:40 v+F:15", longest=10),
    _pfas("CHFO4", "m-H-CO2:10 v+FO:40 v+FO2:10", longest=10),
    _pfas("C2H3FO2", "m-H-CO2-HF:50 m-H-CO2-2HF:100 m-H-HF:10 v+C2F:4"),
    _pfas("C3H5FO2", "m-H-CO2-3HF:100 m-H-CO2-4HF:50"),
    _pfas("HClO3S", f"{_SULFONATE} Cl:10"),
    _pfas("HClO4S", "v+ClO:30 FSO2:20 FSO3:8", longest=12),
    _pfas("H2O3S", f"{_SULFONATE} m-H-HF:20"),
    _pfas("HFO2S", "m-H-SO2:50 FSO2:40 v+F:15"),
    _pfas("C2H5FO3S", "m-H-HF:80 m-H-2HF:10 HO3S:50 SO3:15"),
    _pfas("H2FNO2S", f"NO2S:100 {_SULFONAMIDE}"),
    _pfas("CH4FNO2S", f"{_SULFONAMIDE} CH3FNO2S:20 HO2S:10"),
    _pfas("C2H6FNO2S", f"{_SULFONAMIDE} C2H5FNO2S:20 HO2S:10"),
    _pfas("C2H4FNO4S", f"m-H-C2H2O2:60 {_SULFONAMIDE}"),
    _pfas("C3H6FNO4S", f"m-H-C2H2O2:30 {_SULFONAMIDE}"),
    _pfas("C4H8FNO4S", f"m-H-C2H2O2:30 {_SULFONAMIDE}"),
    _pfas("C3H8FNO3S", "CH3COO:100 m-H:2 v+F:1", "M+CH3COO"),
    _pfas("H2FO3P", "PO3:100 F2O2P:5 v+F:2"),
    _pfas("HF2O2P", "v+F2O2P:20 F2O2P:20 v+F:4", longest=18),
    _pfas("C2H6FO4P", "H2PO4:100 PO3:50 m-H-HF:10"),
    _pfas("C4H9F2O4P", "H2PO4:100 PO3:50 v+C2H5FO4P:10", longest=19),
    _pfas("C5H13FN2O2S", "m+H-C2H7N:20 C5H11N:50 C3H8N:100", "M+H", 10),
    _pfas("C9H19FN2O4S", "m+H-C4H9NO2:30 C4H10NO2:60 C3H8N:100", "M+H", 12),
    *[Series("", "C2H6OSi", range(3, 13), {"M+H M+NH4": _METHYLSILYL})] * 2,
    Series("C4H12Si", "C2H6OSi", range(1, 10), {"M+H M+NH4": _METHYLSILYL}),
    Series("H2O", "C2H6OSi", range(2, 10), {"M+NH4 M-H2O+H": f"m+H-H2O:50 {_METHYLSILYL}", "M-H": "v+OH:20 v-CH3+O:9"}),
    Series("H2O", "C2H4O", range(3, 25), _GLYCOL),
    Series("H2O", "C3H6O", range(3, 18), _GLYCOL),
    *(Series(ends, "C2H4O", range(2, 18), _GLYCOL) for ends in ("CH4O", "C12H26O", "C13H28O", "C14H22O", "C15H24O")),
    Series(
        "H2O", "C6H10O5", range(1, 9),
        {
            "M+Na M+Na M+K": "v+Na:30 v+H2O+Na:40 m+Na-C2H4O2:10",
            "M+NH4": "v+H:50 v+H-H2O:10 C4H5O2:20 C6H7O3:10",
            "M-H M+HCOO M+CH3COO M+Cl": "v+OH:30 v-H:20 C3H5O3:30 C4H5O3:20 C2H3O2:15 C4H7O4:10",
        },
    ),
)  # fmt: skip


def simulate_homolog(rng: np.random.Generator) -> Standard:
    """A simulated standard of a random series and length. A series that is listed twice is drawn twice as often."""
    series = SERIES[rng.integers(len(SERIES))]
    length = int(rng.choice(series.lengths))
    molecule, (adduct, rules) = _homolog(series, length), pick_adduct(series.rules, rng)
    parts = {"m": [molecule], "v": [formula(series.unit) * count for count in range(1, length + 1) if count < 9]}
    return simulate_standard(molecule, adduct, apply_rules(rules, parts), rng)


def homolog_formulas() -> Iterator[Formula]:
    """The formula of every length of every series."""
    return (_homolog(series, length) for series in SERIES for length in series.lengths)


def _homolog(series: Series, length: int) -> Formula:
    return formula(series.unit) * length + (formula(series.ends) if series.ends else Formula())
