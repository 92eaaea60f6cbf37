"""Brute force and random graphs, written on plain dicts so that they share no code with the solvers."""

import gzip
import itertools
import json
import random
from collections import defaultdict

import pytest

from fraggraph.mca import Instance


def trees_by_size(data):
    """The weight of the best colorful tree for each number of vertices."""
    color = {vertex["id"]: vertex["color"] for vertex in data["vertices"]}
    root, classes, entering = data["root"], defaultdict(list), defaultdict(list)
    for arc in data["arcs"]:
        entering[arc["target"]].append((arc["source"], arc["weight"]))
    reached = {root}
    while more := {arc["target"] for arc in data["arcs"] if arc["source"] in reached} - reached:
        reached |= more
    for vertex in reached:
        if color[vertex] != color[root]:
            classes[color[vertex]].append(vertex)
    best = {}
    for picks in itertools.product(*([None, *members] for members in classes.values())):
        chosen = {root, *picks} - {None}
        offers = [[weight for tail, weight in entering[vertex] if tail in chosen] for vertex in chosen - {root}]
        if all(offers):
            best[len(chosen)] = max(sum(map(max, offers)), best.get(len(chosen), -float("inf")))
    return best


def tree_weight(instance, arcs):
    """Check that the arcs are a colorful tree from the root, and weigh them."""
    parent = {int(instance.target[arc]): int(instance.source[arc]) for arc in arcs}
    assert len(parent) == len(arcs) and instance.root not in parent
    assert len({int(instance.color[vertex]) for vertex in [instance.root, *parent]}) == len(arcs) + 1
    for vertex in parent:
        for _ in arcs:
            vertex = parent.get(vertex, vertex)
        assert vertex == instance.root
    return sum(instance.weight[arc] for arc in arcs)


def small_graph(seed, shape="any"):
    """Ties, negative weights, parallel arcs, unreachable vertices, others of the root's color, or a lone root."""
    rng = random.Random(seed)
    colors = rng.randint(1, 8)
    color = [0, *sorted(rng.randrange(colors) for _ in range(rng.choice([0, 3, 6, 9, 12, 13, 14])))]
    weight = rng.choice([lambda: rng.randint(-2, 3), lambda: rng.randint(-6, 6) / 2, lambda: rng.gauss(0.3, 2)])
    above = {head: rng.randrange(head) for head in range(1, colors)}
    density, pairs = rng.choice([0.25, 0.5, 0.9]), []
    for head, own in enumerate(color):
        tails = [tail for tail in range(head) if color[tail] < own]
        if shape == "hierarchy-tree":
            tails = [tail for tail in tails if color[tail] == above[own]]
        if shape == "graph-tree":
            pairs += [(rng.choice(tails), head)] if tails else []
        else:
            pairs += [(tail, head) for tail in tails if rng.random() < density]
    pairs += rng.sample(pairs, min(len(pairs), rng.randint(0, 2)))
    pairs += [(tail, 0) for tail in range(1, len(color)) if color[tail] == 0 and rng.random() < 0.3]
    vertices = [{"id": f"v{vertex}", "color": f"c{own}"} for vertex, own in enumerate(color)]
    arcs = [{"source": f"v{tail}", "target": f"v{head}", "weight": weight()} for tail, head in pairs]
    return {"root": "v0", "vertices": rng.sample(vertices, len(vertices)), "arcs": rng.sample(arcs, len(arcs))}


def knotty_graph(seed, sets=14, elements=16):
    """Dear parents that share children, so that the relaxation is fractional and bounds leave a kernel open."""
    rng = random.Random(seed)
    color = [0, *sorted(rng.randint(1, sets - 3) for _ in range(sets))]
    color += sorted(sets + rng.randrange(elements) for _ in range(elements))
    arcs = [(0, head, -rng.uniform(3, 5)) for head in range(1, sets + 1)]
    for tail, head in itertools.combinations(range(1, len(color)), 2):
        if color[tail] < color[head] and rng.random() < (0.3 if tail <= sets < head else 0.04):
            arcs.append((tail, head, rng.uniform(2.5, 3) if head > sets else -rng.uniform(2, 4)))
    source, target, weight = zip(*arcs, strict=True)
    return Instance(color, source, target, [round(value) for value in weight] if seed % 3 == 0 else weight)


@pytest.fixture(scope="session")
def brute_force():
    return lambda data, k=None: max(trees_by_size(data).values()) if k is None else trees_by_size(data).get(k)


@pytest.fixture(scope="session")
def weigh():
    return tree_weight


@pytest.fixture(scope="session")
def small():
    return small_graph


@pytest.fixture(scope="session")
def knotty():
    return knotty_graph


@pytest.fixture(scope="session")
def assert_optimal():
    def check(instance, solution, optimum):
        assert tree_weight(instance, solution.arcs) == pytest.approx(solution.weight, abs=1e-9)
        assert solution.weight == pytest.approx(optimum, abs=1e-6)
        assert solution.optimal and solution.upper_bound == solution.weight

    return check


@pytest.fixture(scope="session")
def real_graphs(shared):
    graphs = {}
    for kind in ("typical", "hard"):
        with gzip.open(shared / "mca" / "graphs" / f"{kind}.jsonl.gz") as lines:
            graphs[kind] = [
                (Instance.from_dict(data), data.get("optimum"), data.get("best_known"))
                for data in map(json.loads, lines)
            ]
    return graphs
