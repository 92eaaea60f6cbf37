"""A random compound of the classes that libraries lack."""

import numpy as np

from fraggraph.learn.simulation.lipids import simulate_lipid
from fraggraph.learn.simulation.peptides import simulate_peptide
from fraggraph.learn.simulation.series import simulate_homolog
from fraggraph.learn.standards import Standard

# How often each class is drawn.
_SHARES = {simulate_lipid: 0.56, simulate_peptide: 0.3, simulate_homolog: 0.14}


def simulate_class(rng: np.random.Generator) -> Standard:
    """A simulated standard: a lipid, a peptide, or one of a homologous series."""
    return list(_SHARES)[rng.choice(len(_SHARES), p=list(_SHARES.values()))](rng)
