"""Labelled forms and metal complexes of the listed formulas, and how likely a molecule is to be labelled so."""

from functools import lru_cache
from itertools import product

import numpy as np

from fraggraph.annotate.candidates.formula_list import FormulaList
from fraggraph.chem.alphabet import CARBON, NITROGEN, Alphabet, Counts, Floats, Mask
from fraggraph.chem.elements import LABELS, valence
from fraggraph.chem.formula import Formula

# The most atoms of each label in a variant. Decomposition is not held to these.
_MOST_LABELS = {"D": 40, "[13C]": 45, "[15N]": 10}
# Log odds for each deuterium atom, since their count is one more thing to guess.
_EACH_DEUTERIUM = -0.15
# A standard must lie clear of the plain molecule's isotope peaks, so it seldom has just one or two labelled atoms.
_FEW_LABELS = -1.5
# Log odds for a molecule with both 13C and 12C, both 15N and 14N, or both D and another label. There are many such
# mixtures, and together they are about as common as the one full labelling.
_MIXED = -2.0
# Log odds for a variant of no listed formula. Standards, tracers and ligands are mostly known compounds.
_UNLISTED = -2.0
# The networks judge a complex by its ligand, which breaks up in other ways, and so underrate it. Chosen on simulated
# iron complexes, and so that allowing iron costs the training spectra little.
_LISTED_LIGAND = 1.5


def listed_variants(
    known: FormulaList, masses: Floats, tolerances: Floats, alphabet: Alphabet, most: Counts
) -> tuple[Counts, Counts]:
    """As ``known.near``, for the listed formulas with labels or a metal in place of some atoms.

    ``most`` limits each element.
    """
    changes = _substitutions(alphabet, tuple(most.tolist()))
    parent_masses = masses[:, None] - changes @ alphabet.mass
    parents, which = known.near(parent_masses.ravel(), np.repeat(tolerances, len(changes)), alphabet)
    mass, change = np.divmod(which, max(len(changes), 1))
    variants = parents + changes[change]
    is_sound = (variants >= 0).all(axis=1) & (alphabet.unsaturation(parents) & 1 == 0)
    return variants[is_sound], mass[is_sound]


def variant_scores(molecules: Counts, alphabet: Alphabet, listed: Mask) -> Floats | float:
    """The log odds of each molecule's being labelled as it is, or a complex. They are 0 for a plain molecule."""
    if not (alphabet.has_metals or LABELS.keys() & alphabet.symbols):
        return 0.0
    deuterium, carbon_13, nitrogen_15 = (alphabet.atoms_of(molecules, label) for label in ("D", "[13C]", "[15N]"))
    labels, is_complex = deuterium + carbon_13 + nitrogen_15, molecules @ alphabet.metal > 0
    scores = _EACH_DEUTERIUM * deuterium + _FEW_LABELS * ((labels == 1) | (labels == 2))
    for one, other in ((carbon_13, molecules[:, CARBON]), (nitrogen_15, molecules[:, NITROGEN])):
        scores += _MIXED * ((one > 0) & (other > 0))
    scores += _MIXED * ((deuterium > 0) & (labels > deuterium))
    return scores + np.where(listed, _LISTED_LIGAND * is_complex, _UNLISTED * (is_complex | (labels > 0)))


@lru_cache(maxsize=64)
def _substitutions(alphabet: Alphabet, most: tuple[int, ...]) -> Counts:
    """A row for each change that makes a variant: deuterium alone, 13C and 15N in any mix, or one metal atom."""
    allowed = dict(zip(alphabet.symbols, most, strict=True))

    def labellings(label: str) -> list[Formula]:
        counts = range(min(allowed.get(label, 0), _MOST_LABELS[label]) + 1)
        return [Formula({label: count, LABELS[label]: -count}) for count in counts]

    changes = [*labellings("D"), *(c + n for c, n in product(labellings("[13C]"), labellings("[15N]")))]
    for symbol, is_metal, is_variable in zip(alphabet.symbols, alphabet.metal, alphabet.variable, strict=True):
        if is_metal and allowed[symbol]:
            changes += [Formula({symbol: 1, "H": -valence(symbol) - more}) for more in range(1 + is_variable)]
    rows = [alphabet.counts(change) for change in changes if change]
    return np.array(rows, np.int64).reshape(-1, len(alphabet.symbols))
