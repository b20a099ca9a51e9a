"""The Laplacian's tensor train, built from the edges.

Left of the middle core, a bond's states are the subsets of an edge that have been read; right of it, the
subsets still to be read. The degree of v counts as one more edge, {v, ..., v}. Ranks grow with m, not k!.
"""

import itertools
import math
from collections.abc import Sequence
from typing import Any

import numpy as np

import hyperjax_kernels

from .._data import Hypergraph, HypergraphLike, as_hypergraph, given_weights, without_isolated
from .._engine import BackendName, Device, degrees, in_jax, inverse_factorial, select_backend
from .._support.arrays import Array, frozen
from .._support.diagnostics import DEFAULT_MAX_MEMORY, require_memory
from .._support.interrupts import interruptible
from .tensors import Entries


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
    ) -> "TensorTrain":
        """The train at its optimal ranks, with dense cores.

        Args:
            tol: The relative error that is allowed, as for ``hyperjax_kernels.tt_svd``.
            max_ranks: A cap on each inner rank, which overrides ``tol``.
            device: As for ``entropy``.
            max_memory: Bytes that the result may take.
            backend: As for ``entropy``.

        Returns:
            A new train.

        Raises:
            TooLargeError: The result does not fit ``max_memory``.

        Examples:
            >>> tensor_train([(0, 1)]).round().ranks
            (1, 1, 1)
        """
        needed = 32 * sum(math.prod(core.shape) for core in self._cores)
        require_memory(needed, max_memory, f"Rounding ranks {self.ranks}", "Entropy needs no rounding.")
        dense = [core.to_dense() if isinstance(core, Entries) else core for core in self._cores]
        with in_jax(select_backend(backend, device)):
            return TensorTrain([frozen(np.array(core)) for core in hyperjax_kernels.tt_round(dense, tol, max_ranks)])

    def __repr__(self) -> str:
        return f"TensorTrain(n={self._cores[0].shape[1]}, ranks={self.ranks})"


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


def train_cores(h: Hypergraph, max_memory: float) -> list[Entries]:
    """The k cores."""
    k, middle = h.k, h.k // 2
    if not h.m:
        return [Entries(np.zeros((3, 0), np.int64), np.zeros(0), (1, h.n, 1))] * k
    needed = 64 * k * k * h.m * math.comb(min(k, 100), min(k, 100) // 2)
    require_memory(needed, max_memory, f"The tensor train of {h.m:,} edges of size {k}", 'Use method="gram".')

    used, columns = without_isolated(h)
    edges, diagonal = columns.T, np.arange(len(used))
    # state[size][subset of positions] holds that subset's state for each edge. Sizes 0 and 1 need no search.
    state: list[dict[tuple[int, ...], Array]] = [{(): np.zeros(h.m, np.int64)}, {(p,): columns[p] for p in range(k)}]
    diagonal_state, ranks = [np.zeros_like(diagonal), diagonal], [1, len(used)]
    steps = [Entries(np.stack([diagonal_state[0], used, diagonal]), np.ones(len(used)), (1, h.n, len(used)))]

    for size in range(2, middle + 1):
        subsets = list(itertools.combinations(range(k), size))
        keys = np.stack([state[-1][s[:-1]] * len(used) + columns[s[-1]] for s in subsets])
        _, firsts, ids = np.unique(keys.ravel(), return_index=True, return_inverse=True)
        subset_of, edge_of = np.divmod(firsts, h.m)
        own, rank = np.arange(len(firsts)), len(firsts) + len(used)
        parts = [np.stack([diagonal_state[-1], used, len(firsts) + diagonal])]
        for place in range(size):  # a subset is reached from each subset that lacks one of its vertices
            before = np.stack([state[-1][s[:place] + s[place + 1 :]] for s in subsets])[subset_of, edge_of]
            parts.append(np.stack([before, used[edges[edge_of, np.array(subsets)[subset_of, place]]], own]))
        coordinates = np.hstack(parts)
        steps.append(Entries(coordinates, np.ones(coordinates.shape[1]), (ranks[-1], h.n, rank)))
        state.append(dict(zip(subsets, ids.reshape(keys.shape), strict=True)))
        diagonal_state.append(len(firsts) + diagonal)
        ranks.append(rank)

    right = k - 1 - middle
    parts = [np.stack([diagonal_state[middle], used, diagonal_state[right]])]
    for read, before in state[middle].items():
        unread = [p for p in range(k) if p not in read]
        for p in unread:
            parts.append(np.stack([before, h.edges.T[p], state[right][tuple(q for q in unread if q != p)]]))
    adjacency = np.tile(h.weights * -inverse_factorial(k - 1), len(parts) - 1)
    values = np.concatenate([degrees(columns, given_weights(h), len(used)), adjacency])
    mirrored = [Entries(step.coordinates[::-1], step.values, step.shape[::-1]) for step in steps[:right]]
    return [*steps, Entries(np.hstack(parts), values, (ranks[middle], h.n, ranks[right])), *mirrored[::-1]]
