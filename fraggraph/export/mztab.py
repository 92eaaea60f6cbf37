"""A run as mzTab-M 2.0: a molecule (SML) has features (SMF), and a feature has its candidates as evidence (SME).

It follows the HUPO-PSI specification of version 2.0.0-M, and takes its terms from the PSI-MS vocabulary.
"""

import csv
import math
import statistics
from collections.abc import Iterable, Iterator, Mapping, Sequence
from decimal import Decimal
from itertools import count
from typing import Any, NamedTuple

import pandas as pd

from fraggraph.chem.adduct import Adduct
from fraggraph.chem.formula import Formula
from fraggraph.export.families import ReportedIon, families, without_spectrum
from fraggraph.export.molecules import ReportedMolecule, molecule_mass
from fraggraph.results.annotation import Annotation, Tree
from fraggraph.results.names import one_line, to_cell
from fraggraph.results.numbers import rounded, significant
from fraggraph.results.reading import run_names
from fraggraph.version import __version__

_PROBABILITY = "[MS, MS:1002888, small molecule confidence measure, probability of formula and adduct]"
_SCORE = "[MS, MS:1002888, small molecule confidence measure, fraggraph score]"
_UNIT = "[PRIDE, PRIDE:0000330, Arbitrary quantification unit, ]"
_POLARITIES = {"positive": "[MS, MS:1000130, positive scan, ]", "negative": "[MS, MS:1000129, negative scan, ]"}
_VOCABULARIES = (
    (
        "MS",
        "PSI-MS controlled vocabulary",
        "4.1.258",
        "https://raw.githubusercontent.com/HUPO-PSI/psi-ms-CV/master/psi-ms.obo",
    ),
    ("PRIDE", "PRIDE controlled vocabulary", "Unknown", "https://github.com/PRIDE-Utilities/pride-ontology"),
)
_NO_STRUCTURE = ("smiles", "inchi", "chemical_name", "uri")
# A formula alone leaves a compound unknown, on the specification's default scale.
_RELIABILITY = 4
_SETTINGS = ("instrument", "ppm", "elements", "adducts", "formula_list", "stated_adduct", "link", "known_formula")

_Row = dict[str, Any]


class _Assay(NamedTuple):
    """A run of an experiment's feature table, or a whole experiment that has no table."""

    experiment: str
    run: int | None
    name: str


def mztab_text(
    annotations: Iterable[Annotation],
    record: Mapping[str, Any],
    spectra_uri: str,
    spectrum_index: Mapping[tuple[str, str], int],
) -> str:
    """The whole mzTab-M file.

    ``record`` is ``run.json``. Evidence rows point to their spectra in ``annotated.mgf``, which is at ``spectra_uri``;
    ``spectrum_index`` has the position there of each sample and id.
    """
    compounds = [without_spectrum(annotation) for annotation in annotations]
    assays = list(_assays(compounds, record))
    molecules: list[_Row] = []
    features: list[_Row] = []
    evidence: list[_Row] = []
    for molecule, ions in families(compounds):
        first = len(features)
        for ion in ions:
            trees = ion.annotation.trees if ion.annotation else ()
            references = list(range(len(evidence) + 1, len(evidence) + 1 + len(trees)))
            evidence += [
                _evidence(number, ion, tree, rank, spectrum_index[one_line(ion.sample), one_line(ion.id)])
                for number, tree, rank in zip(references, trees, count(1))
            ]
            features.append(
                _feature(len(features) + 1, ion, references, _abundances(ion, molecule.main.experiment, assays))
            )
        molecules.append(_molecule(len(molecules) + 1, molecule, features[first:]))
    for compound in compounds:
        if not compound.trees and compound.precursor_mz:
            features.append(_feature(len(features) + 1, _unannotated_ion(compound), [], [None] * len(assays)))
    metadata = [_metadata_line(*pair) for pair in _metadata(compounds, assays, record.get("settings", {}), spectra_uri)]
    tables = [_table("SMH", "SML", molecules), _table("SFH", "SMF", features), _table("SEH", "SME", evidence)]
    return "\n".join(["".join(metadata), *tables])


def _assays(compounds: Sequence[Annotation], record: Mapping[str, Any]) -> Iterator[_Assay]:
    runs = run_names(record)
    for experiment in dict.fromkeys(compound.experiment for compound in compounds if compound.trees):
        if runs.get(experiment):
            yield from (_Assay(experiment, run, name) for run, name in enumerate(runs[experiment]))
        else:
            yield _Assay(experiment, None, experiment or "all spectra")


