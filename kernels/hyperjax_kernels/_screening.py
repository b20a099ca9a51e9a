"""Screen a tile of variable pairs by correlation."""

from collections.abc import Callable
from functools import reduce

import jax
import jax.numpy as jnp
from jax import Array

PREFIXES = 32
"""Sets of leading variables that one call screens: one for each bit of its result."""


@jax.jit
def correlated_pairs(rows: Array, columns: Array, floor: Array, threshold: Array) -> Array:
    """``(a, b)``: where Pearson's r is under the floor or passes the threshold, for standardised rows of samples."""
    r = jnp.matmul(rows, columns.T, precision="highest")
    return (r < floor) | (r > threshold)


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

    def is_small(p: int) -> Array:
        covariance = tile
        for axis in range(rows.shape[1] - 1):
            covariance -= jnp.outer(rows[p, axis], columns[p, axis])
        return jnp.outer(rows[p, -1], columns[p, -1]) - covariance * covariance < limits[p]

    return _bits(is_small)


@jax.jit
def summed_sets(tile: Array, rows: Array, columns: Array, limits: Array) -> Array:
    """The same for large sums of squared correlations. The last of ``rows`` has a variable's sum over the prefix."""

    def is_large(p: int) -> Array:
        return rows[p, -1][:, None] + columns[p, -1][None] + tile * tile > limits[p]

    return _bits(is_large)


def _bits(test: Callable[[int], Array]) -> Array:
    """Unrolled, so that XLA fuses it into one pass with no (PREFIXES, a, b) array."""
    bits = (jnp.where(test(p), jnp.uint32(1 << p), jnp.uint32(0)) for p in range(PREFIXES))
    return reduce(jnp.bitwise_or, bits)
