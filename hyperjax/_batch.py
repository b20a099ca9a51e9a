"""The entropies of many hypergraphs, streamed through the engine in chunks."""

import os
from collections import deque
from collections.abc import Callable, Iterable, Iterator, Mapping, Sized
from concurrent.futures import ThreadPoolExecutor
from contextlib import closing
from itertools import repeat, zip_longest
from typing import Any, TypeVar

import numpy as np

from ._arrays import Array
from ._chunks import BYTES_PER_ENTRY, CHUNK_ENTRIES, Chunk, Settings, chunks, score
from ._devices import resolve_devices
from ._diagnostics import DEFAULT_MAX_MEMORY, TooLargeError, one_of, positive, warn, whole_number
from ._progress import progress_bar

_MAX_THREADS = 4  # beyond this, the parts of the host work that hold the GIL set the pace
_REMOTE_CHUNKS = 4  # a worker's chunk is this many times larger, to hide the scheduler's millisecond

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
) -> Array:
    """The exact entropy of each hypergraph, in input order.

    Args:
        xs: A ``(B, m, k)`` array, or any iterable of what ``entropy`` accepts, of mixed n, m and k.
            It is read a chunk at a time, so a generator is never held in memory.
        weights: A ``(B, m)`` array, or an iterable with each item's weights (or None).
        k: Keep the edges of exactly this size.
        errors: ``"raise"`` stops at a bad item and gives its index. ``"nan"`` warns and gives NaN for it.
        dtype: ``"float32"`` solves in single precision, for GPUs whose float64 is slow.
        device: A device, a name or a list. By default, each chunk is sharded over all of JAX's devices.
        client: A Dask client, whose workers then score the chunks. ``device`` must be a name.
        progress: Show a progress bar.
        max_memory: Bytes that a dense block may take, and that the queued chunks stay under.

    >>> entropy_batch([[(0, 1, 2)], [(0, 1), (1, 2)], []]).round(4).tolist()
    [1.0986, 0.5623, 0.0]
    """
    one_of("errors", errors, ("raise", "nan"))
    one_of("dtype", np.dtype(dtype).name, ("float64", "float32"))
    settings = Settings(np.dtype(dtype), positive("max_memory", max_memory))
    k = k if k is None else whole_number("k", k, 2)
    threads = min(available_cores(), _MAX_THREADS)
    entries = int(min(CHUNK_ENTRIES, max_memory / (BYTES_PER_ENTRY * (threads + 1))))
    items, copy = _items(xs, weights), not isinstance(xs, list | tuple | np.ndarray)

    if client is None:
        devices = resolve_devices(device, share=True)
        stream = chunks(items, k, entries, copy)
        results = _threaded(lambda chunk: score(chunk, settings, devices), stream, threads)
    else:
        from ._cluster import score_remotely

        results = score_remotely(client, chunks(items, k, entries * _REMOTE_CHUNKS, copy), settings, device)

    parts, done, failed, first_failure = [np.zeros(0)], 0, 0, ""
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
            advance(len(values))
    if failed:
        warn(f"{failed:,} of {done:,} items are bad, and are NaN in the result. The first is {first_failure}")
    return np.concatenate(parts)


def available_cores() -> int:
    """The cores that this process may run on."""
    return len(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else os.cpu_count() or 1


def _items(xs: Any, weights: Any) -> Iterator[tuple[Any, Any]]:
    if isinstance(xs, str | bytes | Mapping) or not isinstance(xs, Iterable):
        raise TypeError(f"xs must be an iterable of hypergraphs, not {type(xs).__name__}")
    if hasattr(xs, "__array__") and not np.ma.is_masked(xs):
        xs = np.asarray(xs)
        if xs.dtype != object and xs.ndim != 3 and xs.size:
            raise ValueError(f"a batch array has shape (B, m, k), not {xs.shape}; entropy takes a single one")
    if weights is None:
        return zip(xs, repeat(None))
    return _paired(xs, np.asanyarray(weights) if hasattr(weights, "__array__") else weights)


def _paired(xs: Iterable[Any], weights: Iterable[Any]) -> Iterator[tuple[Any, Any]]:
    end = object()
    for index, (x, own) in enumerate(zip_longest(xs, weights, fillvalue=end)):
        if x is end or own is end:
            raise ValueError(f"{'xs' if x is end else 'weights'} ends at item {index}, but the other goes on")
        yield x, own


def _threaded(work: Callable[[Chunk], Result], stream: Iterator[Chunk], threads: int) -> Any:
    """Yield ``work(chunk)`` in order. While one thread waits for the device, the others do host work."""
    pool = ThreadPoolExecutor(threads + 1, thread_name_prefix="hyperjax")
    queue: deque[Any] = deque()
    try:
        for chunk in stream:
            queue.append(pool.submit(work, chunk))
            if len(queue) > threads + 1:
                yield queue.popleft().result()
        while queue:
            yield queue.popleft().result()
    finally:
        pool.shutdown(cancel_futures=True)
