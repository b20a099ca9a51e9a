"""Hypergraphs whose spectra are known at any size. The tests use them too."""

import numpy as np
from numpy.typing import ArrayLike


def shannon(values: ArrayLike) -> float:
    values = np.asarray(values, float)
    shares = values[values > 0] / values.sum()
    return float(-(shares * np.log(shares)).sum())


def ring(n: int) -> tuple[np.ndarray, np.ndarray]:
    """The triples {i, i+1, i+2} modulo n, and their singular values."""
    return (np.arange(n)[:, None] + np.arange(3)) % n, np.sqrt(10.5 + np.cos(6 * np.pi * np.arange(n) / n))


def torus(side: int) -> tuple[np.ndarray, np.ndarray]:
    """The side x side torus graph, and its eigenvalues."""
    grid = np.arange(side * side).reshape(side, side)
    edges = np.concatenate([np.stack([grid, np.roll(grid, 1, axis)], -1).reshape(-1, 2) for axis in (0, 1)])
    line = 2 - 2 * np.cos(2 * np.pi * np.arange(side) / side)
    return edges, (line[:, None] + line).ravel()


def sunflower(petals: int) -> tuple[np.ndarray, np.ndarray]:
    """The triples {0, 1, v}, and their singular values."""
    edges = np.column_stack([np.zeros(petals, int), np.ones(petals, int), np.arange(petals) + 2])
    squares = [petals**2 + petals / 2] * 2 + [1 + petals / 2]
    return edges, np.sqrt(np.concatenate([squares, np.ones(petals - 1)]))
