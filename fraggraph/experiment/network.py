"""The network of compounds with like spectra, and the common steps between related formulas."""

from collections.abc import Sequence
from dataclasses import dataclass
from itertools import product

import numpy as np

from fraggraph.annotate.settings import PPM_FLOOR_MZ
from fraggraph.chem.alphabet import formula_key
from fraggraph.chem.formula import Formula
from fraggraph.experiment.arrays import Flags, Floats, Ints, matches, rank_within, sum_by
from fraggraph.experiment.constants import constants
from fraggraph.experiment.features import MZ_SPAN, Features
from fraggraph.experiment.similarity import FeatureSimilarity

_NUMBERS = constants("network")
# So many pairs are compared at a time, to save memory.
_CHUNK = 50_000
# Fragments and losses of positive and of negative ions lie on one axis, each in a span of its own.
_AXIS = 4 * MZ_SPAN
# Homologues differ in a chain's length and double bonds, or by a repeating unit; other relatives by one group.
_CHAINS = [
    Formula({"C": carbons, "H": 2 * (carbons - bonds)})
    for carbons, bonds in product(range(_NUMBERS.longest_chain_step + 1), _NUMBERS.double_bond_steps.tolist())
]
_UNITS = ("C2H4O", "C3H6O", "CF2", "C2F4", "C3F6", "C4F8", "C2H6OSi")
_GROUPS = ("O", "O2", "H2O", "C2H2O", "CO2", "CH2O", "C6H10O5", "C6H10O4", "C5H8O4", "C6H8O6", "SO3", "HPO3")
_HOMOLOGUES = [step * sign for step in (*_CHAINS, *map(Formula.parse, _UNITS)) for sign in (1, -1) if step]
_STEPS = [Formula(), *_HOMOLOGUES, *(Formula.parse(group) * sign for group in _GROUPS for sign in (1, -1))]
_STEP_MASSES = np.sort([step.mass for step in _STEPS])
HOMOLOGUE_KEYS, STEP_KEYS = (np.array(list(map(formula_key, steps)), np.int64) for steps in (_HOMOLOGUES, _STEPS))


@dataclass(frozen=True, eq=False)
class SpectralNetwork:
    """An entry, or edge, for each compound and each of its neighbors, compound after compound."""

    compound: Ints
    neighbor: Ints
    # The cosine of their fragments and losses.
    similarity: Floats
    # Whether the two m/z differ by the mass of a common step.
    fits_step: Flags

    def without(self, pairs: Sequence[tuple[int, int]]) -> "SpectralNetwork":
        """The network less these pairs of compounds, in both directions."""
        one, other = np.array(pairs, np.int64).reshape(-1, 2).T
        return self.take(~np.isin(self.compound << 32 | self.neighbor, np.append(one << 32 | other, other << 32 | one)))

    def take(self, edges: Ints | Flags) -> "SpectralNetwork":
        return SpectralNetwork(*(column[edges] for column in vars(self).values()))


def spectral_network(
    features: Features, similarity: FeatureSimilarity, compounds: Ints, charge: Ints, ppm: float
) -> SpectralNetwork:
    """Among these compounds, each one's most alike others, best first. ``charge`` is for every compound."""
    vectors = _SpectrumVectors(features, similarity, compounds)
    one, other = vectors.likely_pairs(features.mz)
    compound, neighbor, cosine = np.append(one, other), np.append(other, one), np.tile(vectors.cosine(one, other), 2)
    difference = (features.mz[neighbor] - features.mz[compound]) * charge[compound]
    tolerance = ppm * 1e-6 * np.maximum(features.mz[compound], PPM_FLOOR_MZ)
    below, above = (np.searchsorted(_STEP_MASSES, difference + sign * tolerance) for sign in (-1, 1))
    fits_step = above > below
    rank = rank_within(compound, cosine.round(6) + _NUMBERS.step_preference * fits_step)
    kept = (cosine >= _NUMBERS.least_similarity) & (rank < _NUMBERS.most_neighbors)
    order = np.flatnonzero(kept)[np.lexsort((-cosine[kept].round(6), compound[kept]))]
    return SpectralNetwork(compound[order], neighbor[order], cosine[order], fits_step[order])


class _SpectrumVectors:
    """The strongest fragments of each compound and their losses, as a unit vector in which rare ones count more."""

    def __init__(self, features: Features, similarity: FeatureSimilarity, compounds: Ints) -> None:
        position, peak = similarity.strongest_peaks(compounds, _NUMBERS.strongest_peaks)
        compound, mz = compounds[position], np.minimum(similarity.peak_mz[peak], MZ_SPAN / 2)
        is_negative = np.tile(features.sign[compound] < 0, 2)
        mass = np.append(mz, np.abs(features.mz[compound] - mz) + MZ_SPAN) + 2 * MZ_SPAN * is_negative
        compound, height = np.tile(compound, 2), np.tile(similarity.peak_intensity[peak] ** _NUMBERS.intensity_power, 2)
        order = np.lexsort((mass, compound))
        # For each fragment and each loss, by compound and mass.
        self.compound, self.mass = compound[order], mass[order]
        every, tolerance = np.sort(mass), _NUMBERS.tolerance
        uses = np.searchsorted(every, self.mass + tolerance) - np.searchsorted(every, self.mass - tolerance)
        weight = height[order] * np.sqrt(np.log1p(len(compounds) / uses))
        self.weight = weight / np.sqrt(sum_by(self.compound, weight**2, features.compounds))[self.compound]

    def likely_pairs(self, precursor_mz: Floats) -> tuple[Ints, Ints]:
        """The pairs of compounds that are worth a full comparison, each once, by a rough cosine of binned masses."""
        mass_bin = np.round(self.mass / (_NUMBERS.bin_width * _NUMBERS.tolerance))
        order, keys, products = np.lexsort((precursor_mz[self.compound], mass_bin)), [], []
        for step in range(1, _NUMBERS.next_in_mz + 1):
            one, other = order[:-step], order[step:]
            shared = (mass_bin[one] == mass_bin[other]) & (self.compound[one] != self.compound[other])
            keys.append(self.compound[one[shared]] << 32 | self.compound[other[shared]])
            products.append(self.weight[one[shared]] * self.weight[other[shared]])
        pairs, pair = np.unique(np.concatenate(keys), return_inverse=True)
        rough, (one, other) = sum_by(pair, np.concatenate(products), len(pairs)).round(9), np.divmod(pairs, 1 << 32)
        kept = np.minimum(rank_within(one, rough), rank_within(other, rough)) < _NUMBERS.most_neighbors
        return one[kept], other[kept]

    def cosine(self, one: Ints, other: Ints) -> Floats:
        """For each pair of compounds."""
        keys, cosines = np.append(self.compound * _AXIS + self.mass, np.inf), [np.zeros(0)]
        for start in range(0, len(one), _CHUNK):
            chunk = one[start : start + _CHUNK]
            pair, entry = matches(self.compound, chunk)
            wanted = other[start + pair] * _AXIS + self.mass[entry]
            match = np.searchsorted(keys, wanted - _NUMBERS.tolerance)
            found = keys[match] <= wanted + _NUMBERS.tolerance
            cosines.append(sum_by(pair[found], self.weight[entry[found]] * self.weight[match[found]], len(chunk)))
        return np.minimum(np.concatenate(cosines), 1)
