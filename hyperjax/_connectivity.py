"""Which vertices the edges join."""

from typing import Any

import numpy as np

from ._arrays import Array
from ._hypergraph import Hypergraph


def incidence(columns: Array, n: int) -> Any:
    """The ``(m, n)`` CSR pattern of edges by vertices."""
    from scipy.sparse import csr_array

    k, m = columns.shape
    return csr_array((np.ones(k * m, bool), columns.T.ravel(), np.arange(m + 1) * k), shape=(m, n))


def count_components(columns: Array, n: int) -> int:
    """The number of connected components among ``n`` vertices."""
    from scipy.sparse import coo_array
    from scipy.sparse.csgraph import connected_components

    ends = (np.tile(columns[0], len(columns) - 1), columns[1:].ravel())
    return int(connected_components(coo_array((np.ones(len(ends[0])), ends), shape=(n, n)), directed=False)[0])


def is_connected(h: Hypergraph) -> bool:
    """Whether a path joins every two vertices."""
    return h.n == 1 or (0 < h.n <= h.m * (h.k - 1) + 1 and count_components(h._columns, h.n) == 1)
