"""A molecule's ions, each with the evidence that links it. ``page/molecule.js`` does the same in the report."""

from collections.abc import Sequence
from dataclasses import dataclass, replace

from fraggraph.export.molecules import ReportedMolecule, compound_answer, group_by_molecule
from fraggraph.results.annotation import Annotation, Link


@dataclass(frozen=True, kw_only=True)
class ReportedIon:
    """One of a molecule's ions: a compound, or a feature table's row with no MS/MS, which has no ``annotation``."""

    sample: str
    id: str
    mz: float
    rt_seconds: float | None
    adduct: str
    isotope: int
    role: str
    # One for each run of the feature table.
    abundances: tuple[float | None, ...]
    annotation: Annotation | None = None
    # The link that leads to it from the main ion, or else its most probable link; and the compound that this is from.
    link: Link | None = None
    source: Annotation | None = None


def families(annotations: Sequence[Annotation]) -> list[tuple[ReportedMolecule, list[ReportedIon]]]:
    """Each molecule with its ions: the main one, the other compounds by falling m/z, then those with no MS/MS."""
    by_key = {(annotation.sample, annotation.compound): annotation for annotation in annotations}
    return [
        (molecule, _ions([by_key[compound.sample, compound.compound] for compound in molecule.compounds]))
        for molecule in group_by_molecule(filter(None, map(compound_answer, annotations)))
    ]


def without_spectrum(annotation: Annotation) -> Annotation:
    """The annotation without its peaks, and with only the roots of its trees, so that a whole run fits into memory."""
    roots = (
        replace(tree, fragments=tree.fragments[:1], losses=(), parameters={}, predicted_isotopes=())
        for tree in annotation.trees
    )
    return replace(annotation, peaks=(), measured_isotopes=(), neighbors=(), trees=tuple(roots))


def _ions(compounds: list[Annotation]) -> list[ReportedIon]:
    """The ions of one molecule's compounds, the first of which is the main ion, and of the rows that they link to."""
    main = compounds[0]
    ions = {(compound.sample, compound.compound): _compound_ion(compound) for compound in compounds}
    for source in compounds:
        for link in source.links:
            key = link.sample, link.compound
            if not link.has_spectrum and key not in ions:
                ions[key] = _table_ion(link, source)
            if (ion := ions.get(key)) is None or ion.annotation is main or ion.source is main:
                continue
            if ion.link is None or link.probability > ion.link.probability:
                ions[key] = replace(ion, link=link, source=source)
    first, *others = ions.values()
    return [first, *sorted(others, key=lambda ion: (ion.annotation is None, -ion.mz))]


def _compound_ion(annotation: Annotation) -> ReportedIon:
    """A compound as an ion of its molecule, by its first reading."""
    best = annotation.trees[0]
    return ReportedIon(
        sample=annotation.sample,
        id=annotation.compound,
        mz=annotation.precursor_mz or best.fragments[0].mz,
        rt_seconds=annotation.rt_seconds,
        adduct=best.adduct,
        isotope=best.isotope,
        role=annotation.role or "main",
        abundances=annotation.abundances,
        annotation=annotation,
    )


def _table_ion(link: Link, source: Annotation) -> ReportedIon:
    """A feature with no MS/MS, of which only the link from ``source`` tells."""
    seconds, later = source.rt_seconds, link.rt_difference
    return ReportedIon(
        sample=link.sample,
        id=link.compound,
        mz=link.mz,
        rt_seconds=None if seconds is None or later is None else round(seconds + later, 6),
        adduct=link.adduct,
        isotope=link.isotope,
        role=link.role,
        abundances=link.abundances,
    )
