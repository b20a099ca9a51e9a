"""Cut a stream of hypergraphs with edges of mixed sizes into chunks of flat arrays."""

from collections.abc import Iterable, Iterator, Sequence
from itertools import pairwise
from typing import Any

import numpy as np

from hyperjax_kernels.internal.host import loader

from .._data import EdgeList, Records, as_records, checked_weights, looks_padded, without_padding
from .._support.arrays import Array, bounds_of, lengths
from .chunks import (
    Chunk,
    array_batch,
    batch_chunks,
    converted_runs,
    items_of,
    may_refill_buffer,
    plain_arguments,
    runs,
    watched_for_padding,
)
from .hypergraphs import Batch, MixedBatch, is_edge_array

_ITEMS_READ_ALONE = 64  # after an item of a list that is not plain, before the quick way is tried again
_MAX_INDEX_ROWS = 4  # the reader may doubt that so few long rows are edges


def mixed_chunks_of(
    xs: Any, weights: Any, offsets: Array | None, k: int | None, padding: Any, entries: int
) -> Iterator[Chunk]:
    """The arguments of ``entropy_batch``, cut into chunks of about ``entries`` vertex entries."""
    xs, weights = plain_arguments(xs, weights, offsets)
    batch = array_batch(xs, weights, offsets)
    if batch is not None:
        return _array_chunks(batch, k, padding, entries)
    if offsets is not None and isinstance(xs, EdgeList):
        return _record_chunks(as_records(xs, weights, padding=padding), offsets, k, entries)

    if padding is None and isinstance(xs, list | tuple):
        if offsets is not None:
            xs = _split(xs, offsets)
            weights = None if weights is None else _split(weights, offsets)
            offsets = None
        if weights is None:
            return _list_chunks(xs, [None] * len(xs), k, entries)
        has_length = isinstance(weights, list | tuple) or (isinstance(weights, np.ndarray) and weights.ndim > 0)
        if has_length and len(weights) == len(xs):
            return _list_chunks(xs, list(weights), k, entries)
    return _item_chunks(items_of(xs, weights, offsets), k, padding, entries, copy=may_refill_buffer(xs))


def array_rows(rows: Array, padding: Any) -> tuple[Array, Array]:
    """The vertices and the row bounds of ``(m, k)`` integers, less their padding."""
    is_int64 = isinstance(padding, int | np.integer) and -(2**63) <= padding < 2**63
    if is_int64 and np.can_cast(rows.dtype, np.int64) and not loader.LOAD_ERROR:
        return loader.cpu.without_padding(np.require(rows, np.int64, ["C", "ALIGNED"]), int(padding))
    m, k = rows.shape
    records = Records(rows.reshape(-1), np.arange(m + 1) * k)
    if padding is not None:
        records = without_padding(records, padding, "row {}".format)
    return records.members, records.bounds


def listed_rows(xs: Sequence[Any], first: int, entries: int) -> MixedBatch | None:
    """The items from ``xs[first]`` on, up to about ``entries`` entries, for as long as they are *plain*.

    A plain item is a list of lists of distinct integers from 0 up, in which the reader would find nothing to infer.
    The result is None if the first item is not plain, or if the native kernels are not there to convert it.
    """
    if loader.LOAD_ERROR:
        return None
    batch = MixedBatch(*loader.cpu.flatten_lists(xs, first, entries), None)
    if len(batch.offsets) == 1:
        return None
    # Rows of one length may be a matrix or an index. They are still read as edges, but the reader has its warnings.
    row_counts = lengths(batch.offsets)
    entry_counts = lengths(batch.row_bounds[batch.offsets])
    may_be_square = entry_counts == row_counts**2
    may_be_index = (row_counts <= _MAX_INDEX_ROWS) & (entry_counts >= row_counts * (row_counts + 2))
    for index in np.flatnonzero((may_be_square | may_be_index) & (row_counts > 1)).tolist():
        x = xs[first + index]
        if len(set(map(len, x))) == 1:
            as_records(x)
    return batch


def _of_size(batch: MixedBatch, k: int | None) -> MixedBatch:
    if k is None:
        return batch
    return batch.only(lengths(batch.row_bounds) == k)


def _array_chunks(batch: Batch, k: int | None, padding: Any, entries: int) -> Iterator[Chunk]:
    chunks = batch_chunks(batch, None, None, entries)
    if padding is None:
        chunks = watched_for_padding(chunks)
    for chunk in chunks:
        _, part = chunk.groups[0]
        assert isinstance(part, Batch)
        rows = MixedBatch(*array_rows(part.edges, padding), part.offsets, part.weights)
        yield Chunk.of(_of_size(rows, k))


