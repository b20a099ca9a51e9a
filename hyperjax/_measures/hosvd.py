"""The truncated higher-order singular value decomposition (HOSVD) of the Laplacian tensor.

The tensor is symmetric, so all its k unfoldings are equal, and one matrix of singular vectors serves every mode.
"""

from __future__ import annotations

from collections.abc import Sequence

import numpy as np
from numpy.typing import NDArray

from hyperjax_kernels.internal.host import WEIGHT_FLOOR

from .._data import Hypergraph, HypergraphLike, as_hypergraph, given_weights
from .._engine import Union, find_faces, leading_pairs
from .._support.arrays import Array, frozen
from .._support.diagnostics import (
    DEFAULT_MAX_MEMORY,
    MAX_MEMORY,
    InputError,
    TooLargeError,
    require_memory,
    whole_number,
)

_SIGN_TIE = 1e-6  # entries this near the greatest magnitude count as equal to it, so that rounding chooses no sign
_MAX_AXES = 64  # of a NumPy array
_SLAB_ENTRIES = 2**18  # of the temporaries that the core takes for one slab of edges
_LOWER_THE_RANK = "Lower the rank, or raise " + MAX_MEMORY + "."


class HOSVD:
    """The leading singular values and vectors of the Laplacian tensor. Made by ``hosvd``."""

    __module__ = "hyperjax"

    def __init__(self, hypergraph: Hypergraph, values: Array, vectors: Array) -> None:
        self._hypergraph = hypergraph
        self._values = values
        self._vectors = vectors

    @property
    def values(self) -> NDArray[np.float64]:
        """``(rank,)`` singular values, descending. A repeated value stands as often as it occurs."""
        return frozen(self._values)

    @property
    def vectors(self) -> NDArray[np.float64]:
        """``(n, rank)`` orthonormal columns. In each, the first entry of the greatest magnitude is positive."""
        return frozen(self._vectors)

    @property
    def labels(self) -> Array:
        """``(n,)``: the vertex of each row of ``vectors``."""
        return self._hypergraph.labels

    def core(self, *, max_memory: float = DEFAULT_MAX_MEMORY) -> NDArray[np.float64]:
        """The core tensor: the Laplacian times the transpose of ``vectors`` in every mode.

        It takes O((n + m) rank^k) time.

        Args:
            max_memory: Bytes that the core and its temporaries may take.

        Returns:
            A new symmetric array of shape ``(rank,) * k``.

        Raises:
            TooLargeError: The core does not fit ``max_memory``, or has more than NumPy's 64 axes.

        Examples:
            >>> hosvd([(0, 1), (1, 2)], 1).core().round(12).tolist()
            [[3.0]]
        """
        h = self._hypergraph
        rank = len(self._values)
        if h.k > _MAX_AXES:
            raise TooLargeError(
                f"the core has k = {h.k:,} axes, and a NumPy array has at most {_MAX_AXES}. "
                "vectors.T @ contract(x, vectors @ y) is its product with a vector y."
            )
        job = f"A core of {rank:,}^{h.k} entries"
        require_memory(24 * rank**h.k, max_memory, job, _LOWER_THE_RANK)

        # An edge has w / (k-1)! at each of its k! orderings, which is k w times the mean over the orderings.
        core = _symmetrised(_sum_of_outer_products(self._vectors, list(h.edges.T), h.weights))
        core *= -h.k
        core += _sum_of_outer_products(self._vectors, [np.arange(h.n)] * h.k, h.degrees)
        return core

    def __repr__(self) -> str:
        return f"HOSVD(n={self._hypergraph.n}, k={self._hypergraph.k}, rank={len(self._values)})"


