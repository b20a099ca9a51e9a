"""The Laplacian or the adjacency tensor times one vector in all modes but one, traceable from the edge array on."""

from __future__ import annotations

from functools import partial
from typing import Literal

import jax
import jax.numpy as jnp
from jax import Array
from jax.typing import ArrayLike

from ._edges import checked_edges, clean_edges


def contract(
    edges: ArrayLike, weights: ArrayLike, vector: ArrayLike, tensor: Literal["laplacian", "adjacency"] = "laplacian"
) -> Array:
    """The tensor times ``vector`` in all modes but one: ``L v^(k-1)``, or ``A v^(k-1)``.

    It composes with ``jit``, ``vmap`` and ``shard_map``. It has derivatives of every order in ``weights`` and
    ``vector``, in both modes, and they are right where ``vector`` has zeros. The derivative in a padding weight is 0.

    Args:
        edges: ``(m, k)`` integers; each row is an edge, in any vertex order. Repeated rows add.
        weights: ``(m,)``. A row of weight 0 is padding, whatever it holds.
        vector: ``(n,)`` real numbers. Its length is the number of vertices.
        tensor: ``"laplacian"`` or ``"adjacency"``. Under ``jit`` it is static.

    Returns:
        An ``(n,)`` array of the common dtype of ``weights`` and ``vector``. It is all NaN if a row that is not padding
        has a vertex outside ``range(n)``, a repeated vertex, or a weight that is negative or not finite.

    Raises:
        ValueError: The shapes of the arguments do not fit, or ``tensor`` is neither name.
        TypeError: ``edges`` are not integers, or ``weights`` or ``vector`` is complex.

    Examples:
        >>> contract(jnp.array([[0, 1, 2]]), jnp.ones(1), jnp.array([2.0, 3.0, 0.0])).tolist()
        [4.0, 9.0, -6.0]
    """
    if not isinstance(tensor, str) or tensor not in ("laplacian", "adjacency"):
        raise ValueError(f"tensor must be 'laplacian' or 'adjacency', not {tensor!r}")
    vector = jnp.asarray(vector)
    if jnp.iscomplexobj(vector):
        raise TypeError(f"vector must be real, not {vector.dtype}")
    if vector.ndim != 1 or not 0 < len(vector) < 2**31:
        raise ValueError(f"vector must be (n,) with n from 1 to 2^31 - 1, not {vector.shape}; use jax.vmap for a batch")
    edges, weights = checked_edges(edges, weights, len(vector))
    return _contract(edges, weights, vector, tensor)


@partial(jax.jit, static_argnums=3)
def _contract(edges: Array, weights: Array, vector: Array, tensor: str) -> Array:
    result_dtype = jnp.result_type(weights, vector)
    edges, weights, nan_if_invalid = clean_edges(edges, weights.astype(result_dtype), len(vector))
    vector = vector.astype(weights.dtype)

    # Padding points at vertex 0. Its factors are blanked, since an overflow there times the weight 0 would be NaN.
    factors = jnp.where(weights[:, None] > 0, vector[edges], 0)
    terms = _products_of_others(factors)
    if tensor == "laplacian":
        terms = factors ** (edges.shape[1] - 1) - terms
    sums = jnp.zeros_like(vector).at[edges].add(weights[:, None] * terms)
    return (sums * nan_if_invalid).astype(result_dtype)


def _products_of_others(factors: Array) -> Array:
    """Column p is the product of all the columns but p.

    That is the product of the columns before p times that of the columns after it. To divide the whole product by
    column p would fail at a zero.
    """
    columns = list(factors.T)
    before = [jnp.ones_like(columns[0])]
    after = [jnp.ones_like(columns[0])]
    for place in range(len(columns) - 1):
        before.append(before[-1] * columns[place])
        after.append(after[-1] * columns[-1 - place])
    return jnp.stack(before, axis=1) * jnp.stack(after[::-1], axis=1)
