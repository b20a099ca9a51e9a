"""The Laplacian tensor, its unfoldings and their Gram matrix, as sparse arrays made from the edges."""

import itertools
import math
from typing import Any, NamedTuple

import numpy as np

from hyperjax_kernels.internal.host import WEIGHT_FLOOR

from .._data import INT64_MAX, Hypergraph, HypergraphLike, as_hypergraph, given_weights, without_isolated
from .._engine import Union, degrees, gram_parts, inverse_factorial
from .._support.arrays import Array, lengths
from .._support.diagnostics import DEFAULT_MAX_MEMORY, TooLargeError, require_memory
from .._support.grouping import equal_faces
from .._support.sizes import PAIR

_INDEX_BITS = 63
_USE_COMPACT = "unfolding(x, compact=True) has the same singular values, with k m entries."


class Entries(NamedTuple):
    """The non-zero entries of an array."""

    coordinates: Array  # (ndim, count)
    values: Array
    shape: tuple[int, ...]

    def to_coo(self) -> Any:
        """As a pydata/sparse array."""
        import sparse

        return sparse.COO(self.coordinates, self.values, self.shape, has_duplicates=False)

    def to_dense(self) -> Array:
        """As a NumPy array."""
        dense = np.zeros(self.shape)
        dense[tuple(self.coordinates)] = self.values
        return dense


def laplacian(x: HypergraphLike, *, k: int | None = None, max_memory: float = DEFAULT_MAX_MEMORY) -> Any:
    """The Laplacian tensor ``D - A``, as a ``sparse.COO`` of shape ``(n,) * k``.

    Args:
        x: A hypergraph, as for ``entropy``.
        k: Keep the edges of exactly this size.
        max_memory: Bytes that the result may take.

    Returns:
        The tensor, with its axes in the order of ``Hypergraph.labels``.

    Raises:
        InputError: ``x`` is not a uniform hypergraph.
        TooLargeError: The result does not fit ``max_memory``.

    Examples:
        >>> laplacian([(0, 1, 2)]).nnz
        9
    """
    return _tensor_entries(as_hypergraph(x, k), max_memory).to_coo()


def unfolding(
    x: HypergraphLike,
    compact: bool = False,  # noqa: FBT001, FBT002
    *,
    k: int | None = None,
    max_memory: float = DEFAULT_MAX_MEMORY,
) -> Any:
    """The mode-k unfolding of the Laplacian, as a ``sparse.COO`` of shape ``(n, n**(k-1))``.

    Entry ``(i1, ..., ik)`` is in row ``ik`` and column ``i1 + n i2 + n² i3 + ...``, as in the paper.
    With ``compact``, it is ``[diag(d) | -B / sqrt((k-1)!)]``, where B has a column for each face. That has
    the same singular values and at most ``n + k m`` entries. For k = 2, both are the graph Laplacian.

    Args:
        x: A hypergraph, as for ``entropy``.
        compact: Leave out the repeats of each column.
        k: Keep the edges of exactly this size.
        max_memory: Bytes that the result may take.

    Returns:
        The matrix, with its rows in the order of ``Hypergraph.labels``.

    Raises:
        InputError: ``x`` is not a uniform hypergraph.
        TooLargeError: The result does not fit ``max_memory``, or its shape 63 bits.

    Examples:
        >>> unfolding([(0, 1, 2)]).shape
        (3, 9)
    """
    h = as_hypergraph(x, k)
    return (compact_entries(h) if compact else unfolding_entries(h, max_memory)).to_coo()


