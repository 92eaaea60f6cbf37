"""Whether a molecule is a common contaminant: by its formula and fragments, or by its place in a polymer's series."""

from collections import defaultdict
from collections.abc import Iterable, Mapping
from functools import cache

from fraggraph.chem.contaminant_list import CONTAMINANTS, Contaminant
from fraggraph.chem.formula import Formula

# A telling fragment has at least this share of the strongest fragment's intensity. Weaker ones may be another ion's.
_WEAKEST_TELLING = 0.02
# So many members in a row make a series. Two formulas differ by a polymer's unit often enough by chance.
_SHORTEST_SERIES = 3


def contaminant_by_spectrum(formula: str, fragments: Mapping[str, float]) -> str | None:
    """The name of the contaminant that a molecule's formula and fragments show it to be, if any.

    ``fragments`` has the intensity of each fragment's ion formula. Among isomers, the strongest telling one decides.
    """
    isomers = [contaminant for contaminant, _ in _by_formula().get(formula, ())]
    if not isomers:
        return None
    weakest = _WEAKEST_TELLING * max(fragments.values(), default=0)
    seen = [(_as_protonated(ion), intensity) for ion, intensity in fragments.items() if intensity >= weakest]
    shown = [(intensity, one.name) for one in isomers for ion, intensity in seen if ion in one.fragments.split()]
    if shown:
        return max(shown, key=lambda pair: pair[0])[1]
    return next((one.name for one in isomers if not one.fragments), None)


def contaminants_by_series(formulas: Iterable[str]) -> dict[str, str]:
    """The polymer's name for each of an experiment's formulas that is in an unbroken series of its members.

    This finds those whose spectra say nothing, as those of sodium adducts often do.
    """
    members: dict[Contaminant, dict[int, str]] = defaultdict(dict)
    for formula in formulas:
        for contaminant, count in _by_formula().get(formula, ()):
            if contaminant.is_polymer:
                members[contaminant][count] = formula
    names: dict[str, str] = {}
    for polymer in (contaminant for contaminant in CONTAMINANTS if contaminant in members):
        for first in members[polymer]:
            series = [members[polymer].get(first + step, "") for step in range(_SHORTEST_SERIES)]
            if all(series):
                names = dict.fromkeys(series, polymer.name) | names
    return names


@cache
def _by_formula() -> dict[str, list[tuple[Contaminant, int]]]:
    """The listed contaminants of each formula, with their numbers of units."""
    listed = defaultdict(list)
    for contaminant in CONTAMINANTS:
        ends, unit = Formula.parse(contaminant.formula), Formula.parse(contaminant.unit or "H")
        for count in contaminant.counts:
            listed[str(ends + unit * count)].append((contaminant, count))
    return dict(listed)


def _as_protonated(ion: str) -> str:
    """The fragment of a sodium or potassium adduct, with a proton in the metal's place."""
    atoms = Formula.parse(ion)
    metals = {metal: atoms[metal] for metal in ("Na", "K")}
    return str(atoms - Formula(metals) + Formula({"H": sum(metals.values())}))
