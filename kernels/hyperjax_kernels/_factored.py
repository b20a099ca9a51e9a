"""Kernels on dense factorisations, for the JAX backend. The native backend's entropy uses none of them.

They are slower than ``_tridiagonal``, whose batches they take, but quick to compile. And they are right for *graded*
blocks, whose small eigenvalues would otherwise drown in the rounding error of the large. A Gram matrix is well
conditioned once it is scaled to a unit diagonal, so its Cholesky factor is accurate row by row, and has the γ as its
singular values.
"""

import jax.numpy as jnp
from jax import Array, lax

from ._batching import batched, left_singular
from ._sums import x_log_x


def gram_sums(matrices: Array, sides: Array) -> Array:
    """``(batch, 2)``: Σ γ and Σ γ ln γ."""
    values = gram_spectrum(matrices, sides)
    return jnp.stack([values.sum(axis=1), x_log_x(values).sum(axis=1)], axis=1)


@batched
def gram_spectrum(matrix: Array, side: Array) -> Array:
    """``(batch, n)``: γ, descending."""
    factor = jnp.where(side[None] > 0, _cholesky(matrix, side), 0)
    values, _ = left_singular(factor)
    return values


@batched
def laplacian_spectrum(matrix: Array, mass: Array) -> Array:
    """``(batch, n)``: eigenvalues, descending. Unlike ``eigvalsh``, an SVD can leave out the vectors."""
    values, _ = left_singular(jnp.triu(matrix) + jnp.triu(matrix, 1).T)
    return values


@batched
def gram_reciprocal_sum(matrix: Array, side: Array) -> Array:
    """``(batch,)``: Σ 1/γ, from the inverse factor, in which the terms that matter are the large ones."""
    identity = jnp.diag((side > 0).astype(matrix.dtype))
    inverse = lax.linalg.triangular_solve(_cholesky(matrix, side), identity, left_side=True, lower=True)
    reciprocals, _ = left_singular(inverse[::-1, ::-1])  # reversed, so that the largest entries come first again
    return reciprocals.sum()


@batched
def laplacian_reciprocal_sum(matrix: Array, mass: Array) -> Array:
    """``(batch,)``: Σ 1/λ of connected Laplacians whose rows stand for ``mass`` twins each.

    Vertices are eliminated without subtraction: a pivot is the sum of the conductances that remain.
    """
    n = len(matrix)

    def eliminate(i: Array, links: Array) -> Array:
        row = jnp.where(jnp.arange(n) > i, links[i], 0)
        return links + jnp.outer(row * _reciprocal(row.sum()), row)

    conductances = -jnp.triu(matrix, 1) * jnp.sqrt(jnp.outer(mass, mass))
    links = jnp.triu(lax.fori_loop(0, n - 1, eliminate, conductances), 1)
    inverse_pivots = _reciprocal(links.sum(axis=1))  # zero for padding, and for the last, grounded vertex
    identity = jnp.eye(n, dtype=matrix.dtype)
    unit_factor = identity - links * inverse_pivots[:, None]
    inverse_factor = lax.linalg.triangular_solve(unit_factor, identity, left_side=True)
    # With U for that inverse, the grounded Laplacian's is U diag(inverse_pivots) Uᵀ. Centring gives the pseudo-inverse.
    centred = inverse_factor - (mass @ inverse_factor / mass.sum())[None]
    return mass @ (centred * centred) @ inverse_pivots


def _reciprocal(x: Array) -> Array:
    return jnp.where(x > 0, 1 / x, 0)


def _cholesky(matrix: Array, side: Array) -> Array:
    """The lower factor. Padding gets a unit diagonal, so that the matrix is definite."""
    padding = jnp.diag((side == 0).astype(matrix.dtype))
    return lax.linalg.cholesky(matrix.T + padding, symmetrize_input=False)
