"""Pack blocks into dense tiles of a few fixed shapes, so that kernels compile rarely."""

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
_SHORT = 16  # a short tile, for what is left of a bucket, is this many times lower
_MAX_PAIRS = 2**19  # above this, SciPy's product beats listing the pairs in each column
_PRODUCT_ENTRIES = 2**22  # entries of a large block that one sparse product may form

_BYTES_PER_ENTRY = 24  # the host's matrix, the device's copy and LAPACK's working copy
MAX_LAPACK_ROWS = 46_340  # LAPACK indexes a matrix with 32 bits


class Tile(NamedTuple):
    """Blocks, each divided by its largest diagonal entry and padded with leading zero rows and columns.

    Rows are in order of falling diagonal, which keeps the small eigenvalues of a graded block accurate.
    """

    blocks: Array  # (count,), with count <= height
    units: Array  # (count,): what each block's γ are divided by
    matrices: Array  # (height, width, width); only the upper triangle is valid
    sides: Array  # (height, width): each row's mass (k = 2) or scaled base


def padded_width(size: Array) -> Array:
    """The width of the tiles that hold blocks of each size."""
    rung = _LADDER[np.minimum(np.searchsorted(_LADDER, size), len(_LADDER) - 1)]
    return np.maximum(rung, -(-size // _STEP) * _STEP * (size > _LADDER[-1]))


def tiles(blocks: Blocks, shards: int) -> Iterator[Tile]:
    """Every block, in tiles whose height is a multiple of ``shards``. Each is built when it is asked for."""
    widths = padded_width(blocks.size)
    by_width = np.argsort(widths, kind="stable")
    widths, sizes = widths[by_width], blocks.size[by_width]
    plan = list(_plan(widths, shards))
    block_bounds = np.array([first for first, _ in plan] + [len(widths)])
    tile_of = np.arange(len(plan)).repeat(lengths(block_bounds))

    # A row's slot is its index in its tile's matrices, seen as (height * width, width).
    rank = np.empty(len(widths), np.int64)
    rank[by_width] = np.arange(len(widths))
    falling = 2**20 - 1 - (blocks.diagonal.view(np.int64) >> 43)  # exponent and nine more bits
    rows = stable_order(rank[blocks.block] << 20 | falling, len(widths) << 20)
    row_bounds = bounds_of(sizes)
    ends = (np.arange(len(widths)) - block_bounds[tile_of] + 1) * widths
    slots = np.empty(len(rows), np.int64)
    slots[rows] = row_slots = ranges(ends - sizes, sizes)
    scales = np.maximum.reduceat(blocks.diagonal[rows], row_bounds[:-1])
    units = blocks.kind.gammas(scales)
    row_scales = scales[rank[blocks.block]]
    diagonal = (blocks.diagonal / row_scales)[rows]
    side = (blocks.base / row_scales if blocks.kind is Kind.GRAM else blocks.mass)[rows]

    factor = blocks.factor
    scaled = Factor(slots[factor.rows], factor.values / np.sqrt(row_scales)[factor.rows], factor.bounds)
    column_tile = tile_of[rank[blocks.block[factor.rows[factor.bounds[:-1]]]]]
    columns = stable_order(column_tile, len(plan))
    column_bounds = bounds_of(np.bincount(column_tile, minlength=len(plan)))

    for index, (first, height) in enumerate(plan):
        last, width = block_bounds[index + 1], int(widths[first])
        chosen = columns[column_bounds[index] : column_bounds[index + 1]]
        matrices = _off_diagonal(scaled.columns(chosen), height, width)
        if blocks.kind is Kind.MINUS:
            np.negative(matrices, out=matrices)
        span = slice(row_bounds[first], row_bounds[last])
        matrices[row_slots[span], row_slots[span] % width] = diagonal[span]
        sides = np.zeros(height * width)
        sides[row_slots[span]] = side[span]
        shape = (height, width)
        yield Tile(by_width[first:last], units[first:last], matrices.reshape(*shape, -1), sides.reshape(shape))


def _plan(widths: Array, shards: int) -> Iterator[tuple[int, int]]:
    """The first block and the height of each tile, given ascending widths."""
    bounds = run_bounds(widths).tolist()
    for first, stop in pairwise(bounds):
        tall = min(max(_TILE_ENTRIES // int(widths[first]) ** 2, 1), _MAX_HEIGHT)
        short = max(tall // _SHORT, 1) if len(widths) > 1 else 1
        while first < stop:
            height = (tall if 3 * (stop - first) > tall * shards else short) * shards
            yield first, height
            first += height


def _off_diagonal(factor: Factor, height: int, width: int) -> Array:
    """``(height * width, width)``: the strict upper triangles of the blocks of F Fᵀ."""
    slots, values, bounds = factor
    counts = lengths(bounds)
    if counts @ counts <= 2 * _MAX_PAIRS:
        after = np.arange(1, len(slots) + 1)
        partners = bounds[1:].repeat(counts) - after
        right = ranges(after, partners)
        one, other = slots.repeat(partners), slots[right]
        places = np.minimum(one, other) * width + np.maximum(one, other) % width
        sums = np.bincount(places, values.repeat(partners) * values[right], height * width * width)
        return sums.astype(np.float64, copy=False).reshape(-1, width)

    matrices = np.zeros((height * width, width))
    by_column = factor.to_scipy(len(matrices))
    by_row, step = by_column.tocsr(), max(_PRODUCT_ENTRIES // width, 1)
    for start in range(0, len(matrices), step):
        product = (by_row[start : start + step] @ by_column.T).tocoo()
        matrices[start + product.row, product.col % width] = product.data
    return matrices


@lru_cache(maxsize=16)
def largest_block(max_memory: float) -> int:
    """The most rows that a dense solver can hold."""
    return bisect_right(range(MAX_LAPACK_ROWS + 1), max_memory, key=solver_bytes) - 1


def solver_bytes(size: int) -> int:
    """What a dense solver needs for a block of so many rows."""
    return _BYTES_PER_ENTRY * int(padded_width(np.array(size))) ** 2 if size else 0
