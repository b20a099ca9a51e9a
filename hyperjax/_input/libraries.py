"""Records from the graphs and hypergraphs of other libraries, and from their views. None of those is imported.

An adapter gives each edge's members and attributes. What the attributes mean is settled in one place for them all.
"""

import numbers
from collections.abc import Callable, Iterable, Mapping
from contextlib import suppress
from dataclasses import replace
from typing import Any, NamedTuple

from .._data import Records, declared_labels, edge_place, records_as_spelled, with_vertices, without_repeated_vertices
from .._support.diagnostics import InputTypeError, warn, warn_ignored
from .attributes import with_attributes
from .options import Options
from .pyg import records_from_pyg


class Edges(NamedTuple):
    """What an adapter finds."""

    members: list[Any]
    attributes: list[Any]  # a mapping for each edge
    vertices: Iterable[Any] | None = None
    names: list[Any] | None = None  # for messages; by default the members
    is_multigraph: bool = False


def records_from_library(x: Any, options: Options) -> Records | None:
    """The records of such an object; None for anything else."""
    for kind in type(x).__mro__:
        key = kind.__module__.partition(".")[0], kind.__name__
        if key == ("torch_geometric", "BaseData"):
            return records_from_pyg(x, options)
        if key in _ADAPTERS:
            return records_of_edges(_ADAPTERS[key](x), options)
    return None


def records_of_edges(edges: Edges, options: Options) -> Records:
    """The records, with the weights and the times that the options choose."""
    records = without_repeated_vertices(records_as_spelled(edges.members), edge_place)
    if edges.vertices is not None:
        records = with_vertices(records, declared_labels(list(edges.vertices)))
    records, names = replace(records, is_multigraph=edges.is_multigraph), edges.names or edges.members
    return with_attributes(records, edges.attributes, options, lambda i: f"edge {names[i]!r}", warn_of_gaps=False)


def graph_edges(links: Iterable[Any], vertices: Any, *, directed: bool) -> Edges:
    """The edges of a graph, from each one's two ends and its data: attributes, a weight or None."""
    if directed:
        warn_ignored("the directions of a directed graph")
    links = list(links)
    kept = [link for link in links if link[0] != link[1]]
    if len(kept) < len(links):
        warn("ignored", "self-loops do not change a Laplacian, and are ignored")
    attributes = [_attributes(link[2]) for link in kept]
    return Edges([link[:2] for link in kept], attributes, vertices, is_multigraph=not directed)


def _attributes(data: Any) -> Mapping[Any, Any]:
    if isinstance(data, Mapping):
        return data
    if isinstance(data, numbers.Number):
        return {"weight": data}
    return data._asdict() if hasattr(data, "_fields") else getattr(data, "__dict__", {})


def _less_default_weight(attributes: list[Any]) -> list[Any]:
    """Some libraries give each edge the weight 1, which is no sign of a weighted hypergraph."""
    if any(own.get("weight", 1) != 1 for own in attributes):
        return attributes
    return [{key: value for key, value in own.items() if key != "weight"} for own in attributes]


def _labels(names: Iterable[Any] | None, positions: Iterable[int]) -> dict[int, Any]:
    """Each vertex's name by its position; or its position, unless the names tell them all apart."""
    names, positions = [] if names is None else list(names), list(positions)
    with suppress(TypeError):
        if len(set(names) - {None}) == len(positions):
            return dict(zip(positions, names, strict=True))
    return dict(zip(positions, positions, strict=True))


def _xgi(view: Any, nodes: Any = None) -> Edges:
    if type(view).__name__ == "DiEdgeView":
        warn_ignored("the directions of a directed hypergraph")
    return Edges(view.members(), [view[name] for name in view], nodes, list(view))


def _hypernetx(x: Any) -> Edges:
    if x.incidence_dict and (x.incidences.dataframe["weight"] != 1).any():
        warn_ignored("incidence weights")
    # A node from add_node is only in the store of properties. But that store also keeps the nodes that a subgraph
    # has lost, and with properties= the edges too. Those have a level, or properties as the other nodes do.
    own, stored = dict.fromkeys(x.nodes), x.nodes.property_store.properties["misc_properties"].to_dict()
    described = any(stored.get(node, {}).keys() - {"_level"} for node in own)
    shared = set(x.edges.property_store.properties.index) if stored.keys() & set(x.edges) - own.keys() else set()
    for node, facts in stored.items():
        is_new = not facts and x.nodes.property_store.properties.at[node, "weight"] == x.nodes.default_weight
        if node not in x.edges and "_level" not in facts and (is_new or not (described or node in shared)):
            own.setdefault(node)
    return _hypernetx_edges(x.edges, own)


def _hypernetx_edges(view: Any, nodes: Any = None) -> Edges:
    if view.level != 0:
        raise InputTypeError("bad-edges", "this HyperNetX view holds no edges; pass the hypergraph, or its .edges")
    members = view.elements or {}
    table = view.dataframe.to_dict("index") if members else {}
    rows = [table.get(name, {}) for name in members]
    attributes = [(row.pop("misc_properties", None) or {}) | row for row in rows]
    return Edges(list(members.values()), _less_default_weight(attributes), nodes, list(members))


