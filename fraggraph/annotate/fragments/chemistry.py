"""What the networks see of a fragment by itself: its peak, its atoms, and what it has lost."""

from typing import NamedTuple

import numpy as np

from fraggraph.annotate.evidence import Evidence
from fraggraph.annotate.fragments.subformulas import AS_CLEAVAGE, AS_FRAGMENT, AS_ROOT_LOSS, ERROR, MASS
from fraggraph.annotate.network import Columns, clip, named
from fraggraph.chem.alphabet import CARBON, HALOGENS, HYDROGEN, NITROGEN, OXYGEN, Alphabet, Counts, Floats

# Probabilities of common fragments and losses below this are as good as none.
RARE = 1e-5
# The last stands for Cl, Br and I together.
HETEROATOMS = ("N", "O", "P", "S", "F", "halogen")


class FormulaProperties(NamedTuple):
    """The chemistry of fragments or losses, with a row for each."""

    # Counts of the `ORGANIC` elements, with every other element as its analogue.
    atoms: Floats
    # Twice the rings and double bonds: odd for an even-electron ion, and for a radical loss.
    unsaturation: Counts
    mass: Floats
    # 1 where it holds Na, K or the like.
    alkali: Floats
    # Counts of the `HETEROATOMS`.
    heteroatoms: Floats
    # 1 / (carbons + 1), for ratios to carbon.
    per_carbon: Floats

    @classmethod
    def of(cls, counts: Counts, alphabet: Alphabet) -> "FormulaProperties":
        amounts = counts.astype(float)
        atoms, chlorine = amounts @ alphabet.analogues, HALOGENS.start + 1
        heteroatoms = atoms[:, NITROGEN : chlorine + 1].copy()
        heteroatoms[:, -1] += atoms[:, chlorine + 1] + atoms[:, chlorine + 2]
        # An ion with a metal of variable valence is taken to have no odd electron.
        unsaturation = alphabet.unsaturation(counts) | alphabet.has_open_valence(counts)
        alkali = np.minimum(amounts @ alphabet.alkali, 1.0)
        return cls(atoms, unsaturation, amounts @ alphabet.mass, alkali, heteroatoms, 1 / (atoms[:, CARBON] + 1))


def commonness(probability: Floats) -> Floats:
    """A fragment's or loss's counted probability on a log scale for the networks: 0 for one that was never seen."""
    return np.log1p(probability / RARE) / 5


def vertex_columns(evidence: Evidence, peak: Counts, floats: Floats, charge: Counts) -> Columns:
    """For each fragment: its peak's intensity, mass and mass error, and how common it and its loss are.

    ``peak`` is its position among the chosen peaks, and ``floats`` its row of ``Vertices.floats``.
    """
    relative_intensity, sigma = evidence.relative_intensity[peak], evidence.calibration.sigma[peak]
    return {
        "log_height": np.log10(relative_intensity) / 2 + 0.7,
        "height": np.sqrt(relative_intensity),
        "mass_share": floats[:, MASS] / evidence.ion_mass,
        "log_mass": np.log(floats[:, MASS] / 150),
        "sigma": np.log(sigma / 0.001),
        "error": np.log1p((floats[:, ERROR] / sigma) ** 2) / 2,
        "as_cut": np.log(floats[:, AS_CLEAVAGE] + 1e-9) / 4 + 2,
        "as_fragment": commonness(floats[:, AS_FRAGMENT]),
        "as_root_loss": commonness(floats[:, AS_ROOT_LOSS]),
        "positive": evidence.polarity == "positive",
        "further_charges": charge - 1,
    }


def formula_columns(ion: FormulaProperties, fragment: FormulaProperties, lost: FormulaProperties) -> Columns:
    """For each fragment: its elements and unsaturation, and those of all that it has ``lost`` from the ``ion``."""
    enriched = {
        f"enriched_{name}": clip(
            scale * (fragment.atoms[:, element] * fragment.per_carbon - ion.atoms[:, element] * ion.per_carbon), 2
        )
        for name, element, scale in (("H", HYDROGEN, 1), ("N", NITROGEN, 2), ("O", OXYGEN, 2))
    }
    return {
        **enriched,
        "odd": fragment.unsaturation & 1,
        "rings": np.minimum(fragment.unsaturation, 6) / 4,
        "rings_per_C": np.minimum(fragment.unsaturation * fragment.per_carbon, 3),
        "no_C": fragment.atoms[:, CARBON] == 0,
        "log_C": np.log1p(fragment.atoms[:, CARBON]) / 2,
        **named("log_{}", HETEROATOMS, np.log1p(fragment.heteroatoms)),
        "alkali": fragment.alkali,
        "ion_alkali": ion.alkali,
        "lost_rings": clip(lost.unsaturation, 6) / 4,
        "lost_rings_per_C": clip(lost.unsaturation * lost.per_carbon, 3),
        "lost_mass": np.log1p(lost.mass) / 2 - 2,
        "lost_no_C": lost.atoms[:, CARBON] == 0,
        "lost_no_H": lost.atoms[:, HYDROGEN] == 0,
        "lost_NO_per_C": np.minimum((lost.atoms[:, NITROGEN] + lost.atoms[:, OXYGEN]) * lost.per_carbon, 3),
        **named("lost_{}", HETEROATOMS, np.log1p(lost.heteroatoms)),
    }
