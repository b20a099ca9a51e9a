"""One large hypergraph through JAX and through PyTorch, beside the plain call. All three share one planner."""

import time

import jax
import numpy as np
import pytest

import hyperjax as hj
import hyperjax_kernels as hk
from benchmarks import workloads

LEAST_SECONDS = 0.01  # a shorter call mostly shows each library's fixed cost
INPUTS = {
    **{f"tags-ask-ubuntu, k = {k}": lambda k=k: workloads.real_edges("tags-ask-ubuntu", k) for k in (2, 3, 4, 5)},
    **workloads.SECOND_SET,
    **{
        f"{family}, n = {n:,}": lambda make=make, n=n: make(n)
        for family, make in workloads.FILLING_FAMILIES.items()
        for n in (700, 1400, 2800)
    },
}


@pytest.mark.parametrize("name", INPUTS)
def test_entry_points(race, data, name):
    torch = pytest.importorskip("torch")
    import hyperjax.torch

    h = hj.Hypergraph(INPUTS[name]())  # with each edge once, since the other two would add up repeats
    edges = np.array(h.edges, np.int64)
    hj.entropy(edges)
    started = time.perf_counter()
    hj.entropy(edges)
    if time.perf_counter() - started < LEAST_SECONDS:
        pytest.skip("too short")
    with jax.enable_x64(True):
        jitted = jax.jit(hk.entropy, static_argnums=2)
        arrays = jax.device_put((edges.astype(np.int32), np.ones(h.m)))
        tensors = torch.tensor(edges), torch.ones(h.m, dtype=torch.float64)
        calls = {
            "hyperjax": lambda: hj.entropy(edges),
            "hyperjax_kernels": lambda: float(jitted(*arrays, h.n)),
            "hyperjax.torch": lambda: float(hyperjax.torch.entropy(*tensors)),
        }
        found = race("entry_points", name, calls)
    assert list(found.values()) == pytest.approx([found["hyperjax"]] * 3, abs=1e-10, rel=0)
