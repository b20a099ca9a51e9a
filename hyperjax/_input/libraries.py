"""Records from the graphs and hypergraphs of other libraries, and from their views. None of those is imported.

An adapter gives each edge's members and attributes. What the attributes mean is settled in one place for them all.
"""

import numbers
from collections.abc import Callable, Iterable, Iterator, Mapping
from contextlib import suppress
from dataclasses import replace
from typing import Any, NamedTuple

from .._data import Records, declared_labels, edge_place, records_as_spelled, with_vertices, without_repeated_vertices
from .._support.diagnostics import InputTypeError, warn, warn_ignored
from .attributes import with_attributes
from .options import Options
from .pyg import records_from_pyg


class LibraryEdges(NamedTuple):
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


def records_of_edges(edges: LibraryEdges, options: Options) -> Records:
    """The records, with the weights and the times that the options choose."""
    records = without_repeated_vertices(records_as_spelled(edges.members), edge_place)
    if edges.vertices is not None:
        records = with_vertices(records, declared_labels(list(edges.vertices)))
    records = replace(records, is_multigraph=edges.is_multigraph)
    names = edges.names or edges.members
    return with_attributes(records, edges.attributes, options, lambda i: f"edge {names[i]!r}", warn_of_gaps=False)


def graph_edges(links: Iterable[Any], vertices: Any, *, directed: bool) -> LibraryEdges:
    """The edges of a graph, from each one's two ends and its data: attributes, a weight or None."""
    if directed:
        warn_ignored("the directions of a directed graph")
    links = list(links)
    kept = [link for link in links if link[0] != link[1]]
    if len(kept) < len(links):
        warn("ignored", "self-loops do not change a Laplacian, and are ignored")
    attributes = [_attributes(link[2]) for link in kept]
    return LibraryEdges([link[:2] for link in kept], attributes, vertices, is_multigraph=not directed)


def _attributes(data: Any) -> Mapping[Any, Any]:
    """The attributes of an edge's data, which may be any object. A bare number is a weight."""
    if isinstance(data, Mapping):
        return data
    if isinstance(data, numbers.Number):
        return {"weight": data}
    if hasattr(data, "_fields"):
        return data._asdict()
    return getattr(data, "__dict__", {})


def _less_default_weight(attributes: list[Any]) -> list[Any]:
    """Some libraries give each edge the weight 1, which is no sign of a weighted hypergraph."""
    if any(mapping.get("weight", 1) != 1 for mapping in attributes):
        return attributes
    return [{key: value for key, value in mapping.items() if key != "weight"} for mapping in attributes]


def _labels(names: Iterable[Any] | None, positions: Iterable[int]) -> dict[int, Any]:
    """Each vertex's name by its position; or its position, unless the names tell them all apart."""
    names = [] if names is None else list(names)
    positions = list(positions)
    with suppress(TypeError):  # a name cannot be hashed
        if len(set(names) - {None}) == len(positions):
            return dict(zip(positions, names, strict=True))
    return dict(zip(positions, positions, strict=True))


def _xgi(view: Any, nodes: Any = None) -> LibraryEdges:
    if type(view).__name__ == "DiEdgeView":
        warn_ignored("the directions of a directed hypergraph")
    return LibraryEdges(view.members(), [view[name] for name in view], nodes, list(view))


def _hypernetx(x: Any) -> LibraryEdges:
    if x.incidence_dict and (x.incidences.dataframe["weight"] != 1).any():
        warn_ignored("incidence weights")
    return _hypernetx_edges(x.edges, _hypernetx_nodes(x))


def _hypernetx_nodes(x: Any) -> dict[Any, None]:
    """The nodes in some edge, and then the isolated ones.

    A node from ``add_node`` is only in the store of properties. But that store also keeps the nodes that a subgraph
    has lost, and with ``properties=`` the edges too. Those have a level, or properties as the other nodes do.
    """
    nodes = dict.fromkeys(x.nodes)
    store = x.nodes.property_store.properties
    properties_of = store["misc_properties"].to_dict()
    have_nodes_properties = any(properties_of.get(node, {}).keys() - {"_level"} for node in nodes)
    stored_edges = set()
    if properties_of.keys() & (set(x.edges) - nodes.keys()):  # one table has filled both stores
        stored_edges = set(x.edges.property_store.properties.index)
    for node, properties in properties_of.items():
        if node in x.edges or "_level" in properties:
            continue
        is_bare = not properties and store.at[node, "weight"] == x.nodes.default_weight
        may_be_left_over = have_nodes_properties or node in stored_edges
        if is_bare or not may_be_left_over:
            nodes.setdefault(node)
    return nodes


