"""Bounds on the peak arrays of mzML and mzXML, which pyteomics would unpack to any size.

Corrupt data raises ``ValueError``.
"""

import zlib
from collections.abc import Callable
from typing import Any

import numpy as np

from fraggraph.spectra.compound import Peaks
from fraggraph.spectra.limits import MAX_POINTS
from fraggraph.spectra.problems import Unreadable

# mzXML holds m/z and intensity in one array, with up to 8 bytes for each.
_BYTES_A_POINT = 16


def inflate(data: bytes) -> bytes:
    """Undo zlib compression, but stop where the scan would have more than ``MAX_POINTS`` points."""
    if not data:
        return data
    stream = zlib.decompressobj()
    try:
        unpacked = stream.decompress(data, _BYTES_A_POINT * MAX_POINTS + 1)
    except zlib.error as error:
        raise ValueError(error) from None
    _check_length(len(unpacked) / _BYTES_A_POINT)
    if not stream.eof:
        raise ValueError("the zlib data is cut short")
    return unpacked


# For the `compression_type_map` of a pyteomics reader.
DECOMPRESSORS: dict[str, Callable[[bytes], Any]] = {"no compression": bytes, "zlib compression": inflate}


def as_peaks(mz: np.ndarray, intensity: np.ndarray) -> Peaks:
    """A scan's two decoded arrays as 64-bit floats, whatever their type in the file."""
    _check_length(len(mz))
    if len(mz) != len(intensity):
        raise ValueError("the arrays differ in length")
    # Garbled bytes can spell a NaN that warns when it is widened.
    with np.errstate(invalid="ignore"):
        return Peaks(mz.astype(np.float64), intensity.astype(np.float64))


def _check_length(points: float) -> None:
    """Raises ``Unreadable`` for a scan with too many points."""
    if points > MAX_POINTS:
        raise Unreadable("too_large", f"is past the limit of {MAX_POINTS:,} points; centroid the run")
