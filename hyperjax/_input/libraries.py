"""Records from XGI, HyperNetX, Hypergraphx, NetworkX and PyG, and from their views. None of them is imported."""

from collections.abc import Callable
from dataclasses import replace
from typing import Any

from .._data import (
    Records,
    checked_weights,
    declared_labels,
    edge_place,
    records_as_spelled,
    with_vertices,
    without_repeated_vertices,
)
from .._support.diagnostics import InputTypeError, warn, warn_ignored
from .formats.pyg import records_from_pyg


def records_from_library(x: Any) -> Records | None:
    """The records of such an object; None for anything else."""
    for kind in type(x).__mro__:
        if convert := _CONVERTERS.get((kind.__module__.partition(".")[0], kind.__name__)):
            return convert(x)
    return None


def is_pyg_batch(x: Any) -> bool:
    """Whether this is a PyG ``Batch``."""
    return any(kind.__module__ == "torch_geometric.data.batch" for kind in type(x).__mro__)


def _assemble(edges: list[Any], weights: list[Any], vertices: Any, names: list[Any]) -> Records:
    records = without_repeated_vertices(records_as_spelled(edges), edge_place)
    records = records if vertices is None else with_vertices(records, declared_labels(list(vertices)))
    if all(weight is None for weight in weights):
        return records
    filled = [1.0 if weight is None else weight for weight in weights]
    return replace(records, weights=checked_weights(filled, len(edges), lambda i: f"edge {names[i]!r}"))


def _xgi(x: Any, nodes: Any = None) -> Records:
    if type(x).__name__ == "DiEdgeView":
        warn_ignored("the directions of a directed hypergraph")
    return _assemble(x.members(), x.attrs("weight").aslist(), nodes, list(x))


def _hypernetx(x: Any) -> Records:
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


def _hypernetx_edges(view: Any, nodes: Any = None) -> Records:
    if view.level != 0:
        raise InputTypeError("bad-edges", "this HyperNetX view holds no edges; pass the hypergraph, or its .edges")
    members = view.elements or {}
    weight_of = view.dataframe["weight"].to_dict() if members else {}
    weights = [weight_of.get(name, 1) for name in members]
    if all(weight == 1 for weight in weights):  # HyperNetX's default, so no sign of a weighted hypergraph
        weights = []
    return _assemble(list(members.values()), weights, nodes, list(members))


def _hypergraphx(x: Any) -> Records:
    edges = x.get_edges()
    return _assemble(edges, x.get_weights() if x.is_weighted() else [], x.get_nodes(), edges)


def _hypergraphx_other(x: Any) -> Records:
    raise InputTypeError(
        "bad-edges", f"a Hypergraphx {type(x).__name__} is not one undirected hypergraph; convert it first"
    )


def _networkx(x: Any) -> Records:
    if x.number_of_edges() and all(side is not None for _, side in x.nodes(data="bipartite")):
        warn(
            "shared-ids",
            "this bipartite graph is read as a plain graph, as G.edges would be. For a hypergraph with an edge for "
            "each node of one side, pass [list(G[e]) for e, side in G.nodes(data='bipartite') if side == 1]",
        )
    return _links(x.edges(data="weight"), directed=x.is_directed(), nodes=x.nodes)


def _networkx_view(view: Any) -> Records:
    """``G.edges`` has the graph's weights, and ``G.edges(data=...)`` those that it shows."""
    data = getattr(view, "_data", None)
    found = [
        (*link[:2], None if data is False else link[-1].get("weight") if data is True else link[-1])
        for link in (view.data("weight") if data is None else view)
    ]
    # A view may outlive its graph, so only its class says whether that was directed.
    return _links(found, directed=type(view).__name__.startswith(("Out", "In")), nodes=None)


def _links(links: Any, *, directed: bool, nodes: Any) -> Records:
    if directed:
        warn_ignored("the directions of a directed graph")
    kept = [link for link in links if link[0] != link[1]]
    if len(kept) < len(links):
        warn("ignored", "self-loops do not change a Laplacian, and are ignored")
    edges = [link[:2] for link in kept]
    return _assemble(edges, [link[2] for link in kept], nodes, edges)


_CONVERTERS: dict[tuple[str, str], Callable[[Any], Records]] = {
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
    ("torch_geometric", "BaseData"): records_from_pyg,
    ("networkx", "Graph"): _networkx,
    ("networkx", "OutEdgeView"): _networkx_view,
    ("networkx", "OutEdgeDataView"): _networkx_view,
}
