"""A sparse matrix times a few dense columns: native on a CPU, and a gather with a segment sum elsewhere."""

from functools import partial
from typing import NamedTuple

import jax
import jax.numpy as jnp
from jax import Array

from ._batching import by_platform
from ._foreign import call_native, handler_is_usable

PROBES = 16
"""The columns that the native product takes. Wider products gain little, and leave the cache."""


class SparseRows(NamedTuple):
    """A matrix by rows."""

    bounds: Array
    columns: Array  # unsigned, so that JAX does not look for negative ones
    values: Array

    def __matmul__(self, dense: Array) -> Array:
        fits_handler = dense.shape[1] == PROBES and self.bounds.dtype == "int32" and dense.dtype == "float64"
        if not handler_is_usable() or not fits_handler:
            return _gathered(*self, dense)
        result = jax.ShapeDtypeStruct((len(self.bounds) - 1, PROBES), dense.dtype)
        return by_platform(*self, dense, cpu=partial(call_native, "product", result), accelerator=_gathered)


def _gathered(bounds: Array, columns: Array, values: Array, dense: Array) -> Array:
    # An entry's row is the number of rows after the first that start at or before it.
    row_starts = jnp.zeros(len(values), bounds.dtype).at[bounds[1:-1]].add(1, mode="drop")
    rows = row_starts.cumsum()
    terms = values[:, None] * dense.at[columns].get(mode="promise_in_bounds")
    return jax.ops.segment_sum(terms, rows, len(bounds) - 1, indices_are_sorted=True, mode="promise_in_bounds")
