"""Spectral sums of tridiagonal matrices, by quadrature of their resolvent traces and without eigenvalues.

The kernels take what ``_tridiagonal.packed_forms`` gives. Its shape hardly depends on the number and the size of
the matrices, so one compiled kernel serves nearly every tile. A result has a row for each matrix, then padding.
"""

import math
from collections.abc import Callable
from typing import Any, NamedTuple

import jax.numpy as jnp
from jax import Array, lax

from ._lapack import LEAST_WIDTH
from ._tridiagonal import upper_bound, x_log_x

_NODES = 48  # quadrature nodes in one pass; enough for a condition number of about 10^4
_UNROLL = 8  # rows for each trip of a loop, between which its state stays in registers
_MARGIN = 3.0  # in ln t, between the spectrum and the point where the nodes begin to spread out
_TAIL = 4.0  # grid length of each tail, over which ln t runs a further 18.8
_LAPLACIAN_TAIL = 5.25  # a Laplacian's integrand falls as 1/t, not t^-1.5, so ln t runs 32.9


class _Group(NamedTuple):
    """The matrices that lie side by side in ``rows[first : first + n]``."""

    rows: Array
    first: Array | int
    n: Array | int
    passes: int | None = None  # of the quadrature, if they are known before the data are

    def fold(self, step: Callable[..., Any], start: Any) -> Any:
        """Apply ``step(state, diagonal, square, side)`` to each row in turn."""
        unroll = _UNROLL if isinstance(self.n, int) else None
        return lax.fori_loop(
            self.first, self.first + self.n, lambda i, state: step(state, *self.rows[i]), start, unroll=unroll
        )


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
    return (_laplacian_sums if graph else _gram_sums)(_Group(forms, 0, len(forms), passes))


def _gram_sums(group: _Group) -> Array:
    least, top, z, t = _survey(group, jnp.sqrt)
    plain, logged = _integrals(group, least, top, 0.5, _TAIL)
    return jnp.stack([z - plain / math.pi, t - logged / (2 * math.pi)], axis=1)


def _laplacian_sums(group: _Group) -> Array:
    _, top, z, t = _survey(group, jnp.asarray)
    # Smaller eigenvalues fall among the sparse nodes of the tail, and weigh too little for that to show.
    least = jnp.full_like(top, jnp.finfo(top.dtype).eps ** 0.6)
    return jnp.stack([z, t + _integrals(group, least, top, 1.0, _LAPLACIAN_TAIL)[0]], axis=1)


def _each_group(sums: Callable[[_Group], Array], rows: Array, counts: Array) -> Array:
    groups, n = counts[0]
    zeros = jnp.zeros((len(rows) // LEAST_WIDTH, rows.shape[2], 2), rows.dtype)
    return lax.fori_loop(0, groups, lambda i, out: out.at[i].set(sums(_Group(rows, i * n, n))), zeros).reshape(-1, 2)


def _survey(group: _Group, value_of: Callable[[Array], Array]) -> tuple[Array, Array, Array, Array]:
    """The least side, a bound on the eigenvalues, and the two sums for the diagonal alone."""

    def step(state: Array, diagonal: Array, square: Array, side: Array) -> Array:
        value = value_of(diagonal)
        extremes = jnp.maximum(state[:3], jnp.stack([diagonal, square, jnp.where(side > 0, -side, -1)]))
        return jnp.concatenate([extremes, state[3:] + jnp.stack([value, x_log_x(value)])])

    start = jnp.zeros((5, group.rows.shape[2]), group.rows.dtype).at[2].set(-1)
    diagonal, square, least, z, t = group.fold(step, start)
    return -least, upper_bound(diagonal, square), z, t


def _integrals(group: _Group, least: Array, top: Array, power: float, tail: float) -> tuple[Array, Array]:
    """``∫ t^power X dt`` and ``∫ t^power ln t X dt``, by the trapezoid rule on a grid s.

    ln t follows s across the spectrum and grows exponentially beyond it, which shortens the tails threefold.
    """
    dtype = least.dtype
    eps = float(jnp.finfo(dtype).eps)
    max_step = 2 * math.pi**2 / (3 - math.log(eps))  # the rule's error is about 20 exp(-2π² / step)
    left, right = jnp.log(least)[:, None] - _MARGIN, jnp.log(top)[:, None] + _MARGIN
    length = right - left + 2 * tail
    passes = group.passes or jnp.ceil(length.max() / (max_step * _NODES)).astype(jnp.int32)
    step = length / (passes * _NODES)

    def add_pass(index: Array, totals: tuple[Array, Array]) -> tuple[Array, Array]:
        s = left - tail + step * (index.astype(dtype) * _NODES + jnp.arange(_NODES, dtype=dtype)[None] + 0.5)
        rise, fall = jnp.exp((s - right) / 2), jnp.exp((left - s) / 2)
        u = s + 2 * (rise - fall)
        terms = _trace_gap(group, jnp.exp(u)) * jnp.exp((power + 1) * u) * (1 + rise + fall) * step
        return totals[0] + terms.sum(axis=1), totals[1] + (terms * u).sum(axis=1)

    return lax.fori_loop(0, passes, add_pass, (jnp.zeros_like(least), jnp.zeros_like(least)))


def _trace_gap(group: _Group, t: Array) -> Array:
    """``X(t) = tr (T + t)^-1 - tr (diag T + t)^-1``, from the derivative of the LDL recurrence.

    The two traces are never formed: X is a sum of positive terms, so it stays accurate where it is tiny.
    """

    def step(state: Any, diagonal: Array, square: Array, _: Array) -> Any:
        inverse_pivot, slope, gap = state
        shifted, pull = diagonal[:, None] + t, square[:, None] * inverse_pivot
        inverse_pivot = 1 / jnp.maximum(shifted - pull, t)
        gap += pull * inverse_pivot * (slope + 1 / shifted)
        return inverse_pivot, (1 + pull * slope) * inverse_pivot, gap

    zeros = jnp.zeros_like(t)
    gap, limit = group.fold(step, (zeros, zeros, zeros))[2], jnp.asarray(group.n, t.dtype) / t
    # Rounding can leave a zero eigenvalue slightly negative; the true X is below n / t.
    return jnp.where(gap < limit, gap, limit)
