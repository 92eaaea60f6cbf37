"""Formulas, adducts, mass decomposition and isotope patterns. Internal; knows no files or graphs."""
