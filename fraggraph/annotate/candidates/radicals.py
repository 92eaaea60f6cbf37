"""Which molecules give a radical ion. Few do, so the small share of [M]- and [M]+ belongs mostly to those."""

from functools import cache

import numpy as np

from fraggraph.annotate.candidates.formula_list import builtin_list
from fraggraph.chem.alphabet import CARBON, FITTED, HALOGENS, NITROGEN, OXYGEN

# Log odds for such a molecule. Those of an anion also make up for the networks, which have seen no radical anion. They
# were chosen on simulated quinones and aromatics, so that a closed-shell rival is seldom sure. A nitroaromatic gains
# more from its telling losses.
_QUINONE, _NITROAROMATIC, _CATION = 8.0, 5.5, 2.5
# The fewest rings and double bonds: of benzoquinone or nitrobenzene, and of naphthalene.
_ACCEPTOR_RINGS, _DONOR_RINGS = 5, 7
# And for each carbon: of a nitroaromatic with side chains, and of a quinone with a prenyl chain. Lipids have fewer.
_AROMATIC, _PRENYLATED = 0.45, 0.25
# The most oxygens, beside those of nitro groups. A molecule with more takes or gives a proton first.
_ACCEPTOR_OXYGENS, _DONOR_OXYGENS = 4, 2
# So many halogens draw electrons as a quinone does.
_ACCEPTOR_HALOGENS = 4


@cache
def radical_odds(charge: int) -> dict[int, float]:
    """By identity, the log odds of the listed formulas that may give a radical ion of this charge, 1 or -1.

    An anion comes from the composition of a quinone or a nitroaromatic, and a cation from that of a large aromatic.
    """
    atoms = builtin_list().atoms
    unsaturation, oxygens = FITTED.unsaturation(atoms), atoms[:, OXYGEN]
    least_rings = atoms[:, CARBON] * np.where(atoms[:, NITROGEN] > 0, _AROMATIC, _PRENYLATED)
    is_ring = (unsaturation & 1 == 0) & (unsaturation >= 2 * least_rings) & (FITTED.atoms_of(atoms, "P") == 0)
    if charge > 0:
        fits = (unsaturation >= 2 * _DONOR_RINGS) & (oxygens <= _DONOR_OXYGENS)
    else:
        beside_nitro = oxygens - 2 * atoms[:, NITROGEN]
        fits = (unsaturation >= 2 * _ACCEPTOR_RINGS) & (beside_nitro >= 0) & (beside_nitro <= _ACCEPTOR_OXYGENS)
        fits &= (oxygens >= 2) | (atoms[:, HALOGENS].sum(axis=1) >= _ACCEPTOR_HALOGENS)
    atoms = atoms[is_ring & fits]
    odds = np.where(charge > 0, _CATION, np.where(atoms[:, NITROGEN] > 0, _NITROAROMATIC, _QUINONE))
    return dict(zip((atoms @ FITTED.identities).tolist(), odds.tolist(), strict=True))
