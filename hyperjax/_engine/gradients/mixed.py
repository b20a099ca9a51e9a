"""The gradients of the measures for edges of mixed sizes. docs/mixed.md has the formulas."""

from typing import Any

import numpy as np

from hyperjax_kernels.internal.host import WEIGHT_FLOOR, loader

from ..._support.arrays import Array, lengths, segment_ids
from ..._support.diagnostics import MAX_MEMORY, usable, warn_of_result
from ..backends import Backend
from ..backends.native import mixed_arguments, native_settings
from ..hypergraphs import MixedBatch
from ..mixed_batch import mixed_entropies, tensor_orders
from . import Gradients, refusal_in_words
from .mixed_dense import dense_mixed_gradient

_VANISHING_WEIGHT = 1e-40  # over the largest. It sets a tensor's order, and moves no singular value that matters.
_LEAST_JUMP = 1e-9  # a smaller change of an entropy may be the solver's error


def mixed_gradients(
    batch: MixedBatch, measure: str, backend: Backend, max_memory: float, advance: Any = None
) -> Gradients:
    """The entropies and each row's derivative, with NaN for a hypergraph in which a row repeats a vertex.

    Every row must have a weight that is finite and not negative.
    """
    if measure == "zhou":
        _warn_of_weights_below_the_floor(batch)
    if measure != "mixed":
        return _solve(batch, measure, backend, max_memory, advance)

    orders = tensor_orders(batch)
    is_graph = orders == 2
    if is_graph.any():
        gradients = _with_graphs_apart(batch, is_graph, backend, max_memory, advance)
    else:
        gradients = _solve(batch, measure, backend, max_memory, advance)
    _mark_jumps(gradients, batch, orders, backend, max_memory)
    return gradients


def _warn_of_weights_below_the_floor(batch: MixedBatch) -> None:
    """The solvers raise such a weight to the floor. Only Zhou's normalisation lets that show, in the derivative."""
    weights = batch.weights
    if weights is None or not len(weights) or weights.min() >= WEIGHT_FLOOR * weights.max():
        return
    owners = segment_ids(batch.offsets)
    largest = np.zeros(len(batch.offsets) - 1)
    np.maximum.at(largest, owners, weights)
    if ((weights > 0) & (weights < WEIGHT_FLOOR * largest[owners])).any():
        cause = f"under 'zhou', the derivative in a weight below {WEIGHT_FLOOR:g} of the largest may be far too small"
        warn_of_result("no-result", cause, "raise such weights, or set them to 0")


def _solve(batch: MixedBatch, measure: str, backend: Backend, max_memory: float, advance: Any) -> Gradients:
    if backend.routes.gradients == "eigenvectors":
        return _by_eigenvectors(batch, measure, max_memory, advance)
    settings = native_settings(usable(max_memory), entries=len(batch.vertices))
    with refusal_in_words(max_memory, "Leave out the largest edges, or raise " + MAX_MEMORY + "."):
        return Gradients(*loader.cpu.mixed_gradients(*mixed_arguments(batch), measure, settings, advance))


def _by_eigenvectors(batch: MixedBatch, measure: str, max_memory: float, advance: Any) -> Gradients:
    entropies = np.zeros(len(batch.offsets) - 1)
    derivatives = np.zeros(len(batch.row_bounds) - 1)
    for index in range(len(entropies)):
        rows = slice(batch.offsets[index], batch.offsets[index + 1])
        entropies[index], derivatives[rows] = dense_mixed_gradient(batch.part(index, index + 1), measure, max_memory)
        if advance is not None:
            advance(1)
    return Gradients(entropies, derivatives)


def _with_graphs_apart(
    batch: MixedBatch, is_graph: Array, backend: Backend, max_memory: float, advance: Any
) -> Gradients:
    """A tensor of order 2 is the graph's Laplacian, which is Rodriguez's matrix. Squaring it would lose digits."""
    is_graph_row = is_graph.repeat(lengths(batch.offsets))
    graphs = _solve(batch.only(is_graph_row), "rodriguez", backend, max_memory, None)
    others = _solve(batch.only(~is_graph_row), "mixed", backend, max_memory, advance)
    derivatives = np.empty(len(is_graph_row))
    derivatives[is_graph_row] = graphs.derivatives
    derivatives[~is_graph_row] = others.derivatives
    return Gradients(np.where(is_graph, graphs.entropies, others.entropies), derivatives)


def _mark_jumps(gradients: Gradients, batch: MixedBatch, orders: Array, backend: Backend, max_memory: float) -> None:
    """Give an infinite derivative to each row of weight 0 that is larger than its tensor's order.

    Any positive weight there raises the order, so the entropy jumps. The derivative has the sign of that jump.
    """
    assert batch.weights is not None
    if batch.weights.all():
        return
    sizes = lengths(batch.row_bounds)
    owners = segment_ids(batch.offsets)
    has_entropy = (orders >= 2) & ~np.isnan(gradients.entropies)
    raises_order = (sizes > orders[owners]) & has_entropy[owners]
    if not raises_order.any():
        return

    largest_weights = np.zeros(len(orders))
    np.maximum.at(largest_weights, owners, batch.weights)
    relative_weights = batch.weights / np.where(largest_weights > 0, largest_weights, 1)[owners]
    for size in np.unique(sizes[raises_order]):
        is_raised = raises_order & (sizes == size)
        raised = batch._replace(weights=np.where(is_raised, _VANISHING_WEIGHT, relative_weights))
        is_affected = np.isin(owners, owners[is_raised])
        limits, failures = mixed_entropies(raised.only(is_affected), "mixed", backend, max_memory)
        if failures:
            raise failures[min(failures)]
        falls = limits < gradients.entropies - _LEAST_JUMP
        gradients.derivatives[is_raised] = np.where(falls[owners[is_raised]], -np.inf, np.inf)
