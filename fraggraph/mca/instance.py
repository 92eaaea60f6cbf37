"""An instance of Maximum Colorful Arborescence, and its conversions."""

from __future__ import annotations

import json
import math
from collections.abc import Hashable, Mapping, Sequence
from numbers import Real
from typing import TYPE_CHECKING, Any

import numpy as np
from numpy.typing import ArrayLike, NDArray

from fraggraph.errors import FraggraphError

if TYPE_CHECKING:
    import networkx as nx

# Beyond this, sums and squares of weights overflow.
HEAVIEST = 1e100


class Instance:
    """A rooted digraph with colored vertices and weighted arcs.

    Vertex ``v`` has the color ``color[v]``, a number from 0, and arc ``a`` runs from ``source[a]`` to ``target[a]``.
    ``ids`` and ``color_names`` name the vertices and colors in messages and conversions.

    >>> Instance(color=[0, 1, 1], source=[0, 0], target=[1, 2], weight=[1.5, 2.0])
    Instance(3 vertices, 2 arcs)
    """

    def __init__(
        self,
        color: ArrayLike,
        source: ArrayLike,
        target: ArrayLike,
        weight: ArrayLike,
        root: int = 0,
        ids: Sequence[Hashable] | None = None,
        color_names: Sequence[Hashable] | None = None,
    ) -> None:
        self.color = _indices(color, "color", 2**31 - 1 if color_names is None else len(color_names))
        self.source = _indices(source, "source", len(self.color))
        self.target = _indices(target, "target", len(self.color))
        self.weight = _weights(weight)
        if not len(self.source) == len(self.target) == len(self.weight):
            raise FraggraphError("source, target and weight differ in length")
        if not isinstance(root, int | np.integer) or not 0 <= root < len(self.color):
            raise FraggraphError(f"the root {root!r} is not a vertex")
        if ids is not None and not len(set(ids)) == len(ids) == len(self.color):
            raise FraggraphError("ids must name each vertex once")
        if color_names is not None and len(set(color_names)) != len(color_names):
            raise FraggraphError("color_names repeats a name")
        self.root = int(root)
        self.ids: Sequence[Hashable] = range(len(self.color)) if ids is None else ids
        self.color_names = color_names

    def __repr__(self) -> str:
        return f"Instance({len(self.color)} vertices, {len(self.weight)} arcs)"

    def color_of(self, vertex: int) -> Hashable:
        """The name of a vertex's color."""
        color = int(self.color[vertex])
        return color if self.color_names is None else self.color_names[color]

    def arc_dicts(self, arcs: NDArray[np.integer] | slice = slice(None)) -> list[dict[str, Any]]:
        """The given arcs, or all, each as ``{"source", "target", "weight"}``."""
        rows = zip(self.source[arcs].tolist(), self.target[arcs].tolist(), self.weight[arcs].tolist(), strict=True)
        return [{"source": self.ids[u], "target": self.ids[v], "weight": weight} for u, v, weight in rows]

    def to_dict(self) -> dict[str, Any]:
        """The instance as ``fraggraph solve`` reads it."""
        vertices = [{"id": name, "color": self.color_of(vertex)} for vertex, name in enumerate(self.ids)]
        return {"root": self.ids[self.root], "vertices": vertices, "arcs": self.arc_dicts()}

    @classmethod
    def from_dict(cls, data: Mapping[str, Any]) -> Instance:
        """Read ``root``, ``vertices`` (``id``, ``color``) and ``arcs`` (``source``, ``target``, ``weight``)."""
        if not isinstance(data, Mapping):
            raise FraggraphError("an instance must be an object with root, vertices and arcs")
        if "root" not in data:
            raise FraggraphError("the instance has no root")
        index: dict[Hashable, int] = {}
        color_numbers: dict[Hashable, int] = {}
        color = []
        for name, color_name in _rows(data, "vertices", ("id", "color")):
            if _name(name, "vertex id") in index:
                raise FraggraphError(f"vertex {name!r} is repeated")
            index[name] = len(index)
            color.append(color_numbers.setdefault(_name(color_name, "color"), len(color_numbers)))
        if _name(data["root"], "root") not in index:
            raise FraggraphError(f"the root {data['root']!r} is not among the vertices")
        arcs = [_arc(index, *row) for row in _rows(data, "arcs", ("source", "target", "weight"))]
        source, target, weight = zip(*arcs, strict=True) if arcs else ((), (), ())
        return cls(color, source, target, weight, index[data["root"]], list(index), list(color_numbers))

    def to_networkx(self) -> nx.DiGraph:
        """A digraph with ``color`` on nodes, ``weight`` on edges and ``root`` on the graph.

        Of parallel arcs it holds the heaviest.
        """
        import networkx as nx

        graph = nx.DiGraph(root=self.ids[self.root])
        graph.add_nodes_from((name, {"color": self.color_of(vertex)}) for vertex, name in enumerate(self.ids))
        for arc in self.arc_dicts():
            ends = arc["source"], arc["target"]
            if not graph.has_edge(*ends) or graph.edges[ends]["weight"] < arc["weight"]:
                graph.add_edge(*ends, weight=arc["weight"])
        return graph

    @classmethod
    def from_networkx(cls, graph: nx.DiGraph, root: Hashable | None = None) -> Instance:
        """The inverse of ``to_networkx``. ``root`` overrides the graph's own."""
        if not graph.is_directed():
            raise FraggraphError("the graph must be directed")
        root = graph.graph.get("root") if root is None else root
        if root is None:
            raise FraggraphError("the instance has no root")
        vertices = [{**attributes, "id": node} for node, attributes in graph.nodes(data=True)]
        arcs = [{**attributes, "source": u, "target": v} for u, v, attributes in graph.edges(data=True)]
        return cls.from_dict({"root": root, "vertices": vertices, "arcs": arcs})


