"""Split the matrix into eigenvalues that are known and connected blocks that need a solver."""

from typing import NamedTuple

import numpy as np

from .._measures.connectivity import components
from .._support.arrays import Array, lengths, rank_values, run_bounds, segment_ids
from .faces import Faces, Factor
from .twins import merge_gram_twins, merge_graph_twins

# Up to this many coupled vertices, one dense solve is cheaper than looking for twins and components.
_WHOLE_BLOCK = 48
_WHOLE_BLOCK_ALONE = 128  # for one hypergraph, which does not share the fixed cost of that search
_MAX_LOSS = 2.0**14  # in eps, over a block's own Z


class Blocks(NamedTuple):
    """The spectrum of a stack is ``known`` together with that of ``diag(base) + F Fᵀ``, block by block."""

    graph: bool  # whether eigenvalues are γ (k = 2) or γ²
    known: Array  # γ for each vertex of the stack; 0 for one that is isolated or in a block
    bounds: Array  # each owner's range of ``known``
    base: Array  # this and the next three: one entry for each row of F
    diagonal: Array
    mass: Array  # how many twins the row stands for
    block: Array
    factor: Factor
    size: Array  # this and the next: one entry for each block
    owner: Array

    def extremes(self) -> tuple[Array, Array]:
        """About the least and the greatest γ of each block, for k >= 3."""
        low, high = np.full(len(self.size), np.inf), np.zeros(len(self.size))
        np.minimum.at(low, self.block, self.base)
        np.maximum.at(high, self.block, self.diagonal)
        return np.sqrt(low), np.sqrt(high)

    def is_graded(self) -> Array:
        """Forming γ² moves a γ by up to eps γmax² / γ. These are the blocks in whose entropy that could show."""
        if self.graph:
            return np.zeros(len(self.size), bool)
        low, high = self.extremes()
        return high * high > _MAX_LOSS * low * np.bincount(self.block, np.sqrt(self.diagonal), len(low))

    def is_lone_pair(self) -> Array:
        """The owners with one non-zero eigenvalue, whose entropy is 0 and not rounding noise."""
        if not self.graph:
            return np.zeros(len(self.bounds) - 1, bool)
        return np.bincount(self.owner[self.block], self.mass, len(self.bounds) - 1) == 2

    def select(self, chosen: Array) -> "Blocks":
        """The same, with only the blocks that the mask selects."""
        if chosen.all():
            return self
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


def find_blocks(faces: Faces, connected: bool = False) -> Blocks:
    """The blocks of a stack, in NumPy. A small hypergraph stays one block, unless each must be ``connected``."""
    graph, known, bounds, base, factor, vertices = faces
    if vertices is None or not len(vertices):  # no two edges share a face
        none = factor.rows
        return Blocks(graph, known, bounds, base, base, base, none, factor, none, none)
    owner_bounds = np.searchsorted(vertices, bounds)
    owner = segment_ids(owner_bounds)

    whole = _WHOLE_BLOCK if len(owner_bounds) > 2 else _WHOLE_BLOCK_ALONE
    if connected or lengths(owner_bounds).max() > whole:
        if graph:
            columns, weights = factor.rows.reshape(-1, 2).T, factor.values[::2] ** 2
            twin_value, mass, factor = merge_graph_twins(columns, weights, len(base))
        else:
            twin_value, (mass, factor) = np.sqrt(base), merge_gram_twins(base, factor)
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
    diagonal = base + np.bincount(factor.rows, factor.values * factor.values, len(base))
    return Blocks(graph, known, bounds, base, diagonal, mass, block, factor, size, block_owner)
