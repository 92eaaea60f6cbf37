"""What annotating a compound gives. The fields are those of the tree JSON."""

from dataclasses import dataclass, field
from typing import Any

# The `reason` of a peak that is the instrument's own.
INSTRUMENT_PEAK = "instrument"


@dataclass(frozen=True, kw_only=True)
class Fragment:
    """A tree's vertex. A root whose peak did not survive has the precursor's m/z and intensity 0."""

    id: int
    ion_formula: str
    mz: float
    intensity: float
    error_ppm: float
    # Position in the annotation's `peaks`.
    peak: int | None = None
    # That the peak is this fragment, given the precursor's formula.
    probability: float | None = None
    # The number of charges, without sign.
    charge: int = 1


@dataclass(frozen=True, kw_only=True)
class Loss:
    """A tree's arc, between fragment ids."""

    source: int
    target: int
    formula: str
    weight: float


@dataclass(frozen=True, kw_only=True)
class IsotopePeak:
    mz: float
    intensity: float


@dataclass(frozen=True, kw_only=True)
class Peak:
    """A merged MS/MS peak, with the strongest at 1. It has a formula in the first tree, or a reason why not."""

    mz: float
    intensity: float
    ion_formula: str | None = None
    reason: str | None = None


@dataclass(frozen=True, kw_only=True)
class Tree:
    """One candidate formula with its fragmentation tree, root fragment first."""

    formula: str
    adduct: str
    ion_formula: str
    score: float
    probability: float
    weight: float
    upper_bound: float
    optimal: bool
    algorithm: str
    explained_peaks: int
    explained_intensity: float
    fragments: tuple[Fragment, ...]
    losses: tuple[Loss, ...]
    # The graph's parameters, under `before` and `after` kernelization.
    parameters: dict[str, Any] = field(default_factory=dict)
    predicted_isotopes: tuple[IsotopePeak, ...] = ()
    # n where the M+n peak was fragmented.
    isotope: int = 0
    # Whether the formula is on the built-in list.
    listed: bool = False
    # The log-odds terms that add up to `score`, by name. Results from before version 0.2 have none.
    terms: dict[str, float] = field(default_factory=dict)


@dataclass(frozen=True, kw_only=True)
class Link:
    """Another feature of the same molecule, and the evidence for that. One without MS/MS is a feature table's row."""

    sample: str
    compound: str
    has_spectrum: bool
    mz: float
    # How that feature arises from the molecule.
    adduct: str
    isotope: int = 0
    role: str
    probability: float
    # That feature's time minus this one's, in seconds, and the error of their mass difference.
    rt_difference: float | None = None
    error_ppm: float | None = None
    # Of their abundances across runs.
    correlation: float | None = None
    shared_peaks: int | None = None
    # As `Annotation.abundances`, for a feature without MS/MS; the others have their own annotation.
    abundances: tuple[float | None, ...] = ()


@dataclass(frozen=True, kw_only=True)
class Neighbor:
    """A compound of another molecule that shares fragments or losses. ``difference`` is its formula minus this one."""

    sample: str
    compound: str
    similarity: float
    difference: str


@dataclass(frozen=True, kw_only=True)
class Annotation:
    """A compound's result, best tree first. One whose ``status`` is not ``ok`` has a ``reason`` and no trees."""

    compound: str
    sample: str = ""
    source_file: str = ""
    name: str | None = None
    precursor_mz: float | None = None
    rt_seconds: float | None = None
    polarity: str | None = None
    status: str = "ok"
    reason: str = ""
    notes: tuple[str, ...] = ()
    peaks: tuple[Peak, ...] = ()
    measured_isotopes: tuple[IsotopePeak, ...] = ()
    trees: tuple[Tree, ...] = ()
    experiment: str = ""
    # Signed.
    charge: int | None = None
    abundance: float | None = None
    # For each run of the experiment's feature table.
    abundances: tuple[float | None, ...] = ()
    # Of the first tree's ion, over all its readings.
    ion_probability: float | None = None
    q_value: float | None = None
    # The molecule's id in its experiment, and `main`, `adduct`, `multimer`, `in_source` or `isotopologue`.
    molecule: str | None = None
    role: str | None = None
    # `molecule`, `salt_cluster` or `background`. Only a molecule has a q-value. Older results have no kind.
    kind: str | None = None
    links: tuple[Link, ...] = ()
    neighbors: tuple[Neighbor, ...] = ()
