"""The entropies of a batch with edges of mixed sizes. What the kernels leave goes through the main path."""

from dataclasses import replace
from typing import Any

import numpy as np

from hyperjax_kernels.internal.host import loader

from .._data import checked_weights
from .._support.arrays import Array, lengths
from .._support.diagnostics import InputError, usable
from .backends import Backend
from .backends.native import mixed_arguments, native_settings
from .hypergraphs import MixedBatch
from .pipeline import exact_mixed_entropy
from .structure.mixed import mixed_edges

_EVERY_SIZE = range(2, 2**62)


def mixed_entropies(
    batch: MixedBatch, measure: str, backend: Backend, max_memory: float, advance: Any = None
) -> tuple[Array, dict[int, Exception]]:
    """Each hypergraph's entropy, with NaN for one that failed; and the failures by position."""
    if backend.routes.mixed_batches == "native":
        entropies = _native_entropies(batch, measure, max_memory, advance)
    else:
        entropies = np.full(len(batch.offsets) - 1, np.nan)
    failures: dict[int, Exception] = {}
    for index in np.flatnonzero(np.isnan(entropies)).tolist():
        try:
            entropies[index] = _entropy_alone(batch.part(index, index + 1), measure, backend, max_memory)
        except ValueError as error:
            failures[index] = error
    return entropies, failures


def tensor_orders(batch: MixedBatch) -> Array:
    """The order of each hypergraph's tensor: the largest size among its rows of positive weight, or else 0."""
    sizes = lengths(batch.row_bounds)
    if batch.weights is not None:
        sizes = np.where(batch.weights > 0, sizes, 0)
    has_rows = lengths(batch.offsets) > 0
    orders = np.zeros(len(has_rows), np.int64)
    orders[has_rows] = np.maximum.reduceat(sizes, batch.offsets[:-1][has_rows])
    return orders


def _native_entropies(batch: MixedBatch, measure: str, max_memory: float, advance: Any) -> Array:
    """NaN for a hypergraph that is not valid, or does not fit."""
    settings = native_settings(usable(max_memory), entries=len(batch.vertices))
    entropies = loader.cpu.mixed_entropies(*mixed_arguments(batch), measure, settings, advance)
    if measure == "mixed" and np.isnan(entropies).any():
        # The kernels leave a tensor of order 2. It is the graph's Laplacian, which is Rodriguez's matrix.
        is_graph = tensor_orders(batch) == 2
        graphs = batch.only(is_graph.repeat(lengths(batch.offsets)))
        entropies[is_graph] = _native_entropies(graphs, "rodriguez", max_memory, None)[is_graph]
    return entropies


def _entropy_alone(item: MixedBatch, measure: str, backend: Backend, max_memory: float) -> float:
    """It also words the error of a hypergraph that is not valid."""
    records = item.records()
    repeating_rows = np.searchsorted(records.bounds, records.repeats(), side="right") - 1
    if item.weights is not None:
        weights = checked_weights(item.weights, len(records))
        records = replace(records, weights=weights)
        repeating_rows = repeating_rows[weights[repeating_rows] > 0]  # a row of weight 0 may hold anything
    if len(repeating_rows):
        cause = f"row {repeating_rows.min()} repeats a vertex, which no edge can"
        raise InputError("bad-edges", cause, "if that label only fills short rows, name it with {padding}")
    return exact_mixed_entropy(mixed_edges(records, _EVERY_SIZE, "once"), measure, backend, max_memory)
