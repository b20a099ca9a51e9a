"""Rounding of a train with sparse cores, in float64 on the host. No dense core is formed but those of the result."""

from collections.abc import Sequence

import jax
import numpy as np
from numpy.typing import DTypeLike
from scipy.linalg import norm as vector_norm
from scipy.sparse import csr_array

from ._leading_vectors import leading_left_vectors, rank_lower_bound
from ._slabs import HostArray, MemoryGuard
from ._sparse_cores import BYTES_PER_ENTRY, RightUnfolding, SparseCore, guarded_product, right_factors, run_bounds
from ._truncation import MaxRanks, Truncation, bond_truncations, check_cancellation, check_precision


def round_sparse(
    cores: Sequence[SparseCore],
    tol: float | None,
    max_ranks: MaxRanks,
    guard: MemoryGuard,
    dtype: DTypeLike = np.float64,
    full_ranks: Sequence[int] | None = None,
) -> list[HostArray]:
    """The dense float64 cores of the rounded train.

    Args:
        cores: The train.
        tol: As for ``tt_round``.
        max_ranks: As for ``tt_round``.
        guard: Refuses what does not fit in memory.
        dtype: That in which the caller will hold the result, which limits the tolerance.
        full_ranks: The inner ranks that ``max_ranks`` alone caps. By default, those of ``cores``.
    """
    truncations = bond_truncations(tol, max_ranks, len(cores), dtype)
    check_precision(tol, len(cores), dtype)
    if not all(np.isfinite(core.values).all() for core in cores):
        raise ValueError("the tensor holds NaN or infinity")
    _guard_core((1, max(core.shape[1] for core in cores), 1), guard)
    full_ranks = full_ranks or _right_orthonormal_ranks(cores)

    # The cores are data, so the work is done now even while a caller's function is being traced.
    with jax.core.eval_context(), jax.enable_x64(True):
        rounded = _sweep(cores, truncations, full_ranks, guard)

    if tol:
        check_cancellation(tol, np.float64, [_state_norms(core) for core in cores], vector_norm(rounded[-1].ravel()))
    return rounded


def _right_orthonormal_ranks(cores: Sequence[SparseCore]) -> list[int]:
    """The inner ranks that dense cores would have after a QR factorisation of each, from the right."""
    ranks = [1]
    for core in cores[:0:-1]:
        ranks.append(min(core.shape[0], core.shape[1] * ranks[-1]))
    return ranks[:0:-1]


def _sweep(
    cores: Sequence[SparseCore], truncations: Sequence[Truncation], full_ranks: Sequence[int], guard: MemoryGuard
) -> list[HostArray]:
    """From left to right, replace ``carry @ core`` by its leading left vectors, and carry its projection on them."""
    factors = right_factors(cores[1:], guard)
    unfoldings = [core.right_unfolding() for core in cores]
    rounded = []
    carry = np.ones((1, 1))
    for j, truncation in enumerate(truncations):
        left_rank = len(carry)
        size = cores[j].shape[1]
        truncation = truncation._replace(max_rank=min(truncation.max_rank, left_rank * size, full_ranks[j]))
        unfolding, rows = _carried_unfolding(carry, unfoldings[j], guard)

        # With the factor of the cores to its right, the unfolding has the left singular vectors of all that remains.
        remainder = guarded_product(unfolding, factors[j].T.tocsr(), guard)
        remainder.data /= vector_norm(remainder.data)
        least_rank = rank_lower_bound(remainder, truncation) if remainder.nnz else 1
        # Finding many vectors is slow, so first see whether the steps after it could hold them.
        _guard_core((left_rank, size, least_rank), guard)
        _guard_carried(least_rank, unfoldings[j + 1], guard)
        vectors = np.zeros((len(rows), 0))
        if remainder.nnz:
            vectors = leading_left_vectors(remainder, truncation, least_rank, guard)
        del remainder

        rank = truncation.max_rank if truncation.tolerance is None else max(vectors.shape[1], 1)
        _guard_core((left_rank, size, rank), guard)
        basis = _completed_basis(vectors, rows, (left_rank * size, rank))
        rounded.append(basis.reshape(left_rank, size, rank))
        carry = (unfolding.T @ basis[rows]).T
    return [*rounded, _last_core(carry, unfoldings[-1], guard)]


def _completed_basis(vectors: HostArray, rows: HostArray, shape: tuple[int, int]) -> HostArray:
    """Orthonormal columns, of which the first hold ``vectors`` at ``rows``."""
    basis = np.zeros(shape)
    basis[rows, : vectors.shape[1]] = vectors
    if vectors.shape[1] == shape[1]:
        return basis
    return np.linalg.qr(basis).Q  # Householder's QR turns the zero columns into further orthonormal ones


def _carried_unfolding(carry: HostArray, core: RightUnfolding, guard: MemoryGuard) -> tuple[csr_array, HostArray]:
    """The left unfolding of ``carry @ core`` without the rows of empty slices, and the places of its rows."""
    left_rank = len(carry)
    _, size, right_rank = core.core_shape
    _guard_carried(left_rank, core, guard)
    values = (carry @ core.matrix).ravel()

    # Each row of the carry repeats the pattern of the core's slices.
    slice_starts = run_bounds(core.slices)[:-1]
    carry_rows = np.arange(left_rank)[:, None]
    bounds = np.append(carry_rows * len(core.slices) + slice_starts, len(values))
    rows = (carry_rows * size + core.slices[slice_starts]).ravel()
    return csr_array((values, np.tile(core.right_states, left_rank), bounds), (len(rows), right_rank)), rows


def _last_core(carry: HostArray, core: RightUnfolding, guard: MemoryGuard) -> HostArray:
    shape = (len(carry), core.core_shape[1], 1)
    _guard_core(shape, guard)
    last = np.zeros(shape)
    last[:, core.slices, 0] = carry @ core.matrix
    return last


def _guard_carried(rank: int, core: RightUnfolding, guard: MemoryGuard) -> None:
    entries = rank * len(core.slices)
    guard(BYTES_PER_ENTRY * entries, f"At rank {rank:,}, a sparse core of {entries:,} entries")


def _guard_core(shape: tuple[int, int, int], guard: MemoryGuard) -> None:
    """The core, and the copy in which the caller gets it."""
    guard(16 * shape[0] * shape[1] * shape[2], f"A dense core of shape {shape}")


def _state_norms(core: SparseCore) -> csr_array:
    left_states, _, right_states = core.coordinates
    peak = np.abs(core.values).max(initial=0) or 1.0
    squares = csr_array(((core.values / peak) ** 2, (left_states, right_states)), (core.shape[0], core.shape[2]))
    return squares.sqrt() * peak
