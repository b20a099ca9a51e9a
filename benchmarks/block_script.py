"""The strongest rival: what a skilled SciPy user writes. It imports nothing of ours, so it also runs as a script.

python benchmarks/block_script.py EDGES.txt
"""

import math
import sys

import numpy as np
from scipy import sparse
from scipy.sparse.csgraph import connected_components


def _keys(columns: list[np.ndarray], n: int) -> np.ndarray:
    """One integer for each row: its digits in base n, renumbered whenever the next would overflow."""
    keys, limit = columns[0], n
    for column in columns[1:]:
        if limit * n >= 2**63:
            distinct, keys = np.unique(keys, return_inverse=True)
            limit = len(distinct)
        keys, limit = keys * n + column, limit * n
    return keys


def sparse_gram(edges: np.ndarray) -> sparse.csr_array:
    """The Gram matrix of the distinct edges, or for k = 2 the Laplacian."""
    labels, codes = np.unique(edges, return_inverse=True)
    n, k = len(labels), edges.shape[1]
    columns = np.sort(codes.reshape(-1, k), axis=1).T
    columns = columns[:, np.unique(_keys(list(columns), n), return_index=True)[1]]
    degrees = np.bincount(columns.ravel()).astype(float)
    faces = _keys([np.concatenate([columns[j + (p <= j)] for p in range(k)]) for j in range(k - 1)], n)
    faces = faces if k == 2 else np.unique(faces, return_inverse=True)[1]
    b = sparse.csr_array((np.ones(len(faces)), (columns.ravel(), faces)))
    if k == 2:
        return (sparse.diags_array(degrees) - b).tocsr()
    return (sparse.diags_array(degrees**2) + b @ b.T / math.factorial(k - 1)).tocsr()


def entropy(edges: np.ndarray) -> float:
    """One ``eigvalsh`` for all the connected blocks of each size."""
    gram = sparse_gram(edges)
    block = connected_components(gram, directed=False)[1]
    size = np.bincount(block)[block]
    spectra = [gram.diagonal()[size == 1]]
    coupled = np.flatnonzero(size > 1)
    coupled = coupled[np.lexsort((block[coupled], size[coupled]))]
    gram = gram[coupled][:, coupled]
    for width, first, count in zip(*np.unique(size[coupled], return_index=True, return_counts=True), strict=True):
        part, matrices = gram[first : first + count].tocoo(), np.zeros((count, width))
        matrices[part.row, (part.col - first) % width] = part.data
        spectra.append(np.linalg.eigvalsh(matrices.reshape(-1, width, width)).ravel())
    values = np.concatenate(spectra).clip(0) ** (1 if edges.shape[1] == 2 else 0.5)
    shares = values[values > 0] / values.sum()
    return float(-(shares * np.log(shares)).sum())


if __name__ == "__main__":
    print(entropy(np.loadtxt(sys.argv[1], np.int64, ndmin=2)))
