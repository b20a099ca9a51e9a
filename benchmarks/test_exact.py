"""One hypergraph, from the raw array to the number."""

import subprocess
import sys

import numpy as np
import pytest

import hyperjax as hj
from benchmarks import baselines, block_script, workloads
from benchmarks.closed_forms import shannon
from benchmarks.processes import ROOT, peak_memory

full = pytest.mark.full
# The script would need a dense block of 27,000 vertices or more for these.
TOO_LARGE = [("threads-ask-ubuntu", 2), ("threads-math-sx", 2), ("threads-math-sx", 3)]
REAL = [(name, k) for name in workloads.DATA_SETS for k in (2, 3, 4, 5) if (name, k) not in TOO_LARGE]


@pytest.fixture
def compare(race, check_rivals):
    """Race the block script and the user's rivals on ``edges``, and check that all agree."""

    def run(suite, workload, edges, **others):
        calls = {"hyperjax": lambda: hj.entropy(edges), "block script": lambda: block_script.entropy(edges), **others}
        values = race(suite, workload, calls)
        assert values["hyperjax"] == pytest.approx(values["block script"], abs=1e-10, rel=0)
        check_rivals(suite, workload, edges, values["block script"])

    return run


@pytest.mark.parametrize(("name", "k"), REAL)
def test_real(compare, data, name, k):
    compare("real", f"{name}, k = {k}", workloads.real_edges(name, k))


@pytest.mark.parametrize("name", workloads.SECOND_SET)
def test_second_set(compare, data, name):
    compare("second", name, workloads.SECOND_SET[name]())


@pytest.mark.parametrize("name", workloads.HELD_OUT_SET)
def test_held_out_set(compare, data, name):
    compare("held_out", name, workloads.HELD_OUT_SET[name]())


@pytest.mark.parametrize("n", [n if n <= 2000 else pytest.param(n, marks=full) for n in workloads.FILLING_SIZES])
@pytest.mark.parametrize("family", workloads.FILLING_FAMILIES)
def test_factors_that_fill(compare, family, n):
    compare("fill", f"{family}; {n:,}", workloads.FILLING_FAMILIES[family](n))


@pytest.mark.parametrize("m", [10**5, 3 * 10**6])
def test_random_triples(compare, m):
    edges = workloads.random_edges(m // 2, m)
    compare("growth", f"{m:,}", edges, **{"face sort": lambda: baselines.face_sort(edges)})


def of_the_degrees(edges):
    """The entropy of diag G, which is a little above that of G."""
    degrees = np.bincount(edges.ravel()).astype(float)
    return shannon(np.sqrt(degrees * (degrees + 0.5)))


@full
@pytest.mark.parametrize("m", [10**7, 10**8])
def test_many_random_triples(measure, m):
    edges = workloads.random_edges(m // 2, m)
    value = measure("growth", f"{m:,}", "hyperjax", lambda: hj.entropy(edges), m < 10**8)
    assert value == pytest.approx(of_the_degrees(edges), abs=1e-8, rel=0)


@pytest.mark.parametrize(("n", "m"), [(60_000, 8 * 10**6), pytest.param(10**5, 10**8, marks=full)])
def test_one_dense_block(race, n, m):
    peak = peak_memory(f"x = workloads.random_edges({n}, {m})", "hj.entropy(x)")["peak_bytes"]
    edges, keys = workloads.random_edges(n, m), np.random.default_rng(0).integers(2**62, size=3 * m)
    calls = {"hyperjax": lambda: hj.entropy(edges), "np.sort": lambda: np.sort(keys)[0]}
    found = race("series", f"{m:,} triples on {n:,} vertices", calls, m < 10**8, {"hyperjax": {"peak_bytes": peak}})
    assert found["hyperjax"] == pytest.approx(of_the_degrees(edges), abs=1e-7, rel=0)


@pytest.mark.parametrize("tol", [1e-2, 1e-4, 1e-6, 1e-8])
def test_certify(measure, data, tol):
    edges = workloads.real_edges("threads-math-sx", 3)
    found = measure("certify", f"tol={tol:g}", "hyperjax", lambda: hj.certify(edges, tol))
    measure.facts.update(error=abs(found.value - workloads.MATH_SX_ENTROPY), width=found.upper - found.lower)
    assert found.lower <= workloads.MATH_SX_ENTROPY <= found.upper <= found.lower + 2 * tol


@pytest.mark.parametrize("contender", ["hyperjax", "block script"])
@pytest.mark.parametrize("name", ["contact-primary-school", "email-Enron", "threads-ask-ubuntu"])
def test_new_process(measure, data, tmp_path, monkeypatch, name, contender):
    edges, path = workloads.real_edges(name, 3), tmp_path / "triples.txt"
    workloads.write_edges(path, edges)
    monkeypatch.setenv("XDG_CACHE_HOME", str(tmp_path))
    program = ["-m", "hyperjax", "entropy"] if contender == "hyperjax" else [ROOT / "benchmarks" / "block_script.py"]
    command = [sys.executable, *program, path]
    said = measure("process", f"{name}, k = 3", contender, lambda: subprocess.check_output(command), seconds_to_fill=4)
    other = block_script.entropy if contender == "hyperjax" else hj.entropy
    assert f"{other(edges):.10f}"[:-1].encode() in said


JOBS = {
    "sunflower of 10^6 petals": (
        "from benchmarks.closed_forms import sunflower; x = sunflower(10**6)[0]",
        "hj.entropy(x)",
    ),
    "threads-math-sx, k = 3": ('x = workloads.real_edges("threads-math-sx", 3)', "hj.entropy(x)"),
    "Bolla's matrix of a ring and an edge of 50,000": (
        "x = [range(50_000), *((i, (i + 1) % 50_000) for i in range(50_000))]",
        "hj.matrix_entropy(x)",
    ),
    "all triples of 1,000 variables": ("x = workloads.signals(1000)", "hj.from_correlations(x)"),
    "10^8 random triples": ("x = workloads.random_edges(5 * 10**7, 10**8)", "hj.entropy(x)"),
    "estimate, 10^7 skewed triples": ("x = workloads.skewed_triples(10**6, 10**7)", "hj.estimate_entropy(x)"),
    "generator of 10^6 hypergraphs, n = 8": (
        "x = workloads.random_batch(1000, 8)",
        "hj.entropy_batch(x[i % 1000].copy() for i in range(10**6))",
    ),
}


@pytest.mark.parametrize("job", [*list(JOBS)[:4], *(pytest.param(j, marks=pytest.mark.full) for j in list(JOBS)[4:])])
def test_peak_memory(measure, data, job):
    measure.facts.update(measure("memory", job, "hyperjax", lambda: peak_memory(*JOBS[job]), warm=False))
    assert measure.facts["peak_bytes"] < 16e9
