"""Distances and the test of change in batched NumPy: dense matrices, one call of LAPACK for each stack."""

import math

import numpy as np
from scipy.special import entr

from benchmarks.baselines import gram_matrices

_STACK_ENTRIES = 2**21  # a stack that is any larger only leaves the cache


def densities(xs: list[np.ndarray], n: int) -> tuple[np.ndarray, np.ndarray]:
    """``(B, n, n)`` density matrices and their entropies, for ``(m, k)`` labels below n. Repeats count once."""
    if xs[0].shape[1] == 2:
        matrices = np.zeros((len(xs), n, n))
        for matrix, (one, other) in zip(matrices, (x.T for x in xs), strict=True):
            matrix[one, other] = matrix[other, one] = -1
        matrices[:, np.arange(n), np.arange(n)] = -matrices.sum(axis=2)
        matrices /= np.trace(matrices, axis1=1, axis2=2)[:, None, None]
        return matrices, entropies(matrices)
    squares, basis = np.linalg.eigh(gram_matrices(xs, n))
    shares = np.sqrt(np.where(squares > 1e-9, squares, 0))
    shares /= shares.sum(axis=1, keepdims=True)
    return (basis * shares[:, None]) @ basis.mT, entr(shares).sum(axis=1)


def entropies(matrices: np.ndarray) -> np.ndarray:
    return entr(np.linalg.eigvalsh(matrices).clip(0)).sum(axis=1)


def all_distances(xs: list[np.ndarray], n: int) -> np.ndarray:
    matrices, own = densities(xs, n)
    pairs, found = np.array(np.triu_indices(len(xs), 1)), np.zeros((len(xs), len(xs)))
    for i, j in np.array_split(pairs, math.ceil(pairs.shape[1] * n * n / _STACK_ENTRIES), axis=1):
        squares = entropies((matrices[i] + matrices[j]) / 2) - (own[i] + own[j]) / 2
        found[i, j] = found[j, i] = np.sqrt(squares.clip(0))
    return found


def change_test(x: np.ndarray, y: np.ndarray, samples: int, rng: np.random.Generator) -> np.ndarray:
    """The observed distance, and then those of the deals."""
    labels, pool = np.unique(np.vstack([x, y]), return_inverse=True)
    edges, edge_of = np.unique(np.sort(pool.reshape(-1, x.shape[1]), axis=1), axis=0, return_inverse=True)
    deals, found = [edge_of.ravel(), *(rng.permutation(edge_of.ravel()) for _ in range(samples))], []
    step = max(_STACK_ENTRIES // len(labels) ** 2, 1)
    for first in range(0, len(deals), step):
        sides = [
            edges[np.bincount(own).nonzero()[0]]
            for deal in deals[first : first + step]
            for own in np.split(deal, [len(x)])
        ]
        matrices, own = densities(sides, len(labels))
        found.append(entropies((matrices[::2] + matrices[1::2]) / 2) - (own[::2] + own[1::2]) / 2)
    return np.sqrt(np.concatenate(found).clip(0))