def hosvd(x: HypergraphLike, rank: int, *, k: int | None = None, max_memory: float = DEFAULT_MAX_MEMORY) -> HOSVD:
    """The ``rank`` leading singular values and vectors of the Laplacian tensor, and from them its truncated core.

    Memory grows as ``n * rank + k * m``. The vectors of a repeated value are one of many orthonormal bases.

    Args:
        x: A hypergraph, as for ``entropy``.
        rank: How many values and vectors, from 1 to the number of vertices.
        k: Keep the edges of exactly this size.
        max_memory: Bytes that the vectors, or the work on one block, may take.

    Returns:
        The decomposition, with ``values``, ``vectors``, ``labels`` and ``core()``.

    Raises:
        InputError: ``x`` is not a uniform hypergraph, ``rank`` is out of range, or the iteration did not converge.
        TooLargeError: The job does not fit ``max_memory``.

    Examples:
        >>> decomposition = hosvd([("a", "b"), ("b", "c")], 2)
        >>> decomposition.values.round(12).tolist()
        [3.0, 1.0]
        >>> decomposition.vectors[:, 0].round(3).tolist()
        [-0.408, 0.816, -0.408]
    """
    rank = whole_number("rank", rank, 1)
    h = as_hypergraph(x, k)
    if rank > h.n:
        raise InputError("bad-option", f"rank must be at most the number of vertices, {h.n:,}, not {rank:,}")
    job = f"Finding {rank:,} singular vectors of {h.n:,} vertices"
    require_memory(8 * h.n * (2 * rank + 6), max_memory, job, _LOWER_THE_RANK)

    # The Gram matrix holds squares of weights, which stay in range once the greatest weight is 1.
    weights = given_weights(h)
    scale = 1.0
    if weights is not None and h.m:
        scale = weights.max()
        weights = np.maximum(weights / scale, WEIGHT_FLOOR)

    faces = find_faces(Union(h.edges.T, weights, np.array([0, h.n])))
    values, vectors = leading_pairs(faces, rank, max_memory)
    _fix_signs(vectors)
    return HOSVD(h, values * scale, vectors)


def _fix_signs(vectors: Array) -> None:
    """In each column, make the first entry of the greatest magnitude positive."""
    for vector in vectors.T:
        magnitudes = np.abs(vector)
        first_greatest = np.argmax(magnitudes >= (1 - _SIGN_TIE) * magnitudes.max())
        if vector[first_greatest] < 0:
            np.subtract(0.0, vector, out=vector)  # a plain negation would turn the zeros into -0.0


def _sum_of_outer_products(vectors: Array, vertices_by_mode: Sequence[Array], weights: Array) -> Array:
    """The sum over terms t of ``weights[t]`` times the outer product of the rows ``vectors[vertices[t]]``.

    The modes are split in two halves, which makes the sum one matrix product for each slab of terms.
    """
    rank = vectors.shape[1]
    order = len(vertices_by_mode)
    half = order // 2
    total = np.zeros((rank**half, rank ** (order - half)))
    # A slab may take as much room as half the core, so that a large core is not passed over for a few terms at a time.
    terms_per_slab = max(_SLAB_ENTRIES // total.shape[1], len(total) // 4, 1)
    for start in range(0, len(weights), terms_per_slab):
        slab = slice(start, start + terms_per_slab)
        rows = [vectors[vertices[slab]] for vertices in vertices_by_mode]
        rows[0] *= weights[slab, None]
        total += _row_wise_kronecker(rows[:half]).T @ _row_wise_kronecker(rows[half:])
    return total.reshape((rank,) * order)


def _row_wise_kronecker(matrices: Sequence[Array]) -> Array:
    """Row t is the Kronecker product of each matrix's row t."""
    product = matrices[0]
    for matrix in matrices[1:]:
        product = (product[:, :, None] * matrix[:, None, :]).reshape(len(matrix), -1)
    return product


def _symmetrised(tensor: Array) -> Array:
    """The mean over all k! orderings of the axes, from k (k-1) / 2 swaps.

    Once the axes before some axis are symmetric, swapping it with each of them gives all the orderings that include it.
    """
    for axis in range(1, tensor.ndim):
        total = tensor.copy()
        for earlier_axis in range(axis):
            total += tensor.swapaxes(earlier_axis, axis)
        total /= axis + 1
        tensor = total
    return tensor
