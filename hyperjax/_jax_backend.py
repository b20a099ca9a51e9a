"""Run a kernel on every tile of some blocks, building the next tile while the device works."""

from collections import deque
from collections.abc import Callable, Iterator
from functools import partial
from typing import Any

import jax
import numpy as np

from hyperjax_kernels import _integrals, _tridiagonal

from ._arrays import Array
from ._blocks import Blocks
from ._devices import Devices, sharded
from ._tiles import Tile, tiles

_QUEUED_BYTES = 2**25  # tiles that may wait for the device while the host builds more

# The quadrature takes so many matrices at a time: on a CPU, what the first-level cache holds.
_PACK_FOR_CPU = partial(_tridiagonal.packed_forms, lanes=16)
_PACK_FOR_ACCELERATOR = partial(_tridiagonal.packed_forms, lanes=256)


def run_tiles(
    blocks: Blocks, kernel: Callable[..., Any], devices: Devices, dtype: Any = np.float64
) -> Iterator[tuple[Array, Array, Array]]:
    """Yield, tile by tile: the blocks, the unit of their γ, and the kernel's results."""
    if not len(blocks.size):
        return
    if len(blocks.size) < len(devices):
        devices = devices[:1]
    queue: deque[tuple[Tile, Any]] = deque()
    queued = 0

    def collect() -> tuple[Array, Array, Array]:
        nonlocal queued
        tile, result = queue.popleft()
        queued -= tile.matrices.nbytes
        unit = tile.scales if blocks.graph else np.sqrt(tile.scales)
        # Each device's share of the result may end in padding.
        shares = np.split(np.asarray(result), len(devices))
        rows = np.concatenate([share[: len(tile.sides) // len(devices)] for share in shares])
        return tile.blocks, unit, rows[: len(unit)]

    for tile in tiles(blocks, len(devices)):
        queue.append((tile, _launch(kernel, tile, devices, dtype)))
        queued += tile.matrices.nbytes
        del tile  # a huge tile must be gone before the next is built
        while queued > _QUEUED_BYTES:
            yield collect()
    while queue:
        yield collect()


def _launch(kernel: Callable[..., Any], tile: Tile, devices: Devices, dtype: Any) -> Any:
    arguments = [array.astype(dtype, copy=False) for array in (tile.matrices, tile.sides)]
    with jax.enable_x64(True):
        if kernel in (_integrals.gram_sums, _integrals.laplacian_sums):
            pack = _PACK_FOR_CPU if devices[0].platform == "cpu" else _PACK_FOR_ACCELERATOR
            arguments = sharded(pack, devices)(*arguments)
        return sharded(kernel, devices)(*arguments)
