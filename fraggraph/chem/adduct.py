"""Adducts, parsed rather than looked up, so that any well-formed one works."""

import re
from dataclasses import dataclass, field
from functools import cached_property, lru_cache

from fraggraph.chem.elements import ELECTRON
from fraggraph.chem.formula import Formula
from fraggraph.errors import FraggraphError

# Abbreviations of solvents and modifiers, matched in any case.
_ABBREVIATIONS = {
    "fa": "CH2O2", "formate": "HCOO", "hac": "C2H4O2", "acoh": "C2H4O2", "hoac": "C2H4O2", "aa": "C2H4O2",
    "ac": "CH3COO", "oac": "CH3COO", "acetate": "CH3COO", "tfa": "C2HF3O2", "acn": "CH3CN", "mecn": "CH3CN",
    "meoh": "CH3OH", "etoh": "C2H5OH", "isoprop": "C3H8O", "ipa": "C3H8O", "dmso": "C2H6OS",
    "tea": "C6H15N", "et3n": "C6H15N", "bicarbonate": "HCO3",
    "h": "H", "na": "Na", "k": "K", "cl": "Cl", "br": "Br", "nh4": "NH4", "h2o": "H2O",
}  # fmt: skip
# Groups that bring a charge along, for an adduct that is written without one.
_ANIONS = {Formula.parse(text) for text in ("F", "Cl", "Br", "I", "HCOO", "CH3COO", "CF3COO", "NO3", "OH", "HCO3")}
_CATIONS = {
    Formula.parse(text) for text in ("H", "Li", "Na", "K", "NH4", "Ag", "Cs", "C2H8N", "C4H12N", "C6H16N", "C8H20N")
}
# The charges of the other metals' ions, the most usual first.
_METAL_CHARGES = {
    "Fe": (3, 2), "Cu": (2, 1), "Co": (2, 3), "Mn": (2, 3), "Al": (3,), "Ga": (3,), "Cr": (3,), "Gd": (3,),
    **dict.fromkeys(("Mg", "Ca", "Sr", "Ba", "Ni", "Zn", "Cd", "Pb"), (2,)),
}  # fmt: skip
# A metal with its oxidation state: Fe(III), FeIII, Fe(3+) or Fe3+. A bare I is left to be iodine.
_OXIDIZED = re.compile(
    rf"(?P<metal>{'|'.join(_METAL_CHARGES)})"
    r"(?:(?P<roman>\((?i:I{1,3})\)|I{2,3}(?![a-z0-9]))|\((?P<digit>[123]\+|\+[123])\)|(?P<bare>[23])\+(?=[+\]-]))"
)
# Formate and acetate adducts have many spellings, and are reported under one.
_USUAL_NAMES = {Formula.parse(text): f"+{text}" for text in ("HCOO", "CH3COO")}
_ACIDS = {anion + Formula({"H": 1}) for anion in _USUAL_NAMES}

# The 2M+Na of [2M+Na]+. Some libraries write Cat for the M of a cation. What a labelled molecule loses has labels.
_LABEL = r"\[13C\]|\[15N\]"
_GROUP = rf"(?:[A-Za-z(]|{_LABEL})(?:[A-Za-z0-9()]|{_LABEL})*"
_BODY = rf"(?P<multimer>[1-9]?)(?:[Mm]|Cat)(?P<terms>(?:[+-][0-9]{{0,2}}{_GROUP})*)"
_BRACKETED = re.compile(rf"[\[(]{_BODY}[\])][*.]?(?P<charge>[1-9]?[+-]|[+-][1-9]|\++|-+)?[*.]?")
_BARE = re.compile(rf"{_BODY}(?P<charge>\++|-+)?[*.]?")
_TERM = re.compile(r"([+-])([0-9]*)([^+-]+)")
_TYPOGRAPHY = str.maketrans({"\N{MINUS SIGN}": "-", "\N{EN DASH}": "-", "\N{BULLET}": ".", "\N{MIDDLE DOT}": "."})


