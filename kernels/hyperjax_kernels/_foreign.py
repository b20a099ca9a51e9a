"""Reach the native kernels, or the fused CUDA kernel, from traced code, through XLA's foreign function interface.

The choice is made when a program is lowered, since only then is it known where it will run, and whether it is being
exported. An exported program may be loaded where these handlers are not, so it gets the JAX kernel.
"""

import warnings
from collections.abc import Callable
from functools import cache, partial
from typing import Any, TypeAlias

import jax
import jax.numpy as jnp
import numpy as np
from jax import Array, lax
from jax.core import ShapedArray
from jax.extend.core import Primitive
from jax.interpreters import ad, batching, mlir

from . import _cuda, _fused, _native
from ._batching import is_forced
from ._interface import require_interface
from ._partitioned import call_on_batch

Kernel: TypeAlias = Callable[[Array, Array, int], list[Array]]
"""Takes one hypergraph to its entropy, and perhaps its gradient."""

_BYTES_PER_ENTRY = 24  # of the JAX kernel's n × n matrices


def quickest(kernel: Kernel, edges: Array, weights: Array, n: int, *, with_gradient: bool) -> list[Array]:
    """What ``kernel`` gives for valid int32 ``(m, k)`` edges, by a handler where one can run.

    ``with_gradient`` says whether it gives the gradient too.
    """
    # The third operand only lends the entropy its type, which under shard_map says along which axes it varies.
    return list(_entropy_p.bind(edges, weights, weights[0], kernel=kernel, n=n, with_gradient=with_gradient))


@cache
def handler_is_usable() -> bool:
    """Register the native handlers. If the kernels are there but XLA cannot call them, warn once."""
    if _native.LOAD_ERROR:
        return False
    try:
        require_interface(getattr(_native.cpu, "xla_version", None))
        for name in ("entropy", "product"):
            jax.ffi.register_ffi_target(f"hyperjax_{name}", getattr(_native.cpu, f"xla_{name}"), platform="cpu")
    except (OSError, RuntimeError) as failure:  # XLA itself refuses a handler that is too old
        message = f"traced code uses plain JAX, which is slower, and not hyperjax's native handler: {failure}"
        warnings.warn(message, RuntimeWarning, stacklevel=2)
        return False
    jax.ffi.register_ffi_target_as_batch_partitionable("hyperjax_entropy")
    return True


def call_native(name: str, results: Any, *operands: Array, **attributes: Any) -> Any:
    """Call a handler, once ``handler_is_usable`` has said that there are any."""
    return jax.ffi.ffi_call(f"hyperjax_{name}", results)(*operands, **_native_settings(), **attributes)


def _native_settings() -> dict[str, Any]:
    return {"instructions": _native.instruction_set(), "threads": np.int64(_native.thread_count())}


def _in_jax(edges: Array, weights: Array, like: Array, *, kernel: Kernel, n: int, with_gradient: bool) -> list[Array]:
    if like.ndim:
        return jax.vmap(partial(_in_jax, kernel=kernel, n=n, with_gradient=with_gradient))(edges, weights, like)
    return kernel(edges, weights, n)


def _in_native(edges: Array, weights: Array, like: Array, *, with_gradient: bool, **_: Any) -> list[Array]:
    gradient_shape = weights.shape if with_gradient else (*like.shape, 0)
    results = [jax.ShapeDtypeStruct(shape, like.dtype) for shape in (like.shape, gradient_shape)]
    settings = _native_settings() | {"max_bytes": np.float64(_native.usable_memory() / 2)}
    entropies, gradients = call_on_batch("hyperjax_entropy", results, edges, weights, batch_axes=like.ndim, **settings)
    return [entropies, gradients] if with_gradient else [entropies]


def _in_fused(edges: Array, weights: Array, like: Array, *, with_gradient: bool, **parameters: Any) -> list[Array]:
    """By the fused CUDA kernel. If that declines any hypergraph, plain JAX solves them all."""
    solved = _fused.solve_padded(edges, weights, with_gradient=with_gradient)
    results = [solved.entropies, solved.derivatives] if with_gradient else [solved.entropies]
    is_solved = (solved.facts[..., 0] == _cuda.Status.SOLVED).all()
    return lax.cond(
        is_solved, lambda: results, partial(_in_jax, edges, weights, like, with_gradient=with_gradient, **parameters)
    )


def _takes_fused(platform: str, n: int, shape: tuple[int, ...]) -> bool:
    if n > _cuda.MAX_VERTICES or shape[-1] > _cuda.MAX_ROWS or not 0 < np.prod(shape) < 2**31:
        return False
    try:
        devices = jax.local_devices(backend=platform)
    except RuntimeError:  # the program is lowered for a device that is not here
        return False
    return all(_fused.route_of(device).is_fused for device in devices)


def _route_for(platform: str, n: int, weights_shape: tuple[int, ...]) -> Callable[..., list[Array]]:
    is_accelerator = platform != "cpu" or is_forced()
    if not is_accelerator and handler_is_usable():
        return _in_native
    if is_accelerator and _takes_fused(platform, n, weights_shape):
        return _in_fused
    dense_bytes = _BYTES_PER_ENTRY * n * n
    if platform == "cpu" and dense_bytes > _native.usable_memory() / 2:
        raise ValueError(
            f"without the native kernels, {n:,} vertices need {dense_bytes / 2**30:,.1f} GiB of dense "
            "matrices, which is over half of this machine's memory; install hyperjax with a C++ compiler"
        )
    return _in_jax


def _lower(platform: str | None, ctx: Any, *operands: Any, n: int, **parameters: Any) -> Any:
    """The lowering rule. ``platform`` is None for one that has no handler."""
    lowering_parameters = getattr(ctx.module_context, "lowering_parameters", None)
    is_exported = getattr(lowering_parameters, "for_export", True)  # if JAX stops saying, plain JAX is always right
    route: Callable[..., list[Array]] = _in_jax
    if platform is not None and not is_exported:
        route = _route_for(platform, n, weights_shape=ctx.avals_in[1].shape)
    # A route sees plain arrays, with no mesh in their types. XLA splits it along the batch, as it does under plain jit.
    plain = ctx.replace(avals_in=[ShapedArray(aval.shape, aval.dtype) for aval in ctx.avals_in])
    with jax.sharding.use_abstract_mesh(jax.sharding.AbstractMesh((), ())):
        return mlir.lower_fun(route, multiple_results=True)(plain, *operands, n=n, **parameters)


def _batch(operands: Any, axes: Any, **parameters: Any) -> tuple[list[Array], list[int]]:
    """The rule for ``vmap``: the primitive takes leading batch axes itself, so every operand gets one."""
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
_entropy_p.def_abstract_eval(
    lambda edges, weights, like, with_gradient, **_: [like, weights] if with_gradient else [like]
)
mlir.register_lowering(_entropy_p, partial(_lower, None))
for _platform in ("cpu", "cuda"):
    mlir.register_lowering(_entropy_p, partial(_lower, _platform), platform=_platform)
batching.primitive_batchers[_entropy_p] = _batch
ad.primitive_jvps[_entropy_p] = _refuse_derivative
