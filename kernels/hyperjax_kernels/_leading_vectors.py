"""The leading left singular vectors of a sparse matrix, as many as a truncation asks for. Call under x64."""

import math

import numpy as np
from scipy.linalg import qr
from scipy.sparse import csr_array

from ._slabs import HostArray, MemoryGuard, merge_rows, triangular_factor
from ._truncation import NOISE, Truncation

_OVERSAMPLING = 10  # vectors beyond those wanted, which speed the iteration up
_RANK_MARGIN = 16  # added to the lower bound on the rank that a tolerance needs, for the first try
_CHEAP_FLOPS = 2e9  # a QR factorisation of under this many is preferred to any iteration
_LEAST_ITERATIONS = 3
_MAX_ITERATIONS = 100
_STAGNATION = 1e-4  # the iteration ends when a step lowers the squared error by less than this share of it
_RESOLUTION = 1e-13  # of a difference of squared norms, relative to them
_SUM_ERROR = 1e-8  # an ample allowance for the rounding of a running sum
_BYTES_PER_VECTOR_ENTRY = 24  # the vectors, and the copies that their QR factorisation makes


def rank_lower_bound(matrix: csr_array, truncation: Truncation) -> int:
    """A rank that the truncation cannot go below, from one pass over a matrix of norm 1.

    The row sums of |M|ᵀ|M|, on a diagonal, dominate MᵀM. Sorted, they so bound the squared singular values.
    """
    if truncation.tolerance is None:
        return truncation.max_rank
    sizes = abs(matrix)
    ceilings = np.sort(sizes.T @ sizes.sum(axis=1))[::-1]
    to_capture = 1 - truncation.tolerance**2 - _SUM_ERROR
    return min(int(np.searchsorted(ceilings.cumsum(), to_capture)) + 1, truncation.max_rank)


def leading_left_vectors(matrix: csr_array, truncation: Truncation, least_rank: int, guard: MemoryGuard) -> HostArray:
    """Orthonormal columns, in the order of falling singular values, for a matrix of norm 1."""
    is_used = np.bincount(matrix.indices, minlength=matrix.shape[1]) > 0
    if not is_used.all():
        matrix = matrix[:, is_used]
    if matrix.shape[0] <= matrix.shape[1]:
        return _leading_right_vectors(matrix.T.tocsr(), truncation, least_rank, guard)
    right_vectors = _leading_right_vectors(matrix, truncation, least_rank, guard)
    _guard_vectors(matrix, right_vectors.shape[1], guard)
    # To divide by the singular values would lose orthogonality where they are small.
    return _orthonormal(matrix @ right_vectors)


def _leading_right_vectors(tall: csr_array, truncation: Truncation, least_rank: int, guard: MemoryGuard) -> HostArray:
    """By subspace iteration while few are wanted, and else from the SVD of the triangular factor."""
    tall = merge_rows(tall)
    wanted = _first_rank(truncation, least_rank)
    while not _prefers_triangle(tall, wanted):
        vectors, values, rest = _subspace_iteration(tall, wanted, guard)
        rank = truncation.rank(values, rest)
        if rank <= wanted:
            return vectors[:, :rank]
        wanted = min(_next_rank(truncation, values, rest, wanted), truncation.max_rank)
    _, values, transposed_vectors = np.linalg.svd(triangular_factor(tall, guard))
    return _cut(transposed_vectors.T, values, truncation.rank(values))


def _cut(vectors: HostArray, values: HostArray, rank: int) -> HostArray:
    """The first ``rank`` vectors. Where that splits equal values, the smaller part is put nearest to coordinate axes.

    Any choice has the same error at this bond. A sparse one mixes fewer slices, and leaves less for the next to drop.
    """
    tied = np.flatnonzero(np.abs(values - values[rank - 1]) <= NOISE * np.finfo(float).eps * values[0])
    if tied[-1] < rank:
        return vectors[:, :rank]
    rotation = qr(vectors[:, tied].T, mode="economic", pivoting=True)[0]
    kept = rank - tied[0]
    if 2 * kept > len(tied):
        rotation = rotation[:, ::-1]
    return np.hstack([vectors[:, : tied[0]], vectors[:, tied] @ rotation[:, :kept]])


def _first_rank(truncation: Truncation, least_rank: int) -> int:
    """The iteration cannot tell whether a very small tolerance is met, so that goes straight to the cap."""
    if truncation.tolerance is None or truncation.tolerance**2 < 100 * _RESOLUTION:
        return truncation.max_rank
    return min(least_rank + _RANK_MARGIN, truncation.max_rank)


def _next_rank(truncation: Truncation, values: HostArray, rest: float, wanted: int) -> int:
    """Twice the rank that fell short, or more: no further vector gains more than the last one did."""
    assert truncation.tolerance is not None
    allowed = truncation.tolerance**2 * (values @ values + rest**2)
    excess = values[wanted:] @ values[wanted:] + rest**2 - allowed
    return wanted + max(wanted, math.ceil(excess / values[wanted - 1] ** 2))


def _prefers_triangle(tall: csr_array, wanted: int) -> bool:
    height, width = tall.shape
    return width <= 4 * (wanted + _OVERSAMPLING) or 2 * height * width**2 <= _CHEAP_FLOPS


def _subspace_iteration(tall: csr_array, wanted: int, guard: MemoryGuard) -> tuple[HostArray, HostArray, float]:
    """Some more than ``wanted`` right singular vectors, their values, and a bound on the norm outside their span.

    A block of vectors finds a repeated value as often as it occurs, which Lanczos's single vector does not. The
    test of convergence is on the error of the truncation, which settles even where close values keep vectors moving.
    """
    count = wanted + _OVERSAMPLING
    _guard_vectors(tall, count, guard)
    squared_norm = tall.data @ tall.data
    vectors = np.random.default_rng(0).standard_normal((tall.shape[1], count))
    images = tall @ vectors
    captured = 0.0
    for iteration in range(1, _MAX_ITERATIONS + 1):
        vectors = _orthonormal(tall.T @ images)
        images = tall @ vectors
        previous = captured
        captured = np.linalg.eigvalsh(images.T @ images)[-wanted:].sum()
        least_gain = _STAGNATION * (squared_norm - captured) + _RESOLUTION * squared_norm
        if iteration >= _LEAST_ITERATIONS and captured - previous <= least_gain:
            break
    _, values, rotation = np.linalg.svd(np.linalg.qr(images, mode="r"))
    squared_rest = max(squared_norm - values @ values, 0.0) + _RESOLUTION * squared_norm
    return vectors @ rotation.T, values, math.sqrt(squared_rest)


def _guard_vectors(tall: csr_array, count: int, guard: MemoryGuard) -> None:
    height, width = tall.shape
    job = f"Finding {count:,} singular vectors of a {height:,} × {width:,} unfolding"
    guard(_BYTES_PER_VECTOR_ENTRY * (height + width) * count, job)


def _orthonormal(vectors: HostArray) -> HostArray:
    return qr(vectors, mode="economic", check_finite=False)[0]
