"""Large blocks on an accelerator: one dense Cholesky factorisation at each shift, for many blocks at once.

The native kernels find the blocks, fit their shifts, and solve whatever the device does not. JAX only factorises.
"""

from bisect import bisect_right
from collections import deque
from collections.abc import Iterator
from contextlib import suppress
from itertools import cycle
from typing import Any, NamedTuple

import jax
import numpy as np

from hyperjax_kernels.internal.device import shifted_kernels
from hyperjax_kernels.internal.host import loader

from ..._support.arrays import Array, entropy_of, lengths
from ..._support.interrupts import interrupts_kept
from ..hypergraphs import Batch, Scores
from .accelerated import TILE_SHARE, memory_of
from .device_model import LEAST_CHOLESKY_ROWS, cholesky_seconds
from .devices import Devices, device_memory
from .native import edge_arguments, native_settings
from .tiles import MAX_LAPACK_ROWS

_WIDTH_STEP = 128  # at the most; below that there are four widths to each doubling
_SHIFT_STEP = 8  # blocks share a tile if their shifts round up to the same multiple of this
_MAX_PADDED_SHIFTS_WIDTH = 1024  # a wider block fills a device alone, so a spare shift would cost its full time
_MAX_TILE_ENTRIES = 2**24  # what the host builds for one call, unless one block has more


class Candidates(NamedTuple):
    """The blocks that the device may take. Z and T of a block are its constants plus Σ weight F(shift).

    F(t) is ln det(A + t) - ln det(Δ + t), for a block A with the diagonal Δ.
    """

    owners: Array
    rows: Array
    host_seconds: Array  # by the series or sparse factors; infinite if neither fits
    conditions: Array
    constants: Array  # (blocks, 2)
    bounds: Array  # each block's range of the next two
    shifts: Array
    weights: Array  # (shifts, 2)


class ShiftTile(NamedTuple):
    """Candidates that go to a device in one call. Spare blocks and spare shifts have the weight 0."""

    chosen: Array  # (count,), with count <= height
    width: int
    shifts: Array  # (height, S)
    weights: Array  # (height, S, 2)
    shifts_at_once: int


