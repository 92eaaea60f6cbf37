"""An annotated spectrum as an MGF block, under the input's id."""

from fraggraph.export.notation import precursor_charge
from fraggraph.results.annotation import INSTRUMENT_PEAK, Annotation
from fraggraph.results.names import one_line


def mgf_block(title: str, body: str) -> str:
    """A whole spectrum, from its title and its ``mgf_body``."""
    return f"BEGIN IONS\nTITLE={title}\n{body}END IONS\n\n"


def mgf_body(annotation: Annotation) -> str:
    """The lines after the title: the first-ranked answer and the merged peaks. Empty for a compound with no answer."""
    if not annotation.trees:
        return ""
    best = annotation.trees[0]
    header = {
        "FEATURE_ID": annotation.compound,
        # Molecular networking tools join on SCANS, and take only a number there.
        "SCANS": annotation.compound if annotation.compound.isascii() and annotation.compound.isdigit() else None,
        "SAMPLE": annotation.sample,
        "NAME": annotation.name,
        "PEPMASS": annotation.precursor_mz,
        "RTINSECONDS": None if annotation.rt_seconds is None else round(annotation.rt_seconds, 6),
        "CHARGE": f"{abs(precursor_charge(annotation) or 1)}{'-' if annotation.polarity == 'negative' else '+'}",
        "IONMODE": annotation.polarity,
        "MSLEVEL": 2,
        "FORMULA": best.formula,
        "ADDUCT": best.adduct,
        "FORMULA_PROBABILITY": f"{best.probability:.4f}",
        "ISOTOPE": best.isotope or None,
        "MOLECULE": annotation.molecule,
        "KIND": None if annotation.kind == "molecule" else annotation.kind,
    }
    lines = [f"{key}={one_line(str(value))}" for key, value in header.items() if value not in (None, "")]
    peaks = [f"{peak.mz:.6f} {peak.intensity:.6g}" for peak in annotation.peaks if peak.reason != INSTRUMENT_PEAK]
    return "\n".join([*lines, *peaks, ""])
