"""Ions that are there all through the gradient. They come from the eluent or the air, and not from the sample."""

import numpy as np

from fraggraph.annotate.settings import PPM_FLOOR_MZ
from fraggraph.experiment.arrays import Flags, Ints, same_mz
from fraggraph.experiment.constants import constants
from fraggraph.experiment.features import MS1_PEAK, Features
from fraggraph.experiment.similarity import FeatureSimilarity

_NUMBERS = constants("background")


def find_background(features: Features, similarity: FeatureSimilarity, is_eligible: Flags, ppm: float) -> list[Ints]:
    """For each background ion: the compounds that are that ion, the most abundant first.

    ``is_eligible`` says which compounds are looked at, and ``ppm`` is the pair tolerance.
    """
    included = features.usable & features.timed & (features.kind != MS1_PEAK)
    included[: features.compounds] &= is_eligible
    traces = _traces(features, np.flatnonzero(included), ppm * _NUMBERS.tolerance)
    if sum(trace.min() < features.compounds for trace in traces) < _NUMBERS.fewest_ions:
        return []
    start, end = features.gradient
    if end - start < _NUMBERS.shortest_gradient:
        return []
    # For each feature: in which part of the gradient it elutes.
    part = np.clip((features.time - start) / (end - start) * _NUMBERS.parts, 0, _NUMBERS.parts - 1).astype(int)
    found = []
    for trace in (trace for trace in traces if len(trace) >= _NUMBERS.fewest_parts):
        level = _without_peaks(features, trace)
        compounds = _with_like_spectra(features, similarity, level[level < features.compounds])
        table_rows = level[level >= features.compounds]
        if len(compounds) and len({*part[compounds], *part[table_rows]}) >= _NUMBERS.fewest_parts:
            found.append(compounds)
    return found


def _traces(features: Features, included: Ints, ppm: float) -> list[Ints]:
    """The features in groups of one polarity and one m/z."""
    mz = features.mz[included]
    trace = same_mz(mz, features.sign[included], ppm * 1e-6 * np.maximum(mz, PPM_FLOOR_MZ))
    return np.split(included[np.argsort(trace, kind="stable")], np.cumsum(np.bincount(trace)))[:-1]


def _without_peaks(features: Features, trace: Ints) -> Ints:
    """The features that do not stand out from the trace. One that does is a molecule that elutes on top of it."""
    abundance = features.abundance[trace]
    known = abundance[abundance > 0]
    return trace[~(abundance > _NUMBERS.peak_height * np.median(known))] if len(known) else trace


def _with_like_spectra(features: Features, similarity: FeatureSimilarity, compounds: Ints) -> Ints:
    """The most abundant compound, and those whose MS/MS do not speak against being the same ion. Isomers' may."""
    compounds = compounds[np.argsort(-np.nan_to_num(features.abundance[compounds]), kind="stable")]
    first = np.repeat(compounds[:1], len(compounds))
    return compounds[~(similarity.shared_peaks(first, compounds, _NUMBERS.compared_peaks)[1] < _NUMBERS.least_shared)]
