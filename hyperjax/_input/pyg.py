"""PyTorch Geometric's ``Data`` and ``Batch``, for ``hyperjax`` and ``hyperjax.torch`` alike. PyG is not imported."""

from dataclasses import replace
from typing import Any, NamedTuple

import numpy as np

from .._data import EdgeList, Layout, Records, as_records, checked_times, checked_weights, edge_ids, with_vertices
from .._support.arrays import Array, as_numpy, bounds_of, stable_order
from .._support.diagnostics import InputError, InputTypeError
from .._support.sizes import INDEX_ROWS, MATRIX_AXES
from .attributes import undirected, warn_of_unused
from .options import Options

_NOT_OF_EDGES = {"x", "y", "z", "pos", "batch", "ptr", "face", "n_id", "e_id", "time", "edge_time"}


class PygParts(NamedTuple):
    """What a PyG object holds. Each array is its own tensor."""

    index: Any
    layout: Layout
    weights: Any
    graphs: Any  # of each node, in a batch
    graph_count: int


def is_pyg_batch(x: Any) -> bool:
    """Whether this is a PyG ``Batch``, or a ``Data`` whose ``batch`` names several graphs, as after pooling."""
    modules = {kind.__module__ for kind in type(x).__mro__}
    if "torch_geometric.data.data" not in modules or (graphs := getattr(x, "batch", None)) is None:
        return False
    return "torch_geometric.data.batch" in modules or "ptr" in x or bool(graphs.any())


def pyg_parts(data: Any, weight: Any = None) -> PygParts:
    """``weight`` names the attribute of the weights. False is none, and None the usual one."""
    keys = set(data.keys())
    name = "hyperedge_index" if "hyperedge_index" in keys else "edge_index"
    if name not in keys or hasattr(type(data), "edge_types"):
        raise InputTypeError("bad-edges", "this PyG object has no one edge_index; for HeteroData use to_homogeneous()")
    is_hypergraph = name == "hyperedge_index" or any(kind.__name__ == "HyperGraphData" for kind in type(data).__mro__)
    if weight is None:
        weight = _usual_weight(data, data[name].shape[-1], is_hypergraph=is_hypergraph)
    weights = None if weight is False else _attribute(data, weight)
    layout: Layout = "hyperedge_index" if is_hypergraph else "edge_index"
    if not is_pyg_batch(data):
        return PygParts(data[name], layout, weights, None, 1)
    # ``ptr`` is stale once nodes are dropped, but it still counts a last graph that has lost them all.
    count = max(int(data["batch"].max()) + 1 if len(data["batch"]) else 0, len(getattr(data, "ptr", ())) - 1)
    return PygParts(data[name], layout, weights, data["batch"], count)


def _usual_weight(data: Any, entries: int, *, is_hypergraph: bool) -> Any:
    keys = sorted(data.keys())
    for key in ("hyperedge_weight", "edge_weight") if is_hypergraph else ("edge_weight",):
        if key in keys:
            return key
    sizes = {key: data[key].shape[0] for key in keys if getattr(data[key], "shape", ()) and key not in _NOT_OF_EDGES}
    fitting = [key for key, size in sizes.items() if size == entries or key in ("edge_attr", "hyperedge_attr")]
    fitting = [key for key in fitting if not key.endswith(("index", "mask"))]
    may_be_of_nodes = _node_count(data) == entries
    if "weight" in fitting and not may_be_of_nodes:  # from_networkx keeps that name
        return "weight"
    unused = [key for key in fitting if "edge" in key or key == "weight" or not may_be_of_nodes]
    warn_of_unused(unused, [key for key in unused if np.prod(data[key].shape[1:]) == 1])
    return False


def _node_count(data: Any) -> int | None:
    """Without one of these keys, PyG guesses it and warns."""
    return data.num_nodes if set(data.keys()) & {"x", "pos", "num_nodes", "batch"} else None


def _attribute(data: Any, key: Any) -> Any:
    if key not in (keys := sorted(data.keys())):
        raise InputError("bad-option", f"this PyG object has no attribute {key!r}, but {', '.join(keys)}")
    return data[key]


def records_from_pyg(data: Any, options: Options) -> Records:
    """A graph, whose two directions of a pair are one edge, or a hypergraph. A batch has a group for each."""
    parts = pyg_parts(data, options.weight)
    index = as_numpy(parts.index).astype(np.int64)
    weights = None if parts.weights is None else as_numpy(parts.weights).ravel()
    graphs = None if parts.graphs is None else as_numpy(parts.graphs)
    if index.ndim != MATRIX_AXES or len(index) != INDEX_ROWS:
        raise InputError("bad-edges", f"{parts.layout} has shape {index.shape}, not (2, m)")
    ids = edge_ids(index, graphs, is_graph=parts.layout == "edge_index")
    if parts.layout == "hyperedge_index":
        records, kept = as_records(EdgeList.from_index(np.stack([index[0], ids]), weights)), None
    else:
        weights = None if weights is None else checked_weights(weights, index.shape[1])
        kept = undirected(index.T, weights)
        records = Records(index.T[kept].ravel(), np.arange(len(kept) + 1) * 2, is_multigraph=True)
        records = records if weights is None else replace(records, weights=weights[kept])
    if options.time:
        times = as_numpy(_attribute(data, options.time)).ravel()
        times = checked_times(times, len(records)) if kept is None else checked_times(times, index.shape[1])[kept]
        records = replace(records, times=times)
    if graphs is not None:
        return _by_graph(records, graphs, parts.graph_count)
    return records if (count := _node_count(data)) is None else with_vertices(records, range(count))


def _by_graph(records: Records, graphs: Array, count: int) -> Records:
    """A group for each graph, whose nodes count from 0."""
    order, positions = stable_order(graphs, count), np.empty(len(graphs), np.int64)
    positions[order] = np.arange(len(graphs)) - bounds_of(np.bincount(graphs))[graphs[order]]
    groups = graphs[records.members[records.bounds[:-1]]].astype(np.int64)
    records = replace(records, members=positions[records.members], groups=groups, group_names=np.arange(count))
    return records.take(stable_order(groups, count))
