"""The entropies of many hypergraphs, streamed through the engine in chunks."""

from collections import deque
from collections.abc import Callable, Generator, Iterable, Iterator, Mapping, Sized
from contextlib import closing
from itertools import repeat, zip_longest
from typing import Any, TypeVar

import numpy as np

from .._engine.backends import select_backend
from .._engine.batch import BYTES_PER_ENTRY, Chunk, Settings, batch_chunks, item_chunks, list_chunks, score
from .._engine.hypergraphs import Batch, is_edge_array
from .._support.arrays import Array
from .._support.diagnostics import DEFAULT_MAX_MEMORY, TooLargeError, one_of, positive, warn, whole_number
from .._support.progress import progress_bar

_REMOTE_ENTRIES = 2**19  # in a worker's chunk: enough to hide the scheduler's millisecond

Result = TypeVar("Result")


def entropy_batch(
    xs: Any,
    weights: Any = None,
    *,
    k: int | None = None,
    errors: str = "raise",
    dtype: Any = "float64",
    device: Any = None,
    client: Any = None,
    progress: bool = False,
    max_memory: float = DEFAULT_MAX_MEMORY,
    backend: str = "auto",
) -> Array:
    """The exact entropy of each hypergraph, in input order.

    Args:
        xs: A ``(B, m, k)`` array, or any iterable of what ``entropy`` accepts, of mixed n, m and k.
            It is read a chunk at a time, so a generator is never held in memory.
        weights: A ``(B, m)`` array, or an iterable with each item's weights (or None).
        k: Keep the edges of exactly this size.
        errors: ``"raise"`` stops at a bad item and gives its index. ``"nan"`` warns and gives NaN for it.
        dtype: ``"float32"`` solves in single precision, for GPUs whose float64 is slow. The native
            backend solves in float64 and rounds.
        device: A device, a name or a list. By default, each chunk is sharded over all of JAX's devices.
        client: A Dask client, whose workers then score the chunks. ``device`` must be a name.
        progress: Show a progress bar.
        max_memory: Bytes that a dense block may take, and that the queued chunks stay under.
        backend: As for ``entropy``.

    >>> entropy_batch([[(0, 1, 2)], [(0, 1), (1, 2)], []]).round(4).tolist()
    [1.0986, 0.5623, 0.0]
    """
    one_of("errors", errors, ("raise", "nan"))
    one_of("dtype", np.dtype(dtype).name, ("float64", "float32"))
    settings = Settings(np.dtype(dtype), positive("max_memory", max_memory))
    k = k if k is None else whole_number("k", k, 2)
    room = int(min(max_memory / BYTES_PER_ENTRY, 2**62))
    parts, done, shown, failed, first_failure = [np.zeros(0)], 0, 0, 0, ""

    def show(steps: int) -> None:
        nonlocal shown
        shown += steps
        advance(steps)

    if client is None:
        chosen = select_backend(backend, device, share=True)
        stream = _chunks(xs, weights, k, min(chosen.chunk_entries, room // chosen.chunks_at_once))
        results = _in_order(lambda chunk: score(chunk, settings, chosen, show), stream, chosen.chunks_at_once)
    else:
        from .._engine.cluster import score_remotely

        results = score_remotely(client, _chunks(xs, weights, k, min(_REMOTE_ENTRIES, room)), settings, backend, device)

    total = len(xs) if isinstance(xs, Sized) else None
    with closing(results), progress_bar(progress, "hypergraphs", total) as advance:
        for values, failures in results:
            if failures and not failed:
                error = failures[min(failures)]
                first_failure = f"item {done + min(failures)}: {error}"
                if errors == "raise":
                    kind = next(c for c in (TooLargeError, TypeError, ValueError) if isinstance(error, c))
                    raise kind(f"{first_failure} (errors='nan' keeps the other items)") from error
            parts.append(values)
            done, failed = done + len(values), failed + len(failures)
            show(done - shown)
    if failed:
        warn(f"{failed:,} of {done:,} items are bad, and are NaN in the result. The first is {first_failure}")
    return np.concatenate(parts)


def _chunks(xs: Any, weights: Any, k: int | None, entries: int) -> Iterator[Chunk]:
    if isinstance(xs, str | bytes | Mapping) or not isinstance(xs, Iterable):
        raise TypeError(f"xs must be an iterable of hypergraphs, not {type(xs).__name__}")
    if hasattr(xs, "__array__") and not np.ma.is_masked(xs):
        xs = np.asarray(xs)
        if xs.dtype != object and xs.ndim != 3 and xs.size:
            raise ValueError(f"a batch array has shape (B, m, k), not {xs.shape}; entropy takes a single one")
    weights = np.asanyarray(weights) if hasattr(weights, "__array__") else weights
    if type(xs) is np.ndarray and xs.ndim == 3 and len(xs) and is_edge_array(xs[0], k):
        count, m, width = xs.shape
        if weights is None or (
            type(weights) is np.ndarray and weights.shape == (count, m) and weights.dtype.kind in "biuf"
        ):
            flat = None if weights is None else weights.ravel().astype(np.float64, copy=False)
            return batch_chunks(Batch(xs.reshape(-1, width), np.arange(count + 1) * m, flat), entries)
    if weights is None and isinstance(xs, list | tuple):
        return list_chunks(xs, k, entries)
    items = zip(xs, repeat(None)) if weights is None else _paired(xs, weights)
    return item_chunks(items, k, entries, copy=not isinstance(xs, list | tuple | np.ndarray))


def _paired(xs: Iterable[Any], weights: Iterable[Any]) -> Iterator[tuple[Any, Any]]:
    end = object()
    for index, (x, own) in enumerate(zip_longest(xs, weights, fillvalue=end)):
        if x is end or own is end:
            raise ValueError(f"{'xs' if x is end else 'weights'} ends at item {index}, but the other goes on")
        yield x, own


def _in_order(work: Callable[[Chunk], Result], stream: Iterator[Chunk], threads: int) -> Generator[Result, None, None]:
    """Yield ``work(chunk)`` for each chunk, with up to ``threads`` of them under way."""
    if threads == 1:
        yield from map(work, stream)
        return
    from concurrent.futures import ThreadPoolExecutor

    pool = ThreadPoolExecutor(threads, thread_name_prefix="hyperjax")
    queue: deque[Any] = deque()
    try:
        for chunk in stream:
            queue.append(pool.submit(work, chunk))
            if len(queue) > threads:
                yield queue.popleft().result()
        while queue:
            yield queue.popleft().result()
    finally:
        pool.shutdown(cancel_futures=True)
