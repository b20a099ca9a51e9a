"""A short rule ``tr f(G) - tr f(diag G) ≈ Σ c_j X(t_j)``, with ``X(t) = tr (G + t)^-1 - tr (diag G + t)^-1``.

The left side is ``∫ f''(λ) dμ(λ)`` for a positive measure μ that does not depend on f, and whose density is
at most n λ. So it is enough to fit f'' by the second derivatives ``2 / (λ + t_j)³`` of the resolvents: a
small relative error in the fit is a small relative error in the result. The fit's error is sampled on a grid.
"""

import math
from typing import NamedTuple

import numpy as np

from ..._support.arrays import Array

_REACHES = (0.75, 1.25, 2.0, 3.0, 4.5)  # in ln t: how far past the spectrum the end nodes may lie
_RIDGE = 0.01
_GRID_STEP = 0.1  # in ln λ; the residual of a fit oscillates with a period of at least 0.5
_MIN_SPACING = 0.5  # in ln t; closer nodes gain nothing in float64
_BELOW = 40.0  # in ln λ; what lies further below the fit adds under e^-20 of the cut's own share


class Quadrature(NamedTuple):
    """The t_j and the c_j. Z times the entropy's error is within ``relative * correction_size + absolute``."""

    nodes: Array  # (J,)
    weights: Array  # (2, J): for Z and for T
    relative: float
    absolute: float


class _Targets(NamedTuple):
    """The second derivatives to be fitted, on a grid in ln λ."""

    eigenvalues: Array  # (points,)
    is_fitted: Array  # (points,); the points below the fit only count towards the absolute error
    scale: Array  # (points,): what an error is relative to
    values: Array  # (2, points): for Z and for T, over the scale


def correction_size(*, graph: bool, sums: Array) -> float:
    """What ``Quadrature.relative`` multiplies, given the rule's own results for Z and T. A graph's Z needs no rule."""
    z, t = sums
    return abs(float(t if graph else z))


def fit_quadrature(
    *, graph: bool, n: int, span: tuple[float, float], gradient: Array, relative: float, absolute: float
) -> Quadrature:
    """The shortest rule that meets both errors, or else the best that float64 allows.

    Args:
        graph: Whether the eigenvalues of G are the γ themselves, as for a Laplacian, and not their squares.
        n: The order of G.
        span: Bounds on the eigenvalues of G.
        gradient: Z times the derivatives of the entropy in Z and in T.
        relative: The wanted ``Quadrature.relative``.
        absolute: The wanted ``Quadrature.absolute``, which eigenvalues too small to matter may use up.
    """
    least, greatest = span
    negligible = absolute / n
    if not graph:
        negligible = (negligible / (abs(gradient[0]) + 40)) ** 2
    low = math.log(min(max(least, negligible), greatest / 2))
    high = math.log(greatest)
    targets = _targets(least, low, high, graph=graph)

    # An endless grid of spacing h has an error of about exp(-2π² / h); no finite one does better.
    digits = -math.log(relative / 100)
    count = max(int((high - low) * digits / (2 * math.pi**2)), 2)
    while True:
        node_sets = [np.exp(np.linspace(low - reach, high + reach, count)) for reach in _REACHES]
        rules = [_fit_weights(nodes, targets, gradient, n, relative) for nodes in node_sets]
        best = min(rules, key=lambda rule: rule.relative)
        spacing = math.log(best.nodes[1] / best.nodes[0])
        if best.relative <= relative or spacing < _MIN_SPACING:
            return best
        count += 1 + count // 16


def _targets(least_eigenvalue: float, low: float, high: float, *, graph: bool) -> _Targets:
    """For a fit from ln λ = ``low`` to ``high``."""
    bottom = low - _BELOW
    if least_eigenvalue > 0:
        bottom = max(math.log(least_eigenvalue), bottom)
    logs = np.concatenate([np.arange(bottom, low, _GRID_STEP), np.arange(low, high + _GRID_STEP, _GRID_STEP)])
    eigenvalues = np.exp(logs)
    if graph:  # the second derivatives of λ and λ ln λ, over the second of them
        scale = 1 / eigenvalues
        values = np.stack([np.zeros_like(logs), np.ones_like(logs)])
    else:  # those of √λ and √λ ln √λ, over the size of the first
        scale = eigenvalues**-1.5 / 4
        values = np.stack([-np.ones_like(logs), -logs / 2])
    return _Targets(eigenvalues, logs >= low, scale, values)


def _fit_weights(nodes: Array, targets: _Targets, gradient: Array, n: int, relative: float) -> Quadrature:
    """The rule with these nodes, by least squares."""
    eigenvalues, is_fitted, scale, values = targets
    basis = 2 / (eigenvalues[:, None] + nodes) ** 3 / scale[:, None]
    norms = basis[is_fitted].max(axis=0)
    # The ridge keeps weights from growing large with opposite signs, which would amplify solver error.
    ridge = _RIDGE * relative * np.eye(len(nodes))
    system = np.vstack([basis[is_fitted] / norms, ridge])
    right_sides = np.pad(values.T[is_fitted], ((0, len(nodes)), (0, 0)))
    weights = np.linalg.lstsq(system, right_sides)[0].T / norms

    errors = np.abs(gradient @ (weights @ basis.T - values))
    # Below the fit, integrate the error against the bound n λ on the density of μ, with dλ = λ d ln λ.
    error_below = n * _GRID_STEP * (errors * scale * eigenvalues**2)[~is_fitted].sum()
    return Quadrature(nodes, weights, relative=float(errors[is_fitted].max()), absolute=float(error_below))
