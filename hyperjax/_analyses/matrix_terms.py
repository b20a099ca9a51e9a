"""The matrix of a measure as a function of the edges' weights, so that one structure serves every permutation."""

from enum import IntEnum
from typing import NamedTuple

import numpy as np

from .._engine import is_felt_in_tensor, tensor_coefficient
from .._support.arrays import Array, bounds_of, lengths, segment_ids
from .._support.grouping import equal_edges


class DistinctEdges:
    """Edges on the vertices ``range(n)``, each of which is in an edge. They are numbered size by size.

    Attributes:
        by_size: An ``(edges, size)`` array for each size, from the least. Each row ascends.
        members: The vertices of all the edges, one edge after another.
        bounds: Each edge's range of ``members``.
    """

    def __init__(self, by_size: list[Array]) -> None:
        self.by_size = by_size
        self.members = np.concatenate([rows.ravel() for rows in by_size])
        self.bounds = bounds_of(np.concatenate([np.full(len(rows), rows.shape[1]) for rows in by_size]))
        self.n = int(self.members.max()) + 1
        self.m = len(self.bounds) - 1

    def degrees(self, weights: Array) -> Array:
        """The sum of the weights at each vertex."""
        return np.bincount(self.members, weights.repeat(lengths(self.bounds)), self.n)


class Form(IntEnum):
    """How a matrix M gives the density matrix, up to its trace. The native kernels number them alike."""

    ROOT = 0  # √M; the amounts are weights and degrees
    PLAIN = 1  # M itself; the amounts are their roots
    NORMALISED = 2  # the same, with each row and column divided by the root of its degree


class MatrixTerms(NamedTuple):
    """A matrix that is F Fᵀ off its diagonal, up to one sign. Each entry of F is a coefficient times an *amount*.

    Amount e belongs to the edge e, and amount m + v to the vertex v.
    """

    form: Form
    edges: DistinctEdges
    rows: Array  # of F's entries, ascending within a column
    column_bounds: Array
    amounts: Array
    coefficients: Array
    diagonal_coefficients: Array  # an entry adds this, times its amount squared, to the diagonal

    def products(self) -> float:
        """The multiplications that form F Fᵀ, which bound its entries."""
        return float((lengths(self.column_bounds).astype(float) ** 2).sum())


def matrix_terms(edges: DistinctEdges, measure: str) -> MatrixTerms:
    """The terms of any of ``MEASURES``. On edges of one size, ``"mixed"`` is ``"tensor"``."""
    if measure not in ("tensor", "mixed"):
        return _terms_of_matrix(edges, measure)
    if edges.by_size[-1].shape[1] == 2:
        return _terms_of_matrix(edges, "rodriguez")  # the graph Laplacian
    return _terms_of_tensor(edges)


def _terms_of_matrix(edges: DistinctEdges, matrix: str) -> MatrixTerms:
    """F is the incidence matrix, with its columns scaled."""
    sizes = lengths(edges.bounds).repeat(lengths(edges.bounds)).astype(float)
    if matrix == "incidence":
        coefficients = diagonal = np.ones(len(sizes))
    elif matrix == "rodriguez":
        coefficients = np.ones(len(sizes))
        diagonal = sizes - 1
    else:
        coefficients = sizes**-0.5
        diagonal = 1 - 1 / sizes
    form = Form.NORMALISED if matrix == "zhou" else Form.PLAIN
    return MatrixTerms(form, edges, edges.members, edges.bounds, segment_ids(edges.bounds), coefficients, diagonal)


class _Entries(NamedTuple):
    """Some entries of the compact unfolding, whose columns are sets of vertices."""

    sets: Array  # (size of a set, entries)
    rows: Array
    amounts: Array
    coefficients: Array


def _terms_of_tensor(edges: DistinctEdges) -> MatrixTerms:
    """F is the compact unfolding of the Laplacian tensor, as in ``mixed_entropy``."""
    columns, rows, amounts, coefficients = [], [], [], []
    numbered = 0
    for parts in _unfolding_entries(edges).values():
        entries = _Entries(*(np.concatenate(arrays, axis=-1) for arrays in zip(*parts, strict=True)))
        # A column takes the number of its first entry.
        column = np.arange(len(entries.rows))
        equal, bounds = equal_edges(np.ascontiguousarray(entries.sets), edges.n)
        column[equal] = equal[bounds[:-1]].repeat(lengths(bounds))
        columns.append(column + numbered)
        numbered += len(column)
        rows.append(entries.rows)
        amounts.append(entries.amounts)
        coefficients.append(entries.coefficients)

    column_of, row_of = np.concatenate(columns), np.concatenate(rows)
    order = np.argsort(column_of * edges.n + row_of)
    counts = np.bincount(column_of)
    values = np.concatenate(coefficients)[order]
    column_bounds = bounds_of(counts[counts > 0])
    return MatrixTerms(
        Form.ROOT, edges, row_of[order], column_bounds, np.concatenate(amounts)[order], values, values**2
    )


def _unfolding_entries(edges: DistinctEdges) -> dict[int, list[_Entries]]:
    """By the size of the column's set.

    A vertex has its degree in its own column. For each of its edges it has an entry in the column of the edge less
    itself, and if the edge is smaller than the tensor's order, another in the column of the whole edge.
    """
    order = edges.by_size[-1].shape[1]
    vertices = np.arange(edges.n)
    entries = {1: [_Entries(vertices[None], vertices, edges.m + vertices, np.ones(edges.n))]}
    first_edge = 0
    for rows in edges.by_size:
        count, size = rows.shape
        numbers = first_edge + np.arange(count)
        first_edge += count
        if not is_felt_in_tensor(size, order):
            continue
        for place in range(size):
            column_sets = [np.delete(rows.T, place, axis=0)]
            if size < order:
                column_sets.append(rows.T)
            for sets in column_sets:
                coefficient = tensor_coefficient(size, order, len(sets))
                part = _Entries(sets, rows[:, place], numbers, np.full(count, coefficient))
                entries.setdefault(len(sets), []).append(part)
    return entries
