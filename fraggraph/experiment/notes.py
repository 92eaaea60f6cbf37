"""A compound's notes after linking: those of the ranking that still hold, and what changed its answer."""

import re
from collections import defaultdict

from fraggraph.annotate.settings import Settings
from fraggraph.chem.adduct import Adduct
from fraggraph.chem.formula import Formula
from fraggraph.experiment.constants import constants
from fraggraph.experiment.doubts import doubt_note
from fraggraph.experiment.features import MS1_PEAK
from fraggraph.experiment.molecules import FamilyIon, IonFamily
from fraggraph.experiment.outcome import LinkingOutcome
from fraggraph.experiment.state import LinkingState, Support
from fraggraph.results.shortlist import CHARGE_NOTE, ISOTOPE_NOTE, SUSPECT_NOTE, UNEXPLAINED_NOTE, Reading, Shortlist

_NUMBERS = constants("notes")
# What `_change` writes, for `explain` to read.
CHANGE_NOTE = re.compile(r"alone (?:(?P<answer>it had no formula|it was (?P<formula>\S+))|its probability was)")


class NoteWriter:
    """Says in words what linking has changed about a compound, and which features were the cause."""

    def __init__(self, state: LinkingState, outcome: LinkingOutcome) -> None:
        self._state, self._outcome = state, outcome
        # For each feature: the others that may be of its molecule, as the keys of a dict, which keep their order.
        self._relatives: dict[int, dict[int, None]] = defaultdict(dict)
        for pair in outcome.related:
            if pair.is_possible and state.features.kind[pair.target] != MS1_PEAK:
                self._relatives[pair.source][pair.target] = self._relatives[pair.target][pair.source] = None
        supports = [term.support for term in state.terms.values() if term.support]
        self._supporters = {support.called: self._by_compound(support) for support in supports}

    def notes(self, compound: int) -> tuple[str, ...]:
        """The notes of a compound that has readings."""
        table, shortlist = self._state.table, self._state.shortlists[compound]
        first, stated = self._outcome.readings[compound][0], table.stated_type[compound]
        notes = _notes_that_hold(shortlist, first, self._state.settings)
        if stated >= 0 and table.types.adducts[stated] != Adduct.parse(first.adduct):
            notes.append(f"the file's adduct {table.types.adducts[stated]} was overruled: {first.adduct} fits better")
        if change := _change(shortlist, first):
            notes.append(f"{change}: changed by {self._causes(compound, self._outcome.molecule_of[compound])}")
        if first.salt:
            notes.append(f"a cluster of {first.salt}, and no molecule")
        if self._state.is_background[compound]:
            notes.append("the ion is there all through the gradient")
        if doubt := doubt_note(self._outcome.answers, compound, shortlist):
            notes.append(doubt)
        return tuple(notes)

    def _by_compound(self, support: Support) -> dict[int, list[int]]:
        """For each compound: the supporters of its first reading that are ions of other molecules."""
        supporters, formulas = defaultdict(list), self._state.table.formulas
        for entry, (compound, other) in enumerate(
            zip(support.compound.tolist(), support.supporter.tolist(), strict=True)
        ):
            if self._outcome.are_different_molecules(compound, other):
                first = self._outcome.readings[compound][0]
                if support.formula is None or formulas[support.formula[entry]] == first.formula:
                    supporters[compound].append(other)
        return supporters

    def _causes(self, compound: int, molecule: IonFamily) -> str:
        """The features that had a say in the compound's answer, by the way in which they had it."""
        features, family = self._state.features, {ion.feature for ion in molecule.ions}

        def name(feature: int) -> str:
            sample = features.sample[feature]
            return features.id[feature] if sample == features.sample[compound] else f"{sample}:{features.id[feature]}"

        causes = {
            "its family": [f"{name(ion.feature)} {_label(ion)}" for ion in molecule.ions if ion.feature != compound],
            "MS1 peaks": [f"{features.mz[ion.feature]:.4f} {_label(ion)}" for ion in molecule.ms1_peaks],
            "other co-eluting features": [name(one) for one in self._relatives[compound] if one not in family],
            **{called: list(map(name, own.get(compound, ()))) for called, own in self._supporters.items()},
        }
        most = _NUMBERS.most_named
        texts = [f"{how} ({', '.join(who[:most])}{', ...' * (len(who) > most)})" for how, who in causes.items() if who]
        return " and ".join(texts) or "this experiment's adducts and mass errors"


def _label(ion: FamilyIon) -> str:
    return f"{ion.adduct} M+{ion.isotope}" if ion.isotope else str(ion.adduct)


def _notes_that_hold(shortlist: Shortlist, final: Reading, settings: Settings) -> list[str]:
    """The ranking's notes, with those that speak of its own first reading rewritten for the final one."""
    notes, alone = list(shortlist.compound.notes), next(iter(shortlist.readings), None)
    if final.salt or (alone and alone.ion_formula != final.ion_formula):
        notes = [note for note in notes if note != UNEXPLAINED_NOTE]
    if alone and Adduct.parse(alone.adduct).charge != Adduct.parse(final.adduct).charge:
        notes = [note for note in notes if note != CHARGE_NOTE]
    if not alone or alone.isotope != final.isotope:
        notes = [note for note in notes if not alone or note != ISOTOPE_NOTE.format(alone.isotope)]
        notes += [ISOTOPE_NOTE.format(final.isotope)] * (final.isotope > 0)
    if settings.suspects and (not alone or alone.formula != final.formula):
        from fraggraph.annotate.candidates.suspects import load_suspects

        molecule = Formula.parse(final.formula)
        notes = [note for note in notes if note != SUSPECT_NOTE]
        notes += [SUSPECT_NOTE] * (molecule in load_suspects(settings.suspects).near(molecule.mass, 1e-3))
    return notes


def _change(shortlist: Shortlist, final: Reading) -> str | None:
    """What the spectrum alone gave, if linking has changed that notably."""
    if not shortlist.readings:
        return "alone it had no formula"
    alone = shortlist.readings[0]
    before, after = ((one.formula, one.isotope, Adduct.parse(one.adduct)) for one in (alone, final))
    if before != after:
        return f"alone it was {alone.formula} {alone.adduct} at {alone.probability:.2f}"
    if abs(final.probability - alone.probability) >= _NUMBERS.notable_change:
        return f"alone its probability was {alone.probability:.2f}"
    return None
