"""The interval holds the dense value, on the routes that it must take."""

import pytest

import hyperjax as hj
from benchmarks import block_script
from benchmarks.closed_forms import ring, shannon
from benchmarks.workloads import random_edges, skewed_triples
from tests.hard_inputs import hubs_and_petals
from tests.known_values import TWO_TRIPLES
from tests.reference import gram_entropy
from tests.routes import allow_only, native_counts, needs_native, routes_that_ran

pytestmark = needs_native


@pytest.mark.parametrize("k", range(2, 7))
def test_the_interval_holds(monkeypatch, rng, k):
    allow_only(monkeypatch, "series", "sparse")
    before = native_counts()
    cases = [hubs_and_petals(rng, k, decades) for decades in (0, 0, 1, 3, 12)] + [
        hj.generate.complete(n, k) for n in (7, 11, 14)
    ]
    for h in cases:
        expected = gram_entropy(h.edges, h.weights)
        assert hj.entropy(h) == pytest.approx(expected, abs=5e-11, rel=0)
        for tol in (1, 1e-2, 1e-4, 1e-6, 1e-8, 1e-10):
            found = hj.certify(h, tol)
            assert found.lower <= expected <= found.upper <= found.lower + 2 * tol and found.converged
    routes = set(native_counts() - before)
    assert routes - {"series"} == {"sparse"} and ("series" in routes or k == 2)


@pytest.mark.parametrize("k", [2, 3])
def test_the_interval_holds_on_the_band_route(monkeypatch, k):
    allow_only(monkeypatch, "band")
    edges = skewed_triples(150, 2000)[:, :k]
    expected = block_script.entropy(edges)
    before = native_counts()
    for tol in (1e-2, 1e-6, 1e-10):
        found = hj.certify(edges, tol)
        assert found.lower <= expected <= found.upper and found.converged
    assert native_counts() - before == {"band": 3}


def test_equal_entries_do_not_add_up_their_rounding():
    edges, spectrum = ring(20_000)
    assert hj.entropy(edges) == pytest.approx(shannon(spectrum), abs=2e-11, rel=0)


def test_the_series_alone_settles_a_dense_input():
    edges = random_edges(1000, 300_000)
    assert routes_that_ran(lambda: hj.entropy(edges)) == {"series"}
    assert hj.entropy(edges) == pytest.approx(block_script.entropy(edges), abs=1e-11)


@pytest.mark.parametrize("k", [2, 3])
def test_what_cannot_fit_gets_the_best_interval(k):
    edges = skewed_triples(700, 9000)[:, :k]
    found = hj.certify(edges, 1e-9, max_memory=1000)
    assert not found.converged and found.lower <= block_script.entropy(edges) <= found.upper < found.lower + 0.1


def test_the_command(file, cli):
    (row,) = cli("entropy", file("1 2 3\n2 3 4\n"), "--method", "certify", "--json").rows
    assert row["method"] == "certify" and row["lower"] < TWO_TRIPLES < row["upper"]
