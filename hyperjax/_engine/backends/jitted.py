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
from ..._support.sums import sums_of
from ..hypergraphs import Batch, Scores, Union, disjoint_union
from ..structure.blocks import Blocks, find_blocks
from ..structure.faces import Faces, Kind, find_faces
from .accelerated import padded_solver_of
from .cholesky import cholesky_scores
from .devices import Devices, device_memory, resolve_devices, sharded
from .listing import Routes
from .native import NativeBackend
from .packed import MAX_ROWS, fused_gradients, fused_scores
from .tiles import Tile, largest_block, tiles

_QUEUED_BYTES = 2**25  # tiles that may wait for the device while the host builds more
_MAX_THREADS = 4  # beyond this, the parts of the host work that hold the GIL set the pace
_SMALL_BLOCK = 128  # rows, up to which a lone block takes one of _QUICK_KERNELS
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

# ``Routes`` says what each field and name selects.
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
        self._native: NativeBackend | None = None  # finds the blocks, where NumPy would keep an accelerator waiting
        if loader.LOAD_ERROR:
            self.routes = _ROUTES_WITH_NO_COMPILER
        elif self.is_accelerated:
            self.routes = _ACCELERATED_ROUTES
            self._native = NativeBackend()
        else:
            self.routes = _ROUTES
        # An accelerator wants thousands of hypergraphs at a time. On a CPU, a chunk should stay in the cache.
        self.chunk_entries = 2**23 if self.is_accelerated else 2**17
        # While one thread waits for the device, the others prepare the next chunks.
        self.chunks_at_once = min(loader.thread_count(), _MAX_THREADS) + 1

    def pinned_options(self) -> dict[str, Any]:
        return {"backend": "jax", "device": self.devices}

    def faces(self, edges: Array, weights: Array | None) -> Faces | None:
        if self._native and edges.size <= _MAX_NATIVE_ENTRIES:
            return self._native.faces(edges, weights)
        union, _, _ = disjoint_union(Batch(edges, np.array([0, len(edges)]), weights))
        if union is None:
            return None
        return find_faces(union)

    def blocks(self, faces: Faces, *, connected: bool = False) -> Blocks:
        if self._native and len(faces.factor.rows) + len(faces.base) <= _MAX_NATIVE_ENTRIES:
            return self._native.blocks(faces)  # its blocks are always connected
        return find_blocks(faces, connected=connected)

    @interruptible
    def sums(self, blocks: Blocks) -> Array:
        """``(2,)``: Σ γ and Σ γ ln γ, over the known values and the blocks, which are solved densely."""
        return self._sums_by_owner(blocks, np.float64)[:, 0]

    def run(self, kernel: str, blocks: Blocks) -> Iterator[tuple[Array, Array, Array]]:
        kernels = _QUICK_KERNELS if _is_one_small_block(blocks) else _KERNELS
        return self._run_on_tiles(kernels[kernel], blocks)

    @interruptible
    def entropies(self, batch: Batch, max_memory: float, dtype: Any, advance: Any) -> Scores:
        max_block = largest_block(max_memory)
        if not self.is_accelerated:
            return self._by_blocks(batch, max_block, dtype)

        def by_padding(items: Batch) -> Scores:
            return padded_solver_of(self.devices).entropies(items, max_block, dtype)

        def by_large_blocks(items: Batch) -> Scores:
            if self._native and items.edges.size <= _MAX_NATIVE_ENTRIES:
                return cholesky_scores(items, self.devices, usable(positive("max_memory", max_memory)))
            return self._by_blocks(items, max_block, dtype)

        # Each way gives NaN for the hypergraphs that it cannot take, and the next gets only those.
        scores = self._by_fused_kernel(batch, dtype)
        if scores is None:
            scores = by_padding(batch)
        else:
            _score_the_rest(scores, batch, by_padding)
        _score_the_rest(scores, batch, by_large_blocks)
        return scores

    def fused_gradients(self, batch: Batch) -> tuple[Array, Array] | None:
        if self._has_fused_kernel(batch):
            with suppress(MemoryError), device_memory():
                return fused_gradients(batch, self.devices[0])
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
        """NumPy finds the blocks, and the device solves them. A hypergraph with too large a block keeps its NaN."""
        union, entropies, items = disjoint_union(batch)  # items: the place in the batch of each owner in the union
        sizes = np.zeros((len(entropies), 2), np.int64)
        if union is None:
            return Scores(entropies, sizes)

        blocks = find_blocks(find_faces(union))
        is_large_block = blocks.size > min(max_block, _MAX_BATCHED)
        is_small_owner = np.bincount(blocks.owner, is_large_block, len(items)) == 0
        sums = self._sums_by_owner(blocks.select(is_small_owner[blocks.owner]), dtype)
        entropies[items[is_small_owner]] = entropy_of(sums[:, is_small_owner])
        entropies[items[blocks.is_lone_pair()]] = 0.0
        sizes[items] = _vertex_and_edge_counts(union)
        return Scores(entropies, sizes)

    def _sums_by_owner(self, blocks: Blocks, dtype: Any) -> Array:
        """``(2, owners)``: Z and T of each hypergraph."""
        known_z = segment_sums(blocks.known, blocks.bounds)
        known_t = segment_sums(x_log_x(blocks.known), blocks.bounds)
        sums = np.array([known_z, known_t])
        is_gram = blocks.kind is Kind.GRAM

        if _is_one_small_block(blocks) and dtype == np.float64:  # by its singular values, which compile sooner
            ((_, units, spectra),) = self.run("gram_spectrum" if is_gram else "laplacian_spectrum", blocks)
            gammas = spectra[0, : blocks.ranks()[0]] * units
            sums[:, blocks.owner[0]] += sums_of(gammas)
            return sums

        is_graded = blocks.is_graded()
        quadrature = integral_kernels.gram_sums if is_gram else integral_kernels.laplacian_sums
        self._add_sums(sums, quadrature, blocks.select(~is_graded), dtype)
        self._add_sums(sums, factored_kernels.gram_sums, blocks.select(is_graded), np.float64)
        return sums

    def _add_sums(self, sums: Array, kernel: Callable[..., Any], blocks: Blocks, dtype: Any) -> None:
        """Add each block's Z and T to those of its owner."""
        for indices, units, results in self._run_on_tiles(kernel, blocks, dtype):
            # The kernel has seen γ / u, and Σ γ ln γ = u Σ (γ / u) ln (γ / u) + Z ln u.
            z, scaled_t = results.T * units
            owners = blocks.owner[indices]
            np.add.at(sums[0], owners, z)
            np.add.at(sums[1], owners, scaled_t + z * np.log(units))

    def _run_on_tiles(
        self, kernel: Callable[..., Any], blocks: Blocks, dtype: Any = np.float64
    ) -> Iterator[tuple[Array, Array, Array]]:
        """Yield each tile's blocks, their units and the kernel's results. The next is built while the device works."""
        if not len(blocks.size):
            return
        devices = self.devices
        if len(blocks.size) < len(devices):
            devices = devices[:1]
        queue: deque[tuple[Tile, Any]] = deque()
        queued_bytes = 0
        for tile in tiles(blocks, len(devices)):
            queue.append((tile, _launch(kernel, tile, devices, dtype)))
            queued_bytes += tile.matrices.nbytes
            del tile  # a huge tile must be gone before the next is built
            while queued_bytes > _QUEUED_BYTES:
                queued_bytes -= queue[0][0].matrices.nbytes
                yield _collect(*queue.popleft(), len(devices))
        while queue:
            yield _collect(*queue.popleft(), len(devices))


