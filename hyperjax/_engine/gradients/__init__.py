"""The entropies of a batch, with their derivatives in each row's weight. Rows are terms: repeats add up."""

from typing import Any, NamedTuple

import numpy as np

from hyperjax_kernels.internal.host import loader

from ..._support.arrays import Array, ranges
from ..._support.diagnostics import MAX_MEMORY, require_memory, too_large, usable
from ..._support.messages import option
from ..backends import Backend
from ..backends.native import edge_arguments
from ..hypergraphs import Batch
from .dense import dense_gradient


class Gradients(NamedTuple):
    """NaN for an item whose rows are not valid."""

    entropies: Array
    slopes: Array  # infinite for a row of weight 0 that would raise the rank


def gradients(batch: Batch, backend: Backend, max_memory: float, advance: Any = None) -> Gradients:
    """By the fused CUDA kernel where the backend has it, and for all that is left by the CPU."""
    found = backend.fused_gradients(batch)
    if found is None:
        return _on_host(batch, max_memory, advance)
    values, slopes = found
    if len(left := np.isnan(values).nonzero()[0]):
        rows = ranges(batch.offsets[left], np.diff(batch.offsets)[left])
        values[left], slopes[rows] = _on_host(batch.on_host(left), max_memory, None)
    return Gradients(values, slopes)


def _on_host(batch: Batch, max_memory: float, advance: Any) -> Gradients:
    if loader.LOAD_ERROR:
        items = (batch.part(index, index + 1) for index in range(len(batch.offsets) - 1))
        found = [dense_gradient(item, max_memory) for item in items]
        return Gradients(
            np.array([value for value, _ in found]), np.concatenate([np.zeros(0), *(own for _, own in found)])
        )
    arguments = *edge_arguments(batch.edges, batch.weights), batch.offsets, usable(max_memory)
    try:
        return Gradients(*loader.cpu.gradients(*arguments, loader.instruction_set(), loader.thread_count(), advance))
    except OverflowError as refusal:
        needed, rows = refusal.args
    remedy = "Use " + option("method", "estimate") + ", which needs no factor, or raise " + MAX_MEMORY + "."
    raise too_large(needed, usable(max_memory), f"The gradient of a connected block of {rows:,} vertices", remedy)
