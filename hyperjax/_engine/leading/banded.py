"""Shift and invert, for long and thin blocks such as rings and paths.

Their leading eigenvalues lie within about 1/n² of each other, so Lanczos's method would need some n steps. The inverse
of ``σ - matrix``, with σ just above them, has the same eigenvectors and well-separated eigenvalues. These are also the
blocks whose Cholesky factor is a narrow band, so that the inverse is cheap to apply.
"""

from collections.abc import Callable

import numpy as np

from ..._support.arrays import Array, lengths
from ..eigenvectors import matrix_of
from .operator import BlockOperator

_MAX_BANDWIDTH = 64
_BYTES_PER_ENTRY = 64  # of the band: the sparse matrix in two orders, the band, and two factors

# The inverse knows each eigenvalue only to eps times the greatest, so none may be much smaller than that.
_LEAST_RELATIVE_EIGENVALUE = 1e-4

_SHIFT_TOLERANCE = 1e-11  # σ ends this near the greatest eigenvalue, relatively: about the gap of a path of 10⁶ rows


def shifted_inverse(operator: BlockOperator, max_memory: float) -> Callable[[Array], Array] | None:
    """The product with the inverse of ``σ - matrix``; None if the block is not suited to it."""
    from scipy.linalg import cho_solve_banded
    from scipy.sparse import tril
    from scipy.sparse.csgraph import reverse_cuthill_mckee

    faces = operator.faces
    if faces.base.min() < _LEAST_RELATIVE_EIGENVALUE * operator.ceiling:
        return None
    face_sizes = lengths(faces.factor.bounds)
    entry_bound = float(face_sizes @ face_sizes)
    if face_sizes.max() > _MAX_BANDWIDTH or _BYTES_PER_ENTRY * entry_bound > max_memory:
        return None

    matrix = matrix_of(faces)
    order = reverse_cuthill_mckee(matrix, symmetric_mode=True)
    lower = tril(matrix[order][:, order], format="coo")
    bandwidth = int((lower.row - lower.col).max())
    if bandwidth > _MAX_BANDWIDTH or _BYTES_PER_ENTRY * bandwidth * operator.size > max_memory:
        return None
    band = np.zeros((bandwidth + 1, operator.size), order="F")
    band[lower.row - lower.col, lower.col] = lower.data / operator.ceiling
    factor = _factor_at_least_shift(band)

    def solve(vector: Array) -> Array:
        solution = np.empty_like(vector)
        solution[order] = cho_solve_banded((factor, True), vector[order], check_finite=False)
        return solution

    return solve


def _factor_at_least_shift(band: Array) -> Array:
    """The Cholesky factor of ``σ - matrix``, for a matrix whose eigenvalues are at most 1.

    The factor exists just when σ is above every eigenvalue, so bisection finds the least such σ.
    """
    from scipy.linalg import cholesky_banded

    def factor_at(shift: float) -> Array:
        shifted = -band
        shifted[0] += shift
        return cholesky_banded(shifted, lower=True, overwrite_ab=True, check_finite=False)

    low = float(band[0].max())
    high = 1.0
    while high - low > _SHIFT_TOLERANCE:
        middle = (low + high) / 2
        try:
            factor_at(middle)
            high = middle
        except np.linalg.LinAlgError:
            low = middle
    return factor_at(high + _SHIFT_TOLERANCE)
