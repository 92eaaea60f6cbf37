import numpy as np
import pytest

from fraggraph.chem.alphabet import Alphabet
from fraggraph.chem.decompose import SHAPE_BINS, Costs, decompose, shape_bins
from fraggraph.chem.limits import parse_elements

ALPHABET = Alphabet(["Si"])
BOUNDS = ALPHABET.bounds(parse_elements("C[18]H[30]N[4]O[1-6]P[1]S[1]Cl[2]Si[1]"))


@pytest.fixture(scope="module")
def everything():
    grids = np.meshgrid(*(np.arange(low, high + 1) for low, high in zip(*BOUNDS, strict=True)), indexing="ij")
    formulas = np.column_stack([grid.ravel() for grid in grids])
    return formulas, formulas @ ALPHABET.mass


def enumerate_plainly(everything, mass, tolerance, closed_shell):
    near = everything[0][np.abs(everything[1] - mass) <= tolerance]
    c, h, n, _, p, _, _, cl, _, _, si = near.T
    rings = c + si + 1 + (n + p - h - cl) / 2
    return near[(rings >= 0) & (rings % 1 == 0) if closed_shell else rings >= -0.5]


@pytest.mark.parametrize("closed_shell", [True, False])
def test_decomposition_equals_plain_enumeration(everything, closed_shell):
    rng, total = np.random.default_rng(1), 0
    for nominal in rng.integers(30, 400, 12):
        mass, tolerance = nominal * rng.uniform(1, 1.0006), rng.choice([0.002, 0.01, 0.6])
        found, _ = decompose(mass, tolerance, ALPHABET, BOUNDS, closed_shell=closed_shell)
        expected = enumerate_plainly(everything, mass, tolerance, closed_shell)
        assert sorted(found.tolist()) == sorted(expected.tolist())
        total += len(found)
    assert total > 1000


@pytest.mark.parametrize(("limit", "ceiling"), [(7, np.inf), (1000, 9.0), (20, 11.0)])
def test_pruning_keeps_the_cheapest(everything, limit, ceiling):
    rng = np.random.default_rng(2)
    atoms = rng.uniform(0, 1.5, (len(ALPHABET.symbols), 41)).cumsum(axis=1) * 0.5
    atoms[:2] = atoms[:, 0] = 0
    costs = Costs(atoms, rng.uniform(0, 2, (SHAPE_BINS, SHAPE_BINS)) + np.linspace(6, 0, SHAPE_BINS)[:, None])
    every = enumerate_plainly(everything, 350.1, 0.05, True)
    cost = atoms[np.arange(len(atoms)), every].sum(axis=1)
    cost += costs.shape[shape_bins(every[:, 0], ALPHABET.unsaturation(every), 350.15)]
    expected = np.sort(cost[cost < ceiling])[:limit]
    assert 5 < len(expected) < len(every)
    assert decompose(350.1, 0.05, ALPHABET, BOUNDS, costs=costs, limit=limit, ceiling=ceiling)[1] == pytest.approx(
        expected
    )


def test_pruning_counts_carbon_13_as_carbon():
    alphabet = Alphabet(["[13C]"])
    bounds = alphabet.bounds(parse_elements("C[12][13C][12]H[30]N[4]O[8]"))
    costs = Costs(np.zeros((len(alphabet.symbols), 2)), np.linspace(9, 0, SHAPE_BINS)[:, None] * np.ones(SHAPE_BINS))
    every, _ = decompose(250.15, 0.02, alphabet, bounds)
    cost = costs.shape[shape_bins(every[:, 0] + every[:, -1], alphabet.unsaturation(every), 250.17)]
    found, _ = decompose(250.15, 0.02, alphabet, bounds, costs=costs, ceiling=4.0)
    assert sorted(found.tolist()) == sorted(every[cost < 4].tolist()) and 5 < len(found) < len(every)
