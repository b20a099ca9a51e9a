"""Entropies and gradients of any measure from flat arrays, for callers inside the package.

Row ``j`` is ``vertices[row_bounds[j]:row_bounds[j + 1]]`` with the weight ``weights[j]``, and hypergraph ``i`` has the
rows ``offsets[i]:offsets[i + 1]``. Each row is a term, so repeated rows add. A row of under two vertices is no edge.
"""

import numpy as np

from .._data import checked_weights
from .._engine import MixedBatch, mixed_entropies, mixed_gradients, select_backend
from .._support.arrays import Array, lengths
from .._support.diagnostics import DEFAULT_MAX_MEMORY, InputError, extended, one_of
from .batch import entropy_batch
from .gradients import entropy_and_grad
from .mixed import MEASURES


def ragged_entropies(vertices: Array, row_bounds: Array, weights: Array, offsets: Array, measure: str) -> Array:
    """The entropy of each hypergraph."""
    batch = _checked_batch(vertices, row_bounds, weights, offsets, measure)
    if measure == "tensor":
        edges = batch.only(lengths(batch.row_bounds) >= 2)
        return entropy_batch(_uniform(edges), edges.weights, offsets=edges.offsets)
    entropies, failures = mixed_entropies(batch, measure, select_backend("auto", None), DEFAULT_MAX_MEMORY)
    if failures:
        index = min(failures)
        raise extended(failures[index], f"item {index}: ", "") from failures[index]
    return entropies


def ragged_gradients(
    vertices: Array, row_bounds: Array, weights: Array, offsets: Array, measure: str
) -> tuple[Array, Array]:
    """The entropy of each hypergraph, and its derivative in each row's weight, as ``entropy_and_grad`` gives them."""
    batch = _checked_batch(vertices, row_bounds, weights, offsets, measure)
    if measure == "tensor":
        is_edge = lengths(batch.row_bounds) >= 2
        edges = batch.only(is_edge)
        gradient = np.zeros(len(is_edge))
        entropies, gradient[is_edge] = entropy_and_grad(_uniform(edges), edges.weights, edges.offsets)
        return entropies, gradient
    entropies, gradient = mixed_gradients(batch, measure, select_backend("auto", None), DEFAULT_MAX_MEMORY)
    if np.isnan(entropies).any():
        raise InputError("bad-edges", f"item {np.isnan(entropies).argmax()}: a row repeats a vertex")
    return entropies, gradient


def _uniform(batch: MixedBatch) -> Array:
    sizes = np.unique(lengths(batch.row_bounds)).tolist()
    if len(sizes) > 1:
        raise InputError("several-sizes", f"the rows have the sizes {sizes}")
    return batch.vertices.reshape(-1, max(sizes, default=2))


def _checked_batch(vertices: Array, row_bounds: Array, weights: Array, offsets: Array, measure: str) -> MixedBatch:
    one_of("measure", measure, MEASURES)
    return MixedBatch(
        np.asarray(vertices, np.int64),
        np.asarray(row_bounds, np.int64),
        np.asarray(offsets, np.int64),
        checked_weights(weights, len(row_bounds) - 1),
    )
