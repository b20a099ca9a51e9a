"""A batch in plain JAX, for any accelerator. The host pads, and all the other steps are the device's."""

from collections.abc import Callable
from functools import cache, partial
from typing import Any

import jax
import numpy as np

from hyperjax_kernels.internal.device import padded_kernels
from hyperjax_kernels.internal.host import is_trivial

from ..._support.arrays import Array, lengths, ranges
from ..hypergraphs import Batch, Scores
from .devices import Devices, device_memory, placed, sharded
from .tiles import padded_width

MAX_VERTICES = 128
"""The device solves a whole hypergraph as one dense matrix. Past this size, finding its blocks first saves more."""

_MAX_EDGE_SIZE = 8  # each vertex of an edge is a key of a sort; and larger edges seldom share a face
_LEAST_VERTICES = 8
# Each new shape compiles again. So the edges of a hypergraph are padded to a power of two, and a tile's height, which
# is its number of hypergraphs on each device, to a power of four.
_LEAST_EDGES = 16
_MAX_EDGES = 2**13
_LEAST_HEIGHT = 16
_MAX_HEIGHT = 2**14
_UNKNOWN_MEMORY = 2**31  # bytes that a device is taken to have if it does not say

TILE_SHARE = 1 / 16
"""Of a device's memory, for one tile: a few threads each have two under way."""


class PaddedSolver:
    """Scores the hypergraphs that fit its fixed shapes."""

    def __init__(self, devices: Devices) -> None:
        self._devices = devices
        self._tile_bytes = memory_of(devices) * TILE_SHARE

    def entropies(self, batch: Batch, max_block: int, dtype: Any) -> Scores:
        """NaN for a hypergraph that is not valid, or too large."""
        counts = lengths(batch.offsets)
        k = batch.edges.shape[-1]
        scores = Scores(np.where(counts > 0, np.nan, 0.0), np.zeros((len(counts), 2), np.int64))
        exponents = np.ceil(np.log2(np.maximum(counts, _LEAST_EDGES))).astype(np.int64)
        padded_counts = 2**exponents
        fits = (counts > 0) & (counts <= _MAX_EDGES) & (k <= _MAX_EDGE_SIZE)
        for m in np.unique(padded_counts[fits]).tolist():
            items = (fits & (padded_counts == m)).nonzero()[0]
            self._score_items(batch, items, m, min(max_block, MAX_VERTICES), dtype, scores)
        return scores

    def _score_items(self, batch: Batch, items: Array, m: int, max_vertices: int, dtype: Any, scores: Scores) -> None:
        """Score the items that are padded to m edges, tile by tile. If the device is full, the tiles shrink."""
        item_bytes = bytes_for(m, batch.edges.shape[-1])
        while len(items):
            height = self._height(len(items), item_bytes)
            try:
                with device_memory(), jax.enable_x64(True):
                    self._score_tile(batch, items[:height], (height, m), max_vertices, dtype, scores)
            except MemoryError as error:
                if height == len(self._devices):
                    raise MemoryError(f"there is no room for one hypergraph of {m:,} edges: {error}") from None
                failed_bytes = height / len(self._devices) * item_bytes
                self._tile_bytes = min(self._tile_bytes, failed_bytes) / 4
            else:
                items = items[height:]

    def _height(self, count: int, item_bytes: int) -> int:
        """Over all the devices: the first height that holds ``count`` hypergraphs, or else the last that fits."""
        height = 1
        while height < _MAX_HEIGHT and 4 * height * item_bytes <= self._tile_bytes:
            if height >= _LEAST_HEIGHT and height * len(self._devices) >= count:
                break
            height *= 4
        return height * len(self._devices)

    def _score_tile(
        self, batch: Batch, items: Array, shape: tuple[int, int], max_vertices: int, dtype: Any, scores: Scores
    ) -> None:
        """Write the scores of some items, which are padded to the shape ``(height, m)``."""
        raw_edges, raw_weights = _padded_arrays(batch, items, shape)
        repeats_add = np.full(shape[0], batch.weights is not None)
        arguments = placed((raw_edges, raw_weights, repeats_add), self._devices)
        edges, weights, facts = sharded(padded_kernels.canonical, self._devices)(*arguments)
        n, m, validity, lost_bits = jax.device_get(facts)[: len(items)].T

        is_valid = validity > 0
        scores.entropies[items[is_valid & is_trivial(n)]] = 0
        needs_solving = is_valid & ~is_trivial(n) & (n <= max_vertices)
        is_graded = lost_bits > padded_kernels.MAX_LOST_BITS[np.dtype(dtype).name]
        for graded in (False, True):  # the few that must be factorised go apart
            rows = (needs_solving & (is_graded == graded)).nonzero()[0]
            if len(rows):
                width = int(padded_width(np.maximum(n[rows].max(), _LEAST_VERTICES)))
                scores.entropies[items[rows]] = self._solve(edges, weights, rows, width, dtype, graded=graded)
        scores.sizes[items] = np.column_stack([n, m])

    def _solve(self, edges: Any, weights: Any, rows: Array, n: int, dtype: Any, *, graded: bool) -> Array:
        """The entropies of some rows of a tile, in as many pieces as their matrices need."""
        kernel = sharded(_kernel(n, np.dtype(dtype).name, graded=graded), self._devices)
        height = self._height(len(rows), bytes_for(edges.shape[1], edges.shape[2], n))
        if height >= len(edges):
            return np.asarray(jax.device_get(kernel(edges, weights)))[rows]
        pieces = np.pad(rows, (0, -len(rows) % height), "edge").reshape(-1, height)
        pending = [kernel(*placed(_rows_of(edges, weights, piece), self._devices)) for piece in pieces]
        return np.concatenate(jax.device_get(pending))[: len(rows)]


