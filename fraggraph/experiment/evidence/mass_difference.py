"""Two ions of one molecule differ by just the mass that their relation predicts."""

import numpy as np

from fraggraph.experiment.arrays import binned
from fraggraph.experiment.constants import constants
from fraggraph.experiment.fitting import PairEvidence
from fraggraph.experiment.state import LinkingState

_NUMBERS = constants("mass_difference")


def mass_difference(state: LinkingState) -> PairEvidence:
    """Bins pairs by the error of their mass difference."""
    return PairEvidence(
        lambda pairs: binned(np.abs(pairs.error_ppm), _NUMBERS.edges), _NUMBERS.if_related, _NUMBERS.if_chance
    )
