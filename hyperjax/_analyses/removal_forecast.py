"""A forecast of what each removal does to the entropy, for the cost of one gradient.

The entropy is that of the diagonal, plus a wiring term. The first is the larger, and is far from linear where a degree
falls to 0, so its change is found exactly. The second is taken to first order, from the gradient.
"""

import numpy as np

from .._data import Hypergraph
from .._engine import Machine
from .._measures import sensitivity
from .._support.arrays import Array, x_log_x
from .._support.diagnostics import require_memory
from .degrees import diagonal_values, inverse_orderings, relative_weights
from .wiring import log_divided_difference

_LEAST_SHARE = 1e-6  # of the diagonal's sum. If a removal leaves less, the difference has lost its digits
_BYTES_PER_PAIR = 100


def forecasts(h: Hypergraph, machine: Machine) -> tuple[Array, Array]:
    """The forecasts for the vertices and for the edges. No vertex may be isolated. Infinity stands for no forecast."""
    pairs = min(h.m * h.k**2, h.n**2)
    require_memory(_BYTES_PER_PAIR * pairs, machine.max_memory, "Listing the pairs in edges", "Raise the limit.")
    diagonal = _DiagonalEntropy(h)

    # A sensitivity is the derivative in ln w, so to first order, taking w to 0 changes the entropy by minus that.
    first_order_changes = -sensitivity(h, **machine._asdict()).edges
    wiring_of_edges = first_order_changes - diagonal.first_order_of_edges()
    if h.k == 2:
        wiring_of_edges -= diagonal.wiring_terms_of_pairs()
    wiring_of_vertices = np.bincount(h.edges.ravel(), wiring_of_edges.repeat(h.k), h.n)
    return diagonal.changes_of_vertices() + wiring_of_vertices, diagonal.changes_of_edges() + wiring_of_edges


class _DiagonalEntropy:
    """The entropy of the diagonal values a, which is ln Z - T / Z with Z = Σ a and T = Σ a ln a."""

    def __init__(self, h: Hypergraph) -> None:
        self._h = h
        self._weights = relative_weights(h)
        self._degrees = np.bincount(h.edges.ravel(), self._weights.repeat(h.k))
        self._squared_weight_sums = np.bincount(h.edges.ravel(), (self._weights**2).repeat(h.k))
        self._values = diagonal_values(self._degrees, self._squared_weight_sums, h.k)
        self._z = self._values.sum()
        self._mean_log = x_log_x(self._values).sum() / self._z  # T / Z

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

        # Entry (u, v) sums over the edges that hold both. One complex product gives the weights as its real part
        # and their squares as its imaginary part, on one pattern.
        weights_and_squares = self._weights + 1j * self._weights**2
        shared = (incidence(np.ones(h.m)).T @ incidence(weights_and_squares)).tocoo()
        z_changes, t_changes = self._changes_of_sums(shared.col, shared.data.real, shared.data.imag)
        return self._change(np.bincount(shared.row, z_changes, h.n), np.bincount(shared.row, t_changes, h.n))

    def first_order_of_edges(self) -> Array:
        """``changes_of_edges`` to first order, from ∂H/∂a = -(ln a - T / Z) / Z."""
        h = self._h
        weights = self._weights[:, None]
        values = self._values[h.edges]
        losses = weights  # w ∂a/∂w, which is what each of an edge's values loses with it
        if h.k > 2:
            losses = (self._degrees[h.edges] * weights + weights**2 * inverse_orderings(h.k)) / values
        return np.asarray((losses * (np.log(values) - self._mean_log)).sum(axis=1) / self._z)

    def wiring_terms_of_pairs(self) -> Array:
        """Each edge's term of the wiring, in a graph. It is quadratic in the weight, so first order counts it twice."""
        first_degrees, second_degrees = self._degrees[self._h.edges.T]
        return np.asarray(self._weights**2 * log_divided_difference(first_degrees, second_degrees) / self._z)

    def _changes_of_sums(self, vertices: Array, lost_weights: Array, lost_squares: Array) -> tuple[Array, Array]:
        """What each of the vertices adds to Z and to T, when it loses so much weight. Clipping undoes rounding."""
        degrees = (self._degrees[vertices] - lost_weights).clip(0)
        squares = np.clip(self._squared_weight_sums[vertices] - lost_squares, 0, degrees**2)
        before = self._values[vertices]
        after = diagonal_values(degrees, squares, self._h.k)
        return after - before, x_log_x(after) - x_log_x(before)

    def _change(self, z_changes: Array, t_changes: Array) -> Array:
        """The change of the entropy, written so that two nearly equal entropies are never subtracted."""
        shares_left = np.maximum(1 + z_changes / self._z, _LEAST_SHARE)
        changes = np.log(shares_left) - (t_changes - self._mean_log * z_changes) / (self._z * shares_left)
        return np.where(shares_left > _LEAST_SHARE, changes, np.inf)
