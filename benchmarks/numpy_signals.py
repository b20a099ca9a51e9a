"""The rival of ``signal_table``: NumPy screens each window once, and ``entropy_batch`` solves all the hypergraphs."""

import itertools

import numpy as np

import hyperjax as hj

_FEW_VARIABLES = 50  # up to here it is quicker to list every triple than to go by leading variables


def entropies(data: np.ndarray, thresholds: np.ndarray, window: int, step: int) -> np.ndarray:
    """For k = 3, by window and then by threshold."""
    n = data.shape[1]
    every_triple = np.array(list(itertools.combinations(range(n), 3))) if n <= _FEW_VARIABLES else None
    hypergraphs = []
    for start in range(0, len(data) - window + 1, step):
        r = np.corrcoef(data[start : start + window], rowvar=False)
        least = thresholds.min() ** 2
        triples, squares = _by_leader(r, least) if every_triple is None else _listed(r, every_triple, least)
        hypergraphs += [triples.compress(squares > threshold**2, axis=0) for threshold in thresholds]
    offsets = np.cumsum([0, *map(len, hypergraphs)])
    return hj.entropy_batch(np.concatenate(hypergraphs), offsets=offsets)


def _listed(r: np.ndarray, triples: np.ndarray, least: float) -> tuple[np.ndarray, np.ndarray]:
    i, j, k = triples.T
    a, b, c = r[i, j], r[i, k], r[j, k]
    squares = a * a + b * b + c * c - 2 * a * b * c
    return triples.compress(squares > least, axis=0), squares[squares > least]


def _by_leader(r: np.ndarray, least: float) -> tuple[np.ndarray, np.ndarray]:
    triples, squares = [], []
    for i in range(len(r) - 2):
        a = r[i, i + 1 :]
        variances = 1 - a * a
        determinants = r[i + 1 :, i + 1 :] - np.outer(a, a)
        determinants *= determinants
        np.subtract(np.outer(variances, variances), determinants, out=determinants)
        j, k = np.divmod(np.flatnonzero(determinants < 1 - least), len(a))
        j, k = j[j < k], k[j < k]
        triples.append(np.column_stack([np.full(len(j), i), j + i + 1, k + i + 1]))
        squares.append(1 - determinants[j, k])
    return np.concatenate(triples), np.concatenate(squares)
