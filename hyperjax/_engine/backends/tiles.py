"""Pack blocks into dense tiles of a few fixed shapes, so that kernels compile rarely.

A *tile* is a batch of dense matrices. Its *height* is their number, and its *width* the rows of each.
"""

from bisect import bisect_right
from collections.abc import Iterator
from functools import lru_cache
from itertools import pairwise
from typing import NamedTuple

import numpy as np

from hyperjax_kernels.internal.host import LEAST_WIDTH

from ..._support.arrays import Array, bounds_of, lengths, ranges, run_bounds, stable_order
from ..structure.blocks import Blocks
from ..structure.faces import Factor, Kind

_LADDER = np.array([LEAST_WIDTH, 8, 16, 24, 32, 48, 64, 96, 128])
_STEP = 32  # between the widths above the ladder
_TILE_ENTRIES = 2**18  # 2 MiB of float64: large enough to hide a kernel call, small enough for the cache
_MAX_HEIGHT = 1024
_SHORT = 16  # a short tile, for the last blocks of one width, is this many times lower
_MAX_PAIRS = 2**19  # above this, SciPy's product beats listing the pairs in each column
_PRODUCT_ENTRIES = 2**22  # entries of a large block that one sparse product may form

_BYTES_PER_ENTRY = 24  # the host's matrix, the device's copy and LAPACK's working copy
MAX_LAPACK_ROWS = 46_340  # LAPACK indexes a matrix with 32 bits


class Tile(NamedTuple):
    """Blocks, each divided by its largest diagonal entry and padded with leading zero rows and columns.

    Rows are in order of falling diagonal, which keeps the small eigenvalues of a graded block accurate.

    Each row has one more number at its *side*, which is 0 for padding. For a Gram matrix it is the row's scaled
    ``base``, which bounds the eigenvalues from below. For any other matrix it is the row's mass.
    """

    blocks: Array  # (count,), with count <= height
    units: Array  # (count,): what each block's γ are divided by
    matrices: Array  # (height, width, width); only the upper triangle is valid
    sides: Array  # (height, width)


