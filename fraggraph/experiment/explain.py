"""Why a formula was not a compound's first answer in a run, where other features had a say."""

from dataclasses import replace

from fraggraph.annotate.exact_trees import annotate_verdict
from fraggraph.annotate.explain import Explanation, explain
from fraggraph.annotate.settings import Settings
from fraggraph.chem.formula import Formula
from fraggraph.experiment.notes import CHANGE_NOTE
from fraggraph.results.annotation import Annotation, Tree
from fraggraph.results.shortlist import Reading, Verdict
from fraggraph.spectra.compound import Compound


def explain_stored(stored: Annotation, compound: Compound, formula: Formula, settings: Settings) -> Explanation:
    """Ranks, scores and probabilities are the run's own, unless the spectrum no longer ranks as it did in the run."""
    alone = explain(compound, formula, settings)
    first, change = next(iter(stored.trees), None), next(filter(None, map(CHANGE_NOTE.match, stored.notes)), None)
    alone_then = change["formula"] if change and change["answer"] else first and first.formula
    alone_now = alone.winner and alone.winner.trees[0].formula
    if alone_now != alone_then:
        answer = first.formula if first else "none"
        note = f". Note: the run's answer was {answer}; spectra, model or version have changed since"
        return replace(alone, message=alone.message + note)
    if first is None:
        return alone
    winner, story = replace(stored, trees=(first,)), ""
    if change:
        story = f". In its experiment the feature is {first.formula} {first.adduct}; {change.string}"
    place = next((place for place, tree in enumerate(stored.trees) if tree.formula == str(formula)), None)
    if place == 0:
        return Explanation("first", f"{formula} is the first answer{story}", winner)
    if place is None:
        expected = alone.winner if alone.cause == "first" else alone.expected
        rank = f"{formula} is not among the {len(stored.trees)} reported"
        if expected and settings.link:
            story += f". The rank, score and probability of {formula} are those of the spectrum alone"
    else:
        expected, behind = _with_peaks(stored.trees[place], compound, settings), first.score - stored.trees[place].score
        rank = f"{formula} has rank {place + 1}, {behind:.1f} in score behind {first.formula}"
    if alone.cause == "first":
        return Explanation("linked", f"{rank}, though its spectrum alone puts it first{story}", winner, expected)
    if place is not None:
        return Explanation("outscored", rank + alone.parts * (alone_now == first.formula) + story, winner, expected)
    return Explanation(alone.cause, alone.message + story, winner, expected)


def _with_peaks(tree: Tree, compound: Compound, settings: Settings) -> Annotation:
    """A run stores why peaks are unexplained for its first tree only."""
    reading = Reading(tree.formula, tree.adduct, tree.ion_formula, tree.score, 0.0, tree.probability, tree.isotope)
    return annotate_verdict(compound, Verdict(readings=(reading,)), settings)
