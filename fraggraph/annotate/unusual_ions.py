"""Notes that name what else an ion may be, where its spectra cannot settle that.

They are worded to hold whichever reading linking puts first.
"""

import re
from collections.abc import Collection, Iterator, Sequence

from fraggraph.annotate.candidates.cations import cation_with_ion
from fraggraph.annotate.candidates.isotope_signs import Sign
from fraggraph.annotate.candidates.polyethers import Chain
from fraggraph.chem.adduct import Adduct
from fraggraph.chem.formula import Formula
from fraggraph.results.shortlist import Reading

# A reading with less than this probability is no rival. Nor is a sign in the MS1 named that is left with less.
_LEAST_RIVAL = 0.01
_SIGN_NOTE = re.compile("the MS1 has .*, which suggests ")


def sign_notes(readings: Sequence[Reading], signs: Sequence[Sign], searched: Collection[str]) -> Iterator[str]:
    """A note for each thing seen in the MS1, with what it points to.

    There is none where that element was among the ``searched`` ones, and the spectra put the sign down to another ion.
    """
    for seen in dict.fromkeys(sign.seen for sign in signs):
        own = [sign for sign in signs if sign.seen == seen]
        symbols = {symbol for sign in own for symbol in sign.explained_by}
        others = [reading for reading in readings if symbols.isdisjoint(Formula.parse(reading.ion_formula))]
        is_overruled = sum(reading.probability for reading in others) > 1 - _LEAST_RIVAL
        if readings[0] not in others:
            own = [sign for sign in own if sign.explained_by[0] in Formula.parse(readings[0].ion_formula)]
        elif not own[0].weight or (is_overruled and own[0].explained_by[0] in searched):
            continue
        if own:
            yield f"the MS1 has {seen}, which suggests {' or '.join(sign.name for sign in own)}"


def without_sign_notes(notes: Sequence[str]) -> tuple[str, ...]:
    """The notes, less those of ``sign_notes``."""
    return tuple(note for note in notes if not _SIGN_NOTE.match(note))


def rival_notes(readings: Sequence[Reading], chains: Sequence[Chain]) -> Iterator[str]:
    """A note for the best rival that is a radical anion or a multiply charged polyether."""
    charged_chains = {(str(chain.formula), chain.adduct.name) for chain in chains if chain.adduct.charge > 1}
    # Where the fragments are a polyether's and the first reading is none, a chain is named however far behind.
    chain_is_first = readings[0].formula in (str(chain.formula) for chain in chains)
    for rival in readings:
        is_close = rival.probability >= _LEAST_RIVAL
        is_chain = (rival.formula, rival.adduct) in charged_chains and (is_close or not chain_is_first)
        is_radical = rival.adduct == "[M]-" and rival.listed and is_close
        if (is_chain or is_radical) and rival.ion_formula != readings[0].ion_formula:
            kind = "polyether" if is_chain else "radical anion"
            yield f"the {kind} {rival.formula} as {rival.adduct} fits the spectra"
            return


def cation_notes(best: Reading) -> Iterator[str]:
    """A note if the best reading's ion is that of a known permanent cation."""
    charge = Adduct.parse(best.adduct).charge
    if charge > 0 and (cation := cation_with_ion(Formula.parse(best.ion_formula), charge)):
        protons = "" if charge == cation.charge else f"+{charge - cation.charge}H"
        reading = f"{cation.formula} as {Adduct.parse(f'[M{protons}]{charge}+')}"
        yield f"no spectrum tells a protonated molecule from the permanent cation {reading} ({cation.name})"
