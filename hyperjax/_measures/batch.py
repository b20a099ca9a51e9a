"""The entropies of many hypergraphs, streamed through the engine in chunks."""

from __future__ import annotations

import math
from collections.abc import Callable, Generator, Hashable, Iterable, Iterator, Sized
from contextlib import closing
from functools import partial
from typing import Any, Literal, NamedTuple, TypeAlias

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
    mixed_chunks_of,
    offsets_over,
    resident_chunk,
    score,
    watched_for_padding,
)
from .._engine.backends.choice import batch_job
from .._engine.backends.device_model import CHUNK_ENTRIES, Job
from .._engine.chunks import batch_of_groups, in_order_of_groups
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
from .mixed import MEASURES, Measure

_REMOTE_ENTRIES = 2**19  # in a worker's chunk: enough to hide the scheduler's millisecond
_CHUNKS_PER_WORKER = 64  # a large job has larger chunks, which an accelerator needs
_USUAL_ENTRIES = 200  # of an item that is not yet converted

_Results: TypeAlias = Generator[tuple[Array, dict[int, Exception]], None, None]


def entropy_batch(
    xs: Iterable[HypergraphLike] | HypergraphLike,
    weights: Iterable[Any] | None = None,
    *,
    measure: Measure = "tensor",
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
        measure: ``"tensor"`` is ``entropy``. For edges of several sizes, ``"mixed"`` is ``mixed_entropy``, and
            ``"bolla"``, ``"rodriguez"``, ``"zhou"`` and ``"incidence"`` are the matrices of ``matrix_entropy``.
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
            the rows ``offsets[i]:offsets[i + 1]``. Unless the measure is ``"tensor"``, ``xs`` may also be one list
            of lists or one ``EdgeList``.
        base: That of the logarithms; by default e.

    Returns:
        ``(B,)`` entropies, in float64.

    Raises:
        InputError: An item is not a hypergraph that the measure takes, unless ``errors`` is ``"nan"``.
        TooLargeError: A block does not fit ``max_memory``.

    Examples:
        >>> entropy_batch([[(0, 1, 2)], [(0, 1), (1, 2)], []]).round(4).tolist()
        [1.0986, 0.5623, 0.0]
        >>> entropy_batch([[(0, 1, 2)], [(0, 1, 2), (2, 3)]], measure="bolla").round(4).tolist()
        [0.6931, 0.9803]
    """
    one_of("measure", measure, MEASURES)
    one_of("errors", errors, ("raise", "nan"))
    one_of("dtype", np.dtype(dtype).name, ("float64", "float32"))
    machine = Machine(one_of("backend", backend, BACKENDS), device, positive("max_memory", max_memory))
    unit = nats_in_unit(base)
    if k is not None:
        k = whole_number("k", k, 2)
    items = _checked_items(_Items(xs, weights, offsets, measure, k, padding))

    counter = _ProgressCounter()
    if client is None:
        results = _local_results(items, machine, dtype, counter.advance)
    else:
        results = _remote_results(items, machine, dtype, client)
    with closing(results), progress_bar(shown=progress, unit="hypergraphs", total=items.total()) as advance:
        counter.callback = advance
        return _collected(results, errors, counter) / unit


class _Items(NamedTuple):
    """The arguments that say which hypergraphs there are."""

    xs: Any
    weights: Any
    offsets: Any
    measure: str
    k: int | None
    padding: Any
    was_read: bool = False  # whether a reader has already looked for padding

    def total(self) -> int | None:
        if self.offsets is not None:
            return len(self.offsets) - 1
        if isinstance(self.xs, Sized):
            return len(self.xs)
        return None

    def chunks(self, entries: int) -> Iterator[Chunk]:
        if self.measure != "tensor":
            return mixed_chunks_of(self.xs, self.weights, self.offsets, self.k, self.padding, entries)
        chunks = chunks_of(self.xs, self.weights, self.offsets, self.k, self.padding, entries)
        if self.padding is None and not self.was_read:
            return watched_for_padding(chunks)
        return chunks

    def job(self) -> Job | None:
        """What may move to an accelerator, as judged by the first item. None for a stream of unknown length."""
        xs = self.xs
        if self.measure != "tensor":  # the batched kernels for mixed sizes are the CPU's
            return None
        if callable(getattr(xs, "devices", None)) and any(device.platform != "cpu" for device in xs.devices()):
            return Job(math.prod(xs.shape), is_resident=True)
        if isinstance(xs, list | tuple):
            if xs and is_edge_array(xs[0], None):
                return batch_job(xs[0].size * len(xs), xs[0])
            return Job(_USUAL_ENTRIES * len(xs))
        if not hasattr(xs, "shape"):
            return None
        first_item = None
        if isinstance(xs, np.ndarray) and xs.size and xs.ndim:
            first_item = xs[0] if self.offsets is None else xs[: self.offsets[1]]
        if not is_edge_array(first_item, None):
            first_item = None
        return batch_job(math.prod(xs.shape), first_item)


class _ProgressCounter:
    """Passes steps on to a progress callback, and counts them."""

    def __init__(self) -> None:
        self.shown = 0
        self.callback: Callable[[int], Any] = lambda steps: None

    def advance(self, steps: int) -> None:
        self.shown += steps
        self.callback(steps)


def _checked_items(items: _Items) -> _Items:
    has_groups = isinstance(items.xs, EdgeList) and as_records(items.xs).groups is not None
    if has_groups or is_pyg_batch(items.xs):
        items = _items_of_groups(items)
    if items.offsets is None:
        return items
    if items.measure != "tensor" and isinstance(items.xs, list | tuple | EdgeList):
        return items._replace(offsets=offsets_over(items.offsets, len(items.xs)))
    return items._replace(offsets=checked_offsets(items.offsets, items.xs))


def _items_of_groups(items: _Items) -> _Items:
    """The groups of an ``EdgeList`` or a PyG batch: as one flat batch if possible, and otherwise one by one."""
    records = as_records(items.xs)
    has_options = items.weights is not None or items.padding is not None
    if not has_options and items.measure == "tensor":
        batch = batch_of_groups(records, items.k)
        if batch is not None:
            return items._replace(xs=batch.edges, weights=batch.weights, offsets=batch.offsets, was_read=True)
    elif not has_options and records.unweighted is None:
        records, offsets = in_order_of_groups(records)
        return items._replace(xs=EdgeList(records), offsets=offsets)
    return items._replace(xs=(group for _, group in EdgeList(records).groups()))


def _entries_that_fit(machine: Machine) -> int:
    return int(min(machine.max_memory / BYTES_PER_ENTRY, 2**62))


def _local_results(items: _Items, machine: Machine, dtype: DTypeLike, advance: Callable[[int], None]) -> _Results:
    job = items.job()
    backend = machine.select(job or 0)
    if job is not None or backend.is_accelerated:  # otherwise the stream may move to an accelerator as it grows
        # JAX's default device may be this thread's own setting.
        machine = machine._replace(**backend.pinned_options())

    resident = None
    if backend.is_accelerated and items.padding is None and items.measure == "tensor":
        resident = resident_chunk(items.xs, items.weights, items.offsets, items.k)
    chunks: Iterator[Chunk]
    if resident:
        chunks = iter([resident])
    else:
        chunks = items.chunks(min(backend.chunk_entries, _entries_that_fit(machine) // backend.chunks_at_once))
    score_chunk = partial(score, machine=machine, dtype=dtype, advance=advance, job=job, measure=items.measure)
    return in_order(score_chunk, chunks, backend.chunks_at_once)


def _remote_results(items: _Items, machine: Machine, dtype: DTypeLike, client: Any) -> _Results:
    if not hasattr(client, "submit") or not hasattr(client, "nthreads"):
        raise TypeError(f"client must be a dask.distributed.Client, not {type(client).__name__}")
    if machine.device is not None and not isinstance(machine.device, str):
        raise TypeError("with a client, device must be a name such as 'gpu', which each worker looks up")

    job = items.job()
    chunk_entries = min(_REMOTE_ENTRIES, _entries_that_fit(machine))
    if job is not None:  # each worker decides for its share of the job
        share = job.entries / max(len(client.nthreads()), 1)
        wanted_entries = max(_REMOTE_ENTRIES, int(share) // _CHUNKS_PER_WORKER)
        chunk_entries = min(wanted_entries, CHUNK_ENTRIES, _entries_that_fit(machine))
        job = job._replace(entries=share, chunk_entries=max(chunk_entries, 1), is_resident=False)
    score_chunk = partial(score, machine=machine, dtype=dtype, job=job, measure=items.measure)
    return map_ordered(client, score_chunk, items.chunks(chunk_entries))


def _collected(results: _Results, errors: str, counter: _ProgressCounter) -> Array:
    """All the values. The first failure is raised, or is named in one warning."""
    parts = [np.zeros(0)]
    item_count = 0
    failure_count = 0
    first_failure = ""
    for values, failures in results:
        if failures and not failure_count:
            position = min(failures)
            place = f"item {item_count + position}: "
            if errors == "raise":
                _raise_at(place, failures[position])
            first_failure = f"{place}{failures[position]}"
        parts.append(values)
        item_count += len(values)
        failure_count += len(failures)
        counter.advance(item_count - counter.shown)
    if failure_count:
        summary = f"{failure_count:,} of {item_count:,} items are bad, and are NaN in the result"
        warn_of_result("no-result", f"{summary}. The first is {first_failure}")
    return np.concatenate(parts)


def _raise_at(place: str, error: Exception) -> None:
    if isinstance(error, OSError):
        raise error
    raise extended(error, place, " (errors='nan' keeps the other items)") from error
