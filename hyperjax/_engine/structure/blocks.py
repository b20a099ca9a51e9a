"""Split the matrix into eigenvalues that are known and connected blocks that need a solver.

The matrix is that of ``faces``. It may be of a *union* of several hypergraphs, each the *owner* of its blocks.
"""

from collections.abc import Iterator
from typing import Any, NamedTuple

import numpy as np

from hyperjax_kernels.internal.host import is_graded, is_trivial

from ..._support.arrays import Array, bounds_of, lengths, ranges, rank_values, run_bounds, segment_ids, stable_order
from .faces import Faces, Factor, Kind
from .twins import merge_gram_twins, merge_graph_twins

# Up to this many coupled vertices, one dense solve is cheaper than looking for twins and components.
_WHOLE_BLOCK = 48
_WHOLE_BLOCK_ALONE = 128  # for one hypergraph, which does not share the fixed cost of that search
_LEAST_DIAGONAL = 1e-305  # solvers divide by the diagonal, and take its logarithm


class Blocks(NamedTuple):
    """The spectrum of a union is ``known`` together with that of its blocks: a diagonal, and off it ±F Fᵀ."""

    kind: Kind
    known: Array  # γ for each vertex of the union; 0 for one that is isolated or in a block
    bounds: Array  # each owner's range of ``known``
    # The next four have one entry for each row of F.
    base: Array  # sorted within a block, these bound its sorted eigenvalues from below
    diagonal: Array
    mass: Array  # how many twins the row stands for
    block: Array  # the block that the row is in
    factor: Factor  # F
    size: Array  # the rows of each block
    owner: Array  # the hypergraph of each block
    base_is_part: bool = True  # whether, beyond that bound, the matrix less diag(base) is positive semidefinite

    def extremes(self) -> tuple[Array, Array]:
        """About the least and the greatest γ of each block, for k >= 3."""
        least = np.full(len(self.size), np.inf)
        greatest = np.zeros(len(self.size))
        np.minimum.at(least, self.block, self.base)
        np.maximum.at(greatest, self.block, self.diagonal)
        return np.sqrt(least), np.sqrt(greatest)

    def ranks(self) -> Array:
        """How many γ of each connected block are not zero: all its rows, less the null vector of a graph."""
        if self.kind is Kind.GRAPH:
            return self.size - 1
        return self.size

    def ceiling(self) -> Array:
        """A diagonal that is positive semidefinite once the matrix is subtracted from it: Gershgorin's bounds."""
        rows, values, bounds = self.factor
        if self.kind is Kind.MINUS:  # F Fᵀ only takes away
            return self.diagonal + np.bincount(rows, values**2, len(self.base))
        magnitudes = np.abs(values)
        column_sums = np.add.reduceat(magnitudes, bounds[:-1])
        rest_of_column = column_sums.repeat(lengths(bounds)) - magnitudes
        radii = np.bincount(rows, magnitudes * rest_of_column, len(self.base))
        return self.diagonal + radii

    def is_graded(self) -> Array:
        """The *graded* blocks: those whose γ span so many decades that the small ones drown in the rounding of γ²."""
        if self.kind is not Kind.GRAM:
            return np.zeros(len(self.size), bool)
        least, greatest = self.extremes()
        diagonal_sums = np.bincount(self.block, np.sqrt(self.diagonal), len(self.size))
        return is_graded(least, greatest, against=diagonal_sums)

    def is_lone_pair(self) -> Array:
        """The owners that are graphs of one edge. Their entropy is exactly 0, which rounding would hide."""
        if self.kind is not Kind.GRAPH:
            return np.zeros(len(self.bounds) - 1, bool)
        vertices = np.bincount(self.owner[self.block], self.mass, len(self.bounds) - 1)
        return (vertices > 0) & is_trivial(vertices)

    def each(self) -> Iterator["Blocks"]:
        """Each block alone, with no known values."""
        count = len(self.size)
        no_known = np.zeros(0)
        no_known_bounds = np.zeros(2, np.int64)
        one_owner = np.zeros(1, np.int64)
        if count == 1:
            yield self._replace(known=no_known, bounds=no_known_bounds, owner=one_owner)
            return

        rows_by_block = stable_order(self.block, count)
        row_bounds = bounds_of(self.size)
        place_in_block = np.empty_like(rows_by_block)
        place_in_block[rows_by_block] = ranges(np.zeros_like(self.size), self.size)

        column_blocks = self.column_blocks()
        columns_by_block = stable_order(column_blocks, count)
        column_bounds = bounds_of(np.bincount(column_blocks, minlength=count))

        for index in range(count):
            rows = rows_by_block[row_bounds[index] : row_bounds[index + 1]]
            columns = columns_by_block[column_bounds[index] : column_bounds[index + 1]]
            factor = self.factor.columns(columns)
            yield Blocks(
                kind=self.kind,
                known=no_known,
                bounds=no_known_bounds,
                base=self.base[rows],
                diagonal=self.diagonal[rows],
                mass=self.mass[rows],
                block=np.zeros_like(rows),
                factor=factor._replace(rows=place_in_block[factor.rows]),
                size=np.array([len(rows)]),
                owner=one_owner,
                base_is_part=self.base_is_part,
            )

    def column_blocks(self) -> Array:
        """The block of each column of F, which is that of any of its entries."""
        first_rows = self.factor.rows[self.factor.bounds[:-1]]
        return self.block[first_rows]

    def select(self, chosen: Array) -> "Blocks":
        """The same, with only the blocks that the mask selects."""
        if chosen.all():
            return self
        if not chosen.any():
            return _only_known(self.kind, self.known, self.bounds)
        is_kept_row = chosen[self.block]
        new_row = is_kept_row.cumsum() - 1
        new_block = chosen.cumsum() - 1
        factor = self.factor.keep(is_kept_row[self.factor.rows])
        column_bounds = factor.bounds[run_bounds(factor.bounds)[:-1]]  # less the columns that are now empty
        return self._replace(
            base=self.base[is_kept_row],
            diagonal=self.diagonal[is_kept_row],
            mass=self.mass[is_kept_row],
            block=new_block[self.block[is_kept_row]],
            factor=Factor(new_row[factor.rows], factor.values, column_bounds),
            size=self.size[chosen],
            owner=self.owner[chosen],
        )


