"""Functions of the matrix itself, for the measures that need its eigenvectors and its rows' identity."""

from collections.abc import Callable, Iterator
from itertools import pairwise
from typing import Any

import numpy as np

from hyperjax_kernels.internal.host import is_graded

from .._support.arrays import Array, bounds_of, ranges, run_bounds
from .._support.diagnostics import MAX_MEMORY, require_memory
from .structure.blocks import components
from .structure.faces import Faces, Kind

_BYTES_PER_ENTRY = 48  # the matrix, its vectors, LAPACK's work, and the sparse product that made it


def dense_blocks(matrix: Any, block: Array, key: Array | None = None) -> Iterator[tuple[Array, Array]]:
    """``(count, size)`` rows and ``(count, size, size)`` matrices for each size of block.

    A block's rows are in order of falling ``key``, which by default is the diagonal.
    """
    size = np.bincount(block)[block]
    order = np.lexsort((-(matrix.diagonal() if key is None else key), block, size))
    matrix = matrix[order][:, order]
    for first, stop in pairwise(run_bounds(size[order]).tolist() if len(block) else ()):
        width = int(size[order[first]])
        part, dense = matrix[first:stop].tocoo(), np.zeros((stop - first, width))
        dense[part.row, (part.col - first) % width] = part.data
        yield order[first:stop].reshape(-1, width), dense.reshape(-1, width, width)


def dense_bytes(block: Array) -> float:
    """What these blocks take, all dense at once."""
    sizes = np.bincount(block).astype(float)
    return float(_BYTES_PER_ENTRY * (sizes @ sizes))


def require_dense(block: Array, max_memory: float, job: str) -> None:
    """Refuse blocks that cannot all be dense at once."""
    job = f"{job}, with a connected block of {np.bincount(block).max(initial=0):,} vertices,"
    require_memory(dense_bytes(block), max_memory, job, "Raise " + MAX_MEMORY + ".")


def matrix_of(faces: Faces) -> Any:
    """The matrix on the rows of F, as a ``csr_array``."""
    from scipy.sparse import diags_array

    factor = faces.factor.to_scipy(len(faces.base))
    return (faces.kind.sign * (factor @ factor.T) + diags_array(faces.base)).tocsr()


class Decomposition:
    """The γ and the left singular vectors of the rows of F, block by block."""

    def __init__(self, faces: Faces, max_memory: float, job: str) -> None:
        n = len(faces.base)
        block = components(faces.factor.rows, faces.factor.bounds, n)
        require_dense(block, max_memory, job)
        self._parts = (
            [(rows, *_decomposed(own, faces.kind)) for rows, own in dense_blocks(matrix_of(faces), block)] if n else []
        )
        self.values = np.concatenate([np.zeros(0), *(values.ravel() for _, values, _ in self._parts)])
        self._order = np.concatenate([block[:0], *(rows.ravel() for rows, _, _ in self._parts)])
        self._widths = np.bincount(block)[block][self._order]
        # Entry (i, j) of a function of the matrix is at starts[i] + places[j].
        self.starts, self.places = np.empty((2, n), np.int64)
        self.starts[self._order] = bounds_of(self._widths)[:-1]
        for rows, _, _ in self._parts:
            self.places[rows] = np.arange(rows.shape[1])

    def apply(self, function: Callable[[Array], Array]) -> Array:
        """The entries of ``U diag(function(γ)) Uᵀ`` within the blocks."""
        products = ((basis * function(values)[:, None]) @ basis.mT for _, values, basis in self._parts)
        return np.concatenate([np.zeros(0), *map(np.ravel, products)])

    def pattern(self) -> tuple[Array, Array]:
        """The row and the column of each of those entries."""
        firsts = np.arange(len(self._order)) - self.places[self._order]
        return self._order.repeat(self._widths), self._order[ranges(firsts, self._widths)]


def _decomposed(matrices: Array, kind: Kind) -> tuple[Array, Array]:
    roots = np.sqrt(np.diagonal(matrices, axis1=1, axis2=2))
    if kind is Kind.GRAM and is_graded(roots[:, -1], roots[:, 0], roots.sum(axis=1)).any():
        basis, values, _ = np.linalg.svd(np.linalg.cholesky(matrices))  # squares would lose the small γ
        return values, basis
    values, basis = np.linalg.eigh(matrices)
    return np.sqrt(values) if kind is Kind.GRAM else np.maximum(values, 0), basis
