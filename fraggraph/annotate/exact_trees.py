"""The reported readings' trees, in three stages. Each is a rule of the workflow, and none raises for a bad compound.

Trees depend on the compound, the settings and each reading's formula, adduct and isotope. ``conclude`` adds the rest.
"""

from collections.abc import Sequence
from dataclasses import dataclass, field, replace
from typing import Any

from fraggraph import mca
from fraggraph.annotate.candidates.isotope_fit import is_pattern
from fraggraph.annotate.candidates.readings import Candidates
from fraggraph.annotate.evidence import Evidence, fragmented_peak, gather_evidence
from fraggraph.annotate.fragments import weights
from fraggraph.annotate.fragments.graph import FragmentationGraph
from fraggraph.annotate.fragments.trees import describe_peaks, isotope_peaks, make_tree, with_instrument_peaks
from fraggraph.annotate.model import load_model
from fraggraph.annotate.settings import Settings
from fraggraph.chem.adduct import Adduct
from fraggraph.chem.alphabet import Alphabet
from fraggraph.chem.elements import MASS
from fraggraph.chem.formula import Formula
from fraggraph.results.annotation import Annotation, Tree
from fraggraph.results.numbers import floored
from fraggraph.results.shortlist import Reading, Verdict
from fraggraph.spectra.compound import Compound, Peaks
from fraggraph.spectra.peaks.cleanup import merge_scans
from fraggraph.spectra.peaks.isotope_pattern import Isotopologue, stated_isotopologues

# For a graph's kernel and search together: about half a second. Runners-up share one such limit.
_WORK_LIMIT = 2e8


@dataclass(frozen=True, eq=False)
class IonGraph:
    """An ion's fragmentation graph, with the peaks that color it. Readings of the same ion and core share one."""

    evidence: Evidence
    alphabet: Alphabet
    graph: FragmentationGraph
    work_limit: float
    # From `kernelize_graphs` on, with the paper's parameters of the graph before and after.
    kernel: mca.Kernel | None = None
    parameters: dict[str, Any] = field(default_factory=dict)


@dataclass(frozen=True, eq=False)
class CompoundGraphs:
    """A compound between the stages. One that has no readings, or has its trees already, has only its annotation."""

    annotation: Annotation
    ion_graphs: tuple[IonGraph, ...] = ()
    # For each reading: its formula, its adduct, and its place in `ion_graphs`.
    readings: tuple[tuple[str, str, int], ...] = ()
    instrument_peaks: Peaks | None = None

    def instances(self) -> list[dict[str, Any]]:
        """The graphs as ``fraggraph solve`` reads them, with formulas for vertices and m/z for colors."""
        graphs = []
        for formula, adduct, place in self.readings:
            ion = self.ion_graphs[place]
            evidence, graph = ion.evidence, ion.graph
            colors = [f"{mz:.5f}" for mz in evidence.by_color[0]]
            names = zip(ion.alphabet.names(graph.formulas), graph.color, strict=True)
            ids = [f"{name}@{colors[color]}" for name, color in names]
            instance = mca.Instance(graph.color, graph.source, graph.target, graph.weight, ids=ids, color_names=colors)
            graphs.append(
                {"compound": self.annotation.compound, "formula": formula, "adduct": adduct, **instance.to_dict()}
            )
        return graphs


def annotate_verdict(compound: Compound, verdict: Verdict, settings: Settings) -> Annotation:
    built = kernelize_graphs(build_graphs(compound, verdict.readings, settings), settings)
    return conclude(solve_graphs(built, settings), verdict)


