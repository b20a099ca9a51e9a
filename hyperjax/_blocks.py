"""Split the matrix into eigenvalues that are known and connected blocks that need a solver."""

from typing import NamedTuple

import numpy as np

from ._arrays import Array, lengths, rank_values, segment_ids, segment_sums, x_log_x
from ._connectivity import components
from ._faces import Factor, gram_parts, laplacian_factor
from ._stack import Stack
from ._twins import merge_gram_twins, merge_graph_twins

# Up to this many coupled vertices, one dense solve is cheaper than looking for twins and components.
_WHOLE_BLOCK = 48
_WHOLE_BLOCK_ALONE = 128  # for one hypergraph, which does not share the fixed cost of that search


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

    def known_sums(self) -> Array:
        """``(2, owners)``: Z and T of the known values."""
        return np.array([segment_sums(self.known, self.bounds), segment_sums(x_log_x(self.known), self.bounds)])

    def select(self, chosen: Array) -> "Blocks":
        """The same, with only the blocks that the mask selects."""
        rows = chosen[self.block]
        factor = self.factor.keep(rows[self.factor.rows])
        return self._replace(
            base=self.base[rows],
            diagonal=self.diagonal[rows],
            mass=self.mass[rows],
            block=(chosen.cumsum() - 1)[self.block[rows]],
            factor=Factor((rows.cumsum() - 1)[factor.rows], factor.values, np.unique(factor.bounds)),
            size=self.size[chosen],
            owner=self.owner[chosen],
        )


def find_blocks(stack: Stack, connected: bool = False) -> Blocks:
    """The blocks of a stack. A small hypergraph stays one block, unless each must be ``connected``."""
    graph, n = len(stack.columns) == 2, int(stack.bounds[-1])
    known, factor = (np.zeros(n), laplacian_factor(*stack[:2])) if graph else gram_parts(stack)
    if not len(factor.rows):  # no two edges share a face
        none = factor.rows
        return Blocks(graph, np.sqrt(known), stack.bounds, none, none, none, none, factor, none, none)
    coupled, rows = _coupled(factor.rows, n)
    factor = factor._replace(rows=rows)
    owner_bounds = np.searchsorted(coupled, stack.bounds)
    owner, base = segment_ids(owner_bounds), known[coupled]
    known[coupled] = 0.0

    whole = _WHOLE_BLOCK if len(owner_bounds) > 2 else _WHOLE_BLOCK_ALONE
    if connected or lengths(owner_bounds).max() > whole:
        if graph:
            twin_value, mass, factor = merge_graph_twins(rows.reshape(-1, 2).T, stack.weights, len(base))
        else:
            twin_value, (mass, factor) = base, merge_gram_twins(base, factor)
        kept = mass > 0
        known[coupled[~kept]] = twin_value[~kept]
        factor = factor._replace(rows=(kept.cumsum() - 1)[factor.rows])
        base, mass, owner = base[kept], mass[kept], owner[kept]
        block = components(factor.rows, factor.bounds, len(base))
    else:
        mass, block = np.ones(len(base)), rank_values(owner)[1]

    size = np.bincount(block)
    block_owner = np.empty(len(size), np.int64)
    block_owner[block] = owner
    diagonal = base + np.bincount(factor.rows, factor.values * factor.values, len(base))
    if not graph:
        np.sqrt(known, out=known)
    return Blocks(graph, known, stack.bounds, base, diagonal, mass, block, factor, size, block_owner)


def _coupled(rows: Array, n: int) -> tuple[Array, Array]:
    present = np.zeros(n, bool)
    present[rows] = True
    coupled = present.nonzero()[0]
    position = np.empty(n, np.int64)
    position[coupled] = np.arange(len(coupled))
    return coupled, position[rows]
