"""How well candidates fit the measured isotope pattern.

The training spectra have no MS1, so this score is not learned: it is a log-likelihood that is added to the ranker's.
"""

import numpy as np

from fraggraph.annotate.candidates.readings import Candidates
from fraggraph.annotate.evidence import Evidence
from fraggraph.chem.alphabet import Floats
from fraggraph.chem.isotopes import PATTERN_PEAKS, isotope_patterns
from fraggraph.spectra.compound import Peaks

# A perfect fit scores 0 and no fit this much, so that a spoilt pattern cannot overrule a clear MS/MS.
WORST_FIT = -7.0
# What a formula that is not among the candidates is taken to score.
TYPICAL_FIT = -3.0
# The usual error of an isotope peak's intensity: a share of the monoisotopic peak, plus a share of the sum of its
# measured and its expected intensity.
_INTENSITY_FLOOR, _INTENSITY_SHARE = 0.012, 0.06
# The usual error of its distance from the monoisotopic peak: the wider of a number of Da and a share of the m/z.
_SPACING_DA, _SPACING_SHARE = 0.001, 3e-6
# At this relative intensity, a peak's position has twice the variance of a strong one's.
_WEAK_PEAK = 0.03
# The unit of relative intensity by which a missing peak is too strong, and the most that it costs in log odds.
_MISSING_UNIT, _MOST_FOR_MISSING = 0.05, 3.0


def is_pattern(pattern: Peaks | None) -> bool:
    """Whether there are two peaks or more. Exporters write the precursor alone where they found no isotopes."""
    return pattern is not None and len(pattern) > 1


def isotope_scores(evidence: Evidence, candidates: Candidates) -> Floats:
    """For each candidate, the log-likelihood of the isotope peaks' intensities and spacings; 0 without a pattern."""
    pattern = evidence.pattern
    if not is_pattern(pattern) or not len(candidates):
        return np.zeros(len(candidates))
    assert pattern is not None
    shift, intensity = isotope_patterns(candidates.ions, candidates.alphabet)
    seen = len(pattern)
    measured, expected = pattern.intensity[1:], intensity[:, 1:seen]
    usual_error = _INTENSITY_FLOOR + _INTENSITY_SHARE * (measured + expected)
    penalty = _penalty((measured - expected) / usual_error).sum(axis=1)
    sigma = max(_SPACING_DA, _SPACING_SHARE * pattern.mz[0]) * np.sqrt(1 + _WEAK_PEAK / measured)
    penalty += _penalty((pattern.mz[1:] - pattern.mz[0] - shift[:, 1:seen] / evidence.charge) / sigma).sum(axis=1)
    if seen < PATTERN_PEAKS:
        # The first missing peak should be no stronger than the weakest that was seen. Lists are often just cut short.
        missing = np.maximum(intensity[:, seen] - measured.min(), 0)
        penalty += np.minimum(_penalty(missing / _MISSING_UNIT), _MOST_FOR_MISSING)
    return np.logaddexp(-penalty, WORST_FIT)


def _penalty(deviation: Floats) -> Floats:
    """Minus the log-likelihood of a deviation, given in usual errors: Student's t with 6 degrees of freedom."""
    return 3.5 * np.log1p(deviation**2 / 6)
