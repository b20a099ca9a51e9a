import numpy as np
import pytest
import xgi

import hyperjax as hj
from benchmarks.closed_forms import ring
from tests.reference import dense_entropy, dense_laplacian, dense_spectrum, random_edges


@pytest.fixture(params=[2, 3, 4, 5, 6])
def h(request, rng):
    edges = random_edges(rng, 7, 9, request.param) + 1
    return hj.Hypergraph(edges, rng.lognormal(size=len(edges)), vertices=8)


def test_sparse_forms_equal_the_dense_ones(h):
    tensor = dense_laplacian(h.edges, h.weights, h.n)
    matrix = np.moveaxis(tensor, -1, 0).reshape(h.n, -1, order="F")
    compact = hj.unfolding(h, compact=True)
    np.testing.assert_allclose(hj.laplacian(h).todense(), tensor, rtol=0, atol=1e-14)
    np.testing.assert_allclose(hj.unfolding(h).todense(), matrix, rtol=0, atol=1e-14)
    np.testing.assert_allclose(hj.gram(h).toarray(), matrix @ matrix.T, rtol=0, atol=1e-12)
    np.testing.assert_allclose(compact.todense() @ compact.todense().T, matrix @ matrix.T, rtol=0, atol=1e-12)
    assert compact.nnz <= h.n + h.k * h.m


def test_adjacency_part_matches_xgi(rng):
    edges = random_edges(rng, 6, 12, 4)
    other = xgi.Hypergraph()
    other.add_nodes_from(range(6))
    other.add_edges_from(edges.tolist())
    np.testing.assert_allclose(np.maximum(-hj.laplacian(other).todense(), 0), xgi.adjacency_tensor(other, order=3))


def test_no_edges():
    h = hj.Hypergraph([], vertices=3, k=3)
    assert (hj.laplacian(h).shape, hj.unfolding(h).shape, hj.unfolding(h, True).nnz) == ((3, 3, 3), (3, 9), 0)
    assert (hj.gram(h).nnz, hj.tensor_train(h).full().any()) == (0, False)


@pytest.mark.parametrize("x", [hj.generate.strip(100_000, 4), [range(14)], [range(200)]])
def test_too_large_points_to_the_compact_form(x):
    for function in (hj.laplacian, hj.unfolding):
        with pytest.raises(ValueError, match="compact=True"):
            function(x)
    assert hj.unfolding(x, compact=True).shape[0] == hj.Hypergraph(x).n


def test_train_is_exact_and_rounds_to_the_true_ranks(h):
    tensor, train = dense_laplacian(h.edges, h.weights, h.n), hj.tensor_train(h)
    np.testing.assert_allclose(train.full(), tensor, rtol=0, atol=1e-14)
    assert [core.shape for core in train.cores] == [(train.ranks[j], h.n, train.ranks[j + 1]) for j in range(h.k)]
    rounded = train.round()
    assert rounded.ranks == tuple(np.linalg.matrix_rank(tensor.reshape(h.n**j, -1)) for j in range(h.k + 1))
    np.testing.assert_allclose(rounded.full(), tensor, rtol=0, atol=1e-12)


def test_ranks_of_a_strip_grow_with_m():
    assert hj.tensor_train(hj.generate.strip(61, 5)).ranks == (1, 61, 211, 211, 61, 1)


@pytest.mark.parametrize("method", ["svd", "tt", "dense"])
def test_the_papers_algorithms(h, method, monkeypatch):
    monkeypatch.delattr("hyperjax._engine.pipeline.faces_of")  # neither may lean on the Gram path
    assert hj.entropy(h, method) == pytest.approx(dense_entropy(h.edges, h.weights), abs=1e-12)
    np.testing.assert_allclose(
        hj.singular_values(h, method), dense_spectrum(h.edges, h.weights, h.n), rtol=0, atol=1e-12
    )


@pytest.mark.parametrize(("n", "k"), [(4, 4), (61, 4), (5, 5), (61, 5)])
def test_methods_agree_on_strips(n, k):
    strip = hj.generate.strip(n, k)
    assert [hj.entropy(strip, m) for m in ("svd", "tt")] == pytest.approx([hj.entropy(strip)] * 2, rel=1e-13, abs=0)


@pytest.mark.parametrize(("k", "expected"), [(3, 5.346868551495), (4, 5.147013689274)])
def test_methods_on_the_primary_school(data, k, expected):
    h = hj.read(data / "contact-primary-school").uniform(k)
    assert [hj.entropy(h, "svd"), hj.entropy(h, "tt")] == pytest.approx([expected] * 2, abs=1e-10, rel=0)


@pytest.mark.parametrize(
    ("x", "method"), [(hj.generate.strip(61, 5), "dense"), (ring(20_000)[0], "svd"), ([range(60)], "tt")]
)
def test_memory_guards(x, method):
    with pytest.raises(ValueError, match=r'needs .*method="gram"'):
        hj.entropy(x, method)
