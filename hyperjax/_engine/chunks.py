"""Cut a stream of hypergraphs into chunks of plain arrays."""

import os
import sys
from collections.abc import Callable, Iterable, Iterator, Mapping, Sequence
from itertools import pairwise, repeat, zip_longest
from operator import attrgetter
from typing import Any, NamedTuple

import numpy as np

from .._data import (
    Hypergraph,
    Records,
    as_hypergraph,
    as_records,
    checked_weights,
    given_weights,
    looks_padded,
    warn_of_padding,
)
from .._support.arrays import Array, as_numpy, bounds_of, is_masked, stable_order
from .hypergraphs import Batch, MixedBatch, is_edge_array

BYTES_PER_ENTRY = 256  # a generous bound on the host's working memory for each vertex entry
_LISTED_ITEMS = 2**13  # of a list, which are looked at together


class Chunk(NamedTuple):
    """Consecutive items of a batch. Those that failed, or have no edges, may be in no group."""

    length: int
    groups: Sequence[tuple[Array, Batch | MixedBatch]]  # with their positions in the chunk
    failures: dict[int, Exception]

    @staticmethod
    def of(batch: Batch | MixedBatch) -> "Chunk":
        """One batch as a whole chunk."""
        length = len(batch.offsets) - 1
        return Chunk(length, [(np.arange(length), batch)], {})


def chunks_of(
    xs: Any, weights: Any, offsets: Array | None, k: int | None, padding: Any, entries: int
) -> Iterator[Chunk]:
    """The arguments of ``entropy_batch``, cut into chunks of about ``entries`` vertex entries."""
    xs, weights = plain_arguments(xs, weights, offsets)
    batch = array_batch(xs, weights, offsets)
    if batch is not None:
        return batch_chunks(batch, k, padding, entries)
    if weights is None and padding is None and isinstance(xs, list | tuple):
        return list_chunks(xs, k, entries)
    return item_chunks(items_of(xs, weights, offsets), k, entries, copy=may_refill_buffer(xs), padding=padding)


def plain_arguments(xs: Any, weights: Any, offsets: Array | None) -> tuple[Any, Any]:
    """``xs`` and ``weights``, with any array as NumPy's. Their shapes are checked."""
    if isinstance(xs, str | bytes | Mapping) or not isinstance(xs, Iterable):
        raise TypeError(f"xs must be an iterable of hypergraphs, not {type(xs).__name__}")
    if offsets is not None:
        if hasattr(xs, "shape"):
            xs = _as_array(xs)
        if weights is not None:
            weights = _as_array(weights)
            if weights.shape != (len(xs),):
                raise ValueError(
                    f"weights has shape {weights.shape}, but there are {len(xs):,} edges; give one for each"
                )
        return xs, weights

    if hasattr(xs, "__array__") and not is_masked(xs):
        xs = as_numpy(xs)
        if xs.dtype != object and xs.ndim != 3 and xs.size:
            raise ValueError(f"a batch array has shape (B, m, k), not {xs.shape}; entropy takes a single one")
    if hasattr(weights, "__array__"):
        weights = _as_array(weights)
    return xs, weights


def _as_array(x: Any) -> Array:
    """Any library's array as NumPy's. A masked array keeps its mask."""
    return x if is_masked(x) else as_numpy(x)


def array_batch(xs: Any, weights: Any, offsets: Array | None) -> Batch | None:
    """Plain arguments as one batch, if they are arrays that a backend can take as they are."""
    if offsets is not None:
        if not is_edge_array(xs, None):
            return None
    elif type(xs) is np.ndarray and xs.ndim == 3 and len(xs) and is_edge_array(xs[0], None):
        offsets = np.arange(len(xs) + 1) * xs.shape[1]
    else:
        return None

    if weights is not None:
        if type(weights) is not np.ndarray or weights.dtype.kind not in "biuf" or weights.shape != xs.shape[:-1]:
            return None
        weights = weights.ravel().astype(np.float64, copy=False)
    return Batch(xs.reshape(-1, xs.shape[-1]), offsets, weights)


def items_of(xs: Any, weights: Any, offsets: Array | None) -> Iterator[tuple[Any, Any]]:
    """Each hypergraph of the plain arguments, with its weights or None."""
    if offsets is not None:
        slices = [slice(start, stop) for start, stop in pairwise(offsets.tolist())]
        if weights is None:
            return ((xs[rows], None) for rows in slices)
        return ((xs[rows], weights[rows]) for rows in slices)
    if weights is None:
        return zip(xs, repeat(None))
    return _paired(xs, weights)


def may_refill_buffer(xs: Any) -> bool:
    """Whether an item may change once the next has been asked for, as a generator's may."""
    return not isinstance(xs, list | tuple | np.ndarray)


def batch_parts(batch: Batch, entries: int) -> Iterator[Batch]:
    """Views of a batch, with about ``entries`` vertex entries in each."""
    for first, stop in runs(batch.offsets * batch.edges.shape[1], entries):
        yield batch.part(first, stop)


