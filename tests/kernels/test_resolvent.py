"""Both solvers against dense solves, and their error bounds against the true errors."""

import numpy as np
import pytest

from hyperjax_kernels._resolvent import Nodes, Operator, preconditioned_samples, shifted_samples

SHIFTS = np.logspace(-5, 3, 9)
N = 120


def laplacian(links):
    links = np.triu(links, 1) + np.triu(links, 1).T
    return np.zeros(N), np.diag(links.sum(axis=1)) - links


def path(rng):
    return laplacian(np.eye(N, k=1))


def weighted_graph(rng):
    return laplacian((np.eye(N, k=1) + (rng.random((N, N)) < 0.02)) * 10 ** rng.uniform(-3, 0, (N, N)))


def gram(rng):
    factor = (rng.random((N, 2 * N)) < 0.02) * 1.0
    return rng.uniform(0.5, 3, N), factor @ factor.T


@pytest.mark.parametrize("solver", [preconditioned_samples, shifted_samples])
@pytest.mark.parametrize("case", [path, weighted_graph, gram])
@pytest.mark.parametrize("accuracy", [1e-1, 1e-3, 1e-8])
def test_samples_lie_within_their_bounds(x64, rng, solver, case, accuracy):
    base, product = case(rng)
    matrix, signs = np.diag(base) + product, rng.choice(np.int8([-1, 1]), (N, 4))
    diagonal, tolerances = np.diag(matrix), accuracy * N / SHIFTS
    nodes = Nodes(np.pad(SHIFTS, (0, 3), "edge"), np.pad(tolerances, (0, 3), "edge"), len(SHIFTS))
    results = np.asarray(solver(Operator(base, (product,), diagonal, base), signs, nodes))
    probes = signs / (diagonal + SHIFTS[:, None])[:, :, None]
    sources = (matrix - np.diag(diagonal)) @ probes
    owns = (probes * sources).sum(axis=1)
    directions = owns / np.linalg.norm(owns, axis=1, keepdims=True)
    for t, tolerance, y, own, result in zip(SHIFTS, tolerances, sources, owns, results, strict=False):
        samples, controls, bounds = result
        exact = (y * np.linalg.solve(matrix + t * np.eye(N), y)).sum(axis=0)
        assert bounds.mean() <= tolerance
        assert (np.abs(samples - controls - (exact - own)) <= bounds + 1e-10 * exact + 1e-14 * N / t).all()
        # A control variate has mean zero if it is a multiple of that of some node.
        assert np.linalg.norm(directions - controls / np.linalg.norm(controls), axis=1).min() < 1e-9
