"""Call a handler on a batch, so that XLA may give each device its own part.

XLA gathers the operands of a plain ``ffi_call`` onto every device, since it knows nothing of the handler. This call
says which axes are the batch, as JAX does for its own linear algebra.
"""

from collections.abc import Iterator, Sequence
from itertools import count
from typing import Any

import jax
from jax import Array
from jax.core import ShapedArray
from jax.extend.core import Primitive
from jax.extend.mlir import ir
from jax.interpreters import mlir


def call_on_batch(
    target: str, results: Sequence[jax.ShapeDtypeStruct], *operands: Array, batch_axes: int, **attributes: Any
) -> list[Array]:
    """As ``jax.ffi.ffi_call``, for use inside a lowering rule.

    Every operand and result starts with the same ``batch_axes`` axes. The target must have been registered as batch
    partitionable.
    """
    types = tuple(ShapedArray(result.shape, result.dtype) for result in results)
    hashable_attributes = tuple(attributes.items())
    return _call_p.bind(*operands, target=target, types=types, batch_axes=batch_axes, attributes=hashable_attributes)


def _factor_names() -> Iterator[str]:
    """Shardy's names for axes, in the order that it requires."""
    yield from "ijklmnopqrstuvwxyz"
    yield from (f"z_{index}" for index in count(1))


def _sharding_rule(operands: Sequence[Any], results: Sequence[Any], batch_axes: int) -> str:
    """In Shardy's notation: the arrays share their batch axes, and no other axis may be split."""
    names = _factor_names()
    batch = {next(names): size for size in operands[0].shape[:batch_axes]}
    whole: dict[str, int] = {}

    def axes_of(array: Any) -> str:
        trailing = {next(names): size for size in array.shape[batch_axes:]}
        whole.update(trailing)
        return f"[{', '.join(batch | trailing)}]"

    inputs = ", ".join(map(axes_of, operands))
    outputs = ", ".join(map(axes_of, results))
    sizes = ", ".join(f"{name}={size}" for name, size in (batch | whole).items())
    return f"#sdy.op_sharding_rule<({inputs})->({outputs}) {{{sizes}}} need_replication={{{', '.join(whole)}}}, custom>"


def _lower(ctx: Any, *operands: Any, target: str, batch_axes: int, attributes: Any, **_: Any) -> Any:
    marks: dict[str, ir.Attribute] = {}
    if batch_axes:
        marks["mhlo.frontend_attributes"] = ir.DictAttr.get({"num_batch_dims": ir.StringAttr.get(str(batch_axes))})
        marks["sdy.sharding_rule"] = ir.Attribute.parse(_sharding_rule(ctx.avals_in, ctx.avals_out, batch_axes))
    return jax.ffi.ffi_lowering(target, extra_attributes=marks)(ctx, *operands, **dict(attributes))


_call_p = Primitive("hyperjax_call_on_batch")
_call_p.multiple_results = True
_call_p.def_abstract_eval(lambda *operands, types, **_: types)
mlir.register_lowering(_call_p, _lower)