def batch_chunks(batch: Batch, k: int | None, padding: Any, entries: int) -> Iterator[Chunk]:
    """Chunks of one batch: views of it, unless rows are to be left out."""
    keeps_every_row = padding is None and k in (None, batch.edges.shape[1])
    for part in batch_parts(batch, entries):
        uniform = part if keeps_every_row else _rows_of_one_size(part, k, padding)
        if uniform is not None:
            yield Chunk.of(uniform)
        else:
            items = items_of(part.edges, part.weights, part.offsets)
            yield from item_chunks(items, k, entries, copy=False, padding=padding)


def _rows_of_one_size(batch: Batch, k: int | None, padding: Any) -> Batch | None:
    """The rows of size ``k`` once their padding is gone. None if each hypergraph must be read by itself."""
    if padding is None:
        is_vertex = np.ones(batch.edges.shape, bool)
    elif isinstance(padding, int | np.integer):
        is_vertex = batch.edges != padding
    else:
        return None
    sizes = is_vertex.sum(axis=1)
    if k is None:
        k = int(sizes.max(initial=2))
        if not np.isin(sizes, (0, k)).all():
            return None
    is_kept = sizes == k
    kept = batch.only(is_kept)
    return kept._replace(edges=kept.edges[is_vertex[is_kept]].reshape(-1, k))


def batch_of_groups(records: Records, k: int | None) -> Batch | None:
    """Grouped records as one batch. None if each group must show its own size, or if only some have weights."""
    width = records.width()
    if records.unweighted is not None or (k is None and width < 2):
        return None
    k = k or width
    if width != k:
        records = records.of_size(k)
    records, offsets = in_order_of_groups(records)
    return Batch(records.members.reshape(-1, k), offsets, records.weights)


def in_order_of_groups(records: Records) -> tuple[Records, Array]:
    """The records with one group after another, and the bounds of the groups."""
    assert records.group_names is not None
    group_count = len(records.group_names)
    groups = np.asarray(records.groups)
    if (groups[1:] < groups[:-1]).any():
        records = records.take(stable_order(groups, group_count))
    return records, np.searchsorted(np.asarray(records.groups), np.arange(group_count + 1))


def list_chunks(xs: Sequence[Any], k: int | None, entries: int) -> Iterator[Chunk]:
    """Chunks of a list without weights. A run of like integer arrays is joined with no step in Python for each."""
    for start in range(0, len(xs), _LISTED_ITEMS):
        items = xs[start : start + _LISTED_ITEMS]
        if not _are_like_arrays(items, k):
            yield from item_chunks(zip(items, repeat(None)), k, entries, copy=False)
            continue
        offsets = bounds_of(np.fromiter(map(len, items), np.int64, len(items)))
        for first, stop in runs(offsets * items[0].shape[1], entries):
            yield Chunk.of(Batch(_joined(items[first:stop]), offsets[first : stop + 1] - offsets[first], None))


def _are_like_arrays(items: Sequence[Any], k: int | None) -> bool:
    """Whether all are edge arrays of one dtype and one width."""
    if not is_edge_array(items[0], k) or set(map(type, items)) != {np.ndarray}:
        return False
    layouts = set(map(attrgetter("dtype", "shape"), items))
    return len({(dtype, shape[1:]) for dtype, shape in layouts}) == 1


def item_chunks(
    items: Iterable[tuple[Any, Any]], k: int | None, entries: int, *, copy: bool, padding: Any = None
) -> Iterator[Chunk]:
    """Chunks of any ``(x, weights)`` items. ``copy`` guards against a source that refills one buffer."""

    def convert(x: Any, weights: Any) -> tuple[Array, Array | None]:
        return _edges_of_item(x, weights, k, copy=copy, padding=padding)

    for length, converted, failures in converted_runs(items, convert, entries):
        groups: dict[tuple[int, bool], list[tuple[int, Array, Any]]] = {}
        for position, (edges, weights) in converted.items():
            groups.setdefault((edges.shape[1], weights is None), []).append((position, edges, weights))
        yield Chunk(length, [_group(members) for members in groups.values()], failures)


def converted_runs(
    items: Iterable[tuple[Any, Any]], convert: Callable[[Any, Any], Any], entries: int
) -> Iterator[tuple[int, dict[int, Any], dict[int, Exception]]]:
    """Runs of about ``entries`` vertex entries: the length of each, and its results and its failures by position.

    ``convert(x, weights)`` gives a tuple that starts with the array of the item's vertex entries.
    """
    converted: dict[int, Any] = {}
    failures: dict[int, Exception] = {}
    length = 0
    filled = 0
    for x, weights in items:
        try:
            converted[length] = convert(x, weights)
        except (ValueError, TypeError, OSError) as error:
            failures[length] = error
        else:
            filled += converted[length][0].size
        length += 1
        if filled + length >= entries:
            yield length, converted, failures
            converted = {}
            failures = {}
            length = 0
            filled = 0
    if length:
        yield length, converted, failures


def runs(entry_bounds: Array, entries: int) -> Iterator[tuple[int, int]]:
    """Runs of hypergraphs with about ``entries`` entries. An empty one counts as one entry."""
    filled = entry_bounds + np.arange(len(entry_bounds))
    cuts = np.searchsorted(filled, np.arange(0, filled[-1], max(entries, 1)))
    return pairwise(dict.fromkeys([*cuts.tolist(), len(entry_bounds) - 1]))


