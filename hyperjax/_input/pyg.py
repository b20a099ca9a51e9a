"""PyTorch Geometric's ``Data`` and ``Batch``, for ``hyperjax`` and ``hyperjax.torch`` alike. PyG is not imported."""

from dataclasses import replace
from typing import Any, Literal, NamedTuple

import numpy as np

from .._data import EdgeList, Layout, Records, as_records, checked_times, checked_weights, edge_ids, with_vertices
from .._support.arrays import Array, as_numpy, bounds_of, stable_order
from .._support.diagnostics import InputError, InputTypeError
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
    if "torch_geometric.data.data" not in modules:
        return False
    graphs = getattr(x, "batch", None)
    if graphs is None:
        return False
    return "torch_geometric.data.batch" in modules or "ptr" in x or bool(graphs.any())


def pyg_parts(data: Any, weight: Any = None) -> PygParts:
    """``weight`` names the attribute of the weights. False is none, and None the usual one."""
    index, layout = _index_of(data)
    if weight is None:
        weight = _usual_weight(data, index.shape[-1], layout)
    weights = None if weight is False else _attribute(data, weight)
    if not is_pyg_batch(data):
        return PygParts(index, layout, weights, None, 1)
    if layout == "hyperedge_index" and "hyperedge_index" not in data:
        _require_matching_shifts(data)
    return PygParts(index, layout, weights, data["batch"], _graph_count(data))


def _require_matching_shifts(data: Any) -> None:
    """Refuse a batch of ``HyperGraphData`` whose index PyG has shifted by other counts of nodes than ``ptr`` has.

    With as many edges as nodes, that class takes its count from the index, and so misses isolated last nodes. The later
    hypergraphs then point at their neighbours' nodes. PyG records the shifts when it builds the batch.
    """
    shifts = (getattr(data, "_inc_dict", None) or {}).get("edge_index")
    if shifts is None or "ptr" not in data or shifts.shape[:2] != (len(data["ptr"]) - 1, 2):
        return
    is_misplaced = shifts[:, 0].flatten().cpu() != data["ptr"][:-1].cpu()
    if is_misplaced.any():
        culprit = int(is_misplaced.nonzero()[0]) - 1
        cause = f"PyG has miscounted the nodes of hypergraph {culprit} of this batch, so later edges hold wrong nodes"
        remedy = "it does so for as many edges as nodes, if the last is isolated; drop that node, or number it earlier"
        raise InputError("bad-edges", cause, remedy)


def _index_of(data: Any) -> tuple[Any, Layout]:
    keys = set(data.keys())
    is_heterogeneous = hasattr(type(data), "edge_types")
    if is_heterogeneous or not keys & {"hyperedge_index", "edge_index"}:
        raise InputTypeError("bad-edges", "this PyG object has no one edge_index; for HeteroData use to_homogeneous()")
    if "hyperedge_index" in keys:
        return data["hyperedge_index"], "hyperedge_index"
    if any(kind.__name__ == "HyperGraphData" for kind in type(data).__mro__):
        return data["edge_index"], "hyperedge_index"
    return data["edge_index"], "edge_index"


def _graph_count(data: Any) -> int:
    # ``ptr`` is stale once nodes are dropped, but it still counts a last graph that has lost them all.
    count_by_ptr = max(len(getattr(data, "ptr", ())) - 1, 0)
    if not len(data["batch"]):
        return count_by_ptr
    return max(int(data["batch"].max()) + 1, count_by_ptr)


def _usual_weight(data: Any, columns: int, layout: Layout) -> str | Literal[False]:
    """The attribute that holds the weights, or False. It warns of others that might, for an index of ``columns``."""
    keys = sorted(data.keys())
    if layout == "hyperedge_index" and "hyperedge_weight" in keys:
        return "hyperedge_weight"
    if "edge_weight" in keys:
        return "edge_weight"

    candidates = [key for key in keys if _may_be_of_edges(key, data[key], columns)]
    if _node_count(data) == columns:  # then a length does not tell nodes from edges, and only a name can
        candidates = [key for key in candidates if "edge" in key or key == "weight"]
    elif "weight" in candidates:  # from_networkx keeps that name
        return "weight"
    scalars = [key for key in candidates if np.prod(data[key].shape[1:]) == 1]
    warn_of_unused(candidates, scalars)
    return False


def _may_be_of_edges(key: str, value: Any, columns: int) -> bool:
    shape = getattr(value, "shape", ())
    if not shape or key in _NOT_OF_EDGES or key.endswith(("index", "mask")):
        return False
    return shape[0] == columns or key in ("edge_attr", "hyperedge_attr")


def _node_count(data: Any) -> int | None:
    """Without one of these keys, PyG guesses it and warns."""
    return data.num_nodes if set(data.keys()) & {"x", "pos", "num_nodes", "batch"} else None


def _attribute(data: Any, key: Any) -> Any:
    keys = sorted(data.keys())
    if key not in keys:
        raise InputError("bad-option", f"this PyG object has no attribute {key!r}, but {', '.join(keys)}")
    return data[key]


def records_from_pyg(data: Any, options: Options) -> Records:
    """A graph, whose two directions of a pair are one edge, or a hypergraph. A batch has a group for each."""
    parts = pyg_parts(data, options.weight)
    index = as_numpy(parts.index).astype(np.int64)
    weights = None if parts.weights is None else as_numpy(parts.weights).ravel()
    graphs = None if parts.graphs is None else as_numpy(parts.graphs)
    times = as_numpy(_attribute(data, options.time)).ravel() if options.time else None
    if index.ndim != 2 or len(index) != 2:
        raise InputError("bad-edges", f"{parts.layout} has shape {index.shape}, not (2, m)")

    ids = edge_ids(index, graphs, is_graph=parts.layout == "edge_index")
    if parts.layout == "hyperedge_index":
        records = _hypergraph_records(np.stack([index[0], ids]), weights, times)
    else:
        records = _graph_records(index.T, weights, times)
    if graphs is not None:
        return _by_graph(records, graphs, parts.graph_count)
    node_count = _node_count(data)
    if node_count is None:
        return records
    return with_vertices(records, range(node_count))


def _hypergraph_records(index: Array, weights: Array | None, times: Array | None) -> Records:
    records = as_records(EdgeList.from_index(index, weights))
    if times is None:
        return records
    return replace(records, times=checked_times(times, len(records)))


def _graph_records(pairs: Array, weights: Array | None, times: Array | None) -> Records:
    if weights is not None:
        weights = checked_weights(weights, len(pairs))
    kept = undirected(pairs, weights)
    records = Records(pairs[kept].ravel(), np.arange(len(kept) + 1) * 2, is_multigraph=True)
    if weights is not None:
        records = replace(records, weights=weights[kept])
    if times is not None:
        records = replace(records, times=checked_times(times, len(pairs))[kept])
    return records


def _by_graph(records: Records, graphs: Array, count: int) -> Records:
    """A group for each graph, whose nodes count from 0."""
    order = stable_order(graphs, count)
    graph_starts = bounds_of(np.bincount(graphs))
    number_in_graph = np.empty(len(graphs), np.int64)
    number_in_graph[order] = np.arange(len(graphs)) - graph_starts[graphs[order]]

    first_members = records.members[records.bounds[:-1]]
    groups = graphs[first_members].astype(np.int64)
    records = replace(records, members=number_in_graph[records.members], groups=groups, group_names=np.arange(count))
    return records.take(stable_order(groups, count))
