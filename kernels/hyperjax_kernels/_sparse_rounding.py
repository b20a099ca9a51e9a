"""Rounding of a train with sparse cores, in float64 on the host. No dense core is formed but those of the result."""

from collections.abc import Sequence

import jax
import numpy as np
from numpy.typing import DTypeLike
from scipy.linalg import norm as vector_norm
from scipy.sparse import csr_array

from ._leading_vectors import leading_left_vectors
from ._slabs import HostArray, MemoryGuard
from ._sparse_cores import BYTES_PER_ENTRY, SparseCore, guarded_product, right_factors, run_bounds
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
    check_precision(tol, dtype)
    if not all(np.isfinite(core.values).all() for core in cores):
        raise ValueError("the tensor holds NaN or infinity")
    _guard_core((1, max(core.shape[1] for core in cores), 1), guard)
    full_ranks = full_ranks or _right_orthonormal_ranks(cores)

    # The cores are data, so the work is done now even while a caller's function is being traced.
    with jax.core.eval_context(), jax.enable_x64(True):
        factors = right_factors(cores[1:], guard)
        rounded = []
        carry = np.ones((1, 1))
        for core, factor, truncation, full_rank in zip(cores[:-1], factors, truncations, full_ranks, strict=False):
            new_core, carry = _truncate(carry, core, factor, truncation, full_rank, guard)
            rounded.append(new_core)
    rounded.append(_last_core(carry, cores[-1], guard))

    if tol:
        check_cancellation(tol, np.float64, [_state_norms(core) for core in cores], vector_norm(rounded[-1].ravel()))
    return rounded


def _right_orthonormal_ranks(cores: Sequence[SparseCore]) -> list[int]:
    """The inner ranks that dense cores would have after a QR factorisation of each, from the right."""
    ranks = [1]
    for core in cores[:0:-1]:
        ranks.append(min(core.shape[0], core.shape[1] * ranks[-1]))
    return ranks[:0:-1]


def _truncate(
    carry: HostArray, core: SparseCore, factor: csr_array, truncation: Truncation, full_rank: int, guard: MemoryGuard
) -> tuple[HostArray, HostArray]:
    """One step of the sweep: the left-orthonormal core that replaces ``carry @ core``, and the next carry.

    ``factor`` is the R of the cores to the right, so ``unfolding @ factor.T`` has the left singular vectors of all
    that remains of the tensor.
    """
    left_rank = len(carry)
    size = core.shape[1]
    max_rank = min(truncation.max_rank, left_rank * size, full_rank)
    if truncation.tolerance is None:
        _guard_core((left_rank, size, max_rank), guard)

    unfolding, rows = _carried_unfolding(carry, core, guard)
    remainder = guarded_product(unfolding, factor.T.tocsr(), guard)
    vectors = np.zeros((len(rows), 0))
    if remainder.nnz:
        remainder.data /= vector_norm(remainder.data)
        vectors = leading_left_vectors(remainder, truncation._replace(max_rank=max_rank), guard)
    del remainder

    rank = max_rank if truncation.tolerance is None else max(vectors.shape[1], 1)
    _guard_core((left_rank, size, rank), guard)
    basis = np.zeros((left_rank * size, rank))
    basis[rows, : vectors.shape[1]] = vectors
    if vectors.shape[1] < rank:  # Householder's QR turns the zero columns into further orthonormal ones
        basis = np.linalg.qr(basis).Q
    return basis.reshape(left_rank, size, rank), (unfolding.T @ basis[rows]).T


def _carried_unfolding(carry: HostArray, core: SparseCore, guard: MemoryGuard) -> tuple[csr_array, HostArray]:
    """The left unfolding of ``carry @ core`` without the rows of empty slices, and the places of its rows."""
    matrix, slices, right_states = core.right_unfolding()
    left_rank = len(carry)
    entries = left_rank * len(slices)
    guard(BYTES_PER_ENTRY * entries, f"A sparse core with {entries:,} entries, at rank {left_rank:,},")
    values = (carry @ matrix).ravel()

    # Each row of the carry repeats the pattern of the core's slices.
    slice_starts = run_bounds(slices)[:-1]
    carry_rows = np.arange(left_rank)[:, None]
    bounds = np.append(carry_rows * len(slices) + slice_starts, entries)
    rows = (carry_rows * core.shape[1] + slices[slice_starts]).ravel()
    return csr_array((values, np.tile(right_states, left_rank), bounds), (len(rows), core.shape[2])), rows


def _last_core(carry: HostArray, core: SparseCore, guard: MemoryGuard) -> HostArray:
    shape = (len(carry), core.shape[1], 1)
    _guard_core(shape, guard)
    matrix, slices, _ = core.right_unfolding()
    last = np.zeros(shape)
    last[:, slices, 0] = carry @ matrix
    return last


def _guard_core(shape: tuple[int, int, int], guard: MemoryGuard) -> None:
    """The core, and the copy in which the caller gets it."""
    guard(16 * shape[0] * shape[1] * shape[2], f"A dense core of shape {shape}")


def _state_norms(core: SparseCore) -> csr_array:
    left_states, _, right_states = core.coordinates
    peak = np.abs(core.values).max(initial=0) or 1.0
    squares = csr_array(((core.values / peak) ** 2, (left_states, right_states)), (core.shape[0], core.shape[2]))
    return squares.sqrt() * peak
