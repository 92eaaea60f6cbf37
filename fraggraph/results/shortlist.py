"""What ranking leaves for linking, and what linking decides."""

import math
from collections.abc import Sequence
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from fraggraph.results.annotation import Link, Neighbor
from fraggraph.spectra.compound import Compound, Peaks

# The ranking's notes on its own first reading. Linking takes them back where it puts another first.
UNEXPLAINED_NOTE = "no fragment is explained: check ppm, elements and the adduct, and that the masses are accurate"
CHARGE_NOTE = "charge 2 fits the spectra best"
ISOTOPE_NOTE = "the M+{} isotope peak was fragmented"
SUSPECT_NOTE = "the formula is on the suspect list"


class Reading(NamedTuple):
    """One way for a feature to arise: a molecule as an adduct. Twins are readings of one ion."""

    formula: str
    adduct: str
    ion_formula: str
    # The log odds against "none of these". They include `adduct_prior`, the log of the adduct's assumed share.
    score: float
    adduct_prior: float = 0.0
    probability: float = 0.0
    # n where the M+n peak was fragmented.
    isotope: int = 0
    listed: bool = False
    # The precursor's measured minus this reading's m/z.
    error_ppm: float = 0.0
    # The row of `Shortlist.fragments` that holds this ion's greedy tree, or -1.
    tree: int = -1
    # In a verdict: the names and values of the log-odds terms that add up to `score`.
    terms: tuple[tuple[str, float], ...] = ()
    # For a salt cluster, the name of its salt. Its formula is then the whole ion's, and it has no greedy tree.
    salt: str = ""


def with_probabilities(readings: Sequence[Reading], none_score: float) -> tuple[Reading, ...]:
    """The readings with the probabilities that follow from their scores, and from that of "none of these"."""
    total = float(np.logaddexp.reduce([none_score, *(reading.score for reading in readings)]))
    return tuple(one._replace(probability=round(math.exp(one.score - total), 7)) for one in readings)


@dataclass(frozen=True, eq=False)
class Shortlist:
    """A compound as judged alone. One that was declined has that status in ``compound``, and no readings."""

    # With the ranking's notes and the polarity that was used, and without its MS/MS scans.
    compound: Compound
    # Best first.
    readings: tuple[Reading, ...] = ()
    # The score of "none of these"; minus infinity where the formula was given.
    none_score: float = 0.0
    # The merged peaks that can enter a tree, with the spectrum's strongest at 1.
    peaks: Peaks | None = None
    # By greedy tree and peak: the fragment's key, or 0. Keys add up as formulas do; see `chem.alphabet.formula_key`.
    fragments: NDArray[np.int64] | None = None
    # Likewise: how likely the peak is that fragment.
    fragment_probability: NDArray[np.float32] | None = None
    # The part of `none_score` that has a known cause, such as a better ion that the settings rule out.
    excluded_score: float = -math.inf


@dataclass(frozen=True, kw_only=True)
class Verdict:
    """What is reported of a compound. But for ``readings``, the fields are those of its annotation."""

    # At most `top_k`, best first, with their final scores and probabilities.
    readings: tuple[Reading, ...] = ()
    status: str = "ok"
    reason: str = ""
    notes: tuple[str, ...] = ()
    rt_seconds: float | None = None
    abundance: float | None = None
    abundances: tuple[float | None, ...] = ()
    ion_probability: float | None = None
    q_value: float | None = None
    molecule: str | None = None
    role: str | None = None
    kind: str | None = None
    links: tuple[Link, ...] = ()
    neighbors: tuple[Neighbor, ...] = ()
