import tracemalloc

import networkx as nx
import numpy as np
import pytest

from fraggraph.annotate.candidates.readings import Candidates
from fraggraph.annotate.fragments.graph import USUAL_CHANCE
from fraggraph.annotate.fragments.subformulas import (
    CHARGE,
    WORD,
    empty_vertices,
    find_vertices,
    index_peaks,
    pack,
    step_chance,
    unpack,
)
from fraggraph.annotate.fragments.weights import (
    build_graphs,
    relative_chances,
    unweighted_graphs,
    vertex_odds,
)
from fraggraph.annotate.model import load_model
from fraggraph.annotate.search import prepare
from fraggraph.annotate.settings import Settings
from fraggraph.chem.adduct import Adduct
from fraggraph.chem.formula import Formula
from fraggraph.mca import Instance, solve
from fraggraph.spectra.compound import Compound, Peaks

CASES = [
    ("C14H17ClN2O5S", "[M+H]+"),
    ("C10H14N5O7P", "[M-H]-"),
    ("C12H15F3O6", "[M+Na]+"),
    ("C24H36N6O7", "[M+2H]2+"),
    ("C20H32N4O12S", "[M-3H]3-"),
]
SLOTS = 200


def random_case(text, name, seed):
    """Half of the peaks are random subformulas at a random charge, and half are noise."""
    rng, formula, adduct = np.random.default_rng(seed), Formula.parse(text), Adduct.parse(name)
    candidate = Candidates.of([formula], [adduct])
    real = rng.integers(0, candidate.ions[0] + 1, (25, candidate.ions.shape[1])) @ candidate.alphabet.mass
    real /= rng.integers(1, abs(adduct.charge) + 1, 25)
    mz = np.sort(np.append(real + rng.normal(0, 0.001, 25), rng.uniform(40, formula.mass, 25)))
    peaks = Peaks(mz, rng.uniform(0.1, 1, 50))
    compound = Compound("x", adduct.mz(formula), (peaks,), adduct=name, adduct_is_binding=True)
    return candidate, prepare(compound, Settings(ppm=20), load_model())[0][1]


def arrays(candidate, evidence):
    return index_peaks(evidence), load_model().frequencies.tables[evidence.polarity], pack(candidate)


def best_weight(graph):
    solution = solve(Instance(graph.color, graph.source, graph.target, graph.weight))
    assert solution.optimal
    return solution.weight


@pytest.mark.parametrize(("formula", "adduct"), CASES)
def test_vertices_equal_plain_enumeration(formula, adduct):
    candidate, evidence = random_case(formula, adduct, 0)
    every = np.indices(candidate.ions[0] + 1).reshape(len(candidate.ions[0]), -1).T[:-1]
    masses, unsaturation = every @ candidate.alphabet.mass, candidate.alphabet.unsaturation(every)
    vertices, given = empty_vertices(len(evidence.mass), SLOTS), arrays(candidate, evidence)
    find_vertices(*given, 0, vertices)
    assert vertices.sizes.sum() > 20
    for peak, (mass, tolerance) in enumerate(zip(evidence.mass, evidence.tolerance, strict=True)):
        ints = vertices.ints[peak * SLOTS :][: vertices.sizes[peak]]
        for charge in range(1, evidence.charge + 1):
            found = unpack(ints[ints[:, CHARGE] == charge, WORD], given[2].offsets[0])
            error = mass - masses / charge
            fits = np.minimum(np.abs(error), np.abs(error + evidence.calibration.drift[peak])) <= tolerance
            fits &= unsaturation + np.sign(candidate.types.charge) * (charge - 1) >= -1
            assert sorted(found.tolist()) == every[fits & (charge == 1 or mass >= 110)].tolist()


@pytest.mark.parametrize(("formula", "adduct"), CASES)
def test_arcs_lose_atoms_and_the_hierarchy_is_a_dag(formula, adduct):
    candidate, evidence = random_case(formula, adduct, 1)
    (graph,) = build_graphs(evidence, candidate, load_model())
    lost = graph.formulas[graph.source] - graph.formulas[graph.target]
    assert len(lost) > 10 and (lost >= 0).all() and lost.any(axis=1).all()
    assert (graph.charge[graph.source] >= graph.charge[graph.target]).all()
    colors = zip(graph.color[graph.source], graph.color[graph.target], strict=True)
    assert nx.is_directed_acyclic_graph(nx.DiGraph(list(colors)))


def test_the_memory_for_many_graphs_follows_the_arcs_that_they_have():
    """Among the formulas of a noisy spectrum, few pairs are an arc. Room for all pairs may be held for one
    graph only.
    """
    rng, formula, adduct = np.random.default_rng(0), Formula.parse("C60H82N9O20PS2Cl2"), Adduct.parse("[M+H]+")
    peaks = Peaks(np.sort(rng.uniform(600, formula.mass, 150)), rng.uniform(0.5, 1, 150))
    compound, model = Compound("x", adduct.mz(formula), (peaks,)), load_model()
    evidence = prepare(compound, Settings(max_peaks=150), model)[0][1]
    build_graphs(evidence, Candidates.of([formula], [adduct]), model)
    tracemalloc.start()
    try:
        graphs = build_graphs(evidence, Candidates.of([formula] * 20, [adduct] * 20), model)
        peak = tracemalloc.get_traced_memory()[1]
    finally:
        tracemalloc.stop()
    vertices, arcs = len(graphs[0].color), len(graphs[0].source)
    assert vertices > 1000
    # In bytes: an arc has two ends and a weight, before and after weighing; a vertex has the network's inputs.
    assert peak < 20 * (2 * 16 * arcs + 2500 * vertices) + 16 * vertices**2 / 2


@pytest.mark.parametrize("seed", range(3))
@pytest.mark.parametrize(("formula", "adduct"), CASES[:4])
def test_no_arc_that_was_left_out_gives_a_heavier_tree(formula, adduct, seed):
    """The graph with an arc for every pair of a formula and its subformula has the same optimum."""
    (candidate, evidence), model = random_case(formula, adduct, seed), load_model()
    (graph,), ([unweighted], [held]) = (
        build_graphs(evidence, candidate, model),
        unweighted_graphs(evidence, candidate, model),
    )
    charge, tables = unweighted.ints[:, CHARGE], model.frequencies.tables[evidence.polarity]
    is_arc = (held[:, None] >= held).all(axis=2) & (held[:, None] != held).any(axis=2) & (charge[:, None] >= charge)
    source, target = np.nonzero(is_arc & (unweighted.peak[:, None] < unweighted.peak))
    given = (tables.step_keys, tables.step, tables.loss_shape, unweighted.ints, unweighted.floats)
    chance = np.array([step_chance(*given, *arc)[0] for arc in zip(source, target, strict=True)]) + 1e-300
    on_root = unweighted.source < 0
    assert len(source) > np.count_nonzero(~on_root) and on_root.sum() == len(unweighted.context[:, USUAL_CHANCE])
    full = unweighted._replace(
        source=np.append(unweighted.source[on_root], source),
        target=np.append(unweighted.target[on_root], target),
        chance=np.append(unweighted.chance[on_root], chance),
    )
    (odds,) = vertex_odds(evidence, candidate, [unweighted], [held], model)
    weight = (odds[full.target] + relative_chances(full)).round(4)
    complete = graph._replace(source=full.source + 1, target=full.target + 1, weight=weight)
    assert best_weight(complete) == pytest.approx(best_weight(graph), abs=1e-6)
