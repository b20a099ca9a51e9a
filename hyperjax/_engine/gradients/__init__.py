"""The entropies of a batch, with their derivatives in each row's weight. Rows are terms: repeats add up."""

from collections.abc import Callable
from itertools import pairwise
from typing import Any, NamedTuple

import numpy as np

from hyperjax_kernels.internal.host import loader

from ..._support.arrays import Array, ranges, run_bounds
from ..._support.diagnostics import MAX_MEMORY, require_memory, too_large, usable
from ..._support.messages import option
from ..backends import Backend
from ..backends.native import edge_arguments, native_settings
from ..hypergraphs import Batch
from .dense import dense_gradient


class Gradients(NamedTuple):
    """NaN for an item whose rows are not valid."""

    entropies: Array
    slopes: Array  # infinite for a row of weight 0 that would raise the rank


def gradients(batch: Batch, backend: Backend, max_memory: float, advance: Any = None) -> Gradients:
    """By the fused CUDA kernel where the backend has it, and for all that is left by the route that it lists."""
    route = _ROUTES[backend.routes.gradients]
    found = backend.fused_gradients(batch)
    if found is None:
        return route(batch, backend, max_memory, advance)
    return _completed(Gradients(*found), batch, lambda rest: route(rest, backend, max_memory, None))


def _completed(found: Gradients, batch: Batch, solve: Callable[[Batch], Gradients]) -> Gradients:
    """With ``solve`` for the hypergraphs that have NaN."""
    if len(left := np.isnan(found.entropies).nonzero()[0]):
        rows = ranges(batch.offsets[left], np.diff(batch.offsets)[left])
        found.entropies[left], found.slopes[rows] = solve(batch.on_host(left))
    return found


def _by_cholesky(batch: Batch, backend: Backend, max_memory: float, advance: Any) -> Gradients:
    from .cholesky import cholesky_gradients  # it imports JAX

    found = Gradients(np.full(len(batch.offsets) - 1, np.nan), np.full(len(batch.edges), np.nan))
    chunk_of = batch.offsets[:-1] * batch.edges.shape[-1] // backend.chunk_entries  # its plans are held together
    for first, stop in pairwise(run_bounds(chunk_of).tolist()):
        chunk = slice(first, stop)
        rows = slice(batch.offsets[first], batch.offsets[stop])
        part = batch.part(first, stop)
        found.entropies[chunk], found.slopes[rows] = cholesky_gradients(part, backend.devices, usable(max_memory))
        if advance is not None:
            advance(int(np.isfinite(found.entropies[chunk]).sum()))
    return _completed(found, batch, lambda rest: _natively(rest, backend, max_memory, advance))


def _by_eigenvectors(batch: Batch, backend: Backend, max_memory: float, advance: Any) -> Gradients:
    items = (batch.part(index, index + 1) for index in range(len(batch.offsets) - 1))
    found = [dense_gradient(item, max_memory) for item in items]
    entropies = np.array([entropy for entropy, _ in found])
    return Gradients(entropies, np.concatenate([np.zeros(0), *(slopes for _, slopes in found)]))


def _natively(batch: Batch, backend: Backend, max_memory: float, advance: Any) -> Gradients:
    edges, weights = edge_arguments(batch.edges, batch.weights)
    try:
        return Gradients(
            *loader.cpu.gradients(edges, weights, batch.offsets, native_settings(usable(max_memory)), advance)
        )
    except OverflowError as refusal:
        needed, rows = refusal.args
    remedy = "Use " + option("method", "estimate") + ", which needs no factor, or raise " + MAX_MEMORY + "."
    raise too_large(needed, usable(max_memory), f"The gradient of a connected block of {rows:,} vertices", remedy)


_ROUTES = {"native": _natively, "cholesky": _by_cholesky, "eigenvectors": _by_eigenvectors}
