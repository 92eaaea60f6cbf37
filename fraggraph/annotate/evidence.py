"""What a compound's spectra say, made ready for scoring: the precursor, the chosen peaks and their tolerances."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from fraggraph.annotate.calibration import Calibration, calibrate, refit_drift
from fraggraph.annotate.candidates.isotope_signs import Sign, find_signs
from fraggraph.annotate.fragments.frequencies import INTENSITY_KNOTS, CommonFormulas, Frequencies
from fraggraph.annotate.settings import PPM_FLOOR_MZ, Settings
from fraggraph.chem.alphabet import Counts, Floats, Mask
from fraggraph.chem.elements import ELECTRON
from fraggraph.spectra.compound import Compound, Peaks
from fraggraph.spectra.peaks.cleanup import MergedPeaks, mark_isotopes
from fraggraph.spectra.peaks.isotope_pattern import Isotopologue, pick_pattern

# By instrument, the precursor's tolerance with `ppm: auto`.
AUTO_PPM = {"orbitrap": 10.0, "qtof": 20.0, "fticr": 10.0, None: 20.0}
# By instrument, the usual error of a precursor. It is the unit in which the networks see that error.
_SIGMA_PPM = {"orbitrap": 2.5, "qtof": 3.75, "fticr": 2.5, None: 3.75}
# Noise is taken to fall on this share of the mass axis, since most of it is chemical.
_NOISE_SPAN = 0.25
# With `ppm: auto`, a fragment's tolerance is this many standard deviations of its mass error. It stays between two
# limits, each the wider of a number of Da and a share of the mass.
_TOLERANCE_SIGMAS = 4
_NARROWEST_DA, _NARROWEST_SHARE = 0.002, 8e-6
_WIDEST_DA, _WIDEST_SHARE = 0.009, 20e-6
# The precursor's own peak is sought at least this far from the stated m/z, since the MS/MS scan has its own error.
_PRECURSOR_PEAK_DA, _PRECURSOR_PEAK_SHARE = 0.01, 25e-6
# In Da, the most that a rounded precursor m/z adds to its tolerance: that of one decimal.
_MOST_ROUNDING = 0.05
# Before recalibration, a peak matches the common fragments within the wider of these. Any other has this probability.
_MATCH_DA, _MATCH_SHARE, _UNCOMMON = 0.0015, 6e-6, 1e-5


@dataclass(frozen=True, eq=False)
class Evidence:
    """A compound's spectra, read for one charge and one isotope peak of its precursor."""

    polarity: str
    instrument: str | None
    # Without sign.
    charge: int
    # Which isotope peak was fragmented.
    isotopologue: Isotopologue
    # Of the monoisotopic peak, with its tolerance and its usual error in Da.
    precursor_mz: float
    precursor_tolerance: float
    precursor_sigma: float
    # All MS/MS peaks, by rising m/z.
    peaks: MergedPeaks
    # The precursor's isotope pattern in the MS1, and what that shows of labels and metals.
    pattern: Peaks | None
    signs: tuple[Sign, ...]
    # For each of `peaks`: whether a fragment can have its m/z.
    is_in_range: Mask
    # Positions in `peaks`: the precursor's own peak, and the peaks that color the graph, heaviest first.
    precursor_peak: int | None
    chosen: Counts
    # The arrays below have a row for each chosen peak. This is the recalibrated mass of its atoms over its charge.
    mass: Floats
    # In Da, what a heavy isotope is taken to have added to the measured m/z. `mass` leaves it out.
    shift: Floats
    # Relative to the spectrum's strongest peak, and to the strongest chosen one.
    intensity: Floats
    relative_intensity: Floats
    # In Da.
    tolerance: Floats
    # The odds that a peak of this intensity is real, over the density of noise per Da. Times the density of a formula's
    # mass error, they give a likelihood ratio.
    odds: Floats
    calibration: Calibration
    notes: tuple[str, ...]

    @property
    def electrons(self) -> float:
        """What to add to an m/z to get the mass of the ion's atoms."""
        return _electrons(self.polarity)

    @property
    def ion_mass(self) -> float:
        """The mass of the precursor ion's atoms, with all its charges."""
        return (self.precursor_mz + self.electrons) * self.charge

    @property
    def fragmented_mz(self) -> float:
        """The m/z of the isotope peak that was fragmented."""
        return self.precursor_mz + self.isotopologue.shift / self.charge

    @cached_property
    def by_color(self) -> Floats:
        """Three rows: the measured m/z, the m/z without a heavy isotope, and the intensity.

        There is a column for each color of a graph: the precursor, and then each chosen peak.
        """
        height = 0 if self.precursor_peak is None else self.peaks.intensity[self.precursor_peak]
        mz, root = self.peaks.mz[self.chosen], [[self.fragmented_mz], [self.precursor_mz], [height]]
        return np.concatenate([root, [mz, mz - self.shift, self.peaks.intensity[self.chosen]]], axis=1)

    def refit_drift(self, error: Floats, belief: Floats) -> tuple[Floats, Floats]:
        """``calibration.refit_drift`` for the chosen peaks."""
        return refit_drift(self.mass, self.intensity, self.precursor_mz, self.calibration, error, belief)


