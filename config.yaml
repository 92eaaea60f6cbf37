# Override any key with `--config key=value`. docs/settings.md explains them all.

spectra: data/example
results: results
samples:
feature_table:
runs:

instrument: auto
ppm: auto
elements: auto
adducts: auto
polarity: auto
stated_adduct: check
known_formula: ignore
formula_list: builtin
link: true
suspects:
model:

top_k: 5
max_peaks: 60
algorithm: auto
batch_size: 2000
keep_graphs: false
