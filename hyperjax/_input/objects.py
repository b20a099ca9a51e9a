"""Records from other libraries' objects. None of the libraries is imported."""

from collections.abc import Callable
from dataclasses import replace
from typing import Any

from .._data import Records, checked_weights, records_from_edges, with_vertices
from .._support.diagnostics import warn


def records_from_library(x: Any) -> Records | None:
    """The records of an XGI, HyperNetX, Hypergraphx or NetworkX object; None for anything else."""
    for kind in type(x).__mro__:
        if convert := _CONVERTERS.get((kind.__module__.partition(".")[0], kind.__name__)):
            return convert(x)
    return None


def _assemble(edges: list[Any], weights: list[Any], vertices: Any, names: list[Any]) -> Records:
    records = with_vertices(records_from_edges(edges), list(vertices))
    if all(weight is None for weight in weights):
        return records
    filled = [1.0 if weight is None else weight for weight in weights]
    return replace(records, weights=checked_weights(filled, len(edges), lambda i: f"edge {names[i]!r}"))


def _xgi(x: Any) -> Records:
    weights = x.edges.attrs("weight").aslist()
    return _assemble(x.edges.members(), weights, x.nodes, list(x.edges))


def _xgi_directed(x: Any) -> Records:
    warn("the directions of a directed hypergraph are no part of this entropy, and are ignored")
    return _xgi(x)


def _hypernetx(x: Any) -> Records:
    members = x.incidence_dict
    weight_of = x.edges.dataframe["weight"].to_dict() if members else {}
    weights = [weight_of.get(name, 1) for name in members]
    if members and (x.incidences.dataframe["weight"] != 1).any():
        warn("incidence weights are no part of this entropy, and are ignored")
    if all(weight == 1 for weight in weights):  # HyperNetX's default, so no sign of a weighted hypergraph
        weights = []
    nodes = dict.fromkeys([*x.nodes, *x.nodes.property_store.properties.index])  # the second has isolated ones
    return _assemble(list(members.values()), weights, nodes, list(members))


def _hypergraphx(x: Any) -> Records:
    edges = x.get_edges()
    return _assemble(edges, x.get_weights() if x.is_weighted() else [], x.get_nodes(), edges)


def _hypergraphx_other(x: Any) -> Records:
    raise TypeError(f"a Hypergraphx {type(x).__name__} is not one undirected hypergraph; convert it first")


def _networkx(x: Any) -> Records:
    if x.is_directed():
        warn("the directions of a directed graph are no part of this entropy, and are ignored")
    links = [link for link in x.edges(data="weight") if link[0] != link[1]]
    if len(links) < x.number_of_edges():
        warn("self-loops do not change a Laplacian, and are ignored")
    edges = [link[:2] for link in links]
    return _assemble(edges, [link[2] for link in links], x.nodes, edges)


_CONVERTERS: dict[tuple[str, str], Callable[[Any], Records]] = {
    ("xgi", "Hypergraph"): _xgi,
    ("xgi", "DiHypergraph"): _xgi_directed,
    ("hypernetx", "Hypergraph"): _hypernetx,
    ("hypergraphx", "Hypergraph"): _hypergraphx,
    ("hypergraphx", "DirectedHypergraph"): _hypergraphx_other,
    ("hypergraphx", "TemporalHypergraph"): _hypergraphx_other,
    ("hypergraphx", "MultiplexHypergraph"): _hypergraphx_other,
    ("networkx", "Graph"): _networkx,
}
