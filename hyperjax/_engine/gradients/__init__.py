"""The entropies of a batch, with their derivatives in each row's weight. Rows are terms: repeats add up."""

from typing import Any, NamedTuple

import numpy as np

from hyperjax_kernels.internal.host import loader

from ..._support.arrays import Array, ranges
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
    """By the fused CUDA kernel where the backend has it, and for all that is left by the CPU."""
    on_host = _HOST_ROUTES[backend.routes.gradients]
    found = backend.fused_gradients(batch)
    if found is None:
        return on_host(batch, max_memory, advance)
    values, slopes = found
    if len(left := np.isnan(values).nonzero()[0]):
        rows = ranges(batch.offsets[left], np.diff(batch.offsets)[left])
        values[left], slopes[rows] = on_host(batch.on_host(left), max_memory, None)
    return Gradients(values, slopes)


def _by_eigenvectors(batch: Batch, max_memory: float, advance: Any) -> Gradients:
    items = (batch.part(index, index + 1) for index in range(len(batch.offsets) - 1))
    found = [dense_gradient(item, max_memory) for item in items]
    entropies = np.array([entropy for entropy, _ in found])
    return Gradients(entropies, np.concatenate([np.zeros(0), *(slopes for _, slopes in found)]))


def _natively(batch: Batch, max_memory: float, advance: Any) -> Gradients:
    edges, weights = edge_arguments(batch.edges, batch.weights)
    try:
        return Gradients(
            *loader.cpu.gradients(edges, weights, batch.offsets, native_settings(usable(max_memory)), advance)
        )
    except OverflowError as refusal:
        needed, rows = refusal.args
    remedy = "Use " + option("method", "estimate") + ", which needs no factor, or raise " + MAX_MEMORY + "."
    raise too_large(needed, usable(max_memory), f"The gradient of a connected block of {rows:,} vertices", remedy)


_HOST_ROUTES = {"native": _natively, "eigenvectors": _by_eigenvectors}
