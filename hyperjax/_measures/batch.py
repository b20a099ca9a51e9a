"""The entropies of many hypergraphs, streamed through the engine in chunks."""

import math
from collections.abc import Hashable, Iterable, Iterator, Sized
from contextlib import closing
from functools import partial
from typing import Any, Literal

import numpy as np
from numpy.typing import ArrayLike, DTypeLike

from .._data import DaskClient, EdgeList, HypergraphLike, as_records
from .._engine import (
    BACKENDS,
    BYTES_PER_ENTRY,
    BackendName,
    Chunk,
    Device,
    Machine,
    checked_offsets,
    chunks_of,
    in_order,
    map_ordered,
    resident_chunk,
    score,
    watched_for_padding,
)
from .._engine.backends.choice import batch_job
from .._engine.backends.device_model import CHUNK_ENTRIES, Job
from .._engine.chunks import batch_of_groups
from .._engine.hypergraphs import is_edge_array
from .._input import is_pyg_batch
from .._support.arrays import Array
from .._support.diagnostics import (
    DEFAULT_MAX_MEMORY,
    extended,
    nats_in_unit,
    one_of,
    positive,
    progress_bar,
    warn_of_result,
    whole_number,
)

_REMOTE_ENTRIES = 2**19  # in a worker's chunk: enough to hide the scheduler's millisecond
_CHUNKS_PER_WORKER = 64  # a large job has larger chunks, which an accelerator needs
_USUAL_ENTRIES = 200  # of an item that is not yet converted


