"""Decoys for ``experiments.py``: real features whose precursor is moved, so that every formula that fits is wrong."""

import random
from dataclasses import replace

import numpy as np

from fraggraph.spectra.compound import Peaks

LEAST_PPM, MOST_PPM = 30, 60
# In Da: an MS/MS peak this near to the precursor is its own peak, or one of its isotope peaks.
OWN_PEAKS = (-0.1, 4.5)


def decoy(compound):
    """The precursor moves in the MS1 and in the MS/MS too, or its peaks there would give the decoy away."""
    rng, mz = random.Random(compound.id), compound.precursor_mz
    shift = mz * 1e-6 * rng.uniform(LEAST_PPM, MOST_PPM) * rng.choice((-1, 1))

    def moved(scan):
        shifted = scan.mz + shift * ((scan.mz > mz + OWN_PEAKS[0]) & (scan.mz < mz + OWN_PEAKS[1]))
        order = np.argsort(shifted)
        return Peaks(shifted[order], scan.intensity[order])

    ms1 = compound.ms1 and Peaks(compound.ms1.mz + shift, compound.ms1.intensity)
    return replace(compound, precursor_mz=mz + shift, ms1=ms1, ms2=tuple(map(moved, compound.ms2)))
