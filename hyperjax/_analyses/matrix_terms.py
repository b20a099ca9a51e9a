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


class DensityForm(IntEnum):
    """How a matrix M gives the density matrix, up to its trace. The native kernels number them alike."""

    ROOT = 0  # √M; the amounts are weights and degrees
    PLAIN = 1  # M itself; the amounts are their roots
    NORMALISED = 2  # as PLAIN, with each row and column divided by the root of its degree


class MatrixTerms(NamedTuple):
    """A matrix that is F Fᵀ off its diagonal, up to one sign. Each entry of F is a coefficient times an *amount*.

    The amounts are the m weights of the edges, followed by the n degrees of the vertices. Only they change from one
    permutation to the next. F is stored by columns, as in SciPy's CSC format.
    """

    form: DensityForm
    edges: DistinctEdges
    rows: Array  # of F's entries, ascending within a column
    column_bounds: Array  # each column's range of entries
    amounts: Array  # for each entry, the position of its amount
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
    edge_sizes = lengths(edges.bounds)
    sizes = edge_sizes.repeat(edge_sizes).astype(float)  # for each entry, the size of its edge
    if matrix == "incidence":
        coefficients = np.ones(len(sizes))
        diagonal_coefficients = coefficients
    elif matrix == "rodriguez":
        coefficients = np.ones(len(sizes))
        diagonal_coefficients = sizes - 1
    else:  # "bolla" and "zhou" divide each edge's weight by its size
        coefficients = sizes**-0.5
        diagonal_coefficients = 1 - 1 / sizes
    return MatrixTerms(
        form=DensityForm.NORMALISED if matrix == "zhou" else DensityForm.PLAIN,
        edges=edges,
        rows=edges.members,
        column_bounds=edges.bounds,
        amounts=segment_ids(edges.bounds),
        coefficients=coefficients,
        diagonal_coefficients=diagonal_coefficients,
    )


class _UnfoldingEntries(NamedTuple):
    """Some entries of the compact unfolding, whose columns are sets of vertices."""

    sets: Array  # (size of a set, entries): each entry's column
    rows: Array
    amounts: Array
    coefficients: Array


def _terms_of_tensor(edges: DistinctEdges) -> MatrixTerms:
    """F is the compact unfolding of the Laplacian tensor, as in ``mixed_entropy``."""
    by_set_size = [_concatenated(parts) for parts in _unfolding_entries(edges).values()]
    columns = _column_numbers(by_set_size, edges.n)
    rows = np.concatenate([entries.rows for entries in by_set_size])

    order = np.argsort(columns * edges.n + rows)  # by column, and then by row
    amounts = np.concatenate([entries.amounts for entries in by_set_size])[order]
    coefficients = np.concatenate([entries.coefficients for entries in by_set_size])[order]
    column_lengths = np.bincount(columns)
    return MatrixTerms(
        form=DensityForm.ROOT,
        edges=edges,
        rows=rows[order],
        column_bounds=bounds_of(column_lengths[column_lengths > 0]),
        amounts=amounts,
        coefficients=coefficients,
        diagonal_coefficients=coefficients**2,
    )


def _concatenated(parts: list[_UnfoldingEntries]) -> _UnfoldingEntries:
    fields = zip(*parts, strict=True)
    return _UnfoldingEntries(*(np.concatenate(arrays, axis=-1) for arrays in fields))


def _column_numbers(by_set_size: list[_UnfoldingEntries], n: int) -> Array:
    """For each entry, a number for its column: the position of the first entry that has the same set."""
    numbers = []
    entries_before = 0
    for entries in by_set_size:
        first_with_same_set = np.arange(len(entries.rows))
        repeated, run_bounds = equal_edges(np.ascontiguousarray(entries.sets), n)
        first_of_each_run = repeated[run_bounds[:-1]]
        first_with_same_set[repeated] = first_of_each_run.repeat(lengths(run_bounds))
        numbers.append(first_with_same_set + entries_before)
        entries_before += len(entries.rows)
    return np.concatenate(numbers)


def _unfolding_entries(edges: DistinctEdges) -> dict[int, list[_UnfoldingEntries]]:
    """All the entries of the compact unfolding, by the size of the column's set.

    A vertex has its degree in its own column. For each of its edges it has an entry in the column of the edge less
    itself, and if the edge is smaller than the tensor's order, another in the column of the whole edge.
    """
    tensor_order = edges.by_size[-1].shape[1]
    vertices = np.arange(edges.n)
    degree_entries = _UnfoldingEntries(vertices[None], vertices, edges.m + vertices, np.ones(edges.n))
    entries = {1: [degree_entries]}
    first_edge = 0
    for rows in edges.by_size:
        count, size = rows.shape
        edge_numbers = first_edge + np.arange(count)
        first_edge += count
        if not is_felt_in_tensor(size, tensor_order):
            continue
        for position in range(size):
            column_sets = [np.delete(rows.T, position, axis=0)]
            if size < tensor_order:
                column_sets.append(rows.T)
            for sets in column_sets:
                coefficient = tensor_coefficient(size, tensor_order, len(sets))
                part = _UnfoldingEntries(sets, rows[:, position], edge_numbers, np.full(count, coefficient))
                entries.setdefault(len(sets), []).append(part)
    return entries