class CholeskyPlan:
    """The large blocks of some hypergraphs, with their shifts and what they would cost. It runs once.

    Args:
        offload: A native ``Offload``, which holds the blocks.
        devices: They take the tiles in turn.
        max_memory: The limit for one block, which a device's own memory may lower.
        gradient_tolerance: Above 0 for a gradient: the error that Z times a derivative may have.
    """

    def __init__(self, offload: Any, devices: Devices, max_memory: float, gradient_tolerance: float = 0.0) -> None:
        self._offload = offload
        self._devices = devices
        self._with_inverses = gradient_tolerance > 0
        memory = memory_of(devices)
        self._tile_bytes = min(memory * TILE_SHARE, max_memory)
        max_rows = most_rows(min(memory, max_memory), with_inverses=self._with_inverses)
        flat = Candidates(*offload.plan(LEAST_CHOLESKY_ROWS, max_rows, gradient_tolerance))
        self.candidates = flat._replace(constants=flat.constants.reshape(-1, 2), weights=flat.weights.reshape(-1, 2))

        # A block's shape is its padded width and its padded number of shifts. Blocks of one shape share their calls.
        widths = np.array([padded_rows(rows) for rows in self.candidates.rows.tolist()], np.int64)
        steps = np.where(widths <= _MAX_PADDED_SHIFTS_WIDTH, _SHIFT_STEP, 1)
        shift_counts = -(-lengths(self.candidates.bounds) // steps) * steps
        shapes = np.column_stack([widths, shift_counts])
        self._shapes, self._shape_of, block_counts = np.unique(shapes, axis=0, return_inverse=True, return_counts=True)
        sharing = block_counts[self._shape_of]
        self.seconds = cholesky_seconds(widths, shift_counts, sharing, with_inverses=self._with_inverses)
        self._is_solved = np.zeros(len(widths), bool)

    def is_quicker(self) -> Array:
        """The candidates that should end sooner on the device than on the host."""
        return self.seconds < self.candidates.host_seconds

    def bytes_for(self, candidate: int) -> int:
        """What a device needs for that block alone."""
        width, count = self._shapes[self._shape_of[candidate]].tolist()
        return self._bytes(1, width, self._shifts_at_once(width, count))

    def sums(self, is_chosen: Array) -> Array:
        """``(hypergraphs, 2)``: Z and T, with the chosen candidates factorised on the devices.

        The host solves the others, and each that gives NaN or finds a device full. If it cannot, the sums are NaN.
        """
        block_sums = np.full((len(is_chosen), 2), np.nan)
        for tile, determinants in self._results(is_chosen, None):
            corrections = (determinants[:, :, None] * tile.weights).sum(axis=1)
            block_sums[tile.chosen] = self.candidates.constants[tile.chosen] + corrections[: len(tile.chosen)]
        self._is_solved = np.isfinite(block_sums).all(axis=1)
        return np.asarray(self._offload.finish(block_sums)).reshape(-1, 2)

    def derivatives(self, mean_logs: Array) -> list[tuple[Array, Array]]:
        """After ``sums``: each hypergraph's ``Offload.derivatives``, with NaN where a device has failed.

        The inverses are weighted by the mean of ln γ, which needs every sum. So the blocks are factorised again.
        """
        block_mean_logs = mean_logs[self.candidates.owners]
        is_chosen = self._is_solved & np.isfinite(block_mean_logs)
        for tile, inverses in self._results(is_chosen, block_mean_logs):
            self._offload.take_inverses(tile.chosen, np.ascontiguousarray(inverses))
        return [self._offload.derivatives(item) for item in range(len(mean_logs))]

    def _results(self, is_chosen: Array, mean_logs: Array | None) -> Iterator[tuple[ShiftTile, Array]]:
        """The result of each tile that finds room. The host builds the next tile while the devices work."""
        queue: deque[tuple[ShiftTile, Any]] = deque()

        def collect(keep: int) -> Iterator[tuple[ShiftTile, Array]]:
            """Wait for the oldest tiles, until only ``keep`` are under way."""
            while len(queue) > keep:
                tile, result = queue.popleft()
                try:
                    with interrupts_kept(), device_memory():
                        fetched = np.asarray(result)
                except MemoryError:
                    continue
                yield tile, fetched

        for tile, device in zip(self._tiles(is_chosen), cycle(self._devices)):
            is_huge = self._bytes(len(tile.shifts), tile.width, tile.shifts_at_once) > self._tile_bytes
            # A huge tile needs its device to itself, so the tile before it on that device must end first.
            yield from collect(keep=len(self._devices) - 1 if is_huge else len(self._devices))
            with suppress(MemoryError), interrupts_kept(), device_memory(), jax.enable_x64(True):
                queue.append((tile, self._launch(tile, device, mean_logs)))
        yield from collect(keep=0)

    def _launch(self, tile: ShiftTile, device: Any, mean_logs: Array | None) -> Any:
        height = len(tile.shifts)
        matrices = self._offload.matrices(tile.chosen, height, tile.width).reshape(height, tile.width, tile.width)
        if mean_logs is None:
            arguments = jax.device_put((matrices, tile.shifts), device)
            return shifted_kernels.log_determinants(*arguments, shifts_at_once=tile.shifts_at_once)
        # Z times the change of the entropy is (1 + mean of ln γ) δZ - δT.
        centres = 1 + np.pad(mean_logs[tile.chosen], (0, height - len(tile.chosen)))
        weights = centres[:, None] * tile.weights[:, :, 0] - tile.weights[:, :, 1]
        arguments = jax.device_put((matrices, tile.shifts, weights), device)
        _, inverses = shifted_kernels.log_determinants_and_inverses(*arguments, shifts_at_once=tile.shifts_at_once)
        return inverses

    def _tiles(self, is_chosen: Array) -> Iterator[ShiftTile]:
        """Heights are powers of two, so that few shapes are compiled."""
        for shape, (width, shift_count) in enumerate(self._shapes.tolist()):
            waiting = (is_chosen & (self._shape_of == shape)).nonzero()[0]
            shifts_at_once = self._shifts_at_once(width, shift_count)
            device_room = self._tile_bytes // self._bytes(1, width, shifts_at_once)
            host_room = _MAX_TILE_ENTRIES // width**2
            room = max(int(min(device_room, host_room)), 1)
            tallest = 2 ** (room.bit_length() - 1)  # rounded down
            for first in range(0, len(waiting), tallest):
                chosen = waiting[first : first + tallest]
                height = 2 ** (len(chosen) - 1).bit_length()  # rounded up
                shifts, weights = self._padded_rules(chosen, height, shift_count)
                yield ShiftTile(chosen, width, shifts, weights, shifts_at_once)

    def _padded_rules(self, chosen: Array, height: int, count: int) -> tuple[Array, Array]:
        """The shifts and the weights of a tile. A spare shift repeats its block's last, with the weight 0."""
        bounds = self.candidates.bounds
        places = bounds[chosen, None] + np.arange(count)
        last = bounds[chosen + 1, None] - 1
        is_used = places <= last
        places = np.minimum(places, last)
        shifts = np.ones((height, count))
        shifts[: len(chosen)] = self.candidates.shifts[places]
        weights = np.zeros((height, count, 2))
        weights[: len(chosen)] = self.candidates.weights[places] * is_used[:, :, None]
        return shifts, weights

    def _shifts_at_once(self, width: int, count: int) -> int:
        """The largest divisor of the number of shifts for which one block fits a tile."""
        divisors = (size for size in range(1, count + 1) if count % size == 0)
        return max((size for size in divisors if self._bytes(1, width, size) <= self._tile_bytes), default=1)

    def _bytes(self, height: int, width: int, shifts_at_once: int) -> int:
        return shifted_kernels.bytes_needed(height, width, shifts_at_once, with_inverses=self._with_inverses)


def padded_rows(rows: int) -> int:
    """The width of the tiles that hold a block of so many rows."""
    step = min(2 ** max(rows.bit_length() - 3, 0), _WIDTH_STEP)
    return -(-rows // step) * step


def most_rows(memory: float, *, with_inverses: bool) -> int:
    """The rows of the largest block that fits, with one shift at a time."""

    def bytes_for(rows: int) -> int:
        return shifted_kernels.bytes_needed(1, padded_rows(rows), 1, with_inverses=with_inverses)

    return bisect_right(range(MAX_LAPACK_ROWS + 1), memory, key=bytes_for) - 1


def offload_of(batch: Batch, max_memory: float) -> tuple[Any, Array]:
    """A batch's blocks; and ``(hypergraphs, 3)`` with the vertices, the edges and the rows of the largest block."""
    edges, weights = edge_arguments(batch.edges, batch.weights)
    offload = loader.cpu.Offload.of_edges(edges, weights, batch.offsets, native_settings(max_memory))
    return offload, offload.sizes().reshape(-1, 3)


def cholesky_scores(batch: Batch, devices: Devices, max_memory: float) -> Scores:
    """Each large block goes where it should end sooner, and the small ones stay on the host."""
    offload, sizes = offload_of(batch, max_memory)
    plan = CholeskyPlan(offload, devices, max_memory)
    sums = plan.sums(plan.is_quicker())
    entropies = np.where(np.isnan(sums[:, 0]), np.nan, 0.0)
    has_spectrum = sums[:, 0] > 0
    entropies[has_spectrum] = np.maximum(entropy_of(sums[has_spectrum].T), 0.0)
    return Scores(entropies, sizes[:, :2])
