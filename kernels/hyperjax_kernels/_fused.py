"""The fused CUDA kernel: load it, test it on each device before its first use, and call it from jitted JAX."""

import threading
from concurrent.futures import ThreadPoolExecutor
from functools import cache, partial
from typing import Any

import jax
import jax.numpy as jnp
import numpy as np
from jax import Array

from . import _cuda, _self_test
from ._cuda import FusedSupport, Solved
from ._interface import require_interface
from ._partitioned import call_on_batch

TARGET = "hyperjax_fused"
_LOCK = threading.Lock()


@partial(jax.jit, static_argnames=("dtype", "with_gradient", "zero_is_padding"))
def solve(
    edges: Array,
    weights: Array | None,
    offsets: Array,
    *,
    dtype: str,
    with_gradient: bool = False,
    zero_is_padding: bool = True,
) -> Solved:
    """Run the kernel on a device for which ``route_of`` allows it.

    Args:
        edges: ``(..., k)`` integer labels of any width.
        weights: One float for each row; or None, and then a repeated edge counts once.
        offsets: ``(B + 1,)`` int32. Hypergraph i has the rows ``offsets[i]:offsets[i + 1]``.
        dtype: The precision of the arithmetic and of the results.
        with_gradient: Whether to give the derivative in each row's weight.
        zero_is_padding: Whether a row of weight 0 may hold anything, or is an edge with a one-sided derivative.
    """
    items = len(offsets) - 1
    rows = edges.size // edges.shape[-1]
    if weights is None:
        weights = jnp.zeros(0, np.float32)
    elif weights.dtype not in (np.float32, np.float64):
        weights = weights.astype(float)
    results = [
        jax.ShapeDtypeStruct((items,), dtype),
        jax.ShapeDtypeStruct((items, 3), np.int32),
        jax.ShapeDtypeStruct((rows if with_gradient else 0,), dtype),
    ]
    kernel = jax.ffi.ffi_call(TARGET, results)
    return Solved(*kernel(edges, weights, offsets, zero_is_padding=zero_is_padding))


def solve_padded(edges: Array, weights: Array, *, with_gradient: bool) -> Solved:
    """As ``solve``, inside a lowering rule, for ``(..., m, k)`` edges and ``(..., m)`` weights.

    The results keep the leading axes, and so does their split among devices.
    """
    batch = weights.shape[:-1]
    results = [
        jax.ShapeDtypeStruct(batch, weights.dtype),
        jax.ShapeDtypeStruct((*batch, 3), np.int32),
        jax.ShapeDtypeStruct(weights.shape if with_gradient else (*batch, 0), weights.dtype),
    ]
    no_offsets = jnp.zeros((*batch, 0), np.int32)
    operands = edges, weights, no_offsets
    return Solved(*call_on_batch(TARGET, results, *operands, batch_axes=len(batch), zero_is_padding=True))


def route_of(device: Any) -> FusedSupport:
    """The route of a device. The first call loads and tests the kernel, and warns if either fails."""
    with _LOCK:
        return _tested_route(device)


@cache
def _tested_route(device: Any) -> FusedSupport:
    emulator = _cuda.emulator_path() if device.platform == "cpu" else None
    if not emulator and "cuda" not in device.client.platform_version.lower():
        return FusedSupport(is_fused=False, reason="the fused kernel is for NVIDIA GPUs")

    def self_test(path: str) -> float:
        register(path, "cpu" if emulator else "CUDA")
        # A thread of its own is outside whatever the caller is tracing.
        with ThreadPoolExecutor(1) as pool:
            return pool.submit(_self_test.largest_error, partial(_solve_on, device)).result()

    return _cuda.tested_route(emulator or _cuda.built_path(), self_test, f"hyperjax uses plain JAX on {device}")


@cache
def register(path: str, platform: str) -> None:
    """Load a build of the kernel, and give its handler to XLA."""
    library = _cuda.load(path)
    require_interface(divmod(library.hyperjax_interface_version(), 1000))
    jax.ffi.register_ffi_target(TARGET, jax.ffi.pycapsule(library.hyperjax_fused), platform=platform)
    jax.ffi.register_ffi_target_as_batch_partitionable(TARGET)


def _solve_on(device: Any, *arrays: Any, **options: Any) -> Any:
    with jax.enable_x64(True):
        return jax.device_get(solve(*jax.device_put(arrays, device), **options))
