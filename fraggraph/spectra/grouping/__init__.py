"""From a file's spectra to its compounds.

``records`` groups the spectra of the text formats, and ``runs`` the scans of a data-dependent run. ``compounds`` turns
each group into a ``Compound``.
"""
