"""The kinds of evidence. Each is a file of this folder with one public function, which has the file's name.

The function takes the ``LinkingState``. For evidence on readings it returns a ``Term``, the log odds that each reading
gains. For evidence on pairs of features it returns a ``PairEvidence``, whose log odds are fitted to the experiment.
Its numbers are in ``constants.toml``, under the same name. Only the two lists below name the kinds.
"""

from collections.abc import Callable
from enum import Enum, auto
from importlib import import_module
from typing import Any

from fraggraph.experiment.fitting import PairEvidence
from fraggraph.experiment.state import LinkingState


class Step(Enum):
    """The points of linking at which evidence on readings is taken. Each knows all that the earlier ones do."""

    # Only the spectra have been ranked.
    RANKED = auto()
    # The ion types have a prior, and the repeats are known.
    REPEATS_FOUND = auto()
    # The families' rates are final. They are inferred once more with this evidence.
    FAMILIES_FITTED = auto()


# Within a step, each sees the probabilities that those before it have left.
ON_READINGS = {
    "mass_calibration": Step.RANKED,
    "salt_series": Step.RANKED,
    "repeated_spectra": Step.REPEATS_FOUND,
    "neighbors": Step.FAMILIES_FITTED,
    "same_formula": Step.FAMILIES_FITTED,
    "series": Step.FAMILIES_FITTED,
    "none_of_these": Step.FAMILIES_FITTED,
}
ON_PAIRS = [
    "mass_difference",
    "abundance_correlation",
    "shared_fragments",
]


def add_terms(state: LinkingState, step: Step) -> None:
    """Add the term of each kind of evidence on readings that is taken at this step."""
    for name, taken_at in ON_READINGS.items():
        if taken_at is step:
            state.add_term(name, _function(name)(state))


def pair_evidence(state: LinkingState) -> dict[str, PairEvidence]:
    """Each kind of evidence on pairs, by name."""
    return {name: _function(name)(state) for name in ON_PAIRS}


def _function(name: str) -> Callable[[LinkingState], Any]:
    function: Callable[[LinkingState], Any] = getattr(import_module(f"{__name__}.{name}"), name)
    return function
