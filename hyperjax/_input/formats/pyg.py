"""PyTorch Geometric's ``Data`` and ``Batch``. PyG is not imported."""

from dataclasses import replace
from typing import Any

import numpy as np

from ..._data import EdgeList, Records, as_records, checked_weights, with_vertices
from ..._support.arrays import as_numpy, lengths, stable_order
from ..._support.diagnostics import InputError, InputTypeError
from .links import undirected


def records_from_pyg(data: Any) -> Records:
    """A graph, whose two directions of a pair are one edge, or a hypergraph. A batch has a group for each."""
    keys = set(data.keys())
    name = "hyperedge_index" if "hyperedge_index" in keys else "edge_index"
    if name not in keys or hasattr(type(data), "edge_types"):
        raise InputTypeError("bad-edges", "this PyG object has no one edge_index; for HeteroData use to_homogeneous()")
    is_hypergraph = name == "hyperedge_index" or any(kind.__name__ == "HyperGraphData" for kind in type(data).__mro__)
    weight = next((key for key in ("hyperedge_weight", "edge_weight")[not is_hypergraph :] if key in keys), None)
    index, weights = as_numpy(data[name]).astype(np.int64), weight and as_numpy(data[weight]).ravel()
    if index.ndim != 2 or len(index) != 2:
        raise InputError("bad-edges", f"{name} has shape {index.shape}, not (2, m)")
    starts = as_numpy(data["ptr"]) if "ptr" in keys else None
    if is_hypergraph:
        if starts is not None:  # PyG shifts edge ids by the count of nodes, so those of two graphs may meet
            graph = np.searchsorted(starts, index[0], "right") - 1
            index[1] += graph * (index[1].max(initial=0) + 1)
        records = as_records(EdgeList.from_index(index, weights))
    else:
        weights = None if weights is None else checked_weights(weights, index.shape[1])
        kept = undirected(index.T, weights)
        records = Records(index.T[kept].ravel(), np.arange(len(kept) + 1) * 2)
        records = records if weights is None else replace(records, weights=weights[kept])
    if starts is None:
        has_count = bool(keys & {"x", "pos", "num_nodes"})  # without one, PyG guesses it and warns
        return with_vertices(records, range(data.num_nodes)) if has_count else records
    groups = np.searchsorted(starts, records.members[records.bounds[:-1]], "right") - 1
    members = records.members - starts[groups].repeat(lengths(records.bounds))
    records = replace(records, members=members, groups=groups, group_names=np.arange(len(starts) - 1))
    return records.take(stable_order(groups, len(starts)))
