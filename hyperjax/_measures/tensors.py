"""The Laplacian tensor, its unfoldings and their Gram matrix, as sparse arrays made from the edges."""

from __future__ import annotations

import itertools
import math
from typing import TYPE_CHECKING, Any, NamedTuple

import numpy as np

from hyperjax_kernels.internal.host import WEIGHT_FLOOR

from .._data import INT64_MAX, Hypergraph, HypergraphLike, as_hypergraph, given_weights, without_isolated
from .._engine import Union, degrees, gram_parts, inverse_factorial
from .._support.arrays import Array, lengths
from .._support.diagnostics import DEFAULT_MAX_MEMORY, TooLargeError, require_memory
from .._support.grouping import equal_faces

if TYPE_CHECKING:  # both are slow to import
    from scipy.sparse import csr_array
    from sparse import COO
else:
    COO = csr_array = Any  # so that get_type_hints needs neither

_USE_COMPACT = "unfolding(x, compact=True) has the same singular values, with k m entries."


class Entries(NamedTuple):
    """The non-zero entries of an array."""

    coordinates: Array  # (ndim, count)
    values: Array
    shape: tuple[int, ...]

    def to_coo(self) -> COO:
        """As a pydata/sparse array."""
        import sparse

        return sparse.COO(self.coordinates, self.values, self.shape, has_duplicates=False)

    def to_dense(self) -> Array:
        """As a NumPy array."""
        dense = np.zeros(self.shape)
        dense[tuple(self.coordinates)] = self.values
        return dense


def laplacian(x: HypergraphLike, *, k: int | None = None, max_memory: float = DEFAULT_MAX_MEMORY) -> COO:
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
) -> COO:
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
    if compact:
        return compact_entries(h).to_coo()
    return unfolding_entries(h, max_memory).to_coo()


def gram(x: HypergraphLike, *, k: int | None = None, max_memory: float = DEFAULT_MAX_MEMORY) -> csr_array:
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
    job = f"The Gram matrix of {h.n:,} vertices"
    remedy = f"{_USE_COMPACT} entropy needs neither."
    require_memory(32 * h.n, max_memory, job, remedy)
    if h.m and not WEIGHT_FLOOR < h.weights.max() < 1e150 / h.m:
        raise ValueError(f"the squares of weights near {h.weights.max():.0e} do not fit a float; rescale them")

    # The matrix is diag(base) + factor factorᵀ.
    if h.k == 2:
        entries = compact_entries(h)
        base = np.zeros(h.n)
        factor = csr_array((entries.values, tuple(entries.coordinates)), shape=entries.shape)
    else:
        base, shared_faces = gram_parts(Union(h.edges.T, given_weights(h), np.array([0, h.n])))
        factor = shared_faces.to_scipy(h.n)

    # A column of t entries adds up to t² to the product. For k = 2 the factor is symmetric, so its rows will do.
    entry_bound = (lengths(factor.indptr).astype(float) ** 2).sum()
    require_memory(32 * min(entry_bound, h.n**2), max_memory, job, remedy)
    return csr_array(factor @ factor.T + diags_array(base))


def unfolding_entries(h: Hypergraph, max_memory: float) -> Entries:
    """The literal unfolding: the last index is the row, and the others are the digits of the column in base n."""
    tensor = _tensor_entries(h, max_memory)
    rows = tensor.coordinates[-1]
    place_values = h.n ** np.arange(h.k - 1)
    columns = place_values @ tensor.coordinates[:-1]
    return Entries(np.stack([rows, columns]), tensor.values, (h.n, h.n ** (h.k - 1)))


def compact_entries(h: Hypergraph) -> Entries:
    """The compact unfolding, ``[diag(d) | -B / sqrt((k-1)!)]``."""
    used, degree = _used_degrees(h)
    rows = h.edges.T.ravel()
    if h.k == 2:  # a face is the other vertex, and shares that vertex's column with its degree
        columns = h.edges.T[::-1].ravel()
        width = h.n
    else:
        faces, face_count = _numbered_faces(h)
        columns = h.n + faces
        width = h.n + face_count
    if h.n * width > INT64_MAX:
        raise TooLargeError(f"{h.n:,} vertices are too many for a COO array; leave out the isolated ones")
    values = np.tile(h.weights * -math.sqrt(inverse_factorial(h.k - 1)), h.k)
    coordinates = np.stack([np.concatenate([used, rows]), np.concatenate([used, columns])])
    return Entries(coordinates, np.concatenate([degree, values]), (h.n, width))


def _numbered_faces(h: Hypergraph) -> tuple[Array, int]:
    """The number of the face that each entry of ``h.edges.T`` leaves when it is dropped, and how many faces differ."""
    positions = np.arange(h.k * h.m)
    members, bounds = equal_faces(h.edges.T, h.n)
    first_equal = positions.copy()
    first_equal[members] = members[bounds[:-1]].repeat(lengths(bounds))
    is_first = first_equal == positions
    numbers = is_first.cumsum() - 1
    return numbers[first_equal], int(is_first.sum())


def _used_degrees(h: Hypergraph) -> tuple[Array, Array]:
    """The vertices that lie in an edge, and their degrees."""
    used, columns = without_isolated(h)
    return used, degrees(columns, given_weights(h), len(used))


def _tensor_entries(h: Hypergraph, max_memory: float) -> Entries:
    """The Laplacian: ``-w / (k-1)!`` at each ordering of each edge, and the degrees on the diagonal."""
    if h.k > INT64_MAX.bit_length() or h.n**h.k > INT64_MAX:  # the first test spares a huge power
        raise TooLargeError(f"a COO array cannot index {h.n:,}^{h.k} entries. {_USE_COMPACT}")
    count = h.m * math.factorial(h.k)
    require_memory(24 * (h.k + 1) * count, max_memory, f"A tensor with {count:,} non-zeros", _USE_COMPACT)

    permutations = itertools.permutations(range(h.k)) if h.m else ()  # with no edges, nothing has bounded k!
    orderings: Array = np.fromiter(permutations, np.dtype((np.int64, h.k)))
    edge_coordinates = h.edges.T[orderings.T].reshape(h.k, -1)
    edge_values = np.tile(h.weights * -inverse_factorial(h.k - 1), len(orderings))

    used, degree = _used_degrees(h)
    coordinates = np.hstack([edge_coordinates, np.tile(used, (h.k, 1))])
    return Entries(coordinates, np.concatenate([edge_values, degree]), (h.n,) * h.k)
