"""Why an answer is doubtful, in plain words: where the probability went that it lacks."""

from fraggraph.experiment.answers import Answer, Answers
from fraggraph.experiment.constants import constants
from fraggraph.results.names import DOUBT_NOTE
from fraggraph.results.numbers import floored
from fraggraph.results.shortlist import Shortlist

_NUMBERS = constants("doubts")


def doubt_note(answers: Answers, compound: int, shortlist: Shortlist) -> str | None:
    """For a compound that has answers: the main causes of doubt in its first, the largest first. None if it is sure."""
    first, total = answers.best(compound)[0], answers.total(compound)
    probability = {answer: p / total for answer, p in answers.of[compound].items()}
    if floored(own := probability.pop(first)) >= _NUMBERS.sure:
        return None
    ion = answers.reading(compound, first).ion_formula
    twins = {answer: p for answer, p in probability.items() if answers.reading(compound, answer).ion_formula == ion}
    others = {answer: p for answer, p in probability.items() if answer not in twins}
    causes = {_nothing_fits(shortlist): 1 - own - sum(probability.values())}
    for called, rivals in (("a rival adduct", twins), ("a rival formula", others)):
        if rivals:
            rival = max(rivals, key=rivals.__getitem__)
            causes[f"{called}, {_described(rival)} at {rivals[rival]:.2f}"] = sum(rivals.values())
    main = [cause for cause, share in causes.items() if share >= _NUMBERS.least_share * (1 - own)]
    return DOUBT_NOTE + ", and ".join(sorted(main, key=lambda cause: -causes[cause]))


def _described(answer: Answer) -> str:
    if answer.salt:
        return f"the {answer.salt} cluster {answer.formula}"
    return f"{answer.formula} as {answer.adduct}" + f" M+{answer.isotope}" * (answer.isotope > 0)


def _nothing_fits(shortlist: Shortlist) -> str:
    """Why "none of these" may be right: the spectrum has too little to go by, or it has enough and is not explained."""
    peaks = len(shortlist.peaks or ())
    if peaks < _NUMBERS.few_fragments:
        return f"too few fragments ({peaks}) to confirm a formula"
    return "nothing fits well enough to rule out a chance match"
