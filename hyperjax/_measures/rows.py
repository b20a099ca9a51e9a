"""The rows that a gradient is taken for: from a caller's arguments to a batch, and back to the caller's shape."""

import math
from contextlib import suppress
from typing import Any, NamedTuple

import numpy as np

from .._data import (
    Records,
    as_records,
    checked_weights,
    edge_place,
    looks_like_matrix,
    looks_padded,
    matrix_doubt,
    records_as_spelled,
    repeats_vertex,
    stored_records,
    warn_if_transposed,
    warn_of_padding,
    without_padding,
)
from .._engine import Batch, MixedBatch, array_rows, checked_offsets, listed_rows, offsets_over
from .._support.arrays import Array, as_numpy, is_array_type, lengths, rank_values
from .._support.diagnostics import InputError, warn


class WeightedRows(NamedTuple):
    """Rows with a weight each. Unlike the edges of a hypergraph, they keep their order and their repeats."""

    batch: MixedBatch
    shape: tuple[int, ...]  # that of the caller's weights
    is_batch: bool
    width: int = 0  # the size of every row, if that is known to be one size from 2 up

    @property
    def item_count(self) -> int:
        """The number of hypergraphs."""
        return len(self.batch.offsets) - 1

    def uniform(self) -> Batch:
        """The rows that are edges, which must all have one size."""
        edges = self.batch
        k = self.width
        if not k:
            edges = edges.only(self._is_edge())
            k = _only_size(rank_values(lengths(edges.row_bounds))[0].tolist())
        return Batch(edges.vertices.reshape(-1, k), edges.offsets, edges.weights)

    def on_all_rows(self, edge_values: Array) -> Array:
        """From a value for each row of ``uniform()``, one for each row here. Those that are no edges get 0."""
        if self.width:
            return edge_values
        values = np.zeros(len(self.batch.row_bounds) - 1)
        values[self._is_edge()] = edge_values
        return values

    def shaped(self, item_values: Array, row_values: Array) -> tuple[Any, Array]:
        """As the caller expects them: for one hypergraph a float, and for the rows an array like the weights."""
        if self.is_batch:
            return item_values, row_values.reshape(self.shape)
        return float(item_values[0]), row_values.reshape(self.shape)

    def require_distinct(self, first: int, stop: int) -> None:
        """Refuse the first row of the hypergraphs ``first:stop`` that repeats a vertex."""
        part = self.batch.part(first, stop)
        records = part.records()
        repeats = records.repeats()
        if not len(repeats):
            return
        row = records.record_of(repeats.min())
        item = int(np.searchsorted(part.offsets, row, "right")) - 1
        place = f"row {row - part.offsets[item]}"
        if self.is_batch:
            place = f"item {first + item}: {place}"
        raise InputError("bad-edges", f"{place} repeats a vertex, which no edge can, whatever its weight")

    def _is_edge(self) -> Array:
        return lengths(self.batch.row_bounds) >= 2


def rows_of_batch(batch: MixedBatch) -> WeightedRows:
    """The rows of a batch that has checked weights."""
    width = batch.records().width()
    return WeightedRows(batch, (len(batch.row_bounds) - 1,), is_batch=True, width=width if width >= 2 else 0)


def weighted_rows(edges: Any, weights: Any, offsets: Any, measure: str, padding: Any) -> WeightedRows:
    """The arguments of ``entropy_and_grad``."""
    if is_array_type(type(edges)):
        array = as_numpy(edges)
        if array.dtype.kind in "iu" or array.ndim == 3:
            return _rows_of_array(array, weights, offsets, padding)

    if measure == "tensor":
        records = _uniform_records(edges, padding, is_alone=offsets is None)
    else:
        records = _mixed_records(edges, weights, padding)
    if offsets is None:
        records.require_one_group()
        bounds = np.array([0, len(records)])
    else:
        bounds = offsets_over(offsets, len(records))
    if weights is None:
        weights = records.weights
    batch = MixedBatch(records.members, records.bounds, bounds, _flat_weights(weights, (len(records),)))
    return rows_of_batch(batch)._replace(is_batch=offsets is not None)


