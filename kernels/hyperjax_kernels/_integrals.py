"""Spectral sums of tridiagonal matrices, by quadrature of their resolvent traces and without eigenvalues.

For a matrix A, let ``X(t) = tr (A + t)^-1 - tr (diag A + t)^-1``. Over t > 0, the sums differ from the diagonal's by:

    Gram matrix, γ = √λ:   Σ γ by -(1 / π) ∫ √t X dt,   and Σ γ ln γ by -(1 / 2π) ∫ √t ln t X dt
    Laplacian:             Σ λ by 0,                    and Σ λ ln λ by ∫ t X dt

The kernels take what ``_tridiagonal.packed_forms`` gives. Its shape hardly depends on the number and the size of
the matrices, so one compiled kernel serves nearly every tile. A result has a row for each matrix, then padding.
"""

import math
from collections.abc import Callable
from typing import Any, NamedTuple

import jax.numpy as jnp
from jax import Array, lax

from ._lapack import LEAST_WIDTH
from ._sums import x_log_x
from ._tridiagonal import upper_bound

_NODES = 48  # quadrature nodes in one pass; enough for a condition number of about 10^4
_UNROLL = 8  # rows for each trip of a loop, between which its state stays in registers
_MARGIN = 3.0  # in ln t, between the spectrum and the point where the nodes begin to spread out
_TAIL = 4.0  # grid length of each tail, over which ln t runs a further 18.8
_LAPLACIAN_TAIL = 5.25  # a Laplacian's integrand falls as 1/t, not t^-1.5, so ln t runs 32.9


class _Lanes(NamedTuple):
    """The matrices that lie side by side in ``rows[first : first + n]``."""

    rows: Array
    first: Array | int
    n: Array | int
    passes: int | None = None  # of the quadrature, if they are known before the data are

    def fold(self, step: Callable[..., Any], start: Any) -> Any:
        """Apply ``step(state, diagonal, square, side)`` to each row in turn."""
        unroll = _UNROLL if isinstance(self.n, int) else None

        def step_at(index: Array, state: Any) -> Any:
            return step(state, *self.rows[index])

        return lax.fori_loop(self.first, self.first + self.n, step_at, start, unroll=unroll)


def gram_sums(rows: Array, counts: Array) -> Array:
    """Σ γ and Σ γ ln γ."""
    return _each_group(_gram_sums, rows, counts)


def laplacian_sums(rows: Array, counts: Array) -> Array:
    """Σ λ and Σ λ ln λ."""
    return _each_group(_laplacian_sums, rows, counts)


def lane_sums(forms: Array, *, graph: bool) -> Array:
    """``(lanes, 2)``: either of those, for one group ``(n, 3, lanes)`` in which no matrix is graded.

    Each loop's length is then known when it is compiled, so a GPU runs it with no word from the host.
    """
    passes = 2 if forms.dtype == jnp.float64 else 1
    sums_of = _laplacian_sums if graph else _gram_sums
    return sums_of(_Lanes(forms, first=0, n=len(forms), passes=passes))


def _gram_sums(group: _Lanes) -> Array:
    least, top, z, t = _survey(group, jnp.sqrt)
    integral, log_integral = _integrals(group, least, top, power=0.5, tail=_TAIL)
    return jnp.stack([z - integral / math.pi, t - log_integral / (2 * math.pi)], axis=1)


def _laplacian_sums(group: _Lanes) -> Array:
    _, top, z, t = _survey(group, jnp.asarray)
    # Smaller eigenvalues fall among the sparse nodes of the tail, and weigh too little for that to show.
    least = jnp.full_like(top, jnp.finfo(top.dtype).eps ** 0.6)
    integral, _ = _integrals(group, least, top, power=1.0, tail=_LAPLACIAN_TAIL)
    return jnp.stack([z, t + integral], axis=1)


