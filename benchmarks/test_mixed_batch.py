"""Batches with edges of mixed sizes: Bolla's entropy beside batched NumPy, and its gradient beside PyTorch.

The rivals are given every advantage that a skilled user would take. Their incidence matrices are built outside the
timing, and they use only batched products and one batched call for the eigenvalues.
"""

import numpy as np
import pytest

import hyperjax as hj

COUNT = 10_000
N = 30  # vertices, of which a few may be in no edge
M = 45  # edges
MAX_SIZE = 5
WORKLOAD = f"{COUNT:,} of n = {N}, sizes 2 to {MAX_SIZE}"


def padded_batch() -> tuple[np.ndarray, np.ndarray]:
    """``(COUNT, M, MAX_SIZE)`` vertices that -1 fills up, and ``(COUNT, M)`` weights."""
    rng = np.random.default_rng(0)
    shuffled = rng.permuted(np.tile(np.arange(N, dtype=np.int8), (COUNT, M, 1)), axis=2)
    sizes = rng.integers(2, MAX_SIZE + 1, (COUNT, M, 1))
    edges = np.where(np.arange(MAX_SIZE) < sizes, shuffled[:, :, :MAX_SIZE], -1)
    return edges.astype(np.int64), rng.uniform(0.5, 2, (COUNT, M))


def as_lists(edges: np.ndarray) -> list[list[list[int]]]:
    return [[[vertex for vertex in row if vertex >= 0] for row in item] for item in edges.tolist()]


def incidence_matrices(edges: np.ndarray) -> np.ndarray:
    """``(COUNT, M, N)``. The padding lands in one more column, which is cut off."""
    incidence = np.zeros((*edges.shape[:2], N + 1))
    np.put_along_axis(incidence, edges, 1.0, axis=2)
    return np.ascontiguousarray(incidence[:, :, :N])


def by_numpy(incidence: np.ndarray, sizes: np.ndarray, weights: np.ndarray) -> np.ndarray:
    entropies = []
    for first in range(0, COUNT, 100):  # a hundred at a time stay in the cache
        part = slice(first, first + 100)
        laplacians = (incidence[part] * (-weights[part] / sizes[part])[:, :, None]).mT @ incidence[part]
        np.einsum("bii->bi", laplacians)[:] += (weights[part, None] @ incidence[part])[:, 0]
        eigenvalues = np.maximum(np.linalg.eigvalsh(laplacians), 1e-300)
        shares = eigenvalues / eigenvalues.sum(axis=1, keepdims=True)
        entropies.append(-(shares * np.log(shares)).sum(axis=1))
    return np.concatenate(entropies)


def by_torch(torch, incidence, sizes, weights: np.ndarray) -> np.ndarray:
    gradients = []
    for first in range(0, COUNT, 500):
        part = slice(first, first + 500)
        w = torch.tensor(weights[part], requires_grad=True)
        degrees = (w[:, None] @ incidence[part])[:, 0]
        laplacians = torch.diag_embed(degrees) - (incidence[part] * (w / sizes[part])[:, :, None]).mT @ incidence[part]
        eigenvalues = torch.linalg.eigvalsh(laplacians).clamp(min=1e-30)
        shares = eigenvalues / eigenvalues.sum(1, keepdim=True)
        (-shares * shares.log()).sum().backward()
        gradients.append(w.grad.numpy())
    return np.concatenate(gradients)


def test_values(race):
    edges, weights = padded_batch()
    lists = as_lists(edges)
    incidence = incidence_matrices(edges)
    sizes = incidence.sum(axis=2)
    calls = {
        "hyperjax": lambda: hj.entropy_batch(edges, weights, measure="bolla", padding=-1),
        "hyperjax, from lists": lambda: hj.entropy_batch(lists, weights, measure="bolla"),
        "NumPy": lambda: by_numpy(incidence, sizes, weights),
    }
    results = race("mixed_batch", WORKLOAD, calls)
    for name in ("hyperjax", "hyperjax, from lists"):
        np.testing.assert_allclose(results[name], results["NumPy"], rtol=0, atol=1e-11)


def test_gradients(race):
    torch = pytest.importorskip("torch")
    edges, weights = padded_batch()
    incidence = torch.as_tensor(incidence_matrices(edges))
    sizes = incidence.sum(2)
    calls = {
        "hyperjax": lambda: hj.entropy_and_grad(edges, weights, measure="bolla", padding=-1).grad,
        "eigvalsh": lambda: by_torch(torch, incidence, sizes, weights),
    }
    results = race("mixed_gradients", WORKLOAD, calls)
    np.testing.assert_allclose(results["hyperjax"], results["eigvalsh"], rtol=0, atol=1e-9)
