"""Signs in the MS1 of atoms that ``elements: auto`` leaves out: labels, and metals with telling isotopes.

No label is pure, so a labelled ion has a peak just below it. Iron has one two daltons below, and copper, nickel and
zinc have strong ones above. A sign's elements are searched too, and formulas without them lose some odds.
"""

from typing import NamedTuple

import numpy as np

from fraggraph.chem.adduct import Adduct
from fraggraph.chem.alphabet import Alphabet, Counts, Floats
from fraggraph.chem.isotopes import CARBON_13
from fraggraph.chem.limits import parse_elements
from fraggraph.spectra.compound import Peaks
from fraggraph.spectra.peaks.isotope_pattern import lacks_carbon_13_peak


class SignPeak(NamedTuple):
    """The least and the most of a peak's distance from the precursor in Da, and of its height over the precursor's."""

    distance: tuple[float, float]
    height: tuple[float, float]


class Sign(NamedTuple):
    """What the MS1 shows of an element."""

    # For the user: what the sign points to, and what was seen.
    name: str
    seen: str
    # The elements that would give it, the one that it points to first; and what is added to `elements: auto`.
    explained_by: tuple[str, ...]
    searched: tuple[str, ...]
    # The log odds that a formula gains for explaining it, and loses for not explaining it.
    weight: float
    peaks: tuple[SignPeak, ...] = ()


# Unrelated ions put a telling peak below one precursor in 25 in real survey scans, so that proves nothing alone. The
# peaks above it are scored with the isotope pattern, and need no weight of their own.
_WEIGHT = 2.0
# The lowest peak below a labelled ion: that of two atoms which are 99.9% pure.
_PURE = 0.002
_BELOW = "a peak 1 Da below the precursor"
# 13C often comes with 15N, whose peak then merges with its own. Partly labelled tracers have a high one.
_CARBON_LABEL = Sign(
    "a 13C label", _BELOW, ("[13C]", "Li"), ("[13C]", "[15N]"), _WEIGHT, (SignPeak((-1.0034, -0.9995), (_PURE, 1)),)
)
_SIGNS = (
    _CARBON_LABEL,
    Sign("a 15N label", _BELOW, ("[15N]", "B"), ("[15N]",), _WEIGHT, (SignPeak((-0.997, -0.997), (_PURE, 0.2)),)),
    Sign("a deuterium label", _BELOW, ("D",), ("D",), _WEIGHT, (SignPeak((-1.0063, -1.0063), (_PURE, 0.25)),)),
    Sign("iron", "a 54Fe peak", ("Fe",), ("Fe[2]",), _WEIGHT, (SignPeak((-1.9953, -1.9953), (0.03, 0.15)),)),
    Sign("nickel", "a 60Ni peak", ("Ni",), ("Ni[1]",), 0, (SignPeak((1.9954, 1.997), (0.3, 0.5)),)),
    Sign("copper", "a 65Cu peak", ("Cu",), ("Cu[1]",), 0, (SignPeak((1.9982, 2.0), (0.36, 0.56)),)),
    Sign(
        "zinc", "66Zn and 68Zn peaks", ("Zn",), ("Zn[1]",), 0,
        (SignPeak((1.9969, 1.999), (0.45, 0.75)), SignPeak((3.9957, 3.998), (0.3, 0.6))),
    ),
)  # fmt: skip
_NO_CARBON_12 = Sign("a 13C label or little carbon", "hardly an M+1 peak", ("[13C]",), _CARBON_LABEL.searched, _WEIGHT)
# By instrument, the tolerance of the distance between two peaks of one scan: the wider of Da and a share of the m/z.
_TOLERANCE = {"orbitrap": (0.0008, 3e-6), "fticr": (0.0008, 3e-6), "qtof": (0.002, 7e-6), None: (0.0015, 6e-6)}
# The precursor's own survey peak lies within the wider of these.
_PRECURSOR_DA, _PRECURSOR_SHARE = 0.006, 20e-6


def find_signs(survey: Peaks | None, precursor_mz: float, charge: int, instrument: str | None) -> tuple[Sign, ...]:
    """The signs that the survey scan shows around a monoisotopic precursor."""
    if survey is None:
        return ()
    near = np.flatnonzero(np.abs(survey.mz - precursor_mz) <= max(_PRECURSOR_DA, _PRECURSOR_SHARE * precursor_mz))
    if not len(near):
        return ()
    precursor = near[survey.intensity[near].argmax()]
    distance, height = (survey.mz - survey.mz[precursor]) * charge, survey.intensity / survey.intensity[precursor]
    da, share = _TOLERANCE[instrument]
    tolerance = max(da, share * precursor_mz) * charge
    # Of the M+2 peak, two 13C atoms make this much.
    height[np.abs(distance - 2) < 0.02] -= height[np.abs(distance - CARBON_13) < 0.02].sum() ** 2 / 2
    peaks = list(zip(distance.tolist(), height.tolist(), strict=True))

    def is_seen(peak: SignPeak) -> bool:
        (first, last), (lowest, highest) = peak
        found = ((at, own) for at, own in peaks if first - tolerance <= at <= last + tolerance)
        return any(lowest <= own <= highest and not is_heavy_form(at, own) for at, own in found)

    def is_heavy_form(at: float, own: float) -> bool:
        """Whether a lighter peak is the 13C peak of a stronger one, as that of a lipid with one more double bond is."""
        return at < 0 and any(abs(at - other - CARBON_13) < tolerance and own < high for other, high in peaks)

    signs = [sign for sign in _SIGNS if all(map(is_seen, sign.peaks))]
    if charge == 1 and _CARBON_LABEL not in signs and lacks_carbon_13_peak(survey, precursor_mz):
        signs.append(_NO_CARBON_12)
    return tuple(signs)


def widened(elements: str, signs: tuple[Sign, ...], stated: Adduct | None) -> str:
    """The ``elements`` setting, if it starts with ``auto``, with those of the signs that the ``stated`` adduct lacks.

    The user's own limit on an element stands.
    """
    if not (signs and elements.startswith("auto")):
        return elements
    signs = tuple(sign for sign in signs if not (stated and stated.shift.keys() & set(sign.explained_by)))
    named = parse_elements(elements).keys()
    added = [limit for sign in signs for limit in sign.searched if parse_elements(f"auto,{limit}").keys() - named]
    return ",".join(dict.fromkeys([elements, *added]))


def sign_scores(signs: tuple[Sign, ...], ions: Counts, alphabet: Alphabet) -> Floats:
    """The log odds that each ion gains for the signs that it explains, and loses for the others.

    Signs that rest on one peak are rival readings of it, so it is enough to explain one of them.
    """
    scores = np.zeros(len(ions))
    for seen, weight in {sign.seen: sign.weight for sign in signs}.items():
        symbols = {symbol for sign in signs if sign.seen == seen for symbol in sign.explained_by}
        explains = alphabet.atoms_of(ions, *symbols) > 0
        scores += np.where(explains, weight, -weight)
    return scores
