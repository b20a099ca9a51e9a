"""Records from other libraries' objects and from incidence matrices. None of the libraries is imported."""

from collections.abc import Callable
from dataclasses import replace
from typing import Any

import numpy as np

from .._data.records import Records, checked_weights, records_from_edges, with_vertices
from .._support.arrays import bounds_of
from .._support.diagnostics import DEFAULT_MAX_MEMORY, one_of, require_memory, warn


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


def records_from_incidence(matrix: Any, rows: str) -> Records:
    """One record for each edge of a dense or sparse incidence matrix; vertices are numbered from 0."""
    from scipy import sparse

    one_of("rows", rows, ("vertices", "edges"))
    if hasattr(matrix, "to_scipy_sparse"):
        matrix = matrix.to_scipy_sparse()
    if not sparse.issparse(matrix):
        matrix = np.asarray(matrix)
    if matrix.ndim != 2 or matrix.dtype.kind not in "biuf":
        raise ValueError(
            f"an incidence matrix has two axes and real entries, not shape {matrix.shape} of {matrix.dtype}"
        )
    if not sparse.issparse(matrix):
        matrix = matrix.astype(np.float64) if matrix.dtype == np.float16 else matrix
    entries = sparse.coo_array(matrix)
    if not np.isfinite(entries.data).all():
        bad = np.isfinite(entries.data).argmin()
        raise ValueError(
            f"the incidence matrix holds {entries.data[bad]} at row {entries.row[bad]}, column "
            f"{entries.col[bad]} (from 0); mark membership with 1 and the rest with 0"
        )
    entries = entries.T if rows == "edges" else entries
    n, m = map(int, entries.shape)
    remedy = f"If its rows are not {rows}, change rows=."
    require_memory(32 * m, DEFAULT_MAX_MEMORY, f"An incidence matrix with {m:,} edges", remedy)
    by_edge = sparse.csc_array(entries, copy=True)
    by_edge.eliminate_zeros()
    if (by_edge.data != 1).any():
        warn("incidence weights are no part of this entropy: every non-zero entry counts as 1")
    return Records(by_edge.indices.astype(np.int64), bounds_of(np.diff(by_edge.indptr)), range(n), True)
