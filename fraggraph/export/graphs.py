"""A tree for graph tools: networkx, GraphML and DOT."""

import io
from typing import TYPE_CHECKING

from fraggraph.export.losses import loss_name
from fraggraph.results.annotation import Tree
from fraggraph.results.names import one_line, xml_text

if TYPE_CHECKING:
    import networkx as nx


def to_networkx(tree: Tree) -> "nx.DiGraph[int]":
    """A node for each fragment id and an edge for each loss, with their fields as attributes."""
    import networkx as nx

    graph: nx.DiGraph[int] = nx.DiGraph(
        formula=tree.formula,
        adduct=tree.adduct,
        probability=tree.probability,
        weight=tree.weight,
        optimal=tree.optimal,
        root=tree.fragments[0].id,
    )
    for fragment in tree.fragments:
        graph.add_node(
            fragment.id,
            ion_formula=fragment.ion_formula,
            mz=fragment.mz,
            intensity=fragment.intensity,
            error_ppm=fragment.error_ppm,
            charge=fragment.charge,
            # GraphML has no way to write None.
            **({} if fragment.probability is None else {"probability": fragment.probability}),
        )
    for loss in tree.losses:
        name = loss_name(loss.formula, graph.nodes[loss.source]["charge"] - graph.nodes[loss.target]["charge"])
        graph.add_edge(loss.source, loss.target, formula=loss.formula, loss_name=name, weight=loss.weight)
    return graph


def to_graphml(tree: Tree, compound: str) -> str:
    """The tree as GraphML, with formulas as the labels of fragments and losses."""
    import networkx as nx

    graph = to_networkx(tree)
    graph.graph["compound"] = xml_text(compound)
    # Gephi shows the attribute of this name, and Cytoscape can.
    nx.set_node_attributes(graph, nx.get_node_attributes(graph, "ion_formula"), "label")
    nx.set_edge_attributes(graph, nx.get_edge_attributes(graph, "formula"), "label")
    stream = io.BytesIO()
    nx.write_graphml(graph, stream, named_key_ids=False)
    return stream.getvalue().decode()


def to_dot(tree: Tree, compound: str) -> str:
    """The tree for Graphviz, with formula and m/z on each fragment."""
    name = one_line(compound).replace("\\", "\\\\").replace('"', '\\"')
    lines = [
        f'digraph "{name}" {{',
        '  node [shape=box, style=rounded, fontname="Helvetica"];',
        '  edge [fontname="Helvetica"];',
        *(f'  {node.id} [label="{node.ion_formula}\\n{node.mz:.4f}"];' for node in tree.fragments),
        *(f'  {loss.source} -> {loss.target} [label="{loss.formula}"];' for loss in tree.losses),
        "}",
    ]
    return "\n".join(lines) + "\n"
