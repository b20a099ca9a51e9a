"""Cut a stream of hypergraphs into chunks of plain arrays."""

import os
import sys
from collections.abc import Iterable, Iterator, Mapping, Sequence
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
from .._support.arrays import Array, bounds_of, is_masked, stable_order
from .._support.sizes import BATCH_AXES, MATRIX_AXES, PAIR
from .hypergraphs import Batch, is_edge_array

BYTES_PER_ENTRY = 256  # a generous bound on the host's working memory for each vertex entry
_LISTED_ITEMS = 2**13  # of a list, which are looked at together


class Chunk(NamedTuple):
    """Consecutive items of a batch. Those that failed, or have no edges, may be in no group."""

    length: int
    groups: list[tuple[Array, Batch]]  # with their positions in the chunk
    failures: dict[int, Exception]


def batch_chunks(batch: Batch, k: int | None, padding: Any, entries: int) -> Iterator[Chunk]:
    """Chunks of one batch: views of it, unless rows are to be left out."""
    width = batch.edges.shape[1]
    for first, stop in _runs(batch.offsets, width, entries):
        part = batch.part(first, stop)
        if padding is not None or k not in (None, width):
            present = part.edges != padding if isinstance(padding, int | np.integer) else None
            sizes = np.full(len(part.edges), width) if present is None else present.sum(axis=1)
            size = k or int(sizes.max(initial=2))
            if (
                size < PAIR
                or (present is None and padding is not None)
                or (k is None and not np.isin(sizes, (0, size)).all())
            ):
                items = (part.part(i, i + 1) for i in range(stop - first))
                yield from item_chunks(
                    ((item.edges, item.weights) for item in items), k, entries, copy=False, padding=padding
                )
                continue
            kept = sizes == size
            part = part.only(kept)
            part = part._replace(edges=(part.edges if present is None else part.edges[present[kept]]).reshape(-1, size))
        yield Chunk(stop - first, [(np.arange(stop - first), part)], {})


def batch_of_groups(records: Records, k: int | None) -> Batch | None:
    """Grouped records as one batch. None if each group must show its own size, or if only some have weights."""
    assert records.group_names is not None
    count, width = len(records.group_names), records.width()
    if records.unweighted is not None or (k is None and width < PAIR):
        return None
    k = k or width
    records = records if width == k else records.of_size(k)
    groups = np.asarray(records.groups)
    if (groups[1:] < groups[:-1]).any():
        records = records.take(stable_order(groups, count))
    offsets = np.searchsorted(np.asarray(records.groups), np.arange(count + 1))
    return Batch(records.members.reshape(-1, k), offsets, records.weights)


def list_chunks(xs: Sequence[Any], k: int | None, entries: int) -> Iterator[Chunk]:
    """Chunks of a list without weights. A run of like integer arrays is joined with no step in Python for each."""
    for start in range(0, len(xs), _LISTED_ITEMS):
        items = xs[start : start + _LISTED_ITEMS]
        alike = is_edge_array(items[0], k) and set(map(type, items)) == {np.ndarray}
        shapes = set(map(attrgetter("dtype", "shape"), items)) if alike else ()
        if len({(dtype, shape[1:]) for dtype, shape in shapes}) != 1:
            yield from item_chunks(zip(items, repeat(None)), k, entries, copy=False)
            continue
        offsets = bounds_of(np.fromiter(map(len, items), np.int64, len(items)))
        for first, stop in _runs(offsets, items[0].shape[1], entries):
            batch = Batch(_joined(items[first:stop]), offsets[first : stop + 1] - offsets[first], None)
            yield Chunk(stop - first, [(np.arange(stop - first), batch)], {})


