"""Each route for a large block, against the definition and closed forms; and the planner."""

import signal
import threading

import networkx as nx
import numpy as np
import pytest

import hyperjax as hj
from benchmarks.closed_forms import ring, shannon, sunflower, torus
from benchmarks.workloads import MATH_SX_ENTROPY, skewed_triples
from benchmarks.workloads import random_edges as many_edges
from hyperjax._engine import solvers
from hyperjax_kernels import _native
from tests.processes import PEAK, run_python
from tests.reference import compact_unfolding, precise_spectrum, random_edges

needs_native = pytest.mark.skipif(bool(_native.LOAD_ERROR), reason="the native kernels were not built")


class Taken(list):
    """The blocks that a forced route ran."""

    def __init__(self, declines_graded):
        self.declines_graded = declines_graded


@pytest.fixture(params=list(solvers.SOLVERS))
def route(request, monkeypatch):
    """Force one route onto every block that it takes, and list those that it took."""
    taken = Taken(request.param in ("band", "superlu"))
    monkeypatch.setattr(solvers.costs, "SMALL_ENTRIES", 0)
    if request.param == "superlu":
        monkeypatch.setattr(_native, "LOAD_ERROR", "switched off for a test")
    elif _native.LOAD_ERROR:
        pytest.skip("the native kernels were not built")
    if request.param == "fused":
        monkeypatch.setattr(solvers.fused, "takes", lambda blocks, goal: taken.append(1) or blocks.size > 0)
        return taken
    solver = solvers.SOLVERS[request.param]

    def forced(block, goal):
        plan = solver(block, goal)
        return plan and plan._replace(seconds=1e-12, run=lambda advance: taken.append(1) or plan.run(advance))

    monkeypatch.setattr(solvers.fused, "takes", lambda blocks, goal: blocks.size < 2)
    monkeypatch.setattr(solvers, "SOLVERS", {"forced": forced} | solvers.SOLVERS)
    return taken


def hard_case(rng, k, decades):
    """A connected core with hubs, a face with many petals of their own weights, and twins."""
    n = int(rng.integers(20, 150))
    parts = [np.arange(n - k + 1)[:, None] + np.arange(k), random_edges(rng, n, int(rng.integers(n, 5 * n)), k)]
    parts.append(np.column_stack([np.zeros(n, int), 1 + np.argsort(rng.random((n, n - 1)))[:, : k - 1]]))
    parts.append(np.column_stack([np.tile(np.arange(1, k), (100, 1)), n + np.arange(100)]))
    edges = np.vstack(parts)
    weights = 10 ** rng.uniform(0, decades, len(edges))
    weights[-20:] = weights[-1]
    return hj.Hypergraph(edges, weights)


@pytest.mark.parametrize("k", [2, 3, 4])
def test_every_route_agrees_with_the_definition(route, rng, k):
    for decades in (0, 0, 1, 3, 6, 12, 12):
        h = hard_case(rng, k, decades)
        spectrum = np.linalg.svd(compact_unfolding(h.edges, h.weights)[0], compute_uv=False)
        route.clear()
        assert hj.entropy(h) == pytest.approx(shannon(spectrum), abs=1e-11, rel=0)
        assert route or (decades > 1 and route.declines_graded)
        if decades < 4:
            assert hj.effective_resistance(h) == pytest.approx(h.n * (1 / spectrum[: h.n - (k == 2)]).sum(), rel=1e-10)


@pytest.mark.parametrize("route", ["sparse", "fused", "dense"], indirect=True)
@pytest.mark.parametrize("k", [2, 3])
@pytest.mark.parametrize("decades", [2, 12, 24])
def test_resistance_over_many_decades(route, rng, k, decades):
    edges = np.vstack([(np.arange(14)[:, None] + np.arange(k)) % 14, random_edges(rng, 14, 5, k)])
    h = hj.Hypergraph(edges, 10 ** rng.uniform(0, decades, len(edges)))
    assert hj.effective_resistance(h) == pytest.approx(14 * (1 / precise_spectrum(h.edges, h.weights)).sum(), rel=1e-9)
    assert route


