"""Notes that name what else an ion may be, where its spectra cannot settle that: labelled, a complex, or a cation."""

from collections.abc import Iterator, Sequence

from fraggraph.annotate.candidates.cations import cation_with_ion
from fraggraph.annotate.candidates.formula_list import FormulaList
from fraggraph.annotate.candidates.isotope_signs import Sign
from fraggraph.chem.adduct import Adduct
from fraggraph.chem.formula import Formula
from fraggraph.results.shortlist import Reading

# A sign in the MS1 is put down to another ion where the readings that do not explain it have this probability together.
_SIGN_OVERRULED = 0.99


def unusual_ion_notes(readings: Sequence[Reading], signs: Sequence[Sign], known: FormulaList | None) -> list[str]:
    """The notes for a compound with these readings, the best first. They hold whichever of them linking puts first."""
    return [*_sign_notes(readings, signs), *(_cation_notes(readings[0], known) if known else ())]


def _sign_notes(readings: Sequence[Reading], signs: Sequence[Sign]) -> Iterator[str]:
    """A note for each thing seen in the MS1, with all that it may point to."""
    for seen in dict.fromkeys(sign.seen for sign in signs):
        own = [sign for sign in signs if sign.seen == seen]
        symbols = {symbol for sign in own for symbol in sign.explained_by}
        explains = [not symbols.isdisjoint(Formula.parse(reading.ion_formula)) for reading in readings]
        against = sum(reading.probability for reading, fits in zip(readings, explains, strict=True) if not fits)
        if explains[0]:
            own = [sign for sign in own if sign.explained_by[0] in Formula.parse(readings[0].ion_formula)]
        elif own[0].log_odds < 0 or against >= _SIGN_OVERRULED:
            continue
        if own:
            yield f"the MS1 has {seen}, which suggests {' or '.join(sign.name for sign in own)}"


def _cation_notes(best: Reading, known: FormulaList) -> Iterator[str]:
    """A note if the best reading's ion is that of a known permanent cation."""
    charge = Adduct.parse(best.adduct).charge
    if charge > 0 and (found := cation_with_ion(Formula.parse(best.ion_formula), charge, known)):
        name, formula, own_charge = found
        protons = charge - own_charge
        adduct = Adduct.parse(f"[M{f'+{protons}H' * (protons > 0)}]{charge}+")
        yield f"{name}, {formula} as {adduct}, is a permanent cation that no spectrum tells from a protonated molecule"
