"""Matrix-free samples of ``X(t) = tr (G + t)^-1 - tr (diag G + t)^-1``, at several nodes t.

With P = (diag G + t)^-1, C = G - diag G, random signs z and y = C P z, the sample is y·(G + t)^-1 y, and the
control variate (P z)·y has mean zero. Two solvers agree on the sample less the control variate. Each takes
``(n, probes)`` signs and J ascending nodes, and returns ``(J, 3, probes)``: samples, control variates and error
bounds.

Conjugate gradients leave out less of a sample than any other vector in their Krylov space would. So the
residual s of the minimal-residual method, which is much the smaller at small t, bounds what is left out by
s·(floor + t)^-1 s. A solve ends when the mean of that is under its tolerance.
"""

from typing import Any, NamedTuple

import jax
import jax.numpy as jnp
from jax import Array, lax

MAX_STEPS = 2000
"""Steps after which a solve gives up, and returns the error bound that it reached."""

_FAR = 16.0  # this far outside the diagonal's range, borrowing a control variate adds no variance; at 4 it can


class Operator(NamedTuple):
    """``G = diag(shift) + factors[0] @ factors[1] @ ...``, with ``G - diag(floor)`` positive semidefinite."""

    shift: Array
    factors: tuple[Any, ...]  # sparse matrices
    diagonal: Array
    floor: Array


class Nodes(NamedTuple):
    """Shifts t, and the error that each may have. Those past ``used`` repeat the last, and are not solved."""

    shifts: Any
    tolerances: Any
    used: int


class _Progress(NamedTuple):
    """The scalars of conjugate gradients. Norms are squared, and weighted by the preconditioner."""

    total: Array  # of the quadratic form so far
    norm: Array  # of the residual
    least_norm: Array  # of the minimal residual
    bound: Array

    def advanced(self, length: Array, norm: Array) -> "_Progress":
        least_norm = norm * _ratio(self.least_norm, self.least_norm + norm)
        return _Progress(self.total + length * self.norm, norm, least_norm, self.bound)

    def unfinished(self, count: Array, tolerance: Array) -> Array:
        return (count < MAX_STEPS) & (self.bound.mean(axis=-1) > tolerance).any()


@jax.jit
def preconditioned_samples(operator: Operator, signs: Array, nodes: Nodes) -> Array:
    """One solve for each node, preconditioned by P, which takes the hubs out of the spectrum."""

    def solve(j: Array) -> Array:
        t, tolerance = nodes.shifts[j], nodes.tolerances[j]
        scale, metric = 1 / (operator.diagonal + t), 1 / (operator.floor + t)

        def step(state: Any) -> Any:
            count, old, residual, least, direction = state
            image = _multiply(operator, operator.shift + t, direction)
            length = _ratio(old.norm, _dot(direction, image))
            residual -= length[None] * image
            new = old.advanced(length, scale @ (residual * residual))
            least += _ratio(old.least_norm, old.least_norm + new.norm)[None] * (residual - least)
            direction = scale[:, None] * residual + _ratio(new.norm, old.norm)[None] * direction
            return count + 1, new._replace(bound=metric @ (least * least)), residual, least, direction

        y, control = _source(operator, signs, t)
        norm = scale @ (y * y)
        start = (jnp.int32(0), _Progress(jnp.zeros_like(norm), norm, norm, metric @ (y * y)), y, y, scale[:, None] * y)
        _, end, *_ = lax.while_loop(lambda state: state[1].unfinished(state[0], tolerance), step, start)
        return jnp.stack([end.total + jnp.minimum(end.norm, end.bound), control, end.bound])  # r·P r guesses the rest

    zeros = jnp.zeros((len(nodes.shifts), 3, signs.shape[1]), nodes.shifts.dtype)
    return lax.fori_loop(0, nodes.used, lambda j, samples: samples.at[j].set(solve(j)), zeros)


@jax.jit
def shifted_samples(operator: Operator, signs: Array, nodes: Nodes) -> Array:
    """One Lanczos run for all the nodes, which is much less work where G has no hubs.

    It gives z·(G + t)^-1 z, which is the sample less its control variate, plus tr P.
    """
    n, t = len(signs), nodes.shifts[:, None]
    gaps = operator.floor.min() + t

    def step(state: Any) -> Any:
        count, old, pull, vector, previous, beta = state
        image = _multiply(operator, operator.shift, vector) - beta[None] * previous
        alpha = _dot(vector, image)
        image -= alpha[None] * vector
        square = _dot(image, image)
        length = 1 / jnp.maximum(alpha[None] + t - pull, gaps)  # one over a pivot of the tridiagonal form, plus t
        pull = square[None] * length
        new, beta = old.advanced(length, old.norm * pull * length), jnp.sqrt(square)
        return count + 1, new._replace(bound=new.least_norm / gaps), pull, image * _ratio(1, beta)[None], vector, beta

    vector = signs.astype(t.dtype) / n**0.5
    norm = jnp.full((len(t), signs.shape[1]), n, t.dtype)
    zeros = jnp.zeros_like(norm)
    start = (jnp.int32(0), _Progress(zeros, norm, norm, norm / gaps), zeros, vector, vector, zeros[0])
    _, end, *_ = lax.while_loop(lambda state: state[1].unfinished(state[0], nodes.tolerances), step, start)
    traces = lax.map(lambda t: (1 / (operator.diagonal + t)).sum(), nodes.shifts)[:, None]
    controls = _shared_controls(operator, signs, nodes, traces)
    rest = jnp.minimum(end.norm * traces / n, end.bound)
    return jnp.stack([end.total + rest - traces + controls, controls, end.bound], axis=1)


def _shared_controls(operator: Operator, signs: Array, nodes: Nodes, traces: Array) -> Array:
    """``(J, probes)``. Far from the diagonal's range, P changes only in scale, so one product serves many nodes."""
    first = jnp.maximum((nodes.shifts < operator.diagonal.min() / _FAR).sum(dtype=int) - 1, 0)
    last = jnp.minimum((nodes.shifts < operator.diagonal.max() * _FAR).sum(dtype=int), nodes.used - 1)
    first = jnp.minimum(first, last)
    zeros = jnp.zeros((len(traces), signs.shape[1]), traces.dtype)

    def add(j: Array, controls: Array) -> Array:
        return controls.at[j].set(_source(operator, signs, nodes.shifts[j])[1])

    own = lax.fori_loop(first, last + 1, add, zeros)
    nearest = jnp.clip(jnp.arange(len(traces)), first, last)
    return own[nearest] * (traces / traces[nearest]) ** 2


def _source(operator: Operator, signs: Array, t: Array) -> tuple[Array, Array]:
    """y, and the control variate."""
    probes = signs.astype(t.dtype) / (operator.diagonal + t)[:, None]
    y = _multiply(operator, operator.shift - operator.diagonal, probes)
    return y, _dot(probes, y)


def _multiply(operator: Operator, diagonal: Array, x: Array) -> Array:
    product = x
    for factor in reversed(operator.factors):
        product = factor @ product
    return diagonal[:, None] * x + product


def _dot(x: Array, y: Array) -> Array:
    """Column by column. On a CPU, XLA does a matrix product faster than a sum over the leading axis."""
    return jnp.ones(len(x), x.dtype) @ (x * y)


def _ratio(top: Array | int, bottom: Array) -> Array:
    return jnp.where(bottom > 0, top / bottom, 0)
