"""One hypergraph's rows as its matrix, and the way back from a function of that matrix to the rows, in NumPy."""

import numpy as np

from hyperjax_kernels.internal.host import WEIGHT_FLOOR, is_trivial

from ..._support.arrays import Array, rank_values
from ..._support.sizes import PAIR
from ..hypergraphs import Batch, Union
from ..structure.blocks import components
from ..structure.faces import Faces, Kind, degrees, find_faces, inverse_factorial, shared_faces

_ZERO = 1e-30  # of the least positive weight. A finite slope is continuous at 0, so this stands for it.


class TracedMatrix:
    """The distinct edges of valid rows, less those of weight 0 whose derivative is infinite."""

    def __init__(self, item: Batch) -> None:
        assert item.weights is not None
        labels, codes = rank_values(item.edges)
        edges, self._origins = np.unique(np.sort(codes, axis=1), axis=0, return_inverse=True)
        self.scale = float(item.weights.max(initial=0))
        weights = np.bincount(self._origins.ravel(), item.weights / (self.scale or 1), len(edges))
        self._n, self.k = len(labels), edges.shape[1]
        self._kept = self._is_finite(edges, weights)
        self.is_trivial = is_trivial(self._kept.sum() * self.k)
        self.has_weight = weights[self._kept] > 0
        if not self.is_trivial:
            floor = max(weights[weights > 0].min() * _ZERO, WEIGHT_FLOOR)
            self.columns, self.weights = edges[self._kept].T.copy(), np.maximum(weights[self._kept], floor)
            self.faces: Faces = find_faces(Union(self.columns, self.weights, np.array([0, self._n])))
            self._corners = None if self.k == PAIR else shared_faces(self.columns, self._n).members

    def _is_finite(self, edges: Array, weights: Array) -> Array:
        present = edges[weights > 0]
        if self.k > PAIR:
            return np.asarray(np.isin(edges, present).all(axis=1))
        part = components(present.ravel(), np.arange(len(present) + 1) * 2, self._n)
        return np.asarray(part[edges[:, 0]] == part[edges[:, 1]])

    def pullback(self, diagonal: Array, products: Array) -> Array:
        """The gradient of ``tr(W G)`` in the edges' weights, from W's diagonal and from W F on the pattern of F."""
        (k, m), factor = self.columns.shape, self.faces.factor
        if self.faces.kind is Kind.GRAPH:
            return np.asarray((products * factor.values).reshape(m, 2).sum(axis=1) / self.weights)
        coupling = inverse_factorial(k - 1)
        by_faces = (coupling * diagonal[self.columns] * self.weights).ravel()  # a private face meets only the diagonal
        by_faces[self._corners] = coupling**0.5 * products
        by_degrees = (diagonal * degrees(self.columns, self.weights, self._n))[self.columns]
        return np.asarray(2 * (by_degrees + by_faces.reshape(k, m)).sum(axis=0))

    def by_rows(self, slopes: Array | float, left_out: float = np.inf) -> Array:
        """Slopes in the relative weights of the edges, as slopes in the rows' own."""
        found = np.full(len(self._kept), 0.0 if self.k == PAIR and not self.scale else left_out)
        found[self._kept] = slopes / self.scale if self.scale else 0
        return found[self._origins.ravel()]
