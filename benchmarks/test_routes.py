"""The routes for one large block, beside dense LAPACK and beside this machine's peak."""

import time
from functools import cache

import numpy as np
import pytest

import hyperjax as hj
from benchmarks import baselines, block_script, closed_forms, workloads
from hyperjax._engine import blocks_of, select_backend, solvers


@cache
def peak_rate():
    """Flops a second of a large matrix product, on every core."""
    a, times = np.random.default_rng(0).random((2500, 2500)), []
    for b in [a.copy()] * 4:
        started = time.perf_counter()
        a @ b
        times.append(time.perf_counter() - started)
    return 2 * len(a) ** 3 / min(times)


@pytest.mark.parametrize(
    ("name", "route"),
    [
        ("contact-primary-school", "fused"),
        *(("tags-ask-ubuntu", route) for route in ("dense", "band", "sparse")),
        *((name, "sparse") for name in ("threads-ask-ubuntu", "threads-math-sx")),
    ],
)
def test_routes(measure, data, name, route):
    goal = solvers.Goal(select_backend("native", None), 2**32)
    blocks = blocks_of(workloads.real_edges(name, 3), None, goal.backend)
    block = next(blocks.select(blocks.size == blocks.size.max()).each())
    plan = (solvers.fused.plan if route == "fused" else solvers.SOLVERS[route])(block, goal)
    facts = {"flops": plan.flops, "floor_seconds": plan.flops / peak_rate()}
    workload = f"{name}, {block.size[0]:,} rows, {route}"
    sums = measure("routes", workload, "hyperjax", lambda: plan.run(lambda share: None), plan.seconds < 3, **facts)
    rest = solvers.solve(solvers.choose_solvers(blocks.select(blocks.size < blocks.size.max()), goal))
    z, t = sums + rest
    expected = workloads.MATH_SX_ENTROPY if "sx" in name else block_script.entropy(workloads.real_edges(name, 3))
    assert np.log(z) - t / z == pytest.approx(expected, abs=1e-10, rel=0)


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