def _joined(arrays: Sequence[Array]) -> Array:
    return arrays[0] if len(arrays) == 1 else np.concatenate(arrays)


def _group(items: list[tuple[int, Array, Any]]) -> tuple[Array, Batch]:
    positions, edge_arrays, weight_arrays = zip(*items, strict=True)
    offsets = bounds_of(list(map(len, edge_arrays)))
    weights = None if weight_arrays[0] is None else _joined(weight_arrays)
    return np.array(positions), Batch(_joined(edge_arrays), offsets, weights)


def _edges_of_item(x: Any, weights: Any, k: int | None, *, copy: bool, padding: Any) -> tuple[Array, Array | None]:
    has_options = weights is not None or padding is not None
    if isinstance(x, str | os.PathLike) and not has_options:
        # A backend merges repeated edges itself, so a plain file need not become a Hypergraph first.
        x = as_records(x, sizes=() if k is None else (k,))
        width = x.width()
        is_plain = x.groups is None and not x.is_multigraph and width >= 2 and k in (None, width)
        if is_plain and x.members.min() >= 0:  # reading has already warned of any -1
            return x.members.reshape(-1, width), x.weights

    if padding is None and is_edge_array(x, k):
        if weights is not None:
            weights = checked_weights(weights, len(x))
        return x.copy() if copy else x, weights
    h = Hypergraph(x, weights, k=k, padding=padding) if has_options else as_hypergraph(x, k)
    return h.edges, given_weights(h)


def checked_offsets(offsets: Any, xs: Any) -> Array:
    """The argument ``offsets`` for an ``(M, k)`` array."""
    if len(getattr(xs, "shape", ())) != 2:
        raise ValueError(
            f"with offsets=, the edges are one (M, k) array, not {getattr(xs, 'shape', type(xs).__name__)}"
        )
    return offsets_over(offsets, xs.shape[0])


def offsets_over(offsets: Any, row_count: int) -> Array:
    """The argument ``offsets``, which must cover all the rows: leaving one out would be a silent loss."""
    offsets = np.asarray(offsets)
    if offsets.ndim != 1 or offsets.dtype.kind not in "iu" or not len(offsets):
        raise TypeError(f"offsets must be B + 1 integers, not shape {offsets.shape} of {offsets.dtype}")
    if offsets[0] != 0 or offsets[-1] != row_count:
        raise ValueError(
            f"offsets run from {offsets[0]} to {offsets[-1]}, but must run from 0 to the {row_count:,} edges"
        )
    falls = offsets[1:] < offsets[:-1]
    if falls.any():
        raise ValueError(f"offsets[{falls.argmax() + 1}] is less than the one before; offsets must never fall")
    return np.array(offsets, np.int64)


def resident_chunk(xs: Any, weights: Any, offsets: Array | None, k: int | None) -> Chunk | None:
    """A JAX array of integers as one chunk, which stays on its device; None for anything else."""
    jax = sys.modules.get("jax")
    if not jax or not isinstance(xs, jax.Array) or xs.dtype.kind not in "iu":
        return None
    expected_axes = 3 if offsets is None else 2
    if xs.ndim != expected_axes or not xs.size or xs.shape[-1] < 2 or k not in (None, xs.shape[-1]):
        return None
    if weights is not None and (getattr(weights, "shape", None) != xs.shape[:-1] or weights.dtype.kind not in "biuf"):
        return None

    if offsets is None:
        offsets = np.arange(len(xs) + 1) * xs.shape[1]
    if weights is not None:
        with jax.enable_x64(True):  # noqa: FBT003
            weights = jax.device_put(weights)
    return Chunk.of(Batch(xs, offsets, weights))


def watched_for_padding(chunks: Iterator[Chunk]) -> Iterator[Chunk]:
    """The same chunks, with one warning if -1 looks like padding."""
    items_before = 0
    for chunk in chunks:
        position = _first_padded_item(chunk)
        if position is not None:
            warn_of_padding(f"a row of item {items_before + position}")
            yield chunk
            break
        items_before += chunk.length
        yield chunk
    yield from chunks


def _first_padded_item(chunk: Chunk) -> int | None:
    for positions, batch in chunk.groups:
        if not isinstance(batch, Batch):
            continue
        row = looks_padded(batch.edges)
        if row is not None and batch.weights is not None:  # a row of weight 0 may hold anything
            batch = batch.only(batch.weights != 0)
            row = looks_padded(batch.edges)
        if row is not None:
            return int(positions[np.searchsorted(batch.offsets, row, "right") - 1])
    return None


def _paired(xs: Iterable[Any], weights: Iterable[Any]) -> Iterator[tuple[Any, Any]]:
    end = object()
    for index, (x, item_weights) in enumerate(zip_longest(xs, weights, fillvalue=end)):
        if x is end or item_weights is end:
            shorter = "xs" if x is end else "weights"
            raise ValueError(f"{shorter} ends at item {index}, but the other goes on")
        yield x, item_weights
