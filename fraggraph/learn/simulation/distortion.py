"""Making a standard's spectra look as another instrument, laboratory or exporter would give them."""

from collections.abc import Sequence
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from fraggraph.annotate.calibration import scatter_profile
from fraggraph.annotate.fragments.frequencies import POLARITIES
from fraggraph.chem.alphabet import Floats
from fraggraph.chem.isotopes import CARBON_13
from fraggraph.learn.standards import Standard
from fraggraph.spectra.compound import Peaks
from fraggraph.spectra.peaks.cleanup import merge_scans

# An organic ion's M+1 peak over its M, for each dalton of its mass.
_CARBON_13_PER_DA = 7e-4


class NoiseSpectra(NamedTuple):
    """Measured spectra whose peaks serve as noise in others. There is a row for each compound, by rising m/z."""

    precursor_mz: Floats
    scans: list[tuple[Peaks, ...]]


# By polarity.
NoiseSources = dict[str, NoiseSpectra]


def gather_noise_sources(standards: Sequence[Standard]) -> NoiseSources:
    """The standards' spectra by polarity, without those whose m/z were computed."""
    measured = [standard.compound for standard in standards if standard.peak_list != "theoretical"]
    measured.sort(key=lambda compound: compound.precursor_mz or 0)
    by_polarity = {name: [compound for compound in measured if compound.polarity == name] for name in POLARITIES}
    return {
        name: NoiseSpectra(np.array([one.precursor_mz for one in own]), [one.ms2 for one in own])
        for name, own in by_polarity.items()
    }


def distort(standard: Standard, noise_sources: NoiseSources, rng: np.random.Generator, *, gently: bool) -> Standard:
    """The standard as one scan that has lost peaks, gained noise, and has scatter and drift in its m/z.

    ``gently`` leaves a raw list as it is. Any other list needs noise even then, or it would give its formula away.
    """
    if gently and standard.peak_list == "raw":
        return standard
    compound, adduct = standard.compound, standard.adduct
    assert adduct is not None
    exact, merged = adduct.mz(standard.formula), merge_scans(compound.ms2 if gently else some_scans(compound.ms2, rng))
    mz, intensity = merged.mz, merged.intensity
    if not gently and rng.random() < 0.25:
        kept = np.argsort(-intensity * rng.lognormal(0, 0.5, len(mz)), kind="stable")[: int(2 ** rng.uniform(1, 4.5))]
        mz, intensity = mz[kept], intensity[kept]
    if rng.random() < (0.3 if standard.peak_list == "raw" else 0.75):
        noise = noise_peaks(mz, intensity, exact, noise_sources[adduct.polarity], rng)
        mz, intensity = np.append(mz, noise[0]), np.append(intensity, noise[1])
    scatters = standard.peak_list == "theoretical" or (not gently and rng.random() < 0.3)
    blurred, precursor = blur(mz, intensity, exact, compound.instrument, rng, scatters=scatters)
    if not gently or standard.peak_list == "theoretical":
        mz, compound = blurred, replace(compound, precursor_mz=precursor)
    order = np.argsort(mz)
    return replace(standard, compound=replace(compound, ms2=(Peaks(mz[order], intensity[order]),)))


def some_scans(scans: tuple[Peaks, ...], rng: np.random.Generator) -> tuple[Peaks, ...]:
    """All collision energies, or one."""
    return (scans[rng.integers(len(scans))],) if rng.random() < 0.5 else scans


def blur(
    mz: Floats, intensity: Floats, exact: float, instrument: str | None, rng: np.random.Generator, *, scatters: bool
) -> tuple[Floats, float]:
    """The peaks' and the precursor's m/z as this instrument might measure them.

    ``exact`` is the precursor's true m/z. The peaks often drift along a line, and get random errors too if it
    ``scatters``.
    """
    is_orbitrap = instrument == "orbitrap"
    if scatters:
        scatter = (0.00022 if is_orbitrap else 0.0008) * rng.lognormal(0, 0.55)
        # Some instruments scatter alike in daltons, and some in ppm.
        profile = scatter_profile(mz, intensity) * (np.maximum(mz, 60) / 200) ** rng.choice([0, 0, 0.5])
        mz = mz + scatter * profile * rng.standard_t(rng.choice([4, 30]), len(mz))
        if not is_orbitrap and rng.random() < 0.25:
            # A weak spectrum's peaks hold a few ions each, and are placed no better than the peak's width allows.
            ions = np.maximum(intensity / intensity.max() * 10 ** rng.uniform(1.2, 3), 1)
            mz = mz + rng.normal(0, 1, len(mz)) * rng.uniform(2e-4, 5e-4) * np.sqrt(mz / ions)
    # Libraries state computed precursors with a simulated error. Real errors have an offset and longer tails.
    spread, reach = (1.5e-6, 9.5e-6) if is_orbitrap else (3.2e-6 * rng.choice([1, 1, 1, 2.5]), 19e-6)
    error = spread * rng.standard_t(3)
    error = error if abs(error) < reach else rng.uniform(-reach, reach)
    if rng.random() < 0.45:
        # The drift in Da at m/z 0 and at the precursor, where it mostly agrees with the precursor's own error.
        low = np.clip((0.0004 if is_orbitrap else 0.002) * rng.standard_t(2), -0.011, 0.011)
        high = exact * (error + 1e-6 * rng.normal() if rng.random() < 0.6 else spread * rng.normal())
        mz = mz + low + (high - low) * mz / exact
    return mz, float(exact + error * max(exact, 200 * rng.random()))


