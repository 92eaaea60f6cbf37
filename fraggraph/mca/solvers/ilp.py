"""The tight integer program, on HiGHS.

There is a variable for each vertex and each arc. A color has at most one vertex; a vertex is in when exactly one arc
enters it; and the arcs from a vertex into one color sum to at most the vertex's variable. Only the vertices' variables
need be binary, as each vertex then takes its heaviest arc.
"""

from typing import TYPE_CHECKING

import numpy as np

from fraggraph.mca.dag import NONE, ColoredDag, heaviest_into_colors
from fraggraph.mca.precision import TOLERANCE
from fraggraph.mca.solvers import Cost
from fraggraph.mca.trees import Incumbent, weigh

if TYPE_CHECKING:
    import highspy

NODE_WORK_PER_ARC = 200.0  # steps; turns the work limit into a limit on HiGHS's nodes
# What HiGHS's own rounding may put between its bound and the exact weight of its tree; `optimal` allows 1e-4.
ROUNDING = 5e-5


def cost(graph: ColoredDag) -> Cost:
    """A rough cost of the root node, which no count of nodes can cut short."""
    arcs = len(graph.target)
    return Cost(5e6 + 10.0 * arcs**2, 4e3 * arcs)


def search(graph: ColoredDag, incumbent: Incumbent, work_limit: float) -> float:
    """Improve the incumbent, in as many nodes as the work left pays for, and return an upper bound."""
    import highspy

    highs = _model(graph)
    nodes = np.clip((work_limit - incumbent.work) / (NODE_WORK_PER_ARC * (len(graph.target) + 1000)), 1, 2**31 - 1)
    # Presolve takes longer than it saves on fragmentation graphs.
    options: dict[str, str | float] = {
        "presolve": "off",
        "threads": 1,
        "mip_rel_gap": 0.0,
        "mip_abs_gap": TOLERANCE,
        "mip_max_nodes": int(nodes),
    }
    for option, value in options.items():
        highs.setOptionValue(option, value)
    if highs.run() == highspy.HighsStatus.kError:
        # HiGHS refuses to run if the caller's own use of it has already started a pool of another size.
        highs.setOptionValue("threads", 0)
        highs.run()
    solution, bound = highs.getSolution(), graph.offset + heaviest_into_colors(graph).sum()
    if solution.value_valid:
        vertices = np.flatnonzero(np.array(solution.col_value[: len(graph.color)]) > 0.5)
        choice = np.full(graph.colors, NONE, np.int32)
        choice[graph.color[vertices]] = vertices
        incumbent.offer(graph, choice, weigh(graph, choice))
    if highs.getModelStatus() in (highspy.HighsModelStatus.kOptimal, highspy.HighsModelStatus.kSolutionLimit):
        bound = min(bound, graph.offset + highs.getInfo().mip_dual_bound)
    return incumbent.weight if bound <= incumbent.weight + ROUNDING else float(bound)


def _model(graph: ColoredDag) -> "highspy.Highs":
    """Columns: vertices and arcs. Rows: colors, vertices, and each run of arcs from one vertex into one color."""
    import highspy

    size, count, colors = len(graph.color), len(graph.target), graph.colors
    opens_run = np.diff(graph.source * np.int64(colors) + graph.color[graph.target], prepend=-1) > 0
    run, runs, vertex, arc = opens_run.cumsum() - 1, int(opens_run.sum()), np.arange(size), size + np.arange(count)
    blocks: list[tuple[np.ndarray, np.ndarray, float]] = [
        (graph.color, vertex, 1.0),
        (colors + vertex[1:], vertex[1:], -1.0),
        (colors + graph.target, arc, 1.0),
        (colors + size + run, arc, 1.0),
        (colors + size + np.arange(runs), graph.source[opens_run], -1.0),
    ]
    rows, columns = (np.concatenate([block[part] for block in blocks]).astype(np.int32) for part in (0, 1))
    values = np.concatenate([np.full(len(block[0]), block[2]) for block in blocks])
    order = np.argsort(columns, kind="stable")
    # An arc that costs more than all colors add is in no best tree, and its true weight would swamp the others.
    weight = np.maximum(graph.weight, -1.0 - heaviest_into_colors(graph).sum())
    highs = highspy.Highs()
    highs.setOptionValue("output_flag", False)
    highs.passModel(
        size + count,
        colors + size + runs,
        len(values),
        int(highspy.MatrixFormat.kColwise),
        int(highspy.ObjSense.kMaximize),
        0.0,
        np.concatenate([np.zeros(size), weight]),
        (np.arange(size + count) == 0).astype(np.float64),
        np.ones(size + count),
        np.repeat([-np.inf, 0.0, -np.inf], [colors, size, runs]),
        np.repeat([1.0, 0.0], [colors, size + runs]),
        np.searchsorted(columns[order], np.arange(size + count)).astype(np.int32),
        rows[order],
        values[order],
        (np.arange(size + count) < size).astype(np.int32),
    )
    return highs
