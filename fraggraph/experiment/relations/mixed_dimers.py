"""A feature that is two different molecules which elute together and share one charge, such as [A+B+H]+.

Its m/z also fits the formula of one larger molecule, but it breaks only into its two parts, which are features too.
"""

from typing import NamedTuple

import numpy as np

from fraggraph.chem.adduct import Adduct
from fraggraph.chem.formula import Formula
from fraggraph.experiment.answers import NEGLIGIBLE, Answer, Answers
from fraggraph.experiment.arrays import Floats, Ints, likeliest, logistic, rank_within
from fraggraph.experiment.coelution import CoelutionIndex, Queries
from fraggraph.experiment.constants import constants
from fraggraph.experiment.molecules import RelatedPair
from fraggraph.experiment.readings import Posterior, ReadingTable
from fraggraph.experiment.similarity import FeatureSimilarity

_NUMBERS = constants("mixed_dimers")


class MixedDimers(NamedTuple):
    """An entry for each compound that may be such a dimer."""

    dimer: Ints
    # The compound whose ion is the dimer's strongest fragment, and the formula of the molecule that it loses.
    monomer: Ints
    partner: list[str]
    probability: Floats

    def related_pairs(self) -> list[RelatedPair]:
        return list(map(RelatedPair, self.monomer.tolist(), self.dimer.tolist(), self.probability.tolist()))

    def hand_on(self, answers: Answers) -> None:
        """Give each dimer its monomer's molecule, with the other molecule as part of the adduct."""
        for (monomer, dimer, probability, *_), partner in zip(self.related_pairs(), self.partner, strict=True):
            answers.of[dimer] = {answer: p * (1 - probability) for answer, p in answers.of[dimer].items()}
            for answer, p in answers.of[monomer].items():
                if p > NEGLIGIBLE and not answer.isotope and not answer.salt:
                    adduct = Adduct.parse(answer.adduct.replace("M", f"M+{partner}", 1))
                    answers.add(dimer, Answer(answer.formula, adduct.name), probability * p)


def find_mixed_dimers(
    index: CoelutionIndex, table: ReadingTable, posterior: Posterior, similarity: FeatureSimilarity
) -> MixedDimers:
    """The compounds of the index whose strongest fragment is one co-eluting compound, and whose loss is another."""
    features, types = index.features, table.types
    row, sureness = likeliest(table.compound, posterior.reading, table.compounds)

    def coeluting(dimer: Ints, mz: Floats) -> tuple[Ints, Ints]:
        """The positions for which a sure, intact molecule's ion elutes at this m/z, and for each the likeliest."""
        pairs = index.find(Queries(np.arange(len(dimer)), dimer, dimer, mz), index.subset[dimer], index.ppm, False)
        seconds = np.abs(features.time[pairs.target] - features.time[pairs.source])
        is_usable = (seconds <= _NUMBERS.most_seconds) & (sureness[pairs.target] >= _NUMBERS.least_sureness)
        pairs, seconds = pairs.take(is_usable), seconds[is_usable]
        ion_type = table.ion_type[row[pairs.target]]
        is_monomer = (types.multimer == 1) & (types.charge == 1) & ~types.loss & (types.default_share > 0.01)
        is_usable = is_monomer[ion_type] & table.has_ion_type[row[pairs.target]]
        pairs = pairs.take(is_usable & (rank_within(pairs.tag, is_usable / (1 + seconds)) == 0))
        return pairs.tag, pairs.target

    is_free = types.auto & ~table.type_is_binding & ~table.formula_is_given & table.has_readings
    candidates = index.compounds[is_free[index.compounds]]
    position, peak = similarity.strongest_peaks(candidates, 1)
    found, monomer = coeluting(dimer := candidates[position], similarity.peak_mz[peak])
    # The partner is looked for as its own [M+H]+ or [M-H]-.
    dimer, proton = dimer[found], Adduct.parse("[M+H]+").mz(Formula())
    found, partner = coeluting(dimer, features.mz[dimer] - features.mz[monomer] + proton * features.sign[dimer])
    dimer, monomer = dimer[found], monomer[found]

    # A dimer of one molecule is an ion type, and a weak bond leaves no fragment between the parts and the whole.
    heavier = np.maximum(features.mz[monomer], features.mz[partner])
    kept = (table.formula[row[monomer]] != table.formula[row[partner]]) & types.plain[table.ion_type[row[partner]]]
    kept &= similarity.strongest_above(dimer, heavier + _NUMBERS.isotope_peaks) < _NUMBERS.most_between
    dimer, monomer, partner = dimer[kept], monomer[kept], partner[kept]

    # A dimer is far weaker than both parts. In-source fragments, which look much the same, are weaker than the whole.
    weaker_part = np.minimum(features.log_ratio(monomer, dimer), features.log_ratio(partner, dimer))
    log_odds = _NUMBERS.log_odds + _NUMBERS.by_abundance * np.nan_to_num(weaker_part - _NUMBERS.even_ratio).clip(-2, 2)
    log_odds += _NUMBERS.both_parts * similarity.has_peak(dimer, features.mz[partner])
    log_odds += _NUMBERS.if_listed * np.array([table.rows[one].listed for one in row[dimer].tolist()], bool)
    formulas = [table.rows[one].formula for one in row[partner].tolist()]
    return MixedDimers(dimer, monomer, formulas, logistic(log_odds) * sureness[partner])
