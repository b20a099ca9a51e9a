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
from .chunks import Chunk, batch_parts
from .hypergraphs import Batch, MixedBatch, Scores
from .mixed_batch import mixed_entropies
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
    chunk: Chunk,
    machine: Machine,
    dtype: Any = np.float64,
    advance: Any = None,
    job: Job | None = None,
    measure: str = "tensor",
) -> tuple[Array, dict[int, Exception]]:
    """The entropies of a chunk, with NaN for each item that failed, and the failures by position.

    ``advance`` is a progress callback, for the items that finish before the others. ``job`` is all that this process
    will get; without it, the chunk is part of a stream. ``measure`` is for the groups with rows of mixed sizes.
    """
    values = np.zeros(chunk.length)
    failures = dict(chunk.failures)
    for positions, batch in chunk.groups:
        if isinstance(batch, MixedBatch):
            entropies, group_failures = mixed_entropies(batch, measure, machine.select(), machine.max_memory, advance)
            entropies = entropies.astype(dtype)
        else:
            backend = machine.select(job or _stream_job_of(batch))
            entropies, group_failures = _uniform_entropies(batch, backend, machine.max_memory, dtype, advance)
        values[positions] = entropies
        for index, error in group_failures.items():
            failures[int(positions[index])] = error
    values[list(failures)] = np.nan
    return values, failures


def quick_scores(batch: Batch, machine: Machine) -> Scores:
    """What the backend alone finds for a batch of any size."""
    backend = machine.select(_stream_job_of(batch))

    def score_part(part: Batch) -> Scores:
        return backend.entropies(part, machine.max_memory, np.float64, None)

    entropies = [np.zeros(0)]
    sizes = [np.zeros((0, 2), np.int64)]
    for scores in in_order(score_part, batch_parts(batch, backend.chunk_entries), backend.chunks_at_once):
        entropies.append(scores.entropies)
        sizes.append(scores.sizes)
    return Scores(np.concatenate(entropies), np.concatenate(sizes))


def _uniform_entropies(
    batch: Batch, backend: Backend, max_memory: float, dtype: Any, advance: Any
) -> tuple[Array, dict[int, Exception]]:
    entropies = backend.entropies(batch, max_memory, dtype, advance).entropies
    failures: dict[int, Exception] = {}
    for index in np.flatnonzero(np.isnan(entropies)).tolist():
        try:
            entropies[index] = exact_entropy(_item(batch, index), None, backend, max_memory)
        except ValueError as error:
            failures[index] = error
    return entropies, failures


def _stream_job_of(batch: Batch) -> Job:
    first_item = None
    if isinstance(batch.edges, np.ndarray) and len(batch.offsets) > 1:
        first_item = batch.edges[: batch.offsets[1]]
    return stream_job(batch.edges.size, first_item)


def _item(batch: Batch, index: int) -> Any:
    edges, _, weights = batch.on_host(np.array([index]))
    if weights is None:
        return edges
    has_weight = checked_weights(weights, len(edges)) > 0
    return Hypergraph(edges[has_weight], weights[has_weight])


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