def build_graphs(compound: Compound, readings: Sequence[Reading], settings: Settings) -> CompoundGraphs:
    """Build the readings' graphs, and check that their color hierarchies are DAGs."""
    annotation = _unanswered(compound)
    if not readings:
        return CompoundGraphs(annotation)
    model, peaks = load_model(settings.model), merge_scans(compound.ms2)
    fragmented = fragmented_peak(compound, peaks, settings)[0]
    # By charge and isotope peak, and then by ion, core and multimer: the first reading with that graph.
    distinct: dict[tuple[int, Isotopologue], dict[object, tuple[Formula, Adduct]]] = {}
    keys = []
    for reading in readings:
        molecule, adduct = Formula.parse(reading.formula), Adduct.parse(reading.adduct)
        state = (adduct.charge, _isotopologue(reading.isotope, (fragmented - adduct.mz(molecule)) * abs(adduct.charge)))
        sheds = adduct.multimer > 1 or adduct.shift.mass > adduct.charge * MASS["H"] + 0.5
        keys.append((state, (adduct.ion(molecule), sheds and molecule)))
        distinct.setdefault(state, {}).setdefault(keys[-1][1], (molecule, adduct))
    ion_graphs: dict[object, IonGraph] = {}
    for state, ions in distinct.items():
        evidence = gather_evidence(compound, peaks, *state, settings, model.frequencies)
        candidates = Candidates.of(*zip(*ions.values(), strict=True))
        for key, graph in zip(ions, weights.build_graphs(evidence, candidates, model), strict=True):
            mca.check_hierarchy(_instance(graph))
            work_limit = _WORK_LIMIT / (len(readings) - 1 if ion_graphs else 1)
            ion_graphs[state, key] = IonGraph(evidence, candidates.alphabet, graph, work_limit)
    places = [(one.formula, one.adduct, list(ion_graphs).index(key)) for one, key in zip(readings, keys, strict=True)]
    first = Adduct.parse(readings[0].adduct)
    annotation = replace(annotation, polarity=first.polarity, charge=first.charge)
    return CompoundGraphs(annotation, tuple(ion_graphs.values()), tuple(places), compound.instrument_peaks)


def kernelize_graphs(built: CompoundGraphs, settings: Settings) -> CompoundGraphs:
    """Shrink each graph to a kernel that still holds a heaviest tree."""
    ion_graphs = []
    for ion in built.ion_graphs:
        kernel = mca.kernelize(_instance(ion.graph), settings.algorithm, work_limit=ion.work_limit)
        ion_graphs.append(replace(ion, kernel=kernel, parameters=kernel.parameters()))
    return replace(built, ion_graphs=tuple(ion_graphs))


def solve_graphs(built: CompoundGraphs, settings: Settings) -> Annotation:
    """Solve the kernels and lift their trees. The annotation still lacks all that linking decides."""
    if not built.ion_graphs:
        return built.annotation
    solved = [_solve(ion, settings) for ion in built.ion_graphs]
    trees = tuple(replace(solved[place], formula=formula, adduct=adduct) for formula, adduct, place in built.readings)
    first = built.ion_graphs[0]
    pattern = first.evidence.pattern
    annotation = replace(
        built.annotation,
        peaks=describe_peaks(first.evidence, trees[0], first.graph),
        measured_isotopes=isotope_peaks(pattern.mz, pattern.intensity) if pattern and is_pattern(pattern) else (),
        trees=trees,
    )
    return with_instrument_peaks(annotation, built.instrument_peaks) if built.instrument_peaks else annotation


def _solve(ion: IonGraph, settings: Settings) -> Tree:
    assert ion.kernel is not None
    solution = mca.solve_kernel(ion.kernel, settings.algorithm, fallback=True, work_limit=ion.work_limit)
    return make_tree(ion.evidence, ion.alphabet, ion.graph, solution, ion.parameters)


def _instance(graph: FragmentationGraph) -> mca.Instance:
    return mca.Instance(graph.color, graph.source, graph.target, graph.weight)


def _unanswered(compound: Compound) -> Annotation:
    copied = ("sample", "source_file", "name", "precursor_mz", "polarity", "experiment", "charge")
    return Annotation(compound=compound.id, **{name: getattr(compound, name) for name in copied})


def without_trees(compound: Compound, verdict: Verdict, status: str, reason: str) -> Annotation:
    """For a compound whose trees could not be made: what was measured of it, and no answer."""
    measured = {name: getattr(verdict, name) for name in ("notes", "rt_seconds", "abundance", "abundances")}
    return conclude(_unanswered(compound), Verdict(**measured, status=status, reason=reason))


def _isotopologue(number: int, shift: float) -> Isotopologue:
    """The M+n peak whose distance from M comes nearest to ``shift``."""
    return min(stated_isotopologues(number), key=lambda one: abs(one.shift - shift), default=Isotopologue())


def conclude(annotation: Annotation, verdict: Verdict) -> Annotation:
    """Add the verdict to the trees of its readings."""
    trees = (
        replace(
            tree,
            score=one.score,
            probability=floored(one.probability),
            isotope=one.isotope,
            listed=one.listed,
            terms=dict(one.terms),
        )
        for tree, one in zip(annotation.trees, verdict.readings, strict=True)
    )
    facts = {name: value for name, value in vars(verdict).items() if name != "readings"}
    return replace(annotation, trees=tuple(trees), **facts)
