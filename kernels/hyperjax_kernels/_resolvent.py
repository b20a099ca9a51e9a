"""Matrix-free samples of ``X(t) = tr (G + t)^-1 - tr (diag G + t)^-1``."""

from typing import Any, NamedTuple

import jax
import jax.numpy as jnp
from jax import Array, lax

_State = tuple[Array, Array, Array, Array, Array]

MAX_STEPS = 2000
"""Conjugate-gradient steps after which a solve gives up, and returns the error bound that it reached."""


class Operator(NamedTuple):
    """``G = diag(shift) + factors[0] @ factors[1] @ ...``, with ``G - diag(floor)`` positive semidefinite."""

    shift: Array
    factors: tuple[Any, ...]  # sparse matrices
    diagonal: Array
    floor: Array


@jax.jit
def resolvent_samples(operator: Operator, signs: Array, t: Array, tolerance: Array) -> Array:
    """``(3, probes)`` for ``(n, probes)`` random signs z: a sample of X, a control variate, an error bound.

    With P = (diag G + t)^-1, C = G - diag G and y = C P z, the sample is y·(G + t)^-1 y, and the control
    variate (P z)·y has mean zero. The solve is by conjugate gradients, preconditioned by P. What a residual r
    leaves out of the sample is at most r·(floor + t)^-1 r, and the mean of that is brought under ``tolerance``.
    """
    scale = 1 / (operator.diagonal + t)
    metrics = jnp.stack([scale, 1 / (operator.floor + t)])
    ones = jnp.ones_like(scale)

    def multiply(diagonal: Array, x: Array) -> Array:
        product = x
        for factor in reversed(operator.factors):
            product = factor @ product
        return diagonal[:, None] * x + product

    def unfinished(state: _State) -> Array:
        return (state[0] < MAX_STEPS) & (state[1][1].mean() > tolerance)

    def step(state: _State) -> _State:
        count, norms, total, residual, direction = state
        image = multiply(operator.shift + t, direction)
        length = _ratio(norms[0], ones @ (direction * image))
        residual -= length[None] * image
        new_norms = metrics @ (residual * residual)
        direction = scale[:, None] * residual + _ratio(new_norms[0], norms[0])[None] * direction
        return count + 1, new_norms, total + length * norms[0], residual, direction

    probes = scale[:, None] * signs.astype(scale.dtype)
    y = multiply(operator.shift - operator.diagonal, probes)
    control = ones @ (probes * y)
    start = (jnp.int32(0), metrics @ (y * y), jnp.zeros_like(control), y, scale[:, None] * y)
    _, norms, total, _, _ = lax.while_loop(unfinished, step, start)
    return jnp.stack([total + norms[0], control, norms[1]])  # r·P r is the best guess at what is left


def _ratio(top: Array, bottom: Array) -> Array:
    return jnp.where(bottom > 0, top / bottom, 0)