def gather_evidence(
    compound: Compound,
    peaks: MergedPeaks,
    charge: int,
    isotopologue: Isotopologue,
    settings: Settings,
    counted: Frequencies,
) -> Evidence:
    """Choose the peaks that can enter a tree, recalibrate them, and set all tolerances.

    ``peaks`` are the compound's merged scans. They are read for this signed ``charge``, and for this isotope peak
    having been fragmented.
    """
    polarity, charge = "positive" if charge > 0 else "negative", abs(charge)
    instrument = compound.instrument if settings.instrument == "auto" else settings.instrument
    fragmented, rounding, notes = fragmented_peak(compound, peaks, settings)
    precursor = fragmented - isotopologue.shift / charge
    ppm = AUTO_PPM[instrument] if settings.ppm == "auto" else float(settings.ppm)
    da_per_ppm = 1e-6 * max(precursor, PPM_FLOOR_MZ)
    sigma = max(_SIGMA_PPM[instrument], 0 if settings.ppm == "auto" else ppm / 4) * da_per_ppm + rounding / 4
    precursor_tolerance = ppm * da_per_ppm + rounding

    peaks, heights, may_be_heavy = mark_isotopes(peaks, charge, isotopologue)
    # A fragment with fewer charges than the precursor can lie above it, beyond its isotope peaks.
    is_above = (peaks.mz > fragmented + 2) & (peaks.mz < charge * precursor - 2.5)
    # Below it, a fragment has lost at least a hydrogen atom.
    is_in_range = ((peaks.mz > 10) & (peaks.mz < precursor - 0.5)) | is_above
    usable = np.flatnonzero(~peaks.satellite & ~peaks.isotope & is_in_range)
    chosen = np.sort(usable[np.argsort(-heights[usable], kind="stable")[: settings.max_peaks]])[::-1].copy()
    mass, intensity = peaks.mz[chosen] + _electrons(polarity), heights[chosen]
    common, shift = counted.common_fragments[polarity], np.zeros(len(chosen))
    for row in np.flatnonzero(may_be_heavy[chosen]):
        share_of_ion = mass[row] / fragmented / charge
        shift[row] = isotopologue.shift * _is_heavy(mass[row], isotopologue.shift, share_of_ion, common)
    mass -= shift
    calibration = calibrate(mass, intensity, precursor, instrument, common)
    if settings.ppm == "auto":
        narrowest = np.maximum(_NARROWEST_DA, _NARROWEST_SHARE * mass)
        widest = np.maximum(_WIDEST_DA, _WIDEST_SHARE * mass)
        tolerance = np.clip(_TOLERANCE_SIGMAS * calibration.sigma, narrowest, widest)
    else:
        tolerance = ppm * 1e-6 * np.maximum(mass, PPM_FLOOR_MZ)
        # A wide tolerance says that the errors are wide too.
        calibration = calibration._replace(sigma=np.maximum(calibration.sigma, tolerance / 8))
    # Relative to the strongest fragment: a precursor that hardly broke up says nothing about the noise.
    relative_intensity = intensity / intensity.max(initial=1e-9)
    odds = np.exp(np.interp(np.log10(relative_intensity), INTENSITY_KNOTS, np.log(counted.intensity_odds)))
    own_peak_tolerance = max(_PRECURSOR_PEAK_DA, _PRECURSOR_PEAK_SHARE * precursor, precursor_tolerance)
    return Evidence(
        polarity=polarity,
        instrument=instrument,
        charge=charge,
        isotopologue=isotopologue,
        precursor_mz=precursor,
        precursor_tolerance=precursor_tolerance,
        precursor_sigma=sigma,
        peaks=peaks,
        pattern=pick_pattern(compound.ms1, precursor, charge),
        signs=find_signs(compound.ms1, precursor, charge, instrument),
        precursor_peak=_strongest_near(peaks, fragmented, own_peak_tolerance),
        is_in_range=is_in_range,
        chosen=chosen,
        mass=mass - calibration.drift,
        shift=shift,
        intensity=intensity,
        relative_intensity=relative_intensity,
        tolerance=tolerance,
        odds=odds * _NOISE_SPAN * precursor * charge,
        calibration=calibration,
        notes=notes,
    )


