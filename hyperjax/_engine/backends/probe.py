"""Open the default accelerator, and time one batch on it and on the CPU. To import this imports JAX."""

import time
from collections.abc import Callable

import jax
import numpy as np

from hyperjax_kernels.internal.device import fused_kernels

from ..._support.diagnostics import DEFAULT_MAX_MEMORY
from ..hypergraphs import Batch
from .device_model import Accelerator, Timing
from .devices import Devices
from .native import NativeBackend
from .packed import fused_scores

_SAMPLE_ITEMS = 2**14  # enough that the cost of a call hardly shows
_VERTICES = 32
_ROWS = 64  # of each hypergraph
_TIMED_RUNS = 3  # the least time counts, so the first run may compile


def default_accelerator() -> Accelerator:
    """JAX's default devices. They are timed only if the fused kernel passes its self-test on each."""
    devices = tuple(jax.local_devices())
    name = f"{jax.default_backend()} ({devices[0].device_kind})"
    if not all(fused_kernels.route_of(device).is_fused for device in devices):
        return Accelerator(name, is_fused=False, count_of_devices=len(devices))
    try:
        sample = timed_sample(devices, _SAMPLE_ITEMS)
    except (RuntimeError, ValueError):  # such as a device whose memory is full: the model then decides
        sample = None
    return Accelerator(name, is_fused=True, count_of_devices=len(devices), sample=sample)


def timed_sample(devices: Devices, items: int) -> Timing:
    """Time so many random hypergraphs, from the host's int64 labels to their entropies."""
    rng = np.random.default_rng(0)
    steps = rng.integers(1, _VERTICES // 2, (items * _ROWS, 3))  # two of them stay under n, so no vertex repeats
    steps[:, 0] = rng.integers(_VERTICES, size=len(steps))
    edges = steps.cumsum(axis=1) % _VERTICES
    batch = Batch(edges, np.arange(items + 1) * _ROWS, None)
    on_cpu = _least_seconds(lambda: NativeBackend().entropies(batch, DEFAULT_MAX_MEMORY, np.float64, None))
    on_device = _least_seconds(lambda: fused_scores(batch, devices, np.float64))
    return Timing(on_cpu / batch.edges.size, on_device / batch.edges.size)


def _least_seconds(work: Callable[[], object]) -> float:
    seconds = []
    for _ in range(_TIMED_RUNS):
        started = time.perf_counter()
        work()
        seconds.append(time.perf_counter() - started)
    return min(seconds)
