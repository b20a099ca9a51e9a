"""Entropy and singular values that are traceable from the edge array on."""

import operator
from functools import partial
from typing import Any

import jax
import jax.numpy as jnp
import numpy as np
from jax import Array, lax
from jax.typing import ArrayLike

from ._batching import left_singular
from ._foreign import quickest
from ._gram import gram_matrix, gram_pullback
from ._limits import PAIR
from ._tridiagonal import x_log_x

_INT64_BYTES = 8
_MATRIX_AXES = 2
_MAX_NETWORK_WIDTH = 6
_LEAST_BYTES = 4  # of a number that the kernels compute with
_SHRINK = 2.0**-16


def entropy(edges: ArrayLike, weights: ArrayLike, num_vertices: int) -> Array:
    """The tensor entropy, as a scalar of the dtype of ``weights``.

    It composes with ``jit``, ``vmap``, ``grad``, ``jvp`` and ``shard_map``. The gradient in ``weights`` is
    right at repeated singular values and with isolated vertices, and is 0 for padding.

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
        >>> round(float(entropy(np.array([[0, 1, 2], [1, 2, 3]]), np.ones(2), 4)), 4)
        1.3358
    """
    return _entropy(*_checked(edges, weights, num_vertices))


def singular_values(edges: ArrayLike, weights: ArrayLike, num_vertices: int) -> Array:
    """The ``(n,)`` singular values, descending.

    It differentiates in reverse mode. Equal values have no derivatives of their own, but any symmetric
    function of them gets its true gradient.

    Args:
        edges: ``(m, k)`` integers; each row is an edge, in any vertex order.
        weights: ``(m,)``. A row of weight 0 is padding, whatever it holds.
        num_vertices: n, a static integer.

    Returns:
        The values; NaN where ``entropy`` gives NaN.

    Raises:
        ValueError: The shapes or the types of the arguments do not fit.

    Examples:
        >>> [round(float(value)) for value in singular_values(np.array([[0, 1], [1, 2]]), np.ones(2), 3)]
        [3, 1, 0]
    """
    return _singular_values(*_checked(edges, weights, num_vertices))


def _checked(edges: Any, weights: Any, num_vertices: Any) -> tuple[Array, Array, int]:
    try:
        n = operator.index(num_vertices)
    except TypeError:
        raise TypeError("num_vertices must be a static integer; under jit, use static_argnums") from None
    if not 0 < n < 2**31:
        raise ValueError(f"num_vertices must be from 1 to 2^31 - 1, not {n}")
    if isinstance(edges, np.ndarray) and edges.dtype.kind in "iu" and edges.itemsize == _INT64_BYTES:
        edges = np.clip(edges.astype(np.int64), -1, n)  # with x64 off, JAX would wrap 2**40 + 5 to 5
    edges, weights = jnp.asarray(edges), jnp.asarray(weights)
    if not jnp.issubdtype(edges.dtype, jnp.integer) or jnp.iscomplexobj(weights):
        raise TypeError(f"edges must be integers and weights real, not {edges.dtype} and {weights.dtype}")
    if edges.ndim != _MATRIX_AXES or edges.shape[1] < PAIR or weights.shape != edges.shape[:1]:
        raise ValueError(
            f"edges must be (m, k) with k >= 2 and weights (m,), not {edges.shape} and {weights.shape}; "
            "use jax.vmap for a batch"
        )
    return edges, weights if jnp.issubdtype(weights.dtype, jnp.floating) else weights.astype(float), n


@partial(jax.jit, static_argnums=2)
def _entropy(edges: Array, weights: Array, n: int) -> Array:
    edges, relative, _, poison = _cleaned(edges, weights, n)
    return (_clean_entropy(edges, relative, n) * poison).astype(weights.dtype)


@partial(jax.jit, static_argnums=2)
def _singular_values(edges: Array, weights: Array, n: int) -> Array:
    edges, relative, scale, poison = _cleaned(edges, weights, n)
    return (_clean_values(edges, relative, n) * (scale * poison)).astype(weights.dtype)


def _cleaned(edges: Array, weights: Array, n: int) -> tuple[Array, Array, Array, Array]:
    """Safe sorted edges, weights over their largest, that largest, and a factor that is NaN for bad input."""
    if not len(edges):
        edges, weights = jnp.pad(edges, ((0, 1), (0, 0))), jnp.pad(weights, (0, 1))
    edges = _sorted_rows(edges.astype(jnp.int32) if edges.dtype.itemsize < _LEAST_BYTES else edges)
    weights = weights.astype(jnp.float32) if weights.dtype.itemsize < _LEAST_BYTES else weights
    usable = (edges[:, 0] >= 0) & (edges[:, -1] < n) & (edges[:, 1:] != edges[:, :-1]).all(axis=1)
    usable &= (weights > 0) & (weights < jnp.inf)
    poison = jnp.where((usable | (weights == 0)).all(), 1, jnp.nan).astype(weights.dtype)
    weights = jnp.where(usable, weights, 0)
    scale = lax.stop_gradient(jnp.where(usable.any(), weights.max(), 1))
    edges = jnp.where(usable[:, None], edges, 0).astype(jnp.int32)
    # XLA divides by a reciprocal, and flushes that of a huge number to zero.
    first = jnp.where(scale > jnp.finfo(weights.dtype).max * _SHRINK, _SHRINK, 1).astype(weights.dtype)
    return edges, weights * first / (scale * first), scale, poison


