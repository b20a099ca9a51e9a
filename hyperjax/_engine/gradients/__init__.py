"""The entropies of a batch, with their derivatives in each row's weight. Rows are terms: repeats add up."""

from collections.abc import Callable, Iterator
from contextlib import contextmanager
from itertools import pairwise
from typing import Any, NamedTuple

import numpy as np

from hyperjax_kernels.internal.host import loader

from ..._support.arrays import Array, lengths, ranges, run_bounds
from ..._support.diagnostics import MAX_MEMORY, too_large, usable
from ..._support.messages import Text, option
from ..backends import Backend
from ..backends.native import edge_arguments, native_settings
from ..hypergraphs import Batch
from .dense import dense_gradient

_ESTIMATE_REMEDY = "Use " + option("method", "estimate") + ", which needs no factor, or raise " + MAX_MEMORY + "."


class Gradients(NamedTuple):
    """NaN for an item whose rows are not valid."""

    entropies: Array
    derivatives: Array  # each row's derivative; infinite for a row of weight 0 that would raise the rank


def gradients(batch: Batch, backend: Backend, max_memory: float, advance: Any = None) -> Gradients:
    """By the fused CUDA kernel where the backend has it, and for all that is left by the route that it lists."""
    route = _ROUTES[backend.routes.gradients]
    fused = backend.fused_gradients(batch)
    if fused is None:
        return route(batch, backend, max_memory, advance)
    return _completed(Gradients(*fused), batch, lambda rest: route(rest, backend, max_memory, None))


@contextmanager
def refusal_in_words(max_memory: float, remedy: Text) -> Iterator[None]:
    """The kernels refuse a block with ``OverflowError(bytes, rows)``. Turn that into a ``TooLargeError``."""
    try:
        yield
    except OverflowError as refusal:
        needed, rows = refusal.args
        job = f"The gradient of a connected block of {rows:,} vertices"
        raise too_large(needed, usable(max_memory), job, remedy) from None


def _completed(partial: Gradients, batch: Batch, solve: Callable[[Batch], Gradients]) -> Gradients:
    """With ``solve`` for the hypergraphs that have NaN."""
    unsolved = np.flatnonzero(np.isnan(partial.entropies))
    if len(unsolved):
        rows = ranges(batch.offsets[unsolved], lengths(batch.offsets)[unsolved])
        partial.entropies[unsolved], partial.derivatives[rows] = solve(batch.on_host(unsolved))
    return partial


def _unsolved(batch: Batch) -> Gradients:
    return Gradients(np.full(len(batch.offsets) - 1, np.nan), np.full(len(batch.edges), np.nan))


def _by_cholesky(batch: Batch, backend: Backend, max_memory: float, advance: Any) -> Gradients:
    from .cholesky import cholesky_gradients  # it imports JAX

    result = _unsolved(batch)
    chunk_of_item = batch.offsets[:-1] * batch.edges.shape[-1] // backend.chunk_entries  # its plans are held together
    for first, stop in pairwise(run_bounds(chunk_of_item).tolist()):
        entropies, derivatives = cholesky_gradients(batch.part(first, stop), backend.devices, usable(max_memory))
        result.entropies[first:stop] = entropies
        result.derivatives[batch.offsets[first] : batch.offsets[stop]] = derivatives
        if advance is not None:
            advance(int(np.isfinite(entropies).sum()))
    return _completed(result, batch, lambda rest: _natively(rest, backend, max_memory, advance))


def _by_eigenvectors(batch: Batch, backend: Backend, max_memory: float, advance: Any) -> Gradients:
    result = _unsolved(batch)
    for index in range(len(result.entropies)):
        rows = slice(batch.offsets[index], batch.offsets[index + 1])
        result.entropies[index], result.derivatives[rows] = dense_gradient(batch.part(index, index + 1), max_memory)
    return result


def _natively(batch: Batch, backend: Backend, max_memory: float, advance: Any) -> Gradients:
    edges, weights = edge_arguments(batch.edges, batch.weights)
    settings = native_settings(usable(max_memory))
    with refusal_in_words(max_memory, _ESTIMATE_REMEDY):
        return Gradients(*loader.cpu.gradients(edges, weights, batch.offsets, settings, advance))


_ROUTES = {"native": _natively, "cholesky": _by_cholesky, "eigenvectors": _by_eigenvectors}
