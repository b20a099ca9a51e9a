"""Small sizes that have a meaning."""

from hyperjax_kernels.internal.host import PAIR

__all__ = ["BATCH_AXES", "INDEX_ROWS", "MATRIX_AXES", "PAIR"]

MATRIX_AXES = 2
"""Of an ``(m, k)`` array of edges, or any other matrix."""

BATCH_AXES = 3
"""Of a ``(B, m, k)`` array."""

INDEX_ROWS = 2
"""Of one of PyG's indices, which has a column for each pair or membership."""
