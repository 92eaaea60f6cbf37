"""Mass decomposition: the formulas whose monoisotopic mass lies in a window.

Heteroatom counts are enumerated depth first. Carbon has no mass defect, so what remains of it gives the hydrogens.
With costs and a limit the search keeps the cheapest formulas and skips every branch that already costs more,
which bounds it at high mass.
"""

from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from fraggraph.chem.alphabet import CARBON, HYDROGEN, NITROGEN, OXYGEN, Alphabet, Counts
from fraggraph.jit import compiled, inner

# A formula's "shape" is its place on a grid of this many bins each way; see `shape_bins`.
SHAPE_BINS = 20
# Steps through the heteroatom counts, after which the search returns what it has. It bounds the time for any input.
_MAX_STEPS = 3_000_000


class Costs(NamedTuple):
    """How unusual a composition is, as non-negative terms that are added up over a formula."""

    # By element and count; it must not fall from a count of 1 on. The last column serves all higher counts.
    atoms: NDArray[np.float64]
    # By the two `shape_bins`.
    shape: NDArray[np.float64]


@inner
def shape_bins(carbons: Any, unsaturation: Any, mass: Any) -> tuple[Any, Any]:
    """The bins of carbon's share of the mass, and of the rings and double bonds per carbon.

    Takes numbers or arrays. ``unsaturation`` is twice the number of rings and double bonds.
    """
    share = 12.0 * carbons / mass
    rings = np.maximum(unsaturation, 0) / (2.5 * (carbons + 1))
    return np.int64(np.minimum(share, 0.999) * SHAPE_BINS), np.int64(np.minimum(rings, 0.999) * SHAPE_BINS)


def decompose(
    mass: float,
    tolerance: float,
    alphabet: Alphabet,
    bounds: tuple[Counts, Counts],
    *,
    closed_shell: bool = True,
    costs: Costs | None = None,
    limit: int = 200_000,
    ceiling: float = np.inf,
) -> tuple[Counts, NDArray[np.float64]]:
    """Up to ``limit`` formulas within ``tolerance`` Da of ``mass``, as rows of counts, and their costs; cheapest first.

    ``bounds`` are the least and most atoms of each element. A formula that costs ``ceiling`` or more is left out. A
    closed-shell formula has a whole, non-negative number of rings and double bonds. Otherwise radicals and ions are
    listed too, down to -0.5.
    """
    if costs is None:
        costs = Costs(np.zeros((len(alphabet.symbols), 2)), np.zeros((SHAPE_BINS, SHAPE_BINS)))
    least, most = bounds
    # The allowed elements from oxygen on, the last column first. C, H and N have loops of their own.
    order = np.flatnonzero(most[OXYGEN:] > 0)[::-1] + OXYGEN
    low, high = mass - tolerance, mass + tolerance
    # 13C is enumerated as a heteroatom is, but counts as carbon in the shape.
    carbon_13 = alphabet.symbols.index("[13C]") if "[13C]" in alphabet.symbols else -1
    elements = (alphabet.mass, alphabet.bonds, least, most, order, carbon_13)
    found, cost = _search(low, high, *elements, *costs, closed_shell, limit, float(ceiling))
    best = np.argsort(cost, kind="stable")[:limit]
    return found[best].astype(np.int64), cost[best]


