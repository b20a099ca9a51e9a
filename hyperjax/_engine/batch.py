"""Cut a stream of hypergraphs into chunks of plain arrays, and score one chunk."""

from collections.abc import Callable, Iterable, Iterator, Sequence
from itertools import pairwise, repeat
from operator import attrgetter
from typing import Any, NamedTuple

import numpy as np

from .._data.hypergraph import Hypergraph, as_hypergraph
from .._data.records import checked_weights
from .._support.arrays import Array, bounds_of
from .backends import Backend
from .solvers import dense as _solve
from .hypergraphs import Batch, is_edge_array

BYTES_PER_ENTRY = 256  # a generous bound on the host's working memory for each vertex entry
_LISTED_ITEMS = 2**13  # of a list, which are looked at together


class Settings(NamedTuple):
    """What every chunk of a batch is scored with."""

    dtype: Any
    max_memory: float


class Chunk(NamedTuple):
    """Consecutive items of a batch. Those that failed, or have no edges, may be in no group."""

    length: int
    groups: list[tuple[Array, Batch]]  # with their positions in the chunk
    failures: dict[int, Exception]


def batch_chunks(batch: Batch, entries: int) -> Iterator[Chunk]:
    """Chunks that are views of one batch."""
    for first, stop in _runs(batch.offsets, batch.edges.shape[1], entries):
        yield Chunk(stop - first, [(np.arange(stop - first), batch.part(first, stop))], {})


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


def item_chunks(items: Iterable[tuple[Any, Any]], k: int | None, entries: int, copy: bool) -> Iterator[Chunk]:
    """Chunks of any ``(x, weights)`` items. ``copy`` guards against a source that refills one buffer."""
    groups: dict[tuple[int, bool], list[tuple[int, Array, Any]]] = {}
    failures: dict[int, Exception] = {}
    count = filled = 0
    for x, weights in items:
        try:
            edges, weights = _plain(x, weights, k, copy)
        except (ValueError, TypeError) as error:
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


def _plain(x: Any, weights: Any, k: int | None, copy: bool) -> tuple[Array, Array | None]:
    if not is_edge_array(x, k):
        h = as_hypergraph(x, k) if weights is None else Hypergraph(x, weights, k=k)
        return h._columns.T, h._weights
    return x.copy() if copy else x, None if weights is None else checked_weights(weights, len(x))


def score(
    chunk: Chunk, settings: Settings, backend: Backend, advance: Callable[[int], Any] = lambda steps: None
) -> tuple[Array, dict[int, Exception]]:
    """The entropies of a chunk, with NaN for each item that failed, and the failures by position.

    ``advance`` hears of some of the items while the others are still being computed.
    """
    values, failures = np.zeros(chunk.length), dict(chunk.failures)
    for positions, batch in chunk.groups:
        found = backend.entropies(batch, _solve.largest_block(settings.max_memory), settings.dtype, advance)
        for index in np.isnan(found).nonzero()[0].tolist():
            edges, _, weights = batch.part(index, index + 1)
            try:
                found[index] = _solve.exact_entropy(edges, weights, backend, settings.max_memory)
            except ValueError as error:
                failures[int(positions[index])] = error
        values[positions] = found
    values[list(failures)] = np.nan
    return values, failures