def _record_chunks(records: Records, offsets: Array, k: int | None, entries: int) -> Iterator[Chunk]:
    batch = MixedBatch(records.members, records.bounds, offsets, records.weights)
    for first, stop in runs(records.bounds[offsets], entries):
        yield Chunk.of(_of_size(batch.part(first, stop), k))


def _split(rows: Any, offsets: Array) -> list[Any]:
    return [rows[start:stop] for start, stop in pairwise(offsets.tolist())]


def _list_chunks(xs: Sequence[Any], weights: list[Any], k: int | None, entries: int) -> Iterator[Chunk]:
    """A run of plain items is converted with no step in Python for each."""
    first = 0
    while first < len(xs):
        batch = listed_rows(xs, first, entries)
        count = _ITEMS_READ_ALONE
        if batch is not None:
            count = len(batch.offsets) - 1
            batch = _with_weights(batch, weights[first : first + count])
        if batch is not None:
            yield Chunk.of(_of_size(batch, k))
        else:
            count = _count_to_next_list(xs, first, count)
            items = zip(xs[first : first + count], weights[first : first + count], strict=True)
            yield from _item_chunks(items, k, None, entries, copy=False)
        first += count


def _count_to_next_list(xs: Sequence[Any], first: int, count: int) -> int:
    """At least ``count``, and as many more as are no lists: a chunk of only a few would leave the threads idle."""
    stop = first + count
    while stop < len(xs) and type(xs[stop]) not in (list, tuple):
        stop += 1
    return stop - first


def _with_weights(batch: MixedBatch, weights: list[Any]) -> MixedBatch | None:
    """None unless every item has no weights, or every item has a plain number for each row."""
    kinds = set(map(type, weights))
    if kinds == {type(None)}:
        return batch
    if not kinds <= {np.ndarray, list, tuple}:
        return None
    try:
        joined = np.concatenate(weights)
    except ValueError:  # their shapes differ
        return None
    if (
        joined.ndim != 1
        or joined.dtype.kind not in "biuf"
        or list(map(len, weights)) != lengths(batch.offsets).tolist()
    ):
        return None
    return batch._replace(weights=joined.astype(np.float64, copy=False))


def _item_chunks(
    items: Iterable[tuple[Any, Any]], k: int | None, padding: Any, entries: int, *, copy: bool
) -> Iterator[Chunk]:
    def convert(x: Any, weights: Any) -> tuple[Array, Array, Array | None]:
        return _rows_of_item(x, weights, k, padding, copy=copy)

    for length, converted, failures in converted_runs(items, convert, entries):
        # Repeated edges count once without weights and add with them, so the two kinds cannot share a batch.
        positions_by_kind: dict[bool, list[int]] = {}
        for position, (_, _, weights) in converted.items():
            positions_by_kind.setdefault(weights is None, []).append(position)
        groups = []
        for positions in positions_by_kind.values():
            batch = _joined([converted[position] for position in positions])
            groups.append((np.array(positions), _of_size(batch, k)))
        yield Chunk(length, groups, failures)


def _rows_of_item(
    x: Any, weights: Any, k: int | None, padding: Any, *, copy: bool
) -> tuple[Array, Array, Array | None]:
    """The vertices, the row bounds and the weights of one hypergraph."""
    listed = None
    if padding is None and type(x) in (list, tuple):
        listed = listed_rows([x], 0, 1)
    if listed is not None:
        vertices, row_bounds, _, _ = listed
    elif is_edge_array(x, None) and (padding is not None or looks_padded(x) is None):
        vertices, row_bounds = array_rows(x.copy() if copy else x, padding)
    else:
        records = as_records(x, weights, padding=padding, sizes=() if k is None else (k,))
        records.require_one_group()
        return records.members, records.bounds, records.weights

    if weights is not None:
        weights = checked_weights(weights, len(row_bounds) - 1)
    return vertices, row_bounds, weights


def _joined(items: list[tuple[Array, Array, Array | None]]) -> MixedBatch:
    vertex_arrays, bound_arrays, weight_arrays = zip(*items, strict=True)
    sizes = [lengths(bounds) for bounds in bound_arrays]
    weights = None if weight_arrays[0] is None else np.concatenate(weight_arrays)
    return MixedBatch(
        vertices=np.concatenate(vertex_arrays, dtype=np.int64, casting="unsafe"),
        row_bounds=bounds_of(np.concatenate(sizes)),
        offsets=bounds_of(list(map(len, sizes))),
        weights=weights,
    )
