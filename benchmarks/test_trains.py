"""The paper's run-time figure, and TT-SVD beside teneva's."""

import statistics
import time

import jax
import numpy as np
import pytest
import teneva

import hyperjax as hj
import hyperjax_kernels as hk
from benchmarks import baselines, block_script, workloads
from benchmarks.closed_forms import shannon
from hyperjax._measures.algorithms import dense_unfolding, train_arguments
from hyperjax_kernels._algorithms import train_spectrum, unfolding_spectrum

ROOM = 2**34
QUICK = {4: (4, 22, 43, 61), 5: (5, 17, 29)}
STRIPS = [
    pytest.param(n, k, marks=() if n in QUICK[k] else pytest.mark.full) for k in (4, 5) for n in range(k, 62, k - 1)
]


@pytest.fixture(autouse=True)
def x64():
    with jax.enable_x64(True):
        yield


@pytest.mark.parametrize("contender", ["dense", "tt", "gram"])
@pytest.mark.parametrize(("n", "k"), STRIPS)
def test_strips(measure, n, k, contender):
    """The whole job from the edges and, within it, the paper's phases: the SVD, and for TT the QRs before it."""
    edges, phases = workloads.strip(n, k), []

    def call():
        if contender == "gram":
            return hj.entropy(edges)
        if contender == "dense":
            kernel, arguments = (
                unfolding_spectrum,
                [dense_unfolding(hj.Hypergraph(edges), compact=False, max_memory=ROOM)],
            )
        else:
            kernel, arguments = train_spectrum, train_arguments(hj.Hypergraph(edges), ROOM)
        jax.block_until_ready(arguments)
        started = time.perf_counter()
        values = np.asarray(kernel(*arguments))
        phases.append(time.perf_counter() - started)
        return shannon(values)

    warm = contender != "dense" or n**k < 2e7  # beyond that, compile time is lost in the run time
    value = measure("strips", f"n = {n}, k = {k}", contender, call, warm, seconds_to_fill=0.3, n=n, k=k)
    if phases:
        measure.facts["phase_seconds"] = statistics.median(phases[warm:])
    degrees = np.bincount(edges.ravel())
    expected = shannon(np.sqrt(degrees**2 + degrees / (6 if k == 4 else 24)))
    measure.facts["error"] = abs(value / expected - 1)
    assert measure.facts["error"] < 5e-14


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
