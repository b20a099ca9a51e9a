"""The seconds of the routes that Python runs, on two cores. kernels/native/plan/costs.hpp has the native ones."""

from ..._support.arrays import Array

PLANNING = 6e-4
"""Of a sparse route, at the least. Once a route offers less, no other is asked."""


def dense(rows: Array, is_graded: Array) -> Array:
    """LAPACK's reduction of each block. A graded one is factorised, and takes an SVD."""
    flops = (4 / 3 + 8 / 3 * is_graded) * rows.astype(float) ** 3
    return flops / 1.2e10 + 4e-8 * rows.astype(float) ** 2


def superlu(rows: int, flops: float, shifts: int) -> float:
    """SciPy's sparse LU, on one core."""
    return (flops / 1e9 + 1e-6 * rows) * shifts
