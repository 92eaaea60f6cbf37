"""A feature that is a strong peak of a co-eluting compound's MS/MS, with a formula that fits into that compound's."""

from collections import defaultdict
from collections.abc import Mapping

import numpy as np

from fraggraph.chem.adduct import Adduct
from fraggraph.chem.formula import Formula
from fraggraph.experiment.answers import NEGLIGIBLE, Answer, Answers
from fraggraph.experiment.arrays import Floats, Ints, binned, sum_by
from fraggraph.experiment.coelution import CoelutionIndex, Pairs, Queries
from fraggraph.experiment.constants import constants
from fraggraph.experiment.fitting import PairEvidence, PairModel, relations_by_subset
from fraggraph.experiment.molecules import RelatedPair, worth_relating
from fraggraph.experiment.priors import IonTypePrior
from fraggraph.experiment.readings import Posterior, ReadingTable
from fraggraph.experiment.relations.derived import DerivedPairs, for_targets, in_both_subsets
from fraggraph.experiment.similarity import FeatureSimilarity

_NUMBERS = constants("in_source_fragments")
# These losses are ion types of their own.
_COMMON_LOSSES = np.array([Formula.parse(loss).mass for loss in ("H2O", "NH3", "H4O2")])


class InSourceFragmentPairs(DerivedPairs):
    """Each compound, with the co-eluting features that lie at the m/z of a strong peak of its MS/MS."""

    def __init__(
        self,
        index: CoelutionIndex,
        table: ReadingTable,
        similarity: FeatureSimilarity,
        posterior: Posterior,
        prior: IonTypePrior,
        evidence: Mapping[str, PairEvidence],
        adduct_model: PairModel,
    ) -> None:
        self._table, self._features = table, index.features
        # A list of adducts in the settings rules out every other way to arise.
        queries = self._queries(similarity, index.compounds if table.types.auto else index.compounds[:0])
        from_spectrum = _spectrum_likelihood(table, posterior, prior)

        def yield_bins(pairs: Pairs) -> Ints:
            return binned(index.features.log_ratio(pairs.target, pairs.source), _NUMBERS.edges)

        relations = relations_by_subset(_NUMBERS.rates)
        by_yield = PairEvidence(yield_bins, _NUMBERS.if_related, _NUMBERS.if_chance, directed=True)
        self.model = PairModel(
            index,
            relations,
            queries,
            lambda pairs: for_targets(pairs, from_spectrum),
            {**evidence, "fragment_yield": by_yield},
            adduct_model=adduct_model,
            tolerance=_NUMBERS.tolerance,
        )
        self.pairs = self.model.pairs
        self.likelihood = for_targets(self.pairs, from_spectrum) * self._is_subformula(posterior)
        self.opportunities = np.sum([np.bincount(one.relation, minlength=len(relations.subset)) for one in queries], 0)
        self.model.fit(self.likelihood, 1.0, self.opportunities)

    def target_types(self, posterior: Posterior, prior: IonTypePrior) -> Floats:
        # A fragment has no ion type, so it does not bear out the one that its file states.
        return prior.shares

    def related_pairs(self, probability: Floats) -> list[RelatedPair]:
        # A table row has no spectrum that could say which fragment it is.
        has_msms = self.pairs.target < self._table.compounds
        return [related for _, related in worth_relating(self.pairs, probability * has_msms)]

    def hand_on(self, answers: Answers, probability: Floats, posterior: Posterior) -> None:
        """Give each fragment its parent's molecule, with the loss that leads to the fragment's own ion."""
        types = self._table.types
        # The heaviest first, since a fragment may have fragments.
        for pair in answers.worth_handing_on(self.pairs, probability, by=-self._features.mz[self.pairs.target]):
            parent, fragment = int(self.pairs.source[pair]), int(self.pairs.target[pair])
            ions = self._singly_charged_ions(fragment, posterior)
            for answer, p in list(answers.of[parent].items()):
                if p * probability[pair] <= NEGLIGIBLE or answer.isotope or answer.salt:
                    continue
                molecule, adduct = Formula.parse(answer.formula), Adduct.parse(answer.adduct)
                losses = [(loss, q) for ion, q in ions if (loss := _as_loss(molecule, adduct, ion))]
                total = sum(q for _, q in losses) + _NUMBERS.unranked_ion * posterior.none[fragment] + 1e-9
                for loss, q in losses:
                    name = types.adducts[types.index[loss]].name if loss in types.index else loss.name
                    answers.add(fragment, Answer(answer.formula, name), probability[pair] * p * q / total)

    def _queries(self, similarity: FeatureSimilarity, parents: Ints) -> list[Queries]:
        """For the strongest peaks of each parent's MS/MS. Their case is their bin of intensity."""
        position, peak = similarity.strongest_peaks(parents, _NUMBERS.strongest_peaks)
        source, mz = parents[position], similarity.peak_mz[peak]
        loss = self._features.mz[source] - mz
        is_common = np.abs(loss[:, None] - _COMMON_LOSSES).min(axis=1) <= _NUMBERS.common_loss_tolerance
        kept = (loss > _NUMBERS.least_loss) & ~is_common
        case = np.searchsorted(_NUMBERS.intensity_edges, similarity.peak_intensity[peak])
        queries = Queries(peak[kept], source[kept], case[kept], mz[kept])
        return in_both_subsets(self._features, queries, len(_NUMBERS.intensity_edges) + 1)

    def _is_subformula(self, posterior: Posterior) -> Floats:
        """For each pair: the probability that the target's ion fits into the source's; 1 for a table row."""
        has_msms = self.pairs.target < self._table.compounds
        both = self.pairs.take(has_msms)
        ions = _likely_ions(self._table, posterior, np.append(both.source, both.target))
        probability = np.ones(len(has_msms))
        probability[has_msms] = [
            sum(p * q for whole, p in ions[parent] for part, q in ions[fragment] if whole.contains(part))
            for parent, fragment in zip(both.source.tolist(), both.target.tolist(), strict=True)
        ]
        return probability

    def _singly_charged_ions(self, compound: int, posterior: Posterior) -> list[tuple[Formula, float]]:
        """The compound's ions of charge 1, with their probabilities as monoisotopic peaks."""
        table, ions = self._table, defaultdict[str, float](float)
        for row in table.rows_of(compound):
            if posterior.reading[row] > NEGLIGIBLE and table.types.charge[table.ion_type[row]] == 1:
                ions[table.rows[row].ion_formula] += posterior.reading[row] * table.has_ion_type[row]
        return [(Formula.parse(ion), probability) for ion, probability in ions.items()]