def gram(x: HypergraphLike, *, k: int | None = None, max_memory: float = DEFAULT_MAX_MEMORY) -> Any:
    """The unfolding times its transpose, as an ``(n, n)`` ``scipy.sparse.csr_array``.

    Args:
        x: A hypergraph, as for ``entropy``.
        k: Keep the edges of exactly this size.
        max_memory: Bytes that the result may take.

    Returns:
        The matrix, with its rows in the order of ``Hypergraph.labels``.

    Raises:
        InputError: ``x`` is not a uniform hypergraph.
        TooLargeError: The result does not fit ``max_memory``.

    Examples:
        >>> gram([(0, 1, 2)]).diagonal().tolist()
        [1.5, 1.5, 1.5]
    """
    from scipy.sparse import csr_array, diags_array

    h = as_hypergraph(x, k)
    job, remedy = f"The Gram matrix of {h.n:,} vertices", f"{_USE_COMPACT} entropy needs neither."
    require_memory(32 * h.n, max_memory, job, remedy)
    if h.m and not WEIGHT_FLOOR < h.weights.max() < 1e150 / h.m:
        raise ValueError(f"the squares of weights near {h.weights.max():.0e} do not fit a float; rescale them")
    if h.k == PAIR:
        coordinates, values, shape = compact_entries(h)
        base, factor = np.zeros(h.n), csr_array((values, tuple(coordinates)), shape=shape)
    else:
        base, shared = gram_parts(Union(h.edges.T, given_weights(h), np.array([0, h.n])))
        factor = shared.to_scipy(h.n)
    pairs = (lengths(factor.indptr).astype(float) ** 2).sum()
    require_memory(32 * min(pairs, h.n**2), max_memory, job, remedy)
    return csr_array(factor @ factor.T + diags_array(base))


def unfolding_entries(h: Hypergraph, max_memory: float) -> Entries:
    """The literal unfolding."""
    coordinates, values, _ = _tensor_entries(h, max_memory)
    columns = h.n ** np.arange(h.k - 1) @ coordinates[:-1]
    return Entries(np.stack([coordinates[-1], columns]), values, (h.n, h.n ** (h.k - 1)))


def compact_entries(h: Hypergraph) -> Entries:
    """The compact unfolding."""
    used, degree = _used_degrees(h)
    rows, width = h.edges.T.ravel(), h.n
    if h.k == PAIR:
        columns = h.edges.T[::-1].ravel()
    else:
        members, bounds = equal_faces(h.edges.T, h.n)
        first = np.arange(len(rows))
        first[members] = members[bounds[:-1]].repeat(lengths(bounds))
        is_first = first == np.arange(len(rows))
        width += int(is_first.sum())
        columns = (is_first.cumsum() - 1)[first] + h.n
    if h.n * width > INT64_MAX:
        raise TooLargeError(f"{h.n:,} vertices are too many for a COO array; leave out the isolated ones")
    values = np.tile(h.weights * -math.sqrt(inverse_factorial(h.k - 1)), h.k)
    coordinates = np.stack([np.concatenate([used, rows]), np.concatenate([used, columns])])
    return Entries(coordinates, np.concatenate([degree, values]), (h.n, width))


def _used_degrees(h: Hypergraph) -> tuple[Array, Array]:
    used, columns = without_isolated(h)
    return used, degrees(columns, given_weights(h), len(used))


def _tensor_entries(h: Hypergraph, max_memory: float) -> Entries:
    if h.k > _INDEX_BITS or h.n**h.k > INT64_MAX:
        raise TooLargeError(f"a COO array cannot index {h.n:,}^{h.k} entries. {_USE_COMPACT}")
    count = h.m * math.factorial(h.k)
    require_memory(24 * (h.k + 1) * count, max_memory, f"A tensor with {count:,} non-zeros", _USE_COMPACT)
    orders: Array = np.fromiter(itertools.permutations(range(h.k)) if h.m else (), np.dtype((np.int64, h.k)))
    used, degree = _used_degrees(h)
    coordinates = np.hstack([h.edges.T[orders.T].reshape(h.k, -1), np.tile(used, (h.k, 1))])
    values = np.concatenate([np.tile(h.weights * -inverse_factorial(h.k - 1), len(orders)), degree])
    return Entries(coordinates, values, (h.n,) * h.k)
