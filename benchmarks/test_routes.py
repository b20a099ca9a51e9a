"""The routes for one large block, beside each other and beside dense LAPACK."""

import numpy as np
import pytest

import hyperjax as hj
from benchmarks import baselines, block_script, closed_forms, workloads
from hyperjax._engine.backends import native
from hyperjax_kernels.internal.host import loader


@pytest.mark.parametrize(
    ("name", "k", "route"),
    [
        *(("contact-primary-school", 3, route) for route in ("tridiagonal", "band", "sparse")),
        *(("tags-ask-ubuntu", k, route) for k in (2, 3) for route in ("band", "sparse")),
        ("threads-ask-ubuntu", 2, "sparse"),
        ("threads-math-sx", 3, "sparse"),
    ],
)
def test_routes(measure, data, monkeypatch, name, k, route):
    """The other routes for large blocks are barred."""
    edges = workloads.real_edges(name, k)
    monkeypatch.setattr(native, "BARRED_ROUTES", tuple({"band", "sparse", "series"} - {route}))
    if route != "tridiagonal" and "school" in name:
        monkeypatch.setattr(native, "BARRED_ROUTES", (*native.BARRED_ROUTES, "tridiagonal"))
    step = max(hj.explain(edges).steps, key=lambda step: step.rows)
    solved_before = loader.cpu.blocks_solved()[route]
    workload = f"{name}, k = {k}, {step.rows:,} rows: {route}"
    value = measure("routes", workload, "hyperjax", lambda: hj.entropy(edges), shifts=step.shifts, planned=step.seconds)
    assert step.route == route and loader.cpu.blocks_solved()[route] > solved_before
    known = {("threads-math-sx", 3): workloads.MATH_SX_ENTROPY, ("threads-ask-ubuntu", 2): 9.755221240897}
    assert value == pytest.approx(known.get((name, k)) or block_script.entropy(edges), abs=1e-10, rel=0)


@pytest.mark.parametrize("contender", ["hyperjax", "eigvalsh alone"])
@pytest.mark.parametrize("name", ["tags-ask-ubuntu", "threads-math-sx"])
def test_against_lapack(measure, data, name, contender):
    """hyperjax starts from the edges. LAPACK has the largest block ready, and past 5,000 rows is scaled by the cube."""
    edges, workload = workloads.real_edges(name, 3), f"{name}, k = 3"
    if contender == "hyperjax":
        value = measure("lapack", workload, contender, lambda: hj.entropy(edges))
        assert value == pytest.approx(workloads.MATH_SX_ENTROPY if "sx" in name else 6.372497946383, abs=1e-10, rel=0)
        return
    matrix, size = baselines.largest_block(edges, 5000)
    scale = (size / len(matrix)) ** 3
    values = measure("lapack", workload, contender, lambda: np.linalg.eigvalsh(matrix), scale == 1, scale=scale)
    assert values.sum() == pytest.approx(matrix.trace())


@pytest.mark.parametrize("name", ["ring of 10^5 triples", "ring of 10^6 triples", "300 × 300 torus"])
def test_closed_forms(measure, name):
    edges, spectrum = closed_forms.torus(300) if "torus" in name else closed_forms.ring(10 ** int(name[11]))
    edges = np.random.default_rng(0).permutation(len(spectrum))[edges]
    measure.facts["error"] = abs(
        measure("meshes", name, "hyperjax", lambda: hj.entropy(edges)) - closed_forms.shannon(spectrum)
    )
    assert measure.facts["error"] < 1e-10
