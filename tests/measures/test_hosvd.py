import tracemalloc

import networkx as nx
import numpy as np
import pytest

import hyperjax as hj
from benchmarks import workloads
from hyperjax._engine.leading import lanczos, selection
from tests.reference import compact_unfolding, dense_laplacian, random_edges


def ring(n, k):
    return (np.arange(n)[:, None] + np.arange(k)) % n


def edges_of(graph):
    return np.array(nx.convert_node_labels_to_integers(graph).edges)


def cone(graph):
    """Triples of each edge of a graph and one apex. They keep the graph's symmetries."""
    pairs = edges_of(graph)
    return np.column_stack([pairs, np.full(len(pairs), len(graph))])


def assert_leading_pairs(decomposition, unfolding, rank):
    """The values are the dense SVD's, and the vectors are orthonormal singular vectors for them."""
    expected = np.linalg.svd(unfolding, compute_uv=False)
    unfolding = unfolding / expected[0]
    values = decomposition.values / expected[0]
    vectors = decomposition.vectors
    np.testing.assert_allclose(values, expected[:rank] / expected[0], rtol=0, atol=1e-12)
    assert (np.diff(values) <= 0).all()
    np.testing.assert_allclose(vectors.T @ vectors, np.eye(rank), rtol=0, atol=1e-12)
    np.testing.assert_allclose(unfolding @ (unfolding.T @ vectors), vectors * values**2, rtol=0, atol=1e-12)


def unfolding_of(edges, weights=None):
    if edges.shape[1] == 2:
        return dense_laplacian(edges, weights)
    return compact_unfolding(edges, weights)[0]


def dense_core(tensor, vectors):
    for _ in range(tensor.ndim):
        tensor = np.tensordot(tensor, vectors, (0, 0))
    return tensor


@pytest.fixture
def lanczos_runs(monkeypatch):
    """How many vectors were held at the start of each run of ARPACK."""
    held_counts = []
    run = lanczos._Search._run

    def recorded_run(self, held, wanted):
        held_counts.append(len(held))
        return run(self, held, wanted)

    monkeypatch.setattr(lanczos._Search, "_run", recorded_run)
    return held_counts


@pytest.mark.parametrize("k", [2, 3, 4, 5])
def test_every_rank_against_the_dense_hosvd(rng, k):
    edges = random_edges(rng, 7, 12, k)
    weights = rng.lognormal(size=len(edges))
    tensor = dense_laplacian(edges, weights, 9)
    for rank in range(1, 10):
        decomposition = hj.hosvd(hj.Hypergraph(edges, weights, vertices=9), rank)
        assert_leading_pairs(decomposition, tensor.reshape(9, -1), rank)
        np.testing.assert_allclose(decomposition.core(), dense_core(tensor, decomposition.vectors), rtol=0, atol=1e-12)


@pytest.mark.parametrize(
    "edges",
    [
        ring(9, 3),
        hj.generate.complete(6, 4).edges,
        np.arange(12).reshape(4, 3),
        np.vstack([ring(5, 2) + 5 * copy for copy in range(3)]),
        cone(nx.star_graph(6)),
    ],
    ids=["ring", "complete", "disjoint edges", "equal blocks", "twins"],
)
def test_repeated_values_in_small_blocks(edges):
    n = edges.max() + 3
    unfolding = dense_laplacian(edges, n=n).reshape(n, -1)
    for rank in range(1, n + 1):
        assert_leading_pairs(hj.hosvd(hj.Hypergraph(edges, vertices=n), rank), unfolding, rank)


@pytest.mark.parametrize(
    "edges",
    [
        ring(301, 3),
        ring(203, 4),
        cone(nx.star_graph(200)),
        cone(nx.balanced_tree(4, 4)),
        edges_of(nx.hypercube_graph(8)),
        edges_of(nx.grid_2d_graph(16, 16, periodic=True)),
        edges_of(nx.complete_bipartite_graph(7, 200)),
        edges_of(nx.complete_graph(170)),
        np.vstack([edges_of(nx.balanced_tree(4, 4)) + 341 * copy for copy in range(2)]),
    ],
    ids=["ring", "ring, k = 4", "twins", "cone of a tree", "hypercube", "torus", "bipartite", "complete", "two trees"],
)
def test_repeated_values_in_large_blocks(edges, lanczos_runs):
    unfolding = unfolding_of(edges)
    for rank in (4, 10, 30):
        assert_leading_pairs(hj.hosvd(edges, rank), unfolding, rank)
    assert max(lanczos_runs) > 0


@pytest.mark.parametrize("k", [2, 3])
@pytest.mark.parametrize("heavy", [1e3, 1e7, 1e12, 1e60, 1e200])
def test_weights_of_very_different_sizes(k, heavy, lanczos_runs):
    edges = np.unique(np.sort(workloads.random_edges(170, 500 if k == 2 else 3000, k)), axis=0)
    weights = np.ones(len(edges))
    weights[:2] = heavy
    assert_leading_pairs(hj.hosvd(hj.Hypergraph(edges, weights), 30), unfolding_of(edges, weights), 30)
    assert lanczos_runs


