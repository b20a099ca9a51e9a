"""Spectral sums and eigenvalues of a batch of blocks, from their tridiagonal forms.

Every kernel takes ``matrices`` ``(batch, n, n)``, of which it reads the upper triangles, and ``sides``
``(batch, n)``. A matrix is positive semidefinite, has a largest diagonal entry of 1, and may be padded
with zero rows and columns. A Gram matrix has eigenvalues γ², none below its least positive side.
"""

import math
from typing import Any

import jax.numpy as jnp
from jax import Array, lax

from ._batching import batched

_NODES = 48  # quadrature nodes in one pass; enough for a condition number of about 10^4
_MARGIN = 3.0  # in ln t, between the spectrum and the point where the nodes begin to spread out
_TAIL = 4.0  # grid length of each tail, over which ln t runs a further 18.8
_LAPLACIAN_TAIL = 5.25  # a Laplacian's integrand falls as 1/t, not t^-1.5, so ln t runs 32.9


def gram_sums(matrices: Array, sides: Array) -> Array:
    """``(batch, 2)``: Σ γ and Σ γ ln γ, without eigenvalues."""
    diagonal, squares = _reduce(matrices)
    least = jnp.min(jnp.where(sides > 0, sides, 1), axis=1)
    plain, logged = _integrals(diagonal, squares, least, 0.5, _TAIL)
    roots = jnp.sqrt(diagonal)
    z = roots.sum(axis=0) - plain / math.pi
    t = x_log_x(roots).sum(axis=0) - logged / (2 * math.pi)
    return jnp.stack([z, t], axis=1)


def laplacian_sums(matrices: Array, sides: Array) -> Array:
    """``(batch, 2)``: Σ λ and Σ λ ln λ, without eigenvalues. ``sides`` is not used."""
    diagonal, squares = _reduce(matrices)
    # Smaller eigenvalues fall among the sparse nodes of the tail, and weigh too little for that to show.
    least = jnp.full(len(matrices), jnp.finfo(matrices.dtype).eps ** 0.6, matrices.dtype)
    plain, _ = _integrals(diagonal, squares, least, 1.0, _LAPLACIAN_TAIL)
    return jnp.stack([diagonal.sum(axis=0), x_log_x(diagonal).sum(axis=0) + plain], axis=1)


def gram_spectrum(matrices: Array, sides: Array) -> Array:
    """``(batch, n)``: γ, descending."""
    return jnp.sqrt(laplacian_spectrum(matrices, sides))


def laplacian_spectrum(matrices: Array, sides: Array) -> Array:
    """``(batch, n)``: eigenvalues, descending, by bisection on Sturm counts. ``sides`` is not used."""
    diagonal, squares = _reduce(matrices)
    batch, n, _ = matrices.shape
    info = jnp.finfo(matrices.dtype)
    below = jnp.arange(n - 1, -1, -1, dtype=matrices.dtype)  # eigenvalues below the one that a lane seeks

    def halve(_: Array, interval: tuple[Array, Array]) -> tuple[Array, Array]:
        low, high = interval
        shift = jnp.sqrt(low) * jnp.sqrt(high)  # the geometric mean finds small values to full precision

        def step(state: Any, row: Any) -> tuple[Any, Any]:
            pivot = row[0][:, None] - shift - row[1][:, None] / state[0]
            pivot = jnp.where(pivot == 0, info.eps * shift, pivot)
            return (pivot, state[1] + (state[0] < 0).astype(pivot.dtype)), None

        (pivot, count), _ = lax.scan(step, (jnp.ones_like(low), jnp.zeros_like(low)), (diagonal, squares))
        too_high = count + (pivot < 0).astype(pivot.dtype) > below[None]
        return jnp.where(too_high, low, shift), jnp.where(too_high, shift, high)

    high = jnp.broadcast_to(_upper_bound(diagonal, squares)[:, None], (batch, n))
    low, high = lax.fori_loop(0, info.nmant + 8, halve, (high * info.eps**2, high))
    return (low + high) / 2


def x_log_x(x: Array) -> Array:
    """``x ln x``, and 0 at 0."""
    return x * jnp.log(jnp.where(x > 0, x, 1))


def _reduce(matrices: Array) -> tuple[Array, Array]:
    """``(n, batch)`` each: the diagonal, and the squared entry that ties a row to the one before."""
    # The transpose of a row-major upper triangle is the column-major lower one that LAPACK wants.
    diagonal, off_diagonal = batched(lambda matrix: lax.linalg.tridiagonal(matrix.T)[1:3])(matrices)
    return jnp.maximum(diagonal, 0).T, jnp.pad(off_diagonal * off_diagonal, ((0, 0), (1, 0))).T


def _upper_bound(diagonal: Array, squares: Array) -> Array:
    return jnp.maximum(diagonal.max(axis=0) + 2 * jnp.sqrt(squares.max(axis=0)), 1)


def _integrals(diagonal: Array, squares: Array, least: Array, power: float, tail: float) -> tuple[Array, Array]:
    """``∫ t^power X dt`` and ``∫ t^power ln t X dt``, by the trapezoid rule on a grid s.

    ln t follows s across the spectrum and grows exponentially beyond it, which shortens the tails threefold.
    """
    dtype = diagonal.dtype
    eps = float(jnp.finfo(dtype).eps)
    max_step = 2 * math.pi**2 / (3 - math.log(eps))  # the rule's error is about 20 exp(-2π² / step)
    left = jnp.log(least)[:, None] - _MARGIN
    right = jnp.log(_upper_bound(diagonal, squares))[:, None] + _MARGIN
    length = right - left + 2 * tail
    passes = jnp.ceil(length.max() / (max_step * _NODES))
    step = length / (passes * _NODES)

    def add_pass(index: Array, totals: tuple[Array, Array]) -> tuple[Array, Array]:
        s = left - tail + step * (index.astype(dtype) * _NODES + jnp.arange(_NODES, dtype=dtype)[None] + 0.5)
        rise, fall = jnp.exp((s - right) / 2), jnp.exp((left - s) / 2)
        u = s + 2 * (rise - fall)
        terms = _trace_gap(diagonal, squares, jnp.exp(u)) * jnp.exp((power + 1) * u) * (1 + rise + fall) * step
        return totals[0] + terms.sum(axis=1), totals[1] + (terms * u).sum(axis=1)

    return lax.fori_loop(0, passes.astype(jnp.int32), add_pass, (jnp.zeros_like(least), jnp.zeros_like(least)))


def _trace_gap(diagonal: Array, squares: Array, t: Array) -> Array:
    """``X(t) = tr (T + t)^-1 - tr (diag T + t)^-1``, from the derivative of the LDL recurrence.

    The two traces are never formed: X is a sum of positive terms, so it stays accurate where it is tiny.
    """

    def step(state: Any, row: Any) -> tuple[Any, Any]:
        inverse_pivot, slope, gap = state
        shifted, pull = row[0][:, None] + t, row[1][:, None] * inverse_pivot
        inverse_pivot = 1 / jnp.maximum(shifted - pull, t)
        gap += pull * inverse_pivot * (slope + 1 / shifted)
        return (inverse_pivot, (1 + pull * slope) * inverse_pivot, gap), None

    zeros = jnp.zeros_like(t)
    (_, _, gap), _ = lax.scan(step, (zeros, zeros, zeros), (diagonal, squares))
    # Rounding can leave a zero eigenvalue slightly negative; the true X is below n / t.
    return jnp.where(gap < len(diagonal) / t, gap, len(diagonal) / t)
