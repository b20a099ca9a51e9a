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
_LEAST_EDGES, _MAX_EDGES = 16, 2**13  # the ladder of padded lengths doubles
_LEAST_HEIGHT, _MAX_HEIGHT = 16, 2**14  # for each device; this ladder goes by fours
_UNKNOWN_MEMORY = 2**31

TILE_SHARE = 1 / 16
"""Of a device's memory, for one tile: a few threads each have two under way."""


class Accelerator:
    """Scores the hypergraphs that fit its fixed shapes."""

    def __init__(self, devices: Devices) -> None:
        self._devices = devices
        self._room = memory_of(devices) * TILE_SHARE

    def entropies(self, batch: Batch, max_block: int, dtype: Any) -> Scores:
        """NaN for a hypergraph that is not valid, or too large."""
        counts, k = lengths(batch.offsets), batch.edges.shape[-1]
        scores = Scores(np.where(counts > 0, np.nan, 0.0), np.zeros((len(counts), 2), np.int64))
        lengths_padded = np.maximum(2 ** np.ceil(np.log2(np.maximum(counts, 1))).astype(np.int64), _LEAST_EDGES)
        fitting = (counts > 0) & (counts <= _MAX_EDGES) & (k <= _MAX_EDGE_SIZE)
        for m in np.unique(lengths_padded[fitting]).tolist():
            waiting = (fitting & (lengths_padded == m)).nonzero()[0]
            while len(waiting):
                height = self._height(len(waiting), bytes_for(m, k))
                try:
                    with device_memory():
                        self._score_tile(
                            batch, waiting[:height], (height, m), min(max_block, MAX_VERTICES), dtype, scores
                        )
                except MemoryError as error:
                    if height == len(self._devices):
                        raise MemoryError(f"there is no room for one hypergraph of {m:,} edges: {error}") from None
                    self._room = min(self._room, height / len(self._devices) * bytes_for(m, k)) / 4
                else:
                    waiting = waiting[height:]
        return scores

    def _height(self, count: int, each: int) -> int:
        """The first rung that holds ``count``, or the last that fits with ``each`` bytes for a hypergraph."""
        height = 1
        while height < _MAX_HEIGHT and 4 * height * each <= self._room:
            if height >= _LEAST_HEIGHT and height * len(self._devices) >= count:
                break
            height *= 4
        return height * len(self._devices)

    def _score_tile(
        self, batch: Batch, chosen: Array, shape: tuple[int, int], limit: int, dtype: Any, scores: Scores
    ) -> None:
        with jax.enable_x64(True):
            summed = np.full(shape[0], batch.weights is not None)
            arguments = placed((*_padded_arrays(batch, chosen, shape), summed), self._devices)
            edges, weights, facts = sharded(padded_kernels.canonical, self._devices)(*arguments)
            n, m, valid, lost_bits = jax.device_get(facts)[: len(chosen)].T
            graded = lost_bits > padded_kernels.MAX_LOST_BITS[np.dtype(dtype).name]
            scores.entropies[chosen[(valid > 0) & is_trivial(n)]] = 0
            for is_graded in (False, True):  # the few that must be factorised go apart
                if len(rows := ((valid > 0) & ~is_trivial(n) & (n <= limit) & (graded == is_graded)).nonzero()[0]):
                    width = int(padded_width(np.maximum(n[rows].max(), _LEAST_VERTICES)))
                    scores.entropies[chosen[rows]] = self._solve(edges, weights, rows, width, dtype, graded=is_graded)
        scores.sizes[chosen] = np.column_stack([n, m])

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
def accelerator_of(devices: Devices) -> Accelerator:
    """One for each set of devices, so that what it learns of their memory lasts."""
    return Accelerator(devices)


def memory_of(devices: Devices) -> int:
    """The bytes that JAX may use on the smallest of them."""
    return min((device.memory_stats() or {}).get("bytes_limit", _UNKNOWN_MEMORY) for device in devices)


def bytes_for(m: int, k: int, n: int = 0) -> int:
    """For one hypergraph: the sorts of its entries; and once n is known, its shared faces and two matrices."""
    return 64 * m * k + 4 * n * m * k + 16 * n * n


@cache
def _kernel(n: int, dtype: str, *, graded: bool) -> Callable[..., Any]:
    return partial(padded_kernels.entropies, n=n, dtype=dtype, graded=graded)


def _padded_arrays(batch: Batch, chosen: Array, shape: tuple[int, int]) -> tuple[Any, Any]:
    """``(height, m, k)`` edges and ``(height, m)`` weights. Edges that are on a device stay there."""
    (height, m), starts = shape, batch.offsets[chosen]
    counts = batch.offsets[chosen + 1] - starts
    if isinstance(batch.edges, jax.Array):
        rows = jax.device_put([np.pad(array, (0, height - len(chosen))) for array in (starts, counts)])
        return padded_kernels.gathered(batch.edges, batch.weights, *rows, m)
    source, target = ranges(starts, counts), ranges(np.arange(len(chosen)) * m, counts)
    edges, weights = np.zeros((height * m, batch.edges.shape[1]), np.int64), np.zeros(height * m)
    edges[target], weights[target] = batch.edges[source], 1 if batch.weights is None else batch.weights[source]
    return edges.reshape(height, m, -1), weights.reshape(shape)
