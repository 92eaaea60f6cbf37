"""Sure compounds support unsure ones with like spectra: by the step between their formulas, and by shared fragments.

Two wrong formulas can differ by CH2 as well as two right ones. So support flows only from a surer compound to a less
sure one, and never makes it as sure as its supporter: a series is no surer than its surest member.
"""

import numpy as np

from fraggraph.chem.alphabet import formula_key
from fraggraph.experiment.arrays import Floats, Ints, likeliest, logit, look_up, matches, max_by, sum_by
from fraggraph.experiment.constants import constants
from fraggraph.experiment.network import HOMOLOGUE_KEYS, STEP_KEYS, SpectralNetwork, spectral_network
from fraggraph.experiment.state import LinkingState, Support, Term

_NUMBERS = constants("neighbors")


def neighbors(state: LinkingState) -> Term:
    """The log odds that each reading gains from the sure compounds whose spectra are like its own."""
    table, families = state.table, state.families
    charge = table.types.charge[state.posterior.ion_type.argmax(axis=1)]
    compounds = state.family_model.index.compounds
    network = spectral_network(state.features, state.similarity, compounds, charge, state.pair_ppm)
    # The ions of one molecule have like spectra too, but their family counts that already.
    related = state.family_model.related_pairs(families)
    network = network.without([(pair.source, pair.target) for pair in related if pair.is_possible])

    propagation = _Propagation(state, network, table.under_ion_types(families.given, families.in_any_role))
    log_odds, by_edge = propagation.run()
    by_edge = by_edge * (by_edge >= _NUMBERS.least_named)
    order = np.lexsort((-by_edge.round(6), network.compound))
    supporting = network.take(order[by_edge[order] > 0])
    support = Support("neighbors", supporting.compound, supporting.neighbor)
    return Term(log_odds, support=support, neighbors=network.take(order))


