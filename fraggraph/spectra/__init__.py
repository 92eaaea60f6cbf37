"""Reading spectra, grouping them into compounds and cleaning their peaks. Internal.

- ``inputs`` is the way in: it lists the files, and ``files`` reads one into compounds.
- ``discovery`` finds the files and reads the sample sheet.
- ``study`` reads the run sheet, and tells the types of runs.
- ``formats`` has a reader for each format, which gives a ``Spectrum`` for each scan or record.
- ``grouping`` decides which spectra are one ``Compound``, and whether it can be annotated.
- ``peaks`` works on peak lists, and ``feature_tables`` reads the abundances.
"""