def _hypernetx_edges(view: Any, nodes: Any = None) -> LibraryEdges:
    if view.level != 0:
        raise InputTypeError("bad-edges", "this HyperNetX view holds no edges; pass the hypergraph, or its .edges")
    members = view.elements or {}
    table = view.dataframe.to_dict("index") if members else {}
    rows = [table.get(name, {}) for name in members]
    attributes = [(row.pop("misc_properties", None) or {}) | row for row in rows]
    return LibraryEdges(list(members.values()), _less_default_weight(attributes), nodes, list(members))


def _hypergraphx(x: Any) -> LibraryEdges:
    edges = x.get_edges()
    weights = x.get_weights() if x.is_weighted() else [None] * len(edges)
    attributes = [{**x.get_edge_metadata(edge), "weight": weight} for edge, weight in zip(edges, weights, strict=True)]
    return LibraryEdges(edges, attributes, x.get_nodes())


def _hypergraphx_other(x: Any) -> LibraryEdges:
    cause = f"a Hypergraphx {type(x).__name__} is not one undirected hypergraph; convert it first"
    raise InputTypeError("bad-edges", cause)


def _networkx(x: Any) -> LibraryEdges:
    if x.number_of_edges() and all(side is not None for _, side in x.nodes(data="bipartite")):
        warn(
            "shared-ids",
            "this bipartite graph is read as a plain graph, as G.edges would be. For a hypergraph with an edge for "
            "each node of one side, pass [list(G[e]) for e, side in G.nodes(data='bipartite') if side == 1]",
        )
    return graph_edges(x.edges(data=True), x.nodes, directed=x.is_directed())


def _networkx_view(view: Any) -> LibraryEdges:
    """``G.edges`` has the graph's attributes, and ``G.edges(data=...)`` those that it shows."""
    shown_data = getattr(view, "_data", None)
    links: list[tuple[Any, ...]]  # a multigraph's have a key between their ends and their data
    if shown_data is None:
        links = [(*link[:2], link[-1]) for link in view.data()]
    elif shown_data is True:
        links = [(*link[:2], link[-1]) for link in view]
    elif shown_data is False:
        links = [(*link[:2], None) for link in view]
    else:  # the name of one attribute
        links = [(*link[:2], {"weight": link[-1]}) for link in view]
    # A view may outlive its graph, so only its class says whether that was directed.
    return graph_edges(links, None, directed=type(view).__name__.startswith(("Out", "In")))


def _igraph(x: Any) -> LibraryEdges:
    name_key = next((key for key in ("name", "_nx_name") if key in x.vs.attributes()), None)
    names = None if name_key is None else x.vs[name_key]
    label_of = _labels(names, range(x.vcount()))
    links = ((label_of[edge.source], label_of[edge.target], edge.attributes()) for edge in x.es)
    return graph_edges(links, label_of.values(), directed=x.is_directed())


def _rustworkx(x: Any) -> LibraryEdges:
    label_of = _labels(x.nodes(), x.node_indices())
    links = ((label_of[source], label_of[target], data) for source, target, data in x.weighted_edge_list())
    return graph_edges(links, label_of.values(), directed=hasattr(x, "in_degree"))


def _toponetx(x: Any) -> LibraryEdges:
    """Each simplex or cell above a vertex is an edge, and so is each side of a cell."""
    members = []
    attributes = []
    for cell, data in _toponetx_cells(x):
        if len(cell) > 1:
            members.append(list(cell))
            attributes.append(data)
    nodes = [next(iter(node)) if isinstance(node, frozenset) else node for node in x.nodes]
    return LibraryEdges(members, _less_default_weight(attributes), nodes)


def _toponetx_cells(x: Any) -> Iterator[tuple[Any, Any]]:
    """The members and the attributes of each simplex, cell and side."""
    view = x.simplices if hasattr(x, "simplices") else x.cells
    has_ranks = hasattr(x, "ranks")
    for cell in view:
        has_key = has_ranks and isinstance(cell, tuple)  # a coloured hypergraph lists (members, key)
        yield cell[0] if has_key else cell, view[cell]
    if hasattr(x, "edges"):
        for source, target, data in x.edges(data=True):
            yield (source, target), data


def _hat(x: Any) -> LibraryEdges:
    if x.directed:
        warn_ignored("the directions of a directed hypergraph")
    label_of = _labels(x.nodes.get("Names"), x.nodes["Nodes"].tolist())
    rows = x.edges.drop(columns="Edges").to_dict("records")
    members = [[label_of.get(node, node) for node in row.pop("Nodes")] for row in rows]
    return LibraryEdges(members, _less_default_weight(rows), label_of.values())


_ADAPTERS: dict[tuple[str, str], Callable[[Any], LibraryEdges]] = {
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