class _Propagation:
    """Passes support along the network's edges.

    A *row* is a likely reading, an *ion* is one of a compound's likely ion formulas, and a *comparison* is an edge of
    the network with one ion of its compound. That ion is compared with the neighbor's likeliest.
    """

    def __init__(self, state: LinkingState, network: SpectralNetwork, probability: Floats) -> None:
        table = self._table = state.table
        self._shortlists, self._network = state.shortlists, network
        # For each row: its place in the table, its compound, its probability without support, and its ion.
        self._rows = rows = np.flatnonzero((probability > _NUMBERS.least_probability) & table.has_ion_type)
        self._compound, self._start = table.compound[rows], probability[rows]
        keys = self._compound * len(table.ions) + table.ion[rows]
        _, first, self._ion = np.unique(keys, return_index=True, return_inverse=True)
        # For each ion: its compound, its probability without support, its formula's key, its greedy tree, and
        # whether that explains a peak.
        self._ions = len(first)
        self._ion_compound, self._ion_start = self._compound[first], sum_by(self._ion, self._start, self._ions)
        self._ion_key = np.array(list(map(formula_key, table.ion_formulas(rows[first]))), np.int64)
        self._ion_tree = [table.rows[row].tree for row in rows[first].tolist()]
        self._ion_explains = table.explains_a_peak[rows[first]]
        # For each row: its share of its ion's probability.
        self._within_ion = self._start / self._ion_start[self._ion]
        # For each comparison: its edge, its ion, and the neighbor.
        self._edge, self._compared = matches(self._ion_compound, network.compound)
        self._neighbor = network.neighbor[self._edge]
        # For each compound: the probability that none of its rows is right.
        self._rest = np.maximum(1 - sum_by(self._compound, self._start, table.compounds), 1e-9)

    def run(self) -> tuple[Floats, Floats]:
        """The log odds for each row of the table, and what each edge gave to the ion that ends up first."""
        network, edge, compared, compounds = self._network, self._edge, self._compared, self._table.compounds
        probability = self._start
        for round_ in range(_NUMBERS.rounds):
            best_ion, sureness = self._likeliest_ions(probability)
            edge_weight = network.similarity * sureness[network.neighbor]
            edge_weight *= sureness[network.neighbor] >= _NUMBERS.supporter_probability
            # Like spectra say nothing of a formula that explains none of their peaks.
            edge_weight *= self._ion_explains[best_ion[network.neighbor]]
            step = self._ion_key[best_ion[self._neighbor]] - self._ion_key[compared]
            in_series = network.fits_step[edge] & np.isin(step, STEP_KEYS)
            # A neighbor whose mass fits a step, but whose formula does not, dilutes those whose formulas do.
            total = sum_by(network.compound, edge_weight * network.fits_step, compounds)
            total = np.maximum(total, _NUMBERS.weight_for_full_step)[network.compound[edge]]
            if round_ == 0:
                shared = self._shared_fragments(edge_weight, best_ion)
            support = _NUMBERS.common_step * edge_weight[edge] * in_series / total + _NUMBERS.shared_fragments * shared
            from_homologue = edge_weight[edge] * (in_series & np.isin(step, HOMOLOGUE_KEYS)) / total
            for_ion, for_adduct = self._for_ions(support, sureness), self._for_adducts(from_homologue, probability)
            # Support for an adduct only moves probability among the readings of one ion.
            moved = np.log(sum_by(self._ion, self._within_ion * np.exp(for_adduct), self._ions))
            log_odds = for_ion[self._ion] + for_adduct - moved[self._ion]
            probability = self._start * np.exp(log_odds)
            probability /= (self._rest + sum_by(self._compound, probability, compounds))[self._compound]
        is_first = compared == self._likeliest_ions(probability)[0][network.compound[edge]]
        by_edge = sum_by(edge, support * is_first, len(network.compound))
        return sum_by(self._rows, log_odds, len(self._table.rows)), by_edge

    def _likeliest_ions(self, probability: Floats) -> tuple[Ints, Floats]:
        """Each compound's likeliest ion, and its probability."""
        return likeliest(self._ion_compound, sum_by(self._ion, probability, self._ions), self._table.compounds)

    def _for_ions(self, support: Floats, sureness: Floats) -> Floats:
        """The log odds of each ion from its comparisons' support, cut where it would pass its surest supporter."""
        ceiling = max_by(self._compared, _NUMBERS.ceiling * sureness[self._neighbor] * (support > 0), self._ions)
        ceiling = np.maximum(ceiling, self._ion_start).clip(max=1 - 1e-9)
        raised = self._ion_start * np.exp(sum_by(self._compared, support, self._ions))
        others = (self._rest + sum_by(self._ion_compound, raised, self._table.compounds))[self._ion_compound] - raised
        highest = ceiling / (1 - ceiling) * np.maximum(others, 1e-9)
        return np.log(np.minimum(raised, highest) / self._ion_start).clip(min=0)

    def _for_adducts(self, from_homologue: Floats, probability: Floats) -> Floats:
        """The log odds of each row from homologues that have its ion type, cut where it would pass them."""
        table, types, ion = self._table, len(self._table.types), self._ion
        best_row, sureness = likeliest(self._compound, probability, table.compounds)
        their_type, sureness = table.ion_type[self._rows[best_row[self._neighbor]]], sureness[self._neighbor]
        # That they lost water, homologues would all guess from their like formulas. So that is no support.
        support = from_homologue * (~table.types.loss[their_type] & (sureness >= _NUMBERS.supporter_probability))
        keys, key = np.unique(self._compared * types + their_type, return_inverse=True)
        by_row = look_up(keys, sum_by(key, support, len(keys)), ion * types + table.ion_type[self._rows])
        ceiling = max_by(self._compared, _NUMBERS.ceiling * sureness * (support > 0), self._ions)
        return np.minimum(_NUMBERS.same_adduct * by_row, (logit(ceiling[ion]) - logit(self._within_ion)).clip(min=0))

    def _shared_fragments(self, edge_weight: Floats, best_ion: Ints) -> Floats:
        """For each comparison, from 0 to 1: the fragments and losses that the two ions' trees share.

        They are counted against the most that any ion of the compound shares, and weighted by the edge.
        """
        edge, compounds = self._edge, self._table.compounds
        # A compound with one likely ion has nothing to choose.
        has_rivals = np.bincount(self._ion_compound, minlength=compounds)[self._ion_compound[self._compared]] > 1
        needed = np.flatnonzero((edge_weight[edge] > 0) & has_rivals)
        ions, theirs = self._compared[needed].tolist(), best_ion[self._neighbor[needed]].tolist()
        known = {ion: self._fragments_and_losses(ion) for ion in {*ions, *theirs}}
        shared = np.zeros(len(edge))
        shared[needed] = [
            sum(min(known[one][key], known[other][key]) for key in known[one].keys() & known[other].keys())
            for one, other in zip(ions, theirs, strict=True)
        ]
        total = np.maximum(sum_by(self._network.compound, edge_weight, compounds), 1)[self._network.compound]
        return shared / (max_by(edge, shared, len(edge_weight))[edge] + 1) * (edge_weight / total)[edge]

    def _fragments_and_losses(self, ion: int) -> dict[int, float]:
        """The probabilities of the fragments of an ion's greedy tree, by their formulas' keys and by their losses'."""
        shortlist, tree = self._shortlists[self._ion_compound[ion]], self._ion_tree[ion]
        if tree < 0 or shortlist.fragments is None or shortlist.fragment_probability is None:
            return {}
        peaks = np.flatnonzero(shortlist.fragments[tree])
        keys, probability = shortlist.fragments[tree, peaks], shortlist.fragment_probability[tree, peaks].tolist()
        return dict(zip([*keys.tolist(), *(keys - self._ion_key[ion]).tolist()], probability * 2, strict=True))