def _rows_of_array(array: Array, weights: Any, offsets: Any, padding: Any) -> WeightedRows:
    if array.dtype.kind not in "iu" or array.ndim not in (2, 3) or array.shape[-1] < 2:
        raise InputError(
            "bad-edges", f"edges must be (m, k) or (B, m, k) with k >= 2, not {array.shape} of {array.dtype}"
        )
    is_batch = offsets is not None or array.ndim == 3
    if offsets is not None:
        offsets = checked_offsets(offsets, array)
    elif array.ndim == 3:
        offsets = np.arange(len(array) + 1) * array.shape[1]
    else:
        offsets = np.array([0, len(array)])
        _audit_square(array, may_repeat=padding is not None)

    rows = array.reshape(-1, array.shape[-1])
    width = 0
    if padding is None:
        width = rows.shape[1]
        padded_row = looks_padded(rows)
        if padded_row is not None:
            warn_of_padding(f"row {padded_row}")
        if not is_batch:
            warn_if_transposed(rows)
    shape = array.shape[:-1]
    batch = MixedBatch(*array_rows(rows, padding), offsets, _flat_weights(weights, shape))
    return WeightedRows(batch, shape, is_batch, width)


def _uniform_records(edges: Any, padding: Any, *, is_alone: bool) -> Records:
    """Every value is a label here, and a repeated one is left to be an error."""
    records = stored_records(edges)
    is_spelled = not isinstance(records, Records)
    if is_spelled:
        rows = as_numpy(edges).tolist() if is_array_type(type(edges)) else list(edges)
        records = records_as_spelled(rows)
        if is_alone and records.width() == len(records):
            with suppress(ValueError):  # the labels are sequences
                _audit_square(np.array(rows), may_repeat=True)
    if padding is not None:
        records = without_padding(records, padding, edge_place)

    k = _only_size(list(records.sizes()))
    if k < 2:
        raise InputError("bad-edges", f"edges must be (m, k) or (B, m, k) with k >= 2, not ({len(records)}, {k})")
    if is_spelled and is_alone and records.width():
        warn_if_transposed(records.members.reshape(-1, k))
    return records


def _mixed_records(edges: Any, weights: Any, padding: Any) -> Records:
    """What ``mixed_entropy`` reads."""
    if padding is None:
        listed = listed_rows([edges], 0, 1)
        if listed is not None:
            return listed.records()
    return as_records(edges, weights, padding=padding)


def _audit_square(array: Array, *, may_repeat: bool) -> None:
    """As where an array becomes a hypergraph. A matrix with a repeat in a row cannot be edges at all."""
    if not looks_like_matrix(array):
        return
    if not may_repeat and repeats_vertex(array).any():
        raise InputError("matrix", matrix_doubt(array), "for incidence give {rows:'vertices'}")
    warn("matrix", matrix_doubt(array), "they are read as edges, which {layout:'edges'} confirms")


def _only_size(sizes: list[int]) -> int:
    if len(sizes) > 1:
        cause = f"the rows have the sizes {sizes}, and the gradient of the tensor entropy is for one size"
        raise InputError("several-sizes", cause, "for all sizes together, give {measure:'mixed'} or a matrix")
    return max(sizes, default=2)


def _flat_weights(weights: Any, shape: tuple[int, ...]) -> Array:
    if weights is None:
        return np.ones(math.prod(shape))
    array = as_numpy(weights) if is_array_type(type(weights)) else np.asarray(weights)
    if array.shape != shape:
        raise InputError("bad-weight", f"weights has shape {array.shape}, but the rows have {shape}; give one for each")
    return checked_weights(array.reshape(-1), array.size)