@jax.jit
def _rows_of(edges: Any, weights: Any, rows: Any) -> tuple[Any, Any]:
    return edges[rows], weights[rows]


@cache
def padded_solver_of(devices: Devices) -> PaddedSolver:
    """One for each set of devices, so that what it learns of their memory lasts."""
    return PaddedSolver(devices)


def memory_of(devices: Devices) -> int:
    """The bytes that JAX may use on the smallest of them."""
    return min((device.memory_stats() or {}).get("bytes_limit", _UNKNOWN_MEMORY) for device in devices)


def bytes_for(m: int, k: int, n: int = 0) -> int:
    """For one hypergraph: the sorts of its entries; and once n is known, its shared faces and two matrices."""
    return 64 * m * k + 4 * n * m * k + 16 * n * n


@cache
def _kernel(n: int, dtype: str, *, graded: bool) -> Callable[..., Any]:
    return partial(padded_kernels.entropies, n=n, dtype=dtype, graded=graded)


def _padded_arrays(batch: Batch, items: Array, shape: tuple[int, int]) -> tuple[Any, Any]:
    """``(height, m, k)`` edges and ``(height, m)`` weights, which are 0 for padding. Edges on a device stay there."""
    height, m = shape
    starts = batch.offsets[items]
    counts = batch.offsets[items + 1] - starts
    if isinstance(batch.edges, jax.Array):
        padding = (0, height - len(items))
        device_starts, device_counts = jax.device_put([np.pad(starts, padding), np.pad(counts, padding)])
        return padded_kernels.gathered(batch.edges, batch.weights, device_starts, device_counts, m)

    source = ranges(starts, counts)
    target = ranges(np.arange(len(items)) * m, counts)
    edges = np.zeros((height * m, batch.edges.shape[1]), np.int64)
    edges[target] = batch.edges[source]
    weights = np.zeros(height * m)
    weights[target] = 1 if batch.weights is None else batch.weights[source]
    return edges.reshape(height, m, -1), weights.reshape(shape)