def _each_group(sums: Callable[[_Lanes], Array], rows: Array, counts: Array) -> Array:
    groups, n = counts[0]
    zeros = jnp.zeros((len(rows) // LEAST_WIDTH, rows.shape[2], 2), rows.dtype)

    def add_group(index: Array, results: Array) -> Array:
        return results.at[index].set(sums(_Lanes(rows, first=index * n, n=n)))

    return lax.fori_loop(0, groups, add_group, zeros).reshape(-1, 2)


def _survey(group: _Lanes, value_of: Callable[[Array], Array]) -> tuple[Array, Array, Array, Array]:
    """The least positive side, an upper bound on the eigenvalues, and the two sums for the diagonal alone."""

    def step(state: Array, diagonal: Array, square: Array, side: Array) -> Array:
        """The state is one array: three running maxima, and then two running sums."""
        value = value_of(diagonal)
        negated_side = jnp.where(side > 0, -side, -1)
        maxima = jnp.maximum(state[:3], jnp.stack([diagonal, square, negated_side]))
        sums = state[3:] + jnp.stack([value, x_log_x(value)])
        return jnp.concatenate([maxima, sums])

    start = jnp.zeros((5, group.rows.shape[2]), group.rows.dtype).at[2].set(-1)
    max_diagonal, max_square, max_negated_side, z, t = group.fold(step, start)
    return -max_negated_side, upper_bound(max_diagonal, max_square), z, t


def _integrals(group: _Lanes, least: Array, top: Array, power: float, tail: float) -> tuple[Array, Array]:
    """``∫ t^power X dt`` and ``∫ t^power ln t X dt``, by the trapezoid rule on a grid s.

    ln t follows s across the spectrum and grows exponentially beyond it, which shortens the tails threefold.
    """
    dtype = least.dtype
    eps = float(jnp.finfo(dtype).eps)
    max_step = 2 * math.pi**2 / (3 - math.log(eps))  # the rule's error is about 20 exp(-2π² / step)
    left = jnp.log(least)[:, None] - _MARGIN
    right = jnp.log(top)[:, None] + _MARGIN
    length = right - left + 2 * tail
    passes = group.passes or jnp.ceil(length.max() / (max_step * _NODES)).astype(jnp.int32)
    step = length / (passes * _NODES)

    def add_pass(index: Array, totals: tuple[Array, Array]) -> tuple[Array, Array]:
        nodes = index.astype(dtype) * _NODES + jnp.arange(_NODES, dtype=dtype)[None]
        s = left - tail + step * (nodes + 0.5)
        rise = jnp.exp((s - right) / 2)
        fall = jnp.exp((left - s) / 2)
        log_t = s + 2 * (rise - fall)
        # dt = t d ln t, and d ln t = (1 + rise + fall) ds.
        terms = _trace_gap(group, jnp.exp(log_t)) * jnp.exp((power + 1) * log_t) * (1 + rise + fall) * step
        integral, log_integral = totals
        return integral + terms.sum(axis=1), log_integral + (terms * log_t).sum(axis=1)

    return lax.fori_loop(0, passes, add_pass, (jnp.zeros_like(least), jnp.zeros_like(least)))


def _trace_gap(group: _Lanes, t: Array) -> Array:
    """``X(t) = tr (T + t)^-1 - tr (diag T + t)^-1``, from the derivative of the LDL recurrence.

    The two traces are never formed: X is a sum of positive terms, so it stays accurate where it is tiny.
    """

    def step(state: Any, diagonal: Array, square: Array, _: Array) -> Any:
        inverse_pivot, log_derivative, gap = state  # log_derivative is d ln(pivot) / dt; its sum is the first trace
        shifted = diagonal[:, None] + t
        update = square[:, None] * inverse_pivot  # what the row before takes from this pivot
        inverse_pivot = 1 / jnp.maximum(shifted - update, t)
        gap += update * inverse_pivot * (log_derivative + 1 / shifted)
        log_derivative = (1 + update * log_derivative) * inverse_pivot
        return inverse_pivot, log_derivative, gap

    zeros = jnp.zeros_like(t)
    _, _, gap = group.fold(step, (zeros, zeros, zeros))
    limit = jnp.asarray(group.n, t.dtype) / t
    # Rounding can leave a zero eigenvalue slightly negative; the true X is below n / t.
    return jnp.where(gap < limit, gap, limit)