@pytest.mark.parametrize(("edges", "spectrum"), [ring(30_000), torus(60)], ids=["ring", "torus"])
def test_closed_forms_past_the_dense_limit(each_backend, rng, edges, spectrum, capsys):
    edges = rng.permutation(len(spectrum))[edges]
    assert hj.entropy(edges, max_memory=2**27, progress=True) == pytest.approx(shannon(spectrum), abs=1e-11, rel=0)
    assert "steps" in capsys.readouterr().err
    expected = len(spectrum) * (1 / spectrum[spectrum > 1e-9]).sum()
    assert hj.effective_resistance(edges, max_memory=2**27) == pytest.approx(expected, rel=1e-10)


@needs_native
def test_kirchhoff_index_of_a_long_cycle():
    n = 200_000
    assert hj.effective_resistance((np.arange(n)[:, None] + [0, 1]) % n) == pytest.approx((n**3 - n) / 12, rel=1e-11)


def test_a_huge_face_is_no_clique(each_backend, rng):
    # G = diag(w²) + w wᵀ / 2 on the petals, whose γ interlace weights that differ by 1e-9 at most.
    edges, spectrum = sunflower(40_000)
    h = hj.Hypergraph(edges, rng.uniform(1, 1 + 1e-9, len(edges)))
    assert hj.entropy(h, max_memory=2**28) == pytest.approx(shannon(spectrum), abs=1e-9)


def test_a_block_that_cannot_fit_is_refused(each_backend):
    with pytest.raises(ValueError, match=r"block of [\d,]+ vertices needs [\d.]+ GiB.*estimate_entropy"):
        hj.entropy(many_edges(60_000, 600_000, 2))


@needs_native
def test_results_do_not_depend_on_the_threads(monkeypatch):
    xs, results = [many_edges(700, 200_000), many_edges(1500, 9000, 2), skewed_triples(3000, 30_000)], []
    for threads in (1, 3):
        monkeypatch.setattr(_native, "thread_count", lambda threads=threads: threads)
        results.append(list(map(hj.entropy, xs)))
    assert results[0] == results[1]


@needs_native
def test_nested_dissection(monkeypatch):
    pytest.importorskip("pymetis")
    orders, dissection = [], solvers.sparse._dissection
    monkeypatch.setattr(solvers.costs, "dissection", lambda rows: 0)
    monkeypatch.setattr(solvers.sparse, "_dissection", lambda matrix: orders.append(dissection(matrix)) or orders[-1])
    graph = nx.grid_graph((12, 12, 12))
    line = 2 - 2 * np.cos(np.pi * np.arange(12) / 12)
    assert hj.entropy(graph) == pytest.approx(shannon((line[:, None, None] + line[:, None] + line).ravel()), abs=1e-11)
    assert sorted(orders[0]) == list(range(12**3))


@needs_native
@pytest.mark.parametrize("name", ["sparse", "band"])
def test_ctrl_c_stops_a_long_solve(name):
    backend, shares = hj._engine.select_backend("native", None), []
    block = next(hj._engine.blocks_of(many_edges(4000, 100_000, 2), None, backend).each())
    plan = solvers.SOLVERS[name](block, solvers.Goal(backend, 2**32))

    def advance(share):
        shares.append(share)
        if len(shares) == 3:
            threading.Thread(target=signal.raise_signal, args=[signal.SIGINT]).start()

    previous = signal.signal(signal.SIGINT, signal.default_int_handler)
    try:
        with pytest.raises(KeyboardInterrupt):
            plan.run(advance)
    finally:
        signal.signal(signal.SIGINT, previous)
    assert sum(shares) < 0.8


@needs_native
def test_threads_math_sx(data):
    run_python(f"""
        import hyperjax as hj
        assert abs(hj.entropy(hj.read({str(data / "threads-math-sx")!r}), k=3) - {MATH_SX_ENTROPY}) < 1e-10
        assert {PEAK} < 2e9
    """)