def _sorted_rows(edges: Array) -> Array:
    """XLA sorts short rows one by one. A network of minima and maxima is vectorised, and many times quicker."""
    k = edges.shape[1]
    if k > _MAX_NETWORK_WIDTH:
        return jnp.sort(edges, axis=1)
    columns = list(edges.T)
    for sweep in range(k):
        for place in range(sweep % 2, k - 1, 2):
            pair = columns[place : place + 2]
            columns[place : place + 2] = jnp.minimum(*pair), jnp.maximum(*pair)
    return jnp.stack(columns, axis=1)


def _decompose(edges: Array, weights: Array, n: int, *, vectors: bool) -> tuple[Array, Any]:
    """γ, descending, and if asked the left singular vectors."""
    matrix = gram_matrix(edges, weights, n)
    order = jnp.argsort(-jnp.diagonal(matrix))
    matrix = matrix[order][:, order]
    info = jnp.finfo(matrix.dtype)
    active = jnp.diagonal(matrix) > info.tiny / info.eps
    basis: Any
    if edges.shape[1] == PAIR:
        values, basis = jnp.linalg.eigh(matrix)
        values, basis = jnp.maximum(values[::-1], 0), basis[:, ::-1]
    else:  # the Cholesky factor has the γ themselves as singular values, so no digits go in a square root
        both = active[:, None] & active[None]
        factor = jnp.where(both, jnp.linalg.cholesky(jnp.where(both, matrix, jnp.eye(n, dtype=matrix.dtype))), 0)
        values, basis = left_singular(factor, vectors=vectors)
    return jnp.where(active, values, 0), basis[jnp.argsort(order)] if vectors else None


def _pullback(edges: Array, weights: Array, values: Array, basis: Array, cotangent: Array) -> Array:
    """The gradient in the weights of ``Σ cotangent * γ``. No eigenvector is differentiated."""
    slope = 1 if edges.shape[1] == PAIR else 2 * jnp.where(values > 0, values, 1)
    scaled = basis * jnp.where(values > 0, cotangent / slope, 0)[None]
    return gram_pullback(edges, weights, jnp.matmul(scaled, basis.T, precision="highest"))


def _shannon(values: Array) -> tuple[Array, Array]:
    """The entropy, and its gradient in the values."""
    total = jnp.where(values[0] > 0, values.sum(), 1)
    value = jnp.abs(x_log_x(values / total).sum())
    return value, -(jnp.log(jnp.where(values > 0, values / total, 1)) + value) / total


def dense_entropy(edges: Array, weights: Array, n: int) -> Array:
    """The entropy of clean edges, by a factorisation."""
    return _shannon(_decompose(edges, weights, n, vectors=False)[0])[0]


def _value(edges: Array, weights: Array, n: int) -> list[Array]:
    return [dense_entropy(edges, weights, n)]


def _value_and_gradient(edges: Array, weights: Array, n: int) -> list[Array]:
    values, basis = _decompose(edges, weights, n, vectors=True)
    value, slopes = _shannon(values)
    return [value, _pullback(edges, weights, values, basis, slopes)]


@partial(jax.custom_jvp, nondiff_argnums=(2,))
def _clean_entropy(edges: Array, weights: Array, n: int) -> Array:
    return quickest(_value, edges, weights, n, slopes=False)[0]


@_clean_entropy.defjvp
def _entropy_jvp(n: int, primals: tuple[Array, Array], tangents: tuple[Any, Array]) -> tuple[Array, Array]:
    value, gradient = quickest(_value_and_gradient, *primals, n, slopes=True)
    return value, (gradient * tangents[1]).sum()


@partial(jax.custom_vjp, nondiff_argnums=(2,))
def _clean_values(edges: Array, weights: Array, n: int) -> Array:
    return _decompose(edges, weights, n, vectors=False)[0]


def _values_forward(edges: Array, weights: Array, n: int) -> tuple[Array, Any]:
    values, basis = _decompose(edges, weights, n, vectors=True)
    return values, (edges, weights, values, basis)


def _values_backward(n: int, saved: tuple[Array, Array, Array, Array], cotangent: Array) -> tuple[None, Array]:
    return None, _pullback(*saved, cotangent)


_clean_values.defvjp(_values_forward, _values_backward)
