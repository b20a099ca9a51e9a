"""From edges to the matrix whose eigenvalues give the spectrum, as ``diag(base) + F Fᵀ``.

A face is an edge less one vertex. For k >= 3 the matrix is the Gram matrix of the unfolding, with
eigenvalues γ². F has a column for each face that several edges share; the other faces touch only the
diagonal, and go into ``base``. For k = 2 the matrix is the graph Laplacian, with eigenvalues γ, and F is
the signed incidence matrix.
"""

import math
from enum import IntEnum
from typing import Any, NamedTuple

import numpy as np

from ..._support.arrays import Array, bounds_of, ranges
from ..._support.grouping import NO_GROUPS, Groups, equal_faces
from ..._support.sizes import PAIR
from ..hypergraphs import Union

_UNDERFLOWS = 200  # from here, 1 / count! is 0 as a float

# Shared faces move each eigenvalue by at most m / (k-1)!, relatively. Below this, float64 cannot tell.
_NEGLIGIBLE_COUPLING = 2.0**-60
_CACHED_VERTICES = 2**17


class Factor(NamedTuple):
    """A sparse matrix by columns: column ``j`` has ``values`` at ``rows``, within ``bounds[j]:bounds[j+1]``."""

    rows: Array
    values: Array
    bounds: Array

    def keep(self, entries: Array) -> "Factor":
        """The factor with only the entries that the mask selects."""
        return Factor(self.rows[entries], self.values[entries], bounds_of(entries)[self.bounds])

    def columns(self, chosen: Array) -> "Factor":
        """The factor with only the columns of the given indices."""
        counts = self.bounds[chosen + 1] - self.bounds[chosen]
        entries = ranges(self.bounds[chosen], counts)
        return Factor(self.rows[entries], self.values[entries], bounds_of(counts))

    def to_scipy(self, height: int) -> Any:
        """As a ``csc_array``."""
        from scipy.sparse import csc_array

        return csc_array((self.values, self.rows, self.bounds), shape=(height, len(self.bounds) - 1))


class Kind(IntEnum):
    """How a matrix is made, and what its eigenvalues are. The native kernels number them alike."""

    GRAM = 0  # diag(base) + F Fᵀ, with eigenvalues γ²
    GRAPH = 1  # F Fᵀ with two entries in each column, and eigenvalues γ
    PLUS = 2  # diag(base) + F Fᵀ, with eigenvalues γ
    MINUS = 3  # diag(base) - F Fᵀ, with eigenvalues γ

    @property
    def sign(self) -> int:
        """Of F Fᵀ."""
        return -1 if self is Kind.MINUS else 1

    def gammas(self, eigenvalues: Array) -> Array:
        """The γ that eigenvalues, or diagonal entries, stand for."""
        return np.sqrt(eigenvalues) if self is Kind.GRAM else eigenvalues


class Faces(NamedTuple):
    """The spectrum of a union is ``known`` together with that of ``diag(base) + F Fᵀ``."""

    kind: Kind
    known: Array  # γ for each vertex; 0 for one that is isolated or has a row of F
    bounds: Array  # each owner's range of ``known``
    base: Array
    factor: Factor
    vertices: Array | None  # those of the rows of F, where the backend has a use for them

    @staticmethod
    def none() -> "Faces":
        """Those of a hypergraph with no edges."""
        empty, zero = np.zeros(0), np.zeros(1, np.int64)
        return Faces(Kind.GRAM, empty, zero.repeat(2), empty, Factor(zero[:0], empty, zero), None)


def find_faces(union: Union) -> Faces:
    """The matrix on the vertices that F touches, and the γ of the others."""
    if len(union.columns) == PAIR:
        return coupled(Kind.GRAPH, np.zeros(union.bounds[-1]), laplacian_factor(*union[:2]), union.bounds)
    return coupled(Kind.GRAM, *gram_parts(union), union.bounds)


def coupled(kind: Kind, base: Array, factor: Factor, bounds: Array | None = None) -> Faces:
    """The faces of a matrix on all the vertices, which belong to one owner unless there are ``bounds``."""
    present = np.zeros(len(base), bool)
    present[factor.rows] = True
    vertices, position = present.nonzero()[0], np.empty(len(base), np.int64)
    position[vertices] = np.arange(len(vertices))
    known, factor = kind.gammas(np.where(present, 0.0, base)), factor._replace(rows=position[factor.rows])
    return Faces(kind, known, np.array([0, len(base)]) if bounds is None else bounds, base[vertices], factor, vertices)


def shared_faces(columns: Array, n: int) -> Groups:
    """The faces that several edges share, unless they could not show in the spectrum."""
    k, m = columns.shape
    return equal_faces(columns, n) if inverse_factorial(k - 1) * m > _NEGLIGIBLE_COUPLING else NO_GROUPS


def inverse_factorial(count: int) -> float:
    """``1 / count!``, which underflows to zero where ``count!`` would overflow."""
    return 1 / math.factorial(count) if count < _UNDERFLOWS else 0.0


def degrees(columns: Array, weights: Array | None, n: int) -> Array:
    """The sum of the weights at each vertex."""
    if weights is not None:
        return np.bincount(columns.ravel(), np.tile(weights, len(columns)), n)
    if n > _CACHED_VERTICES and columns.size < 16 * n:
        # Byte counters stay in cache where bincount's do not. If one wraps round, the total shows it.
        counts = np.zeros(n, np.uint8)
        np.add.at(counts, columns.ravel(), np.uint8(1))
        if counts.sum() == columns.size:
            return counts.astype(np.float64)
    return np.bincount(columns.ravel(), minlength=n).astype(np.float64)


def gram_parts(union: Union) -> tuple[Array, Factor]:
    """``base`` and F for k >= 3."""
    columns, weights, n = union.columns, union.weights, int(union.bounds[-1])
    k, m = columns.shape
    coupling = inverse_factorial(k - 1)
    items, bounds = shared_faces(columns, n)
    rows = columns.ravel()[items]
    base = degrees(columns, weights, n)
    if weights is None:
        values = np.full(len(items), math.sqrt(coupling))
        base *= base + coupling
        np.subtract.at(base, rows, coupling)
    else:
        values = weights[items % m] * math.sqrt(coupling)
        private = np.tile(weights * weights * coupling, k)
        private[items] = 0.0
        base *= base
        base += np.bincount(columns.ravel(), private, n)
    return base, Factor(rows, values, bounds)


def laplacian_factor(columns: Array, weights: Array | None) -> Factor:
    """F for k = 2."""
    roots = np.ones(columns.shape[1]) if weights is None else np.sqrt(weights)
    return Factor(columns.T.ravel(), np.outer(roots, (1.0, -1.0)).ravel(), np.arange(len(roots) + 1) * 2)
