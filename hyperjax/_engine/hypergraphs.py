"""The engine's input: hypergraphs that are raw as a batch, or canonical as a disjoint union."""

from typing import Any, NamedTuple

import numpy as np

from hyperjax_kernels.internal.host import WEIGHT_FLOOR

from .._data import Records, looks_like_matrix, merge_duplicates
from .._support.arrays import Array, bounds_of, lengths, ranges, rank_values, segment_ids, sorted_columns
from .._support.diagnostics import whole_number

_SPAN_SLACK = 2  # unused ids may pass as isolated vertices until they outnumber the entries this much


class Batch(NamedTuple):
    """Hypergraph ``i`` has the rows ``offsets[i]:offsets[i + 1]``, which nobody has checked yet."""

    edges: Array  # (M, k) integer labels; for an accelerator, also a JAX array of that shape or of (B, m, k)
    offsets: Array
    weights: Array | None  # (M,); a row of weight 0 is padding, whatever it holds

    def part(self, first: int, stop: int) -> "Batch":
        """The hypergraphs ``first:stop``."""
        rows = slice(self.offsets[first], self.offsets[stop])
        return Batch(self.edges[rows], self.offsets[first : stop + 1] - rows.start, _weights_at(self.weights, rows))

    def on_host(self, chosen: Array) -> "Batch":
        """Only the hypergraphs with the given indices, in NumPy arrays."""
        counts = lengths(self.offsets)[chosen]
        rows = ranges(self.offsets[chosen], counts)
        edges = np.asarray(self.edges.reshape(-1, self.edges.shape[-1])[rows])
        weights = None
        if self.weights is not None:
            weights = np.asarray(self.weights.reshape(-1)[rows], np.float64)
        return Batch(edges, bounds_of(counts), weights)

    def only(self, rows: Array) -> "Batch":
        """The same hypergraphs, with only the rows that the mask selects."""
        return Batch(self.edges[rows], bounds_of(rows)[self.offsets], _weights_at(self.weights, rows))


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
    if type(x) is not np.ndarray or x.ndim != 2:
        return False
    fits_int64 = x.dtype.kind == "i" or (x.dtype.kind == "u" and x.itemsize < 8)
    m, width = x.shape
    if not fits_int64 or m == 0 or width < 2:
        return False
    if k is not None and width != whole_number("k", k, 2):
        return False
    may_be_symmetric = m == width and x[0, 1] == x[1, 0]
    return not (may_be_symmetric and looks_like_matrix(x))


def disjoint_union(batch: Batch) -> tuple[Union | None, Array, Array]:
    """The union of the valid hypergraphs that have edges; 0 for each empty one and NaN for the rest; who is in it."""
    if batch.weights is not None and not batch.weights.all():
        batch = batch.only(batch.weights != 0)
    columns = sorted_columns(batch.edges)
    weights = batch.weights
    edge_counts = lengths(batch.offsets)
    values = np.where(edge_counts > 0, np.nan, 0.0)

    is_bad_row = (columns[1:] == columns[:-1]).any(axis=0)
    if weights is not None:
        # Weights that could add up to infinity are left to be scaled first.
        largest_safe_weight = np.finfo(np.float64).max / max(len(weights), 1)
        is_bad_row |= ~((weights > 0) & (weights < largest_safe_weight))
    if is_bad_row.any():
        is_valid = lengths(bounds_of(is_bad_row)[batch.offsets]) == 0
        kept_rows = is_valid.repeat(edge_counts)
        columns = columns[:, kept_rows]
        weights = _weights_at(weights, kept_rows)
        edge_counts = edge_counts * is_valid

    owners = np.flatnonzero(edge_counts)
    if not len(owners):
        return None, values, owners
    return _joined(columns, weights, bounds_of(edge_counts[owners])), values, owners


def _joined(columns: Array, weights: Array | None, edge_bounds: Array) -> Union:
    columns, vertex_bounds = _numbered_apart(columns, edge_bounds)
    columns, weights = merge_duplicates(np.ascontiguousarray(columns), weights, int(vertex_bounds[-1]))
    if weights is not None:
        edge_bounds = np.searchsorted(np.maximum.accumulate(columns[0]), vertex_bounds)
        largest_weights = np.maximum.reduceat(weights, edge_bounds[:-1])
        weights = np.maximum(weights / largest_weights.repeat(lengths(edge_bounds)), WEIGHT_FLOOR)
    return Union(columns, weights, vertex_bounds)


def _numbered_apart(columns: Array, edge_bounds: Array) -> tuple[Array, Array]:
    """The columns with a range of vertices for each hypergraph, and the ranges' bounds. It may work in place."""
    is_one_hypergraph = len(edge_bounds) == 2
    least_labels = np.minimum.reduceat(columns[0], edge_bounds[:-1])
    greatest_labels = np.maximum.reduceat(columns[-1], edge_bounds[:-1])
    are_close = (greatest_labels.astype(float) - least_labels).sum() <= _SPAN_SLACK * columns.size
    are_exact_floats = max(int(greatest_labels.max()), -int(least_labels.min())) < 2**53
    if are_close and are_exact_floats:  # then a shift does for each hypergraph, and nothing is sorted
        vertex_bounds = bounds_of(greatest_labels - least_labels + 1)
        shifts = vertex_bounds[:-1] - least_labels
        if shifts.any():
            columns += shifts if is_one_hypergraph else shifts.repeat(lengths(edge_bounds))
        return columns, vertex_bounds

    labels, columns = rank_values(columns)
    if is_one_hypergraph:
        return columns, np.array([0, len(labels)])
    owned_labels, columns = rank_values(columns + segment_ids(edge_bounds) * len(labels))
    return columns, np.searchsorted(owned_labels, np.arange(len(edge_bounds)) * len(labels))
