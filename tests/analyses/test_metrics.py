import itertools
import math
from collections import Counter

import networkx as nx
import numpy as np
import pytest

import hyperjax as hj
from hyperjax import generate, metrics
from tests.reference import dense_entropy, random_edges


def two_section(h):
    graph = nx.empty_graph(h.n)
    graph.add_edges_from(pair for edge in h.edges.tolist() for pair in itertools.combinations(edge, 2))
    return graph


@pytest.mark.parametrize(("n", "m", "k"), [(9, 4, 2), (150, 400, 2), (12, 30, 3), (90, 50, 3), (10, 40, 4)])
def test_metrics_follow_their_definitions(rng, n, m, k):
    h = hj.Hypergraph(random_edges(rng, n, m, k), vertices=n + 1)
    graph, edges = two_section(h), list(map(set, h.edges.tolist()))
    distances = nx.floyd_warshall_numpy(graph)
    expected = np.where(np.isinf(distances), 7, distances).sum() / (h.n * (h.n - 1))
    assert (metrics.average_path_length(h, 7), metrics.average_path_length(h)) == (pytest.approx(expected), math.inf)
    shares = [sum(e <= set(graph[v]) for e in edges) / max(math.comb(len(graph[v]), k), 1) for v in graph]
    assert metrics.clustering(h) == pytest.approx(np.mean(shares))
    degree = np.bincount(h.edges.ravel(), minlength=h.n)
    assert metrics.dispersion(h) == pytest.approx(degree.var(ddof=1) / degree.mean())


def test_long_paths_and_many_sources():
    assert metrics.average_path_length(generate.strip(700, 2)) == pytest.approx(701 / 3)
    assert metrics.average_path_length([(0, leaf) for leaf in range(1, 5000)]) == pytest.approx(2 * 4999 / 5000)


def test_small_world():
    lattice, rewired = generate.watts_strogatz(100, 3, 0), generate.watts_strogatz(100, 3, 0.05, seed=1)
    assert metrics.small_world(rewired) == metrics.small_world(rewired) > metrics.small_world(lattice) > 10
    assert metrics.small_world(generate.erdos_renyi(30, 150, 3)) == pytest.approx(1, abs=0.15)
    with pytest.warns(UserWarning, match="NaN"):
        assert math.isnan(metrics.small_world([(0, 1, 2)]))


def test_closed_forms_at_any_size():
    assert metrics.complete_entropy(6, 2) == pytest.approx(dense_entropy(generate.complete(6, 2).edges))
    for n, k in [(10**9, 3), (10**6, 10**5), (10**400, 500)]:
        assert metrics.complete_entropy(n, k) == pytest.approx(math.log(n), abs=1e-12)
    assert metrics.entropy_bounds(7, 3) == (math.log(3), math.log(7))


def test_on_tags_ask_ubuntu(data):
    h = hj.read(data / "tags-ask-ubuntu").uniform(3)
    assert 1 < metrics.average_path_length(h, 4) < 4 and 0 < metrics.clustering(h) < 1 < metrics.dispersion(h)


def test_complete_and_strip():
    assert generate.complete(7, 4).edges.tolist() == list(map(list, itertools.combinations(range(7), 4)))
    assert generate.strip(7, 4).edges.tolist() == [[0, 1, 2, 3], [3, 4, 5, 6]]


@pytest.mark.parametrize(("n", "m", "k"), [(6, 0, 3), (6, 10, 3), (6, 20, 3), (10**12, 500, 5), (300, 9, 200)])
def test_erdos_renyi_has_exactly_m_edges(n, m, k):
    h = generate.erdos_renyi(n, m, k, seed=5)
    assert (h.n, h.m, h.k) == (n, m, k)
    np.testing.assert_array_equal(h.edges, generate.erdos_renyi(n, m, k, seed=5).edges)


@pytest.mark.parametrize("m", [3, 7])
def test_erdos_renyi_is_uniform(m):
    counts = Counter(tuple(edge) for seed in range(1000) for edge in generate.erdos_renyi(5, m, 3, seed).edges.tolist())
    assert len(counts) == 10 and all(abs(count - 100 * m) < 60 for count in counts.values())


def test_rewiring_keeps_the_edge_count():
    lattice, rewired = (set(map(tuple, generate.watts_strogatz(400, 2, p).edges.tolist())) for p in (0, 0.25))
    assert len(lattice) == len(rewired) == 400 and 70 < len(rewired - lattice) < 130


@pytest.mark.parametrize(
    ("call", "message"),
    [
        (lambda: generate.strip(8, 4), "try 7 or 10"),
        (lambda: generate.complete(10**6, 500_000), "limit"),
        (lambda: generate.erdos_renyi(5, 11, 3), "only 10"),
        (lambda: generate.watts_strogatz(10, 3, 0.1), "multiple of 4"),
        (lambda: generate.grow(7, 3, "most"), "objective"),
        (lambda: metrics.entropy_bounds(2, 3), "n must be at least 3"),
    ],
)
def test_bad_arguments(call, message):
    with pytest.raises(ValueError, match=message):
        call()
