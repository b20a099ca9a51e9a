"""The largest of some values, in an order that their rounding cannot change."""

import numpy as np

from .._support.arrays import Array


def leaders(values: Array, count: int, tolerance: float) -> Array:
    """The positions of the ``count`` values that are largest in size, the largest first. NaN is left out.

    Those within ``tolerance`` of the largest that remains are tied with it, and come in the order of their positions.
    Rounding to a number of digits would not do: two tied values may lie on either side of a step.
    """
    known = np.flatnonzero(~np.isnan(values))
    order = known[np.argsort(-np.abs(values[known]))]
    sort_keys = -np.abs(values[order])  # these ascend, as searchsorted needs
    tie_start = 0
    while tie_start < min(count, len(order)):
        tie_stop = int(np.searchsorted(sort_keys, sort_keys[tie_start] + tolerance, "right"))
        order[tie_start:tie_stop].sort()
        tie_start = tie_stop
    return order[:count]