def item_chunks(
    items: Iterable[tuple[Any, Any]], k: int | None, entries: int, *, copy: bool, padding: Any = None
) -> Iterator[Chunk]:
    """Chunks of any ``(x, weights)`` items. ``copy`` guards against a source that refills one buffer."""
    groups: dict[tuple[int, bool], list[tuple[int, Array, Any]]] = {}
    failures: dict[int, Exception] = {}
    count = filled = 0
    for x, weights in items:
        try:
            edges, weights = _plain(x, weights, k, copy=copy, padding=padding)
        except (ValueError, TypeError, OSError) as error:
            failures[count] = error
        else:
            groups.setdefault((edges.shape[1], weights is None), []).append((count, edges, weights))
            filled += edges.size
        count += 1
        if filled + count >= entries:
            yield Chunk(count, list(map(_group, groups.values())), failures)
            groups, failures, count, filled = {}, {}, 0, 0
    if count:
        yield Chunk(count, list(map(_group, groups.values())), failures)


def _runs(offsets: Array, k: int, entries: int) -> Iterator[tuple[int, int]]:
    """Runs of hypergraphs with about ``entries`` entries. An empty one counts as one entry."""
    filled = offsets * k + np.arange(len(offsets))
    cuts = dict.fromkeys(np.searchsorted(filled, np.arange(0, filled[-1], max(entries, 1))).tolist())
    return ((first, stop) for first, stop in pairwise([*cuts, len(offsets) - 1]) if first < stop)


def _joined(arrays: Sequence[Array]) -> Array:
    return arrays[0] if len(arrays) == 1 else np.concatenate(arrays)


def _group(items: list[tuple[int, Array, Any]]) -> tuple[Array, Batch]:
    positions, arrays, weights = zip(*items, strict=True)
    offsets = bounds_of(list(map(len, arrays)))
    return np.array(positions), Batch(_joined(arrays), offsets, None if weights[0] is None else _joined(weights))


def _plain(x: Any, weights: Any, k: int | None, *, copy: bool, padding: Any) -> tuple[Array, Array | None]:
    if isinstance(x, str | os.PathLike) and weights is None and padding is None:
        # A backend merges repeated edges itself, so a plain file need not become a Hypergraph first.
        x = as_records(x, sizes=() if k is None else (k,))
        width = x.width()
        is_plain = x.groups is None and not x.is_multigraph and width >= PAIR and k in (None, width)
        if is_plain and x.members.min() >= 0:  # reading has already warned of any -1
            return x.members.reshape(-1, width), x.weights
    if padding is not None or not is_edge_array(x, k):
        h = as_hypergraph(x, k) if weights is None and padding is None else Hypergraph(x, weights, k=k, padding=padding)
        return h.edges, given_weights(h)
    return x.copy() if copy else x, None if weights is None else checked_weights(weights, len(x))


def chunks_of(
    xs: Any, weights: Any, offsets: Array | None, k: int | None, padding: Any, entries: int
) -> Iterator[Chunk]:
    """The arguments of ``entropy_batch``, cut into chunks of about ``entries`` vertex entries."""
    if isinstance(xs, str | bytes | Mapping) or not isinstance(xs, Iterable):
        raise TypeError(f"xs must be an iterable of hypergraphs, not {type(xs).__name__}")
    if offsets is not None:
        return _flat_chunks(xs, weights, offsets, k, padding, entries)
    if hasattr(xs, "__array__") and not is_masked(xs):
        xs = np.asarray(xs)
        if xs.dtype != object and xs.ndim != BATCH_AXES and xs.size:
            raise ValueError(f"a batch array has shape (B, m, k), not {xs.shape}; entropy takes a single one")
    weights = np.asanyarray(weights) if hasattr(weights, "__array__") else weights
    numeric = type(weights) is np.ndarray and weights.dtype.kind in "biuf"
    is_array = type(xs) is np.ndarray and xs.ndim == BATCH_AXES and len(xs) and is_edge_array(xs[0], None)
    if is_array and (weights is None or (numeric and weights.shape == xs.shape[:2])):
        flat = None if weights is None else weights.ravel().astype(np.float64, copy=False)
        batch = Batch(xs.reshape(-1, xs.shape[2]), np.arange(len(xs) + 1) * xs.shape[1], flat)
        return batch_chunks(batch, k, padding, entries)
    if weights is None and padding is None and isinstance(xs, list | tuple):
        return list_chunks(xs, k, entries)
    items = zip(xs, repeat(None)) if weights is None else _paired(xs, weights)
    return item_chunks(items, k, entries, copy=not isinstance(xs, list | tuple | np.ndarray), padding=padding)


