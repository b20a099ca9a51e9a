"""Vectorised helpers for ragged data. A *bounds* array holds each segment's start, then the total."""

import sys
from itertools import pairwise
from typing import Any, TypeAlias

import numpy as np
from numpy.typing import NDArray

from .diagnostics import warn

_KEY_BITS = 63  # of an int64
_FEW_ROWS = 64  # that are sorted sooner one by one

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
    output_starts = counts.cumsum() - counts
    positions = (starts - output_starts).repeat(counts)
    positions += np.arange(len(positions))
    return positions


def strips(bounds: Array) -> list[slice]:
    """Runs of whole segments, with about ``STRIP`` elements in each."""
    cuts = np.searchsorted(bounds, np.arange(0, bounds[-1], STRIP)).tolist()
    return [slice(first, stop) for first, stop in pairwise([*cuts, len(bounds) - 1]) if first < stop]


def run_bounds(values: Array) -> Array:
    """Bounds of the runs of equal neighbours."""
    is_bound = np.ones(len(values) + 1, bool)
    np.not_equal(values[1:], values[:-1], out=is_bound[1:-1])
    return is_bound.nonzero()[0]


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
        _sort_across(lanes)
        for column, lane in zip(columns, lanes, strict=True):
            column[start : start + STRIP] = lane
    return columns


def _sort_across(lanes: list[Array]) -> None:
    """An insertion sort in place, at every position of the lanes at once."""
    for inserted in range(1, len(lanes)):
        for i in range(inserted, 0, -1):
            smaller = np.minimum(lanes[i - 1], lanes[i])
            np.maximum(lanes[i - 1], lanes[i], out=lanes[i])
            lanes[i - 1] = smaller


def rank_values(values: Array) -> tuple[Array, Array]:
    """The distinct values in ascending order, and each value's position among them (same shape)."""
    if values.size and values.dtype == np.int64:
        low = int(values.min())
        high = int(values.max())
        if high - low < _TABLE_SLACK * values.size + 1024:
            return _rank_by_table(values, low, high)
    distinct, positions = np.unique(values.ravel(), return_inverse=True)
    return distinct, positions.reshape(values.shape)


def _rank_by_table(values: Array, low: int, high: int) -> tuple[Array, Array]:
    """``rank_values`` with no sort, for integers in a short range."""
    if low:
        values = values - low
    is_present = np.zeros(high - low + 1, bool)
    is_present[values] = True
    distinct = is_present.nonzero()[0] + low
    if len(distinct) == len(is_present):
        return distinct, values
    ranks = is_present.cumsum() - 1
    return distinct, ranks[values]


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
    """The values of any library's array, on the host. It warns if that cuts a tensor off from its gradient."""
    if hasattr(x, "detach"):
        x = _plain_tensor(x)
    if hasattr(x, "__dlpack__") and not hasattr(x, "__array__"):
        return np.from_dlpack(x)
    return np.asarray(x)


def _plain_tensor(tensor: Any) -> Any:
    """PyTorch gives NumPy no tensor that is on a GPU, requires a gradient, or is bfloat16."""
    torch = sys.modules.get("torch")
    if torch is not None and getattr(tensor, "requires_grad", False) and torch.is_grad_enabled():
        warn(
            "ignored",
            "a tensor requires a gradient, but this function works in NumPy, so no gradient will flow back through it",
            "for a loss, use hyperjax.torch.entropy; for a number alone, pass tensor.detach() or use torch.no_grad()",
        )
    tensor = tensor.detach().cpu()
    if tensor.is_floating_point() and tensor.element_size() < 4:
        return tensor.double()
    return tensor