def _is_heavy(mass: float, shift: float, share: float, common: CommonFormulas) -> bool:
    """Whether a fragment of an M+n precursor more likely holds the heavy isotope than not.

    Its ``share`` of the ion's mass is the prior. That is weighed with how common a fragment of this mass is, and one
    that is lighter by ``shift``.
    """

    def probability(at: float) -> float:
        matches = common.near(at, max(_MATCH_DA, _MATCH_SHARE * at))
        return float(common.probability[matches].sum()) + _UNCOMMON

    return bool(share * probability(mass - shift) > (1 - share) * probability(mass))


def _electrons(polarity: str) -> float:
    return ELECTRON if polarity == "positive" else -ELECTRON


def _strongest_near(peaks: Peaks, mz: float, tolerance: float) -> int | None:
    """The position of the strongest peak within the tolerance, if there is one."""
    near = np.flatnonzero(np.abs(peaks.mz - mz) <= tolerance)
    return int(near[np.argmax(peaks.intensity[near])]) if len(near) else None


def fragmented_peak(compound: Compound, fragments: Peaks, settings: Settings) -> tuple[float, float, tuple[str, ...]]:
    """The m/z that was fragmented, what its rounding adds to the tolerance in Da, and notes for the user.

    With ``ppm: auto``, an m/z of two decimals or fewer is replaced by its measured peak in the MS1 or the MS/MS.
    """
    stated = compound.precursor_mz
    assert stated is not None
    # Exporters that hold 32-bit floats write 268.1 as 268.1000061.
    decimals = next((n for n in range(3) if np.float32(round(stated, n)) == np.float32(stated)), None)
    if decimals is None or settings.ppm != "auto":
        return stated, 0.0, ()
    rounding = 0.5 * 10.0**-decimals
    for level, peaks in (("MS1", compound.ms1), ("MS/MS", fragments)):
        if peaks is not None and (peak := _strongest_near(peaks, stated, rounding + 0.002)) is not None:
            mz = float(peaks.mz[peak])
            return mz, 0.0, (f"precursor m/z looks rounded: the {level} peak at {mz:.4f} was used",)
    rounding = min(rounding, _MOST_ROUNDING)
    return stated, rounding, (f"precursor m/z looks rounded: its tolerance was widened by {rounding:g} Da",)
