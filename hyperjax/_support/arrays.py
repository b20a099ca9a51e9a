"""Vectorised helpers for ragged data. A *bounds* array holds each segment's start, then the total."""

from itertools import pairwise
from typing import Any, TypeAlias

import numpy as np
from numpy.typing import NDArray

_KEY_BITS = 63  # of an int64
_FEW_ROWS = 64  # that are sorted sooner one by one
_FLOAT32_BYTES = 4

Array: TypeAlias = NDArray[Any]

STRIP = 1 << 15
"""Elements that a multi-step pass handles at a time, so that its temporaries stay in cache."""

_NETWORK_WIDTH = 6  # up to here, k² / 2 min/max passes beat NumPy's sort of short rows
_TABLE_SLACK = 4  # a look-up table may be this many times longer than the data


def bounds_of(counts: Any) -> Array:
    """Bounds of consecutive segments with the given lengths."""
    bounds = np.zeros(len(counts) + 1, np.int64)
    np.cumsum(counts, out=bounds[1:])
    return bounds


def lengths(bounds: Array) -> Array:
    """The length of each segment."""
    return bounds[1:] - bounds[:-1]


def segment_ids(bounds: Array) -> Array:
    """For each element, the segment that holds it."""
    return np.arange(len(bounds) - 1).repeat(lengths(bounds))


def ranges(starts: Array, counts: Array) -> Array:
    """The concatenation of ``arange(start, start + count)``."""
    out = (starts - counts.cumsum() + counts).repeat(counts)
    out += np.arange(len(out))
    return out


def strips(bounds: Array) -> list[slice]:
    """Runs of whole segments, with about ``STRIP`` elements in each."""
    cuts = np.searchsorted(bounds, np.arange(0, bounds[-1], STRIP)).tolist()
    return [slice(first, stop) for first, stop in pairwise([*cuts, len(bounds) - 1]) if first < stop]


def run_bounds(values: Array) -> Array:
    """Bounds of the runs of equal neighbours."""
    opens = np.ones(len(values) + 1, bool)
    np.not_equal(values[1:], values[:-1], out=opens[1:-1])
    return opens.nonzero()[0]


def segment_sums(values: Array, bounds: Array) -> Array:
    """Pairwise (so accurate) sum of each segment; zero for an empty one."""
    filled = bounds[1:] > bounds[:-1]
    sums = np.zeros(len(filled))
    sums[filled] = np.add.reduceat(values, bounds[:-1][filled])
    return sums


def x_log_x(values: Array) -> Array:
    """``x ln x``, and 0 at 0."""
    terms = np.log(np.maximum(values, np.finfo(np.float64).tiny))
    terms *= values
    return terms


def entropy_of(sums: Array) -> Array:
    """The Shannon entropy of normalised values, from Z = Σ x and T = Σ x ln x along the first axis."""
    return np.log(sums[0]) - sums[1] / sums[0]


def stable_order(keys: Array, limit: int) -> Array:
    """Stable argsort of integers in ``range(limit)``; sorting packed words is several times faster."""
    shift = len(keys).bit_length()
    if limit.bit_length() + shift > _KEY_BITS:
        return np.argsort(keys, kind="stable")
    packed = keys.astype(np.int64) << shift
    packed |= np.arange(len(keys))
    packed.sort()
    packed &= (1 << shift) - 1
    return packed


def sorted_columns(rows: Array) -> Array:
    """A new int64 array ``(k, m)`` whose columns are the sorted rows of ``rows`` ``(m, k)``."""
    m, k = rows.shape
    if k > _NETWORK_WIDTH or m < _FEW_ROWS:
        return np.array(np.sort(rows, axis=1).T, np.int64, order="C")
    columns = np.empty((k, m), np.int64)
    for start in range(0, m, STRIP):
        lanes = list(np.array(rows[start : start + STRIP].T, np.int64, order="C"))
        for top in range(1, k):
            for i in range(top, 0, -1):
                low = np.minimum(lanes[i - 1], lanes[i])
                np.maximum(lanes[i - 1], lanes[i], out=lanes[i])
                lanes[i - 1] = low
        for column, lane in zip(columns, lanes, strict=True):
            column[start : start + STRIP] = lane
    return columns


def rank_values(values: Array) -> tuple[Array, Array]:
    """The distinct values in ascending order, and each value's position among them (same shape)."""
    if values.size and values.dtype == np.int64:
        low, high = int(values.min()), int(values.max())
        if high - low < _TABLE_SLACK * values.size + 1024:
            shifted = values - low if low else values
            present = np.zeros(high - low + 1, bool)
            present[shifted] = True
            distinct = present.nonzero()[0] + low
            return distinct, shifted if len(distinct) == len(present) else (present.cumsum() - 1)[shifted]
    distinct, positions = np.unique(values.ravel(), return_inverse=True)
    return distinct, positions.reshape(values.shape)


def in_order_of_appearance(keys: Array) -> tuple[Array, Array]:
    """The first place of each distinct integer, ascending; and each key's position among those."""
    runs = run_bounds(keys)  # equal keys are usually neighbours
    distinct, codes = rank_values(keys[runs[:-1]])
    firsts = np.full(len(distinct), len(keys))
    np.minimum.at(firsts, codes, runs[:-1])
    order = np.argsort(firsts, kind="stable")
    ranks = np.empty_like(order)
    ranks[order] = np.arange(len(order))
    return firsts[order], ranks[codes].repeat(lengths(runs))


def frozen(array: Array) -> Array:
    """``array``, made read-only. It must not belong to the caller of a public function."""
    array.flags.writeable = False
    return array


def is_masked(x: Any) -> bool:
    """``np.ma.is_masked``, without that slow import for what is no masked array."""
    return hasattr(x, "_mask") and np.ma.is_masked(x)


def is_array_type(kind: type) -> bool:
    """Whether objects of a type offer ``__array__`` or DLPack. NumPy's scalars do not count."""
    return (hasattr(kind, "__array__") or hasattr(kind, "__dlpack__")) and not issubclass(kind, np.generic)


def as_numpy(x: Any) -> Array:
    """The values of any library's array, on the host."""
    if hasattr(x, "detach"):  # PyTorch refuses a tensor that is on a GPU, has a gradient, or is bfloat16
        x = x.detach().cpu()
        x = x.double() if x.is_floating_point() and x.element_size() < _FLOAT32_BYTES else x
    return np.from_dlpack(x) if hasattr(x, "__dlpack__") and not hasattr(x, "__array__") else np.asarray(x)
