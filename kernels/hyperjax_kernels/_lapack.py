"""Spectra of dense blocks by NumPy's LAPACK. The arguments and the methods are those of ``_factored``."""

from typing import Any, TypeAlias

import numpy as np
from numpy.typing import NDArray

Array: TypeAlias = NDArray[Any]

LEAST_WIDTH = 4  # of a tile of blocks, for the JAX kernels too


def laplacian_spectrum(matrices: Array, sides: Array) -> Array:
    """``(batch, n)``: eigenvalues, descending."""
    return np.maximum(np.linalg.eigvalsh(matrices.mT)[:, ::-1], 0)


def gram_spectrum(matrices: Array, sides: Array) -> Array:
    """``(batch, n)``: γ, descending."""
    return np.sqrt(laplacian_spectrum(matrices, sides))


def graded_gram_spectrum(matrices: Array, sides: Array) -> Array:
    """The same, from the Cholesky factors."""
    return np.linalg.svdvals(_cholesky(matrices, sides) * (sides > 0)[:, None])


def gram_reciprocal_sum(matrices: Array, sides: Array) -> Array:
    """``(batch,)``: Σ 1/γ. An upper triangle needs no pivoting, so its inverse is by substitution alone."""
    inverses = np.linalg.inv(_cholesky(matrices, sides).mT).mT * (sides > 0)[:, None]
    return np.linalg.svdvals(inverses[:, ::-1, ::-1]).sum(axis=1)


def laplacian_reciprocal_sum(matrices: Array, masses: Array) -> Array:
    """``(batch,)``: Σ 1/λ, by elimination without subtraction."""
    return np.array([_pseudoinverse_trace(matrix, mass) for matrix, mass in zip(matrices, masses, strict=True)])


def _pseudoinverse_trace(matrix: Array, mass: Array) -> float:
    """Of one connected block, from L = Uᵀ diag(pivots) U with U unit upper triangular.

    Each pivot is the sum of the weights that its vertex has left, so no digits cancel. The last is 0, and is left out.
    """
    weights = -np.triu(matrix, 1) * np.sqrt(np.outer(mass, mass))
    inverse_pivots = np.zeros(len(mass))
    for i in mass.nonzero()[0][:-1]:
        weights[i, i + 1 :] += (weights[:i, i] * inverse_pivots[:i]) @ weights[:i, i + 1 :]
        inverse_pivots[i] = 1 / weights[i].sum()
    inverse_factor = np.linalg.inv(np.eye(len(mass)) - weights * inverse_pivots[:, None])
    centred = inverse_factor - mass @ inverse_factor / mass.sum()  # takes out the constant null vector
    return mass @ centred**2 @ inverse_pivots


def _cholesky(matrices: Array, sides: Array) -> Array:
    """Padding gets a unit diagonal, in place."""
    batch, row = (sides == 0).nonzero()
    matrices[batch, row, row] = 1
    return np.linalg.cholesky(matrices.mT)
