"""Cholesky factorisations of a batch of dense blocks at given shifts, for blocks too large for the fused kernel.

For a block A with the diagonal Δ, both functions are about F(t) = ln det(A + t) - ln det(Δ + t). On a GPU the
factorisations of one call are one batched cuSOLVER call, the solves are batched cuBLAS calls, and nothing waits for
the host.

A smaller block is padded with zeros, which add nothing to either result. A spare shift is any positive number with
the weight 0. Where A + t is not positive definite, the results are NaN.
"""

from collections.abc import Callable
from functools import partial
from typing import Any

import jax
import jax.numpy as jnp
from jax import Array, lax
from jax.scipy.linalg import cho_solve

from ._batching import batched

_MATRICES_FOR_VALUES = 1  # held at once for each block and shift, by XLA's count for an A100
_MATRICES_FOR_GRADIENTS = 3


@partial(jax.jit, static_argnames="shifts_at_once")
def log_determinants(blocks: Array, shifts: Array, *, shifts_at_once: int | None = None) -> Array:
    """``(B, S)``: F(t) of each block at each of its shifts.

    Args:
        blocks: ``(B, n, n)``, symmetric and positive semidefinite.
        shifts: ``(B, S)``, positive.
        shifts_at_once: A divisor of S, which bounds the memory; by default S.
    """

    def step(carry: None, group: Array) -> tuple[None, Array]:
        return carry, _at_each_shift(_log_determinant, blocks, group)

    _, determinants = lax.scan(step, None, _in_groups(blocks, shifts, shifts_at_once))
    return determinants.swapaxes(0, 1).reshape(shifts.shape)


@partial(jax.jit, static_argnames="shifts_at_once")
def log_determinants_and_inverses(
    blocks: Array, shifts: Array, weights: Array, *, shifts_at_once: int | None = None
) -> tuple[Array, Array]:
    """F(t), and the gradient in the blocks of Σ weight F(t), which is Σ weight ((A + t)⁻¹ - (Δ + t)⁻¹).

    Args:
        blocks: ``(B, n, n)``, symmetric and positive semidefinite.
        shifts: ``(B, S)``, positive.
        weights: ``(B, S)``.
        shifts_at_once: A divisor of S, which bounds the memory; by default S.

    Returns:
        ``(B, S)`` and ``(B, n, n)``.
    """
    if weights.shape != shifts.shape:
        raise ValueError(f"weights must have the shape of the shifts, {shifts.shape}, not {weights.shape}")

    def step(total: Array, group: tuple[Array, Array]) -> tuple[Array, Array]:
        group_shifts, group_weights = group
        values, inverses = _at_each_shift(_log_determinant_and_inverse, blocks, group_shifts)
        return total + (group_weights[:, :, None, None] * inverses).sum(axis=1), values

    groups = _in_groups(blocks, shifts, shifts_at_once), _in_groups(blocks, weights, shifts_at_once)
    total, determinants = lax.scan(step, jnp.zeros_like(blocks), groups)
    return determinants.swapaxes(0, 1).reshape(shifts.shape), total


def bytes_needed(blocks: int, n: int, shifts_at_once: int, *, with_inverses: bool) -> int:
    """About the device's memory for one call in float64, its arguments and results included."""
    for_each_shift = _MATRICES_FOR_GRADIENTS if with_inverses else _MATRICES_FOR_VALUES
    return 8 * blocks * n * n * (for_each_shift * shifts_at_once + 3)


def _in_groups(blocks: Array, values: Array, size: int | None) -> Array:
    """``(B, S)`` as ``(S / size, B, size)``, in the precision of the blocks."""
    n = blocks.shape[-1]
    if blocks.shape[1:] != (n, n) or values.shape[:-1] != blocks.shape[:1] or not values.size:
        raise ValueError(f"blocks must be (B, n, n) and shifts (B, S), not {blocks.shape} and {values.shape}")
    count = values.shape[1]
    if size is None:
        size = count
    if size < 1 or count % size:
        raise ValueError(f"shifts_at_once must divide the {count} shifts, but is {size}; add shifts of weight 0")
    return values.astype(blocks.dtype).reshape(len(blocks), -1, size).swapaxes(0, 1)


def _at_each_shift(function: Callable[[Array, Array], Any], blocks: Array, shifts: Array) -> Any:
    """Apply a function to all pairs of a block and one of its shifts, as one batch."""
    results = batched(function)(blocks.repeat(shifts.shape[1], axis=0), shifts.ravel())
    return jax.tree.map(lambda result: result.reshape(*shifts.shape, *result.shape[1:]), results)


def _factorised(block: Array, shift: Array) -> tuple[Array, Array, Array]:
    """With A + t scaled to I + C: the scales, C, and the factor. The scaling makes graded weights harmless."""
    identity = jnp.eye(len(block), dtype=block.dtype)
    scales = lax.rsqrt(jnp.diagonal(block) + shift)
    couplings = jnp.where(identity > 0, 0, block * scales[:, None] * scales[None, :])
    return scales, couplings, lax.linalg.cholesky(identity + couplings, symmetrize_input=False)


def _log_determinant_of_factor(factor: Array) -> Array:
    """ln det(I + C). A pivot near 1 comes from the rest of its row, so a tiny F(t) keeps its relative accuracy."""
    lost = (jnp.tril(factor, -1) ** 2).sum(axis=1)  # each row of the factor has the norm 1, so a pivot is 1 - lost
    is_near_one = 2 * lost < 1
    return jnp.where(is_near_one, jnp.log1p(-lost), 2 * jnp.log(jnp.diagonal(factor))).sum()


def _log_determinant(block: Array, shift: Array) -> Array:
    _, _, factor = _factorised(block, shift)
    return _log_determinant_of_factor(factor)


def _log_determinant_and_inverse(block: Array, shift: Array) -> tuple[Array, Array]:
    scales, couplings, factor = _factorised(block, shift)
    gap = -cho_solve((factor, True), couplings)  # (I + C)⁻¹ - I, with no subtraction
    return _log_determinant_of_factor(factor), gap * scales[:, None] * scales[None, :]