def _metadata(
    compounds: Sequence[Annotation], assays: list[_Assay], settings: Mapping[str, Any], spectra_uri: str
) -> Iterator[tuple[str, Any]]:
    """The MTD keys and values, in the specification's order. ``ms_run[1]`` is the MGF, and each assay's run follows."""
    polarities: dict[str | None, set[str]] = {}
    for compound in compounds:
        for scope in (None, compound.experiment) if compound.trees else ():
            polarities.setdefault(scope, set()).add(Adduct.parse(compound.trees[0].adduct).polarity)

    def scan_polarities(run: int, scope: str | None) -> Iterator[tuple[str, str]]:
        terms = [term for polarity, term in _POLARITIES.items() if polarity in polarities[scope]]
        return ((f"ms_run[{run}]-scan_polarity[{number}]", term) for number, term in enumerate(terms, 1))

    yield "mzTab-version", "2.0.0-M"
    yield "mzTab-ID", "fraggraph"
    yield "description", "Molecular formulas from MS/MS spectra. A molecule's abundance is the sum over its features."
    yield "software[1]", f"[MS, MS:1002878, small molecule analysis software, fraggraph {__version__}]"
    for number, key in enumerate((key for key in _SETTINGS if key in settings), 1):
        value = settings[key]
        yield f"software[1]-setting[{number}]", f"{key} = {', '.join(value) if isinstance(value, list) else value}"
    yield "quantification_method", "[MS, MS:1001834, LC-MS label-free quantitation analysis, ]"
    yield "ms_run[1]-location", spectra_uri
    yield "ms_run[1]-format", "[MS, MS:1001062, Mascot MGF format, ]"
    yield "ms_run[1]-id_format", "[MS, MS:1000774, multiple peak list nativeID format, ]"
    yield from scan_polarities(1, None)
    for run, assay in enumerate(assays, 2):
        yield f"ms_run[{run}]-location", None
        yield from scan_polarities(run, assay.experiment)
    several = len({assay.experiment for assay in assays}) > 1
    for number, assay in enumerate(assays, 1):
        yield (
            f"assay[{number}]",
            f"{assay.experiment}: {assay.name}" if several and assay.run is not None else assay.name,
        )
        yield f"assay[{number}]-ms_run_ref", f"ms_run[{number + 1}]"
    yield "study_variable[1]", "undefined"
    yield "study_variable[1]-assay_refs", [f"assay[{number}]" for number in range(1, len(assays) + 1)]
    yield "study_variable[1]-description", "All assays"
    for number, vocabulary in enumerate(_VOCABULARIES, 1):
        keys = (f"cv[{number}]-{key}" for key in ("label", "full_name", "version", "uri"))
        yield from zip(keys, vocabulary, strict=True)
    yield "database[1]", "[, , no database, null]"
    yield "database[1]-prefix", None
    yield "database[1]-version", "Unknown"
    yield "database[1]-uri", None
    yield "small_molecule-quantification_unit", _UNIT
    yield "small_molecule_feature-quantification_unit", _UNIT
    yield "id_confidence_measure[1]", _PROBABILITY
    yield "id_confidence_measure[2]", _SCORE


def _abundances(ion: ReportedIon, experiment: str, assays: list[_Assay]) -> list[float | None]:
    """The ion's abundance in each assay. It has none in the assays of other experiments."""
    by_run: dict[int | None, float | None] = dict(enumerate(ion.abundances))
    by_run[None] = ion.annotation.abundance if ion.annotation else None
    return [by_run.get(assay.run) if assay.experiment == experiment else None for assay in assays]


def _molecule(number: int, molecule: ReportedMolecule, features: list[_Row]) -> _Row:
    """The SML row. ``features`` are the SMF rows of its ions, whose abundances are summed for each assay."""
    main = molecule.main
    columns = [column for column in features[0] if column.startswith("abundance_assay")]
    parts = {column: [row[column] for row in features if row[column] is not None] for column in columns}
    sums = {column: significant(sum(values)) if values else None for column, values in parts.items()}
    known = [value for value in sums.values() if value is not None]
    mean = statistics.fmean(known) if known else None
    return {
        "SML_ID": number,
        "SMF_ID_REFS": [row["SMF_ID"] for row in features],
        "database_identifier": None,
        "chemical_formula": main.formula,
        **dict.fromkeys(_NO_STRUCTURE),
        "theoretical_neutral_mass": round(molecule_mass(main.formula), 6),
        "adduct_ions": list(dict.fromkeys(row["adduct_ion"] for row in features)),
        "reliability": _RELIABILITY,
        "best_id_confidence_measure": _PROBABILITY,
        "best_id_confidence_value": main.probability,
        **sums,
        "abundance_study_variable[1]": significant(mean),
        "abundance_variation_study_variable[1]": _variation(known, mean),
        "opt_global_experiment": main.experiment,
        "opt_global_molecule": main.molecule,
        "opt_global_q_value": molecule.q_value,
        "opt_global_input_name": molecule.name,
        "opt_global_kind": main.kind,
    }