@dataclass(frozen=True)
class Adduct:
    """An ion made of ``multimer`` molecules and the atoms of ``shift``. Spellings of one ion compare equal."""

    multimer: int
    # The atoms gained, and with negative counts those lost.
    shift: Formula
    # With its sign.
    charge: int
    name: str = field(compare=False)
    # The groups as they were written, each with its signed count.
    terms: tuple[tuple[int, Formula], ...] = field(compare=False, repr=False)

    @classmethod
    @lru_cache(maxsize=256)
    def parse(cls, text: str, likely_charge: int = 0) -> "Adduct":
        """Read ``[M+H]+``, ``M+H``, ``[M + Na]1+``, ``[2M+FA-H]-``, ``[M+Fe(III)-2H]+`` and the like.

        ``likely_charge`` decides where the text leaves the charge open, as ``M+Fe-3H`` does.

        >>> Adduct.parse("M+FA-H").name
        '[M+HCOO]-'
        """
        compact = "".join(text.split()).translate(_TYPOGRAPHY)
        oxidation_states = {found["metal"]: (_oxidation_state(found),) for found in _OXIDIZED.finditer(compact)}
        compact = _OXIDIZED.sub(r"\g<metal>", compact)
        match = _BRACKETED.fullmatch(compact) or _BARE.fullmatch(compact)
        if not match:
            raise FraggraphError(f"{text!r} is not an adduct such as [M+H]+ or [2M+Na]+")
        terms, shift, spelling = [], Formula(), ""
        for sign, digits, group in _TERM.findall(match["terms"]):
            group = _ABBREVIATIONS.get(group.lower(), group)
            try:
                terms.append((int(sign + (digits or "1")), Formula.parse(group)))
            except FraggraphError:
                raise FraggraphError(f"unknown group {group!r} in adduct {text!r}") from None
            shift += terms[-1][1] * terms[-1][0]
            spelling += f"{sign}{digits if digits != '1' else ''}{group}"
        if match["charge"]:
            charge = _stated_charge(match["charge"])
        else:
            charge = _implied_charge(terms, _METAL_CHARGES | oxidation_states, likely_charge)
        if not charge:
            raise FraggraphError(f"adduct {text!r} has no charge; end it with + or -")
        # MZmine writes [M+FA]- for formate.
        if charge == -1 and shift in _ACIDS:
            shift -= Formula({"H": 1})
        if charge == -1 and shift in _USUAL_NAMES:
            spelling, terms = _USUAL_NAMES[shift], [(1, shift)]
        multimer = int(match["multimer"] or 1)
        name = f"[{_count(multimer)}M{spelling}]{_count(abs(charge))}{'+' if charge > 0 else '-'}"
        return cls(multimer, shift, charge, name, tuple(terms))

    @property
    def polarity(self) -> str:
        return "positive" if self.charge > 0 else "negative"

    @cached_property
    def is_plain(self) -> bool:
        """Whether it is [M+H]+ or [M-H]-."""
        return self.multimer == abs(self.charge) == 1 and dict(self.shift) == {"H": self.charge}

    @cached_property
    def own_charge(self) -> int:
        """The charge of M itself, where protons do not account for the ion's: 1 in [M]+ and in [M+H]2+."""
        return self.charge - self.shift["H"] if set(self.shift) <= {"H"} else 0

    def ion(self, molecule: Formula) -> Formula:
        """The atoms of the molecule's ion."""
        return (molecule if self.multimer == 1 else molecule * self.multimer) + self.shift

    def mz(self, molecule: Formula) -> float:
        """The m/z of the molecule's monoisotopic ion, allowing for the electrons' mass."""
        return (self.ion(molecule).mass - self.charge * ELECTRON) / abs(self.charge)

    def molecule_mass(self, mz: float) -> float:
        """The monoisotopic mass of the neutral molecule that has this m/z as this adduct."""
        return (mz * abs(self.charge) + self.charge * ELECTRON - self.shift.mass) / self.multimer

    def __str__(self) -> str:
        return self.name


def _count(number: int) -> str:
    return "" if number == 1 else str(number)


def _stated_charge(text: str) -> int:
    """The signed charge in ``2+``, ``+2`` or ``++``."""
    return int(text.strip("+-") or len(text)) * (1 if "+" in text else -1)


def _oxidation_state(found: re.Match[str]) -> int:
    """The number in a match of ``_OXIDIZED``."""
    return len(found["roman"].strip("()")) if found["roman"] else int((found["digit"] or found["bare"]).strip("+"))


def _implied_charge(terms: list[tuple[int, Formula]], metals: dict[str, tuple[int, ...]], likely: int) -> int:
    """The charge that the added and removed groups bring. A bare M is taken as a cation.

    ``metals`` has the charges that each metal may have. Of the sums that these give, ``likely`` goes first.
    """
    if not terms:
        return 1
    charges = [0]
    for count, group in terms:
        own = metals.get(str(group), [(group in _CATIONS) - (group in _ANIONS)])
        charges = list(dict.fromkeys(so_far + count * charge for so_far in charges for charge in own))
    return likely if likely and likely in charges else next(filter(None, charges), 0)
