"""What the user says of a file's spectra, in the sample sheet or in an argument."""

from dataclasses import dataclass


@dataclass(frozen=True)
class Overrides:
    """Polarity, adduct, instrument and formula outrank what the file states; the others fill its gaps."""

    polarity: str | None = None
    # As written, since [M+?]+ and [M+H+1]+ say more than an adduct's name.
    adduct: str | None = None
    instrument: str | None = None
    precursor_mz: float | None = None
    rt_seconds: float | None = None
    formula: str | None = None
    # The id, for a file of one compound.
    compound: str | None = None