@compiled
def _search(
    low: float, high: float, mass: NDArray[np.float64], bonds: Counts, least: Counts, most: Counts, order: Counts,
    carbon_13: int, atom_cost: NDArray[np.float64], shape_cost: NDArray[np.float64],
    closed_shell: bool, limit: int, threshold: float,
) -> tuple[NDArray[np.int16], NDArray[np.float64]]:  # fmt: skip
    """The formulas with a mass from ``low`` to ``high`` and a cost below ``threshold``, and their costs, unsorted.

    There is room for twice ``limit``. Whenever it is full, the dearer half is dropped and the threshold falls.
    """
    found = np.empty((2 * limit, len(mass)), np.int16)
    cost = np.empty(2 * limit)
    counts = np.zeros(len(mass), np.int64)
    depth = len(order)
    # By level of the search: the mass, cost and unsaturation of the heteroatoms that are fixed above it.
    mass_at, cost_at, bonds_at = np.zeros(depth + 1), np.zeros(depth + 1), np.full(depth + 1, 2)
    # Heteroatoms leave less of the mass to carbon, which bounds the shape's cost from below.
    shape_floor, cheapest = np.empty(SHAPE_BINS), np.inf
    for share in range(SHAPE_BINS):
        for rings in range(SHAPE_BINS):
            cheapest = min(cheapest, shape_cost[share, rings])
        shape_floor[share] = cheapest
    floor = 0 if closed_shell else -1
    size, level, descending, labelled = 0, 0, True, 0
    per_dalton, defect, last = SHAPE_BINS / high, mass[HYDROGEN] - 1, atom_cost.shape[1] - 1
    per_defect, nitrogen, width = 1 / defect, mass[NITROGEN], high - low
    for _ in range(_MAX_STEPS):
        if level < 0:
            break
        if level < depth:
            element = order[level]
            counts[element] = count = least[element] if descending else counts[element] + 1
            if element == carbon_13:
                labelled = count
            mass_at[level + 1] = mass_at[level] + count * mass[element]
            cost_at[level + 1] = cost_at[level] + atom_cost[element, min(count, last)]
            bonds_at[level + 1] = bonds_at[level] + count * bonds[element]
            descending = count <= most[element] and mass_at[level + 1] <= high
            if descending:
                room = min(int((high - mass_at[level + 1] + 12 * labelled) * per_dalton), SHAPE_BINS - 1)
                descending = cost_at[level + 1] + shape_floor[room] < threshold
            level += 1 if descending else -1 if count > 0 else 0
            continue
        # All other heteroatoms are fixed. `rest` is the mass that is left for carbon and hydrogen.
        for nitrogens in range(least[NITROGEN], most[NITROGEN] + 1):
            rest = high - mass_at[depth] - nitrogens * nitrogen
            heteroatom_cost = cost_at[depth] + atom_cost[NITROGEN, min(nitrogens, last)]
            room = min(int((rest + 12 * labelled) * per_dalton), SHAPE_BINS - 1)
            if rest < 0 or heteroatom_cost + shape_floor[room] >= threshold:
                if nitrogens:
                    break
                continue
            spare = bonds_at[depth] + nitrogens * bonds[NITROGEN] - floor
            # A saturated chain has the most hydrogens. Each 128 of them add a dalton to the nominal mass.
            most_hydrogens, nominal = min(most[HYDROGEN], int(rest * (1 / 7) + spare * (6 / 7)) + 1), int(rest)
            while nominal >= 0 and (rest - width - nominal) * per_defect <= most_hydrogens:
                # The mass defect bounds the hydrogens, and whole carbons must make up the rest of the nominal mass.
                hydrogens = max(least[HYDROGEN], int((rest - width - nominal) * per_defect + 0.999999))
                hydrogens += (nominal - hydrogens) % 12
                while hydrogens <= min((rest - nominal) * per_defect, most_hydrogens):
                    carbons = (nominal - hydrogens) // 12
                    unsaturation = spare + floor + 2 * carbons - hydrogens
                    is_valid = unsaturation >= floor and not (closed_shell and unsaturation & 1)
                    if is_valid and least[CARBON] <= carbons <= most[CARBON]:
                        share, rings = shape_bins(carbons + labelled, unsaturation, high)
                        if heteroatom_cost + shape_cost[share, rings] < threshold:
                            counts[CARBON], counts[HYDROGEN], counts[NITROGEN] = carbons, hydrogens, nitrogens
                            for element in range(len(mass)):
                                found[size, element] = counts[element]
                            cost[size] = heteroatom_cost + shape_cost[share, rings]
                            size += 1
                            if size == len(cost):
                                size, threshold = limit, _keep_cheaper_half(found, cost)
                    hydrogens += 12
                nominal -= 1
        level, descending = level - 1, False
    return found[:size], cost[:size]


@inner
def _keep_cheaper_half(found: NDArray[np.int16], cost: NDArray[np.float64]) -> float:
    """Move the cheaper half to the front, in its order, and return the highest cost in it."""
    half = len(cost) // 2
    threshold = np.sort(cost)[half - 1]
    ties = half
    for value in cost:
        ties -= value < threshold
    size = 0
    for row in range(len(cost)):
        if cost[row] < threshold or (cost[row] == threshold and ties > 0):
            ties -= cost[row] == threshold
            cost[size] = cost[row]
            for element in range(found.shape[1]):
                found[size, element] = found[row, element]
            size += 1
    return threshold
