"""The dense Gram matrix (or graph Laplacian) of traced edges, and the pullback of its derivative.

Edges are ``(m, k)`` with ascending rows in ``range(n)``. A row of weight 0 is padding.
"""

import math
from typing import NamedTuple

import jax.numpy as jnp
from jax import Array, lax

_MAX_EXACT_FACTORIAL_K = 20  # past this k, 1 / (k-1)! comes from the log-gamma function, which cannot overflow


class _FaceEntries(NamedTuple):
    """The k m entries of B, sorted so that those of one face are neighbours.

    A face is an edge less one vertex. B has a row for each vertex and a column for each face, and holds the weight of
    the edge that the two make.
    """

    vertex: Array
    edge: Array
    weight: Array
    later: Array  # how many entries of the same face follow


def gram_matrix(edges: Array, weights: Array, n: int) -> Array:
    """``(n, n)``: ``diag(d²) + B Bᵀ / (k-1)!``, or the Laplacian for k = 2."""
    k = edges.shape[1]
    zeros = jnp.zeros_like(weights, shape=(n, n))
    degrees = at_vertices(edges, weights, n)
    if k == 2:
        upper = zeros.at[edges[:, 0], edges[:, 1]].add(weights)
        return jnp.diag(degrees) - upper - upper.T

    vertex, _, weight, later = _face_entries(edges, weights)

    def add_pairs(offset: Array, half: Array) -> Array:
        """Add the product of each entry with the one ``offset`` places on, if that is of the same face."""
        products = jnp.where(later >= offset, weight * jnp.roll(weight, -offset), 0)
        return half.at[vertex, jnp.roll(vertex, -offset)].add(products)

    # One pass for each distance within a face keeps the memory at O(k m), however large a face is.
    half = lax.fori_loop(1, later.max() + 1, add_pairs, zeros)
    products = half + half.T + jnp.diag(at_vertices(edges, weights * weights, n))
    return jnp.diag(degrees**2) + _coupling(k) * products


def gram_by_product(edges: Array, weights: Array, n: int) -> Array:
    """``gram_matrix`` from a dense B, for small n. It has no loop whose length depends on the data."""
    m, k = edges.shape
    if k == 2:
        return gram_matrix(edges, weights, n)
    vertex, _, weight, later = _face_entries(edges, weights)

    # A face of one edge adds to the diagonal alone, so only shared faces get a column. Each has at least two entries.
    opens_face = jnp.roll(later, 1) == 0
    is_shared = ~opens_face | (later > 0)
    column_count = k * m // 2
    column = jnp.where(is_shared, jnp.cumsum(opens_face & is_shared) - 1, column_count)
    shared = jnp.zeros((n, column_count), weights.dtype).at[vertex, column].add(weight, mode="drop")
    products = jnp.matmul(shared, shared.T, precision="highest")

    degrees = at_vertices(edges, weights, n)
    diagonal = degrees**2 + _coupling(k) * at_vertices(edges, weights * weights, n)
    return jnp.where(jnp.eye(n, dtype=bool), jnp.diag(diagonal), _coupling(k) * products)


def gram_pullback(edges: Array, weights: Array, cotangent: Array) -> Array:
    """``(m,)``: the gradient in the weights of ``Σ cotangent * gram_matrix``, for a symmetric cotangent.

    For k >= 3 the matrix is quadratic in d and in B, so the gradients in those are ``2 diag(cotangent) d`` and
    ``2 cotangent B / (k-1)!``. An edge sums them over its k vertices and its k entries of B.
    """
    k = edges.shape[1]
    diagonal = jnp.diagonal(cotangent)
    if k == 2:
        return diagonal[edges].sum(axis=1) - 2 * cotangent[edges[:, 0], edges[:, 1]]

    vertex, edge, weight, later = _face_entries(edges, weights)

    def add_pairs(offset: Array, sums: Array) -> Array:
        """Let each entry, and the one ``offset`` places on in its face, add to each other's sum."""
        link = jnp.where(later >= offset, cotangent[vertex, jnp.roll(vertex, -offset)], 0)
        return sums + link * jnp.roll(weight, -offset) + jnp.roll(link * weight, offset)

    cotangent_times_b = lax.fori_loop(1, later.max() + 1, add_pairs, diagonal[vertex] * weight)
    degrees = at_vertices(edges, weights, len(cotangent))
    from_degrees = (diagonal * degrees)[edges].sum(axis=1)
    return 2 * from_degrees.at[edge].add(_coupling(k) * cotangent_times_b)


def _coupling(k: int) -> float:
    """``1 / (k-1)!``."""
    if k > _MAX_EXACT_FACTORIAL_K:
        return math.exp(-math.lgamma(k))
    return 1 / math.factorial(k - 1)


def at_vertices(edges: Array, values: Array, n: int) -> Array:
    """``(n,)``: the sum of the edges' values at each vertex."""
    return jnp.zeros(n, values.dtype).at[edges].add(jnp.broadcast_to(values[:, None], edges.shape))


def _face_entries(edges: Array, weights: Array) -> _FaceEntries:
    """Entry ``e k + p``, before the sort, is for edge e less its vertex in place p."""
    m, k = edges.shape
    index = jnp.arange(k * m, dtype=jnp.int32)

    # Faces are compared vertex by vertex: a packed key would overflow, above all with x64 off.
    dropped_place = jnp.arange(k)[None]
    keys = []
    for place in range(k - 1):
        face_vertex = jnp.where(dropped_place <= place, edges[:, place + 1, None], edges[:, place, None])
        keys.append(face_vertex.ravel())
    keys[0] = jnp.where(jnp.repeat(weights, k) > 0, keys[0], -1 - index)  # padding shares no face
    *sorted_keys, order = lax.sort([*keys, index], num_keys=k - 1, is_stable=False)

    faces = jnp.stack(sorted_keys)
    closes_face = jnp.append((faces[:, 1:] != faces[:, :-1]).any(axis=0), True)
    last_of_face = lax.cummin(jnp.where(closes_face, index, k * m), reverse=True)
    edge = order // k
    return _FaceEntries(vertex=edges.ravel()[order], edge=edge, weight=weights[edge], later=last_of_face - index)
