"""What linking has decided: each compound's readings, and the molecules that the compounds make."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from fraggraph.experiment.answers import Answers
from fraggraph.experiment.family_formula import pool_formulas
from fraggraph.experiment.molecules import JOINED, IonFamily, RelatedPair, gather_molecules
from fraggraph.experiment.state import LinkingState
from fraggraph.experiment.terms import final_readings
from fraggraph.results.shortlist import Reading


@dataclass(frozen=True, eq=False)
class LinkingOutcome:
    """An experiment's answers, by the positions of its features."""

    # For each compound: its readings, best first, and the probability of the first one's ion.
    readings: list[tuple[Reading, ...]]
    ion_probability: list[float | None]
    molecules: list[IonFamily]
    # All pairs that may be one molecule, whether they were joined or not.
    related: list[RelatedPair]
    # Also those that are not reported.
    answers: Answers

    @cached_property
    def molecule_of(self) -> dict[int, IonFamily]:
        """By feature."""
        return {ion.feature: molecule for molecule in self.molecules for ion in molecule.ions}

    def are_different_molecules(self, one: int, other: int) -> bool:
        """Whether both compounds have a molecule, and not the same."""
        molecule = self.molecule_of
        return one in molecule and other in molecule and molecule[one] is not molecule[other]


def decide_alone(state: LinkingState) -> LinkingOutcome:
    """Each compound keeps its ranking's readings, and is a molecule of its own."""
    answers = Answers(state.table, state.features, state.settings, state.posterior.reading)
    readings, ion_probability = final_readings(state, answers)
    molecules = gather_molecules(readings, [], state.features, state.table.types)
    return LinkingOutcome(readings, ion_probability, molecules, [], answers)


def decide_together(state: LinkingState) -> LinkingOutcome:
    """The readings that follow from the inferred ion families, and the molecules on which they agree."""
    answers = _family_answers(state)
    readings, ion_probability = final_readings(state, answers)
    for compound, shortlist in enumerate(state.shortlists):
        # A compound that had no candidate keeps that status, unless its family is fairly sure of it.
        if not shortlist.readings and not any(one.probability >= JOINED for one in readings[compound]):
            readings[compound] = ()
    related = state.family_model.related_pairs(state.families)
    related += state.dimers.related_pairs() + state.repeats.related_pairs()
    molecules = gather_molecules(readings, related, state.features, state.table.types)
    return LinkingOutcome(readings, ion_probability, molecules, related, answers)


def _family_answers(state: LinkingState) -> Answers:
    """Each compound starts with its own readings, as far as it is a main ion. The rest comes from its relatives."""
    table, posterior, model, families = state.table, state.posterior, state.family_model, state.families
    without_type = np.where(table.has_ion_type, 0, posterior.reading * families.typeless_factor[table.compound])
    own = without_type + table.under_ion_types(posterior, families.as_main)
    answers = Answers(table, state.features, state.settings, own)
    pool_formulas(answers, table, model.adducts, families)
    answers.end_step("ion_family")
    for name, relation in reversed(model.derived.items()):
        relation.hand_on(answers, families.derived[name], posterior)
        answers.end_step(name)
    state.dimers.hand_on(answers)
    answers.end_step("mixed_dimer")
    state.repeats.hand_on(answers)
    answers.end_step("repeat")
    return answers
