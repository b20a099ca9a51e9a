"""The HOSVD beside SciPy's eigsh, and a centrality on ``contract`` beside XGI's."""

import numpy as np
import pytest
import xgi
from scipy.sparse import coo_array
from scipy.sparse.csgraph import connected_components
from scipy.sparse.linalg import eigsh

import hyperjax as hj
from benchmarks import workloads
from benchmarks.manual import function_from_manual

RANK = 10


@pytest.mark.parametrize("k", [2, 3, 4])
def test_leading_singular_vectors(race, data, k):
    h = hj.Hypergraph(workloads.real_edges("threads-math-sx", k))

    def symmetric_matrix():
        """A graph's unfolding is symmetric already, and its square would not fit in memory."""
        return hj.laplacian(h).tocsr() if k == 2 else hj.gram(h)

    ready_matrix = symmetric_matrix()
    calls = {
        "hyperjax": lambda: hj.hosvd(h, RANK),
        "gram and eigsh": lambda: eigsh(symmetric_matrix(), RANK),
        "eigsh alone": lambda: eigsh(ready_matrix, RANK),
    }
    results = race("hosvd", f"threads-math-sx, k = {k}, rank {RANK}", calls)

    eigenvalues, eigenvectors = results["gram and eigsh"]
    decomposition = results["hyperjax"]
    singular_values = eigenvalues if k == 2 else np.sqrt(eigenvalues)
    np.testing.assert_allclose(decomposition.values, singular_values[::-1], rtol=1e-12, atol=0)
    cosines = np.abs(decomposition.vectors.T @ eigenvectors[:, ::-1])
    np.testing.assert_allclose(cosines, np.eye(RANK), rtol=0, atol=1e-9)


def largest_component(edges):
    """The distinct edges of the largest connected component, since the centrality is defined only for one."""
    edges = np.unique(np.sort(edges, axis=1), axis=0)
    links = (edges[:, :-1].ravel(), edges[:, 1:].ravel())
    size = edges.max() + 1
    _, component = connected_components(coo_array((np.ones(len(links[0])), links), (size, size)), directed=False)
    return edges[component[edges[:, 0]] == np.bincount(component).argmax()]


def test_h_eigenvector_centrality(race, data):
    """Each library starts from its own hypergraph object, and both stop at the same change between steps."""
    edges = largest_component(workloads.real_edges("tags-ask-ubuntu", 3))
    centrality = function_from_manual("hosvd.md", "h_eigenvector_centrality")
    h = hj.Hypergraph(edges)
    xgi_hypergraph = xgi.Hypergraph(edges.tolist())
    calls = {
        "hyperjax": lambda: centrality(h, tol=1e-6),
        "XGI": lambda: xgi.uniform_h_eigenvector_centrality(xgi_hypergraph, tol=1e-6, seed=0),
    }
    results = race("centrality", "tags-ask-ubuntu, k = 3", calls)
    assert results["hyperjax"] == pytest.approx(results["XGI"], rel=0, abs=2e-6)
