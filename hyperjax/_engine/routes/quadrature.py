"""A short rule ``tr f(G) - tr f(diag G) ≈ Σ c_j X(t_j)``, with a bound on its error.

The left side is ``∫ f''(λ) dμ(λ)`` for a positive measure μ that does not depend on f, and whose density is
at most n λ. So it is enough to fit f'' by the second derivatives ``2 / (λ + t_j)³`` of the resolvents: a
small relative error in the fit is a small relative error in the result.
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


class Rule(NamedTuple):
    """The error in ``Z S`` is at most ``relative * |change| + absolute``; see ``change``."""

    nodes: Array  # (J,)
    weights: Array  # (2, J): for Z and for T
    relative: float
    absolute: float


def change(*, graph: bool, sums: Array) -> float:
    """What ``Rule.relative`` multiplies, given the rule's own results for Z and T."""
    return abs(float(sums[1 if graph else 0]))


def fit_rule(
    *, graph: bool, n: int, span: tuple[float, float], slopes: Array, relative: float, absolute: float
) -> Rule:
    """The shortest rule that meets both error bounds, or else the best that float64 allows.

    Args:
        graph: Whether G is a Laplacian.
        n: The order of G.
        span: Bounds on the eigenvalues of G.
        slopes: Z times the derivatives of S in Z and in T.
        relative: The wanted ``Rule.relative``.
        absolute: The wanted ``Rule.absolute``, which eigenvalues too small to matter may use up.
    """
    least, top = span
    cut = absolute / n if graph else (absolute / n / (abs(slopes[0]) + 40)) ** 2
    low = math.log(min(max(least, cut), top / 2))
    high = math.log(top)
    bottom = max(math.log(least) if least > 0 else -math.inf, low - _BELOW)
    grid = np.concatenate([np.arange(bottom, low, _GRID_STEP), np.arange(low, high + _GRID_STEP, _GRID_STEP)])
    fitted, points = grid >= low, np.exp(grid)
    if graph:
        scale = 1 / points
        wanted = np.stack([np.zeros_like(grid), np.ones_like(grid)])
    else:  # second derivatives of √λ and √λ ln √λ, over the size of the first
        scale = points**-1.5 / 4
        wanted = np.stack([-np.ones_like(grid), -grid / 2])

    def fit(count: int, reach: float) -> Rule:
        nodes = np.exp(np.linspace(low - reach, high + reach, count))
        basis = 2 / (points[:, None] + nodes) ** 3 / scale[:, None]
        norms = basis[fitted].max(axis=0)
        # The ridge keeps weights from growing large with opposite signs, which would amplify solver error.
        system = np.vstack([basis[fitted] / norms, _RIDGE * relative * np.eye(count)])
        weights = np.linalg.lstsq(system, np.pad(wanted.T[fitted], ((0, count), (0, 0))))[0].T / norms
        error = np.abs(slopes @ (weights @ basis.T - wanted))
        below = n * _GRID_STEP * (error * scale * points**2)[~fitted].sum()
        return Rule(nodes, weights, float(error[fitted].max()), float(below))

    # An endless grid of spacing h has an error of about exp(-2π² / h); no finite one does better.
    count = max(int((high - low) * -math.log(relative / 100) / (2 * math.pi**2)), 2)
    while True:
        rule = min((fit(count, reach) for reach in _REACHES), key=lambda rule: rule.relative)
        if rule.relative <= relative or math.log(rule.nodes[1] / rule.nodes[0]) < _MIN_SPACING:
            return rule
        count += 1 + count // 16