def noise_peaks(
    mz: Floats, intensity: Floats, precursor: float, noise_sources: NoiseSpectra, rng: np.random.Generator
) -> tuple[Floats, Floats]:
    """The m/z and intensities of a random mix of the kinds of peak that are no fragment of the precursor."""
    floor = min(max(intensity.min(), 1e-3) ** 0.7 * 0.02**0.3 * rng.lognormal(-0.3, 0.8), 0.1)
    lightest, parts = min(mz.min(), 50), [(mz[:0], mz[:0])]

    def heights(count: int) -> Floats:
        """Random intensities: at a noise floor, or among the spectrum's own weaker peaks."""
        if rng.random() < 0.6:
            return floor * rng.lognormal(0, 0.7, count)
        return np.quantile(intensity, rng.uniform(0, rng.uniform(0.4, 1), count)) * rng.lognormal(-0.2, 0.4, count)

    if rng.random() < 0.65:
        # Electronic noise falls anywhere; chemical noise has the mass defect of organic ions.
        count = int(2 ** rng.uniform(0, 6))
        noise = rng.uniform(lightest, precursor * rng.choice([1, 1, 1.3]) + 2, count)
        chemical = rng.random(count) < rng.uniform(0, 1.5)
        noise[chemical] = noise[chemical].round() * (1 + rng.normal(4e-4, 3e-4, chemical.sum()))
        parts.append((noise, heights(count)))
    if rng.random() < 0.35 and noise_sources.scans:
        # A co-isolated ion has about the same precursor m/z.
        place = np.searchsorted(noise_sources.precursor_mz, precursor) + rng.integers(-60, 60)
        scans = noise_sources.scans[int(np.clip(place, 0, len(noise_sources.scans) - 1))]
        scan = scans[rng.integers(len(scans))]
        strongest = np.argsort(-scan.intensity, kind="stable")[: int(2 ** rng.uniform(0, 5))]
        parts.append(
            (scan.mz[strongest], scan.intensity[strongest] / scan.intensity.max() * 10 ** rng.uniform(-2.2, -0.2))
        )
    if rng.random() < 0.3 and noise_sources.scans:
        # The background is ions of many unrelated compounds.
        scans = tuple(
            noise_sources.scans[n][0] for n in rng.integers(len(noise_sources.scans), size=int(2 ** rng.uniform(1, 5)))
        )
        noise = np.array([scan.mz[rng.integers(len(scan))] for scan in scans])
        parts.append((noise[noise < precursor], heights(int((noise < precursor).sum()))))
    if rng.random() < 0.15:
        # A wide isolation window lets the fragments' 13C peaks through.
        heavy = intensity * mz * _CARBON_13_PER_DA
        strong = heavy > floor
        parts.append((mz[strong] + CARBON_13 + rng.normal(0, 0.001, strong.sum()), heavy[strong]))
    if rng.random() < 0.15:
        # Side bands and ringing beside the strong peaks, and their harmonics.
        source = rng.choice(len(mz), int(2 ** rng.uniform(0, 4)), p=intensity / intensity.sum())
        beside = mz[source] + rng.choice([-1, 1, 1], len(source)) * 10 ** rng.uniform(-2, 0, len(source))
        artefacts = np.where(rng.random(len(source)) < 0.15, mz[source] / rng.choice([2, 3, 4]), beside)
        parts.append((artefacts, intensity[source] * 10 ** rng.uniform(-2.5, -1, len(source))))
    return np.concatenate([part[0] for part in parts]), np.concatenate([part[1] for part in parts])
