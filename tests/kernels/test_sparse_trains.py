"""TT-SVD and rounding of sparse input, against the textbook sweep on the dense tensor."""

import functools
import tracemalloc

import jax
import numpy as np
import pytest
import scipy.sparse
import sparse

import hyperjax as hj
import hyperjax_kernels as hk
from benchmarks.closed_forms import ring
from hyperjax_kernels import _leading_vectors
from tests.reference import dense_laplacian, random_edges

pytestmark = pytest.mark.usefixtures("x64")


def full(cores):
    return functools.reduce(lambda a, b: np.tensordot(a, b, 1), map(np.asarray, cores))[0, ..., 0]


def ranks(cores):
    return [core.shape[2] for core in cores[:-1]]


def textbook(tensor, max_rank=None, tol=0.0):
    """The ranks and the error of Oseledets's Algorithm 1."""
    allowed = tol**2 * np.sum(tensor**2) / (tensor.ndim - 1)
    rest = tensor.reshape(1, -1)
    kept = []
    squared_error = 0.0
    for size in tensor.shape[:-1]:
        _, values, right = np.linalg.svd(rest.reshape(len(rest) * size, -1), full_matrices=False)
        rank = min(max_rank, len(values)) if max_rank else int((np.cumsum(values[::-1] ** 2) > allowed).sum())
        squared_error += np.sum(values[rank:] ** 2)
        rest = values[:rank, None] * right[:rank]
        kept.append(rank)
    return kept, np.sqrt(squared_error)


def assert_left_orthonormal(cores):
    for core in cores[:-1]:
        basis = np.reshape(core, (-1, core.shape[2]))
        np.testing.assert_allclose(basis.T @ basis, np.eye(core.shape[2]), rtol=0, atol=1e-13)


@pytest.fixture
def iterations(monkeypatch):
    """Send small matrices to the subspace iteration, and list the ranks that it is asked for."""
    asked = []
    iterate = _leading_vectors._subspace_iteration

    def spy(tall, wanted, guard):
        asked.append(wanted)
        return iterate(tall, wanted, guard)

    monkeypatch.setattr(_leading_vectors, "_CHEAP_FLOPS", 0)
    monkeypatch.setattr(_leading_vectors, "_subspace_iteration", spy)
    return asked


@pytest.mark.parametrize(("n", "m", "k"), [(30, 70, 2), (20, 50, 3), (10, 25, 4), (8, 12, 5)])
def test_each_entry_point_has_the_error_of_dense_tt_svd(rng, n, m, k):
    edges = random_edges(rng, n, m, k)
    h = hj.Hypergraph(edges, rng.lognormal(size=len(edges)), vertices=n + 1)
    tensor = dense_laplacian(h.edges, h.weights, h.n)
    train = hj.tensor_train(h)
    expected_ranks, expected_error = textbook(tensor, 4)
    for cores in (
        hk.tt_svd(hj.laplacian(h), max_ranks=4),
        hk.tt_round(train.cores, max_ranks=4),
        hk.tt_round([train.cores[0].todense(), *train.cores[1:]], max_ranks=4),
        train.round(max_ranks=4).cores,
    ):
        assert ranks(cores) == expected_ranks
        assert np.linalg.norm(full(cores) - tensor) == pytest.approx(expected_error, rel=1e-9)
        assert_left_orthonormal(cores)


@pytest.mark.parametrize("x", [hj.generate.complete(10, 3), hj.generate.complete(8, 4), ring(30)[0]])
def test_ranks_that_split_equal_singular_values(x):
    h = hj.Hypergraph(x)
    tensor = dense_laplacian(h.edges, h.weights, h.n)
    for rank in (2, 4, 7):
        error = np.linalg.norm(hj.tensor_train(h).round(max_ranks=rank).full() - tensor)
        assert error <= 1.05 * textbook(tensor, rank)[1]


@pytest.mark.parametrize("name", ["random", "ring"])
def test_the_iteration_has_the_error_of_dense_tt_svd(rng, iterations, name):
    h = hj.Hypergraph(ring(90)[0] if name == "ring" else random_edges(rng, 90, 400, 3))
    tensor = dense_laplacian(h.edges, h.weights, h.n)
    rounded = hj.tensor_train(h).round(max_ranks=8)
    assert iterations == [8, 8]
    assert np.linalg.norm(rounded.full() - tensor) <= 1.005 * textbook(tensor, 8)[1]
    assert_left_orthonormal(rounded.cores)


def test_the_iteration_grows_its_rank_to_meet_a_tolerance(rng, iterations):
    left, right = (np.linalg.qr(rng.standard_normal((300, 300))).Q for _ in range(2))
    matrix = left * 0.8 ** np.arange(300) @ right
    cores = hk.tt_svd(scipy.sparse.csr_array(matrix), 0.009)
    assert len(iterations) == 2
    assert ranks(cores) == textbook(matrix, tol=0.009)[0]
    assert np.linalg.norm(full(cores) - matrix) <= 0.009 * np.linalg.norm(matrix)


