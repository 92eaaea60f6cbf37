"""What speaks against a molecule's being the samples' own: the blanks, the QCs, and the list of contaminants."""

from collections import defaultdict
from collections.abc import Sequence

import numpy as np

from fraggraph.chem.contaminants import contaminants_by_series
from fraggraph.export.abundances import Abundances
from fraggraph.export.molecules import Flags, ReportedMolecule
from fraggraph.results.numbers import rounded
from fraggraph.spectra.compound import Floats

# The usual limits of untargeted metabolomics: three times the blank, and a scatter of 30% among the QCs.
LEAST_BLANK_RATIO = 3.0
MOST_QC_CV = 0.3


def flag_molecules(molecules: Sequence[ReportedMolecule], abundances: Abundances) -> list[Flags]:
    """Each molecule's flags, with the figures and the contaminant's name behind them."""
    types = np.array([run.sample_type for run in abundances.runs], str)
    is_sample, is_blank, is_qc = types == "sample", types == "blank", types == "qc"
    flags = []
    for molecule, contaminant in zip(molecules, _contaminants(molecules), strict=True):
        values = abundances.of(molecule)
        is_measured = ~np.isnan(values)
        blank_ratio = _blank_ratio(values[is_sample & is_measured], values[is_blank & is_measured])
        qc_cv = _variation(values[is_qc & is_measured])
        raised = {
            "blank": blank_ratio is not None and blank_ratio < LEAST_BLANK_RATIO,
            "contaminant": contaminant is not None,
            "unstable": qc_cv is not None and qc_cv > MOST_QC_CV,
        }
        flags.append(Flags(tuple(name for name in raised if raised[name]), blank_ratio, qc_cv, contaminant))
    return flags


def _blank_ratio(samples: Floats, blanks: Floats) -> float | None:
    """The highest sample over the highest blank. None where the blanks have none, or no sample was measured."""
    return rounded(samples.max() / blanks.max(), 6) if len(samples) and blanks.any() else None


def _variation(qcs: Floats) -> float | None:
    """The sample standard deviation over the mean. None with fewer than two QCs, or where they all have none."""
    return rounded(qcs.std(ddof=1) / qcs.mean(), 6) if len(qcs) > 1 and qcs.any() else None


def _contaminants(molecules: Sequence[ReportedMolecule]) -> list[str | None]:
    """For each molecule, the contaminant that one of its spectra shows it to be, or else its experiment's series."""
    formulas = defaultdict(list)
    for molecule in molecules:
        formulas[molecule.main.experiment].append(molecule.main.formula)
    in_series = {experiment: contaminants_by_series(own) for experiment, own in formulas.items()}
    return [
        next((one.contaminant for one in molecule.compounds if one.contaminant), None)
        or in_series[molecule.main.experiment].get(molecule.main.formula)
        for molecule in molecules
    ]
