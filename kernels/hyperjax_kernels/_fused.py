"""The fused CUDA kernel: load it, test it on each device before its first use, and call it from jitted JAX."""

import ctypes
import enum
import os
import threading
import warnings
from concurrent.futures import ThreadPoolExecutor
from functools import cache, partial
from pathlib import Path
from typing import Any, NamedTuple

import jax
import jax.numpy as jnp
import numpy as np
from jax import Array

from . import _self_test
from ._interface import interface_version

MAX_VERTICES, MAX_ROWS = 128, 1024
"""Of one hypergraph, on a device with as much shared memory as an A100."""

TARGET = "hyperjax_fused"
_LOCK = threading.Lock()


class Status(enum.IntEnum):
    """What became of an item. kernels/cuda/problem.hpp explains each."""

    SOLVED = 0
    INVALID = 1
    TOO_LARGE = 2
    DECLINED = 3


class Solved(NamedTuple):
    """The kernel's results."""

    entropies: Array  # (B,): NaN unless solved
    facts: Array  # (B, 3): the status, the vertices in edges, and the distinct edges
    slopes: Array  # (M,), or empty


class Route(NamedTuple):
    """Whether a device's batches go to the fused kernel, and why."""

    is_fused: bool
    reason: str


@partial(jax.jit, static_argnames=("dtype", "slopes", "zero_is_padding"))
def solve(
    edges: Array,
    weights: Array | None,
    offsets: Array,
    *,
    dtype: str,
    slopes: bool = False,
    zero_is_padding: bool = True,
) -> Solved:
    """Run the kernel on a device for which ``route_of`` allows it.

    Args:
        edges: ``(..., k)`` integer labels of any width.
        weights: One float for each row; or None, and then a repeated edge counts once.
        offsets: ``(B + 1,)`` int32. Hypergraph i has the rows ``offsets[i]:offsets[i + 1]``.
        dtype: The precision of the arithmetic and of the results.
        slopes: Whether to give the derivative in each row's weight.
        zero_is_padding: Whether a row of weight 0 may hold anything, or is an edge with a one-sided derivative.
    """
    items, rows = len(offsets) - 1, edges.size // edges.shape[-1]
    if weights is not None and weights.dtype not in (np.float32, np.float64):
        weights = weights.astype(float)
    shapes = [(items,), (items, 3), (rows if slopes else 0,)]
    results = list(map(jax.ShapeDtypeStruct, shapes, [dtype, np.int32, dtype]))
    operands = edges, jnp.zeros(0, np.float32) if weights is None else weights, offsets
    return Solved(*jax.ffi.ffi_call(TARGET, results)(*operands, zero_is_padding=zero_is_padding))


def route_of(device: Any) -> Route:
    """The route of a device. The first call loads and tests the kernel, and warns if either fails."""
    with _LOCK:
        return _tested_route(device)


@cache
def _tested_route(device: Any) -> Route:
    emulator = os.environ.get("HYPERJAX_EMULATOR") if device.platform == "cpu" else None
    if not emulator and "cuda" not in device.client.platform_version.lower():
        return Route(is_fused=False, reason="the fused kernel is for NVIDIA GPUs")
    path = emulator or _built_library()
    if path is None:
        return Route(
            is_fused=False, reason='the fused kernel was not built; HYPERJAX_CUDA=1 pip install ".[cuda]" builds it'
        )
    try:
        register(path, "cpu" if emulator else "CUDA")
        # A thread of its own is outside whatever the caller is tracing.
        with ThreadPoolExecutor(1) as pool:
            error = pool.submit(_self_test.largest_error, partial(_solve_on, device)).result()
    except Exception as failure:  # whatever it was, plain JAX still works
        reason = f"the fused kernel failed its self-test: {failure}"
        warnings.warn(f"hyperjax uses plain JAX on {device}, since {reason}", RuntimeWarning, stacklevel=2)
        return Route(is_fused=False, reason=reason)
    return Route(is_fused=True, reason=f"it passed its self-test, within {error:.0e} of the CPU kernels")


def _built_library() -> str | None:
    import hyperjax_kernels

    found = (path for folder in hyperjax_kernels.__path__ for path in Path(folder).glob("*hyperjax_cuda.*"))
    return next(map(str, found), None)


@cache
def register(path: str, platform: str) -> ctypes.CDLL:
    """Load a build of the kernel, and give its handler to XLA."""
    library = ctypes.CDLL(path)
    if divmod(library.hyperjax_interface_version(), 1000) != interface_version():
        raise OSError("it was built for another jaxlib; install hyperjax again")
    jax.ffi.register_ffi_target(TARGET, jax.ffi.pycapsule(library.hyperjax_fused), platform=platform)
    return library


def _solve_on(device: Any, *arrays: Any, **options: Any) -> Any:
    with jax.enable_x64(True):
        return jax.device_get(solve(*jax.device_put(arrays, device), **options))
