"""Gradients: beside the value, and beside PyTorch's own eigenvalues with autograd."""

import jax
import numpy as np
import pytest

import hyperjax as hj
import hyperjax_kernels as hk
from benchmarks import workloads
from benchmarks.processes import peak_memory

COUNT, N, M = 10_000, 32, 64


def by_eigvalsh(torch, xs):
    """What a PyTorch user writes. The pattern of the matrices is found once, outside the timing."""
    k, rows = xs.shape[2], np.arange(COUNT * M)
    vertices = xs.reshape(-1, k) + N * (rows // M)[:, None]
    faces = np.stack([np.sort(np.delete(vertices, j, 1), 1) @ (COUNT * N) ** np.arange(k - 1) for j in range(k)], 1)
    order = np.argsort(faces.ravel(), kind="stable")
    _, first, counts = np.unique(faces.ravel()[order], return_index=True, return_counts=True)
    each = counts.repeat(counts)
    left = order.repeat(each)
    right = order[first.repeat(counts).repeat(each) + np.arange(each.sum()) - (each.cumsum() - each).repeat(each)]
    flat = vertices.ravel()
    places = flat * N + vertices[:, ::-1].ravel() % N if k == 2 else flat[left] * N + flat[right] % N
    flat, places, left, right = map(torch.as_tensor, (flat, places, left // k, right // k))

    def entropies(w):
        degrees = w.new_zeros(COUNT * N).index_add(0, flat, w.repeat_interleave(k)).view(COUNT, N)
        terms = -w.repeat_interleave(k) if k == 2 else w[left] * w[right] / 2
        matrices = w.new_zeros(COUNT * N * N).index_add(0, places, terms).view(COUNT, N, N)
        values = torch.linalg.eigvalsh(matrices + torch.diag_embed(degrees ** (k - 1))).clamp(min=1e-30) ** (
            1 / (k - 1)
        )
        shares = values / values.sum(1, keepdim=True)
        return -(shares * shares.log()).sum(1)

    return entropies


@pytest.mark.parametrize("k", [2, 3])
def test_batch(race, k):
    torch = pytest.importorskip("torch")
    import hyperjax.torch

    xs = workloads.random_edges(N, COUNT * M, k).reshape(COUNT, M, k)
    weights = np.random.default_rng(0).uniform(0.5, 2, (COUNT, M))
    edges, owners = torch.as_tensor(xs.reshape(-1, k)), torch.arange(COUNT).repeat_interleave(M)
    rival = by_eigvalsh(torch, xs)
    traced = jax.jit(jax.vmap(jax.value_and_grad(lambda w, x: hk.entropy(x, w, N))))

    def backward(function):
        w = torch.tensor(weights.ravel(), requires_grad=True)
        function(w).sum().backward()
        return w.grad.numpy().reshape(COUNT, M)

    calls = {
        "value": lambda: hj.entropy_batch(xs, weights),
        "hyperjax": lambda: hj.entropy_and_grad(xs, weights).grad,
        "hyperjax.torch": lambda: backward(lambda w: hyperjax.torch.entropy(edges, w, owners)),
        "hyperjax_kernels": lambda: np.asarray(traced(weights, xs)[1]),
        "eigvalsh": lambda: backward(rival),
    }
    with jax.enable_x64(True):
        found = race("gradients", f"{COUNT:,} of n = {N}, k = {k}", calls)
    for name in ("hyperjax", "hyperjax.torch", "hyperjax_kernels"):
        np.testing.assert_allclose(found[name], found["eigvalsh"], atol=1e-9, rtol=0)


@pytest.mark.parametrize(("name", "k"), [("threads-ask-ubuntu", 2), ("threads-math-sx", 3), ("tags-ask-ubuntu", 3)])
def test_sensitivity(race, data, name, k):
    h = hj.Hypergraph(workloads.real_edges(name, k))
    setup = f"x = workloads.real_edges({name!r}, {k})"
    facts = {"value": peak_memory(setup, "hj.entropy(x)"), "hyperjax": peak_memory(setup, "hj.sensitivity(x)")}
    calls = {"value": lambda: hj.entropy(h), "hyperjax": lambda: hj.sensitivity(h)}
    found = race(
        "sensitivity", f"{name}, k = {k}", calls, facts={own: {"peak_bytes": facts[own]["peak_bytes"]} for own in facts}
    )
    direction, step = np.sign(found["hyperjax"].edges), 1e-3
    above, below = (hj.entropy(hj.Hypergraph(h.edges, np.exp(side * direction))) for side in (step, -step))
    assert found["hyperjax"].edges @ direction == pytest.approx((above - below) / (2 * step), rel=1e-5)