def checked_offsets(offsets: Any, xs: Any) -> Array:
    """The argument ``offsets``, which must cover the rows of ``xs``: leaving one out would be a silent loss."""
    if len(getattr(xs, "shape", ())) != MATRIX_AXES:
        raise ValueError(
            f"with offsets=, the edges are one (M, k) array, not {getattr(xs, 'shape', type(xs).__name__)}"
        )
    given = np.asarray(offsets)
    if given.ndim != 1 or given.dtype.kind not in "iu" or not len(given):
        raise TypeError(f"offsets must be B + 1 integers, not shape {given.shape} of {given.dtype}")
    if given[0] != 0 or given[-1] != xs.shape[0]:
        raise ValueError(
            f"offsets run from {given[0]} to {given[-1]}, but must run from 0 to the {xs.shape[0]:,} edges"
        )
    if (falls := given[1:] < given[:-1]).any():
        raise ValueError(f"offsets[{falls.argmax() + 1}] is less than the one before; offsets must never fall")
    return given.astype(np.int64)


def resident_chunk(xs: Any, weights: Any, offsets: Array | None, k: int | None) -> Chunk | None:
    """A JAX array of integers as one chunk, which stays on its device; None for anything else."""
    jax = sys.modules.get("jax")
    if not jax or not isinstance(xs, jax.Array) or xs.ndim != 2 + (offsets is None) or xs.dtype.kind not in "iu":
        return None
    fits = weights is None or (getattr(weights, "shape", None) == xs.shape[:-1] and weights.dtype.kind in "biuf")
    if not xs.size or xs.shape[-1] < PAIR or k not in (None, xs.shape[-1]) or not fits:
        return None
    offsets = np.arange(len(xs) + 1) * xs.shape[1] if offsets is None else offsets
    with jax.enable_x64(True):  # noqa: FBT003
        batch = Batch(xs, offsets, None if weights is None else jax.device_put(weights))
    return Chunk(len(offsets) - 1, [(np.arange(len(offsets) - 1), batch)], {})


def _flat_chunks(xs: Any, weights: Any, offsets: Array, k: int | None, padding: Any, entries: int) -> Iterator[Chunk]:
    edges = np.asanyarray(xs)
    if weights is not None:
        weights = np.asanyarray(weights)
        if weights.shape != edges.shape[:1]:
            raise ValueError(
                f"weights has shape {weights.shape}, but there are {len(edges):,} edges; give one for each"
            )
    if is_edge_array(edges, None) and (
        weights is None or (type(weights) is np.ndarray and weights.dtype.kind in "biuf")
    ):
        flat = None if weights is None else weights.astype(np.float64, copy=False)
        return batch_chunks(Batch(edges, offsets, flat), k, padding, entries)
    items = ((edges[a:b], None if weights is None else weights[a:b]) for a, b in pairwise(offsets.tolist()))
    return item_chunks(items, k, entries, copy=False, padding=padding)


def watched_for_padding(chunks: Iterator[Chunk]) -> Iterator[Chunk]:
    """The same chunks, with one warning if -1 looks like padding."""
    done = 0
    for chunk in chunks:
        for positions, batch in chunk.groups if done >= 0 else ():
            row = looks_padded(batch.edges)
            if row is not None and batch.weights is not None:  # a row of weight 0 may hold anything
                batch = batch.only(batch.weights != 0)
                row = looks_padded(batch.edges)
            if row is not None and done >= 0:
                owner = np.searchsorted(batch.offsets, row, "right") - 1
                warn_of_padding(f"a row of item {done + positions[owner]}")
                done = -1
        done += chunk.length * (done >= 0)
        yield chunk


def _paired(xs: Iterable[Any], weights: Iterable[Any]) -> Iterator[tuple[Any, Any]]:
    end = object()
    for index, (x, own) in enumerate(zip_longest(xs, weights, fillvalue=end)):
        if x is end or own is end:
            raise ValueError(f"{'xs' if x is end else 'weights'} ends at item {index}, but the other goes on")
        yield x, own
