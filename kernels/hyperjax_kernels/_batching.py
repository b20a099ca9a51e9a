"""Choose, when a program is lowered, the operations that its platform really batches.

For CUDA, jax/_src/lax/linalg.py lowers ``cholesky`` and ``eigh`` to the potrf and syevd handlers of
jaxlib/gpu/solver_kernels_ffi.cc, which have the batched cuSOLVER routines behind them. Its handlers for ``tridiagonal``
and the SVD call cuSOLVER once for each matrix, from the host. So an accelerator gets neither of those for a batch.
"""

import functools
import os
from collections.abc import Callable
from typing import Any

import jax
import jax.numpy as jnp
from jax import Array, lax


def is_forced() -> bool:
    """Whether a CPU is to run the accelerators' kernels. It is read when a kernel is traced."""
    return os.environ.get("HYPERJAX_FORCE_ACCELERATOR", "") not in ("", "0")


def by_platform(*arrays: Array, cpu: Callable[..., Any], accelerator: Callable[..., Any]) -> Any:
    """Apply one of two functions with the same results."""
    if is_forced():
        return accelerator(*arrays)
    return lax.platform_dependent(*arrays, cpu=cpu, default=accelerator)


def batched(function: Callable[..., Any], on_accelerator: Callable[..., Any] | None = None) -> Callable[..., Any]:
    """Map ``function`` over the leading axis of its arguments: in a loop on a CPU, at once elsewhere.

    JAX 0.10 spreads a batched LAPACK call over its thread pool and waits for it from a thread of that pool,
    so concurrent calls can deadlock. A loop cannot, keeps each matrix in cache, and is as fast.
    """

    accelerator_function = on_accelerator or function

    def in_a_loop(*arrays: Array) -> Any:
        chosen = accelerator_function if is_forced() else function
        return lax.map(lambda arguments: chosen(*arguments), arrays)

    @functools.wraps(function)
    def apply(*arrays: Array) -> Any:
        if len(arrays[0]) == 1:  # no loop to compile, and no copy of a huge matrix
            results = function(*(array[0] for array in arrays))
            return jax.tree.map(lambda result: result[None], results)
        return lax.platform_dependent(*arrays, cpu=in_a_loop, default=jax.vmap(accelerator_function))

    return apply


def left_singular(matrix: Array, *, vectors: bool = False) -> tuple[Array, Array | None]:
    """The descending singular values of a square matrix, and if asked its left singular vectors."""

    def by_svd(matrix: Array) -> tuple[Array, Array | None]:
        if not vectors:
            return jnp.linalg.svdvals(matrix), None
        basis, values, _ = jnp.linalg.svd(matrix)
        return values, basis

    def by_eigh(matrix: Array) -> tuple[Array, Array | None]:
        """[[0, M], [Mᵀ, 0]] has the eigenvalues ±σ, so nothing is squared."""
        n = len(matrix)
        zeros = jnp.zeros_like(matrix)
        eigenvalues, basis = jnp.linalg.eigh(jnp.block([[zeros, matrix], [matrix.T, zeros]]))
        upper_half = slice(None, n - 1, -1)  # descending
        values = jnp.maximum(eigenvalues[upper_half], 0)
        if not vectors:
            return values, None
        return values, basis[:n, upper_half] * 2**0.5  # an eigenvector is (left vector, right vector) / √2

    return by_platform(matrix, cpu=by_svd, accelerator=by_eigh)
