"""One hypergraph, from the raw array to the number."""

import statistics

import jax
import pytest

import hyperjax as hj
from benchmarks import baselines, workloads
from benchmarks.processes import peak_memory, run_python

CONTENDERS = {
    "hyperjax": hj.entropy,
    "block script": baselines.block_script,
    "SciPy script": baselines.scipy_script,
    "face sort": baselines.face_sort,
}
REAL = [(name, k) for name in workloads.DATA_SETS for k in (3, 4, 5) if (name, k) != ("threads-math-sx", 3)]


@pytest.mark.parametrize("contender", ["hyperjax", "block script"])
@pytest.mark.parametrize(("name", "k"), REAL)
def test_real(measure, data, name, k, contender):
    edges = workloads.real_edges(name, k)
    jax.clear_caches()
    value = measure("real", f"{name}, k = {k}", contender, lambda: CONTENDERS[contender](edges))
    assert value == pytest.approx(hj.entropy(edges), abs=1e-10)


@pytest.mark.parametrize("contender", ["hyperjax", "face sort", "block script"])
@pytest.mark.parametrize("m", [10**5, 10**6, pytest.param(10**7, marks=pytest.mark.full)])
def test_random_triples(measure, m, contender):
    edges = workloads.random_edges(m // 2, m)
    warm = contender != "block script" or m < 10**6
    value = measure("growth", f"{m:,}", contender, lambda: CONTENDERS[contender](edges), warm)
    assert value is None or value == pytest.approx(hj.entropy(edges), abs=1e-10)


def test_first_call(measure):
    code = """if True:
        import time, jax
        started = time.perf_counter()
        import hyperjax
        hyperjax.entropy([(0, 1, 2), (1, 2, 3), (2, 3, 4)])
        print(time.perf_counter() - started)
    """
    times = measure("first call", "", "hyperjax", lambda: [float(run_python(code)) for _ in range(5)], warm=False)
    measure.facts["seconds"] = statistics.median(times)
    assert min(times) > 0


JOBS = {
    "sunflower of 10^6 petals": (
        "from benchmarks.closed_forms import sunflower; x = sunflower(10**6)[0]",
        "hj.entropy(x)",
    ),
    "all triples of 1,000 variables": ("x = workloads.signals(1000)", "hj.from_correlations(x)"),
    "10^7 random triples": ("x = workloads.random_edges(5 * 10**6, 10**7)", "hj.entropy(x)"),
    "estimate, 10^7 skewed triples": ("x = workloads.skewed_triples(10**6, 10**7)", "hj.estimate_entropy(x)"),
    "generator of 10^6 hypergraphs, n = 8": (
        "x = workloads.random_batch(1000, 8)",
        "hj.entropy_batch(x[i % 1000].copy() for i in range(10**6))",
    ),
}


@pytest.mark.parametrize("job", [*list(JOBS)[:2], *(pytest.param(j, marks=pytest.mark.full) for j in list(JOBS)[2:])])
def test_peak_memory(measure, job):
    measure.facts.update(measure("memory", job, "hyperjax", lambda: peak_memory(*JOBS[job]), warm=False))
    assert measure.facts["peak_bytes"] > 0
