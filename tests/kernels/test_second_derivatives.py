"""The spectral kernels have first derivatives only, and say so, where JAX alone would give NaN."""

import jax
import jax.numpy as jnp
import numpy as np
import pytest

import hyperjax_kernels as hk
from tests.reference import dense_spectrum

SECOND_DERIVATIVES = {
    "forward over reverse": jax.hessian,
    "reverse over reverse": lambda f: jax.jacrev(jax.grad(f)),
    "jitted": lambda f: jax.jit(jax.jacfwd(jax.jit(jax.grad(f)))),
    "checkpointed": lambda f: jax.hessian(jax.checkpoint(f)),
}


@pytest.mark.parametrize("k", [2, 3])
@pytest.mark.parametrize("mode", SECOND_DERIVATIVES)
def test_a_second_derivative_of_the_entropy_is_an_error(k, mode):
    edges = jnp.array([[0, 1, 2], [1, 2, 3]])[:, :k]

    def loss(weights):
        return (hk.entropy(edges, weights, 6) ** 3).sum()

    with pytest.raises(NotImplementedError, match="entropy has a first derivative only"):
        SECOND_DERIVATIVES[mode](loss)(jnp.ones(2))


@pytest.mark.parametrize("k", [2, 3])
def test_the_hessian_of_distinct_singular_values_is_right(x64, k):
    edges = np.array([[0, 1, 2], [1, 2, 3], [2, 4, 0], [3, 4, 1], [4, 0, 1]])[:, :k]
    weights = np.array([1, 2, 3.5, 0.7, 1.3])
    hessian = jax.hessian(lambda weights: (hk.singular_values(edges, weights, 5) ** 3).sum())(weights)

    step = 1e-3 * np.array([1, -2, 0.5, 1, 3])
    before, here, after = ((dense_spectrum(edges, weights + sign * step, 5) ** 3).sum() for sign in (-1, 0, 1))
    assert step @ hessian @ step == pytest.approx(before - 2 * here + after, rel=1e-5)


@pytest.mark.parametrize("k", [2, 3])
def test_the_hessian_of_equal_singular_values_warns(k):
    edges = jnp.array([[0, 1, 2], [1, 2, 3]])[:, :k]
    with pytest.warns(UserWarning, match="two singular values are equal"):
        jax.jit(jax.hessian(lambda weights: (hk.singular_values(edges, weights, 6) ** 3).sum()))(jnp.ones(2))
        jax.effects_barrier()


def test_a_gradient_can_still_be_differentiated_in_another_argument():
    def gradient(scale):  # the singular values of a graph sum to twice its weight
        return jax.grad(lambda weights: scale * hk.singular_values(jnp.array([[0, 1]]), weights, 2).sum())(jnp.ones(1))

    assert float(jax.jacfwd(jax.jit(gradient))(3.0)[0]) == pytest.approx(2, rel=1e-6)