def _indices(values: ArrayLike, what: str, end: int) -> NDArray[np.int32]:
    """The values as an array of whole numbers from 0 and below ``end``. ``what`` names them in the error."""
    array = np.asarray(values)
    if array.ndim != 1 or (array.size and array.dtype.kind not in "iu"):
        raise FraggraphError(f"{what} must be a flat array of integers")
    # On small arrays argmin and argmax take a fraction of the time of min and max.
    if array.size and not (array[array.argmin()] >= 0 and array[array.argmax()] < end):
        raise FraggraphError(f"{what} holds {array[(array < 0) | (array >= end)][0]}, outside 0 to {end - 1}")
    return np.array(array, np.int32)


def _weights(values: ArrayLike) -> NDArray[np.float64]:
    """The values as an array of finite numbers, or raise ``FraggraphError``."""
    array = np.asarray(values)
    if array.ndim != 1 or array.dtype.kind not in "iuf":
        raise FraggraphError("weight must be a flat array of numbers")
    array = np.array(array, np.float64)
    if array.size and not abs(array[arc := np.abs(array).argmax()]) <= HEAVIEST:
        raise FraggraphError(f"arc {arc} has weight {array[arc]}; weights must be finite and within {HEAVIEST:g}")
    return array


def _rows(data: Mapping[str, Any], key: str, fields: tuple[str, ...]) -> list[list[Any]]:
    """These fields of each entry of the list ``data[key]``."""
    if not isinstance(data.get(key), list | tuple):
        raise FraggraphError(f"the instance has no list of {key}")
    rows = []
    for entry in data[key]:
        try:
            rows.append([entry[field] for field in fields])
        except (KeyError, TypeError):
            shown = json.dumps(entry, default=repr)[:100]
            raise FraggraphError(f"each of the {key} needs {', '.join(fields)}; found {shown}") from None
    return rows


def _name(value: Any, what: str) -> Hashable:
    """The value, if it can name a vertex or a color. None and NaN cannot."""
    if value is None or value != value or not isinstance(value, Hashable):
        raise FraggraphError(f"the {what} {value!r} must be text or a number")
    return value


def _arc(index: Mapping[Hashable, int], source: Any, target: Any, weight: Any) -> tuple[int, int, float]:
    """An arc's source and target as the numbers that ``index`` gives their ids, and its checked weight."""
    try:
        ends = index[source], index[target]
    except (KeyError, TypeError):
        unknown = target if isinstance(source, Hashable) and source in index else source
        raise FraggraphError(f"arc {source!r} -> {target!r} names the unknown vertex {unknown!r}") from None
    is_number = isinstance(weight, float | Real) and not isinstance(weight, bool)
    if not is_number or not abs(weight) < math.inf:
        raise FraggraphError(f"arc {source!r} -> {target!r} has weight {weight!r}, which is not a finite number")
    if abs(weight) > HEAVIEST:
        raise FraggraphError(f"arc {source!r} -> {target!r} has a weight beyond {HEAVIEST:g}")
    return *ends, float(weight)