def test_a_bound_spares_the_second_run_where_hubs_lead(lanczos_runs):
    edges = workloads.skewed_triples(300, 3000)
    assert_leading_pairs(hj.hosvd(edges, 3), unfolding_of(edges), 3)
    assert lanczos_runs == [0]


def test_small_blocks_in_several_batches_beside_a_large_one(rng, monkeypatch, lanczos_runs):
    monkeypatch.setattr(selection, "_BATCH_ENTRIES", 50)
    small_blocks = [random_edges(rng, 8, 16, 2) + 8 * copy for copy in range(20)]
    edges = np.vstack([*small_blocks, edges_of(nx.random_regular_graph(4, 200, seed=0)) + 160])
    h = hj.Hypergraph(edges, vertices=360)
    for rank in (3, 25, 360):
        assert_leading_pairs(hj.hosvd(h, rank), dense_laplacian(edges), rank)
    assert lanczos_runs


def test_a_long_ring_in_little_memory():
    n = 10_001
    h = hj.Hypergraph(ring(n, 3))
    hj.hosvd(ring(301, 3), 1)  # so that imports are not counted
    tracemalloc.start()
    values = hj.hosvd(h, 6).values
    _, peak = tracemalloc.get_traced_memory()
    tracemalloc.stop()
    expected = np.sort(np.sqrt(10.5 + np.cos(6 * np.pi * np.arange(n) / n)))[::-1]
    np.testing.assert_allclose(values, expected[:6], rtol=1e-13, atol=0)
    assert peak < 8 * n * 200


def test_no_convergence_is_an_error(monkeypatch):
    monkeypatch.setattr(lanczos, "_ATTEMPTS", ((1, 1), (1, 1)))
    with pytest.raises(hj.InputError, match="too close") as caught:
        hj.hosvd(edges_of(nx.random_regular_graph(3, 1000, seed=0)), 5)
    assert caught.value.code == "not-converged"


@pytest.mark.parametrize("n", [12, 200])
def test_signs_and_vectors_do_not_depend_on_the_order_of_the_edges(rng, n):
    edges = edges_of(nx.path_graph(n))  # each vector's greatest magnitude stands twice, at mirrored places
    vectors = hj.hosvd(edges, 4).vectors
    np.testing.assert_array_equal(hj.hosvd(edges, 4).vectors, vectors)
    np.testing.assert_allclose(hj.hosvd(rng.permutation(edges), 4).vectors, vectors, rtol=0, atol=1e-9)
    for vector in vectors.T:
        assert vector[np.isclose(np.abs(vector), np.abs(vector).max(), rtol=1e-9, atol=0)][0] > 0


def test_labels_sizes_and_no_edges():
    decomposition = hj.hosvd([("z", "y", "x"), ("z", "a", "b"), ("p", "q")], 1, k=3)
    assert decomposition.labels[decomposition.vectors[:, 0].argmax()] == "z"
    assert repr(decomposition) == "HOSVD(n=5, k=3, rank=1)"
    for k in (2, 3):
        empty = hj.hosvd(hj.Hypergraph(np.zeros((0, k), int), vertices=3), 2)
        assert empty.values.tolist() == [0, 0]
        assert empty.vectors.tolist() == [[1, 0], [0, 1], [0, 0]]
        np.testing.assert_array_equal(empty.core(), np.zeros((2,) * k))


def test_the_core_of_many_edges(rng):
    edges = random_edges(rng, 40, 1500, 3)  # several slabs at this rank
    decomposition = hj.hosvd(edges, 40)
    expected = dense_core(dense_laplacian(edges), decomposition.vectors)
    np.testing.assert_allclose(decomposition.core(), expected, rtol=0, atol=1e-11)


@pytest.mark.parametrize(("rank", "message"), [(0, "at least 1"), (4, "at most"), (1.0, "integer"), (True, "integer")])
def test_bad_ranks(rank, message):
    with pytest.raises(hj.InputError, match=message):
        hj.hosvd([(0, 1, 2)], rank)


def test_jobs_that_are_too_large():
    with pytest.raises(hj.TooLargeError, match="Lower the rank"):
        hj.hosvd(hj.Hypergraph([(0, 1, 2)], vertices=10**12), 1)
    with pytest.raises(hj.TooLargeError, match="Lanczos"):
        hj.hosvd(ring(1000, 2), 1, max_memory=10**5)
    with pytest.raises(hj.TooLargeError, match="connected block of 1,000"):
        hj.hosvd(ring(1000, 2), 300, max_memory=10**7)
    with pytest.raises(hj.TooLargeError, match=r"10\^12 entries"):
        hj.hosvd([range(12)], 10).core()
    with pytest.raises(hj.TooLargeError, match="70 axes"):
        hj.hosvd([range(70)], 1).core()
