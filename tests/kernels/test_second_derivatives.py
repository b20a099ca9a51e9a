"""The spectral kernels have first derivatives only, and say so, where JAX alone would give NaN."""

import jax
import jax.numpy as jnp
import pytest

import hyperjax_kernels as hk

SECOND_DERIVATIVES = {
    "forward over reverse": jax.hessian,
    "reverse over reverse": lambda f: jax.jacrev(jax.grad(f)),
    "jitted": lambda f: jax.jit(jax.jacfwd(jax.jit(jax.grad(f)))),
    "checkpointed": lambda f: jax.hessian(jax.checkpoint(f)),
}


@pytest.mark.parametrize("kernel", ["entropy", "singular_values"])
@pytest.mark.parametrize("k", [2, 3])
@pytest.mark.parametrize("mode", SECOND_DERIVATIVES)
def test_a_second_derivative_is_an_error(kernel, k, mode):
    edges = jnp.array([[0, 1, 2], [1, 2, 3]])[:, :k]

    def loss(weights):
        return (getattr(hk, kernel)(edges, weights, 6) ** 3).sum()

    with pytest.raises(NotImplementedError, match=f"{kernel} has a first derivative only"):
        SECOND_DERIVATIVES[mode](loss)(jnp.ones(2))


def test_a_gradient_can_still_be_differentiated_in_another_argument():
    def gradient(scale):  # the singular values of a graph sum to twice its weight
        return jax.grad(lambda weights: scale * hk.singular_values(jnp.array([[0, 1]]), weights, 2).sum())(jnp.ones(1))

    assert float(jax.jacfwd(jax.jit(gradient))(3.0)[0]) == pytest.approx(2, rel=1e-6)
