"""Reach the native fused kernel from traced code, through XLA's foreign function interface.

The choice is made when a program is lowered, since only then is it known where it will run, and whether it is being
exported. An exported program may be loaded where this handler is not, so it gets the JAX kernel.
"""

from collections.abc import Callable
from functools import cache, partial
from typing import Any

import jax
import jax.numpy as jnp
import numpy as np
from jax import Array
from jax.extend.core import Primitive
from jax.interpreters import batching, mlir

from . import _native
from ._batching import is_forced
from ._interface import interface_version
from ._limits import MAX_BLOCK

Kernel = Callable[[Array, Array, int], Array]


def native_or(kernel: Kernel, edges: Array, weights: Array, n: int) -> Array:
    """The entropy of valid int32 ``(m, k)`` edges: by the native kernel where it can run, and else by ``kernel``."""
    if n > MAX_BLOCK or is_forced() or not handler_is_usable():
        return kernel(edges, weights, n)
    # The third operand only lends the result its type, which under shard_map says along which axes it varies.
    return _entropy_p.bind(edges, weights, weights[0], kernel=kernel, n=n)


@cache
def handler_is_usable() -> bool:
    """Register the handlers, if they were built for the version of the interface that this jaxlib's header states."""
    if _native.LOAD_ERROR or getattr(_native.cpu, "xla_version", None) != interface_version():
        return False
    for name in ("entropy", "product"):
        jax.ffi.register_ffi_target(f"hyperjax_{name}", getattr(_native.cpu, f"xla_{name}"), platform="cpu")
    return True


def _in_jax(edges: Array, weights: Array, like: Array, *, kernel: Kernel, n: int) -> Array:
    if like.ndim:
        return jax.vmap(partial(_in_jax, kernel=kernel, n=n))(edges, weights, like)
    return kernel(edges, weights, n)


def call_native(name: str, shape: tuple[int, ...], dtype: Any, *operands: Array) -> Array:
    """Call a handler, once ``handler_is_usable`` has said that there are any."""
    call: Any = jax.ffi.ffi_call(f"hyperjax_{name}", jax.ShapeDtypeStruct(shape, dtype))
    return call(*operands, instructions=_native.instruction_set(), threads=np.int64(_native.thread_count()))


def _in_native(edges: Array, weights: Array, like: Array, **_: Any) -> Array:
    return call_native("entropy", like.shape, like.dtype, edges, weights)


def _lower_for_cpu(ctx: Any, *operands: Any, **parameters: Any) -> Any:
    exported = getattr(getattr(ctx.module_context, "lowering_parameters", None), "for_export", True)
    return mlir.lower_fun(_in_jax if exported else _in_native, multiple_results=False)(ctx, *operands, **parameters)


def _batch(operands: Any, axes: Any, **parameters: Any) -> tuple[Array, int]:
    size = next(operand.shape[axis] for operand, axis in zip(operands, axes, strict=True) if axis is not None)
    leading = [
        jnp.broadcast_to(operand, (size, *operand.shape)) if axis is None else jnp.moveaxis(operand, axis, 0)
        for operand, axis in zip(operands, axes, strict=True)
    ]
    return _entropy_p.bind(*leading, **parameters), 0


_entropy_p = Primitive("hyperjax_entropy")
_entropy_p.def_impl(_in_jax)
_entropy_p.def_abstract_eval(lambda edges, weights, like, **_: like)
mlir.register_lowering(_entropy_p, mlir.lower_fun(_in_jax, multiple_results=False))
mlir.register_lowering(_entropy_p, _lower_for_cpu, platform="cpu")
batching.primitive_batchers[_entropy_p] = _batch
