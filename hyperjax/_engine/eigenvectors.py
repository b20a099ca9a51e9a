"""Functions of the matrix itself, for the measures that need its eigenvectors and its rows' identity."""

from collections.abc import Callable, Iterator
from itertools import pairwise
from typing import Any, NamedTuple

import numpy as np

from hyperjax_kernels.internal.host import is_graded

from .._support.arrays import Array, bounds_of, ranges, run_bounds
from .._support.diagnostics import MAX_MEMORY, require_memory
from .structure.blocks import components
from .structure.faces import Faces, Kind

_BYTES_PER_ENTRY = 48  # the matrix, its vectors, LAPACK's work, and the sparse product that made it


def dense_blocks(matrix: Any, block: Array, key: Array | None = None) -> Iterator[tuple[Array, Array]]:
    """``(count, size)`` rows and ``(count, size, size)`` matrices for each size of block.

    ``block`` gives the block of each row of the sparse ``matrix``. A block's rows are in order of falling ``key``,
    which by default is the diagonal.
    """
    if not len(block):
        return
    if key is None:
        key = matrix.diagonal()
    block_size = np.bincount(block)[block]
    order = np.lexsort((-key, block, block_size))
    matrix = matrix[order][:, order]
    for start, stop in pairwise(run_bounds(block_size[order]).tolist()):
        size = int(block_size[order[start]])
        entries = matrix[start:stop].tocoo()
        stacked = np.zeros((stop - start, size))
        stacked[entries.row, (entries.col - start) % size] = entries.data
        yield order[start:stop].reshape(-1, size), stacked.reshape(-1, size, size)


def dense_bytes(block: Array) -> float:
    """What these blocks take, all dense at once."""
    sizes = np.bincount(block).astype(float)
    return float(_BYTES_PER_ENTRY * (sizes @ sizes))


def require_dense(block: Array, max_memory: float, job: str) -> None:
    """Refuse blocks that cannot all be dense at once."""
    largest = np.bincount(block).max(initial=0)
    job = f"{job}, with a connected block of {largest:,} vertices,"
    require_memory(dense_bytes(block), max_memory, job, "Raise " + MAX_MEMORY + ".")


def matrix_of(faces: Faces) -> Any:
    """The matrix on the rows of F, as a ``csr_array``."""
    from scipy.sparse import diags_array

    factor = faces.factor.to_scipy(len(faces.base))
    return (faces.kind.sign * (factor @ factor.T) + diags_array(faces.base)).tocsr()


def decompose(matrices: Array, kind: Kind) -> tuple[Array, Array]:
    """The γ, in no fixed order, and the left singular vectors of a stack of matrices from ``dense_blocks``."""
    if kind is not Kind.GRAM:
        eigenvalues, bases = np.linalg.eigh(matrices)
        return np.maximum(eigenvalues, 0), bases

    roots = np.sqrt(np.diagonal(matrices, axis1=1, axis2=2))
    if is_graded(roots[:, -1], roots[:, 0], roots.sum(axis=1)).any():
        # The small γ would be lost among the squares. The Cholesky factor has the γ themselves as singular values.
        bases, values, _ = np.linalg.svd(np.linalg.cholesky(matrices))
        return values, bases
    eigenvalues, bases = np.linalg.eigh(matrices)
    return np.sqrt(eigenvalues), bases


class _SolvedStack(NamedTuple):
    """The blocks of one size."""

    rows: Array  # (count, size)
    values: Array  # (count, size)
    bases: Array  # (count, size, size)


class Decomposition:
    """The γ and the left singular vectors of the rows of F, block by block.

    A function of the matrix is zero outside the blocks, so it is kept as one flat array of the blocks' entries.

    Attributes:
        values: All the γ.
        starts: Where each row begins in the flat array.
        places: Each row's position within its block. Entry (i, j) is at ``starts[i] + places[j]``.
    """

    def __init__(self, faces: Faces, max_memory: float, job: str) -> None:
        n = len(faces.base)
        block = components(faces.factor.rows, faces.factor.bounds, n)
        require_dense(block, max_memory, job)
        self._stacks: list[_SolvedStack] = []
        if n:
            for rows, matrices in dense_blocks(matrix_of(faces), block):
                self._stacks.append(_SolvedStack(rows, *decompose(matrices, faces.kind)))

        self.values = _flattened([stack.values for stack in self._stacks], np.float64)
        self._row_order = _flattened([stack.rows for stack in self._stacks], np.int64)
        self._row_lengths = np.bincount(block)[block][self._row_order]
        self.starts = np.empty(n, np.int64)
        self.starts[self._row_order] = bounds_of(self._row_lengths)[:-1]
        self.places = np.empty(n, np.int64)
        for stack in self._stacks:
            self.places[stack.rows] = np.arange(stack.rows.shape[1])

    def apply(self, function: Callable[[Array], Array]) -> Array:
        """The entries of ``U diag(function(γ)) Uᵀ`` within the blocks."""
        products = []
        for stack in self._stacks:
            scaled_bases = stack.bases * function(stack.values)[:, None]
            products.append(scaled_bases @ stack.bases.mT)
        return _flattened(products, np.float64)

    def pattern(self) -> tuple[Array, Array]:
        """The row and the column of each of those entries."""
        block_starts = np.arange(len(self._row_order)) - self.places[self._row_order]
        rows = self._row_order.repeat(self._row_lengths)
        columns = self._row_order[ranges(block_starts, self._row_lengths)]
        return rows, columns


def _flattened(arrays: list[Array], dtype: type) -> Array:
    """All the entries, end to end. There may be no arrays."""
    return np.concatenate([np.zeros(0, dtype), *(array.ravel() for array in arrays)])
