"""A file's spectra, held until all are read. Once they are many they wait on disk, so that memory stays flat."""

import pickle
import tempfile
from array import array
from dataclasses import fields
from operator import attrgetter

import numpy as np

from fraggraph.spectra.compound import Peaks
from fraggraph.spectra.spectrum import Spectrum

SPECTRA_IN_MEMORY, PEAKS_IN_MEMORY = 4_000, 1_000_000

# Plain values pickle several times faster than objects and arrays.
_values = attrgetter(*(field.name for field in fields(Spectrum)))


class SpooledSpectra:
    """A list of spectra whose tail is in a temporary file. That has no name, so nothing is left behind."""

    def __init__(self) -> None:
        self._first: list[Spectrum] = []
        self._peaks = 0
        # Where each spectrum starts in the file, and where the last ends.
        self._offsets = array("q", [0])
        self._file = tempfile.SpooledTemporaryFile(max_size=1 << 20)  # noqa: SIM115

    def append(self, spectrum: Spectrum) -> None:
        """Add a spectrum. All must be added before the first is looked up."""
        self._peaks += len(spectrum.peaks)
        if len(self._first) < SPECTRA_IN_MEMORY and self._peaks <= PEAKS_IN_MEMORY:
            self._first.append(spectrum)
        else:
            level, peaks, *others = _values(spectrum)
            packed = pickle.dumps((level, peaks.mz.tobytes(), peaks.intensity.tobytes(), others), protocol=5)
            self._offsets.append(self._offsets[-1] + self._file.write(packed))

    def __getitem__(self, index: int) -> Spectrum:
        if index < len(self._first):
            return self._first[index]
        start, stop = self._offsets[index - len(self._first) : index - len(self._first) + 2]
        self._file.seek(start)
        level, mz, intensity, others = pickle.loads(self._file.read(stop - start))
        # Copies, since Numba would compile every kernel again for read-only arrays.
        return Spectrum(level, Peaks(np.frombuffer(mz).copy(), np.frombuffer(intensity).copy()), *others)

    def close(self) -> None:
        self._file.close()
