"""The seconds of the routes that Python runs, on two cores. kernels/native/plan/costs.hpp has the native ones."""

from ..._support.arrays import Array

PLANNING = 6e-4
"""The least seconds that it takes to plan a sparse route. Once a route offers less, no other is asked."""

_DENSE_FLOPS = 1.2e10  # in a second
_DENSE_ENTRY_SECONDS = 4e-8
_SUPERLU_FLOPS = 1e9
_SUPERLU_ROW_SECONDS = 1e-6


def dense(rows: Array, is_graded: Array) -> Array:
    """Each block's reduction to tridiagonal form. On these routes a graded block takes an SVD, at thrice the flops."""
    n = rows.astype(float)
    flops = (4 / 3 + 8 / 3 * is_graded) * n**3
    return flops / _DENSE_FLOPS + _DENSE_ENTRY_SECONDS * n**2


def superlu(rows: int, flops: float, shifts: int) -> float:
    """SciPy's sparse LU, on one core."""
    return (flops / _SUPERLU_FLOPS + _SUPERLU_ROW_SECONDS * rows) * shifts
