"""A forecast of what each removal does to the entropy, for the cost of one gradient.

The entropy is that of the diagonal, plus a wiring term. The first is the larger, and is far from linear where a degree
falls to 0, so its change is found exactly. The second is taken to first order, from the gradient.
"""

import math

import numpy as np

from .._data import Hypergraph
from .._engine import Machine
from .._measures import sensitivity
from .._support.arrays import Array, x_log_x
from .._support.diagnostics import require_memory
from .degrees import diagonal_values, relative_weights
from .wiring import log_slope

_LEAST_SHARE = 1e-6  # of the diagonal's sum. If a removal leaves less, the difference has lost its digits
_BYTES_PER_PAIR = 100


def forecasts(h: Hypergraph, machine: Machine) -> tuple[Array, Array]:
    """For each vertex and each edge of a hypergraph with no isolated vertex. Infinity stands for no forecast."""
    pairs = min(h.m * h.k**2, h.n**2)
    require_memory(_BYTES_PER_PAIR * pairs, machine.max_memory, "Listing the pairs in edges", "Raise the limit.")
    diagonal = _Diagonal(h)
    wiring = -sensitivity(h, **machine._asdict()).edges - diagonal.first_order_of_edges()
    if h.k == 2:
        wiring -= diagonal.wiring_terms_of_pairs()
    wiring_of_vertices = np.bincount(h.edges.ravel(), wiring.repeat(h.k), h.n)
    return diagonal.changes_of_vertices() + wiring_of_vertices, diagonal.changes_of_edges() + wiring


class _Diagonal:
    """The entropy of the diagonal values a, which is ln Z - T / Z with Z = Σ a and T = Σ a ln a."""

    def __init__(self, h: Hypergraph) -> None:
        self._h = h
        self._weights = relative_weights(h)
        self._degrees = np.bincount(h.edges.ravel(), self._weights.repeat(h.k))
        self._squares = np.bincount(h.edges.ravel(), (self._weights**2).repeat(h.k))
        self._values = diagonal_values(self._degrees, self._squares, h.k)
        self._z = self._values.sum()
        self._mean_log = x_log_x(self._values).sum() / self._z

    def changes_of_edges(self) -> Array:
        """The exact change when each edge is removed."""
        weights = self._weights[:, None]
        z_changes, t_changes = self._changes_of_sums(self._h.edges, weights, weights**2)
        return self._change(z_changes.sum(axis=1), t_changes.sum(axis=1))

    def changes_of_vertices(self) -> Array:
        """The exact change when each vertex is removed. Another vertex then loses the edges that the two share."""
        from scipy.sparse import csr_array

        h = self._h

        def incidence(of_edges: Array) -> csr_array:
            return csr_array((of_edges.repeat(h.k), h.edges.ravel(), np.arange(h.m + 1) * h.k), shape=(h.m, h.n))

        # One complex product gives the shared weights and their squares, on one pattern.
        shared = (incidence(np.ones(h.m)).T @ incidence(self._weights + 1j * self._weights**2)).tocoo()
        z_changes, t_changes = self._changes_of_sums(shared.col, shared.data.real, shared.data.imag)
        return self._change(np.bincount(shared.row, z_changes, h.n), np.bincount(shared.row, t_changes, h.n))

    def first_order_of_edges(self) -> Array:
        """What the gradient makes of ``changes_of_edges``."""
        h = self._h
        weights = self._weights[:, None]
        values = self._values[h.edges]
        losses = weights
        if h.k > 2:
            losses = (self._degrees[h.edges] * weights + weights**2 * math.exp(-math.lgamma(h.k))) / values
        return np.asarray((losses * (np.log(values) - self._mean_log)).sum(axis=1) / self._z)

    def wiring_terms_of_pairs(self) -> Array:
        """Each edge's own term of c, in a graph. It is quadratic in the weight, so the gradient counts it twice."""
        one, other = self._degrees[self._h.edges.T]
        return np.asarray(self._weights**2 * log_slope(one, other) / self._z)

    def _changes_of_sums(self, vertices: Array, lost_weights: Array, lost_squares: Array) -> tuple[Array, Array]:
        degrees = (self._degrees[vertices] - lost_weights).clip(0)
        squares = np.clip(self._squares[vertices] - lost_squares, 0, degrees**2)
        before = self._values[vertices]
        after = diagonal_values(degrees, squares, self._h.k)
        return after - before, x_log_x(after) - x_log_x(before)

    def _change(self, z_changes: Array, t_changes: Array) -> Array:
        shares_left = np.maximum(1 + z_changes / self._z, _LEAST_SHARE)
        changes = np.log(shares_left) - (t_changes - self._mean_log * z_changes) / (self._z * shares_left)
        return np.where(shares_left > _LEAST_SHARE, changes, np.inf)
