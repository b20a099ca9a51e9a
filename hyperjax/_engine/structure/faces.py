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
from ..hypergraphs import Union

_UNDERFLOWS = 200  # from here, 1 / count! is 0 as a float

# Shared faces move each eigenvalue by at most m / (k-1)!, relatively. Below this, float64 cannot tell.
_NEGLIGIBLE_COUPLING = 2.0**-60
_CACHED_VERTICES = 2**17  # up to here, an 8-byte counter for each vertex stays in the cache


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
    bounds: Array  # each hypergraph's range of ``known``
    base: Array
    factor: Factor
    vertices: Array | None  # those of the rows of F, where the backend has a use for them

    @staticmethod
    def none() -> "Faces":
        """Those of a hypergraph with no edges."""
        no_values = np.zeros(0)
        factor = Factor(rows=np.zeros(0, np.int64), values=no_values, bounds=np.zeros(1, np.int64))
        return Faces(Kind.GRAM, no_values, np.zeros(2, np.int64), no_values, factor, None)


def find_faces(union: Union) -> Faces:
    """The matrix on the vertices that F touches, and the γ of the others."""
    k = len(union.columns)
    if k == 2:
        factor = laplacian_factor(union.columns, union.weights)
        return coupled(Kind.GRAPH, np.zeros(union.bounds[-1]), factor, union.bounds)
    base, factor = gram_parts(union)
    return coupled(Kind.GRAM, base, factor, union.bounds)


def coupled(kind: Kind, base: Array, factor: Factor, bounds: Array | None = None) -> Faces:
    """The faces of a matrix on all the vertices, which belong to one hypergraph unless there are ``bounds``.

    A vertex that F does not touch has only its diagonal entry, so that entry is an eigenvalue.
    """
    if bounds is None:
        bounds = np.array([0, len(base)])
    is_coupled = np.zeros(len(base), bool)
    is_coupled[factor.rows] = True
    vertices = is_coupled.nonzero()[0]
    row_of_vertex = np.empty(len(base), np.int64)
    row_of_vertex[vertices] = np.arange(len(vertices))
    known = kind.gammas(np.where(is_coupled, 0.0, base))
    factor = factor._replace(rows=row_of_vertex[factor.rows])
    return Faces(kind, known, bounds, base[vertices], factor, vertices)


def shared_faces(columns: Array, n: int) -> Groups:
    """The faces that several edges share, unless they could not show in the spectrum."""
    k, m = columns.shape
    if inverse_factorial(k - 1) * m <= _NEGLIGIBLE_COUPLING:
        return NO_GROUPS
    return equal_faces(columns, n)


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
    """``base`` and F for k >= 3.

    An edge of weight w has the entry w / (k-1)! in each of the (k-1)! columns of the unfolding that order one face. So
    two edges that share a face add w w' / (k-1)! to the Gram matrix. A vertex's ``base`` is its squared degree, plus
    w² / (k-1)! for each of its edges whose opposite face is not shared.
    """
    columns = union.columns
    weights = union.weights
    n = int(union.bounds[-1])
    k, m = columns.shape
    coupling = inverse_factorial(k - 1)
    shared, bounds = shared_faces(columns, n)  # places in ``columns.ravel()`` of the vertices opposite those faces
    rows = columns.ravel()[shared]
    base = degrees(columns, weights, n)
    if weights is None:
        values = np.full(len(shared), math.sqrt(coupling))
        base *= base + coupling  # as if no face were shared
        np.subtract.at(base, rows, coupling)
    else:
        values = weights[shared % m] * math.sqrt(coupling)
        unshared_terms = np.tile(weights * weights * coupling, k)
        unshared_terms[shared] = 0.0
        base *= base
        base += np.bincount(columns.ravel(), unshared_terms, n)
    return base, Factor(rows, values, bounds)


def laplacian_factor(columns: Array, weights: Array | None) -> Factor:
    """F for k = 2: a column for each edge, with √w at one end and -√w at the other."""
    roots = np.ones(columns.shape[1]) if weights is None else np.sqrt(weights)
    values = np.outer(roots, (1.0, -1.0)).ravel()
    return Factor(columns.T.ravel(), values, bounds=np.arange(len(roots) + 1) * 2)
