"""Screen a tile of variable pairs by correlation."""

import jax
import jax.numpy as jnp
from jax import Array

PREFIXES = 32
"""Sets of leading variables that one call screens: one for each bit of its result."""


@jax.jit
def correlated_pairs(rows: Array, columns: Array, threshold: Array) -> Array:
    """``(a, b)``: where Pearson's r passes the threshold, for standardised ``(a, samples)``, ``(b, samples)``."""
    return jnp.matmul(rows, columns.T, precision="highest") > threshold


@jax.jit
def correlated_sets(tile: Array, rows: Array, columns: Array, limits: Array) -> Array:
    """``(a, b)`` uint32: bit p is set where prefix p, the row and the column have a small determinant.

    Args:
        tile: ``(a, b)`` correlations.
        rows: ``(PREFIXES, k - 1, a)``: a variable's coordinates in an orthonormal basis of the prefix, and
            then the variance that is left over. A NaN variance leaves the variable out.
        columns: ``(PREFIXES, k - 1, b)``, likewise.
        limits: ``(PREFIXES,)``: the bound on the determinant of the 2 × 2 Schur complement.
    """
    bits = jnp.zeros(tile.shape, jnp.uint32)
    for p in range(PREFIXES):  # unrolled, so that XLA fuses it into one pass with no (PREFIXES, a, b) array
        covariance = tile
        for axis in range(rows.shape[1] - 1):
            covariance -= jnp.outer(rows[p, axis], columns[p, axis])
        small = jnp.outer(rows[p, -1], columns[p, -1]) - covariance * covariance < limits[p]
        bits |= jnp.where(small, jnp.uint32(1 << p), jnp.uint32(0))
    return bits
