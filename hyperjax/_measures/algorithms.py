"""Host side of the paper's two algorithms: what goes to their kernels, and whether it fits."""

from typing import Any

import jax
import numpy as np

from hyperjax_kernels.internal.device import SparseCore, densify, train_spectrum, unfolding_spectrum
from hyperjax_kernels.internal.host import WEIGHT_FLOOR

from .._data import Hypergraph, without_isolated
from .._engine import Backend, in_jax
from .._support.arrays import Array, bounds_of
from .._support.diagnostics import MAX_MEMORY, TooLargeError, require_memory
from .._support.messages import option
from .tensors import Entries, compact_entries, unfolding_entries
from .train import train_cores

_USE_GRAM = "Use " + option("method", "gram", call='method="gram"') + ", or raise " + MAX_MEMORY + "."


def paper_spectrum(h: Hypergraph, method: str, backend: Backend, max_memory: float) -> Array:
    """Descending singular values over the largest weight, by ``"svd"``, ``"dense"`` or ``"tt"``."""
    h = Hypergraph(without_isolated(h)[1].T, np.maximum(h.weights / h.weights.max(), WEIGHT_FLOOR))
    with in_jax(backend):
        if method == "tt":
            return np.array(train_spectrum(*train_arguments(h, max_memory)))
        return np.array(unfolding_spectrum(dense_unfolding(h, compact=method == "svd", max_memory=max_memory)))


def dense_unfolding(h: Hypergraph, *, compact: bool, max_memory: float) -> jax.Array:
    """The argument of Algorithm 1's kernel. Call it under x64."""
    if not compact:
        require_memory(16 * h.n ** min(h.k, 64), max_memory, f"The dense {h.n}^{h.k} tensor's SVD", _USE_GRAM)
    coordinates, values, (rows, columns) = compact_entries(h) if compact else unfolding_entries(h, max_memory)
    job = f"The SVD of a {rows:,} × {columns:,} unfolding"
    require_memory(16 * rows * columns, max_memory, job, _USE_GRAM)
    if rows * columns >= 2**31:
        raise TooLargeError(f'{job} is past LAPACK\'s limit of 2^31 entries. Use method="gram".')
    return densify(*coordinates, values, (rows, columns))


def train_arguments(h: Hypergraph, max_memory: float) -> tuple[list[SparseCore], Array, Any]:
    """The arguments of Algorithm 2's kernel. Call it under x64."""
    *cores, last = train_cores(h, max_memory)
    packed, shapes = zip(*(_by_slices(core, max_memory) for core in cores), strict=True)
    return list(packed), last.to_dense()[:, :, 0], shapes


def _by_slices(core: Entries, max_memory: float) -> tuple[SparseCore, tuple[int, int]]:
    (states, slices, columns), values, (left, n, right) = core
    rows, row_of = np.unique(slices * left + states, return_inverse=True)
    row_slices, row_states = np.divmod(rows, left)
    counts = np.bincount(row_slices, minlength=n)
    starts, width = bounds_of(counts)[:-1], int(counts.max())
    needed = 16 * (len(rows) * right + left * left + n * width * width + 2 * len(values) * width)
    require_memory(needed, max_memory, f"Orthonormalising a core of shape {core.shape}", _USE_GRAM)
    slots = np.arange(len(rows)) - starts[row_slices]
    table = np.full((n, width), left)
    table[row_slices, slots] = row_states
    parts = jax.device_put((table, starts, slices, slots[row_of], columns, values))
    return SparseCore(*parts), (len(rows), right)
