"""A feature that is two different molecules which elute together and share one charge, such as [A+B+H]+.

Its m/z also fits the formula of one larger molecule, but it breaks only into its two parts.
"""

from typing import NamedTuple

import numpy as np

from fraggraph.chem.adduct import Adduct
from fraggraph.chem.elements import valence
from fraggraph.chem.formula import Formula
from fraggraph.experiment.answers import NEGLIGIBLE, Answer, Answers
from fraggraph.experiment.arrays import Flags, Floats, Ints, likeliest, logistic, rank_within, sum_by
from fraggraph.experiment.coelution import CoelutionIndex, Queries
from fraggraph.experiment.constants import constants
from fraggraph.experiment.molecules import RelatedPair
from fraggraph.experiment.readings import IonTypes, Posterior, ReadingTable
from fraggraph.experiment.similarity import FeatureSimilarity
from fraggraph.results.shortlist import Reading

_NUMBERS = constants("mixed_dimers")
_PROTON = Adduct.parse("[M+H]+").mz(Formula())


class MixedDimers(NamedTuple):
    """An entry for each compound that may be such a dimer."""

    dimer: Ints
    # The compound whose ion is one of the dimer's two strongest fragments, and the other molecule's formula.
    monomer: Ints
    partner: list[str]
    probability: Floats

    def related_pairs(self) -> list[RelatedPair]:
        return list(map(RelatedPair, self.monomer.tolist(), self.dimer.tolist(), self.probability.tolist()))

    def hand_on(self, answers: Answers) -> None:
        """Give each dimer its monomer's molecule, with the other molecule as part of the adduct."""
        for (monomer, dimer, probability, *_), partner in zip(self.related_pairs(), self.partner, strict=True):
            answers.scale(dimer, 1 - probability)
            for answer, p in answers.of[monomer].items():
                if p > NEGLIGIBLE and not answer.isotope and not answer.salt:
                    adduct = Adduct.parse(answer.adduct.replace("M", f"M+{partner}", 1))
                    answers.add(dimer, Answer(answer.formula, adduct.name), probability * p)


def find_mixed_dimers(
    index: CoelutionIndex, table: ReadingTable, posterior: Posterior, similarity: FeatureSimilarity
) -> MixedDimers:
    """The compounds of the index that break into a co-eluting compound's ion and a second whole molecule."""
    features, types = index.features, table.types
    row, sureness = likeliest(table.compound, posterior.reading, table.compounds)
    is_free = types.auto & ~table.type_is_binding & ~table.formula_is_given & table.has_readings
    candidates = index.compounds[is_free[index.compounds]]
    # By compound: whether it is surely a known molecule with a proton or a metal.
    is_monomer = (sureness >= _NUMBERS.least_sureness) & table.has_readings
    rows = row[is_monomer]
    is_monomer[is_monomer] = table.has_ion_type[rows] & table.listed[rows] & _is_simple(types)[table.ion_type[rows]]

    position, peak = similarity.strongest_peaks(candidates, 2)
    found, monomer = _coeluting(index, candidates[position], similarity.peak_mz[peak], is_monomer)
    dimer = candidates[position[found]]
    # The partner shows as its own [M+H]+ or [M-H]-: in the dimer's spectrum, or as a feature.
    partner_mz = features.mz[dimer] - features.mz[monomer] + _PROTON * features.sign[dimer]
    in_spectrum = similarity.strongest_between(dimer, partner_mz - _NUMBERS.same_peak, partner_mz + _NUMBERS.same_peak)
    is_fragment = in_spectrum >= _NUMBERS.least_partner
    found, partner = _coeluting(index, dimer, partner_mz, is_monomer)
    is_feature = np.isin(np.arange(len(dimer)), found)

    # A dimer is far weaker than both parts. In-source fragments, which look much the same, are weaker than the whole.
    weaker_part = features.log_ratio(monomer, dimer)
    weaker_part[found] = np.minimum(weaker_part[found], features.log_ratio(partner, dimer[found]))
    log_odds = np.where(is_fragment, _NUMBERS.partner_is_fragment, _NUMBERS.partner_is_feature)
    log_odds += _NUMBERS.by_abundance * np.nan_to_num(weaker_part - _NUMBERS.even_ratio).clip(*_NUMBERS.ratio_range)
    as_listed = sum_by(table.compound, posterior.reading * table.listed, table.compounds)
    probability = logistic(log_odds + _NUMBERS.if_listed * (as_listed[dimer] > _NUMBERS.least_listed))

    # A weak bond leaves no fragment between the parts and the whole.
    heavier = np.maximum(features.mz[monomer], partner_mz) + _NUMBERS.isotope_peaks
    kept = similarity.strongest_between(dimer, heavier, features.mz[dimer]) < _NUMBERS.most_between
    formulas = [
        _partner(table.rows[whole], table.rows[part]) for whole, part in zip(row[dimer], row[monomer], strict=True)
    ]
    kept &= (is_fragment | is_feature) & np.array(list(map(bool, formulas)), bool)
    best = np.flatnonzero(kept & (rank_within(dimer, probability * kept) == 0))
    return MixedDimers(dimer[best], monomer[best], [formulas[entry] for entry in best], probability[best])


def _is_simple(types: IonTypes) -> Flags:
    """For each ion type: whether it is one whole molecule, with a proton more or less or with an alkali metal."""
    return types.plain | np.array([adduct.name in ("[M+Na]+", "[M+K]+") for adduct in types.adducts])


def _coeluting(index: CoelutionIndex, dimer: Ints, mz: Floats, is_monomer: Flags) -> tuple[Ints, Ints]:
    """The positions in ``dimer`` that elute with a monomer at the m/z that goes with them, and the nearest such."""
    pairs = index.find(Queries(np.arange(len(dimer)), dimer, dimer, mz), index.subset[dimer], index.ppm, apart=False)
    seconds = np.abs(index.features.time[pairs.target] - index.features.time[pairs.source])
    is_near = (seconds <= _NUMBERS.most_seconds) & is_monomer[pairs.target]
    pairs = pairs.take(is_near & (rank_within(pairs.tag, is_near / (1 + seconds)) == 0))
    return pairs.tag, pairs.target


def _partner(dimer: Reading, monomer: Reading) -> str:
    """The formula by which the two ions differ, if that is a second organic molecule; else nothing.

    Small ones, such as acetic acid, are ordinary losses or adducts. A dimer of one molecule is an ion type.
    """
    partner = Formula.parse(dimer.ion_formula) - Formula.parse(monomer.ion_formula)
    unsaturation = 2 + sum((valence(symbol) - 2) * count for symbol, count in partner.items())
    is_molecule = partner["C"] > 0 and min(partner.values()) > 0 and unsaturation >= 0 and unsaturation % 2 == 0
    return str(partner) if is_molecule and partner.mass >= _NUMBERS.lightest and str(partner) != monomer.formula else ""
