"""Kernels on dense factorisations: slower than ``_tridiagonal``, but quick to compile, and right for graded
blocks, whose small eigenvalues would otherwise drown in the rounding error of the large.

They take the batches that ``_tridiagonal`` describes. A Gram matrix is well conditioned once it is scaled
to a unit diagonal, so its Cholesky factor is accurate row by row, and has the γ as its singular values.
"""

import jax.numpy as jnp
from jax import Array, lax

from ._batching import batched, left_singular
from ._tridiagonal import x_log_x


def gram_sums(matrices: Array, sides: Array) -> Array:
    """``(batch, 2)``: Σ γ and Σ γ ln γ."""
    values = gram_spectrum(matrices, sides)
    return jnp.stack([values.sum(axis=1), x_log_x(values).sum(axis=1)], axis=1)


@batched
def gram_spectrum(matrix: Array, side: Array) -> Array:
    """``(batch, n)``: γ, descending."""
    return left_singular(jnp.where(side[None] > 0, _cholesky(matrix, side), 0))[0]


@batched
def laplacian_spectrum(matrix: Array, mass: Array) -> Array:
    """``(batch, n)``: eigenvalues, descending. Unlike ``eigvalsh``, an SVD can leave out the vectors."""
    return left_singular(jnp.triu(matrix) + jnp.triu(matrix, 1).T)[0]


@batched
def gram_reciprocal_sum(matrix: Array, side: Array) -> Array:
    """``(batch,)``: Σ 1/γ, from the inverse factor, in which the terms that matter are the large ones."""
    identity = jnp.diag((side > 0).astype(matrix.dtype))
    inverse = lax.linalg.triangular_solve(_cholesky(matrix, side), identity, left_side=True, lower=True)
    return left_singular(inverse[::-1, ::-1])[0].sum()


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
    reach = lax.linalg.triangular_solve(identity - links * inverse_pivots[:, None], identity, left_side=True)
    # The grounded inverse is reach diag(inverse_pivots) reachᵀ; centring it gives the pseudo-inverse.
    centred = reach - (mass @ reach / mass.sum())[None]
    return mass @ (centred * centred) @ inverse_pivots


def _reciprocal(x: Array) -> Array:
    return jnp.where(x > 0, 1 / x, 0)


def _cholesky(matrix: Array, side: Array) -> Array:
    return lax.linalg.cholesky(matrix.T + jnp.diag((side == 0).astype(matrix.dtype)), symmetrize_input=False)
