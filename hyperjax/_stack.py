"""The engine's input: one or many hypergraphs of one edge size, as a disjoint union."""

from collections.abc import Sequence
from typing import Any, NamedTuple

import numpy as np

from ._arrays import Array, bounds_of, lengths, rank_values, segment_ids, sorted_columns
from ._hypergraph import Hypergraph, merge_duplicates, without_isolated

WEIGHT_FLOOR = 1e-150
"""Relative weights are raised to this, so that their squares stay normal floats."""

_SPAN_SLACK = 2  # unused ids may pass as isolated vertices until they outnumber the entries this much


class Stack(NamedTuple):
    """Hypergraph ``i`` owns the vertices ``bounds[i]:bounds[i + 1]``, some of which may be isolated."""

    columns: Array  # (k, m): distinct edges, each ascending, grouped by owner
    weights: Array | None  # (m,), divided by their owner's scale
    bounds: Array
    scales: Array  # each owner's largest weight


class RepeatedVertexError(ValueError):
    """A raw array is not a valid edge array. ``Hypergraph`` can say where."""


def is_edge_array(x: Any, k: int | None) -> bool:
    """Whether ``x`` can go to ``stack_arrays`` as it is."""
    return (
        type(x) is np.ndarray
        and x.ndim == 2
        and (x.dtype.kind == "i" or (x.dtype.kind == "u" and x.itemsize < 8))
        and x.shape[0] > 0
        and x.shape[1] > 1
        and (k is None or x.shape[1] == k)
    )


def stack_of(h: Hypergraph) -> Stack:
    """A stack of one hypergraph with at least one edge."""
    columns, n = h._columns, h.n
    if n > _SPAN_SLACK * columns.size:
        used, columns = without_isolated(h)
        n = len(used)
    return _scaled(columns, h._weights, np.array([0, n]))


def stack_arrays(arrays: Sequence[Array], weights: Array | None = None) -> Stack:
    """A stack of non-empty ``(m, k)`` integer arrays. ``weights`` are positive, and joined end to end."""
    columns = sorted_columns(arrays[0] if len(arrays) == 1 else np.concatenate(arrays))
    if (columns[1:] == columns[:-1]).any():
        raise RepeatedVertexError("an edge repeats a vertex")
    edge_bounds = bounds_of(list(map(len, arrays)))
    low = np.minimum.reduceat(columns[0], edge_bounds[:-1])
    high = np.maximum.reduceat(columns[-1], edge_bounds[:-1])

    if (high.astype(float) - low).sum() <= _SPAN_SLACK * columns.size and high.max() < 2**53 > -int(low.min()):
        bounds = bounds_of(high - low + 1)
        shifts = bounds[:-1] - low
        if shifts.any():
            columns += shifts if len(arrays) == 1 else shifts.repeat(lengths(edge_bounds))
    else:
        labels, columns = rank_values(columns)
        bounds = np.array([0, len(labels)])
        if len(arrays) > 1:
            owned, columns = rank_values(columns + segment_ids(edge_bounds) * len(labels))
            bounds = np.searchsorted(owned, np.arange(len(arrays) + 1) * len(labels))
    return _scaled(*merge_duplicates(columns, weights, int(bounds[-1])), bounds)


def _scaled(columns: Array, weights: Array | None, bounds: Array) -> Stack:
    if weights is None:
        return Stack(columns, None, bounds, np.ones(len(bounds) - 1))
    edge_bounds = np.searchsorted(np.maximum.accumulate(columns[0]), bounds)
    scales = np.maximum.reduceat(weights, edge_bounds[:-1])
    relative = np.maximum(weights / scales.repeat(lengths(edge_bounds)), WEIGHT_FLOOR)
    return Stack(columns, relative, bounds, scales)
