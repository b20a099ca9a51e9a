import numpy as np
import pandas as pd
import pytest
import xgi

import hyperjax as hj
from benchmarks import workloads
from benchmarks.manual import function_from_manual
from tests.reference import dense_laplacian, random_edges


@pytest.mark.parametrize("k", [2, 3, 4, 5, 6])
@pytest.mark.parametrize("zeros", [0, 1, 3])
def test_against_the_dense_tensor(rng, k, zeros):
    edges = random_edges(rng, 7, 12, k)
    weights = rng.lognormal(size=len(edges))
    vector = rng.normal(size=8)
    vector[:zeros] = 0
    vector.flags.writeable = False
    h = hj.Hypergraph(edges, weights, vertices=8)
    laplacian = dense_laplacian(edges, weights, 8)
    for name, expected in (("laplacian", laplacian), ("adjacency", np.maximum(-laplacian, 0))):
        for _ in range(k - 1):
            expected = expected @ vector
        np.testing.assert_allclose(hj.contract(h, vector, name), expected, rtol=1e-12, atol=1e-13)


def test_many_edges(rng):
    h = hj.Hypergraph(workloads.random_edges(500, 30_000), rng.uniform(1, 2, 30_000))
    vector = rng.uniform(1, 2, h.n)
    edge_products = h.weights * vector[h.edges].prod(axis=1)
    expected = np.bincount(h.edges.ravel(), edge_products.repeat(3)) / vector
    np.testing.assert_allclose(hj.contract(h, vector, "adjacency"), expected, rtol=1e-13, atol=0)


def test_labels_sizes_and_no_edges():
    assert hj.contract([("c", "a", "b"), ("a", "z")], [2, 3, 5], "adjacency", k=3).tolist() == [15, 10, 6]
    assert hj.contract(hj.Hypergraph([], vertices=2), [1, 2]).tolist() == [0, 0]
    assert hj.contract([("a", "b")], pd.Series({"a": 1, "b": 3})).tolist() == [-2, 2]


@pytest.mark.parametrize(
    ("vector", "message"),
    [
        ([1, 2], "3 vertices"),
        (np.ones((3, 1)), "shape"),
        ([1, np.nan, 2], r"vector\[1\] is nan"),
        ([1, 2, 1j], "real numbers"),
        (["1", "2", "3"], "real numbers"),
        ({0: 1, 1: 2, 2: 3}, "dict"),
        ([1, [2, 3], 4], "cannot be read"),
        (np.ma.array([1, 2, 3], mask=[0, 1, 0]), "masked"),
        (pd.Series([1, 2, 3], index=[2, 0, 1]), "another order"),
    ],
)
def test_bad_vectors(vector, message):
    with pytest.raises(hj.InputError, match=message):
        hj.contract([(0, 1, 2)], vector)


def test_a_bad_name():
    with pytest.raises(hj.InputError, match="'adjacency'"):
        hj.contract([(0, 1)], [1, 2], tensor="degree")


@pytest.mark.parametrize("k", [2, 3, 4])
def test_the_manuals_centrality_is_that_of_xgi(rng, k):
    edges = (10 * random_edges(rng, 15, 60, k)).tolist()
    centrality = function_from_manual("hosvd.md", "h_eigenvector_centrality")
    expected = xgi.uniform_h_eigenvector_centrality(xgi.Hypergraph(edges), tol=1e-13, seed=0)
    assert centrality(hj.Hypergraph(edges), tol=1e-13) == pytest.approx(expected, rel=0, abs=1e-12)
