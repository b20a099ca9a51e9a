"""The backend for accelerators, and for installations without the native kernels: NumPy, then jitted kernels."""

from collections import deque
from collections.abc import Callable, Iterator
from contextlib import suppress
from functools import partial
from typing import Any

import jax
import numpy as np

from hyperjax_kernels.internal.device import (
    batching,
    factored_kernels,
    fused_kernels,
    integral_kernels,
    tridiagonal_kernels,
)
from hyperjax_kernels.internal.host import loader

from ..._support.arrays import Array, bounds_of, entropy_of, segment_sums, x_log_x
from ..._support.diagnostics import positive, usable
from ..._support.interrupts import interruptible
from ..hypergraphs import Batch, Scores, disjoint_union
from ..structure.blocks import Blocks, find_blocks
from ..structure.faces import Faces, Kind, find_faces
from .accelerated import accelerator_of
from .cholesky import cholesky_scores
from .devices import Devices, device_memory, resolve_devices, sharded
from .listing import Routes
from .native import NativeBackend
from .packed import MAX_ROWS, fused_scores, fused_slopes
from .tiles import Tile, largest_block, tiles

_QUEUED_BYTES = 2**25  # tiles that may wait for the device while the host builds more
_MAX_THREADS = 4  # beyond this, the parts of the host work that hold the GIL set the pace
_SMALL_BLOCK = 128
_MAX_NATIVE_ENTRIES = 2**31  # well inside the native kernels' indices; NumPy has no such limit
_MAX_BATCHED = 1024  # a hypergraph with a larger block is left to the planner

# The quadrature takes so many matrices at a time: on a CPU, what the first-level cache holds.
_PACK_FOR_CPU = partial(tridiagonal_kernels.packed_forms, lanes=16)
_PACK_FOR_ACCELERATOR = partial(tridiagonal_kernels.packed_forms, lanes=256)

_KERNELS = {
    "gram_spectrum": tridiagonal_kernels.gram_spectrum,
    "laplacian_spectrum": tridiagonal_kernels.laplacian_spectrum,
    "graded_gram_spectrum": factored_kernels.gram_spectrum,
    "gram_reciprocal_sum": factored_kernels.gram_reciprocal_sum,
    "laplacian_reciprocal_sum": factored_kernels.laplacian_reciprocal_sum,
}
# One small block takes milliseconds with any kernel, so it gets one that compiles in a third of the time.
_QUICK_KERNELS = _KERNELS | {
    "gram_spectrum": factored_kernels.gram_spectrum,
    "laplacian_spectrum": factored_kernels.laplacian_spectrum,
}

_ROUTES = Routes(
    sums=("jitted", "native factors"), gradients="native", mixtures=("graphs", "jitted"), analyses="jitted"
)
_ACCELERATED_ROUTES = _ROUTES._replace(sums=("jitted", "cholesky", "native factors"), gradients="cholesky")
_ROUTES_WITH_NO_COMPILER = _ROUTES._replace(sums=("jitted", "superlu"), gradients="eigenvectors")


