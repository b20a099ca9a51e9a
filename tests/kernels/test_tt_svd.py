import functools

import jax
import numpy as np
import pytest
import teneva

import hyperjax_kernels as hk

pytestmark = pytest.mark.usefixtures("x64")


def full(cores):
    return functools.reduce(lambda a, b: np.tensordot(a, b, 1), map(np.asarray, cores))[0, ..., 0]


def ranks(cores):
    return [core.shape[2] for core in cores[:-1]]


@pytest.mark.parametrize("tol", [0.1, 1e-4, 1e-9])
def test_error_bound_and_the_peers_ranks(tol):
    tensor = 1 / (1 + np.indices((6, 7, 8, 9)).sum(axis=0))
    cores, norm = hk.tt_svd(tensor, tol), np.linalg.norm(tensor)
    assert np.linalg.norm(full(cores) - tensor) <= tol * norm
    # With an orthonormal first factor, teneva's truncated SVD gives the textbook sweep.
    rest, expected = tensor.reshape(1, -1), []
    for size in tensor.shape[:-1]:
        rest = teneva.matrix_skeleton(rest.reshape(len(rest) * size, -1), tol * norm / 3**0.5, give_to="r")[1]
        expected.append(len(rest))
    assert ranks(cores) == expected


def test_exact_ranks_of_a_long_tensor():
    tensor = teneva.full(teneva.rand([4, 50, 40, 30], [1, 3, 5, 2, 1], seed=0))
    cores = hk.tt_svd(tensor)
    assert ranks(cores) == ranks(teneva.svd(tensor, 1e-8)) == [3, 5, 2]
    np.testing.assert_allclose(full(cores), tensor, rtol=0, atol=1e-12)


def test_fixed_ranks_under_jit():
    tensor = teneva.full(teneva.rand([4, 5, 6], 2, seed=0)).astype(np.float32)
    cores = jax.jit(lambda x: hk.tt_round(hk.tt_svd(x, max_ranks=(9, 3)), max_ranks=2))(tensor)
    assert (ranks(cores), cores[0].dtype) == ([2, 2], np.float32)
    np.testing.assert_allclose(full(cores), tensor, rtol=0, atol=1e-5)
    with pytest.raises(TypeError, match="max_ranks alone"):
        jax.jit(hk.tt_svd)(tensor)


def test_rounding_a_sum():
    train = teneva.rand([4, 5, 6, 3], [1, 3, 4, 2, 1], seed=1)
    rounded = hk.tt_round(teneva.add(train, train))
    assert ranks(rounded) == [3, 4, 2]
    np.testing.assert_allclose(full(rounded), 2 * teneva.full(train), rtol=0, atol=1e-12)


def test_edge_cases():
    assert ranks(hk.tt_svd(np.zeros((2, 3, 4)))) == [1, 1]
    assert full(hk.tt_svd(np.arange(3))).tolist() == [0, 1, 2]
    for options, message in [
        ({"tol": -1}, "tol"),
        ({"max_ranks": 0}, "max_ranks"),
        ({"max_ranks": [1, 1]}, "max_ranks"),
    ]:
        with pytest.raises(ValueError, match=message):
            hk.tt_svd(np.ones((2, 2)), **options)
    with pytest.raises(ValueError, match="NaN"):
        hk.tt_svd(np.full((2, 2), np.nan))
    with pytest.raises(ValueError, match="both ends"):
        hk.tt_round([np.ones((1, 2, 3))])