def _variation(values: list[float], mean: float | None) -> float | None:
    """The coefficient of variation: the sample standard deviation over the mean."""
    if len(values) < 2 or not mean:
        return None
    return round(math.dist(values, [mean] * len(values)) / math.sqrt(len(values) - 1) / mean, 4)


def _unannotated_ion(compound: Annotation) -> ReportedIon:
    """A compound that got no formula, which is still reported as a feature."""
    return ReportedIon(
        sample=compound.sample,
        id=compound.compound,
        mz=compound.precursor_mz or 0.0,
        rt_seconds=compound.rt_seconds,
        adduct="",
        isotope=0,
        role="",
        abundances=(),
        annotation=compound,
    )


def _feature(number: int, ion: ReportedIon, references: list[int], abundances: list[float | None]) -> _Row:
    """The SMF row. ``references`` are the ids of its candidates' SME rows."""
    charge = Adduct.parse(ion.adduct).charge if ion.adduct else ion.annotation and ion.annotation.charge
    return {
        "SMF_ID": number,
        "SME_ID_REFS": references,
        # The candidates exclude one another.
        "SME_ID_REF_ambiguity_code": 1 if len(references) > 1 else None,
        "adduct_ion": _adduct(ion.adduct),
        "isotopomer": f"[MS, MS:1002958, isotopologue MS peak, M+{ion.isotope} peak]" if ion.isotope else None,
        "exp_mass_to_charge": ion.mz,
        "charge": abs(charge or 1),
        "retention_time_in_seconds": ion.rt_seconds,
        "retention_time_in_seconds_start": None,
        "retention_time_in_seconds_end": None,
        **{f"abundance_assay[{assay}]": value for assay, value in enumerate(abundances, 1)},
        "opt_global_sample": ion.sample,
        "opt_global_feature_id": ion.id,
        "opt_global_status": ion.annotation.status if ion.annotation else "no_msms",
        "opt_global_role": ion.role,
        "opt_global_link_probability": ion.link and ion.link.probability,
    }


def _evidence(number: int, ion: ReportedIon, tree: Tree, rank: int, spectrum: int) -> _Row:
    """The SME row of one candidate. ``spectrum`` is the compound's position in ``annotated.mgf``."""
    error_ppm = tree.fragments[0].error_ppm
    adduct = Adduct.parse(tree.adduct)
    # An M+n peak's place depends on which isotopes make it, and the root's error has that in it.
    exact = ion.mz / (1 + error_ppm * 1e-6) if tree.isotope else adduct.mz(Formula.parse(tree.formula))
    return {
        "SME_ID": number,
        "evidence_input_id": f"{ion.sample}:{ion.id}",
        "database_identifier": None,
        "chemical_formula": tree.formula,
        **dict.fromkeys(_NO_STRUCTURE),
        "derivatized_form": None,
        "adduct_ion": _adduct(tree.adduct),
        "exp_mass_to_charge": ion.mz,
        "charge": abs(adduct.charge),
        "theoretical_mass_to_charge": round(exact, 6),
        "spectra_ref": f"ms_run[1]:index={spectrum}",
        "identification_method": "[MS, MS:1001010, de novo search, fraggraph]",
        "ms_level": "[MS, MS:1000511, ms level, 2]",
        "id_confidence_measure[1]": tree.probability,
        "id_confidence_measure[2]": rounded(tree.score, 6),
        "rank": rank,
        "opt_global_error_ppm": error_ppm,
        "opt_global_explained_peaks": tree.explained_peaks,
        "opt_global_explained_intensity": tree.explained_intensity,
    }


def _adduct(name: str) -> str:
    """The adduct as mzTab-M allows it, with no inner brackets: a group is written out, and ``[15N]`` as ``_15N``."""
    if "(" not in name and name.count("[") < 2:
        return name
    terms = "".join(f"{'+' if times > 0 else '-'}{group * abs(times)}" for times, group in Adduct.parse(name).terms)
    terms = terms.replace("[", "_").replace("]", "")
    return name[: name.index("M") + 1] + terms + name[name.rindex("]") :]


def _table(header: str, prefix: str, rows: list[_Row]) -> str:
    """A section, whose first column holds its prefix. The format knows no quoting."""
    cells = [[prefix, *map(_cell, row.values())] for row in rows]
    table = pd.DataFrame(cells, columns=[header, *rows[0]], dtype=object)
    return str(table.to_csv(sep="\t", index=False, lineterminator="\n", quoting=csv.QUOTE_NONE))


def _metadata_line(key: str, value: Any) -> str:
    return f"MTD\t{key}\t{_cell(value)}\n"


def _cell(value: Any) -> str:
    """A value as the format wants it: ``null`` for none, ``|`` between a list's items, and no exponent in a number."""
    if isinstance(value, list):
        return "|".join(map(_cell, value)) or "null"
    if isinstance(value, float):
        return format(Decimal(repr(value)), "f")
    return "null" if value is None else to_cell(str(value)).strip() or "null"
