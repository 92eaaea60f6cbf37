"""Feature tables: each feature's abundance in each run, and which compound it is."""

from fraggraph.spectra.feature_tables.matching import match_rows
from fraggraph.spectra.feature_tables.reading import FeatureTable, read_feature_table, read_run_names

__all__ = ["FeatureTable", "match_rows", "read_feature_table", "read_run_names"]
