"""The backend for CPUs: C++ kernels, which need neither JAX nor a compilation at run time."""

from collections.abc import Iterator
from typing import Any

import numpy as np

from hyperjax_kernels.internal.host import MAX_BLOCK, MAX_GRADED, lapack_kernels, loader

from ..._support.arrays import Array, bounds_of, lengths, segment_ids
from ..._support.diagnostics import TooLargeError
from ..._support.messages import option
from ..._support.sizes import PAIR
from ..blocks import Blocks
from ..faces import Faces, Factor, Kind
from ..hypergraphs import Batch, Scores
from .tiles import tiles

_MAX_ENTRIES = 2**32 - 2


class NativeBackend:
    """See ``Backend``."""

    name = "native"
    is_accelerated = False
    chunks_at_once = 1  # each chunk has all the threads
    chunk_entries = 2**20

    def __init__(self) -> None:
        self.instructions, self.threads = loader.instruction_set(), loader.thread_count()

    @property
    def devices(self) -> tuple[Any, ...]:
        from .devices import resolve_devices

        return resolve_devices("cpu")

    def faces(self, edges: Array, weights: Array | None) -> Faces | None:
        found = loader.cpu.find_faces(*edge_arguments(edges, weights), self.threads)
        if found is None:
            return None
        known, base, *factor = found
        kind = Kind.GRAPH if edges.shape[1] == PAIR else Kind.GRAM
        return Faces(kind, known, np.array([0, len(known)]), base, Factor(*factor), None)

    def blocks(self, faces: Faces, *, connected: bool = False) -> Blocks:
        found = loader.cpu.find_blocks(int(faces.kind), faces.base, *faces.factor, self.threads)
        twins, base, diagonal, mass, *factor, bounds = found
        known, size = np.concatenate([faces.known, twins]) if len(twins) else faces.known, lengths(bounds)
        rows = base, diagonal, mass, segment_ids(bounds)
        return Blocks(faces.kind, known, np.array([0, len(known)]), *rows, Factor(*factor), size, np.zeros_like(size))

    def sums(self, blocks: Blocks) -> Array:
        sums = np.array(loader.cpu.value_sums(blocks.known, self.instructions, self.threads))
        if len(blocks.size):
            sums += loader.cpu.block_sums(as_arrays(blocks), self.instructions, self.threads)
        return sums

    def run(self, kernel: str, blocks: Blocks) -> Iterator[tuple[Array, Array, Array]]:
        for tile in tiles(blocks, 1) if len(blocks.size) else ():
            count, first = len(tile.blocks), -int(blocks.size[tile.blocks].max())  # NumPy needs no fixed shapes
            results = getattr(lapack_kernels, kernel)(tile.matrices[:count, first:, first:], tile.sides[:count, first:])
            yield tile.blocks, tile.units, results
            del tile  # a huge tile must be gone before the next is built

    def entropies(self, batch: Batch, max_block: int, dtype: Any, advance: Any) -> Scores:
        limits = min(max_block, MAX_BLOCK), MAX_GRADED
        arguments = *edge_arguments(batch.edges, batch.weights), batch.offsets, *limits
        values, sizes = loader.cpu.entropies(*arguments, self.instructions, self.threads, advance)
        return Scores(values.astype(dtype, copy=False).astype(np.float64, copy=False), sizes.reshape(-1, 2))

    def fused_gradients(self, batch: Batch) -> None:
        return None


def as_arrays(blocks: Blocks) -> tuple[Any, ...]:
    """What the kernels call ``blocks``. Rows and columns must be in the order of their blocks."""
    factor = blocks.factor
    columns = np.bincount(blocks.block[factor.rows[factor.bounds[:-1]]], minlength=len(blocks.size))
    return int(blocks.kind), blocks.base, blocks.diagonal, *factor, bounds_of(blocks.size), bounds_of(columns)


def edge_arguments(edges: Array, weights: Array | None) -> tuple[Array, Array]:
    """Edges and weights as the kernels take them."""
    if edges.size > _MAX_ENTRIES:  # the kernels would say so too, but only after the copy
        raise TooLargeError(
            f"k m is {edges.size:,}, and the native kernels take at most 2^32 - 2; use " + option("backend", "jax")
        )
    weights = np.zeros(0) if weights is None else weights
    return np.require(edges, np.int64, ["C", "A"]), np.require(weights, np.float64, ["C", "A"])
