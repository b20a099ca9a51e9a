"""One hypergraph's rows as its matrix, and the way back from a function of that matrix to the rows, in NumPy."""

import numpy as np

from hyperjax_kernels.internal.host import WEIGHT_FLOOR, is_trivial

from ..._support.arrays import Array, rank_values
from ..hypergraphs import Batch, Union
from ..structure.blocks import components
from ..structure.faces import Faces, Kind, degrees, find_faces, inverse_factorial, shared_faces

_ZERO = 1e-30  # of the least positive weight. A finite derivative is continuous at 0, so this stands for it.


class TracedMatrix:
    """The matrix of the distinct edges of valid rows, less those of weight 0 whose derivative is infinite."""

    def __init__(self, item: Batch) -> None:
        assert item.weights is not None
        labels, codes = rank_values(item.edges)
        edges, edge_of_row = np.unique(np.sort(codes, axis=1), axis=0, return_inverse=True)
        self._edge_of_row = edge_of_row.ravel()
        self._n = len(labels)
        self.k = edges.shape[1]
        self.scale = float(item.weights.max(initial=0))
        weights = np.bincount(self._edge_of_row, item.weights / (self.scale or 1), len(edges))

        self._is_kept = self._has_finite_derivative(edges, weights)
        self.is_trivial = is_trivial(self._is_kept.sum() * self.k)
        self.has_weight = weights[self._is_kept] > 0
        if self.is_trivial:
            return
        floor = max(weights[weights > 0].min() * _ZERO, WEIGHT_FLOOR)
        self.columns = edges[self._is_kept].T.copy()
        self.weights = np.maximum(weights[self._is_kept], floor)
        self.faces: Faces = find_faces(Union(self.columns, self.weights, np.array([0, self._n])))
        if self.k > 2:
            self._shared_corners = shared_faces(self.columns, self._n).members

    def _has_finite_derivative(self, edges: Array, weights: Array) -> Array:
        weighted_edges = edges[weights > 0]
        if self.k > 2:
            return np.asarray(np.isin(edges, weighted_edges).all(axis=1))
        component = components(weighted_edges.ravel(), np.arange(len(weighted_edges) + 1) * 2, self._n)
        return np.asarray(component[edges[:, 0]] == component[edges[:, 1]])

    def pullback(self, diagonal: Array, products: Array) -> Array:
        """The gradient of ``tr(W G)`` in the edges' weights, from W's diagonal and from W F on the pattern of F."""
        k, m = self.columns.shape
        if self.faces.kind is Kind.GRAPH:
            quadratic_forms = (products * self.faces.factor.values).reshape(m, 2).sum(axis=1)
            return np.asarray(quadratic_forms / self.weights)
        coupling = inverse_factorial(k - 1)
        by_faces = (coupling * diagonal[self.columns] * self.weights).ravel()  # a private face meets only the diagonal
        by_faces[self._shared_corners] = coupling**0.5 * products
        by_degrees = (diagonal * degrees(self.columns, self.weights, self._n))[self.columns]
        return np.asarray(2 * (by_degrees + by_faces.reshape(k, m)).sum(axis=0))

    def by_rows(self, edge_gradient: Array | float, left_out: float = np.inf) -> Array:
        """From derivatives in the relative weights of the edges, those in the weights of the rows."""
        has_weights = self.scale > 0
        if self.k == 2 and not has_weights:  # a first pair leaves the entropy at 0
            left_out = 0.0
        gradient = np.full(len(self._is_kept), left_out)
        gradient[self._is_kept] = edge_gradient / self.scale if has_weights else 0
        return gradient[self._edge_of_row]
