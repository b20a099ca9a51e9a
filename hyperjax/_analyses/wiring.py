"""The two parts of an entropy, to second order in the density matrix's off-diagonal entries: S(ρ) ≈ H(diag ρ) - c(ρ).

H is the Shannon entropy. The *wiring term* -c(ρ) depends on which vertices share edges, beyond their degrees.
c(ρ) is the sum over i < j of ρ_ij² (ln ρ_ii - ln ρ_jj) / (ρ_ii - ρ_jj). It is convex, and needs no eigenvalue.
"""

from typing import Any

import numpy as np

from hyperjax_kernels.internal.host import loader

from .._engine import Backend
from .._support.arrays import Array, x_log_x
from .matrix_terms import DensityForm, MatrixTerms

_CLOSE = 1e-5  # closer than this, a quotient of differences is less accurate than its limit
_TINY = 1e-300  # stands for 0 under a logarithm or a division


def entropy_parts(terms: MatrixTerms, weights: Array, backend: Backend, *, wiring: bool) -> Array:
    """``(pairs, 3)``: H, or with ``wiring`` -c, of two densities and their mixture, for ``(pairs, 2, m)`` weights."""
    if backend.routes.analyses != "native":
        return np.array([parts_by_vertex(terms, pair, wiring=wiring).sum(axis=1) for pair in weights])
    edges = terms.edges
    parts = loader.cpu.entropy_parts(
        int(terms.form),
        edges.n,
        edges.members,
        edges.bounds,
        terms.rows,
        terms.column_bounds,
        terms.amounts,
        terms.coefficients,
        terms.diagonal_coefficients,
        weights,
        wiring,
        loader.thread_count(),
    )
    parts = parts.reshape(-1, 2, 3)  # for each pair, H and then c
    return -parts[:, 1] if wiring else parts[:, 0]


def parts_by_vertex(terms: MatrixTerms, weights: Array, *, wiring: bool) -> Array:
    """``(3, n)``: ``entropy_parts`` of one pair, vertex by vertex."""
    first = SecondOrderDensity(terms, weights[0])
    second = SecondOrderDensity(terms, weights[1])
    diagonals = [first.diagonal, second.diagonal, (first.diagonal + second.diagonal) / 2]
    if not wiring:
        return -x_log_x(np.array(diagonals))
    first_triangle = first.upper_triangle()
    second_triangle = second.upper_triangle()
    triangles = [first_triangle, second_triangle, (first_triangle + second_triangle) / 2]
    return -np.array(list(map(_wiring_by_vertex, diagonals, triangles)))


def log_divided_difference(a: Array, b: Array) -> Array:
    """(ln a - ln b) / (a - b), and its limit 2 / (a + b) where they are nearly equal."""
    a = np.maximum(a, _TINY)
    b = np.maximum(b, _TINY)
    is_apart = np.abs(a - b) > _CLOSE * (a + b)
    limits = 2 / (a + b)
    return np.divide(np.log(a) - np.log(b), a - b, out=limits, where=is_apart)


class SecondOrderDensity:
    """The density matrix for some weights. A root √G is taken to first order in G's off-diagonal entries.

    Attributes:
        diagonal: Its diagonal, which adds up to 1.
    """

    def __init__(self, terms: MatrixTerms, weights: Array) -> None:
        degrees = terms.edges.degrees(weights)
        amounts = np.concatenate([weights, degrees])[terms.amounts]
        if terms.form is not DensityForm.ROOT:
            amounts = np.sqrt(amounts)
        if terms.form is DensityForm.NORMALISED:
            amounts /= np.sqrt(np.maximum(degrees, _TINY))[terms.rows]
        diagonal = np.bincount(terms.rows, terms.diagonal_coefficients * amounts**2, terms.edges.n)
        if terms.form is DensityForm.ROOT:
            diagonal = np.sqrt(diagonal)
        self._terms = terms
        self._factor_entries = terms.coefficients * amounts
        self._trace = diagonal.sum()
        self.diagonal = diagonal / self._trace

    def upper_triangle(self) -> Any:
        """The entries above the diagonal, up to one sign, as a sparse array."""
        from scipy.sparse import csc_array, triu

        terms = self._terms
        shape = terms.edges.n, len(terms.column_bounds) - 1
        factor = csc_array((self._factor_entries, terms.rows, terms.column_bounds), shape=shape, copy=True)
        factor.eliminate_zeros()
        triangle = triu(factor @ factor.T, 1, format="coo")
        triangle.data /= self._trace
        if terms.form is DensityForm.ROOT:  # to first order, (√G)_ij = G_ij / (√G_ii + √G_jj)
            triangle.data /= self._trace * (self.diagonal[triangle.row] + self.diagonal[triangle.col])
        return triangle


def _wiring_by_vertex(diagonal: Array, triangle: Any) -> Array:
    """Each vertex's part of c. A term is shared equally between its two vertices."""
    entries = triangle.tocoo()
    half_terms = entries.data**2 * log_divided_difference(diagonal[entries.row], diagonal[entries.col]) / 2
    n = len(diagonal)
    return np.bincount(entries.row, half_terms, n) + np.bincount(entries.col, half_terms, n)
