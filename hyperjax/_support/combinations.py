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
    # The prefixes of the subsets form a tree. A level has each prefix's last element, and its parent.
    levels = []
    last_elements = np.array([-1])
    for place in range(k):
        child_counts = n - k + place - last_elements  # the choices that leave room for the later places
        last_elements = ranges(last_elements + 1, child_counts)
        parents = np.arange(len(child_counts)).repeat(child_counts)
        levels.append((last_elements, parents))

    # Walk from each leaf up to the root.
    nodes = np.arange(len(last_elements))
    subsets = np.empty((len(nodes), k), np.int64)
    for place in reversed(range(k)):
        elements, parents = levels[place]
        subsets[:, place] = elements[nodes]
        nodes = parents[nodes]
    return subsets


def random_subsets(rng: "np.random.Generator", n: int, k: int, count: int) -> Array:
    """``(count, k)`` independent uniform subsets, in no particular order within a row."""
    if k > _FLOYD_WIDTH:
        return np.array([rng.choice(n, k, replace=False) for _ in range(count)]).reshape(count, k)
    # Floyd's sampler: draw up to an ever higher top, and take the top itself in place of a repeat.
    columns = np.empty((k, count), np.int64)
    for place, top in enumerate(range(n - k, n)):
        drawn = rng.integers(top + 1, size=count)
        is_repeat = (columns[:place] == drawn).any(axis=0)
        columns[place] = np.where(is_repeat, top, drawn)
    return columns.T
