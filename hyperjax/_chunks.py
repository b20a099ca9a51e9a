"""Cut a stream of hypergraphs into chunks of plain arrays, and score one chunk."""

from collections.abc import Iterable, Iterator
from dataclasses import dataclass, field
from typing import Any, NamedTuple

import numpy as np

from . import _solve
from ._arrays import Array
from ._blocks import find_blocks
from ._devices import Devices
from ._hypergraph import Hypergraph, as_hypergraph
from ._records import checked_weights
from ._stack import is_edge_array, stack_arrays

# Vertex entries in a chunk: enough to hide the cost of a NumPy call, few enough to stay in the cache.
CHUNK_ENTRIES = 2**17
BYTES_PER_ENTRY = 256  # a generous bound on the host's working memory for each


class Settings(NamedTuple):
    """What every chunk of a batch is scored with."""

    dtype: Any
    max_memory: float


@dataclass
class Chunk:
    """Consecutive items of a batch. Those that failed, or have no edges, are in no group."""

    count: int = 0
    # (k, weighted) -> positions in the chunk, edge arrays, weight arrays
    groups: dict[tuple[int, bool], tuple[list[int], list[Array], list[Any]]] = field(default_factory=dict)
    failures: dict[int, Exception] = field(default_factory=dict)


def chunks(items: Iterable[tuple[Any, Any]], k: int | None, entries: int, copy: bool) -> Iterator[Chunk]:
    """Chunks of ``(x, weights)`` items. ``copy`` guards against a source that refills one buffer."""
    chunk, filled = Chunk(), 0
    for x, weights in items:
        try:
            edges, weights = _plain(x, weights, k, copy)
        except (ValueError, TypeError) as error:
            chunk.failures[chunk.count] = error
        else:
            if size := edges.size:
                key = (edges.shape[1], weights is not None)
                group = chunk.groups.get(key) or chunk.groups.setdefault(key, ([], [], []))
                group[0].append(chunk.count)
                group[1].append(edges)
                group[2].append(weights)
                filled += size
        chunk.count += 1
        filled += 1
        if filled >= entries:
            yield chunk
            chunk, filled = Chunk(), 0
    if chunk.count:
        yield chunk


def _plain(x: Any, weights: Any, k: int | None, copy: bool) -> tuple[Array, Array | None]:
    if not is_edge_array(x, k):
        h = as_hypergraph(x, k) if weights is None else Hypergraph(x, weights, k=k)
        return h._columns.T, h._weights
    if weights is None:
        return x.copy() if copy else x, None
    weights = checked_weights(weights, len(x))
    return x[weights > 0], weights[weights > 0]


def score(chunk: Chunk, settings: Settings, devices: Devices) -> tuple[Array, dict[int, Exception]]:
    """The entropies of a chunk, with NaN for each item that failed, and the failures by position."""
    values, failures = np.zeros(chunk.count), dict(chunk.failures)
    for (_, weighted), (positions, arrays, weights) in chunk.groups.items():
        pending = [(0, len(positions))]
        while pending:  # bisect a group that fails, so that a bad item costs its neighbours little
            first, stop = pending.pop()
            try:
                joined = np.concatenate(weights[first:stop]) if weighted else None
                blocks = find_blocks(stack_arrays(arrays[first:stop], joined))
                _solve.require_solvable(int(blocks.size.max(initial=0)), settings.max_memory)
            except ValueError as error:
                if stop - first == 1:
                    failures[positions[first]] = _explained(error, arrays[first])
                else:
                    pending += [(first, (first + stop) // 2), ((first + stop) // 2, stop)]
            else:
                values[positions[first:stop]] = _solve.entropies(blocks, devices, settings.dtype)
    values[list(failures)] = np.nan
    return values, failures


def _explained(error: ValueError, edges: Array) -> Exception:
    """The error that names the row, if the array itself is at fault."""
    try:
        Hypergraph(edges)
    except ValueError as better:
        return better
    return error
