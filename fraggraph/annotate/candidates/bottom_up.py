"""Bottom-up search: a heavy precursor's formula as the sum of a fragment's and its neutral loss's.

Each of the two is light enough to have few formulas, so this finds compositions that the prior alone would rank too
low.
"""

from functools import cache

import numpy as np

from fraggraph.annotate.evidence import Evidence
from fraggraph.annotate.fragments.frequencies import CommonFormulas
from fraggraph.annotate.model import Model
from fraggraph.chem.alphabet import HYDROGEN, Alphabet, Counts
from fraggraph.chem.decompose import decompose
from fraggraph.chem.formula import Formula

# A lighter precursor has few enough formulas for the prior to reach the true one.
ASSEMBLED_ABOVE_DA = 500.0
# How many peaks vote, how many formulas a fragment or a loss is decomposed into, and how many ions are returned.
_VOTING_PEAKS, _FORMULAS_PER_PART, _MOST_IONS = 12, 10, 100
# A fragment or loss whose composition costs more than this is too unusual to vote; see `prior.ElementProfile`.
_COST_CEILING = 11
# A common fragment or loss has this many votes, and one that only has the mass has one.
_COMMON_VOTES = 2
# A heavier fragment or loss has too many formulas for its best few to mean anything.
_HEAVIEST_PART_DA = 560.0


def assemble(evidence: Evidence, model: Model, alphabet: Alphabet, most: Counts) -> Counts:
    """The ion formulas within the precursor's tolerance that most of the strongest peaks vote for, as rows of counts.

    A peak votes for each sum of one of its own formulas and one of its loss's. ``most`` limits each element.
    """
    precursor, reach = evidence.ion_mass, evidence.precursor_tolerance * evidence.charge
    fragments, losses = model.frequencies.common_fragments[evidence.polarity], model.frequencies.common_losses
    bounds, costs = (np.zeros_like(most), most), model.prior.profiles[0].costs(precursor / 2, alphabet)

    def formulas_of(mass: float, tolerance: float, common: CommonFormulas) -> tuple[Counts, Counts]:
        """The formulas of a fragment or a loss, the common ones first, and each one's number of votes."""
        known = [_counts(formula, alphabet.symbols) for formula in common.formulas[common.near(mass, tolerance)]]
        found, _ = decompose(
            mass,
            tolerance,
            alphabet,
            bounds,
            closed_shell=False,
            costs=costs,
            limit=_FORMULAS_PER_PART,
            ceiling=_COST_CEILING,
        )
        return np.vstack([*known, found]), np.repeat([_COMMON_VOTES, 1], [len(known), len(found)])

    # The loss of a singly charged fragment takes the further charges along.
    protons = np.zeros_like(most)
    protons[HYDROGEN] = (evidence.charge - 1) * (1 if evidence.polarity == "positive" else -1)
    splitting = np.flatnonzero(np.maximum(evidence.mass, precursor - evidence.mass) < _HEAVIEST_PART_DA)
    votes, weights = [np.zeros((0, len(most)), np.int64)], [np.zeros(0, np.int64)]
    for peak in splitting[np.argsort(-evidence.intensity[splitting], kind="stable")[:_VOTING_PEAKS]]:
        mass, tolerance = evidence.mass[peak], evidence.tolerance[peak] / 2
        fragment, as_fragment = formulas_of(mass, tolerance, fragments)
        loss, as_loss = formulas_of(
            precursor - protons @ alphabet.mass - mass, tolerance + evidence.precursor_sigma, losses
        )
        ions = (fragment[:, None] + loss + protons).reshape(-1, len(most))
        weight = (as_fragment[:, None] * as_loss).ravel()
        rows = np.flatnonzero(np.abs(ions @ alphabet.mass - precursor) <= reach)
        rows = rows[np.argsort(-weight[rows], kind="stable")]
        # A peak votes for an ion once, with its best pair.
        rows = rows[np.unique(ions[rows] @ alphabet.identities, return_index=True)[1]]
        votes.append(ions[rows])
        weights.append(weight[rows])
    ions = np.concatenate(votes)
    _, first, ion = np.unique(ions @ alphabet.identities, return_index=True, return_inverse=True)
    total = np.bincount(ion, np.concatenate(weights))
    return ions[first[np.lexsort((first, -total))[:_MOST_IONS]]]


@cache
def _counts(formula: str, symbols: tuple[str, ...]) -> list[int]:
    atoms = Formula.parse(formula)
    return [atoms[symbol] for symbol in symbols]
