"""Compounds grouped into the molecules whose ions they are, and ``molecules.tsv``."""

from collections import Counter, defaultdict
from collections.abc import Iterable, Sequence
from typing import TYPE_CHECKING, NamedTuple

from fraggraph.chem.contaminants import contaminant_by_spectrum
from fraggraph.chem.formula import Formula
from fraggraph.export.notation import atom_counts
from fraggraph.export.rows import compound_kind, flag
from fraggraph.results.annotation import Annotation, Tree
from fraggraph.results.names import DOUBT_NOTE, molecule_id, to_cell
from fraggraph.results.numbers import mz_text, rounded, score_text, seconds_text

if TYPE_CHECKING:
    import pandas as pd

MOLECULE_COLUMNS = (
    "experiment", "molecule", "formula", "probability", "mass", "rt_seconds", "compounds", "adducts", "roles",
    "samples", "n_compounds", "q_value", "listed", "name", "features_without_msms", "kind", "flags", "blank_ratio",
    "qc_cv", "contaminant", "doubt",
)  # fmt: skip
_LIST_SEPARATOR = ";"


class CompoundAnswer(NamedTuple):
    """A compound's first-ranked formula and adduct, and the molecule that linking assigned it to."""

    experiment: str
    molecule: str
    sample: str
    compound: str
    name: str | None
    formula: str
    adduct: str
    role: str
    probability: float
    rt_seconds: float | None
    listed: bool
    # The sample and id of each feature with no MS/MS that it is linked to.
    unfragmented: Sequence[Sequence[str]]
    isotope: int
    # `molecule`, `salt_cluster` or `background`.
    kind: str
    # The contaminant that its formula and fragments show it to be, and why its answer is unsure.
    contaminant: str | None
    doubt: str | None


class Flags(NamedTuple):
    """What speaks against a molecule's being the samples' own."""

    # Of `blank`, `contaminant` and `unstable`.
    names: tuple[str, ...]
    blank_ratio: float | None
    qc_cv: float | None
    contaminant: str | None


class ReportedMolecule(NamedTuple):
    """A row of ``molecules.tsv``: the compounds that are ions of one molecule, with the main one first."""

    compounds: list[CompoundAnswer]
    # None for a salt cluster or a background ion.
    q_value: float | None

    @property
    def main(self) -> CompoundAnswer:
        """The compound whose formula, probability and time are reported: the main ion, or else the most probable."""
        return self.compounds[0]

    @property
    def name(self) -> str | None:
        """The first name that the input gives any of its compounds."""
        return next((compound.name for compound in self.compounds if compound.name), None)

    @property
    def unfragmented(self) -> list[str]:
        """The ids of its features with no MS/MS."""
        features = dict.fromkeys(tuple(feature) for compound in self.compounds for feature in compound.unfragmented)
        return [feature_id for _, feature_id in features]


def compound_answer(annotation: Annotation) -> CompoundAnswer | None:
    """None for a compound with no formula. One that was never linked is a molecule of its own."""
    if not annotation.trees:
        return None
    best = annotation.trees[0]
    return CompoundAnswer(
        annotation.experiment,
        annotation.molecule or molecule_id(annotation.sample, annotation.compound),
        annotation.sample,
        annotation.compound,
        annotation.name,
        best.formula,
        best.adduct,
        annotation.role or "main",
        rounded(best.probability, 6) or 0.0,
        rounded(annotation.rt_seconds, 6),
        bool(best.listed),
        [(link.sample, link.compound) for link in annotation.links if not link.has_spectrum],
        int(best.isotope),
        compound_kind(annotation),
        _contaminant(best),
        next((note.removeprefix(DOUBT_NOTE) for note in annotation.notes if note.startswith(DOUBT_NOTE)), None),
    )


def _contaminant(tree: Tree) -> str | None:
    return contaminant_by_spectrum(tree.formula, {ion.ion_formula: ion.intensity for ion in tree.fragments[1:]})


def group_by_molecule(answers: Iterable[CompoundAnswer]) -> list[ReportedMolecule]:
    """The molecules, in the order in which the input first has each, with their q-values within each experiment.

    Salt clusters and background ions get no q-value, and do not count in those of the others.
    """
    families: dict[tuple[str, str], list[CompoundAnswer]] = defaultdict(list)
    for answer in answers:
        families[answer.experiment, answer.molecule].append(answer)
    probabilities: dict[str, Counter[float]] = defaultdict(Counter)
    for family in families.values():
        main = max(family, key=lambda answer: (answer.role == "main", answer.probability))
        family.sort(key=lambda answer: answer is not main)
        if main.kind == "molecule":
            probabilities[main.experiment][main.probability] += 1
    q_values = {experiment: _q_values(counts) for experiment, counts in probabilities.items()}

    def q_value(main: CompoundAnswer) -> float | None:
        return q_values[main.experiment][main.probability] if main.kind == "molecule" else None

    return [ReportedMolecule(family, q_value(family[0])) for family in families.values()]


def _q_values(counts: Counter[float]) -> dict[float, float]:
    """For each probability, the expected share of wrong molecules among those at least as probable.

    ``counts`` has the number of molecules with each probability. The compounds' own q-values would flatter a list of
    molecules, since they count a sure family several times.
    """
    q_values, wrong, total = {}, 0.0, 0
    for probability, count in sorted(counts.items(), reverse=True):
        wrong, total = wrong + count * (1 - probability), total + count
        q_values[probability] = round(wrong / total, 6)
    return q_values


def molecule_mass(formula: str) -> float:
    """The monoisotopic mass of a formula that fraggraph wrote."""
    return Formula(atom_counts(formula)).mass


def molecule_table(molecules: Iterable[ReportedMolecule], flags: Iterable[Flags]) -> "pd.DataFrame":
    """``molecules.tsv``. Every cell is text already, so that pandas turns no id such as 007 into a number."""
    import pandas as pd

    return pd.DataFrame(list(map(_cells, molecules, flags)), columns=MOLECULE_COLUMNS, dtype=object)


def _cells(molecule: ReportedMolecule, flags: Flags) -> dict[str, str]:
    """The molecule's row of ``molecules.tsv``, by column."""
    main, compounds = molecule.main, molecule.compounds
    return {
        "experiment": to_cell(main.experiment),
        "molecule": to_cell(main.molecule),
        "formula": main.formula,
        "probability": score_text(main.probability),
        "mass": mz_text(molecule_mass(main.formula)),
        "rt_seconds": seconds_text(main.rt_seconds),
        "compounds": _list_cell(one.compound for one in compounds),
        "adducts": _list_cell(one.adduct for one in compounds),
        "roles": _list_cell(one.role for one in compounds),
        "samples": _list_cell(one.sample for one in compounds),
        "n_compounds": str(len(compounds)),
        "q_value": score_text(molecule.q_value),
        "listed": flag(main.listed),
        "name": to_cell(molecule.name),
        "features_without_msms": _list_cell(molecule.unfragmented),
        "kind": main.kind,
        "flags": _list_cell(flags.names),
        "blank_ratio": score_text(flags.blank_ratio),
        "qc_cv": score_text(flags.qc_cv),
        "contaminant": flags.contaminant or "",
        "doubt": to_cell(main.doubt),
    }


def _list_cell(items: Iterable[str]) -> str:
    return to_cell(_LIST_SEPARATOR.join(items))
