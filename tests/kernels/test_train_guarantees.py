"""A tolerance or a derivative of TT-SVD or of rounding is right, or it warns. Warnings are errors here."""

import functools

import jax
import jax.numpy as jnp
import numpy as np
import pytest
import scipy.sparse
import sparse
import teneva
from jax.flatten_util import ravel_pytree

import hyperjax_kernels as hk
from tests.reference import dense_laplacian

# Its singular values are sqrt(5) twice, sqrt(2) and 1.
LAPLACIAN = dense_laplacian(np.array([(0, 1, 2), (1, 2, 3)]))


def full(cores):
    return functools.reduce(lambda a, b: jnp.tensordot(a, b, 1), cores)[0, ..., 0]


def loss(tensor, max_ranks):
    return jnp.sin(full(hk.tt_svd(tensor, max_ranks=max_ranks))).sum()


def test_a_tolerance_below_the_precision_warns(rng):
    tensor = rng.standard_normal((3, 4))
    cores = [tensor[None], np.ones((4, 2, 1))]
    with jax.enable_x64(False):
        for function, argument in [
            (hk.tt_svd, tensor),
            (hk.tt_svd, sparse.COO(tensor)),
            (hk.tt_round, cores),
            (hk.tt_round, [sparse.COO(core) for core in cores]),
        ]:
            with pytest.warns(UserWarning, match="cannot be honoured in float32.*jax_enable_x64") as caught:
                function(argument, 1e-9)
            assert [warning.filename for warning in caught] == [__file__]
        assert np.linalg.norm(full(hk.tt_svd(tensor, 1e-5)) - tensor) <= 1e-5 * np.linalg.norm(tensor)
        for scale in (1e-60, 1e60):
            with pytest.raises(ValueError, match="do not fit float32"):
                hk.tt_svd(tensor * scale, 0.1)
    with jax.enable_x64(True), pytest.warns(UserWarning, match="cannot be honoured in float64"):
        hk.tt_svd(tensor, 1e-17)


@pytest.mark.parametrize("convert", [np.asarray, sparse.COO])
def test_a_tolerance_lost_to_cancellation_warns(x64, convert):
    train = teneva.rand([3, 4, 3], 2, seed=0)
    difference = [convert(core) for core in teneva.sub(train, teneva.mul(1 - 1e-10, train))]
    with pytest.warns(UserWarning, match="nearly cancel"):
        hk.tt_round(difference, 1e-9)
    expected = 1e-10 * teneva.full(train)
    assert np.linalg.norm(full(hk.tt_round(difference, 1e-2)) - expected) <= 1e-2 * np.linalg.norm(expected)


def test_nan_is_refused_with_fixed_ranks_too():
    with pytest.raises(ValueError, match="NaN"):
        hk.tt_svd(np.full((2, 2), np.nan), max_ranks=1)


def assert_derivative(function, point, rng):
    """A directional derivative, against central differences."""
    both = jax.jit(lambda point, direction: jax.jvp(function, (point,), (direction,)))
    step = 1e-6 * rng.standard_normal(point.shape)
    difference = (both(point + step, step)[0] - both(point - step, step)[0]) / 2
    np.testing.assert_allclose(both(point, step)[1], difference, rtol=1e-6, atol=1e-13)


def test_derivatives_of_the_cores_match_differences(x64, rng):
    def cores(entries):
        train = [entries[:12].reshape(1, 4, 3), entries[12:].reshape(3, 4, 1)]
        return ravel_pytree([hk.tt_svd(entries.reshape(3, 4, 2), max_ranks=2), hk.tt_round(train, max_ranks=2)])[0]

    assert_derivative(cores, rng.standard_normal(24), rng)


def test_second_derivatives_match_differences(x64, rng):
    assert_derivative(jax.grad(lambda matrix: loss(matrix, 2)), rng.standard_normal((5, 3)), rng)


def test_equal_kept_values_warn_and_give_the_gradient_of_the_tensor(x64, rng):
    with pytest.warns(UserWarning, match="no derivatives one by one"):
        gradient = jax.jit(jax.grad(loss), static_argnums=1)(LAPLACIAN, 2)
        jax.effects_barrier()
    step = 1e-6 * rng.standard_normal(LAPLACIAN.shape)
    difference = float(loss(LAPLACIAN + step, 2) - loss(LAPLACIAN - step, 2)) / 2
    assert np.vdot(gradient, step) == pytest.approx(difference, rel=1e-6, abs=0)


def test_a_cut_through_equal_values_warns(x64):
    with pytest.warns(UserWarning, match="does not exist"):
        gradient = jax.grad(lambda matrix: hk.tt_svd(matrix, max_ranks=1)[1].sum())(np.eye(3))
    assert np.isfinite(gradient).all()


def test_equal_dropped_values_spoil_only_the_second_derivative(x64, rng):
    matrix = np.diag([3.0, 1.0, 1.0])
    assert_derivative(lambda matrix: loss(matrix, 1), matrix, rng)
    with pytest.warns(UserWarning, match="equal singular values"):
        jax.jit(jax.hessian(lambda matrix: loss(matrix, 1)))(matrix)
        jax.effects_barrier()


def test_the_gradient_of_rounding_dependent_states_warns(x64):
    train = teneva.rand([4, 5], 1, seed=1)
    with pytest.warns(UserWarning, match="linearly dependent"):
        jax.jit(jax.grad(lambda cores: full(hk.tt_round(cores, max_ranks=1)).sum()))(teneva.add(train, train))
        jax.effects_barrier()


def test_repeated_entries_mean_what_scipy_means(x64):
    matrix = scipy.sparse.coo_array(([True] * 3, ([0, 0, 1], [1, 1, 0])))
    left, right = (core.todense() if hasattr(core, "todense") else core for core in hk.tt_svd(matrix, max_ranks=2))
    np.testing.assert_allclose(left[0] @ right[..., 0], matrix.toarray(), rtol=0, atol=1e-14)
