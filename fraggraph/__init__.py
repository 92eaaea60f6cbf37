"""Molecular formulas and fragmentation trees from MS/MS spectra."""

from fraggraph.version import __version__

__all__ = ["__version__"]
