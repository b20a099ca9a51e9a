"""A batch for the fused CUDA kernel. The host does no work for each item: it ships flat edges and offsets."""

from concurrent.futures import ThreadPoolExecutor
from itertools import pairwise
from typing import Any, NamedTuple

import jax
import numpy as np
from jax.sharding import NamedSharding, PartitionSpec

from hyperjax_kernels.internal.device import fused_kernels
from hyperjax_kernels.internal.host import loader

from ..._support.arrays import Array
from ..hypergraphs import Batch, Scores
from .device_model import MAX_PACKING_THREADS
from .devices import Devices

MAX_ROWS = 2**31 - 1
_STRIP = 2**15  # entries, which stay in the cache between their test and their cast
_THREAD_ENTRIES = 2**18  # fewer do not pay for the start of a thread
_NARROW_WIDTHS = (1, 2, 4)  # bytes
_LENGTHS_PER_DOUBLING = 4  # arrays are padded to these, since each new length compiles again
_LEAST_LENGTH = 64


class Packed(NamedTuple):
    """The kernel's operands. Rows past the last offset, and empty items at the end, are padding."""

    edges: Any
    weights: Any
    offsets: Array


def fused_scores(batch: Batch, devices: Devices, dtype: Any) -> Scores:
    """NaN for each item that the kernel did not solve. Each device's transfer and work start before any is awaited."""
    is_resident = isinstance(batch.edges, jax.Array)
    shares = _resident_shares(batch, devices) if is_resident else _even_shares(batch, devices)
    with jax.enable_x64(True):
        pending = []
        for share, device in shares:
            operands = jax.device_put(packed(share), device)
            pending.append(fused_kernels.solve(*operands, dtype=np.dtype(dtype).name))
        results = jax.device_get(pending)

    entropies = []
    sizes = []
    for (share, _), solved in zip(shares, results, strict=True):
        count = len(share.offsets) - 1
        entropies.append(solved.entropies[:count])
        sizes.append(solved.facts[:count, 1:])
    return Scores(np.concatenate(entropies, dtype=np.float64), np.concatenate(sizes, dtype=np.int64))


def _even_shares(batch: Batch, devices: Devices) -> list[tuple[Batch, Any]]:
    """About the same number of hypergraphs for each device."""
    count = len(batch.offsets) - 1
    cuts = np.linspace(0, count, len(devices) + 1).astype(int).tolist()
    parts = [batch.part(first, stop) for first, stop in pairwise(cuts)]
    return list(zip(parts, devices, strict=True))


def _resident_shares(batch: Batch, devices: Devices) -> list[tuple[Batch, Any]]:
    """A ``(B, m, k)`` array that is split by hypergraphs stays split. Any other goes to one device."""
    edges: Any = batch.edges
    holders = [device for device in devices if device in edges.devices()]
    has_whole_items = edges.ndim == 3 and edges.sharding.shard_shape(edges.shape)[1:] == edges.shape[1:]
    is_on_our_devices = len(holders) == len(edges.devices())
    if not (has_whole_items and is_on_our_devices and isinstance(edges.sharding, NamedSharding)):
        return [(batch, (holders or devices)[0])]

    weights_on = {}
    if batch.weights is not None:
        first_axis = PartitionSpec(*tuple(edges.sharding.spec)[:1])
        with jax.enable_x64(True):
            weights = jax.device_put(batch.weights, NamedSharding(edges.sharding.mesh, first_axis))
        weights_on = {shard.device: shard.data for shard in weights.addressable_shards}

    shards = [shard for shard in edges.addressable_shards if shard.replica_id == 0]
    shards.sort(key=lambda shard: shard.index[0].start or 0)
    shares = []
    for shard in shards:
        offsets = batch.offsets[: len(shard.data) + 1]  # every hypergraph has m rows, so any run has these offsets
        shares.append((Batch(shard.data, offsets, weights_on.get(shard.device)), shard.device))
    return shares


def fused_gradients(batch: Batch, device: Any) -> tuple[Array, Array]:
    """The entropies and their derivatives in each row's weight. A row of weight 0 is an edge here."""
    with jax.enable_x64(True):
        operands = jax.device_put(packed(batch), device)
        solved = jax.device_get(
            fused_kernels.solve(*operands, dtype="float64", with_gradient=True, zero_is_padding=False)
        )
    entropies = np.array(solved.entropies[: len(batch.offsets) - 1])
    gradient = np.array(solved.derivatives[: batch.offsets[-1]])
    return entropies, gradient


def packed(batch: Batch) -> Packed:
    """The batch in the narrowest types. Arrays that are on a device stay as they are."""
    offsets = np.full(_padded_length(len(batch.offsets)), batch.offsets[-1], np.int32)
    offsets[: len(batch.offsets)] = batch.offsets
    if isinstance(batch.edges, jax.Array):
        return Packed(batch.edges, batch.weights, offsets)
    rows = _padded_length(len(batch.edges))
    weights = None if batch.weights is None else np.pad(batch.weights, (0, rows - len(batch.weights)))
    return Packed(_narrowed(batch.edges, rows), weights, offsets)


def _padded_length(length: int) -> int:
    power_of_two = 2 ** max(length.bit_length() - 1, 0)
    step = max(power_of_two // _LENGTHS_PER_DOUBLING, _LEAST_LENGTH)
    steps = -(-length // step)
    return max(steps, 1) * step


def _narrowed(edges: Array, rows: int) -> Array:
    """The labels in the narrowest unsigned type that holds them, or else in their own, with room for ``rows``."""
    flat = np.ascontiguousarray(edges, edges.dtype.newbyteorder("=")).reshape(-1)
    for width in _NARROW_WIDTHS:
        if width < flat.itemsize:
            out = np.zeros(rows * edges.shape[1], f"u{width}")
            if _try_copy(flat, out):
                return out.reshape(rows, -1)
    return np.pad(flat.reshape(edges.shape), ((0, rows - len(edges)), (0, 0)))


def _try_copy(labels: Array, out: Array) -> bool:
    """Copy the labels to the start of ``out``, on a few threads. False if one of them does not fit its type."""
    largest = np.iinfo(out.dtype).max

    def copy_part(first: int, stop: int) -> bool:
        for start in range(first, stop, _STRIP):
            strip = labels[start : min(start + _STRIP, stop)]
            if not 0 <= int(np.bitwise_or.reduce(strip)) <= largest:  # negative if any label is
                return False
            out[start : start + len(strip)] = strip
        return True

    threads = min(loader.thread_count(), MAX_PACKING_THREADS, len(labels) // _THREAD_ENTRIES)
    if threads <= 1:
        return copy_part(0, len(labels))
    cuts = np.linspace(0, len(labels), threads + 1).astype(int).tolist()
    with ThreadPoolExecutor(threads, thread_name_prefix="hyperjax") as pool:
        return all(pool.map(copy_part, cuts[:-1], cuts[1:]))
