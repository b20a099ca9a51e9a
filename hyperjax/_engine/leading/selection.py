"""Choose the leading singular pairs among the blocks, and solve only the blocks that could hold one.

Each block is solved apart, so equal blocks cannot hide each other's values, and each vector lies within one block.
"""

from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from ..._support.arrays import Array, bounds_of, stable_order
from ..eigenvectors import decompose, dense_blocks, matrix_of, require_dense
from ..structure.blocks import components
from ..structure.faces import Faces
from .lanczos import leading_in_block
from .operator import row_ceilings

_MAX_SMALL_BLOCK = 160  # up to this many rows, a dense solve is about as quick as two runs of Lanczos's method
_BATCH_ENTRIES = 2**18  # small blocks are solved together, until their dense matrices have this many entries

# A block with at most this many rows for each wanted vector is solved densely too. That is quicker, and its matrix is
# then no more than this multiple of the result.
_DENSE_ROWS_PER_VECTOR = 5


class _SingularPair(NamedTuple):
    """A singular value, and its vector, which is zero outside ``vertices``."""

    value: float
    vertices: Array
    entries: Array


class _Group(NamedTuple):
    """One large block, or a batch of small ones."""

    faces: Faces
    vertices: Array  # this and the next two: one entry for each row
    block: Array
    ceilings: Array  # Gershgorin's bounds, as singular values


def leading_pairs(faces: Faces, rank: int, max_memory: float) -> tuple[Array, Array]:
    """The ``rank`` greatest singular values, descending, and ``(n, rank)`` orthonormal left singular vectors.

    ``faces`` are those of one hypergraph, with their ``vertices``.
    """
    assert faces.vertices is not None
    leaders = _uncoupled_pairs(faces.known, faces.vertices, rank)
    for group in _groups(faces, faces.vertices, _floor(faces, rank)):
        value_to_beat = leaders[-1].value if len(leaders) == rank else -np.inf
        count = min(rank, int((group.ceilings > value_to_beat).sum()))
        if count:
            leaders += _solve(group, count, max_memory)
            leaders.sort(key=lambda pair: -pair.value)
            del leaders[rank:]

    vectors = np.zeros((rank, len(faces.known)))
    for vector, pair in zip(vectors, leaders, strict=True):
        vector[pair.vertices] = pair.entries
    return np.array([pair.value for pair in leaders]), vectors.T


def _uncoupled_pairs(known: Array, coupled_vertices: Array, rank: int) -> list[_SingularPair]:
    """The leaders among the vertices that share no face. Each has a known value, and its own unit vector."""
    is_uncoupled = np.ones(len(known), bool)
    is_uncoupled[coupled_vertices] = False
    vertices = is_uncoupled.nonzero()[0]
    leading_vertices = vertices[_greatest(known[vertices], rank)]
    return [_SingularPair(known[vertex], np.array([vertex]), np.ones(1)) for vertex in leading_vertices]


def _greatest(values: Array, count: int) -> Array:
    """The positions of up to ``count`` greatest values, in descending order. Of equal values the first comes first."""
    positions = np.arange(len(values))
    if count < len(values):
        positions = positions[values >= np.partition(values, -count)[-count]]
    return positions[np.argsort(-values[positions], kind="stable")[:count]]


def _floor(faces: Faces, rank: int) -> float:
    """A lower bound on the last wanted value. F Fᵀ lowers no eigenvalue, so the matrix without it gives one."""
    lower_bounds = faces.known.copy()
    lower_bounds[faces.vertices] = faces.kind.gammas(faces.base)
    return float(np.partition(lower_bounds, -rank)[-rank])


def _groups(faces: Faces, vertices: Array, floor: float) -> Iterator[_Group]:
    """The blocks that may reach ``floor``, in the order of ``_group_of_each_block``."""
    if not len(vertices):
        return
    factor = faces.factor
    ceilings = faces.kind.gammas(row_ceilings(faces))
    block = components(factor.rows, factor.bounds, len(vertices))
    group_of_block, group_count = _group_of_each_block(block, ceilings, floor)

    row_group = group_of_block[block]
    column_group = row_group[factor.rows[factor.bounds[:-1]]]
    rows_by_group = _positions_by_group(row_group, group_count)
    columns_by_group = _positions_by_group(column_group, group_count)
    place_in_group = np.empty(len(vertices), np.int64)
    for rows, columns in zip(rows_by_group, columns_by_group, strict=True):
        place_in_group[rows] = np.arange(len(rows))
        group_factor = factor.columns(columns)
        group_factor = group_factor._replace(rows=place_in_group[group_factor.rows])
        group_faces = faces._replace(base=faces.base[rows], factor=group_factor)
        yield _Group(group_faces, vertices[rows], np.unique(block[rows], return_inverse=True)[1], ceilings[rows])


def _group_of_each_block(block: Array, ceilings: Array, floor: float) -> tuple[Array, int]:
    """Each block's group, and the number of groups. That number is also the group of the blocks below ``floor``.

    Small blocks come before large ones, and high bounds before low ones, so that the value to beat rises early.
    """
    sizes = np.bincount(block)
    block_ceilings = np.zeros(len(sizes))
    np.maximum.at(block_ceilings, block, ceilings)
    by_ceiling = np.argsort(-block_ceilings, kind="stable")
    candidates = by_ceiling[block_ceilings[by_ceiling] >= floor]
    small = candidates[sizes[candidates] <= _MAX_SMALL_BLOCK]
    large = candidates[sizes[candidates] > _MAX_SMALL_BLOCK]

    batch = bounds_of(sizes[small] ** 2)[:-1] // _BATCH_ENTRIES
    batch_count = int(batch.max(initial=-1)) + 1
    group_count = batch_count + len(large)
    group_of_block = np.full(len(sizes), group_count)
    group_of_block[small] = batch
    group_of_block[large] = np.arange(batch_count, group_count)
    return group_of_block, group_count


def _positions_by_group(group: Array, group_count: int) -> list[Array]:
    """The ascending positions of each group's members."""
    bounds = bounds_of(np.bincount(group, minlength=group_count + 1))
    return np.split(stable_order(group, group_count + 1), bounds[1:-1])[:group_count]


def _solve(group: _Group, count: int, max_memory: float) -> list[_SingularPair]:
    """Pairs among which are the group's ``count`` leading ones."""
    kind = group.faces.kind
    if np.bincount(group.block).max() > max(_MAX_SMALL_BLOCK, _DENSE_ROWS_PER_VECTOR * count):
        eigenvalues, vectors = leading_in_block(group.faces, count, max_memory)
        values = kind.gammas(eigenvalues)
        return [
            _SingularPair(value, group.vertices, vector.copy()) for value, vector in zip(values, vectors, strict=True)
        ]

    require_dense(group.block, max_memory, "The HOSVD at this rank")
    pairs = []
    for rows, matrices in dense_blocks(matrix_of(group.faces), group.block):
        values, bases = decompose(matrices, kind)
        block_vertices = group.vertices[rows]
        for position in _greatest(values.ravel(), count):
            block, column = divmod(position, rows.shape[1])
            pairs.append(_SingularPair(values[block, column], block_vertices[block], bases[block, :, column].copy()))
    return pairs
