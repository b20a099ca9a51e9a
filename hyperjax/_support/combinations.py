"""Subsets of ``range(n)``: all of them, or random ones."""

import math

import numpy as np

from .arrays import Array, ranges

_FLOYD_WIDTH = 64  # Floyd's sampler makes k² / 2 comparisons a row


def count_subsets(n: int, k: int) -> int:
    """C(n, k), or some number above 2^100 if it is larger than that."""
    return math.comb(n, min(k, n - k, 101)) if k <= n else 0


def all_subsets(n: int, k: int) -> Array:
    """``(C(n, k), k)``, in lexicographic order."""
    last, levels = np.array([-1]), []
    for place in range(k):
        counts = n - k + place - last
        last = ranges(last + 1, counts)
        levels.append((last, np.arange(len(counts)).repeat(counts)))
    subsets, node = np.empty((len(last), k), np.int64), np.arange(len(last))
    for place in reversed(range(k)):
        values, parents = levels[place]
        subsets[:, place], node = values[node], parents[node]
    return subsets


def random_subsets(rng: "np.random.Generator", n: int, k: int, count: int) -> Array:
    """``(count, k)`` independent uniform subsets, in no particular order within a row."""
    if k > _FLOYD_WIDTH:
        return np.array([rng.choice(n, k, replace=False) for _ in range(count)]).reshape(count, k)
    columns = np.empty((k, count), np.int64)
    for place, top in enumerate(range(n - k, n)):
        drawn = rng.integers(top + 1, size=count)
        columns[place] = np.where((columns[:place] == drawn).any(axis=0), top, drawn)
    return columns.T
