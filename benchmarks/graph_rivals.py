"""Approximations of a graph's von Neumann entropy, each from its paper. They are handed the sparse Laplacian."""

from typing import Any

import numpy as np
from scipy.sparse import csr_array, diags_array
from scipy.sparse.linalg import eigsh
from scipy.special import entr


def laplacian(edges: np.ndarray) -> Any:
    labels, ends = np.unique(edges, return_inverse=True)
    one, other = np.unique(np.sort(ends.reshape(-1, 2), axis=1), axis=0).T
    upper = csr_array((np.ones(len(one)), (one, other)), shape=(len(labels),) * 2)
    adjacency = upper + upper.T
    return (diags_array(adjacency.sum(axis=1)) - adjacency).tocsr()


def structural_information(matrix: Any) -> float:
    """The entropy of the degrees (Liu, Fu and Wang 2021)."""
    return float(entr(matrix.diagonal() / matrix.trace()).sum())


def finger(matrix: Any) -> float:
    """-Q ln λmax, with Q = 1 - tr ρ² (Chen, Wu, Liu and Rajapakse 2019)."""
    density = matrix / matrix.trace()
    largest = eigsh(density, 1, which="LA", tol=1e-6, v0=density.diagonal(), return_eigenvectors=False)[0]
    return float(-(1 - density.data @ density.data) * np.log(largest))


def slaq(matrix: Any, steps: int, probes: int) -> float:
    """Stochastic Lanczos quadrature, with all the probes in one product (Tsitsulin, Munkhoeva and Perozzi 2020)."""
    density, n = matrix / matrix.trace(), matrix.shape[0]
    current, previous = np.random.default_rng(0).choice([-1.0, 1.0], (n, probes)) / np.sqrt(n), 0.0
    forms, tie = np.zeros((probes, steps + 1, steps + 1)), 0.0
    for step in range(steps):
        following = density @ current - tie * previous
        forms[:, step, step] = along = np.einsum("ij,ij->j", current, following)
        following -= along * current
        forms[:, step + 1, step] = tie = np.sqrt(np.einsum("ij,ij->j", following, following))
        previous, current = current, following / tie
    nodes, basis = np.linalg.eigh(forms[:, :steps, :steps])
    return float(n * (basis[:, 0] ** 2 * entr(nodes.clip(0))).sum(axis=1).mean())


def by_imate(matrix: Any, steps: int, probes: int) -> float:
    """imate has no x ln x, so this is its Lanczos trace of ρ^p, by a central difference about p = 1."""
    import imate
    from scipy.sparse import csr_matrix

    density, step = csr_matrix(matrix / matrix.trace() + 1e-14 * diags_array(np.ones(matrix.shape[0]))), 1e-3
    density.indices, density.indptr = density.indices.astype(np.int32), density.indptr.astype(np.int32)
    options = {"lanczos_degree": steps, "min_num_samples": probes, "max_num_samples": probes, "seed": 0}
    below, above = (imate.trace(density, p=1 + side, method="slq", **options) for side in (-step, step))
    return float(np.log(below / above) / (2 * step))
