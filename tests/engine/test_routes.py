"""Each route for a large block, against the definition and closed forms."""

import signal
import threading

import networkx as nx
import numpy as np
import pytest

import hyperjax as hj
from benchmarks.closed_forms import ring, shannon, sunflower, torus
from benchmarks.workloads import MATH_SX_ENTROPY, skewed_triples
from benchmarks.workloads import random_edges as many_edges
from hyperjax._engine import Goal, blocks_of, plan_blocks, select_backend
from hyperjax._engine.backends import native
from hyperjax_kernels import _native
from tests.hard_inputs import hubs_and_petals
from tests.processes import PEAK, run_python
from tests.reference import compact_unfolding, precise_spectrum, random_edges
from tests.routes import allow_only, needs_native


@pytest.mark.parametrize("k", [2, 3, 4])
def test_every_route_agrees_with_the_definition(route, rng, k):
    for decades in (0, 0, 1, 3, 6, 12, 12):
        h = hubs_and_petals(rng, k, decades)
        spectrum = np.linalg.svd(compact_unfolding(h.edges, h.weights)[0], compute_uv=False)
        assert hj.entropy(h) == pytest.approx(shannon(spectrum), abs=1e-11, rel=0)
        assert route.has_run() or (decades > 1 and route.declines_graded)
        if decades < 4:
            assert hj.effective_resistance(h) == pytest.approx(h.n * (1 / spectrum[: h.n - (k == 2)]).sum(), rel=1e-10)
            assert route.has_run() or (decades > 1 and route.declines_graded)


@pytest.mark.parametrize("route", ["sparse", "eigenvalues"], indirect=True)
@pytest.mark.parametrize("k", [2, 3])
@pytest.mark.parametrize("decades", [2, 12, 24])
def test_resistance_over_many_decades(route, rng, k, decades):
    edges = np.vstack([(np.arange(14)[:, None] + np.arange(k)) % 14, random_edges(rng, 14, 5, k)])
    h = hj.Hypergraph(edges, 10 ** rng.uniform(0, decades, len(edges)))
    assert hj.effective_resistance(h) == pytest.approx(14 * (1 / precise_spectrum(h.edges, h.weights)).sum(), rel=1e-9)
    assert route.has_run()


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
    orders, dissection = [], native._nested_dissection
    monkeypatch.setattr(native, "_settings", native._settings.__wrapped__)
    monkeypatch.setattr(native, "_nested_dissection", lambda *matrix: orders.append(dissection(*matrix)) or orders[-1])
    graph = nx.grid_graph((22, 22, 22), periodic=True)
    line = 2 - 2 * np.cos(2 * np.pi * np.arange(22) / 22)
    assert hj.entropy(graph) == pytest.approx(shannon((line[:, None, None] + line[:, None] + line).ravel()), abs=1e-11)
    assert sorted(orders[0]) == list(range(22**3))


@needs_native
@pytest.mark.parametrize("name", ["sparse", "band"])
def test_ctrl_c_stops_a_long_solve(name, monkeypatch):
    allow_only(monkeypatch, name)
    backend, shares = select_backend("native", None), []
    (offer,) = plan_blocks(blocks_of(many_edges(5000, 100_000, 2), None, backend), Goal(backend, 2**32))
    assert [step.route for step in offer.steps] == [name]

    def advance(share):
        shares.append(share)
        if len(shares) == 3:
            threading.Thread(target=signal.raise_signal, args=[signal.SIGINT]).start()

    previous = signal.signal(signal.SIGINT, signal.default_int_handler)
    try:
        with pytest.raises(KeyboardInterrupt):
            offer.run(advance)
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
