"""Entropy and singular values that are traceable from the edge array on."""

from __future__ import annotations

import operator
from functools import partial
from typing import Any, NamedTuple

import jax
import jax.numpy as jnp
from jax import Array, lax
from jax.typing import ArrayLike

from ._batching import left_singular
from ._edges import checked_edges, clean_edges
from ._foreign import quickest
from ._gram import gram_matrix, gram_pullback
from ._sums import entropy_of, x_log_x
from ._warnings import warn_if

_SHRINK = 2.0**-16  # takes the largest float to where its reciprocal is a normal number
_TIED_GAP = 1000  # in rounding errors of the largest value. At this gap, a second derivative keeps about three digits
_TIED_VALUES = (
    "this second derivative of singular_values is NaN or not to be trusted, since two singular values are equal, as "
    "twins and isolated vertices make them. Take differences of the gradient, which is right at equal values."
)


def entropy(edges: ArrayLike, weights: ArrayLike, num_vertices: int) -> Array:
    """The tensor entropy, as a scalar of the dtype of ``weights``.

    It composes with ``jit``, ``vmap``, ``grad``, ``jvp`` and ``shard_map``. The gradient in ``weights`` is
    right at repeated singular values and with isolated vertices, and is 0 for padding. A second derivative raises
    ``NotImplementedError``.

    Args:
        edges: ``(m, k)`` integers; each row is an edge, in any vertex order.
        weights: ``(m,)``. A row of weight 0 is padding, whatever it holds.
        num_vertices: n, a static integer.

    Returns:
        NaN if a row that is not padding has a vertex outside ``range(n)``, a repeated vertex, or a weight
        that is negative or not finite.

    Raises:
        ValueError: The shapes or the types of the arguments do not fit.

    Examples:
        >>> round(float(entropy(jnp.array([[0, 1, 2], [1, 2, 3]]), jnp.ones(2), 4)), 4)
        1.3358
    """
    n = _checked_vertex_count(num_vertices)
    edges, weights = checked_edges(edges, weights, n)
    return _entropy(edges, weights, n)


def singular_values(edges: ArrayLike, weights: ArrayLike, num_vertices: int) -> Array:
    """The ``(n,)`` singular values, descending.

    It differentiates in reverse mode. Equal values have no derivatives of their own, but any symmetric
    function of them gets its true gradient. ``jax.hessian`` needs distinct values, and warns where two are equal.

    Args:
        edges: ``(m, k)`` integers; each row is an edge, in any vertex order.
        weights: ``(m,)``. A row of weight 0 is padding, whatever it holds.
        num_vertices: n, a static integer.

    Returns:
        The values; NaN where ``entropy`` gives NaN.

    Raises:
        ValueError: The shapes or the types of the arguments do not fit.

    Examples:
        >>> [round(float(value)) for value in singular_values(jnp.array([[0, 1], [1, 2]]), jnp.ones(2), 3)]
        [3, 1, 0]
    """
    n = _checked_vertex_count(num_vertices)
    edges, weights = checked_edges(edges, weights, n)
    return _singular_values(edges, weights, n)


def _checked_vertex_count(num_vertices: Any) -> int:
    try:
        n = operator.index(num_vertices)
    except TypeError:
        raise TypeError("num_vertices must be a static integer; under jit, use static_argnums") from None
    if not 0 < n < 2**31:
        raise ValueError(f"num_vertices must be from 1 to 2^31 - 1, not {n}")
    return n


@partial(jax.jit, static_argnums=2)
def _entropy(edges: Array, weights: Array, n: int) -> Array:
    clean = clean_edges(edges, weights, n)
    relative_weights, _ = _over_largest(clean.weights)
    value = _clean_entropy(clean.edges, relative_weights, n)
    return (value * clean.nan_if_invalid).astype(weights.dtype)


@partial(jax.jit, static_argnums=2)
def _singular_values(edges: Array, weights: Array, n: int) -> Array:
    clean = clean_edges(edges, weights, n)
    relative_weights, largest = _over_largest(clean.weights)
    values = _clean_values(clean.edges, relative_weights, n)
    return (values * (largest * clean.nan_if_invalid)).astype(weights.dtype)


def _over_largest(weights: Array) -> tuple[Array, Array]:
    """The weights over their largest, whose squares cannot overflow; and that largest, or 1 if all are 0.

    The scale cancels from the results, so it needs no derivative.
    """
    largest = weights.max()
    largest = lax.stop_gradient(jnp.where(largest > 0, largest, 1))
    # XLA divides by a reciprocal, and flushes that of a huge number to zero.
    is_huge = largest > jnp.finfo(weights.dtype).max * _SHRINK
    shrink = jnp.where(is_huge, _SHRINK, 1).astype(weights.dtype)
    return weights * shrink / (largest * shrink), largest


