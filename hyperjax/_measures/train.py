"""The Laplacian's tensor train, built from the edges.

Left of the middle core, a bond's states are the subsets of an edge that have been read; right of it, the
subsets still to be read. The degree of v counts as one more edge, {v, ..., v}. Ranks grow with m, not k!.
"""

from __future__ import annotations

import itertools
import math
from collections.abc import Sequence
from typing import Any, NamedTuple

import numpy as np

import hyperjax_kernels

from .._data import Hypergraph, HypergraphLike, as_hypergraph, given_weights, without_isolated
from .._engine import BackendName, Device, degrees, in_jax, inverse_factorial, select_backend
from .._support.arrays import Array, frozen
from .._support.diagnostics import DEFAULT_MAX_MEMORY, MAX_MEMORY, TooLargeError, require_memory
from .._support.interrupts import interruptible
from .tensors import Entries

_LOWER_THE_RANKS = "Give a lower max_ranks, or raise " + MAX_MEMORY + ". Entropy needs no rounding."


class TensorTrain:
    """A tensor as a chain of cores ``(ranks[j], n, ranks[j + 1])``. Made by ``tensor_train``."""

    def __init__(self, cores: Sequence[Entries | Array]) -> None:
        self._cores = tuple(cores)

    @property
    def cores(self) -> list[Any]:
        """The k cores: ``sparse.COO`` arrays as built, and NumPy arrays once rounded."""
        return [core.to_coo() if isinstance(core, Entries) else core for core in self._cores]

    @property
    def ranks(self) -> tuple[int, ...]:
        """The k + 1 ranks, of which the first and the last are 1."""
        return (1, *(core.shape[2] for core in self._cores))

    def full(self, *, max_memory: float = DEFAULT_MAX_MEMORY) -> Array:
        """The dense tensor.

        Args:
            max_memory: Bytes that the result may take.

        Returns:
            An array of shape ``(n,) * k``.

        Raises:
            TooLargeError: The result does not fit ``max_memory``.

        Examples:
            >>> tensor_train([(0, 1)]).full().tolist()
            [[1.0, -1.0], [-1.0, 1.0]]
        """
        from scipy.sparse import csr_array

        shape = tuple(core.shape[1] for core in self._cores)
        largest = max(math.prod(shape[:j]) * rank for j, rank in enumerate(self.ranks))
        require_memory(24 * largest, max_memory, f"A dense tensor of shape {shape}", "laplacian(x) is sparse.")
        product = np.ones((1, 1))
        for core in self._cores:
            left, n, right = core.shape
            if isinstance(core, Entries):
                row, index, column = core.coordinates
                matrix = csr_array((core.values, (row, index * right + column)), shape=(left, n * right))
            else:
                matrix = core.reshape(left, n * right)
            product = (product @ matrix).reshape(len(product) * n, right)
        return product.reshape(shape)

    def round(
        self,
        tol: float | None = None,
        max_ranks: int | Sequence[int] | None = None,
        *,
        device: Device = None,
        max_memory: float = DEFAULT_MAX_MEMORY,
        backend: BackendName = "auto",
    ) -> TensorTrain:
        """The train at its optimal ranks, with dense cores.

        Sparse cores stay sparse on the way, so memory grows as their entries times the new ranks.

        Args:
            tol: The relative error that is allowed, as for ``hyperjax_kernels.tt_svd``.
            max_ranks: A cap on each inner rank, which overrides ``tol``.
            device: As for ``entropy``.
            max_memory: Bytes that one step, or one new core, may take.
            backend: As for ``entropy``.

        Returns:
            A new train.

        Raises:
            TooLargeError: A step does not fit ``max_memory``.

        Examples:
            >>> tensor_train([(0, 1)]).round().ranks
            (1, 1, 1)
        """
        with in_jax(select_backend(backend, device)):
            cores = _rounded_cores(self._cores, tol, max_ranks, max_memory)
            return TensorTrain([frozen(np.array(core)) for core in cores])

    def __repr__(self) -> str:
        return f"TensorTrain(n={self._cores[0].shape[1]}, ranks={self.ranks})"


def _rounded_cores(
    cores: Sequence[Entries | Array], tol: float | None, max_ranks: int | Sequence[int] | None, max_memory: float
) -> Sequence[Any]:
    from hyperjax_kernels.internal.trains import SparseCore, round_sparse

    def guard(needed: float, job: str) -> None:
        require_memory(needed, max_memory, job, _LOWER_THE_RANKS)

    dense_bytes = 32 * sum(math.prod(core.shape) for core in cores)
    sparse_cores = [SparseCore(*core) for core in cores if isinstance(core, Entries)]
    if sparse_cores:
        try:
            return round_sparse(sparse_cores, tol, max_ranks, guard)
        except TooLargeError:
            # Cores that are nearly full, at nearly full ranks, take less memory without their indices.
            if dense_bytes > max_memory:
                raise
    guard(dense_bytes, "Rounding with dense cores")
    dense_cores = [core.to_dense() if isinstance(core, Entries) else core for core in cores]
    return hyperjax_kernels.tt_round(dense_cores, tol, max_ranks)