def padded_width(size: Array) -> Array:
    """The width of the tiles that hold blocks of each size."""
    rung = np.minimum(np.searchsorted(_LADDER, size), len(_LADDER) - 1)
    rounded_up = -(-size // _STEP) * _STEP
    return np.where(size > _LADDER[-1], rounded_up, _LADDER[rung])


def tiles(blocks: Blocks, shards: int) -> Iterator[Tile]:
    """Every block, in tiles whose height is a multiple of ``shards``. Each is built when it is asked for."""
    # From here on, blocks are in order of width, and a block's position is its place in that order.
    widths = padded_width(blocks.size)
    by_width = np.argsort(widths, kind="stable")
    widths = widths[by_width]
    sizes = blocks.size[by_width]
    position = np.empty(len(widths), np.int64)
    position[by_width] = np.arange(len(widths))

    plan = list(_plan(widths, shards))
    block_bounds = np.array([first for first, _ in plan] + [len(widths)])
    tile_of = np.arange(len(plan)).repeat(lengths(block_bounds))

    # A row's slot is its index in its tile's matrices, seen as (height * width, width). The padding comes first.
    rows = _rows_in_order(blocks, position)
    row_bounds = bounds_of(sizes)
    place_in_tile = np.arange(len(widths)) - block_bounds[tile_of]
    row_slots = ranges((place_in_tile + 1) * widths - sizes, sizes)
    slot_of_row = np.empty(len(rows), np.int64)
    slot_of_row[rows] = row_slots

    scales = np.maximum.reduceat(blocks.diagonal[rows], row_bounds[:-1])
    units = blocks.kind.gammas(scales)
    row_scales = scales[position[blocks.block]]
    row_diagonals = (blocks.diagonal / row_scales)[rows]
    row_sides = (blocks.base / row_scales if blocks.kind is Kind.GRAM else blocks.mass)[rows]
    factor = blocks.factor
    scaled_factor = Factor(slot_of_row[factor.rows], factor.values / np.sqrt(row_scales)[factor.rows], factor.bounds)

    column_tiles = tile_of[position[blocks.column_blocks()]]
    columns_by_tile = stable_order(column_tiles, len(plan))
    column_bounds = bounds_of(np.bincount(column_tiles, minlength=len(plan)))

    for index, (first, height) in enumerate(plan):
        stop = block_bounds[index + 1]
        width = int(widths[first])
        columns = columns_by_tile[column_bounds[index] : column_bounds[index + 1]]
        matrices = _off_diagonal(scaled_factor.columns(columns), height, width)
        if blocks.kind is Kind.MINUS:
            np.negative(matrices, out=matrices)

        span = slice(row_bounds[first], row_bounds[stop])
        slots = row_slots[span]
        matrices[slots, slots % width] = row_diagonals[span]
        sides = np.zeros(height * width)
        sides[slots] = row_sides[span]
        yield Tile(
            blocks=by_width[first:stop],
            units=units[first:stop],
            matrices=matrices.reshape(height, width, width),
            sides=sides.reshape(height, width),
        )


def _rows_in_order(blocks: Blocks, position: Array) -> Array:
    """The rows by the position of their block, and within a block by falling diagonal, roughly.

    The bits of a positive float sort as it does. Its exponent and nine more bits make a key of 20 bits, and that leaves
    room for the position in one integer.
    """
    leading_bits = blocks.diagonal.view(np.int64) >> 43
    falling = 2**20 - 1 - leading_bits
    keys = position[blocks.block] << 20 | falling
    return stable_order(keys, len(position) << 20)


def _plan(widths: Array, shards: int) -> Iterator[tuple[int, int]]:
    """The first block and the height of each tile, given ascending widths."""
    bounds = run_bounds(widths).tolist()
    for first, stop in pairwise(bounds):
        tall = min(max(_TILE_ENTRIES // int(widths[first]) ** 2, 1), _MAX_HEIGHT)
        short = max(tall // _SHORT, 1) if len(widths) > 1 else 1
        while first < stop:
            fills_a_third = 3 * (stop - first) > tall * shards
            height = (tall if fills_a_third else short) * shards
            yield first, height
            first += height


def _off_diagonal(factor: Factor, height: int, width: int) -> Array:
    """``(height * width, width)``: the strict upper triangles of the blocks of F Fᵀ."""
    counts = lengths(factor.bounds)
    if counts @ counts <= 2 * _MAX_PAIRS:
        return _by_listing_pairs(factor, height, width)
    return _by_sparse_product(factor, height, width)


def _by_listing_pairs(factor: Factor, height: int, width: int) -> Array:
    """Each entry of F is multiplied by each later one in its column."""
    slots, values, bounds = factor
    next_entry = np.arange(1, len(slots) + 1)
    later_counts = bounds[1:].repeat(lengths(bounds)) - next_entry
    later_entries = ranges(next_entry, later_counts)
    first_slots = slots.repeat(later_counts)
    second_slots = slots[later_entries]
    places = np.minimum(first_slots, second_slots) * width + np.maximum(first_slots, second_slots) % width
    products = values.repeat(later_counts) * values[later_entries]
    sums = np.bincount(places, products, height * width * width)
    return sums.astype(np.float64, copy=False).reshape(-1, width)  # with no pairs, bincount gives integers


def _by_sparse_product(factor: Factor, height: int, width: int) -> Array:
    """A few rows at a time, so that the sparse result stays small. This fills both triangles."""
    matrices = np.zeros((height * width, width))
    by_column = factor.to_scipy(len(matrices))
    by_row = by_column.tocsr()
    rows_at_once = max(_PRODUCT_ENTRIES // width, 1)
    for start in range(0, len(matrices), rows_at_once):
        product = (by_row[start : start + rows_at_once] @ by_column.T).tocoo()
        matrices[start + product.row, product.col % width] = product.data
    return matrices


@lru_cache(maxsize=16)
def largest_block(max_memory: float) -> int:
    """The most rows that a dense solver can hold."""
    return bisect_right(range(MAX_LAPACK_ROWS + 1), max_memory, key=solver_bytes) - 1


def solver_bytes(size: int) -> int:
    """What a dense solver needs for a block of so many rows."""
    if not size:
        return 0
    width = int(padded_width(np.array(size)))
    return _BYTES_PER_ENTRY * width**2
