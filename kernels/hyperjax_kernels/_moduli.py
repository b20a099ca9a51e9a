"""Spectral sums of matrices that are not symmetric."""

import jax
import jax.numpy as jnp
from jax import Array

from ._sums import x_log_x


@jax.jit
def modulus_sums(matrix: Array) -> Array:
    """``(2,)``: Σ |λ| and Σ |λ| ln |λ|. Zero rows and columns add nothing."""
    moduli = jnp.abs(jnp.linalg.eigvals(matrix))
    return jnp.stack([moduli.sum(), x_log_x(moduli).sum()])
