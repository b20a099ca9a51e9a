"""The backend for CPUs: C++ kernels, which need neither JAX nor a compilation at run time."""

import math
from collections.abc import Iterator
from contextlib import suppress
from functools import lru_cache
from typing import Any

import numpy as np

from hyperjax_kernels.internal.host import lapack_kernels, loader

from ..._support.arrays import Array, bounds_of, lengths, segment_ids
from ..._support.diagnostics import TooLargeError, positive, usable
from ..._support.messages import option
from ..hypergraphs import Batch, MixedBatch, Scores
from ..structure.blocks import Blocks
from ..structure.faces import Faces, Factor, Kind
from .listing import Routes
from .tiles import tiles

_MAX_ENTRIES = 2**32 - 2
_MAX_MIXED_ENTRIES = 2**30 - 1
_MAX_UNSHARED_ENTRIES = 2500  # a second thread would hardly have started when so small a job ends
_NO_WEIGHTS = np.zeros(0)

BARRED_ROUTES: tuple[str, ...] = ()
"""Native routes that no plan may take. Tests and benchmarks set it, to force another."""


class NativeBackend:
    """See ``Backend``."""

    name = "native"
    routes = Routes(
        sums=("native", "eigenvalues"),
        gradients="native",
        mixtures=("native", "graphs", "lapack"),
        analyses="native",
        mixed_batches="native",
    )
    is_accelerated = False
    chunks_at_once = 1  # each chunk has all the threads
    chunk_entries = 2**20

    def pinned_options(self) -> dict[str, Any]:
        return {"backend": "native", "device": None}

    @property
    def devices(self) -> tuple[Any, ...]:
        from .devices import resolve_devices

        return resolve_devices("cpu")

    def faces(self, edges: Array, weights: Array | None) -> Faces | None:
        arrays = loader.cpu.find_faces(*edge_arguments(edges, weights), loader.thread_count())
        if arrays is None:
            return None
        known, base, *factor = arrays
        kind = Kind.GRAPH if edges.shape[1] == 2 else Kind.GRAM
        return Faces(kind, known, np.array([0, len(known)]), base, Factor(*factor), None)

    def blocks(self, faces: Faces, *, connected: bool = False) -> Blocks:
        arrays = loader.cpu.find_blocks(int(faces.kind), faces.base, *faces.factor, loader.thread_count())
        twin_values, base, diagonal, mass, *factor, row_bounds = arrays
        known = faces.known
        if len(twin_values):
            known = np.concatenate([known, twin_values])
        known_bounds = np.array([0, len(known)])
        block_of_row = segment_ids(row_bounds)
        sizes = lengths(row_bounds)
        owners = np.zeros_like(sizes)
        return Blocks(
            faces.kind, known, known_bounds, base, diagonal, mass, block_of_row, Factor(*factor), sizes, owners
        )

    def run(self, kernel: str, blocks: Blocks) -> Iterator[tuple[Array, Array, Array]]:
        if not len(blocks.size):
            return
        solve = getattr(lapack_kernels, kernel)
        for tile in tiles(blocks, 1):
            # NumPy needs no fixed shapes, so the padding of the tile is cut off. A block fills its last rows.
            count = len(tile.blocks)
            rows = slice(-int(blocks.size[tile.blocks].max()), None)
            results = solve(tile.matrices[:count, rows, rows], tile.sides[:count, rows])
            yield tile.blocks, tile.units, results
            del tile  # a huge tile must be gone before the next is built

    def entropies(self, batch: Batch, max_memory: float, dtype: Any, advance: Any) -> Scores:
        settings = native_settings(usable(positive("max_memory", max_memory)))
        edges, weights = edge_arguments(batch.edges, batch.weights)
        values, sizes = loader.cpu.entropies(edges, weights, batch.offsets, settings, advance)
        return Scores(values.astype(dtype, copy=False).astype(np.float64, copy=False), sizes.reshape(-1, 2))

    def fused_gradients(self, batch: Batch) -> None:
        return None


def native_settings(max_memory: float, barred: tuple[str, ...] = (), entries: float = math.inf) -> Any:
    """How the kernels are to run now, and what their planner may use. ``entries`` are the job's k m."""
    threads = loader.thread_count() if entries > _MAX_UNSHARED_ENTRIES else 1
    return _settings(loader.instruction_set(), threads, max_memory, barred + BARRED_ROUTES)


@lru_cache(maxsize=16)
def _settings(instructions: str, threads: int, max_memory: float, barred: tuple[str, ...]) -> Any:
    return loader.cpu.Settings(instructions, threads, max_memory, barred, _nested_dissection)


def _nested_dissection(bounds: Array, columns: Array) -> Array | None:
    """METIS's order for the rows of a mesh, if the ``mesh`` extra is installed."""
    if 0 < len(columns) < 2**31:
        with suppress(ImportError):
            import pymetis

            return np.array(pymetis.nested_dissection(pymetis.CSRAdjacency(bounds, columns))[0], np.int64)
    return None


def as_arrays(blocks: Blocks) -> tuple[Any, ...]:
    """What the kernels call ``blocks``. Rows and columns must be in the order of their blocks."""
    factor = blocks.factor
    columns = np.bincount(blocks.block[factor.rows[factor.bounds[:-1]]], minlength=len(blocks.size))
    return (
        int(blocks.kind),
        blocks.base,
        blocks.diagonal,
        blocks.mass,
        *factor,
        bounds_of(blocks.size),
        bounds_of(columns),
    )


def edge_arguments(edges: Array, weights: Array | None) -> tuple[Array, Array]:
    """Edges and weights as the kernels take them."""
    if edges.size > _MAX_ENTRIES:  # the kernels would say so too, but only after the copy
        raise TooLargeError(
            f"k m is {edges.size:,}, and the native kernels take at most 2^32 - 2; use " + option("backend", "jax")
        )
    return _contiguous(edges, np.int64), _weight_argument(weights)


def mixed_arguments(batch: MixedBatch) -> tuple[Array, Array, Array, Array]:
    """The vertices, row bounds, offsets and weights as the kernels take them."""
    if len(batch.vertices) > _MAX_MIXED_ENTRIES:
        raise TooLargeError(
            f"the rows hold {len(batch.vertices):,} vertices, and the native kernels take at most 2^30 - 1 in one "
            "call for edges of mixed sizes; split the batch, or for one hypergraph use estimate_entropy"
        )
    return (
        _contiguous(batch.vertices, np.int64),
        _contiguous(batch.row_bounds, np.int64),
        _contiguous(batch.offsets, np.int64),
        _weight_argument(batch.weights),
    )


def _weight_argument(weights: Array | None) -> Array:
    if weights is None:
        return _NO_WEIGHTS
    return _contiguous(weights, np.float64)


def _contiguous(array: Array, dtype: type) -> Array:
    """Contiguous and aligned."""
    array = np.ascontiguousarray(array, dtype)
    return array if array.flags.aligned else array.copy()
