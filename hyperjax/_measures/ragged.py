"""Entropies and gradients of any measure from flat arrays, for callers inside the package.

Row ``j`` is ``vertices[row_bounds[j]:row_bounds[j + 1]]`` with the weight ``weights[j]``, and hypergraph ``i`` has the
rows ``offsets[i]:offsets[i + 1]``. Each row is a term, so repeated rows add. A row of under two vertices is no edge.
"""

import numpy as np

from .._data import checked_weights
from .._engine import MixedBatch, mixed_entropies, select_backend
from .._support.arrays import Array
from .._support.diagnostics import DEFAULT_MAX_MEMORY, extended, one_of
from .batch import entropy_batch
from .gradients import exact_gradients
from .mixed import MEASURES
from .rows import rows_of_batch


def ragged_entropies(vertices: Array, row_bounds: Array, weights: Array, offsets: Array, measure: str) -> Array:
    """The entropy of each hypergraph."""
    batch = _checked_batch(vertices, row_bounds, weights, offsets, measure)
    if measure == "tensor":
        uniform = rows_of_batch(batch).uniform()
        return entropy_batch(uniform.edges, uniform.weights, offsets=uniform.offsets)
    entropies, failures = mixed_entropies(batch, measure, select_backend("auto", None), DEFAULT_MAX_MEMORY)
    if failures:
        index = min(failures)
        raise extended(failures[index], f"item {index}: ") from failures[index]
    return entropies


def ragged_gradients(
    vertices: Array, row_bounds: Array, weights: Array, offsets: Array, measure: str
) -> tuple[Array, Array]:
    """The entropy of each hypergraph, and its derivative in each row's weight, as ``entropy_and_grad`` gives them."""
    rows = rows_of_batch(_checked_batch(vertices, row_bounds, weights, offsets, measure))
    return exact_gradients(rows, measure, "auto", None, DEFAULT_MAX_MEMORY, progress=False)


def _checked_batch(vertices: Array, row_bounds: Array, weights: Array, offsets: Array, measure: str) -> MixedBatch:
    one_of("measure", measure, MEASURES)
    return MixedBatch(
        np.asarray(vertices, np.int64),
        np.asarray(row_bounds, np.int64),
        np.asarray(offsets, np.int64),
        checked_weights(weights, len(row_bounds) - 1),
    )
