"""Reduce a tall sparse matrix by orthogonal transformations of its rows, which keep its singular values.

The pattern is handled on the host, and the dense work is jitted JAX. Call these functions under x64.
"""

from collections.abc import Callable, Iterator
from typing import Any, NamedTuple, TypeAlias

import jax
import jax.numpy as jnp
import numpy as np
from numpy.typing import NDArray
from scipy.sparse import coo_array, csr_array, vstack
from scipy.sparse.csgraph import connected_components

HostArray: TypeAlias = NDArray[Any]

MemoryGuard: TypeAlias = Callable[[float, str], None]
"""Takes the bytes that a job needs and the job's description, and raises an error if they are too many."""

_LEAST_WIDTH = 64  # of a slab. Blocks of up to half this width share one
_WIDTH_STEP = 256  # padded widths double up to this, and then grow by it
_SLAB_ASPECT = 2  # rows of a slab for each column. A taller slab saves few flops, and costs memory
_BYTES_PER_TRIANGLE_ENTRY = 80  # the slab on the host and the device, the stacked matrix, and three triangles
_BYTES_PER_SVD_ENTRY = 16  # the matrix, and LAPACK's copy
_LAPACK_ENTRIES = 2**31


class _Blocks(NamedTuple):
    """The sets of columns that rows connect. The matrix is block diagonal in them, once permuted."""

    of_column: HostArray
    of_row: HostArray
    widths: HostArray


def compressed(tall: csr_array, guard: MemoryGuard) -> csr_array:
    """R of ``tall = Q R``, where Q has orthonormal columns and R has no more entries than ``tall``.

    A block becomes a triangle if that has fewer entries. Any other block stays as it is, with Q the identity.
    """
    tall = merge_rows(tall)
    if tall.nnz == tall.shape[0]:
        return tall
    blocks = _find_blocks(tall)
    entries = np.bincount(blocks.of_column[tall.indices], minlength=len(blocks.widths))
    shrinks = blocks.widths * (blocks.widths + 1) // 2 < entries
    parts = [tall[~shrinks[blocks.of_row]]]
    for columns, block in _packed_blocks(tall, blocks, shrinks):
        factor = csr_array(triangular_factor(block, guard))
        parts.append(csr_array((factor.data, columns[factor.indices], factor.indptr), (len(columns), tall.shape[1])))
    stacked = vstack(parts, format="csr")
    return stacked[np.diff(stacked.indptr) > 0]


def singular_values(tall: csr_array, guard: MemoryGuard) -> HostArray:
    """The descending singular values, less some or all of the zeros."""
    tall = merge_rows(tall)
    if tall.nnz == tall.shape[0]:
        return np.sort(np.abs(tall.data))[::-1]
    blocks = _find_blocks(tall)
    is_coupled = blocks.widths > 1
    values = [np.abs(tall[~is_coupled[blocks.of_row]].data)]
    for _, block in _packed_blocks(tall, blocks, is_coupled):
        values.append(_block_singular_values(block, guard))
    return np.sort(np.concatenate(values))[::-1]


def triangular_factor(tall: csr_array, guard: MemoryGuard) -> HostArray:
    """A dense square R of ``tall = Q R``, triangular once its columns are permuted. No row of ``tall`` is empty.

    The fullest columns go first, and the rows go in the order of their last column. The early slabs are then
    narrow, and where a few columns hold most entries, as hubs do, most slabs are.
    """
    height, width = tall.shape
    needed = _BYTES_PER_TRIANGLE_ENTRY * _padded_width(width) ** 2
    guard(needed, f"The QR factorisation of a {height:,} × {width:,} block")
    fullest_first = np.argsort(-np.bincount(tall.indices, minlength=width), kind="stable")
    staircase = tall[:, fullest_first]
    row_widths = np.maximum.reduceat(staircase.indices, staircase.indptr[:-1]) + 1
    staircase = staircase[np.argsort(row_widths, kind="stable")]

    triangle: Any = np.zeros((0, 0))
    for start, stop, slab_width in _slabs(np.sort(row_widths)):
        if slab_width > len(triangle):
            triangle = np.pad(np.asarray(triangle), (0, slab_width - len(triangle)))
        slab = staircase[start:stop]
        slab.resize((_SLAB_ASPECT * slab_width, slab_width))
        # Without the wait, the host would run ahead and queue every slab in memory.
        triangle = fold_slab(triangle, slab.toarray()).block_until_ready()

    used_width = min(width, len(triangle))
    factor = np.zeros((width, width))
    factor[:used_width, fullest_first[:used_width]] = np.asarray(triangle)[:used_width, :used_width]
    return factor


@jax.jit
def fold_slab(triangle: jax.Array, slab: jax.Array) -> jax.Array:
    """The triangular factor of all rows so far. With the triangle on top, no reflection mixes two blocks."""
    return jnp.linalg.qr(jnp.concatenate([triangle, slab]), mode="r")


@jax.jit
def dense_singular_values(matrix: jax.Array) -> jax.Array:
    """Descending. ``svdvals`` would reserve a square matrix of left vectors, although it never fills it."""
    return jnp.linalg.svd(matrix, full_matrices=False, compute_uv=False)