def _decompose(edges: Array, weights: Array, n: int, *, vectors: bool) -> tuple[Array, Any]:
    """γ, descending, and if asked the left singular vectors."""
    matrix = gram_matrix(edges, weights, n)
    # With the diagonal falling, the factorisations keep the small values accurate, and isolated vertices come last.
    order = jnp.argsort(-jnp.diagonal(matrix))
    matrix = matrix[order][:, order]
    limits = jnp.finfo(matrix.dtype)
    is_active = jnp.diagonal(matrix) > limits.tiny / limits.eps

    basis: Any
    if edges.shape[1] == 2:
        ascending_values, ascending_basis = jnp.linalg.eigh(matrix)
        values = jnp.maximum(ascending_values[::-1], 0)
        basis = ascending_basis[:, ::-1]
    else:  # the Cholesky factor has the γ themselves as singular values, so no digits go in a square root
        values, basis = left_singular(_cholesky_of_active(matrix, is_active), vectors=vectors)

    values = jnp.where(is_active, values, 0)
    if not vectors:
        return values, None
    return values, basis[jnp.argsort(order)]


def _cholesky_of_active(matrix: Array, is_active: Array) -> Array:
    """The Cholesky factor of the active rows and columns, and 0 elsewhere. The identity stands in for the others."""
    both_active = is_active[:, None] & is_active[None]
    definite = jnp.where(both_active, matrix, jnp.eye(len(matrix), dtype=matrix.dtype))
    return jnp.where(both_active, jnp.linalg.cholesky(definite), 0)


def _pullback(edges: Array, weights: Array, values: Array, basis: Array, cotangent: Array) -> Array:
    """The gradient in the weights of ``Σ cotangent * γ``.

    An eigenvalue with the vector u changes by ``uᵀ dG u``, so no eigenvector is differentiated.
    """
    is_positive = values > 0
    if edges.shape[1] > 2:  # the eigenvalues are γ², so dγ = dλ / 2γ
        cotangent = cotangent / (2 * jnp.where(is_positive, values, 1))
    scaled_basis = basis * jnp.where(is_positive, cotangent, 0)[None]
    return gram_pullback(edges, weights, jnp.matmul(scaled_basis, basis.T, precision="highest"))


def _shannon(values: Array) -> tuple[Array, Array]:
    """The entropy, and its gradient in the values."""
    total = jnp.where(values[0] > 0, values.sum(), 1)
    shares = values / total
    value = jnp.abs(entropy_of(jnp.ones_like(total), x_log_x(shares).sum()))  # abs turns a rounded -0 into 0
    log_shares = jnp.log(jnp.where(values > 0, shares, 1))
    return value, -(log_shares + value) / total


def dense_entropy(edges: Array, weights: Array, n: int) -> Array:
    """The entropy of clean edges, by a factorisation."""
    values, _ = _decompose(edges, weights, n, vectors=False)
    value, _ = _shannon(values)
    return value


def _value(edges: Array, weights: Array, n: int) -> list[Array]:
    return [dense_entropy(edges, weights, n)]


def _value_and_gradient(edges: Array, weights: Array, n: int) -> list[Array]:
    values, basis = _decompose(edges, weights, n, vectors=True)
    value, gradient_in_values = _shannon(values)
    return [value, _pullback(edges, weights, values, basis, gradient_in_values)]


@partial(jax.custom_jvp, nondiff_argnums=(2,))
def _clean_entropy(edges: Array, weights: Array, n: int) -> Array:
    return quickest(_value, edges, weights, n, with_gradient=False)[0]


@_clean_entropy.defjvp
def _entropy_jvp(n: int, primals: tuple[Array, Array], tangents: tuple[Any, Array]) -> tuple[Array, Array]:
    edges, weights = primals
    _, weights_tangent = tangents
    value, gradient = quickest(_value_and_gradient, edges, weights, n, with_gradient=True)
    return value, (gradient * weights_tangent).sum()


class _Residuals(NamedTuple):
    """What the backward pass of the singular values needs from the forward pass."""

    edges: Array
    weights: Array
    values: Array
    basis: Array


@partial(jax.custom_vjp, nondiff_argnums=(2,))
def _clean_values(edges: Array, weights: Array, n: int) -> Array:
    return _decompose(edges, weights, n, vectors=False)[0]


def _values_forward(edges: Array, weights: Array, n: int) -> tuple[Array, _Residuals]:
    values, basis = _values_and_basis(edges, weights, n)
    return values, _Residuals(edges, weights, values, basis)


def _values_backward(n: int, residuals: _Residuals, cotangent: Array) -> tuple[None, Array]:
    return None, _pullback(*residuals, cotangent)


_clean_values.defvjp(_values_forward, _values_backward)


@partial(jax.custom_jvp, nondiff_argnums=(2,))
def _values_and_basis(edges: Array, weights: Array, n: int) -> tuple[Array, Array]:
    """The decomposition behind the gradient. Only a second derivative would differentiate it."""
    return _decompose(edges, weights, n, vectors=True)


@_values_and_basis.defjvp
def _values_and_basis_jvp(n: int, primals: tuple[Array, Array], tangents: tuple[Any, Array]) -> Any:
    """The derivative of the singular vectors divides by the gaps between the values, so a tie gets a warning."""
    edges, weights = primals
    _, weights_tangent = tangents
    decompose = partial(_decompose, edges, n=n, vectors=True)
    (values, basis), derivatives = jax.jvp(decompose, (weights,), (weights_tangent,))

    constant_values = lax.stop_gradient(values)
    gaps = -jnp.diff(constant_values)
    warn_if((gaps <= _TIED_GAP * jnp.finfo(values.dtype).eps * constant_values[0]).any(), _TIED_VALUES)
    return (values, basis), derivatives