def _hypergraphx(x: Any) -> Edges:
    edges = x.get_edges()
    weights = x.get_weights() if x.is_weighted() else [None] * len(edges)
    attributes = [{**x.get_edge_metadata(edge), "weight": own} for edge, own in zip(edges, weights, strict=True)]
    return Edges(edges, attributes, x.get_nodes())


def _hypergraphx_other(x: Any) -> Edges:
    cause = f"a Hypergraphx {type(x).__name__} is not one undirected hypergraph; convert it first"
    raise InputTypeError("bad-edges", cause)


def _networkx(x: Any) -> Edges:
    if x.number_of_edges() and all(side is not None for _, side in x.nodes(data="bipartite")):
        warn(
            "shared-ids",
            "this bipartite graph is read as a plain graph, as G.edges would be. For a hypergraph with an edge for "
            "each node of one side, pass [list(G[e]) for e, side in G.nodes(data='bipartite') if side == 1]",
        )
    return graph_edges(x.edges(data=True), x.nodes, directed=x.is_directed())


def _networkx_view(view: Any) -> Edges:
    """``G.edges`` has the graph's attributes, and ``G.edges(data=...)`` those that it shows."""
    shown = getattr(view, "_data", None)
    if shown is None or shown is True:
        links = [(*link[:2], link[-1]) for link in (view if shown else view.data())]
    else:
        links = [(*link[:2], None if shown is False else {"weight": link[-1]}) for link in view]
    # A view may outlive its graph, so only its class says whether that was directed.
    return graph_edges(links, None, directed=type(view).__name__.startswith(("Out", "In")))


def _igraph(x: Any) -> Edges:
    key = next((key for key in ("name", "_nx_name") if key in x.vs.attributes()), None)
    label = _labels(key and x.vs[key], range(x.vcount()))
    links = ((label[edge.source], label[edge.target], edge.attributes()) for edge in x.es)
    return graph_edges(links, label.values(), directed=x.is_directed())


def _rustworkx(x: Any) -> Edges:
    label = _labels(x.nodes(), x.node_indices())
    links = ((label[a], label[b], data) for a, b, data in x.weighted_edge_list())
    return graph_edges(links, label.values(), directed=hasattr(x, "in_degree"))


def _toponetx(x: Any) -> Edges:
    """Each simplex or cell above a vertex is an edge, and so is each side of a cell."""
    view = x.simplices if hasattr(x, "simplices") else x.cells
    cells = [(cell[0] if hasattr(x, "ranks") and isinstance(cell, tuple) else cell, view[cell]) for cell in view]
    if hasattr(x, "edges"):
        cells += [((a, b), data) for a, b, data in x.edges(data=True)]
    cells = [(list(members), data) for members, data in cells if len(members) > 1]
    nodes = [next(iter(node)) if isinstance(node, frozenset) else node for node in x.nodes]
    return Edges([members for members, _ in cells], _less_default_weight([data for _, data in cells]), nodes)


def _hat(x: Any) -> Edges:
    if x.directed:
        warn_ignored("the directions of a directed hypergraph")
    label = _labels(x.nodes.get("Names"), x.nodes["Nodes"].tolist())
    rows = x.edges.drop(columns="Edges").to_dict("records")
    members = [[label.get(node, node) for node in row.pop("Nodes")] for row in rows]
    return Edges(members, _less_default_weight(rows), label.values())


_ADAPTERS: dict[tuple[str, str], Callable[[Any], Edges]] = {
    ("xgi", "Hypergraph"): lambda x: _xgi(x.edges, x.nodes),
    ("xgi", "DiHypergraph"): lambda x: _xgi(x.edges, x.nodes),
    ("xgi", "EdgeView"): _xgi,
    ("xgi", "DiEdgeView"): _xgi,
    ("hypernetx", "HypergraphView"): _hypernetx_edges,
    ("hypernetx", "Hypergraph"): _hypernetx,
    ("hypergraphx", "Hypergraph"): _hypergraphx,
    ("hypergraphx", "DirectedHypergraph"): _hypergraphx_other,
    ("hypergraphx", "TemporalHypergraph"): _hypergraphx_other,
    ("hypergraphx", "MultiplexHypergraph"): _hypergraphx_other,
    ("networkx", "Graph"): _networkx,
    ("networkx", "OutEdgeView"): _networkx_view,
    ("networkx", "OutEdgeDataView"): _networkx_view,
    ("igraph", "Graph"): _igraph,
    ("rustworkx", "PyGraph"): _rustworkx,
    ("rustworkx", "PyDiGraph"): _rustworkx,
    ("toponetx", "SimplicialComplex"): _toponetx,
    ("toponetx", "CellComplex"): _toponetx,
    ("toponetx", "ColoredHyperGraph"): _toponetx,
    ("HAT", "Hypergraph"): _hat,
}
