"""What the traceable functions ask of ``edges`` and ``weights``.

Shapes and types are known when a function is traced, so a fault in them is an error. Values are not known, so a fault
in them makes the result NaN.
"""

from typing import Any, NamedTuple

import jax.numpy as jnp
import numpy as np
from jax import Array

_MAX_NETWORK_WIDTH = 6  # up to this k, a sorting network is quicker than XLA's sort


class CleanEdges(NamedTuple):
    """Edges that are safe to index with. Padding and bad rows have weight 0, and hold vertex 0 in every place."""

    edges: Array  # (m, k) int32, with ascending rows; m is at least 1
    weights: Array  # (m,), in at least single precision
    nan_if_invalid: Array  # 1, or NaN if a row was bad. As a factor of the result, it reaches the derivatives too


def checked_edges(edges: Any, weights: Any, n: int) -> tuple[Array, Array]:
    """``(m, k)`` integer edges and ``(m,)`` floating-point weights, as JAX arrays."""
    if isinstance(edges, np.ndarray) and edges.dtype.kind in "iu" and edges.itemsize == 8:
        edges = np.clip(edges.astype(np.int64), -1, n)  # with x64 off, JAX would wrap 2**40 + 5 to 5
    edges = jnp.asarray(edges)
    weights = jnp.asarray(weights)
    if not jnp.issubdtype(edges.dtype, jnp.integer) or jnp.iscomplexobj(weights):
        raise TypeError(f"edges must be integers and weights real, not {edges.dtype} and {weights.dtype}")
    if edges.ndim != 2 or edges.shape[1] < 2 or weights.shape != edges.shape[:1]:
        raise ValueError(
            f"edges must be (m, k) with k >= 2 and weights (m,), not {edges.shape} and {weights.shape}; "
            "use jax.vmap for a batch"
        )
    if not jnp.issubdtype(weights.dtype, jnp.floating):
        weights = weights.astype(float)
    return edges, weights


def clean_edges(edges: Array, weights: Array, n: int) -> CleanEdges:
    """Sort each row, and blank out the padding and the bad rows."""
    if not len(edges):  # reductions need a row, so add one of padding
        edges = jnp.pad(edges, ((0, 1), (0, 0)))
        weights = jnp.pad(weights, (0, 1))
    if edges.dtype.itemsize < 4:
        edges = edges.astype(jnp.int32)
    if weights.dtype.itemsize < 4:
        weights = weights.astype(jnp.float32)
    edges = _sorted_rows(edges)

    is_in_range = (edges[:, 0] >= 0) & (edges[:, -1] < n)
    has_distinct_vertices = (edges[:, 1:] != edges[:, :-1]).all(axis=1)
    is_edge = is_in_range & has_distinct_vertices & (weights > 0) & (weights < jnp.inf)
    is_valid = (is_edge | (weights == 0)).all()
    return CleanEdges(
        edges=jnp.where(is_edge[:, None], edges, 0).astype(jnp.int32),
        weights=jnp.where(is_edge, weights, 0),
        nan_if_invalid=jnp.where(is_valid, 1, jnp.nan).astype(weights.dtype),
    )


def _sorted_rows(edges: Array) -> Array:
    """XLA sorts short rows one by one. An odd-even network of minima and maxima is vectorised, and much quicker."""
    k = edges.shape[1]
    if k > _MAX_NETWORK_WIDTH:
        return jnp.sort(edges, axis=1)
    columns = list(edges.T)
    for sweep in range(k):
        for place in range(sweep % 2, k - 1, 2):
            left, right = columns[place : place + 2]
            columns[place] = jnp.minimum(left, right)
            columns[place + 1] = jnp.maximum(left, right)
    return jnp.stack(columns, axis=1)
