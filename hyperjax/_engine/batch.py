"""Score the chunks of a batch. What a backend leaves goes through the main path, one hypergraph at a time."""

from collections import deque
from collections.abc import Callable, Generator, Iterator
from typing import Any, NamedTuple

import numpy as np

from .._data import Hypergraph, checked_weights
from .._support.arrays import Array
from .backends import Backend, select_backend
from .backends.choice import stream_job
from .backends.device_model import Job
from .chunks import Chunk, batch_chunks
from .hypergraphs import Batch, Scores
from .pipeline import exact_entropy


class Machine(NamedTuple):
    """Where work runs. With a device's name in place of the device, it can be sent to a worker."""

    backend: str
    device: Any
    max_memory: float

    def select(self, entries: float | Job = 0) -> Backend:
        """The backend for a job, or a batch of so many vertex entries, with every device that it may use."""
        return select_backend(self.backend, self.device, share=True, entries=entries)


def score(
    chunk: Chunk, machine: Machine, dtype: Any = np.float64, advance: Any = None, job: Job | None = None
) -> tuple[Array, dict[int, Exception]]:
    """The entropies of a chunk, with NaN for each item that failed, and the failures by position.

    ``advance`` hears of some of the items while the others are still being computed. ``job`` is all that this
    process will get; without it, the chunk is part of a stream.
    """
    values, failures = np.zeros(chunk.length), dict(chunk.failures)
    for positions, batch in chunk.groups:
        backend = machine.select(job or _streamed(batch))
        found = backend.entropies(batch, machine.max_memory, dtype, advance).entropies
        for index in np.isnan(found).nonzero()[0].tolist():
            try:
                found[index] = exact_entropy(_item(batch, index), None, backend, machine.max_memory)
            except ValueError as error:
                failures[int(positions[index])] = error
        values[positions] = found
    values[list(failures)] = np.nan
    return values, failures


def quick_scores(batch: Batch, machine: Machine) -> Scores:
    """What the backend alone finds for a batch of any size."""
    backend = machine.select(_streamed(batch))
    chunks = batch_chunks(batch, None, None, backend.chunk_entries)
    found = in_order(
        lambda chunk: backend.entropies(chunk.groups[0][1], machine.max_memory, np.float64, None),
        chunks,
        backend.chunks_at_once,
    )
    return Scores(*map(np.concatenate, zip(Scores(np.zeros(0), np.zeros((0, 2), np.int64)), *found, strict=True)))


def _streamed(batch: Batch) -> Job:
    has_example = isinstance(batch.edges, np.ndarray) and len(batch.offsets) > 1
    return stream_job(batch.edges.size, batch.edges[: batch.offsets[1]] if has_example else None)


def _item(batch: Batch, index: int) -> Any:
    edges, _, weights = batch.on_host(np.array([index]))
    if weights is None:
        return edges
    kept = checked_weights(weights, len(edges)) > 0
    return Hypergraph(edges[kept], weights[kept])


def in_order(work: Callable[[Any], Any], stream: Iterator[Any], threads: int) -> Generator[Any, None, None]:
    """Yield ``work(item)`` for each item, with up to ``threads`` of them under way."""
    if threads == 1:
        yield from map(work, stream)
        return
    from concurrent.futures import ThreadPoolExecutor

    pool = ThreadPoolExecutor(threads, thread_name_prefix="hyperjax")
    queue: deque[Any] = deque()
    try:
        for item in stream:
            queue.append(pool.submit(work, item))
            if len(queue) > threads:
                yield queue.popleft().result()
        while queue:
            yield queue.popleft().result()
    finally:
        pool.shutdown(cancel_futures=True)
