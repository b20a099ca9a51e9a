"""The estimator: error against time, growth with size, and the calibration of its error bar."""

import jax
import numpy as np
import pytest

import hyperjax as hj
from benchmarks import baselines, closed_forms, workloads

full = pytest.mark.full


@pytest.mark.parametrize("tol", [1e-4, 2e-5, pytest.param(3e-6, marks=full)])
def test_math_sx(measure, data, tol):
    edges = workloads.real_edges("threads-math-sx", 3)
    result = measure("error", f"tol={tol:g}", "hyperjax", lambda: hj.estimate_entropy(edges, tol))
    measure.facts.update(error=abs(result.value - workloads.MATH_SX_ENTROPY), stderr=result.stderr)
    assert measure.facts["error"] <= 3 * result.stderr


@pytest.mark.parametrize(
    ("steps", "probes"), [(30, 10), *(pytest.param(*p, marks=full) for p in [(100, 30), (300, 10)])]
)
def test_math_sx_by_lanczos(measure, data, steps, probes):
    with jax.enable_x64(True):  # matfree is handed its matrix, and its kernel compiled; hyperjax starts from edges
        estimate = baselines.lanczos_entropy(workloads.real_edges("threads-math-sx", 3), steps, probes)
        value = measure("error", f"{steps} steps, {probes} probes", "matfree", estimate, warm=False)
    measure.facts["error"] = abs(value - workloads.MATH_SX_ENTROPY)
    assert measure.facts["error"] < 3


@full
@pytest.mark.parametrize("m", [10**6, 10**7])
def test_growth(measure, m):
    edges = workloads.skewed_triples(m // 10, m)
    if m < 10**7:  # an import or a compilation would show in so short a run
        hj.estimate_entropy(edges)
    result = measure("large", f"{m:,} skewed triples", "hyperjax", lambda: hj.estimate_entropy(edges), warm=False)
    measure.facts.update(stderr=result.stderr, probes=result.probes)
    assert result.converged and result.stderr <= 1e-4


@full
@pytest.mark.parametrize("name", ["ring of 10^6 triples", "1,000 × 1,000 torus"])
def test_closed_forms(measure, name):
    edges, spectrum = closed_forms.ring(10**6) if "ring" in name else closed_forms.torus(1000)
    result = measure("large", name, "hyperjax", lambda: hj.estimate_entropy(edges), warm=False)
    measure.facts.update(
        stderr=result.stderr, probes=result.probes, error=abs(result.value - closed_forms.shannon(spectrum))
    )
    assert measure.facts["error"] < 1e-4


@full
def test_graph_with_hubs(measure, data):
    edges = workloads.real_edges("threads-math-sx", 2)
    result = measure("large", "threads-math-sx, k = 2", "hyperjax", lambda: hj.estimate_entropy(edges), warm=False)
    measure.facts.update(stderr=result.stderr, probes=result.probes)
    assert result.converged and result.stderr <= 1e-4


SYNTHETIC = workloads.calibration_cases(2)
REAL = [(name, k) for name in workloads.DATA_SETS[:3] for k in (2, 3)] + [("threads-ask-ubuntu", 3)]


@full
@pytest.mark.parametrize("case", [*SYNTHETIC, *REAL], ids=str)
def test_calibration(measure, request, case):
    if case in REAL:
        request.getfixturevalue("data")
    h = hj.Hypergraph(workloads.real_edges(*case)) if case in REAL else hj.Hypergraph(*SYNTHETIC[case])

    def call():  # a loose tolerance stops at the fewest probes, where the error bar is least sure of itself
        return [hj.estimate_entropy(h, 1e-2, seed, max_exact=0) for seed in range(100)]

    results = measure("calibration", "{}, k = {}".format(*case) if case in REAL else case, "hyperjax", call, warm=False)
    errors = np.array([result.value for result in results]) - hj.entropy(h)
    stderrs = np.array([result.stderr for result in results])
    measure.facts.update(covered=int((abs(errors) <= 3 * stderrs).sum()), ratio=np.median(stderrs) / errors.std())
    assert measure.facts["covered"] >= 95 and measure.facts["ratio"] <= 5
