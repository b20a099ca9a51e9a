"""Host side of the paper's two algorithms: what goes to their kernels, and whether it fits."""

import jax
import numpy as np

from hyperjax_kernels.internal.host import WEIGHT_FLOOR
from hyperjax_kernels.internal.trains import (
    MemoryGuard,
    SparseCore,
    densify,
    sparse_unfolding_spectrum,
    train_spectrum,
    unfolding_spectrum,
)

from .._data import Hypergraph, without_isolated
from .._engine import Backend, in_jax
from .._support.arrays import Array
from .._support.diagnostics import MAX_MEMORY, TooLargeError, require_memory
from .._support.messages import option
from .tensors import compact_entries, unfolding_entries
from .train import train_cores

_USE_GRAM = "Use " + option("method", "gram", call='method="gram"') + ", or raise " + MAX_MEMORY + "."


def paper_spectrum(h: Hypergraph, method: str, backend: Backend, max_memory: float) -> Array:
    """Descending singular values over the largest weight, by ``"svd"``, ``"dense"`` or ``"tt"``."""
    _, columns = without_isolated(h)
    relative_weights = np.maximum(h.weights / h.weights.max(), WEIGHT_FLOOR)
    h = Hypergraph(columns.T, relative_weights)
    with in_jax(backend):
        if method == "tt":
            return train_spectrum(*train_arguments(h, max_memory))
        if method == "svd":
            return sparse_unfolding_spectrum(*compact_entries(h), _memory_guard(max_memory))
        return np.array(unfolding_spectrum(dense_unfolding(h, compact=False, max_memory=max_memory)))


def dense_unfolding(h: Hypergraph, *, compact: bool, max_memory: float) -> jax.Array:
    """The argument of Algorithm 1 as written. Call it under x64."""
    if compact:
        entries = compact_entries(h)
    else:
        require_memory(16 * h.n ** min(h.k, 64), max_memory, f"The dense {h.n}^{h.k} tensor's SVD", _USE_GRAM)
        entries = unfolding_entries(h, max_memory)
    rows, columns = entries.shape
    job = f"The SVD of a {rows:,} × {columns:,} unfolding"
    require_memory(16 * rows * columns, max_memory, job, _USE_GRAM)
    if rows * columns >= 2**31:
        raise TooLargeError(f'{job} is past LAPACK\'s limit of 2^31 entries. Use method="gram".')
    return densify(*entries.coordinates, entries.values, entries.shape)


def train_arguments(h: Hypergraph, max_memory: float) -> tuple[list[SparseCore], MemoryGuard]:
    """The arguments of Algorithm 2."""
    return [SparseCore(*core) for core in train_cores(h, max_memory)], _memory_guard(max_memory)


def _memory_guard(max_memory: float) -> MemoryGuard:
    return lambda needed, job: require_memory(needed, max_memory, job, _USE_GRAM)
