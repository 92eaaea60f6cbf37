"""Training examples for the arc weights: peaks are labelled on an accurate spectrum, which is then made worse.

The labels are model-labelled. A peak is a fragment where one subformula fits it closely and no other comes near, and
noise where none comes near or where it was added. Any other peak stays in the spectrum, and teaches nothing.
"""

from dataclasses import replace

import numpy as np

from fraggraph.annotate.candidates.readings import Candidates
from fraggraph.annotate.evidence import gather_evidence
from fraggraph.annotate.fragments.graph import BELIEF
from fraggraph.annotate.fragments.subformulas import fits_word
from fraggraph.annotate.fragments.weights import arc_scorer_features, relative_chances, unweighted_graphs
from fraggraph.annotate.model import Model
from fraggraph.annotate.settings import Settings
from fraggraph.chem.alphabet import Counts, Floats
from fraggraph.chem.decompose import decompose
from fraggraph.chem.elements import ELECTRON
from fraggraph.learn.optimize import ABSENT, Example
from fraggraph.learn.simulation.distortion import NoiseSources, blur, noise_peaks, some_scans
from fraggraph.learn.standards import Standard
from fraggraph.spectra.compound import Peaks
from fraggraph.spectra.peaks.cleanup import merge_scans
from fraggraph.spectra.peaks.isotope_pattern import Isotopologue

# A peak's label, where it is no formula's identity.
NOISE, UNKNOWN = 0, -1
# So many of the strongest peaks are labelled. The search then chooses among them and the added noise.
_MOST_PEAKS = 90
# The shares of spectra that get noise no, one, two and three times. Libraries are far cleaner than runs.
_NOISE_ROUNDS = {"raw": (0.2, 0.4, 0.25, 0.15), "cleaned": (0.05, 0.4, 0.35, 0.2)}
# In ppm: how closely a peak's formula fits, and how near another may come.
_WINDOWS = {"simulated": (0.02, 0.02), "precise": (2.5, 6.0), "rough": (10.0, 20.0)}


def can_be_labelled(standard: Standard) -> bool:
    """Whether its peaks can be labelled by mass. In a raw time-of-flight spectrum, too much noise fits some formula."""
    return standard.compound.instrument == "orbitrap" or standard.peak_list != "raw"


def fragment_example(
    standard: Standard, noise_sources: NoiseSources, model: Model, rng: np.random.Generator
) -> Example | None:
    """A list of formulas for each labelled peak, which the true one should win, or for noise none.

    None where no labelled peak has a formula in the graph.
    """
    compound, adduct = standard.compound, standard.adduct
    assert adduct is not None
    candidate = Candidates.of([standard.formula], [adduct])
    if (candidate.ions < 0).any() or not fits_word(candidate).all():
        return None
    exact, merged = adduct.mz(standard.formula), merge_scans(some_scans(compound.ms2, rng))
    kept = np.sort(np.argsort(-merged.intensity, kind="stable")[:_MOST_PEAKS])
    mz, intensity = merged.mz[kept], merged.intensity[kept]
    is_precise = compound.instrument == "orbitrap" or standard.peak_list == "theoretical"
    close, near = _WINDOWS["simulated" if standard.is_simulated else "precise" if is_precise else "rough"]
    labels = _labels(mz, candidate, close, near)
    for _ in range(rng.choice(4, p=_NOISE_ROUNDS["raw" if standard.peak_list == "raw" else "cleaned"])):
        noise = noise_peaks(merged.mz[kept], merged.intensity[kept], exact, noise_sources[adduct.polarity], rng)
        mz, intensity = np.append(mz, noise[0]), np.append(intensity, noise[1])
        # Where formulas crowd, fragments go unlabelled. As much noise must, or crowding would seem to mean noise.
        is_crowded = _labels(noise[0] * (1 + 3e-6 * near), candidate, close, near / 2) != NOISE
        labels = np.append(labels, np.where(is_crowded, UNKNOWN, NOISE))
    instrument = "orbitrap" if is_precise and rng.random() < 0.35 else "qtof"
    mz, precursor = blur(mz, intensity, exact, instrument, rng, scatters=is_precise)
    order = np.argsort(mz)
    stated = None if rng.random() < 0.25 else instrument
    compound = replace(compound, ms2=(Peaks(mz[order], intensity[order]),), precursor_mz=precursor, instrument=stated)
    peaks = merge_scans(compound.ms2)
    evidence = gather_evidence(compound, peaks, adduct.charge, Isotopologue(), Settings(), model.frequencies)
    # A merged peak takes the label of a fragment that went into it, or else of its strongest part.
    is_part = np.abs(peaks.mz[evidence.chosen, None] - mz) < np.maximum(0.004, 20e-6 * mz)
    labels = labels[(is_part * intensity * np.where(labels == NOISE, 1, 10)).argmax(axis=1)]

    (graph,), (formulas,) = unweighted_graphs(evidence, candidate, model)
    label = labels[graph.peak]
    rows = np.flatnonzero(label != UNKNOWN)
    if not len(rows):
        return None
    is_true = formulas @ candidate.alphabet.identities == label
    # A vertex hangs on its likeliest parent among the fragments that are really there. The last is the root.
    is_there = np.append(is_true | ((label == UNKNOWN) & (graph.context[:, BELIEF] > 0.5)), True)
    relative = np.full(len(label), -np.inf)
    np.maximum.at(relative, graph.target, np.where(is_there[graph.source], relative_chances(graph), -np.inf))
    _, starts, of_row, sizes = np.unique(graph.peak[rows], return_index=True, return_inverse=True, return_counts=True)
    truth, found = np.full(len(sizes), ABSENT), np.flatnonzero(is_true[rows])
    truth[of_row[found]] = found - starts[of_row[found]]
    features = arc_scorer_features(evidence, candidate, [graph], [formulas])
    return Example.of(features, rows, truth, relative[rows], sizes=sizes)


def _labels(mz: Floats, candidate: Candidates, close_ppm: float, near_ppm: float) -> Counts:
    """For each peak: its formula's identity, NOISE or UNKNOWN.

    It has a formula if one lies within ``close_ppm`` and no other within ``near_ppm``. It is noise if none lies within
    twice ``near_ppm``.
    """
    alphabet, charge, labels = candidate.alphabet, candidate.types.charge, []
    bounds = (np.zeros_like(candidate.ions[0]), candidate.ions[0])
    for at in (mz + np.sign(charge) * ELECTRON).tolist():
        ppm = 1e-6 * max(at, 130)
        fits: list[tuple[float, int]] = []
        for ion_charge in range(1, abs(charge) + 1 if at > 110 else 2):
            found = decompose(
                at * ion_charge, 2 * near_ppm * ppm * ion_charge, alphabet, bounds, closed_shell=False, limit=20
            )[0]
            fits += zip(np.abs(found @ alphabet.mass / ion_charge - at) / ppm, found @ alphabet.identities, strict=True)
        fits.sort()
        is_clear = bool(fits) and fits[0][0] < close_ppm and (len(fits) == 1 or fits[1][0] > near_ppm)
        labels.append(fits[0][1] if is_clear else UNKNOWN if fits else NOISE)
    return np.array(labels, np.int64)