@interruptible
def tensor_train(x: HypergraphLike, *, k: int | None = None, max_memory: float = DEFAULT_MAX_MEMORY) -> TensorTrain:
    """The exact tensor train of the Laplacian, with sparse cores.

    Args:
        x: A hypergraph, as for ``entropy``.
        k: Keep the edges of exactly this size.
        max_memory: Bytes that the result may take.

    Returns:
        The train.

    Raises:
        InputError: ``x`` is not a uniform hypergraph.
        TooLargeError: The result does not fit ``max_memory``.

    Examples:
        >>> train = tensor_train([(0, 1, 2, 3)])
        >>> train.ranks, train.round().ranks
        ((1, 4, 10, 4, 1), (1, 4, 10, 4, 1))
    """
    return TensorTrain(train_cores(as_hypergraph(x, k), max_memory))


class _Bond(NamedTuple):
    """The states of a bond: the subsets of one size of all edges, and then a state for each vertex's degree."""

    subset_states: dict[tuple[int, ...], Array]  # for a subset of an edge's k positions, its state in each edge
    degree_states: Array  # for each vertex that is not isolated
    rank: int


def train_cores(h: Hypergraph, max_memory: float) -> list[Entries]:
    """The k cores. Those right of the middle mirror those left of it, and only the middle one holds weights."""
    k = h.k
    if not h.m:
        return [Entries(np.zeros((3, 0), np.int64), np.zeros(0), (1, h.n, 1))] * k
    capped_k = min(k, 100)  # far past any memory, and the count still fits a float
    needed = 64 * k * k * h.m * math.comb(capped_k, capped_k // 2)
    require_memory(needed, max_memory, f"The tensor train of {h.m:,} edges of size {k}", 'Use method="gram".')

    vertices, columns = without_isolated(h)
    count = len(vertices)
    # A subset of size 0 or 1 needs no search, and a vertex shares its state with its degree.
    bonds = [
        _Bond({(): np.zeros(h.m, np.int64)}, np.zeros(count, np.int64), 1),
        _Bond({(position,): columns[position] for position in range(k)}, np.arange(count), count),
    ]
    first_steps = np.stack([bonds[0].degree_states, vertices, bonds[1].degree_states])
    left_cores = [Entries(first_steps, np.ones(count), (1, h.n, count))]
    for size in range(2, k // 2 + 1):
        core, bond = _reading_core(h, vertices, columns, bonds[-1], size)
        left_cores.append(core)
        bonds.append(bond)

    right_count = k - 1 - len(left_cores)
    middle_core = _middle_core(h, vertices, columns, bonds[-1], bonds[right_count])
    right_cores = [Entries(core.coordinates[::-1], core.values, core.shape[::-1]) for core in left_cores[:right_count]]
    return [*left_cores, middle_core, *reversed(right_cores)]


def _reading_core(h: Hypergraph, vertices: Array, columns: Array, before: _Bond, size: int) -> tuple[Entries, _Bond]:
    """The core that reads one more vertex, to reach the subsets of ``size`` vertices, and the bond after it."""
    subsets = list(itertools.combinations(range(h.k), size))
    keys = np.stack([before.subset_states[subset[:-1]] * len(vertices) + columns[subset[-1]] for subset in subsets])
    _, firsts, states = np.unique(keys.ravel(), return_index=True, return_inverse=True)
    subset_states = dict(zip(subsets, states.reshape(keys.shape), strict=True))
    after = _Bond(subset_states, len(firsts) + np.arange(len(vertices)), len(firsts) + len(vertices))

    steps = [np.stack([before.degree_states, vertices, after.degree_states])]
    subset_of_state, edge_of_state = np.divmod(firsts, h.m)
    for place in range(size):  # a subset is reached from each subset that lacks one of its vertices
        lacking = np.stack([before.subset_states[subset[:place] + subset[place + 1 :]] for subset in subsets])
        positions = np.array(subsets)[subset_of_state, place]
        vertices_read = vertices[columns[positions, edge_of_state]]
        steps.append(np.stack([lacking[subset_of_state, edge_of_state], vertices_read, np.arange(len(firsts))]))
    coordinates = np.hstack(steps)
    return Entries(coordinates, np.ones(coordinates.shape[1]), (before.rank, h.n, after.rank)), after


def _middle_core(h: Hypergraph, vertices: Array, columns: Array, left: _Bond, right: _Bond) -> Entries:
    """It joins a subset that has been read, one more vertex, and the rest of the edge."""
    edge_steps = []
    for read, left_states in left.subset_states.items():
        unread = [position for position in range(h.k) if position not in read]
        for position in unread:
            rest = tuple(other for other in unread if other != position)
            edge_steps.append(np.stack([left_states, h.edges.T[position], right.subset_states[rest]]))
    adjacency_values = np.tile(h.weights * -inverse_factorial(h.k - 1), len(edge_steps))

    degree_steps = np.stack([left.degree_states, vertices, right.degree_states])
    degree_values = degrees(columns, given_weights(h), len(vertices))
    coordinates = np.hstack([degree_steps, *edge_steps])
    return Entries(coordinates, np.concatenate([degree_values, adjacency_values]), (left.rank, h.n, right.rank))
