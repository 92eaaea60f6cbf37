"""Annotating a compound in three stages. Each is a rule of the workflow, and none raises for a bad compound."""

from dataclasses import dataclass, field, replace
from typing import Any

import numpy as np

from fraggraph import mca
from fraggraph.annotate.evidence import Evidence
from fraggraph.annotate.graph import Graph, build_graph
from fraggraph.annotate.isotope_fit import is_pattern
from fraggraph.annotate.model import Model, load_model
from fraggraph.annotate.result import Annotation
from fraggraph.annotate.search import Declined, Search, search
from fraggraph.annotate.settings import Settings
from fraggraph.annotate.subformulas import index_peaks, pack
from fraggraph.annotate.suspects import load_suspects
from fraggraph.annotate.trees import describe_peaks, isotope_peaks, make_tree
from fraggraph.chem.alphabet import Alphabet
from fraggraph.spectra.compound import Compound, Peaks

# For a graph's kernel and search together: about half a second. Runners-up share one such limit.
_WORK_LIMIT = 2e8


@dataclass(frozen=True, eq=False)
class Contender:
    """A candidate that will be reported, on its way from graph to tree."""

    formula: str
    adduct: str
    score: float
    probability: float
    graph: Graph
    work_limit: float
    kernel: mca.Kernel | None = None

    def instance(self) -> mca.Instance:
        return mca.Instance(self.graph.color, self.graph.source, self.graph.target, self.graph.weight)


@dataclass(frozen=True, eq=False)
class Draft:
    """A compound between stages. One that was declined has only its annotation."""

    annotation: Annotation
    evidence: Evidence | None = None
    alphabet: Alphabet = field(default_factory=Alphabet)
    contenders: tuple[Contender, ...] = ()

    def instances(self) -> list[dict[str, Any]]:
        """The graphs as ``fraggraph solve`` reads them, with formulas for vertices and m/z for colors."""
        graphs = []
        for contender in self.contenders:
            assert self.evidence is not None
            graph, mz = contender.graph, [self.evidence.precursor_mz, *self.evidence.peaks.mz[self.evidence.chosen]]
            colors = [f"{value:.5f}" for value in mz]
            ids = [
                f"{name}@{colors[c]}" for name, c in zip(self.alphabet.names(graph.formulas), graph.color, strict=True)
            ]
            instance = mca.Instance(graph.color, graph.source, graph.target, graph.weight, ids=ids, color_names=colors)
            names = {"compound": self.annotation.compound, "formula": contender.formula, "adduct": contender.adduct}
            graphs.append({**names, **instance.to_dict()})
        return graphs


def annotate_compound(compound: Compound, settings: Settings) -> Annotation:
    return finish(build_graphs(compound, settings), settings)


def finish(draft: Draft, settings: Settings) -> Annotation:
    return solve_graphs(kernelize_graphs(draft, settings), settings)


def build_graphs(compound: Compound, settings: Settings) -> Draft:
    """Rank the candidates, build the graphs of the best, and check that their color hierarchies are DAGs."""
    model = load_model(settings.model)
    try:
        found = search(compound, settings, model)
    except Declined as declined:
        return Draft(replace(_blank(compound), status=declined.args[0], reason=declined.args[1]))
    return draft_ranks(compound, found, model, list(range(min(settings.top_k, len(found.ranking.ranked)))))


def draft_ranks(compound: Compound, found: Search, model: Model, ranks: list[int]) -> Draft:
    """The draft for these places of the ranking, counted from 0."""
    evidence, ranking = found.evidence, found.ranking
    candidates = ranking.ranked.candidates.take(np.array(ranks))
    index, tables, precursors = index_peaks(evidence), model.arcs.tables[evidence.polarity], pack(candidates)
    contenders = tuple(
        Contender(
            formula=formula,
            adduct=candidates.adducts[candidates.adduct[row]].name,
            score=float(ranking.score[place]),
            # Rounded down, so that the probabilities never add up to more than 1.
            probability=float(np.floor(ranking.probability[place] * 1e4 + 1e-6) / 1e4),
            graph=build_graph(index, tables, precursors, row),
            work_limit=_WORK_LIMIT / (1 if row == 0 else len(ranks) - 1),
        )
        for row, (place, formula) in enumerate(zip(ranks, candidates.alphabet.names(candidates.molecules), strict=True))
    )
    for contender in contenders:
        mca.check_hierarchy(contender.instance())
    annotation = replace(_blank(compound), polarity=evidence.polarity, notes=compound.notes + found.notes)
    return Draft(annotation, evidence, candidates.alphabet, contenders)


def kernelize_graphs(draft: Draft, settings: Settings) -> Draft:
    contenders = (
        replace(
            contender, kernel=mca.kernelize(contender.instance(), settings.algorithm, work_limit=contender.work_limit)
        )
        for contender in draft.contenders
    )
    return replace(draft, contenders=tuple(contenders))


def solve_graphs(draft: Draft, settings: Settings) -> Annotation:
    evidence, trees = draft.evidence, []
    if evidence is None:
        return draft.annotation
    for contender in draft.contenders:
        assert contender.kernel is not None
        solution = mca.solve_kernel(
            contender.kernel, settings.algorithm, fallback=True, work_limit=contender.work_limit
        )
        fields = {name: getattr(contender, name) for name in ("formula", "adduct", "score", "probability")}
        parameters = contender.kernel.parameters()
        trees.append(make_tree(evidence, draft.alphabet, contender.graph, solution, parameters=parameters, **fields))
    pattern = evidence.pattern
    return replace(
        draft.annotation,
        peaks=describe_peaks(evidence, trees[0], draft.contenders[0].graph),
        measured_isotopes=isotope_peaks(pattern.mz, pattern.intensity) if pattern and is_pattern(pattern) else (),
        trees=tuple(trees),
    )


def check_settings(settings: Settings) -> None:
    """Raise ``FraggraphError`` if a file that the settings name cannot be used."""
    load_model(settings.model)
    load_suspects(settings.suspects)


def warm_up(settings: Settings) -> None:
    """Compile, or load from the cache, all that annotating needs."""
    fragments = Peaks(np.array([110.0713, 138.0662]), np.array([0.3, 1.0]))
    survey = Peaks(np.array([195.0877, 196.0902]), np.array([1.0, 0.1]))
    caffeine = Compound("caffeine", 195.0877, (fragments,), survey, adduct="[M+H]+")
    annotate_compound(caffeine, Settings(model=settings.model, algorithm=settings.algorithm))
    mca.warm_up(settings.algorithm)


def _blank(compound: Compound) -> Annotation:
    copied = ("sample", "source_file", "name", "precursor_mz", "rt_seconds", "polarity", "notes")
    return Annotation(compound=compound.id, **{name: getattr(compound, name) for name in copied})
