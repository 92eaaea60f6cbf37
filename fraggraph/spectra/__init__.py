"""Reading spectra, grouping them into compounds and cleaning their peaks. Internal."""