def test_the_iteration_keeps_values_whose_squares_are_lost(rng, iterations):
    left, right = (np.linalg.qr(rng.standard_normal((100, 4))).Q for _ in range(2))
    matrix = left * [1, 1e-4, 1e-9, 1e-12] @ right.T
    cores = hk.tt_svd(sparse.COO(matrix), max_ranks=4)
    assert iterations == [4]
    assert np.linalg.norm(full(cores) - matrix) < 1e-14


@pytest.mark.parametrize("tol", [0.5, 0.1, 1e-9])
@pytest.mark.parametrize("scale", [1e-200, 1e200])
def test_a_tolerance_gives_the_textbook_ranks_at_any_scale(rng, tol, scale):
    tensor = rng.standard_normal((5, 9, 4, 7)) * (rng.random((5, 9, 4, 7)) < 0.05)
    cores = hk.tt_svd(sparse.COO(tensor * scale), tol)
    assert ranks(cores) == textbook(tensor, tol=tol)[0]
    assert np.linalg.norm(full(cores) / scale - tensor) <= tol * np.linalg.norm(tensor)


def test_max_ranks_alone_gives_the_shapes_of_dense_input():
    tensor = np.zeros((3, 6, 5, 2))
    tensor[1, 2, 3, 1] = 7
    cores = hk.tt_svd(sparse.COO(tensor), max_ranks=4)
    assert ranks(cores) == [3, 4, 2]
    assert_left_orthonormal(cores)
    np.testing.assert_allclose(full(cores), tensor, rtol=0, atol=1e-14)
    train = hj.tensor_train(hj.Hypergraph([(0, 1, 2, 3)], vertices=6))
    assert train.round(max_ranks=99).ranks == (1, 4, 10, 4, 1)


def test_formats_dtypes_and_tensors_with_no_entries():
    matrix = np.array([[0, 2, 0], [3, 0, 1]])
    repeated = scipy.sparse.coo_array(([1, 1, 3, 1], ([0, 0, 1, 1], [1, 1, 0, 2])))
    for array in (repeated, scipy.sparse.csc_matrix(matrix), sparse.DOK.from_numpy(matrix)):
        np.testing.assert_allclose(full(hk.tt_svd(array)), matrix, rtol=0, atol=1e-14)
    assert hk.tt_svd(sparse.COO(matrix.astype(np.float32)))[0].dtype == np.float32
    assert full(hk.tt_svd(sparse.COO(matrix[1]))).tolist() == [3, 0, 1]
    cores = hk.tt_svd(sparse.zeros((2, 3, 4)), 0.1)
    assert (ranks(cores), full(cores).any()) == ([1, 1], False)
    assert hj.tensor_train(hj.Hypergraph([], vertices=3, k=3)).round().ranks == (1, 1, 1, 1)


def test_a_sparse_constant_inside_jit_with_x64_off():
    tensor = hj.laplacian([(0, 1, 2), (1, 2, 3)])
    with jax.enable_x64(False):
        last = jax.jit(lambda factor: factor * hk.tt_svd(tensor)[-1])(2.0)
    assert last.dtype == np.float32
    assert np.linalg.norm(last) == pytest.approx(2 * np.linalg.norm(tensor.data), rel=1e-6)


def test_bad_sparse_input():
    ones = sparse.COO(np.ones((2, 2)))
    for tensor, error, message in [
        (sparse.COO.from_numpy(np.eye(2), fill_value=1.0), ValueError, "fill value"),
        (sparse.COO(np.full((2, 2), np.nan)), ValueError, "NaN"),
        (ones.astype(complex), TypeError, "real"),
        (sparse.zeros((0, 2)), ValueError, "an entry"),
        (sparse.zeros((2, 10**12)), ValueError, "max_memory"),
    ]:
        with pytest.raises(error, match=message):
            hk.tt_svd(tensor)
    with pytest.raises(ValueError, match="both ends"):
        hk.tt_round([ones.reshape((1, 2, 2))])
    with pytest.raises(TypeError, match="make every core dense"):
        jax.jit(lambda last: hk.tt_round([ones.reshape((1, 2, 2)), last], max_ranks=1))(np.ones((2, 3, 1)))


def test_memory_follows_the_entries_and_the_new_ranks():
    """Disjoint edges of weight w keep (1 + 1/2) w² for each vertex. The dense middle core would take 1.7 TB."""
    weights = np.ones(2000)
    weights[:2] = 100, 50
    train = hj.tensor_train(hj.Hypergraph(np.arange(6000).reshape(-1, 3), weights))
    tracemalloc.start()
    rounded = train.round(max_ranks=6)
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    assert peak < 50e6
    assert np.sum(rounded.cores[-1] ** 2) == pytest.approx(4.5 * (100**2 + 50**2), rel=1e-9)
    for tol in (None, 0.01):
        with pytest.raises(hj.TooLargeError, match="max_ranks"):
            train.round(tol, max_memory=2**28)


def test_full_cores_round_within_the_memory_of_dense_ones():
    h = hj.generate.complete(12, 3)
    rounded = hj.tensor_train(h).round(max_memory=32 * (12**3 + 2 * 12**2))
    np.testing.assert_allclose(rounded.full(), dense_laplacian(h.edges), rtol=0, atol=1e-12)
