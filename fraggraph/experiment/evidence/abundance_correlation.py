"""The ions of one molecule rise and fall together from run to run."""

from fraggraph.experiment.arrays import Ints, binned
from fraggraph.experiment.coelution import Pairs
from fraggraph.experiment.constants import constants
from fraggraph.experiment.fitting import PairEvidence
from fraggraph.experiment.state import LinkingState

_NUMBERS = constants("abundance_correlation")


def abundance_correlation(state: LinkingState) -> PairEvidence:
    """Bins pairs by the correlation of their abundances across the runs of a feature table."""

    def bins(pairs: Pairs) -> Ints:
        return binned(state.similarity.correlation(pairs.source, pairs.target), _NUMBERS.edges)

    return PairEvidence(bins, _NUMBERS.if_related, _NUMBERS.if_chance, same_for_all_relations=True)
