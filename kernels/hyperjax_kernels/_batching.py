"""Batch a function of one matrix in the way that suits the platform."""

import functools
from collections.abc import Callable
from typing import Any

import jax
from jax import Array, lax


def batched(function: Callable[..., Any]) -> Callable[..., Any]:
    """Map ``function`` over the leading axis of its arguments: in a loop on a CPU, at once elsewhere.

    JAX 0.10 spreads a batched LAPACK call over its thread pool and waits for it from a thread of that pool,
    so concurrent calls can deadlock. A loop cannot, keeps each matrix in cache, and is as fast.
    """

    @functools.wraps(function)
    def apply(*arrays: Array) -> Any:
        if len(arrays[0]) == 1:  # no loop to compile, and no copy of a huge matrix
            return jax.tree.map(lambda result: result[None], function(*(array[0] for array in arrays)))
        return lax.platform_dependent(
            *arrays, cpu=lambda *all_: lax.map(lambda one: function(*one), all_), default=jax.vmap(function)
        )

    return apply
