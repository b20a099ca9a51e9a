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
from ._limits import PAIR, WEIGHT_FLOOR
from ._spectrum import dense_entropy
from ._tridiagonal import householder

MAX_LOST_BITS = {"float64": 11, "float32": 4}
"""A hypergraph that may lose more is graded. The rows are not sorted here, so this is below the CPU's limit."""


@partial(jax.jit, static_argnums=4)
def gathered(edges: Array, weights: Array | None, starts: Array, counts: Array, m: int) -> tuple[Array, Array]:
    """``(B, m, k)`` edges and ``(B, m)`` weights, from flat ones that are already on the device."""
    rows = starts[:, None] + jnp.arange(m, dtype=starts.dtype)[None]
    inside = rows < (starts + counts)[:, None]
    own = inside if weights is None else jnp.where(inside, weights.ravel()[rows], 0)
    return edges.reshape(-1, edges.shape[-1])[rows], own.astype(float)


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
    edges, used = jnp.sort(edges, axis=1), weights != 0
    is_good = (edges[:, 1:] != edges[:, :-1]).all(axis=1) & (weights > 0) & (weights < jnp.finfo(weights.dtype).max / m)
    valid, used = (is_good | ~used).all(), used & is_good

    # Padding takes the labels of a real edge, and so adds neither a vertex nor an edge.
    edges = jnp.where(used[:, None], edges, edges[jnp.argmax(used)][None])
    labels, places = lax.sort([edges.ravel(), jnp.arange(m * k, dtype=jnp.int32)], num_keys=1)
    ranks = jnp.cumsum(jnp.append(False, labels[1:] != labels[:-1]), dtype=jnp.int32)
    columns = jnp.zeros_like(ranks).at[places].set(ranks, unique_indices=True).reshape(m, k).T

    *ordered, weights = lax.sort([*columns, jnp.where(used, weights, 0)], num_keys=k)
    edges = jnp.stack(ordered, axis=1)
    is_first = jnp.append(True, (edges[1:] != edges[:-1]).any(axis=1))
    firsts = lax.cummax(jnp.where(is_first, jnp.arange(m, dtype=jnp.int32), 0))
    totals = jnp.zeros_like(weights).at[firsts].add(weights)
    weights = jnp.where(totals > 0, jnp.where(summed, jnp.maximum(totals / totals.max(), WEIGHT_FLOOR), 1), 0)

    degrees = at_vertices(edges, weights, m * k)
    loss = jnp.log2(degrees.max() ** 2 / (jnp.where(degrees > 0, degrees, jnp.inf).min() * degrees.sum()))
    facts = [jnp.where(used.any(), ranks[-1] + 1, 0), (weights > 0).sum(), valid, jnp.ceil(loss) * (k > PAIR)]
    return edges, weights, jnp.stack([fact.astype(jnp.int32) for fact in facts])


def entropies(edges: Array, weights: Array, n: int, dtype: str, *, graded: bool) -> Array:
    """``(B,)``, from what ``canonical`` gives. It means nothing for a hypergraph of more than n vertices.

    ``graded`` hypergraphs are factorised, in the precision of the weights.
    """
    weights = jnp.where((edges < n).all(axis=(1, 2))[:, None], weights, 0)
    edges = jnp.minimum(edges, n - 1)
    if graded:
        return batched(partial(dense_entropy, n=n))(edges, weights)

    def form(edges: Array, weights: Array) -> Array:
        matrix = gram_by_product(edges, weights.astype(dtype), n)
        scale = jnp.maximum(jnp.diagonal(matrix).max(), 1)
        diagonal, off_diagonal = (own / scale for own in householder(matrix))
        # At least half of a Gram matrix's diagonal entry is its d², which bounds the eigenvalues from below.
        return jnp.stack(
            [jnp.maximum(diagonal, 0), jnp.pad(off_diagonal**2, (1, 0)), jnp.diagonal(matrix) / scale / 2], axis=1
        )

    z, t = lane_sums(jax.vmap(form, out_axes=2)(edges, weights), graph=edges.shape[2] == PAIR).T
    return jnp.log(z) - t / z
