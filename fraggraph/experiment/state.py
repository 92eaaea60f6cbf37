"""What is known of an experiment while it is being linked. A kind of evidence reads this, and returns a ``Term``."""

from collections.abc import Mapping, Sequence
from typing import Any, NamedTuple

import numpy as np

from fraggraph.annotate.settings import Settings
from fraggraph.experiment.arrays import Floats, Ints
from fraggraph.experiment.coelution import pair_tolerance
from fraggraph.experiment.families import FamilyModel, FamilyPosterior
from fraggraph.experiment.features import gather_features
from fraggraph.experiment.network import SpectralNetwork
from fraggraph.experiment.priors import IonTypePrior
from fraggraph.experiment.readings import Posterior, ReadingTable
from fraggraph.experiment.relations.mixed_dimers import MixedDimers
from fraggraph.experiment.relations.repeats import Repeats
from fraggraph.experiment.similarity import FeatureSimilarity
from fraggraph.results.shortlist import Shortlist


class Support(NamedTuple):
    """The other compounds that a term rests on, for the notes to name. The strongest come first."""

    # What a note calls them.
    called: str
    # An entry for each compound and each of its supporters.
    compound: Ints
    supporter: Ints
    # Where given, a supporter is named only if this formula, a position in the table's `formulas`, comes first.
    formula: Ints | None = None


class Term(NamedTuple):
    """What one kind of evidence says."""

    # For each row of the reading table: what is added to its log odds.
    log_odds: Floats
    # What was learned of the experiment. It goes into `run.json` under the term's name.
    learned: Any = None
    support: Support | None = None
    # The compounds to report as each one's neighbors, in that order.
    neighbors: SpectralNetwork | None = None


class LinkingState:
    """The experiment's features and readings, the terms so far, and the probabilities that follow from those."""

    # From `Step.REPEATS_FOUND` on.
    prior: IonTypePrior
    repeats: Repeats
    dimers: MixedDimers
    # From `Step.FAMILIES_FITTED` on.
    family_model: FamilyModel
    families: FamilyPosterior

    def __init__(self, shortlists: Sequence[Shortlist], settings: Settings, tables: Mapping[str, str]) -> None:
        self.shortlists, self.settings = shortlists, settings
        self.compounds = [shortlist.compound for shortlist in shortlists]
        self.features = gather_features(shortlists, tables)
        self.table = ReadingTable(shortlists, settings, self.features.sign)
        self.similarity = FeatureSimilarity(self.features, shortlists)
        # For each compound: the kind of instrument that the ranking assumed, if any.
        chosen = settings.instrument
        self.instruments = [one.instrument if chosen == "auto" else chosen for one in self.compounds]
        # How far the difference of two precursors may be off.
        self.pair_ppm = max(map(pair_tolerance, set(self.instruments)))
        # For each compound: whether it is a background ion. Only linking finds them.
        self.is_background = np.zeros(len(shortlists), bool)
        self.terms: dict[str, Term] = {}
        self._ion_type_prior: Floats | None = None
        self._posterior: Posterior | None = None

    @property
    def posterior(self) -> Posterior:
        """The readings' probabilities from the sum of their ranking's score, the ion types' prior and all terms."""
        if self._posterior is None:
            log_odds = sum((term.log_odds for term in self.terms.values()), 0.0)
            self._posterior = self.table.posterior(log_odds, self._ion_type_prior)
        return self._posterior

    def add_term(self, name: str, term: Term) -> None:
        self.terms[name], self._posterior = term, None

    def set_prior(self, prior: IonTypePrior) -> None:
        """Use this prior of the ion types in place of the ranking's."""
        self.prior, self._ion_type_prior, self._posterior = prior, prior.with_stated, None
