"""The engine's input: hypergraphs of one edge size, raw as a batch, or canonical as a disjoint union."""

from typing import Any, NamedTuple

import numpy as np

from hyperjax_kernels.internal.host import WEIGHT_FLOOR

from .._data import Records, looks_like_matrix, merge_duplicates
from .._support.arrays import Array, bounds_of, lengths, ranges, rank_values, segment_ids, sorted_columns
from .._support.diagnostics import whole_number
from .._support.sizes import MATRIX_AXES

_INT64_BYTES = 8
_BOUNDS_OF_ONE = 2  # owner
_SPAN_SLACK = 2  # unused ids may pass as isolated vertices until they outnumber the entries this much


class Batch(NamedTuple):
    """Hypergraph ``i`` has the rows ``offsets[i]:offsets[i + 1]``, which nobody has checked yet."""

    edges: Array  # (M, k) integer labels; for an accelerator, also a JAX array of that shape or of (B, m, k)
    offsets: Array
    weights: Array | None  # (M,); a row of weight 0 is padding, whatever it holds

    def part(self, first: int, stop: int) -> "Batch":
        """The hypergraphs ``first:stop``."""
        rows = slice(self.offsets[first], self.offsets[stop])
        weights = None if self.weights is None else self.weights[rows]
        return Batch(self.edges[rows], self.offsets[first : stop + 1] - rows.start, weights)

    def on_host(self, chosen: Array) -> "Batch":
        """Only the hypergraphs with the given indices, in NumPy arrays."""
        counts = lengths(self.offsets)[chosen]
        rows = ranges(self.offsets[chosen], counts)
        weights = None if self.weights is None else np.asarray(self.weights.reshape(-1)[rows], np.float64)
        return Batch(np.asarray(self.edges.reshape(-1, self.edges.shape[-1])[rows]), bounds_of(counts), weights)

    def only(self, rows: Array) -> "Batch":
        """The same hypergraphs, with only the rows that the mask selects."""
        weights = None if self.weights is None else self.weights[rows]
        return Batch(self.edges[rows], bounds_of(rows)[self.offsets], weights)


class MixedBatch(NamedTuple):
    """A batch whose rows may differ in size. Nobody has checked its rows yet.

    Row ``j`` is ``vertices[row_bounds[j]:row_bounds[j + 1]]``, and hypergraph ``i`` has the rows
    ``offsets[i]:offsets[i + 1]``. A row of fewer than two vertices is no edge.
    """

    vertices: Array  # integer labels
    row_bounds: Array
    offsets: Array
    weights: Array | None  # one for each row; with None, a repeated edge counts once

    def part(self, first: int, stop: int) -> "MixedBatch":
        """The hypergraphs ``first:stop``."""
        first_row = self.offsets[first]
        stop_row = self.offsets[stop]
        row_bounds = self.row_bounds[first_row : stop_row + 1]
        return MixedBatch(
            self.vertices[row_bounds[0] : row_bounds[-1]],
            row_bounds - row_bounds[0],
            self.offsets[first : stop + 1] - first_row,
            _weights_at(self.weights, slice(first_row, stop_row)),
        )

    def only(self, rows: Array) -> "MixedBatch":
        """The same hypergraphs, with only the rows that the mask selects."""
        sizes = lengths(self.row_bounds)
        return MixedBatch(
            self.vertices[rows.repeat(sizes)],
            bounds_of(sizes[rows]),
            bounds_of(rows)[self.offsets],
            _weights_at(self.weights, rows),
        )

    def records(self) -> Records:
        """The rows of all its hypergraphs together."""
        return Records(self.vertices, self.row_bounds, weights=self.weights)


def _weights_at(weights: Array | None, rows: Array | slice) -> Array | None:
    if weights is None:
        return None
    return weights[rows]


class Scores(NamedTuple):
    """What a backend finds for a batch. NaN leaves a hypergraph to the engine: it is not valid, or not small."""

    entropies: Array
    sizes: Array  # (B, 2): the vertices in edges, and the distinct edges


class Union(NamedTuple):
    """Hypergraph ``i`` owns the vertices ``bounds[i]:bounds[i + 1]``, some of which may be isolated."""

    columns: Array  # (k, m): distinct edges, each ascending, grouped by owner
    weights: Array | None  # (m,), over their owner's largest
    bounds: Array


def is_edge_array(x: Any, k: int | None) -> bool:
    """Whether a backend can take ``x`` as it is."""
    return (
        type(x) is np.ndarray
        and x.ndim == MATRIX_AXES
        and (x.dtype.kind == "i" or (x.dtype.kind == "u" and x.itemsize < _INT64_BYTES))
        and x.shape[0] > 0
        and x.shape[1] > 1
        and (k is None or x.shape[1] == whole_number("k", k, 2))
        and (x.shape[0] != x.shape[1] or x[0, 1] != x[1, 0] or not looks_like_matrix(x))
    )


def disjoint_union(batch: Batch) -> tuple[Union | None, Array, Array]:
    """The union of the valid hypergraphs that have edges; 0 for each empty one and NaN for the rest; who is in it."""
    if batch.weights is not None and not batch.weights.all():
        batch = batch.only(batch.weights != 0)
    columns, weights, counts = sorted_columns(batch.edges), batch.weights, lengths(batch.offsets)
    values = np.where(counts > 0, np.nan, 0.0)
    bad = (columns[1:] == columns[:-1]).any(axis=0)
    if weights is not None:
        # Weights that could add up to infinity are left to be scaled first.
        bad |= ~((weights > 0) & (weights < np.finfo(np.float64).max / max(len(weights), 1)))
    if bad.any():
        valid = lengths(bounds_of(bad)[batch.offsets]) == 0
        rows, counts = valid.repeat(counts), counts * valid
        columns, weights = columns[:, rows], None if weights is None else weights[rows]
    owners = counts.nonzero()[0]
    return _joined(columns, weights, bounds_of(counts[owners])) if len(owners) else None, values, owners


def _joined(columns: Array, weights: Array | None, edge_bounds: Array) -> Union:
    alone = len(edge_bounds) == _BOUNDS_OF_ONE
    low = np.minimum.reduceat(columns[0], edge_bounds[:-1])
    high = np.maximum.reduceat(columns[-1], edge_bounds[:-1])
    are_close = (high.astype(float) - low).sum() <= _SPAN_SLACK * columns.size
    are_exact_floats = max(int(high.max()), -int(low.min())) < 2**53
    if are_close and are_exact_floats:
        bounds = bounds_of(high - low + 1)
        shifts = bounds[:-1] - low
        if shifts.any():
            columns += shifts if alone else shifts.repeat(lengths(edge_bounds))
    else:
        labels, columns = rank_values(columns)
        bounds = np.array([0, len(labels)])
        if not alone:
            owned, columns = rank_values(columns + segment_ids(edge_bounds) * len(labels))
            bounds = np.searchsorted(owned, np.arange(len(edge_bounds)) * len(labels))
    columns, weights = merge_duplicates(np.ascontiguousarray(columns), weights, int(bounds[-1]))
    if weights is not None:
        edge_bounds = np.searchsorted(np.maximum.accumulate(columns[0]), bounds)
        scales = np.maximum.reduceat(weights, edge_bounds[:-1])
        weights = np.maximum(weights / scales.repeat(lengths(edge_bounds)), WEIGHT_FLOOR)
    return Union(columns, weights, bounds)
