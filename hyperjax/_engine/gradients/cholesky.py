"""Gradients whose large blocks an accelerator inverts, as dense matrices at each shift."""

from typing import Any

import numpy as np

from hyperjax_kernels.internal.host import loader

from ..._data import repeats_vertex
from ..._support.arrays import Array, entropy_of, lengths, ranges
from ..backends.cholesky import CholeskyPlan, offload_of
from ..backends.device_model import LEAST_CHOLESKY_ROWS
from ..backends.devices import Devices
from ..backends.native import native_settings
from ..hypergraphs import Batch
from ..structure.faces import Kind
from .traced import TracedMatrix

# As in kernels/native/gradient/tasks.hpp: a derivative is within the first of the largest one, and the rule is fitted
# for an error of the second in Z times a derivative, which is usually of order 1.
_RELATIVE_ERROR = 1e-8
_TOLERANCE = 1e-9
_EPSILON = np.finfo(np.float64).eps


class TracedBlocks:
    """One hypergraph's blocks, with no twins merged, and the way back from their derivatives to its rows."""

    def __init__(self, item: Batch) -> None:
        self.matrix = TracedMatrix(item)
        faces = self.matrix.faces
        factor = faces.factor
        if faces.kind is Kind.GRAPH:  # a tiny stand-in for the weight 0 would spoil the bound on the least eigenvalue
            factor = factor._replace(values=factor.values * self.matrix.has_weight.repeat(2))
        *arrays, column_order = loader.cpu.traced_blocks(int(faces.kind), faces.base, *factor, loader.thread_count())
        self.arrays = (int(faces.kind), *arrays)
        _, _, _, self._block_rows, *_ = arrays  # of each entry
        self._entries = ranges(factor.bounds[column_order], lengths(factor.bounds)[column_order])

    def edge_gradient(self, diagonal: Array, pulls: Array, mean_log: float) -> Array:
        """Z times the derivative in each edge's relative weight, from ``Offload.derivatives``."""
        faces = self.matrix.faces
        assert faces.vertices is not None
        is_known = faces.known > 0
        by_vertex = np.zeros(len(faces.known))
        by_vertex[is_known] = (mean_log - np.log(faces.known[is_known])) / (2 * faces.known[is_known])
        by_vertex[faces.vertices[faces.factor.rows[self._entries]]] = diagonal[self._block_rows]

        values = faces.factor.values[self._entries]
        from_others = -values * pulls if faces.kind is Kind.GRAPH else pulls
        products = np.empty(len(values))
        products[self._entries] = diagonal[self._block_rows] * values + from_others
        return self.matrix.pullback(by_vertex, products)


def cholesky_gradients(batch: Batch, devices: Devices, max_memory: float) -> tuple[Array, Array]:
    """The entropies and each row's derivative, with NaN for each hypergraph that is left to the host.

    Those are the ones with no large block, and those for which the device is not accurate enough.
    """
    entropies = np.full(len(batch.offsets) - 1, np.nan)
    gradient = np.full(len(batch.edges), np.nan)
    _, sizes = offload_of(batch, max_memory)
    with_large_blocks = (sizes[:, 2] >= LEAST_CHOLESKY_ROWS).nonzero()[0].tolist()
    places = [place for place in with_large_blocks if _has_distinct_vertices(batch.part(place, place + 1))]
    if not places:
        return entropies, gradient

    items = [TracedBlocks(batch.part(place, place + 1)) for place in places]
    plan = CholeskyPlan(_offload(items, max_memory), devices, max_memory, _TOLERANCE)
    # A dense factor of a Laplacian gives its least eigenvalues only to eps times the largest. A sparse one does better.
    roundings = _EPSILON * plan.candidates.conditions
    is_chosen = plan.is_quicker() & (roundings < _RELATIVE_ERROR)
    errors = np.full(len(items), _TOLERANCE)
    np.maximum.at(errors, plan.candidates.owners[is_chosen], roundings[is_chosen])

    sums = plan.sums(is_chosen)
    mean_logs = sums[:, 1] / sums[:, 0]
    for index, block_derivatives in enumerate(plan.derivatives(mean_logs)):
        if np.isnan(mean_logs[index]):
            continue
        edge_gradient = items[index].edge_gradient(*block_derivatives, mean_logs[index])
        if _RELATIVE_ERROR * np.abs(edge_gradient).max() >= errors[index]:  # not so at NaN, or near a stationary point
            place = places[index]
            entropies[place] = max(entropy_of(sums[index]), 0.0)
            rows = slice(batch.offsets[place], batch.offsets[place + 1])
            gradient[rows] = items[index].matrix.by_rows(edge_gradient / sums[index, 0])
    return entropies, gradient


def _offload(items: list[TracedBlocks], max_memory: float) -> Any:
    blocks = [item.arrays for item in items]
    known = [item.matrix.faces.known for item in items]
    return loader.cpu.Offload.of_blocks(blocks, known, is_whole=True, settings=native_settings(max_memory))


def _has_distinct_vertices(item: Batch) -> bool:
    """In every row. The search for blocks does not look at a row of weight 0."""
    return not repeats_vertex(item.edges).any()