def find_blocks(faces: Faces, *, connected: bool = False) -> Blocks:
    """The blocks of a union, in NumPy. A small hypergraph stays one block, unless each must be ``connected``."""
    kind, known, bounds, base, factor, vertices = faces
    if vertices is None or not len(vertices):  # no two edges share a face
        return _only_known(kind, known, bounds)
    owner_bounds = np.searchsorted(vertices, bounds)
    row_owner = segment_ids(owner_bounds)

    owner_count = len(bounds) - 1
    whole_limit = _WHOLE_BLOCK if owner_count > 1 else _WHOLE_BLOCK_ALONE
    if connected or lengths(owner_bounds).max() > whole_limit:
        twin_gammas, mass, factor = _merge_twins(kind, base, factor)
        is_kept = mass > 0
        known = known.copy()
        known[vertices[~is_kept]] = twin_gammas[~is_kept]
        new_row = is_kept.cumsum() - 1
        factor = factor._replace(rows=new_row[factor.rows])
        base = base[is_kept]
        mass = mass[is_kept]
        row_owner = row_owner[is_kept]
        block = components(factor.rows, factor.bounds, len(base))
    else:
        mass = np.ones(len(base))
        _, block = rank_values(row_owner)

    size = np.bincount(block)
    block_owner = np.empty(len(size), np.int64)
    block_owner[block] = row_owner
    diagonal = base + kind.sign * np.bincount(factor.rows, factor.values**2, len(base))
    diagonal = np.maximum(diagonal, _LEAST_DIAGONAL)
    if kind is Kind.MINUS:  # F Fᵀ is taken away, so the only lower bound is 0
        base = np.zeros_like(base)
    return Blocks(kind, known, bounds, base, diagonal, mass, block, factor, size, block_owner)


def _only_known(kind: Kind, known: Array, bounds: Array) -> Blocks:
    """A spectrum with no blocks."""
    floats = np.zeros(0)
    indices = np.zeros(0, np.int64)
    factor = Factor(indices, floats, np.zeros(1, np.int64))
    return Blocks(kind, known, bounds, floats, floats, floats, indices, factor, indices, indices)


def _merge_twins(kind: Kind, base: Array, factor: Factor) -> tuple[Array, Array, Factor]:
    """Each row's γ if it is merged away, its mass (0 if it is), and the merged factor."""
    if kind is Kind.GRAPH:
        columns = factor.rows.reshape(-1, 2).T
        weights = factor.values[::2] ** 2
        return merge_graph_twins(columns, weights, len(base))
    mass, merged_factor = merge_gram_twins(base, factor)
    return kind.gammas(base), mass, merged_factor


def components(members: Array, bounds: Array, n: int) -> Array:
    """Label, from 0, the vertices that a chain of the segments of ``members`` connects."""
    from scipy.sparse.csgraph import connected_components

    _, labels = connected_components(bipartite(members, bounds, n), directed=False)
    _, vertex_labels = rank_values(labels[:n].astype(np.int64))
    return vertex_labels


def bipartite(members: Array, bounds: Array, n: int) -> Any:
    """The graph with an arc from each segment, numbered from n, to each of its members."""
    from scipy.sparse import csr_array

    pointers = np.concatenate([np.zeros(n, np.int64), bounds])
    nodes = len(pointers) - 1
    return csr_array((np.ones(len(members)), members, pointers), shape=(nodes, nodes))
