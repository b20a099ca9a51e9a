"""Reach the native kernels, or the fused CUDA kernel, from traced code, through XLA's foreign function interface.

The choice is made when a program is lowered, since only then is it known where it will run, and whether it is being
exported. An exported program may be loaded where these handlers are not, so it gets the JAX kernel.
"""

from collections.abc import Callable
from functools import cache, partial
from typing import Any, TypeAlias

import jax
import jax.numpy as jnp
import numpy as np
from jax import Array, lax
from jax.extend.core import Primitive
from jax.interpreters import ad, batching, mlir

from . import _fused, _native
from ._batching import is_forced
from ._interface import interface_version

Kernel: TypeAlias = Callable[[Array, Array, int], list[Array]]
"""Takes one hypergraph to its entropy, and perhaps its gradient."""

_BYTES_PER_ENTRY = 24  # of the JAX kernel's n × n matrices


def quickest(kernel: Kernel, edges: Array, weights: Array, n: int, *, slopes: bool) -> list[Array]:
    """What ``kernel`` gives for valid int32 ``(m, k)`` edges, by a handler where one can run."""
    # The third operand only lends the entropy its type, which under shard_map says along which axes it varies.
    return list(_entropy_p.bind(edges, weights, weights[0], kernel=kernel, n=n, slopes=slopes))


@cache
def handler_is_usable() -> bool:
    """Register the handlers, if they were built for the version of the interface that this jaxlib's header states."""
    if _native.LOAD_ERROR or getattr(_native.cpu, "xla_version", None) != interface_version():
        return False
    for name in ("entropy", "product"):
        jax.ffi.register_ffi_target(f"hyperjax_{name}", getattr(_native.cpu, f"xla_{name}"), platform="cpu")
    return True


def call_native(name: str, results: Any, *operands: Array, **attributes: Any) -> Any:
    """Call a handler, once ``handler_is_usable`` has said that there are any."""
    settings = {"instructions": _native.instruction_set(), "threads": np.int64(_native.thread_count())}
    return jax.ffi.ffi_call(f"hyperjax_{name}", results)(*operands, **settings, **attributes)


def _in_jax(edges: Array, weights: Array, like: Array, *, kernel: Kernel, n: int, slopes: bool) -> list[Array]:
    if like.ndim:
        return jax.vmap(partial(_in_jax, kernel=kernel, n=n, slopes=slopes))(edges, weights, like)
    return kernel(edges, weights, n)


def _in_native(edges: Array, weights: Array, like: Array, *, slopes: bool, **_: Any) -> list[Array]:
    results = [jax.ShapeDtypeStruct(shape, like.dtype) for shape in (like.shape, weights.shape if slopes else (0,))]
    found = call_native("entropy", results, edges, weights, max_bytes=np.float64(_native.usable_memory() / 2))
    return list(found[: 1 + slopes])


def _in_fused(edges: Array, weights: Array, like: Array, *, slopes: bool, **parameters: Any) -> list[Array]:
    offsets = jnp.arange(like.size + 1, dtype=jnp.int32) * weights.shape[-1]
    solved = _fused.solve(edges, weights, offsets, dtype=like.dtype.name, slopes=slopes)
    results = [solved.entropies.reshape(like.shape), *([solved.slopes.reshape(weights.shape)] if slopes else [])]
    is_solved = (solved.facts[:, 0] == _fused.Status.SOLVED).all()
    return lax.cond(is_solved, lambda: results, partial(_in_jax, edges, weights, like, slopes=slopes, **parameters))


def _takes_fused(platform: str, n: int, shape: tuple[int, ...]) -> bool:
    if n > _fused.MAX_VERTICES or shape[-1] > _fused.MAX_ROWS or not 0 < np.prod(shape) < 2**31:
        return False
    try:
        devices = jax.local_devices(backend=platform)
    except RuntimeError:  # the program is lowered for a device that is not here
        return False
    return all(_fused.route_of(device).is_fused for device in devices)


def _lower(platform: str | None, ctx: Any, *operands: Any, n: int, **parameters: Any) -> Any:
    is_exported = getattr(getattr(ctx.module_context, "lowering_parameters", None), "for_export", True)
    route: Callable[..., list[Array]] = _in_jax
    if platform is None or is_exported:
        pass
    elif platform == "cpu" and not is_forced() and handler_is_usable():
        route = _in_native
    elif (platform != "cpu" or is_forced()) and _takes_fused(platform, n, ctx.avals_in[1].shape):
        route = _in_fused
    elif platform == "cpu" and _BYTES_PER_ENTRY * n * n > _native.usable_memory() / 2:
        raise ValueError(
            f"without the native kernels, {n:,} vertices need {_BYTES_PER_ENTRY * n * n / 2**30:,.1f} GiB of dense "
            "matrices, which is over half of this machine's memory; install hyperjax with a C++ compiler"
        )
    return mlir.lower_fun(route, multiple_results=True)(ctx, *operands, n=n, **parameters)


def _batch(operands: Any, axes: Any, **parameters: Any) -> tuple[list[Array], list[int]]:
    size = next(operand.shape[axis] for operand, axis in zip(operands, axes, strict=True) if axis is not None)
    leading = [
        jnp.broadcast_to(operand, (size, *operand.shape)) if axis is None else jnp.moveaxis(operand, axis, 0)
        for operand, axis in zip(operands, axes, strict=True)
    ]
    results = _entropy_p.bind(*leading, **parameters)
    return results, [0] * len(results)


def _refuse_derivative(*_: Any, **__: Any) -> Any:
    raise NotImplementedError("hyperjax_kernels.entropy has a first derivative only; take differences of its gradient")


_entropy_p = Primitive("hyperjax_entropy")
_entropy_p.multiple_results = True
_entropy_p.def_impl(_in_jax)
_entropy_p.def_abstract_eval(lambda edges, weights, like, slopes, **_: [like, weights] if slopes else [like])
mlir.register_lowering(_entropy_p, partial(_lower, None))
for _platform in ("cpu", "cuda"):
    mlir.register_lowering(_entropy_p, partial(_lower, _platform), platform=_platform)
batching.primitive_batchers[_entropy_p] = _batch
ad.primitive_jvps[_entropy_p] = _refuse_derivative
