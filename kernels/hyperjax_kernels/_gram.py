"""The dense Gram matrix (or graph Laplacian) of traced edges, and the pullback of its derivative.

Edges are ``(m, k)`` with ascending rows in ``range(n)``. A row of weight 0 is padding.
"""

import math
from typing import NamedTuple

import jax.numpy as jnp
from jax import Array, lax

from ._limits import PAIR

_EXACT_FACTORIALS = 20  # up to this k


class _Entries(NamedTuple):
    """The k m entries of B, sorted so that those of one face are neighbours."""

    vertex: Array
    edge: Array
    weight: Array
    later: Array  # how many entries of the same face follow


def gram_matrix(edges: Array, weights: Array, n: int) -> Array:
    """``(n, n)``: ``diag(d²) + B Bᵀ / (k-1)!``, or the Laplacian for k = 2."""
    k = edges.shape[1]
    zeros = jnp.zeros_like(weights, shape=(n, n))
    if k == PAIR:
        half = zeros.at[edges[:, 0], edges[:, 1]].add(weights)
        return jnp.diag(at_vertices(edges, weights, n)) - half - half.T

    vertex, _, weight, later = _entries(edges, weights)

    def add_pairs(offset: Array, half: Array) -> Array:
        products = jnp.where(later >= offset, weight * jnp.roll(weight, -offset), 0)
        return half.at[vertex, jnp.roll(vertex, -offset)].add(products)

    # One pass for each distance within a face keeps the memory at O(k m), however large a face is.
    half = lax.fori_loop(1, later.max() + 1, add_pairs, zeros)
    products = half + half.T + jnp.diag(at_vertices(edges, weights * weights, n))
    return jnp.diag(at_vertices(edges, weights, n) ** 2) + _coupling(k) * products


def gram_by_product(edges: Array, weights: Array, n: int) -> Array:
    """``gram_matrix`` from a dense B, for small n. It has no loop whose length depends on the data."""
    m, k = edges.shape
    if k == PAIR:
        return gram_matrix(edges, weights, n)
    vertex, _, weight, later = _entries(edges, weights)
    is_first = jnp.roll(later, 1) == 0
    is_shared = ~is_first | (later > 0)  # a face of one edge adds to the diagonal alone
    width = k * m // 2
    column = jnp.where(is_shared, jnp.cumsum(is_first & is_shared) - 1, width)
    shared = jnp.zeros((n, width), weights.dtype).at[vertex, column].add(weight, mode="drop")
    products = jnp.matmul(shared, shared.T, precision="highest")
    diagonal = at_vertices(edges, weights, n) ** 2 + _coupling(k) * at_vertices(edges, weights * weights, n)
    return jnp.where(jnp.eye(n, dtype=bool), jnp.diag(diagonal), _coupling(k) * products)


def gram_pullback(edges: Array, weights: Array, cotangent: Array) -> Array:
    """``(m,)``: the gradient in the weights of ``Σ cotangent * gram_matrix``, for a symmetric cotangent."""
    k, diagonal = edges.shape[1], jnp.diagonal(cotangent)
    if k == PAIR:
        return diagonal[edges].sum(axis=1) - 2 * cotangent[edges[:, 0], edges[:, 1]]

    vertex, edge, weight, later = _entries(edges, weights)

    def add_pairs(offset: Array, sums: Array) -> Array:
        link = jnp.where(later >= offset, cotangent[vertex, jnp.roll(vertex, -offset)], 0)
        return sums + link * jnp.roll(weight, -offset) + jnp.roll(link * weight, offset)

    sums = lax.fori_loop(1, later.max() + 1, add_pairs, diagonal[vertex] * weight)
    from_degrees = (diagonal * at_vertices(edges, weights, len(cotangent)))[edges].sum(axis=1)
    return 2 * from_degrees.at[edge].add(_coupling(k) * sums)


def _coupling(k: int) -> float:
    return math.exp(-math.lgamma(k)) if k > _EXACT_FACTORIALS else 1 / math.factorial(k - 1)


def at_vertices(edges: Array, values: Array, n: int) -> Array:
    """``(n,)``: the sum of the edges' values at each vertex."""
    return jnp.zeros(n, values.dtype).at[edges].add(jnp.broadcast_to(values[:, None], edges.shape))


def _entries(edges: Array, weights: Array) -> _Entries:
    m, k = edges.shape
    index = jnp.arange(k * m, dtype=jnp.int32)
    # Faces are compared vertex by vertex: a packed key would overflow, above all with x64 off.
    dropped = jnp.arange(k)[None]
    keys = [jnp.where(dropped <= j, edges[:, j + 1, None], edges[:, j, None]).ravel() for j in range(k - 1)]
    keys[0] = jnp.where(jnp.repeat(weights, k) > 0, keys[0], -1 - index)  # padding shares no face
    *keys, order = lax.sort([*keys, index], num_keys=k - 1, is_stable=False)
    faces = jnp.stack(keys)
    is_last = jnp.append((faces[:, 1:] != faces[:, :-1]).any(axis=0), True)
    later = lax.cummin(jnp.where(is_last, index, k * m), reverse=True) - index
    return _Entries(edges.ravel()[order], order // k, weights[order // k], later)
