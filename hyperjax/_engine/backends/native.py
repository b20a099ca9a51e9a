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
from ..._support.sizes import PAIR
from ..hypergraphs import Batch, Scores
from ..structure.blocks import Blocks
from ..structure.faces import Faces, Factor, Kind
from .listing import Routes
from .tiles import tiles

_MAX_ENTRIES = 2**32 - 2
_MAX_UNSHARED_ENTRIES = 2500  # a second thread would hardly have started when so small a job ends
_NO_WEIGHTS = np.zeros(0)

BARRED_ROUTES: tuple[str, ...] = ()
"""Native routes that no plan may take. Tests and benchmarks set it, to force another."""


class NativeBackend:
    """See ``Backend``."""

    name = "native"
    routes = Routes(
        sums=("native", "eigenvalues"), gradients="native", mixtures=("native", "graphs", "lapack"), analyses="native"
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
        found = loader.cpu.find_faces(*edge_arguments(edges, weights), loader.thread_count())
        if found is None:
            return None
        known, base, *factor = found
        kind = Kind.GRAPH if edges.shape[1] == PAIR else Kind.GRAM
        return Faces(kind, known, np.array([0, len(known)]), base, Factor(*factor), None)

    def blocks(self, faces: Faces, *, connected: bool = False) -> Blocks:
        found = loader.cpu.find_blocks(int(faces.kind), faces.base, *faces.factor, loader.thread_count())
        twins, base, diagonal, mass, *factor, bounds = found
        known, size = np.concatenate([faces.known, twins]) if len(twins) else faces.known, lengths(bounds)
        rows = base, diagonal, mass, segment_ids(bounds)
        return Blocks(faces.kind, known, np.array([0, len(known)]), *rows, Factor(*factor), size, np.zeros_like(size))

    def run(self, kernel: str, blocks: Blocks) -> Iterator[tuple[Array, Array, Array]]:
        for tile in tiles(blocks, 1) if len(blocks.size) else ():
            count, first = len(tile.blocks), -int(blocks.size[tile.blocks].max())  # NumPy needs no fixed shapes
            results = getattr(lapack_kernels, kernel)(tile.matrices[:count, first:, first:], tile.sides[:count, first:])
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
    return _plain(edges, np.int64), _NO_WEIGHTS if weights is None else _plain(weights, np.float64)


def _plain(array: Array, dtype: type) -> Array:
    """Contiguous and aligned."""
    array = np.ascontiguousarray(array, dtype)
    return array if array.flags.aligned else array.copy()