def _spectrum_likelihood(table: ReadingTable, posterior: Posterior, prior: IonTypePrior) -> Floats:
    """For each compound: the likelihood ratio of its being a fragment, from its own spectrum and its file.

    It is low for a spectrum that is surely an intact molecule's [M+H]+ or [M-H]-, and for a trusted stated adduct.
    """
    other, expected = (1 - values @ table.types.plain for values in (posterior.ion_type, posterior.prior))
    ratio = np.sqrt(other.clip(0) / np.maximum(expected, _NUMBERS.least_expected_other) + _NUMBERS.spectrum_floor)
    return (1 - prior.trust) * ~table.formula_is_given * ratio.clip(max=_NUMBERS.spectrum_most)


def _likely_ions(table: ReadingTable, posterior: Posterior, compounds: Ints) -> dict[int, list[tuple[Formula, float]]]:
    """For each of the compounds: its likely ion formulas, with their probabilities."""
    rows = np.flatnonzero(np.isin(table.compound, compounds) & table.has_ion_type)
    keys, key = np.unique(table.compound[rows] * len(table.ions) + table.ion[rows], return_inverse=True)
    probability = sum_by(key, posterior.reading[rows], len(keys))
    is_likely = probability > _NUMBERS.least_probability
    ions: dict[int, list[tuple[Formula, float]]] = {compound: [] for compound in compounds.tolist()}
    for one, p in zip(keys[is_likely].tolist(), probability[is_likely].tolist(), strict=True):
        compound, ion = divmod(one, len(table.ions))
        ions[compound].append((Formula.parse(table.ions[ion]), p))
    return ions


def _as_loss(molecule: Formula, parent: Adduct, ion: Formula) -> Adduct | None:
    """How a singly charged fragment of the parent's ion arises from the molecule, such as [M+H-C6H10O5]+."""
    sign = "+" if parent.charge > 0 else "-"
    metals = [f"[M+{metal}{'' if sign == '+' else '-2H'}]{sign}" for metal in ("Na", "K", "Li") if ion[metal]]
    for start in (*map(Adduct.parse, (f"[M{sign}H]{sign}", *metals)), parent):
        if abs(start.charge) == 1 and start.ion(molecule).contains(ion):
            loss = start.ion(molecule) - ion
            return Adduct.parse(f"{start.name[:-2]}-{loss}]{sign}") if loss else start
    return None
