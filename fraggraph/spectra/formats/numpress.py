"""The three MS-Numpress codings of mzML arrays (Teleman et al., 2014). Corrupt data raises ``ValueError``."""

import numpy as np

from fraggraph.spectra.compound import Floats


def decode_linear(data: bytes) -> Floats:
    """Linear prediction, for m/z: a scale, two values, then each one's distance from the line through two before."""
    if len(data) <= 8:
        return np.empty(0)
    first = np.frombuffer(data[8:16], "<u4").astype(np.int64)
    residuals = _integers(data[16:]).view(np.int32)
    steps = np.cumsum(np.concatenate([np.diff(first), residuals]))
    return np.cumsum(np.concatenate([first[:1], steps])) / _scale(data)


def decode_integers(data: bytes) -> Floats:
    """Positive integers: values that were rounded to whole numbers, such as ion counts."""
    return _integers(data).astype(np.float64)


def decode_logged(data: bytes) -> Floats:
    """Short logged floats, for intensities: a scale, then each value's scaled log(1 + x) in 16 bits."""
    with np.errstate(over="ignore"):
        return np.expm1(np.frombuffer(data[8:], "<u2") / _scale(data)) if data[8:] else np.empty(0)


# By the codings' names in mzML.
DECODERS = {
    "MS-Numpress linear prediction compression": decode_linear,
    "MS-Numpress positive integer compression": decode_integers,
    "MS-Numpress short logged float compression": decode_logged,
}


def _scale(data: bytes) -> float:
    """The factor by which the values were multiplied before they were rounded."""
    scale = float(np.frombuffer(data[:8], ">f8")[0])
    if not scale > 1e-100:
        raise ValueError("the scale is not positive")
    return scale


def _integers(data: bytes) -> np.ndarray:
    """32-bit integers that are written in as few half bytes as they need.

    Each starts with a half byte that counts its leading hexadecimal 0s (up to 8) or Fs. Its other digits follow, the
    lowest first.
    """
    digits, position, values = data.hex(), 0, []
    # A last half byte of 0 only fills the byte.
    while position < len(digits) and (position < len(digits) - 1 or digits[-1] != "0"):
        head = int(digits[position], 16)
        leading = "0" * head if head <= 8 else "f" * (head - 8)
        stop = position + 9 - len(leading)
        if stop > len(digits):
            raise ValueError("the data ends inside a number")
        values.append(int(leading + digits[stop - 1 : position : -1], 16))
        position = stop
    return np.array(values, np.uint32)
