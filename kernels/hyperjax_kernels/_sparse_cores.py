"""Sparse cores of a tensor train, and their orthonormalisation. Call these functions under x64."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np
from scipy.sparse import csr_array

from ._slabs import HostArray, MemoryGuard, compressed

BYTES_PER_ENTRY = 48  # of a sparse matrix: a value and an index, and the copies that a product and a merge make


class RightUnfolding(NamedTuple):
    """The non-zero columns of a core's ``r × n r'`` unfolding, in order."""

    matrix: csr_array
    slices: HostArray  # this and the next: one entry for each column
    right_states: HostArray
    core_shape: tuple[int, ...]


class SparseCore(NamedTuple):
    """The non-zero entries of a core ``(r, n, r')``. Entries at one place add."""

    coordinates: HostArray  # (3, count), in int64: the left state, the slice and the right state
    values: HostArray
    shape: tuple[int, ...]

    def mirrored(self) -> "SparseCore":
        """The same core, in the train that is read from right to left."""
        return SparseCore(self.coordinates[::-1], self.values, self.shape[::-1])

    def right_unfolding(self) -> RightUnfolding:
        """The form in which a matrix multiplies the core from the left."""
        left_states, slices, right_states = self.coordinates
        left_rank, _, right_rank = self.shape
        keys, columns = np.unique(slices * right_rank + right_states, return_inverse=True)
        matrix = csr_array((self.values, (left_states, columns)), (left_rank, len(keys)))
        return RightUnfolding(matrix, keys // right_rank, keys % right_rank, self.shape)


def exact_train(coordinates: HostArray, values: HostArray, shape: tuple[int, ...]) -> list[SparseCore]:
    """A sparse tensor as a train. A bond has a state for each distinct tail of the entries' indices."""
    states = np.zeros(len(values), np.int64)
    rank = 1
    cores = []
    for axis in range(len(shape) - 1, 0, -1):
        tails, states = np.unique(coordinates[axis] * rank + states, return_inverse=True)
        left_rank = max(len(tails), 1)
        steps = np.stack([np.arange(len(tails)), tails // rank, tails % rank])
        cores.append(SparseCore(steps, np.ones(len(tails)), (left_rank, shape[axis], rank)))
        rank = left_rank
    first_steps = np.stack([np.zeros_like(states), coordinates[0], states])
    cores.append(SparseCore(first_steps, values, (1, shape[0], rank)))
    return cores[::-1]


def left_factors(cores: Sequence[SparseCore], guard: MemoryGuard) -> list[csr_array]:
    """Left-orthonormalise the cores in turn. Item j is the factor R that the first j of them pass to the next.

    The orthonormal cores change neither singular values nor the other side's vectors, so they are never formed.
    """
    factors = [csr_array(np.ones((1, 1)))]
    for core in cores:
        factors.append(compressed(left_unfolding(factors[-1], core, guard), guard))
    return factors


def right_factors(cores: Sequence[SparseCore], guard: MemoryGuard) -> list[csr_array]:
    """The same from the right. Item j is the R, with a column for each left state of core j, of ``cores[j:]``."""
    return left_factors([core.mirrored() for core in reversed(cores)], guard)[::-1]


def left_unfolding(factor: csr_array, core: SparseCore, guard: MemoryGuard) -> csr_array:
    """The left unfolding of ``factor @ core``, less rows of zeros. No row of ``factor`` is empty."""
    is_diagonal = factor.nnz == factor.shape[0] and (np.diff(factor.indices) > 0).all()
    if is_diagonal:
        return _scaled_left_unfolding(factor, core)
    matrix, slices, right_states, _ = core.right_unfolding()
    product = guarded_product(factor, matrix, guard)
    product.sort_indices()
    # A row of the product holds its slices one after another, and each of them is a row of the unfolding.
    factor_rows = np.arange(product.shape[0]).repeat(np.diff(product.indptr))
    bounds = run_bounds(factor_rows * core.shape[1] + slices[product.indices])
    return csr_array((product.data, right_states[product.indices], bounds), (len(bounds) - 1, core.shape[2]))


def _scaled_left_unfolding(diagonal: csr_array, core: SparseCore) -> csr_array:
    """Most factors of a Laplacian's train only scale the states, which needs no product of sparse matrices."""
    left_states, slices, right_states = core.coordinates
    scales = np.zeros(core.shape[0])
    scales[diagonal.indices] = diagonal.data
    rows = left_states * core.shape[1] + slices
    order = np.argsort(rows)
    bounds = run_bounds(rows[order])
    values = core.values * scales[left_states]
    unfolding = csr_array((values[order], right_states[order], bounds), (len(bounds) - 1, core.shape[2]))
    unfolding.sum_duplicates()
    unfolding.eliminate_zeros()
    return unfolding


def guarded_product(left: csr_array, right: csr_array, guard: MemoryGuard) -> csr_array:
    """``left @ right``, if a bound on its entries fits in memory."""
    terms = int(np.diff(right.indptr)[left.indices].sum())
    entries = min(terms, left.shape[0] * right.shape[1])
    guard(BYTES_PER_ENTRY * entries, f"A product of sparse cores with up to {entries:,} entries")
    return left @ right


def run_bounds(keys: HostArray) -> HostArray:
    """Where each run of equal keys starts, and where the last one ends. No key is negative."""
    return np.flatnonzero(np.diff(keys, prepend=-1, append=-2))