def entropy_batch(
    xs: Iterable[HypergraphLike] | HypergraphLike,
    weights: Iterable[Any] | None = None,
    *,
    k: int | None = None,
    errors: Literal["raise", "nan"] = "raise",
    dtype: DTypeLike = "float64",
    device: Device = None,
    client: DaskClient | None = None,
    progress: bool = False,
    max_memory: float = DEFAULT_MAX_MEMORY,
    backend: BackendName = "auto",
    padding: Hashable = None,
    offsets: ArrayLike | None = None,
    base: float | None = None,
) -> Array:
    """The exact entropy of each hypergraph, in input order.

    Args:
        xs: A ``(B, m, k)`` array, or any iterable of what ``entropy`` accepts, of mixed n, m and k. It is read a chunk
            at a time, so a generator is never held in memory. An ``EdgeList`` with groups gives one value for each.
        weights: A ``(B, m)`` array, or an iterable with each item's weights (or None).
        k: Keep the edges of exactly this size.
        errors: ``"raise"`` stops at a bad item and gives its index. ``"nan"`` warns and gives NaN for it.
        dtype: ``"float32"`` solves in single precision, for GPUs whose float64 is slow. The native backend solves in
            float64 and rounds.
        device: A device, a name or a list. By default, each chunk is sharded over all of JAX's devices.
        client: A Dask client, whose workers then score the chunks. ``device`` must be a name.
        progress: Show a progress bar.
        max_memory: Bytes that a dense block may take, and that the queued chunks stay under.
        backend: As for ``entropy``.
        padding: A label, such as -1, that only fills short rows. A row of it alone is no edge.
        offsets: With these B + 1 integers, ``xs`` is one ``(M, k)`` array and ``weights`` is ``(M,)``. Hypergraph i has
            the rows ``offsets[i]:offsets[i + 1]``.
        base: That of the logarithms; by default e.

    Returns:
        ``(B,)`` entropies, in float64.

    Raises:
        InputError: An item is not a uniform hypergraph, unless ``errors`` is ``"nan"``.
        TooLargeError: A block does not fit ``max_memory``.

    Examples:
        >>> entropy_batch([[(0, 1, 2)], [(0, 1), (1, 2)], []]).round(4).tolist()
        [1.0986, 0.5623, 0.0]
    """
    one_of("errors", errors, ("raise", "nan"))
    one_of("dtype", np.dtype(dtype).name, ("float64", "float32"))
    machine = Machine(one_of("backend", backend, BACKENDS), device, positive("max_memory", max_memory))
    unit = nats_in_unit(base)
    k = k if k is None else whole_number("k", k, 2)
    may_be_padded = padding is None
    if is_pyg_batch(xs) or (isinstance(xs, EdgeList) and as_records(xs).groups is not None):
        records = as_records(xs)
        if weights is None and padding is None and (batch := batch_of_groups(records, k)):
            xs, offsets, weights = batch
            may_be_padded = False  # reading has looked for that
        else:
            xs = (group for _, group in EdgeList(records).groups())
    offsets = None if offsets is None else checked_offsets(offsets, xs)
    room = int(min(max_memory / BYTES_PER_ENTRY, 2**62))
    parts, done, shown, failed, first_failure = [np.zeros(0)], 0, 0, 0, ""

    def show(steps: int) -> None:
        nonlocal shown
        shown += steps
        advance(steps)

    def cut(entries: int) -> Iterator[Chunk]:
        chunks = chunks_of(xs, weights, offsets, k, padding, entries)
        return watched_for_padding(chunks) if may_be_padded else chunks

    job = _job_of(xs, offsets)
    if client is None:
        chosen = machine.select(job or 0)
        if job is not None or chosen.is_accelerated:  # otherwise the stream may move to an accelerator as it grows
            # JAX's default device may be this thread's own setting.
            machine = machine._replace(**chosen.pinned_options())
        resident = resident_chunk(xs, weights, offsets, k) if chosen.is_accelerated and padding is None else None
        stream = iter([resident]) if resident else cut(min(chosen.chunk_entries, room // chosen.chunks_at_once))
        results = in_order(
            partial(score, machine=machine, dtype=dtype, advance=show, job=job), stream, chosen.chunks_at_once
        )
    elif not hasattr(client, "submit") or not hasattr(client, "nthreads"):
        raise TypeError(f"client must be a dask.distributed.Client, not {type(client).__name__}")
    elif device is not None and not isinstance(device, str):
        raise TypeError("with a client, device must be a name such as 'gpu', which each worker looks up")
    else:
        chunk_entries = min(_REMOTE_ENTRIES, room)
        if job is not None:  # each worker decides for its share of the job
            share = job.entries / max(len(client.nthreads()), 1)
            chunk_entries = min(max(_REMOTE_ENTRIES, int(share) // _CHUNKS_PER_WORKER), CHUNK_ENTRIES, room)
            job = job._replace(entries=share, chunk_entries=max(chunk_entries, 1), is_resident=False)
        results = map_ordered(client, partial(score, machine=machine, dtype=dtype, job=job), cut(chunk_entries))

    total = len(offsets) - 1 if offsets is not None else len(xs) if isinstance(xs, Sized) else None
    with closing(results), progress_bar(shown=progress, unit="hypergraphs", total=total) as advance:
        for values, failures in results:
            if failures and not failed:
                error = failures[min(failures)]
                first_failure = f"item {done + min(failures)}: {error}"
                if errors == "raise" and isinstance(error, OSError):
                    raise error
                if errors == "raise":
                    place = f"item {done + min(failures)}: "
                    raise extended(error, place, " (errors='nan' keeps the other items)") from error
            parts.append(values)
            done, failed = done + len(values), failed + len(failures)
            show(done - shown)
    if failed:
        warn_of_result(
            "no-result",
            f"{failed:,} of {done:,} items are bad, and are NaN in the result. The first is {first_failure}",
        )
    return np.concatenate(parts) / unit


def _job_of(xs: Any, offsets: Array | None) -> Job | None:
    """A batch, as judged by its first item; None for a stream of unknown length."""
    if hasattr(xs, "devices") and callable(xs.devices) and any(device.platform != "cpu" for device in xs.devices()):
        return Job(math.prod(xs.shape), is_resident=True)
    if isinstance(xs, list | tuple):
        if xs and is_edge_array(xs[0], None):
            return batch_job(xs[0].size * len(xs), xs[0])
        return Job(_USUAL_ENTRIES * len(xs))
    if not hasattr(xs, "shape"):
        return None
    first = None
    if isinstance(xs, np.ndarray) and xs.size and xs.ndim:
        first = xs[0] if offsets is None else xs[: offsets[1]]
    return batch_job(math.prod(xs.shape), first if is_edge_array(first, None) else None)
