"""A padded batch on an accelerator, from raw labels to entropies in two kernels with fixed shapes.

Between the two the host learns the largest number of vertices, which sets the shape of the second.
"""

from functools import partial

import jax
import jax.numpy as jnp
from jax import Array, lax

from ._batching import batched
from ._gram import at_vertices, gram_by_product
from ._integrals import lane_sums
from ._limits import WEIGHT_FLOOR
from ._spectrum import dense_entropy
from ._sums import entropy_of
from ._tridiagonal import householder

MAX_LOST_BITS = {"float64": 11, "float32": 4}
"""A hypergraph that may lose more is graded. The rows are not sorted here, so this is below the CPU's limit."""


@partial(jax.jit, static_argnums=4)
def gathered(edges: Array, weights: Array | None, starts: Array, counts: Array, m: int) -> tuple[Array, Array]:
    """``(B, m, k)`` edges and ``(B, m)`` weights, from flat ones that are already on the device."""
    rows = starts[:, None] + jnp.arange(m, dtype=starts.dtype)[None]
    is_edge = rows < (starts + counts)[:, None]
    padded_edges = edges.reshape(-1, edges.shape[-1])[rows]
    if weights is None:
        return padded_edges, is_edge.astype(float)
    return padded_edges, jnp.where(is_edge, weights.ravel()[rows], 0).astype(float)


@jax.vmap
def canonical(edges: Array, weights: Array, summed: Array) -> tuple[Array, Array, Array]:
    """Number the vertices from 0, and merge repeated edges. A row of weight 0 is padding.

    Args:
        edges: ``(B, m, k)`` integer labels.
        weights: ``(B, m)``.
        summed: ``(B,)``: whether the weights of repeats add up.

    Returns:
        Ascending int32 rows, weights over their largest, and ``(B, 4)``: the number of vertices, that of distinct
        edges, whether the input is valid, and the bits that forming γ² may cost.
    """
    m, k = edges.shape
    edges = jnp.sort(edges, axis=1)
    has_distinct_vertices = (edges[:, 1:] != edges[:, :-1]).all(axis=1)
    largest_summable = jnp.finfo(weights.dtype).max / m
    is_edge = has_distinct_vertices & (weights > 0) & (weights < largest_summable)
    is_valid = (is_edge | (weights == 0)).all()

    # Padding takes the labels of a real edge, and so adds neither a vertex nor an edge.
    edges = jnp.where(is_edge[:, None], edges, edges[jnp.argmax(is_edge)][None])
    edges, label_count = _numbered_from_zero(edges)
    edges, totals = _merged_repeats(edges, jnp.where(is_edge, weights, 0))
    relative_totals = jnp.maximum(totals / totals.max(), WEIGHT_FLOOR)
    weights = jnp.where(totals > 0, jnp.where(summed, relative_totals, 1), 0)

    vertex_count = jnp.where(is_edge.any(), label_count, 0)
    edge_count = (weights > 0).sum()
    lost_bits = _lost_bits(edges, weights) * (k > 2)  # a graph's Laplacian is not squared
    facts = [vertex_count, edge_count, is_valid, lost_bits]
    return edges, weights, jnp.stack([fact.astype(jnp.int32) for fact in facts])


def _numbered_from_zero(edges: Array) -> tuple[Array, Array]:
    """Each label's rank among the distinct labels, and how many those are."""
    labels, places = lax.sort([edges.ravel(), jnp.arange(edges.size, dtype=jnp.int32)], num_keys=1)
    is_new_label = jnp.append(False, labels[1:] != labels[:-1])
    ranks = jnp.cumsum(is_new_label, dtype=jnp.int32)
    numbered = jnp.zeros_like(ranks).at[places].set(ranks, unique_indices=True)
    return numbered.reshape(edges.shape), ranks[-1] + 1


def _merged_repeats(edges: Array, weights: Array) -> tuple[Array, Array]:
    """The rows in sorted order. The first of equal rows gets the sum of their weights, and the others 0."""
    m, k = edges.shape
    *columns, weights = lax.sort([*edges.T, weights], num_keys=k)
    edges = jnp.stack(columns, axis=1)
    is_first = jnp.append(True, (edges[1:] != edges[:-1]).any(axis=1))
    first_equal_row = lax.cummax(jnp.where(is_first, jnp.arange(m, dtype=jnp.int32), 0))
    return edges, jnp.zeros_like(weights).at[first_equal_row].add(weights)


def _lost_bits(edges: Array, weights: Array) -> Array:
    """What forming γ² may cost the entropy: ``log2(γmax² / (γmin Σ γ))``, with the degrees standing in for γ."""
    degrees = at_vertices(edges, weights, edges.size)
    least_degree = jnp.where(degrees > 0, degrees, jnp.inf).min()
    return jnp.ceil(jnp.log2(degrees.max() ** 2 / (least_degree * degrees.sum())))


def entropies(edges: Array, weights: Array, n: int, dtype: str, *, graded: bool) -> Array:
    """``(B,)``, from what ``canonical`` gives. It means nothing for a hypergraph of more than n vertices.

    ``graded`` hypergraphs are factorised, in the precision of the weights.
    """
    fits = (edges < n).all(axis=(1, 2))
    weights = jnp.where(fits[:, None], weights, 0)
    edges = jnp.minimum(edges, n - 1)
    if graded:
        return batched(partial(dense_entropy, n=n))(edges, weights)

    forms = jax.vmap(partial(_tridiagonal_form, n=n, dtype=dtype), out_axes=2)(edges, weights)
    total, total_x_log_x = lane_sums(forms, graph=edges.shape[2] == 2).T
    return entropy_of(total, total_x_log_x)


def _tridiagonal_form(edges: Array, weights: Array, n: int, dtype: str) -> Array:
    """``(n, 3)``, as ``lane_sums`` takes it: the diagonal, the squares beside it, and bounds on the eigenvalues."""
    matrix = gram_by_product(edges, weights.astype(dtype), n)
    scale = jnp.maximum(jnp.diagonal(matrix).max(), 1)
    diagonal, off_diagonal = householder(matrix)
    diagonal = jnp.maximum(diagonal / scale, 0)
    squared_off_diagonal = jnp.pad((off_diagonal / scale) ** 2, (1, 0))
    # At least half of a Gram matrix's diagonal entry is its d², which bounds the eigenvalues from below.
    lower_bounds = jnp.diagonal(matrix) / scale / 2
    return jnp.stack([diagonal, squared_off_diagonal, lower_bounds], axis=1)
