"""Isotope patterns at nominal resolution: peaks of one nominal mass are merged."""

from functools import lru_cache

import numpy as np
from numpy.typing import NDArray

from fraggraph.chem.alphabet import Alphabet, Counts
from fraggraph.chem.elements import ISOTOPES, MASS
from fraggraph.jit import compiled, inner

CARBON_13 = 1.0033548  # Da above carbon-12
PATTERN_PEAKS = 5  # M to M+4
# B, Fe and Se have isotopes below their most abundant one, which add to the peaks above it. So patterns are computed
# with this many nominal masses to spare on either side.
_BELOW = 6
_WIDTH = 2 * _BELOW + PATTERN_PEAKS


def isotope_patterns(formulas: Counts, alphabet: Alphabet) -> tuple[NDArray[np.float64], NDArray[np.float64]]:
    """Each peak's mass above the monoisotopic one in Da, and its intensity relative to it.

    Both have a row for each formula, and a column for each of M to M+4.
    """
    atoms, below = _atoms(alphabet)
    # Without an element that has lighter isotopes, nothing comes down from beyond M+4.
    reach = _BELOW + PATTERN_PEAKS + np.minimum(formulas @ below, _BELOW)
    patterns = _patterns(formulas, atoms, formulas.max(axis=0, initial=0), reach)[:, :, _BELOW : _BELOW + PATTERN_PEAKS]
    abundance = patterns[:, 0]
    shift = np.arange(PATTERN_PEAKS) + patterns[:, 1] / np.maximum(abundance, 1e-300)
    return shift - shift[:, :1], abundance / abundance[:, :1]


@lru_cache(maxsize=256)
def _atoms(alphabet: Alphabet) -> tuple[NDArray[np.float64], Counts]:
    """Each element's pattern, and how many daltons its lightest isotope lies below the most abundant one."""
    atoms = np.array([_atom(symbol) for symbol in alphabet.symbols])
    return atoms, _BELOW - (atoms[:, 0] > 0).argmax(axis=1)


def _atom(symbol: str) -> NDArray[np.float64]:
    """One atom's pattern, with a column for each nominal mass shift from ``-_BELOW``.

    The first row is the abundance. The second is the abundance times the shift's mass defect, from which a merged
    peak's mean mass follows.
    """
    pattern = np.zeros((2, _WIDTH))
    for mass, abundance in ISOTOPES[symbol]:
        shift = mass - MASS[symbol]
        if 0 <= round(shift) + _BELOW < _WIDTH:
            pattern[:, round(shift) + _BELOW] = abundance, abundance * (shift - round(shift))
    return pattern


@compiled
def _patterns(formulas: Counts, atoms: NDArray[np.float64], most: Counts, reach: Counts) -> NDArray[np.float64]:
    """Each formula's pattern, laid out as an atom's, in its first ``reach`` columns.

    ``most`` is each element's highest count. The patterns of up to so many atoms are made once, and serve all formulas.
    """
    patterns = np.zeros((len(formulas), 2, _WIDTH))
    for row in range(len(formulas)):
        patterns[row, 0, _BELOW] = 1.0
    scratch = np.zeros((2, _WIDTH))
    for element in range(len(atoms)):
        powers = np.zeros((most[element] + 1, 2, _WIDTH))
        powers[0, 0, _BELOW] = 1.0
        for count in range(most[element]):
            _convolve(powers[count], atoms[element], powers[count + 1], _WIDTH)
        for row in range(len(formulas)):
            if formulas[row, element]:
                _convolve(patterns[row], powers[formulas[row, element]], scratch, reach[row])
                for peak in range(reach[row]):
                    patterns[row, 0, peak], patterns[row, 1, peak] = scratch[0, peak], scratch[1, peak]
    return patterns


@inner
def _convolve(left: NDArray[np.float64], right: NDArray[np.float64], out: NDArray[np.float64], reach: int) -> None:
    """Write into ``out`` the first ``reach`` columns of the pattern of two parts of a molecule together."""
    first = 0
    while first < _BELOW and right[0, first] == 0:
        first += 1
    for peak in range(reach):
        out[0, peak] = out[1, peak] = 0.0
    for i in range(reach):
        if left[0, i] > 1e-12:
            for j in range(max(first, _BELOW - i), min(_WIDTH, reach + _BELOW - i)):
                out[0, i + j - _BELOW] += left[0, i] * right[0, j]
                out[1, i + j - _BELOW] += left[0, i] * right[1, j] + left[1, i] * right[0, j]
