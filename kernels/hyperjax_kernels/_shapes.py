"""Sizes that the JAX kernels and their callers agree on. Importing this needs no JAX."""

LEAST_WIDTH = 4
"""Of a tile of blocks."""

PREFIXES = 32
"""Sets of leading variables that one call screens: one for each bit of its result."""