class JaxBackend:
    """See ``Backend``."""

    name = "jax"

    def __init__(self, device: Any, *, share: bool) -> None:
        self.devices = resolve_devices(device, share=share)
        self.is_accelerated = self.devices[0].platform != "cpu" or batching.is_forced()
        self._native = NativeBackend() if self.is_accelerated and not loader.LOAD_ERROR else None  # finds the blocks
        if loader.LOAD_ERROR:
            self.routes = _ROUTES_WITH_NO_COMPILER
        else:
            self.routes = _ACCELERATED_ROUTES if self.is_accelerated else _ROUTES
        # An accelerator wants thousands of hypergraphs at a time. On a CPU, a chunk should stay in the cache.
        self.chunk_entries = 2**23 if self.is_accelerated else 2**17
        # While one thread waits for the device, the others prepare the next chunks.
        self.chunks_at_once = min(loader.thread_count(), _MAX_THREADS) + 1

    def pinned_options(self) -> dict[str, Any]:
        return {"backend": "jax", "device": self.devices}

    def faces(self, edges: Array, weights: Array | None) -> Faces | None:
        if self._native and edges.size <= _MAX_NATIVE_ENTRIES:
            return self._native.faces(edges, weights)
        union = disjoint_union(Batch(edges, np.array([0, len(edges)]), weights))[0]
        return union and find_faces(union)

    def blocks(self, faces: Faces, *, connected: bool = False) -> Blocks:
        if self._native and len(faces.factor.rows) + len(faces.base) <= _MAX_NATIVE_ENTRIES:
            return self._native.blocks(faces)
        return find_blocks(faces, connected=connected)

    @interruptible
    def sums(self, blocks: Blocks) -> Array:
        """``(2,)``: Σ γ and Σ γ ln γ, over the known values and the blocks, which are solved densely."""
        return self._owners_sums(blocks, np.float64)[:, 0]

    def run(self, kernel: str, blocks: Blocks) -> Iterator[tuple[Array, Array, Array]]:
        return self._run((_QUICK_KERNELS if _is_one_small_block(blocks) else _KERNELS)[kernel], blocks)

    @interruptible
    def entropies(self, batch: Batch, max_memory: float, dtype: Any, advance: Any) -> Scores:
        max_block = largest_block(max_memory)
        if not self.is_accelerated:
            return self._by_blocks(batch, max_block, dtype)

        def by_blocks(rest: Batch, max_block: int, dtype: Any) -> Scores:
            if self._native and rest.edges.size <= _MAX_NATIVE_ENTRIES:
                return cholesky_scores(rest, self.devices, usable(positive("max_memory", max_memory)))
            return self._by_blocks(rest, max_block, dtype)

        steps = [accelerator_of(self.devices).entropies, by_blocks]
        scores = self._by_fused_kernel(batch, dtype) or steps.pop(0)(batch, max_block, dtype)
        for step in steps:  # each gets only the items that are left
            if len(left := np.isnan(scores.entropies).nonzero()[0]):
                scores.entropies[left], scores.sizes[left] = step(batch.on_host(left), max_block, dtype)
        return scores

    def fused_gradients(self, batch: Batch) -> tuple[Array, Array] | None:
        if self._has_fused_kernel(batch):
            with suppress(MemoryError), device_memory():
                return fused_slopes(batch, self.devices[0])
        return None

    def _has_fused_kernel(self, batch: Batch) -> bool:
        fits = self.is_accelerated and batch.offsets[-1] <= MAX_ROWS
        return fits and all(fused_kernels.route_of(device).is_fused for device in self.devices)

    def _by_fused_kernel(self, batch: Batch, dtype: Any) -> Scores | None:
        if not self._has_fused_kernel(batch):
            return None
        with suppress(MemoryError), device_memory():  # the plain path can take smaller pieces
            return fused_scores(batch, self.devices, dtype)
        return None

    def _by_blocks(self, batch: Batch, max_block: int, dtype: Any) -> Scores:
        """NumPy finds the blocks, and the device solves them."""
        union, values, owners = disjoint_union(batch)
        sizes = np.zeros((len(values), 2), np.int64)
        if union is not None:
            blocks = find_blocks(find_faces(union))
            small = np.bincount(blocks.owner, blocks.size > min(max_block, _MAX_BATCHED), len(owners)) == 0
            sums = self._owners_sums(blocks.select(small[blocks.owner]), dtype)
            values[owners[small]] = entropy_of(sums[:, small])
            values[owners[blocks.is_lone_pair()]] = 0.0
            used = np.zeros(union.bounds[-1], bool)
            used[union.columns] = True
            edge_bounds = np.searchsorted(np.maximum.accumulate(union.columns[0]), union.bounds)
            sizes[owners] = np.diff([bounds_of(used)[union.bounds], edge_bounds]).T
        return Scores(values, sizes)

    def _owners_sums(self, blocks: Blocks, dtype: Any) -> Array:
        sums = np.array([segment_sums(terms, blocks.bounds) for terms in (blocks.known, x_log_x(blocks.known))])
        if _is_one_small_block(blocks) and dtype == np.float64:
            ((_, unit, result),) = self.run(
                "gram_spectrum" if blocks.kind is Kind.GRAM else "laplacian_spectrum", blocks
            )
            values = result[0, : blocks.size[0] - (blocks.kind is Kind.GRAPH)] * unit
            sums[:, blocks.owner[0]] += values.sum(), x_log_x(values).sum()
            return sums
        graded = blocks.is_graded()
        plain = integral_kernels.gram_sums if blocks.kind is Kind.GRAM else integral_kernels.laplacian_sums
        for chosen, kernel, precision in ((~graded, plain, dtype), (graded, factored_kernels.gram_sums, np.float64)):
            part = blocks.select(chosen)
            for which, unit, result in self._run(kernel, part, precision):
                z, t = result.T * unit
                np.add.at(sums[0], part.owner[which], z)
                np.add.at(sums[1], part.owner[which], t + z * np.log(unit))
        return sums

    def _run(
        self, kernel: Callable[..., Any], blocks: Blocks, dtype: Any = np.float64
    ) -> Iterator[tuple[Array, Array, Array]]:
        """Run a kernel on every tile, building the next while the device works."""
        if not len(blocks.size):
            return
        devices = self.devices[:1] if len(blocks.size) < len(self.devices) else self.devices
        queue: deque[tuple[Tile, Any]] = deque()
        queued = 0

        def collect() -> tuple[Array, Array, Array]:
            nonlocal queued
            tile, result = queue.popleft()
            queued -= tile.matrices.nbytes
            # Each device's share of the result may end in padding.
            with device_memory():
                shares = np.split(np.asarray(result), len(devices))
            rows = np.concatenate([share[: len(tile.sides) // len(devices)] for share in shares])
            return tile.blocks, tile.units, rows[: len(tile.blocks)]

        for tile in tiles(blocks, len(devices)):
            queue.append((tile, _launch(kernel, tile, devices, dtype)))
            queued += tile.matrices.nbytes
            del tile  # a huge tile must be gone before the next is built
            while queued > _QUEUED_BYTES:
                yield collect()
        while queue:
            yield collect()


def _is_one_small_block(blocks: Blocks) -> bool:
    return len(blocks.size) == 1 and blocks.size[0] <= _SMALL_BLOCK


def _launch(kernel: Callable[..., Any], tile: Tile, devices: Devices, dtype: Any) -> Any:
    arguments = [array.astype(dtype, copy=False) for array in (tile.matrices, tile.sides)]
    with jax.enable_x64(True), device_memory():
        if kernel in (integral_kernels.gram_sums, integral_kernels.laplacian_sums):
            pack = _PACK_FOR_CPU if devices[0].platform == "cpu" else _PACK_FOR_ACCELERATOR
            arguments = sharded(pack, devices)(*arguments)
        return sharded(kernel, devices)(*arguments)
