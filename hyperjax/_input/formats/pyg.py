"""PyTorch Geometric's ``Data`` and ``Batch``. PyG is not imported."""

from dataclasses import replace
from typing import Any

import numpy as np

from ..._data import EdgeList, Records, as_records, checked_weights, pyg_parts, with_vertices
from ..._support.arrays import as_numpy, lengths, stable_order
from ..._support.diagnostics import InputError
from ..._support.sizes import INDEX_ROWS, MATRIX_AXES
from .links import undirected


def records_from_pyg(data: Any) -> Records:
    """A graph, whose two directions of a pair are one edge, or a hypergraph. A batch has a group for each."""
    parts = pyg_parts(data)
    index = as_numpy(parts.index).astype(np.int64)
    weights = None if parts.weights is None else as_numpy(parts.weights).ravel()
    starts = None if parts.starts is None else as_numpy(parts.starts)
    if index.ndim != MATRIX_AXES or len(index) != INDEX_ROWS:
        raise InputError("bad-edges", f"{parts.layout} has shape {index.shape}, not (2, m)")
    if parts.layout == "hyperedge_index":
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
        has_count = bool(set(data.keys()) & {"x", "pos", "num_nodes"})  # without one, PyG guesses it and warns
        return with_vertices(records, range(data.num_nodes)) if has_count else records
    groups = np.searchsorted(starts, records.members[records.bounds[:-1]], "right") - 1
    members = records.members - starts[groups].repeat(lengths(records.bounds))
    records = replace(records, members=members, groups=groups, group_names=np.arange(len(starts) - 1))
    return records.take(stable_order(groups, len(starts)))