def merge_rows(tall: csr_array) -> csr_array:
    """Rotate together the rows that are plainly parallel, and drop the empty ones.

    Rows with one entry in the same column become one row, which holds their norm. So do equal rows.
    """
    counts = np.diff(tall.indptr)
    lone_entries = tall.indptr[:-1][counts == 1]
    norms = np.zeros(tall.shape[1])
    np.hypot.at(norms, tall.indices[lone_entries], tall.data[lone_entries])
    columns = np.flatnonzero(norms)
    diagonal = csr_array((norms[columns], columns, np.arange(len(columns) + 1)), (len(columns), tall.shape[1]))
    if counts.max(initial=0) <= 1:
        return diagonal
    return vstack([diagonal, _merge_equal_rows(tall[counts > 1])], format="csr")


def _merge_equal_rows(tall: csr_array) -> csr_array:
    """A random projection proposes which rows are equal, and their entries decide."""
    tall.sort_indices()
    projections = tall @ np.random.default_rng(0).random(tall.shape[1])
    _, firsts, group = np.unique(projections, return_index=True, return_inverse=True)
    representative = firsts[group]
    differs = np.diff((tall != tall[representative]).indptr) > 0
    representative[differs] = np.flatnonzero(differs)
    kept, copies = np.unique(representative, return_counts=True)
    merged = tall[kept]
    merged.data *= np.sqrt(copies).repeat(np.diff(merged.indptr))
    return merged


def _find_blocks(tall: csr_array) -> _Blocks:
    width = tall.shape[1]
    first_columns = tall.indices[tall.indptr[:-1]]
    links = (first_columns.repeat(np.diff(tall.indptr)), tall.indices)
    _, of_column = connected_components(coo_array((np.ones(tall.nnz), links), (width, width)), directed=False)
    return _Blocks(of_column, of_column[first_columns], np.bincount(of_column))


def _packed_blocks(tall: csr_array, blocks: _Blocks, is_chosen: HostArray) -> Iterator[tuple[HostArray, csr_array]]:
    """The columns and the submatrix of each chosen block. Narrow blocks come several at a time.

    The widest comes first, so that a job that does not fit is refused before any work.
    """
    chosen = np.flatnonzero(is_chosen)
    chosen = chosen[np.argsort(-blocks.widths[chosen], kind="stable")]
    widths = blocks.widths[chosen]
    # Blocks that start within the same half slab are packed. A wider block reaches into the next half, and is alone.
    half_slabs = (widths.cumsum() - widths) // (_LEAST_WIDTH // 2)
    labels, pack_of_chosen = np.unique(half_slabs, return_inverse=True)
    pack_count = len(labels)
    pack = np.full(len(blocks.widths), pack_count)  # those not chosen go last
    pack[chosen] = pack_of_chosen

    rows, row_bounds = _grouped(pack[blocks.of_row], pack_count)
    columns, column_bounds = _grouped(pack[blocks.of_column], pack_count)
    permuted = tall[rows][:, columns]
    for index in range(pack_count):
        row_range = slice(row_bounds[index], row_bounds[index + 1])
        column_range = slice(column_bounds[index], column_bounds[index + 1])
        yield columns[column_range], permuted[row_range, column_range]


def _grouped(labels: HostArray, count: int) -> tuple[HostArray, HostArray]:
    """The order that sorts the labels, and the bounds in it of each label under ``count``."""
    order = np.argsort(labels, kind="stable")
    return order, np.searchsorted(labels[order], np.arange(count + 1))


def _block_singular_values(block: csr_array, guard: MemoryGuard) -> HostArray:
    height, width = block.shape
    padded_width = _padded_width(width)
    whole_bytes = _BYTES_PER_SVD_ENTRY * height * width
    is_smaller_whole = whole_bytes < _BYTES_PER_TRIANGLE_ENTRY * padded_width**2 and height * width < _LAPACK_ENTRIES
    # A large block that is nearly square, as a graph's is, gains nothing from slabs, and is worth a compilation.
    if width > 4 * _WIDTH_STEP and is_smaller_whole:
        guard(whole_bytes, f"The SVD of a {height:,} × {width:,} block")
        return np.asarray(dense_singular_values(block.toarray()))
    triangle = np.pad(triangular_factor(block, guard), (0, padded_width - width))
    return np.asarray(dense_singular_values(triangle))[:width]


def _slabs(row_widths: HostArray) -> Iterator[tuple[int, int, int]]:
    """The first row, the end and the padded width of each slab, for rows whose widths ascend."""
    start = 0
    width = _LEAST_WIDTH
    while start < len(row_widths):
        stop = min(start + _SLAB_ASPECT * width, len(row_widths))
        if row_widths[stop - 1] > width:
            width = _padded_width(width + 1)
            continue
        yield start, stop, width
        start = stop


def _padded_width(width: int) -> int:
    """The next width on a short ladder, since each new shape is compiled."""
    if width > _WIDTH_STEP:
        return -(-int(width) // _WIDTH_STEP) * _WIDTH_STEP
    return max(_LEAST_WIDTH, 1 << (int(width) - 1).bit_length())
