# For sites that manage Python with conda: create this environment, then `pip install -c constraints.txt .` in it.
# Jobs always run in the Python that runs Snakemake.
name: fraggraph
channels: [conda-forge, nodefaults]
dependencies:
  - python>=3.11
  - pip
