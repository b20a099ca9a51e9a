"""The two sums that give an entropy, and the formula that joins them, for all JAX code."""

import jax.numpy as jnp
from jax import Array


def x_log_x(x: Array) -> Array:
    """``x ln x``, and 0 at 0."""
    return x * jnp.log(jnp.where(x > 0, x, 1))


def entropy_of(z: Array, t: Array) -> Array:
    """The Shannon entropy of the shares γ / Z, from Z = Σ γ and T = Σ γ ln γ."""
    return jnp.log(z) - t / z
