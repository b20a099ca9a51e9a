"""The tensor train beside XGI's dense tensor, and TT-SVD beside teneva's."""

import jax
import numpy as np
import pytest
import teneva

import hyperjax as hj
import hyperjax_kernels as hk
from benchmarks import baselines, block_script, workloads


@pytest.fixture(autouse=True)
def x64():
    with jax.enable_x64(True):
        yield


@pytest.mark.parametrize("contender", ["hyperjax", "hyperjax tt", "XGI and NumPy"])
def test_against_the_dense_baseline(measure, contender):
    edges, method = workloads.strip(41, 5), "tt" if contender.endswith("tt") else "gram"
    ours = contender.startswith("hyperjax")
    call = (lambda: hj.entropy(edges, method)) if ours else lambda: baselines.dense(edges)
    assert measure("dense", "strip, n = 41, k = 5", contender, call, ours) == pytest.approx(block_script.entropy(edges))


@pytest.mark.parametrize("contender", ["hyperjax", "teneva"])
@pytest.mark.parametrize("shape", [(10,) * 7, (25, 25, 25, 25, 26)])
def test_tt_svd(measure, shape, contender):
    tensor = teneva.full(teneva.rand(list(shape), 8, seed=0))
    ours = contender == "hyperjax"
    call = (lambda: jax.block_until_ready(hk.tt_svd(tensor, 1e-9))) if ours else lambda: teneva.svd(tensor, 1e-6)
    cores = measure("tt_svd", " × ".join(map(str, shape)), contender, call)
    assert [core.shape[2] for core in cores[:-1]] == [8] * (len(shape) - 1)
    assert np.abs(teneva.full(list(map(np.asarray, cores))) - tensor).max() < 1e-5 * np.abs(tensor).max()
