import itertools
import pickle
from collections import Counter

import networkx as nx
import numpy as np
import pytest

from fraggraph.errors import FraggraphError
from fraggraph.mca import Instance, generators, kernelize, solve, solve_kernel


def hierarchy(instance):
    graph = instance.to_networkx()
    graph = graph.subgraph(nx.descendants(graph, graph.graph["root"]) | {graph.graph["root"]})
    color = dict(graph.nodes(data="color"))
    result = nx.DiGraph((color[tail], color[head]) for tail, head in graph.edges)
    result.add_nodes_from(color.values())
    return graph, result


def exact_treewidth(graph):
    """The best of all elimination orders."""

    def width(order):
        left, widest = {node: set(nx.all_neighbors(graph, node)) for node in graph}, 0
        for node in order:
            neighbors = left.pop(node)
            widest = max(widest, len(neighbors))
            for other in neighbors:
                left[other] = (left[other] | neighbors) - {node, other}
        return widest

    return min(map(width, itertools.permutations(graph)))


def nearly_colorful(seed, colors):
    """A dense top, long paths and many leaves, with few vertices that the optimum omits and few difficult colors."""
    random = np.random.default_rng(seed)
    source = [head - 1 if random.random() < 0.5 else int(random.integers(head)) for head in range(1, colors)]
    target, weight = list(range(1, colors)), list(random.uniform(2, 3, colors - 1))
    color = [*range(colors), colors, colors + 1, colors + 1]
    for head in range(colors, len(color)):
        tails = random.choice(colors, colors // 2, replace=False).tolist()
        source, target, weight = source + tails, target + [head] * len(tails), weight + list(random.random(len(tails)))
    return Instance(color, source, target, weight)


@pytest.mark.parametrize("rules", ["1-2", "1-3", "all"])
def test_a_solution_of_the_kernel_lifts_to_an_optimum_of_the_input(small, knotty, weigh, rules):
    knots = [knotty(seed, 9, 9) for seed in range(30)]
    sparse = [generators.random_with_difficult_colors(3, 30, 70, in_degree=2, seed=seed) for seed in range(40)]
    for instance in [*(Instance.from_dict(small(seed)) for seed in range(150)), *knots, *sparse]:
        kernel = kernelize(instance, rules=rules)
        tree = solve(kernel.reduced(), "difficult-colors", kernel=False).arcs
        assert weigh(instance, kernel.lift(tree)) == pytest.approx(
            solve(instance, "difficult-colors", kernel=False).weight
        )


def test_lift_refuses_what_is_no_tree():
    kernel = kernelize(Instance([0, 1, 1, 2], [0, 0, 1], [1, 2, 3], [1, 1, 1]), rules="none")
    for arcs in ([0, 1], [2], [0, 0], [7]):
        with pytest.raises(FraggraphError, match="kernel"):
            kernel.lift(arcs)


@pytest.mark.parametrize("rules", ["1-3", "all"])
def test_no_rule_applies_to_the_kernel(knotty, rules):
    sparse = [generators.random_with_difficult_colors(4, 40, 60, in_degree=2, seed=seed) for seed in range(40)]
    for instance in [*sparse, *map(knotty, range(40))]:
        kernel = kernelize(instance, rules=rules)
        graph, colors = hierarchy(kernel.reduced())
        for color in colors:
            if colors.in_degree(color) == 1:
                below = list(colors.successors(color))
                assert below, "Rule 1"
                assert len(below) > 1 or colors.in_degree(below[0]) > 1, "Rule 2"
        sizes, omitted = Counter(dict(graph.nodes(data="color")).values()), kernel.parameters()["after"]["l"]
        for vertex in graph:
            unique = [tail for tail in graph.predecessors(vertex) if sizes[graph.nodes[tail]["color"]] == 1]
            assert len(unique) <= omitted + 1, "Rule 3"


@pytest.mark.parametrize("colors", [50, 400, 3000])
def test_the_size_of_the_kernel_is_bounded_by_difficult_colors_and_l(colors):
    for seed in range(10):
        parameters = kernelize(nearly_colorful(seed, colors), rules="1-3").parameters()
        difficult, omitted = parameters["before"]["difficult_colors"], parameters["before"]["l"]
        assert difficult == 2 and omitted <= 3
        # The proof's count: in-neighbors of difficult colors, as many forks above them, and a color below each of both.
        neighbors = difficult * ((omitted + 1) ** 2 + omitted)
        assert parameters["after"]["vertices"] <= 1 + difficult + 4 * neighbors + omitted


def test_rule_3_is_needed_for_that_bound():
    instance = nearly_colorful(0, 3000)
    assert len(kernelize(instance, rules="1-2").reduced().color) > 1000


def test_parameters_match_their_definitions(small):
    for seed in range(120):
        instance = Instance.from_dict(small(seed))
        kernel = kernelize(instance, rules=["none", "1-3", "all"][seed % 3])
        for side, measured in zip((instance, kernel.reduced()), kernel.parameters().values(), strict=True):
            graph, colors = hierarchy(side)
            assert (measured["vertices"], measured["arcs"]) == (len(graph), graph.number_of_edges())
            assert (measured["colors"], measured["l_c"]) == (len(colors), len(graph) - len(colors))
            assert measured["difficult_colors"] == sum(degree > 1 for _, degree in colors.in_degree)
            assert measured["surplus_arcs"] == colors.number_of_edges() - len(colors) + 1
            assert len(graph) - 1 - len(solve(side, "color-subsets", kernel=False).arcs) <= measured["l"] < len(graph)
            if len(colors) <= 6:
                assert exact_treewidth(colors) <= measured["treewidth"] < len(colors)


def test_a_kernel_survives_pickling_and_being_solved(knotty):
    for kernel in (kernelize(knotty(seed)) for seed in range(10)):
        stored = pickle.dumps(kernel)
        first = solve_kernel(kernel, "branch-and-bound")
        assert pickle.dumps(kernel) == stored
        assert solve_kernel(pickle.loads(stored), "branch-and-bound").arcs.tolist() == first.arcs.tolist()
