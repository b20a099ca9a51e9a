"""Split the matrix into eigenvalues that are known and connected blocks that need a solver."""

from collections.abc import Iterator
from typing import Any, NamedTuple

import numpy as np

from hyperjax_kernels.internal.host import is_graded, is_trivial

from ..._support.arrays import Array, bounds_of, lengths, ranges, rank_values, run_bounds, segment_ids, stable_order
from .faces import Faces, Factor, Kind
from .twins import merge_gram_twins, merge_graph_twins

_BOUNDS_OF_ONE = 2  # owner

# Up to this many coupled vertices, one dense solve is cheaper than looking for twins and components.
_WHOLE_BLOCK = 48
_WHOLE_BLOCK_ALONE = 128  # for one hypergraph, which does not share the fixed cost of that search


class Blocks(NamedTuple):
    """The spectrum of a union is ``known`` together with that of its blocks: a diagonal, and off it ±F Fᵀ."""

    kind: Kind
    known: Array  # γ for each vertex of the union; 0 for one that is isolated or in a block
    bounds: Array  # each owner's range of ``known``
    # The next four have one entry for each row of F.
    base: Array  # sorted within a block, these bound its sorted eigenvalues from below
    diagonal: Array
    mass: Array  # how many twins the row stands for
    block: Array
    factor: Factor
    size: Array  # this and the next: one entry for each block
    owner: Array
    base_is_part: bool = True  # whether, beyond that bound, the matrix less diag(base) is positive semidefinite

    def extremes(self) -> tuple[Array, Array]:
        """About the least and the greatest γ of each block, for k >= 3."""
        low, high = np.full(len(self.size), np.inf), np.zeros(len(self.size))
        np.minimum.at(low, self.block, self.base)
        np.maximum.at(high, self.block, self.diagonal)
        return np.sqrt(low), np.sqrt(high)

    def ceiling(self) -> Array:
        """A diagonal that is positive semidefinite once the matrix is subtracted from it: Gershgorin's bounds."""
        rows, values, bounds = self.factor
        if self.kind is Kind.MINUS:  # F Fᵀ only takes away
            return self.diagonal + np.bincount(rows, values**2, len(self.base))
        sizes = np.abs(values)
        others = np.add.reduceat(sizes, bounds[:-1]).repeat(lengths(bounds)) - sizes
        return self.diagonal + np.bincount(rows, sizes * others, len(self.base))

    def is_graded(self) -> Array:
        """The blocks whose entropy would suffer from forming γ²."""
        if self.kind is not Kind.GRAM:
            return np.zeros(len(self.size), bool)
        return is_graded(*self.extremes(), np.bincount(self.block, np.sqrt(self.diagonal), len(self.size)))

    def is_lone_pair(self) -> Array:
        """The owners that are graphs of one edge."""
        if self.kind is not Kind.GRAPH:
            return np.zeros(len(self.bounds) - 1, bool)
        vertices = np.bincount(self.owner[self.block], self.mass, len(self.bounds) - 1)
        return (vertices > 0) & is_trivial(vertices)

    def each(self) -> Iterator["Blocks"]:
        """Each block alone, with no known values."""
        factor, count, zero = self.factor, len(self.size), np.zeros(1, np.int64)
        if count == 1:
            yield self._replace(known=np.zeros(0), bounds=zero.repeat(2), owner=zero)
            return
        rows, row_bounds = stable_order(self.block, count), bounds_of(self.size)
        place = np.empty_like(rows)
        place[rows] = ranges(np.zeros_like(self.size), self.size)
        column_block = self.block[factor.rows[factor.bounds[:-1]]]
        columns, column_bounds = stable_order(column_block, count), bounds_of(np.bincount(column_block, None, count))
        for index in range(count):
            own = rows[row_bounds[index] : row_bounds[index + 1]]
            part = factor.columns(columns[column_bounds[index] : column_bounds[index + 1]])
            by_row = self.base[own], self.diagonal[own], self.mass[own], np.zeros_like(own)
            part = part._replace(rows=place[part.rows])
            size = np.array([len(own)])
            yield Blocks(self.kind, np.zeros(0), zero.repeat(2), *by_row, part, size, zero, self.base_is_part)

    def select(self, chosen: Array) -> "Blocks":
        """The same, with only the blocks that the mask selects."""
        if chosen.all():
            return self
        if not chosen.any():
            none, empty = self.block[:0], self.base[:0]
            factor = Factor(none, empty, np.zeros(1, np.int64))
            return Blocks(self.kind, self.known, self.bounds, empty, empty, empty, none, factor, none, none)
        rows = chosen[self.block]
        factor = self.factor.keep(rows[self.factor.rows])
        bounds = factor.bounds[run_bounds(factor.bounds)[:-1]]
        return self._replace(
            base=self.base[rows],
            diagonal=self.diagonal[rows],
            mass=self.mass[rows],
            block=(chosen.cumsum() - 1)[self.block[rows]],
            factor=Factor((rows.cumsum() - 1)[factor.rows], factor.values, bounds),
            size=self.size[chosen],
            owner=self.owner[chosen],
        )


def find_blocks(faces: Faces, *, connected: bool = False) -> Blocks:
    """The blocks of a union, in NumPy. A small hypergraph stays one block, unless each must be ``connected``."""
    kind, known, bounds, base, factor, vertices = faces
    if vertices is None or not len(vertices):  # no two edges share a face
        none = factor.rows
        return Blocks(kind, known, bounds, base, base, base, none, factor, none, none)
    owner_bounds = np.searchsorted(vertices, bounds)
    owner = segment_ids(owner_bounds)

    whole = _WHOLE_BLOCK if len(owner_bounds) > _BOUNDS_OF_ONE else _WHOLE_BLOCK_ALONE
    if connected or lengths(owner_bounds).max() > whole:
        if kind is Kind.GRAPH:
            columns, weights = factor.rows.reshape(-1, 2).T, factor.values[::2] ** 2
            twin_value, mass, factor = merge_graph_twins(columns, weights, len(base))
        else:
            twin_value, (mass, factor) = kind.gammas(base), merge_gram_twins(base, factor)
        kept, known = mass > 0, known.copy()
        known[vertices[~kept]] = twin_value[~kept]
        factor = factor._replace(rows=(kept.cumsum() - 1)[factor.rows])
        base, mass, owner = base[kept], mass[kept], owner[kept]
        block = components(factor.rows, factor.bounds, len(base))
    else:
        mass, block = np.ones(len(base)), rank_values(owner)[1]

    size = np.bincount(block)
    block_owner = np.empty(len(size), np.int64)
    block_owner[block] = owner
    diagonal = np.maximum(base + kind.sign * np.bincount(factor.rows, factor.values**2, len(base)), 1e-305)
    base = np.zeros_like(base) if kind is Kind.MINUS else base
    return Blocks(kind, known, bounds, base, diagonal, mass, block, factor, size, block_owner)


def components(members: Array, bounds: Array, n: int) -> Array:
    """Label, from 0, the vertices that a chain of the segments of ``members`` connects."""
    from scipy.sparse.csgraph import connected_components

    labels = connected_components(bipartite(members, bounds, n), directed=False)[1]
    return rank_values(labels[:n].astype(np.int64))[1]


def bipartite(members: Array, bounds: Array, n: int) -> Any:
    """The graph with an arc from each segment, numbered from n, to each of its members."""
    from scipy.sparse import csr_array

    pointers = np.concatenate([np.zeros(n, np.int64), bounds])
    return csr_array((np.ones(len(members)), members, pointers), shape=(len(pointers) - 1,) * 2)
