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
from ..._support.sizes import BATCH_AXES
from ..hypergraphs import Batch, Scores
from .device_model import MAX_PACKING_THREADS
from .devices import Devices

MAX_ROWS = 2**31 - 1
_STRIP = 2**15  # entries, which stay in the cache between their test and their cast
_THREAD_ENTRIES = 2**18  # fewer do not pay for the start of a thread
_NARROW_WIDTHS = (1, 2, 4)  # bytes
_RUNGS = 4  # of the ladder of lengths, in each doubling: each new length compiles again
_LEAST_LENGTH = 64


class Packed(NamedTuple):
    """The kernel's operands. Rows past the last offset, and empty items at the end, only fill a rung."""

    edges: Any
    weights: Any
    offsets: Array


def fused_scores(batch: Batch, devices: Devices, dtype: Any) -> Scores:
    """NaN for each item that the kernel did not solve. Each device's transfer and work start before any is awaited."""
    count = len(batch.offsets) - 1
    if isinstance(batch.edges, jax.Array):
        shares = _resident_shares(batch, devices)
    else:
        cuts = np.linspace(0, count, len(devices) + 1).astype(int).tolist()
        shares = [(batch.part(*ends), device) for ends, device in zip(pairwise(cuts), devices, strict=True)]
    with jax.enable_x64(True):
        pending = [
            fused_kernels.solve(*jax.device_put(packed(share), device), dtype=np.dtype(dtype).name)
            for share, device in shares
        ]
        solved = jax.device_get(pending)
    lengths = [len(share.offsets) - 1 for share, _ in shares]
    entropies = [own.entropies[:length] for own, length in zip(solved, lengths, strict=True)]
    sizes = [own.facts[:length, 1:] for own, length in zip(solved, lengths, strict=True)]
    return Scores(np.concatenate(entropies, dtype=np.float64), np.concatenate(sizes, dtype=np.int64))


def _resident_shares(batch: Batch, devices: Devices) -> list[tuple[Batch, Any]]:
    """A ``(B, m, k)`` array that is split by hypergraphs stays split. Any other goes to one device."""
    edges: Any = batch.edges
    holders = [device for device in devices if device in edges.devices()]
    is_by_items = edges.ndim == BATCH_AXES and edges.sharding.shard_shape(edges.shape)[1:] == edges.shape[1:]
    if not (is_by_items and isinstance(edges.sharding, NamedSharding) and len(holders) == len(edges.devices())):
        return [(batch, (holders or devices)[0])]

    weights = {}
    if batch.weights is not None:
        alike = NamedSharding(edges.sharding.mesh, PartitionSpec(*tuple(edges.sharding.spec)[:1]))
        with jax.enable_x64(True):
            weights = {shard.device: shard.data for shard in jax.device_put(batch.weights, alike).addressable_shards}
    distinct = (shard for shard in edges.addressable_shards if shard.replica_id == 0)
    return [
        (Batch(shard.data, batch.offsets[: len(shard.data) + 1], weights.get(shard.device)), shard.device)
        for shard in sorted(distinct, key=lambda shard: shard.index[0].start or 0)
    ]


def fused_slopes(batch: Batch, device: Any) -> tuple[Array, Array]:
    """The entropies and each row's slope. A row of weight 0 is an edge here."""
    with jax.enable_x64(True):
        operands = jax.device_put(packed(batch), device)
        solved = jax.device_get(fused_kernels.solve(*operands, dtype="float64", slopes=True, zero_is_padding=False))
    return np.array(solved.entropies[: len(batch.offsets) - 1]), np.array(solved.slopes[: batch.offsets[-1]])


def packed(batch: Batch) -> Packed:
    """The batch in the narrowest types. Arrays that are on a device stay as they are."""
    offsets = np.full(_rung(len(batch.offsets)), batch.offsets[-1], np.int32)
    offsets[: len(batch.offsets)] = batch.offsets
    if isinstance(batch.edges, jax.Array):
        return Packed(batch.edges, batch.weights, offsets)
    rows = _rung(len(batch.edges))
    weights = None if batch.weights is None else np.pad(batch.weights, (0, rows - len(batch.weights)))
    return Packed(_narrowed(batch.edges, rows), weights, offsets)


def _rung(length: int) -> int:
    step = max(2 ** (length.bit_length() - 1) // _RUNGS, _LEAST_LENGTH) if length else _LEAST_LENGTH
    return max(-(-length // step), 1) * step


def _narrowed(edges: Array, rows: int) -> Array:
    """The labels in the narrowest unsigned type that holds them, or else in their own, with room for ``rows``."""
    flat = np.ascontiguousarray(edges, edges.dtype.newbyteorder("=")).reshape(-1)
    for width in _NARROW_WIDTHS:
        if width < flat.itemsize:
            out = np.zeros(rows * edges.shape[1], f"u{width}")
            if _copied(flat, out):
                return out.reshape(rows, -1)
    return np.pad(flat.reshape(edges.shape), ((0, rows - len(edges)), (0, 0)))


def _copied(labels: Array, out: Array) -> bool:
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