def _score_the_rest(scores: Scores, batch: Batch, score: Callable[[Batch], Scores]) -> None:
    """Fill in the items whose entropy is still NaN."""
    unsolved = np.isnan(scores.entropies).nonzero()[0]
    if len(unsolved):
        entropies, sizes = score(batch.on_host(unsolved))
        scores.entropies[unsolved] = entropies
        scores.sizes[unsolved] = sizes


def _vertex_and_edge_counts(union: Union) -> Array:
    """``(owners, 2)``: the vertices that are in edges, and the edges."""
    is_in_edge = np.zeros(union.bounds[-1], bool)
    is_in_edge[union.columns] = True
    vertex_bounds = bounds_of(is_in_edge)[union.bounds]
    # Edges are grouped by owner, so the running maximum of their first vertices passes the owners' bounds in order.
    edge_bounds = np.searchsorted(np.maximum.accumulate(union.columns[0]), union.bounds)
    return np.diff([vertex_bounds, edge_bounds]).T


def _is_one_small_block(blocks: Blocks) -> bool:
    return len(blocks.size) == 1 and blocks.size[0] <= _SMALL_BLOCK


def _launch(kernel: Callable[..., Any], tile: Tile, devices: Devices, dtype: Any) -> Any:
    """Start a kernel on a tile. JAX returns before the result is ready."""
    arguments = [array.astype(dtype, copy=False) for array in (tile.matrices, tile.sides)]
    with jax.enable_x64(True), device_memory():
        if kernel in (integral_kernels.gram_sums, integral_kernels.laplacian_sums):  # these take tridiagonal forms
            pack = _PACK_FOR_CPU if devices[0].platform == "cpu" else _PACK_FOR_ACCELERATOR
            arguments = sharded(pack, devices)(*arguments)
        return sharded(kernel, devices)(*arguments)


def _collect(tile: Tile, pending: Any, device_count: int) -> tuple[Array, Array, Array]:
    """Wait for a launched tile, and give its blocks, their units and their results."""
    with device_memory():
        shares = np.split(np.asarray(pending), device_count)
    height_per_device = len(tile.matrices) // device_count  # each device's share may end in padding
    results = np.concatenate([share[:height_per_device] for share in shares])
    return tile.blocks, tile.units, results[: len(tile.blocks)]
