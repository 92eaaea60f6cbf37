"""Trees and spectra as matplotlib figures. Sizes are in points, so that text prints at the size that it is given."""
