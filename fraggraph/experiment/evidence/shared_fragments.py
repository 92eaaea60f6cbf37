"""The heavier ion of a molecule mostly breaks into the lighter one, and then as that does."""

import numpy as np

from fraggraph.experiment.arrays import Ints, binned
from fraggraph.experiment.coelution import Pairs
from fraggraph.experiment.constants import constants
from fraggraph.experiment.fitting import PairEvidence
from fraggraph.experiment.state import LinkingState

_NUMBERS = constants("shared_fragments")


def shared_fragments(state: LinkingState) -> PairEvidence:
    """Bins pairs by the share of the lighter ion's fragments that the heavier has, and by whether it has that ion."""
    similarity, mz = state.similarity, state.features.mz

    def bins(pairs: Pairs) -> Ints:
        _, share = similarity.shared_peaks(pairs.source, pairs.target, _NUMBERS.compared_peaks)
        by_share = binned(share, _NUMBERS.edges)
        heavier = np.where(mz[pairs.source] > mz[pairs.target], pairs.source, pairs.target)
        has_lighter = similarity.has_peak(heavier, np.minimum(mz[pairs.source], mz[pairs.target]))
        return np.where(by_share < 0, -1, by_share + has_lighter * (len(_NUMBERS.edges) + 1))

    return PairEvidence(bins, _NUMBERS.if_related, _NUMBERS.if_chance, needs_like_spectra=True)
