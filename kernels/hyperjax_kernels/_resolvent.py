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
    bound: Array  # on what the total still lacks

    def advanced(self, length: Array, norm: Array) -> "_Progress":
        """After a step of this length, which left a residual of this norm."""
        least_norm = norm * _ratio(self.least_norm, self.least_norm + norm)  # 1 / least_norm is the sum of all 1 / norm
        return _Progress(self.total + length * self.norm, norm, least_norm, self.bound)

    def unfinished(self, count: Array, tolerance: Array) -> Array:
        return (count < MAX_STEPS) & (self.bound.mean(axis=-1) > tolerance).any()


class _ConjugateState(NamedTuple):
    """Of preconditioned conjugate gradients at one node. Vectors are ``(n, probes)``."""

    steps: Array
    progress: _Progress
    residual: Array
    least_residual: Array
    direction: Array


class _LanczosState(NamedTuple):
    """Of one Lanczos run, which gives the conjugate gradients of every node through the pivots of its shifted form."""

    steps: Array
    progress: _Progress  # (J, probes)
    pivot_update: Array  # (J, probes): what the next pivot loses to this one
    vector: Array
    previous_vector: Array
    beta: Array  # the off-diagonal entry between those two


@jax.jit
def preconditioned_samples(operator: Operator, signs: Array, nodes: Nodes) -> Array:
    """One solve for each node, preconditioned by P, which takes the hubs out of the spectrum."""

    def add_node(j: Array, samples: Array) -> Array:
        return samples.at[j].set(_solve_at(operator, signs, nodes.shifts[j], nodes.tolerances[j]))

    zeros = jnp.zeros((len(nodes.shifts), 3, signs.shape[1]), nodes.shifts.dtype)
    return lax.fori_loop(0, nodes.used, add_node, zeros)


def _solve_at(operator: Operator, signs: Array, t: Array, tolerance: Array) -> Array:
    """``(3, probes)``: the samples, control variates and error bounds of one node."""
    preconditioner = 1 / (operator.diagonal + t)
    bound_weights = 1 / (operator.floor + t)

    def step(state: _ConjugateState) -> _ConjugateState:
        steps, old, residual, least_residual, direction = state
        image = _multiply(operator, operator.shift + t, direction)
        length = _ratio(old.norm, _dot(direction, image))
        residual -= length[None] * image
        new = old.advanced(length, preconditioner @ (residual * residual))
        # The minimal residual is the mean of all the residuals so far, weighted by 1 / norm.
        least_residual += _ratio(old.least_norm, old.least_norm + new.norm)[None] * (residual - least_residual)
        direction = preconditioner[:, None] * residual + _ratio(new.norm, old.norm)[None] * direction
        new = new._replace(bound=bound_weights @ (least_residual * least_residual))
        return _ConjugateState(steps + 1, new, residual, least_residual, direction)

    y, control = _right_side(operator, signs, t)
    norm = preconditioner @ (y * y)
    progress = _Progress(total=jnp.zeros_like(norm), norm=norm, least_norm=norm, bound=bound_weights @ (y * y))
    start = _ConjugateState(jnp.int32(0), progress, y, y, preconditioner[:, None] * y)
    end = lax.while_loop(lambda state: state.progress.unfinished(state.steps, tolerance), step, start).progress
    rest = jnp.minimum(end.norm, end.bound)  # r·P r guesses what the total still lacks
    return jnp.stack([end.total + rest, control, end.bound])


@jax.jit
def shifted_samples(operator: Operator, signs: Array, nodes: Nodes) -> Array:
    """One Lanczos run for all the nodes, which is much less work where G has no hubs.

    It gives z·(G + t)^-1 z, which is the sample less its control variate, plus tr P.
    """
    n = len(signs)
    t = nodes.shifts[:, None]
    least_eigenvalues = operator.floor.min() + t  # a lower bound for each G + t

    def step(state: _LanczosState) -> _LanczosState:
        steps, old, pivot_update, vector, previous_vector, beta = state
        image = _multiply(operator, operator.shift, vector) - beta[None] * previous_vector
        alpha = _dot(vector, image)
        image -= alpha[None] * vector
        beta_squared = _dot(image, image)

        # The length of a conjugate-gradient step is one over the pivot of the tridiagonal form plus t.
        length = 1 / jnp.maximum(alpha[None] + t - pivot_update, least_eigenvalues)
        pivot_update = beta_squared[None] * length
        new = old.advanced(length, old.norm * pivot_update * length)
        beta = jnp.sqrt(beta_squared)
        new = new._replace(bound=new.least_norm / least_eigenvalues)
        next_vector = image * _ratio(1, beta)[None]
        return _LanczosState(steps + 1, new, pivot_update, next_vector, vector, beta)

    vector = signs.astype(t.dtype) / n**0.5
    norm = jnp.full((len(t), signs.shape[1]), n, t.dtype)
    zeros = jnp.zeros_like(norm)
    progress = _Progress(total=zeros, norm=norm, least_norm=norm, bound=norm / least_eigenvalues)
    start = _LanczosState(jnp.int32(0), progress, zeros, vector, vector, beta=zeros[0])
    end = lax.while_loop(lambda state: state.progress.unfinished(state.steps, nodes.tolerances), step, start).progress

    traces = lax.map(lambda shift: (1 / (operator.diagonal + shift)).sum(), nodes.shifts)[:, None]  # tr P
    controls = _shared_controls(operator, signs, nodes, traces)
    rest = jnp.minimum(end.norm * traces / n, end.bound)  # a guess of what the total still lacks
    return jnp.stack([end.total + rest - traces + controls, controls, end.bound], axis=1)


def _shared_controls(operator: Operator, signs: Array, nodes: Nodes, traces: Array) -> Array:
    """``(J, probes)``. Far from the diagonal's range, P changes only in scale, so one product serves many nodes."""
    first = jnp.maximum((nodes.shifts < operator.diagonal.min() / _FAR).sum(dtype=int) - 1, 0)
    last = jnp.minimum((nodes.shifts < operator.diagonal.max() * _FAR).sum(dtype=int), nodes.used - 1)
    first = jnp.minimum(first, last)
    zeros = jnp.zeros((len(traces), signs.shape[1]), traces.dtype)

    def add(j: Array, controls: Array) -> Array:
        _, control = _right_side(operator, signs, nodes.shifts[j])
        return controls.at[j].set(control)

    computed = lax.fori_loop(first, last + 1, add, zeros)
    nearest = jnp.clip(jnp.arange(len(traces)), first, last)
    return computed[nearest] * (traces / traces[nearest]) ** 2


def _right_side(operator: Operator, signs: Array, t: Array) -> tuple[Array, Array]:
    """y, and the control variate."""
    probes = signs.astype(t.dtype) / (operator.diagonal + t)[:, None]
    y = _multiply(operator, operator.shift - operator.diagonal, probes)
    return y, _dot(probes, y)


def _multiply(operator: Operator, diagonal: Array, x: Array) -> Array:
    """The product of the factors, plus this diagonal in place of ``shift``, times x."""
    product = x
    for factor in reversed(operator.factors):
        product = factor @ product
    return diagonal[:, None] * x + product


def _dot(x: Array, y: Array) -> Array:
    """Column by column. On a CPU, XLA does a matrix product faster than a sum over the leading axis."""
    return jnp.ones(len(x), x.dtype) @ (x * y)


def _ratio(top: Array | int, bottom: Array) -> Array:
    return jnp.where(bottom > 0, top / bottom, 0)
