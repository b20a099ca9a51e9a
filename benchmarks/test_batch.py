"""Many hypergraphs, given as one array."""

from functools import partial

import jax
import numpy as np
import pytest

import hyperjax as hj
import hyperjax_kernels as hk
from benchmarks import baselines, block_script, gpu_counts, workloads
from benchmarks.closed_forms import shannon
from hyperjax._engine import chunks_of, watched_for_padding
from hyperjax._engine.backends.packed import packed
from hyperjax_kernels import _foreign

FILL = 3  # seconds of rounds, since a shared machine drifts
OPTIONS = {
    "hyperjax": {"backend": "native"},
    "JAX backend": {"backend": "jax"},
    "JAX float32": {"backend": "jax", "dtype": "float32"},
}


@pytest.mark.parametrize("contender", [*OPTIONS, "eigvalsh alone"])
@pytest.mark.parametrize(
    ("count", "n", "k"), [(20_000, 8, 3), (10_000, 32, 3), (1000, 128, 3), (3000, 32, 4), (3000, 32, 2)]
)
def test_batch(measure, count, n, k, contender):
    xs, workload = workloads.random_edges(n, count * 2 * n, k).reshape(count, -1, k), f"{count:,} of n = {n}, k = {k}"
    if contender == "eigvalsh alone":  # every matrix is ready, padded to one shape, and solved in one call
        grams = baselines.gram_matrices(xs, n)
        spectra = measure("batch", workload, contender, lambda: np.linalg.eigvalsh(grams), seconds_to_fill=FILL)
        spectra[spectra < 1e-11] = 0  # the root would magnify the padding's rounding error
        values = [shannon(own ** (1 if k == 2 else 0.5)) for own in spectra]
    else:
        jax.clear_caches()
        call = partial(hj.entropy_batch, xs, **OPTIONS[contender])
        values = measure("batch", workload, contender, call, seconds_to_fill=FILL, count=count)
    measure.facts["error"] = float(np.abs(values - hj.entropy_batch(xs, backend="native")).max())
    assert measure.facts["error"] < (1e-5 if "32" in contender else 1e-10)


@pytest.mark.parametrize("contender", ["hyperjax", "JAX backend"])
def test_mixed_sizes(measure, contender):
    xs = workloads.mixed_sizes(2000)
    jax.clear_caches()
    values = measure("mixed", "2,000 of n = 5 to 300", contender, lambda: hj.entropy_batch(xs, **OPTIONS[contender]))
    assert values[:20] == pytest.approx(list(map(block_script.entropy, xs[:20])), abs=1e-10)


@pytest.mark.parametrize("contender", ["hyperjax", "JAX kernel"])
@pytest.mark.parametrize(("count", "n"), [(1, 8), (1000, 32), (1, 400)])
def test_traced(measure, monkeypatch, count, n, contender):
    edges = np.stack([hj.generate.erdos_renyi(n, n * max(n // 30, 2), 3, seed).edges for seed in range(count)])
    if contender == "JAX kernel":
        monkeypatch.setattr(_foreign, "handler_is_usable", lambda: False)
    jax.clear_caches()
    with jax.enable_x64(True):
        kernel = jax.jit(jax.vmap(lambda edges, weights: hk.entropy(edges, weights, n)))
        arguments = jax.device_put((edges, np.ones(edges.shape[:2])))
        values = measure("traced", f"{count:,} of n = {n}", contender, lambda: np.asarray(kernel(*arguments)))
    assert values == pytest.approx(list(map(block_script.entropy, edges)), abs=1e-10)


@pytest.mark.parametrize("contender", ["hyperjax", "packing for a GPU"])
def test_host_side(measure, contender):
    """All that the host does before the fused kernel, on one core, beside the native kernels on all."""
    xs = workloads.random_edges(32, 100_000 * 64).reshape(-1, 64, 3)

    def pack():
        chunks = watched_for_padding(chunks_of(xs, None, None, None, None, 2**23))
        return [packed(batch) for chunk in chunks for _, batch in chunk.groups]

    call = pack if contender != "hyperjax" else partial(hj.entropy_batch, xs, backend="native")
    result = measure("host", "100,000 of n = 32", contender, call, count=len(xs))
    if contender == "hyperjax":
        assert result[0] == pytest.approx(block_script.entropy(xs[0]), abs=1e-10)
    else:
        assert result[0].edges.dtype == np.uint8 and np.array_equal(result[0].edges[:64], xs[0])


@pytest.fixture(scope="module")
def compiled():
    if not gpu_counts.PLUGIN.exists():
        pytest.skip("needs XLA's GPU compiler: run make gpu-compiler")
    return gpu_counts.in_new_process()


@pytest.mark.parametrize("n", [32, 128])
@pytest.mark.parametrize("route", ["fused", "fused with the gradient", "plain JAX"])
def test_gpu_counts(measure, compiled, route, n):
    measure.facts.update(measure("gpu", f"n = {n}", route, lambda: compiled[f"{route}, n = {n}"], warm=False))
    assert measure.facts["synchronisations"] == 0
